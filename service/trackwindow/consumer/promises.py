"""What intake and planning must judge alike: which windows a request admits, and which legs have run."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from trackwindow.consumer.store.records import Period, period_of
from trackwindow_contracts import Leg, Plan, Request, Slot, Timetable

Run = tuple[str, str, str, Period]


def admits(request: Request, tracks: Iterable[str], period: Period) -> bool:
    """Whether a window on `tracks` for `period` would satisfy the request."""
    start, end = period
    longest = request.max_duration_minutes
    return (
        set(tracks) == set(request.tracks)
        and request.earliest_start.timestamp() <= start
        and end <= request.latest_end.timestamp()
        and end - start >= round(request.duration_minutes * 60)
        and (longest is None or end - start <= round(longest * 60))
    )


def run_of(leg: Leg | Slot) -> Run:
    """A slot apart from its id, which a republished timetable may change."""
    return leg.track, leg.from_, leg.to, period_of(leg)


def slot_id(leg: Leg | Slot) -> str:
    return leg.slot if isinstance(leg, Leg) else leg.id


def first_missing_legs(timetable: Timetable, trains: Mapping[str, Sequence[Leg | Slot]]) -> dict[str, int]:
    """For each train that the timetable cannot carry as before, the position of the first leg it lacks.

    A leg keeps its own slot, or else takes a spare one with the same run: slots may have been renamed.
    """
    known = {train.id for train in timetable.trains}
    runs = {slot.id: run_of(slot) for slot in timetable.slots}
    spare = Counter(runs.values())
    lost = {train: 0 for train, legs in trains.items() if legs and train not in known}
    unmatched = []
    for train, legs in trains.items():
        for position, leg in enumerate(legs):
            if runs.get(slot_id(leg)) == (run := run_of(leg)):
                spare[run] -= 1
            else:
                unmatched.append((train, position, run))
    for train, position, run in unmatched:
        spare[run] -= 1
        if spare[run] < 0:
            lost.setdefault(train, position)
    return lost


def legs_by_train(plan: Plan) -> Iterator[tuple[str, list[Leg]]]:
    """Each train with the legs that it occupies, cancelled or not."""
    yield from ((route.train, route.legs) for route in plan.routes)
    yield from ((cancellation.train, cancellation.legs) for cancellation in plan.cancelled)
