"""The sequence in which the revisions of days planned together are published.

They are appended in one step, but a reader takes them one by one. The day that gives way goes first, so that
such a reader sees no contradiction either, unless two days give way to each other.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from trackwindow.consumer.claims import Claim
from trackwindow.consumer.following import stand_ins
from trackwindow.consumer.series import count_of, wants_every_occurrence
from trackwindow.consumer.solver.changes import PlanChanges
from trackwindow.consumer.store.periods import Period, overlap, padded, period_of
from trackwindow.consumer.validity import legs_by_train
from trackwindow_contracts import Plan, Window
from trackwindow_contracts.published import parts_of


class _Use(NamedTuple):
    """A leg's time on a track, with the station that it leaves from, or a window's, with None."""

    origin: str | None
    period: Period


class _Occupation:
    """A plan's uses of each track, its stops at each station, and the requests that it answers."""

    def __init__(self, plan: Plan) -> None:
        self.requests = {(window.request, window.occurrence) for window in plan.windows}
        self.requests |= {(one.request, one.occurrence) for one in plan.rejected}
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
        if _works_wait(day, other):
            return True
        if other not in old:
            return False
        # The new plans agree, so only what the other day gives up can be in the way.
        ours, before, after = new[day], old[other], new[other]
        margin = max(day.footprint.margin, other.footprint.margin)
        limited = day.footprint.capacities.keys() | other.footprint.capacities.keys()
        names = stand_ins(other.footprint.ends or {}, day.footprint.ends or {})
        return (
            not ours.requests.isdisjoint(before.requests)
            or any(
                _conflict(use, given_up, day.footprint.headway_with(other.footprint, own, track), margin)
                for track, uses in before.uses.items()
                for given_up in uses - after.uses[track]
                for own in (track, *names.get(track, ()))
                for use in ours.uses[own]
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
            day for day in waiting if not any(waits_for(day, other) for other in waiting if other is not day)
        )
        chosen = next(free, waiting[0])
        waiting.remove(chosen)
        yield chosen


def _works_wait(day: PlanChanges, other: PlanChanges) -> bool:
    """Whether a crew, sole use, a station, a count or a sequence needs the other day's revision first."""
    ours, theirs = _Moves.of(day), _Moves.of(other)
    ended = {entry.request for entry in other.old.rejected if not entry.occurrence} if other.old else set()
    if any(window.request in ended for window in ours.gained):
        return True
    for window in ours.gained:
        request = day.requests[window.request]
        claim = Claim.of_window(window, request)
        for given_up in theirs.lost:
            if claim.competes_with(Claim.of_window(given_up, other.requests.get(given_up.request))):
                return True
            if given_up.request == window.request and (count_of(request) or not request.series):
                return True
        if any(
            first.request in request.after
            and not (
                wants_every_occurrence(request) and wants_every_occurrence(other.requests[first.request])
            )
            for first in theirs.gained
        ):
            return True
    # A successor goes before its predecessor does, or before that moves past its start.
    ends = {window.request: window.end for window in ours.gained}
    return any(
        first.request in successor.after
        and (first.request not in ends or ends[first.request] > given_up.start)
        for given_up in theirs.lost
        if (successor := other.requests.get(given_up.request))
        for first in ours.lost
    )


class _Moves(NamedTuple):
    """The windows that only a day's new plan has, and those that only its old one has."""

    gained: list[Window]
    lost: list[Window]

    @classmethod
    def of(cls, day: PlanChanges) -> "_Moves":
        old = {window.request: window for window in day.old.windows} if day.old else {}
        new = {window.request: window for window in day.plan.windows}
        return cls(
            [window for name, window in new.items() if old.get(name) != window],
            [window for name, window in old.items() if new.get(name) != window],
        )


def _conflict(one: _Use, other: _Use, headway: int, margin: int) -> bool:
    if one.origin is None or other.origin is None:
        return one.origin != other.origin and overlap(padded(one.period, margin), other.period)
    if one.origin != other.origin:
        return overlap(padded(one.period, headway), other.period)
    (departure, arrival), (next_departure, next_arrival) = sorted((one.period, other.period))
    lead = min(next_departure - departure, next_arrival - arrival)
    return one == other or (headway > 0 and lead < headway)
