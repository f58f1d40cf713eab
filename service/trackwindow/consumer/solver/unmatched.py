"""Keeping two days' legs apart where their timetables' tracks cannot be matched one to one.

The planner knows a track that is merely renamed. Where one is split, or several are renamed at once, a leg
may be on any of the other day's tracks there. So the plans are compared, and if two legs may meet, the days
are planned again with one of them as an obstacle on the other's track.
"""

import dataclasses
import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

from msgspec.structs import replace

from trackwindow.consumer.following import Ends, stand_ins
from trackwindow.consumer.store.periods import Period, hull, overlap, padded, period_of
from trackwindow.consumer.validity import SlotKey, legs_by_train, slot_key
from trackwindow.planning.amendments import Days, Planner
from trackwindow.planning.gate import WrongPlanError
from trackwindow.planning.limits import Limits, ServiceLimits
from trackwindow.planning.model.renamed import renamed
from trackwindow_contracts import Leg, OtherDays, Plan, Scenario, Timetable
from trackwindow_contracts.errors import quote
from trackwindow_contracts.published import traffic_of

# For so many solves only the legs that were met become obstacles. After that, those behind them do too.
_SPARING_SOLVES, _MOST_SOLVES = 3, 10
# All the solves together get this multiple of the time limit, since the first may use that up.
_OVERTIME = 1.25
# No leg leaves from this station, so an obstacle counts as running against every one.
_NOWHERE = "\0"


class _Run(NamedTuple):
    """A leg with its times, and whether it runs as booked."""

    leg: Leg
    period: Period
    booked: bool


@dataclasses.dataclass(eq=False)
class DayTraffic:
    """A day's tracks and legs. `headways` are in seconds. A fixed day may come without its `timetable`."""

    date: dt.date
    ends: Ends
    headways: dict[str, int]
    timetable: Timetable | None
    traffic: OtherDays
    # What the day is planned from, unless it is fixed.
    planned_from: tuple[Scenario, Plan | None] | None = None

    @cached_property
    def runs_on(self) -> dict[str, list[_Run]]:
        found = defaultdict(list)
        for legs, booked in ((self.traffic.legs, False), (self.traffic.booked_legs, True)):
            for leg in legs:
                found[leg.track].append(_Run(leg, period_of(leg), booked))
        return found

    @cached_property
    def one_way_tracks(self) -> set[str]:
        """The tracks of sections on which trains are booked both ways, and no track is booked for both."""
        sections: dict[tuple[str, str] | None, set[tuple[str, str]]] = defaultdict(set)
        if self.timetable:
            planned = {slot for train in self.timetable.trains for slot in train.planned or ()}
            for slot in (slot for slot in self.timetable.slots if slot.id in planned):
                sections[self.ends.get(slot.track)].add((slot.track, slot.from_))
        return {
            track
            for ways in sections.values()
            if len(ways) == len(dict(ways)) and len({origin for _, origin in ways}) == 2
            for track, _ in ways
        }

    def can_move(self, leg: Leg) -> bool:
        if self.planned_from is None:
            return False
        now = self.planned_from[0].now
        return now is None or leg.departure >= now or slot_key(leg) not in self._baseline

    @cached_property
    def _baseline(self) -> set[SlotKey]:
        if self.planned_from is None:
            return set()
        _, previous = self.planned_from
        if previous and previous.date == self.date:
            return {slot_key(leg) for _, legs in legs_by_train(previous) for leg in legs}
        return set(map(slot_key, self.traffic.booked_legs))


class _Meeting(NamedTuple):
    """A `leg` of the day that has the right of way, and the `track` on which the `other` day may meet it."""

    day: DayTraffic
    leg: Leg
    other: DayTraffic
    track: str

    def __str__(self) -> str:
        return (
            f"the leg of {self.day.date} on track {quote(self.leg.track)} "
            f"at {self.leg.departure.isoformat()} may meet one of {self.other.date} "
            f"on track {quote(self.track)}; give the two timetables the same stations and tracks there"
        )


class CautiousPlanner:
    """A planner for the `days` of a task, which come with their orphans as legs, beside the `fixed` ones."""

    def __init__(self, planner: Planner, days: Sequence[DayTraffic], fixed: Sequence[DayTraffic]) -> None:
        self._planner, self._days, self._fixed = planner, days, fixed
        self.had_obstacles = False

    def __call__(self, days: Days, limits: Limits) -> list[Plan]:
        deadline = limits.clock() + limits.seconds * _OVERTIME
        plans, obstacles = self._planner(days, limits), list[_Meeting]()
        if all(day.ends == self._days[0].ends for day in (*self._days, *self._fixed)):
            return plans
        solves = 1
        while meetings := list(self._meetings(days, plans)):
            if solves == _MOST_SOLVES:
                raise WrongPlanError(str(meetings[0]))
            obstacles += meetings if solves < _SPARING_SOLVES else _with_later_legs(meetings)
            # What earlier searches have proven does not hold beside the obstacles.
            limits = dataclasses.replace(
                ServiceLimits.of(limits), seconds=max(0, deadline - limits.clock()) / 2, additions=None
            )
            hindered = [(_with_obstacles(day, obstacles), previous) for day, previous in days]
            plans, solves = self._planner(hindered, limits), solves + 1
            self.had_obstacles = True
        return plans

    def _meetings(self, days: Days, plans: Sequence[Plan]) -> Iterator[_Meeting]:
        planned, orphans = [], []
        for day, source, plan in zip(self._days, days, plans, strict=True):
            traffic = traffic_of(source[0].timetable, plan)
            planned.append(dataclasses.replace(day, traffic=traffic, planned_from=source))
            orphans += [day] if day.traffic.legs else []
        for first, second in (*combinations(planned, 2), *product((*self._fixed, *orphans), planned)):
            yield from _meetings_of(first, second)


def _meetings_of(first: DayTraffic, second: DayTraffic) -> Iterator[_Meeting]:
    """The first day has the right of way, unless the second's leg has left."""
    matched = renamed(first.ends, second.ends)
    for track, candidates in stand_ins(first.ends, second.ends).items():
        for its_track in sorted(candidates):
            stated = first.headways.get(track), second.headways.get(its_track)
            headway = max((gap for gap in stated if gap is not None), default=None)
            same_stations = first.ends[track] == second.ends[its_track]
            for one, other in _near(first.runs_on[track], second.runs_on[its_track], headway or 0):
                same_way = same_stations and one.leg.from_ == other.leg.from_
                booked = one.booked and other.booked
                if not _clash(one.period, other.period, same_way, None if booked else headway):
                    continue
                # Booked trains that run opposite ways have a track each there, whatever it is called.
                is_double = track in first.one_way_tracks and its_track in second.one_way_tracks
                if booked and is_double and not same_way and matched.get(track) != its_track:
                    continue
                if second.can_move(other.leg):
                    yield _Meeting(first, one.leg, second, its_track)
                elif first.can_move(one.leg):
                    yield _Meeting(second, other.leg, first, track)


def _near(ours: list[_Run], theirs: list[_Run], gap: int) -> Iterator[tuple[_Run, _Run]]:
    """The pairs that come within `gap` of each other."""
    if theirs:
        hours = padded(hull(run.period for run in theirs), gap)
        for one in (run for run in ours if overlap(run.period, hours)):
            yield from ((one, other) for other in theirs if overlap(padded(one.period, gap), other.period))


def _clash(one: Period, other: Period, same_way: bool, headway: int | None) -> bool:
    """Whether two legs at these times would break a rule on one track."""
    first, second = sorted((one, other))
    if not same_way:
        return overlap(padded(first, headway or 0), second)
    lead = min(second[0] - first[0], second[1] - first[1])
    return first == second or (headway is not None and lead < headway)


def _with_later_legs(meetings: list[_Meeting]) -> Iterator[_Meeting]:
    """A train that gives way to one leg after another would need a solve for each."""
    for day, leg, other, track in meetings:
        later = (run.leg for run in day.runs_on[leg.track] if run.leg.departure >= leg.departure)
        yield from (_Meeting(day, one, other, track) for one in later)


def _with_obstacles(day: Scenario, meetings: list[_Meeting]) -> Scenario:
    """The day with the legs that it gives way to, and with their headway where that is larger."""
    own = [one for one in meetings if one.other.date == day.timetable.date]
    if not own:
        return day
    longer: dict[str, int] = {}
    for first, leg, other, track in own:
        if (gap := first.headways.get(leg.track, -1)) > longer.get(track, other.headways.get(track, -1)):
            longer[track] = gap
    tracks = [
        replace(track, headway_minutes=max(longer[track.id] / 60, track.headway_minutes or 0))
        if track.id in longer
        else track
        for track in day.timetable.tracks
    ]
    legs = dict.fromkeys(replace(one.leg, track=one.track, from_=_NOWHERE) for one in own)
    others = day.other_days or OtherDays()
    return replace(
        day,
        timetable=replace(day.timetable, tracks=tracks),
        other_days=replace(others, legs=[*others.legs, *legs]),
    )
