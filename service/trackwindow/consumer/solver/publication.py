"""The sequence in which the revisions of days planned together are published.

They are appended in one step, but a reader takes them one by one. The day that gives way goes first, so that
such a reader sees no contradiction either, unless two days give way to each other.
"""

from collections import defaultdict
from collections.abc import Iterator

from trackwindow.consumer.solver.changes import PlanChanges
from trackwindow.consumer.store.records import Period, overlap, period_of
from trackwindow.consumer.validity import legs_by_train
from trackwindow_contracts import Plan


def publication_sequence(days: list[PlanChanges]) -> Iterator[PlanChanges]:
    """The days, each after those whose old plan conflicts with its new one."""
    waiting = list(days)
    while waiting:
        free = (
            day
            for day in waiting
            if not any(other.old and _conflict(day.plan, other.old) for other in waiting if other is not day)
        )
        chosen = next(free, waiting[0])
        waiting.remove(chosen)
        yield chosen


def _conflict(one: Plan, other: Plan) -> bool:
    if _requests(one) & _requests(other):
        return True
    theirs = _uses(other)
    return any(
        (origin != their_origin and overlap(period, their_period))
        or (origin and (origin, period) == (their_origin, their_period))
        for track, uses in _uses(one).items()
        for origin, period in uses
        for their_origin, their_period in theirs.get(track, ())
    )


def _requests(plan: Plan) -> set[str]:
    return {window.request for window in plan.windows} | {entry.request for entry in plan.rejected}


def _uses(plan: Plan) -> dict[str, list[tuple[str | None, Period]]]:
    """For each track, the station that each leg leaves from, or None for a window, and the time taken."""
    uses: dict[str, list[tuple[str | None, Period]]] = defaultdict(list)
    for _, legs in legs_by_train(plan):
        for leg in legs:
            uses[leg.track].append((leg.from_, period_of(leg)))
    for window in plan.windows:
        for track in window.tracks:
            uses[track].append((None, period_of(window)))
    return uses
