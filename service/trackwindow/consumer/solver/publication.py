"""The sequence in which the revisions of days planned together are published.

They are appended in one step, but a reader takes them one by one. The day that gives way goes first, so that
such a reader sees no contradiction either, unless two days give way to each other.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from trackwindow.consumer.solver.changes import PlanChanges
from trackwindow.consumer.store.records import Period, overlap, padded, period_of
from trackwindow.consumer.validity import legs_by_train
from trackwindow_contracts import Plan
from trackwindow_contracts.published import parts_of


class _Use(NamedTuple):
    """A leg's time on a track, with the station that it leaves from, or a window's, with None."""

    origin: str | None
    period: Period


class _Occupation:
    """A plan's uses of each track, its stops at each station, and the requests that it answers."""

    def __init__(self, plan: Plan) -> None:
        self.requests = {window.request for window in plan.windows} | {one.request for one in plan.rejected}
        self.uses: dict[str, set[_Use]] = defaultdict(set)
        self.stops: dict[str, set[Period]] = defaultdict(set)
        for _, legs in legs_by_train(plan):
            for leg in legs:
                self.uses[leg.track].add(_Use(leg.from_, period_of(leg)))
            for before, leg in (pair for part in parts_of(None, legs) for pair in pairwise(part)):
                self.stops[leg.from_].add((period_of(before)[1], period_of(leg)[0]))
        for window in plan.windows:
            for track in window.tracks:
                self.uses[track].add(_Use(None, period_of(window)))


def publication_sequence(days: list[PlanChanges]) -> Iterator[PlanChanges]:
    """The days, each after those whose old plan conflicts with its new one."""
    if len(days) < 2:
        yield from days
        return
    new = {day: _Occupation(day.plan) for day in days}
    old = {day: _Occupation(day.old) for day in days if day.old}

    def waits_for(day: PlanChanges, other: PlanChanges) -> bool:
        # The new plans agree, so only what the other day gives up can be in the way.
        ours, before, after = new[day], old[other], new[other]
        limited = day.footprint.capacities.keys() | other.footprint.capacities.keys()
        return (
            not ours.requests.isdisjoint(before.requests)
            or any(
                _conflict(use, given_up, day.footprint.headway_with(other.footprint, track))
                for track, uses in before.uses.items()
                for given_up in uses - after.uses[track]
                for use in ours.uses[track]
            )
            or any(
                overlap(padded(stop, 1), given_up)
                for station in limited
                for given_up in before.stops[station] - after.stops[station]
                for stop in ours.stops[station]
            )
        )

    waiting = list(days)
    while waiting:
        free = (
            day
            for day in waiting
            if not any(waits_for(day, other) for other in waiting if other is not day and other in old)
        )
        chosen = next(free, waiting[0])
        waiting.remove(chosen)
        yield chosen


def _conflict(one: _Use, other: _Use, headway: int) -> bool:
    if one.origin is None or other.origin is None:
        return one.origin != other.origin and overlap(one.period, other.period)
    if one.origin != other.origin:
        return overlap(padded(one.period, headway), other.period)
    (departure, arrival), (next_departure, next_arrival) = sorted((one.period, other.period))
    lead = min(next_departure - departure, next_arrival - arrival)
    return one == other or (headway > 0 and lead < headway)
