"""What the days outside a group hand to the planner: their traffic, and where need be their rules."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from trackwindow.consumer.following import Ends, stand_ins
from trackwindow.consumer.solver.task import DayTask, FixedDay, Task
from trackwindow.consumer.solver.unmatched import DayTraffic
from trackwindow.consumer.store.periods import Period, overlap, overlaps_any, padded, period_of
from trackwindow.consumer.store.records import load
from trackwindow.consumer.validity import legs_by_train
from trackwindow.planning.model.renamed import renamed
from trackwindow_contracts import Closure, Coverage, Leg, OtherDays, Plan, Stop, Timetable
from trackwindow_contracts.published import traffic_of

Use = TypeVar("Use", Closure, Leg, Stop)


class _Closures(msgspec.Struct):
    """The closures of a stored timetable, decoded without the rest."""

    closures: list[Closure] = []


class FixedDays:
    """The task's fixed days, decoded and cut to its periods."""

    def __init__(self, task: Task) -> None:
        self._periods, self._works, self._fixed = task.periods, task.works, task.fixed
        self._group = [day.footprint.ends or {} for day in task.days]
        self.days = [_traffic(day, task.periods) for day in task.fixed]

    def other_days(self, group: Sequence[DayTraffic]) -> OtherDays:
        """All that they occupy, together with the orphans of the `group`, under the group's ids too."""
        days, closures = [day.traffic for day in self.days], list[Closure]()
        for fixed, day in zip(self._fixed, days, strict=True):
            closures += [*day.closures, *self.followed(day.closures, fixed.ends)]
        legs, booked_legs = list[Leg](), list[Leg]()
        for one in (*group, *self.days):
            legs += self._with_renamed(_within(self._periods, one.traffic.legs), one.ends)
            booked_legs += self._with_renamed(one.traffic.booked_legs, one.ends)
        return OtherDays(
            covers=[covers for day in days for covers in day.covers],
            closures=closures,
            windows=self._works.windows,
            requests=self._works.requests,
            legs=legs,
            booked_legs=booked_legs,
            stops=[stop for day in days for stop in day.stops],
        )

    def followed(self, closures: Sequence[Closure], ends: Ends) -> Iterator[Closure]:
        """A timetable's closures on the tracks that the group's days have in place of its own."""
        names = [stand_ins(ends, own) for own in self._group] if closures else []
        for closure in closures:
            found = {one for day in names for track in closure.tracks for one in day.get(track, ())}
            if tracks := sorted(found.difference(closure.tracks)):
                yield replace(closure, tracks=tracks)

    def _with_renamed(self, legs: list[Leg], ends: Ends) -> list[Leg]:
        names = {pair for own in self._group for pair in renamed(ends, own).items()} if legs else set()
        return legs + [
            replace(leg, track=new) for old, new in sorted(names) for leg in legs if leg.track == old
        ]

    def tighten(self, timetable: Timetable, task: DayTask) -> Timetable:
        """The timetable with a fixed day's stricter headways, capacities and margin, where they can meet.

        Such a day is planned with the group unless its planning has failed. Its last plan still stands, and
        the only way to make the planner keep clear of it is to apply its rules to this whole day.
        """
        headways: dict[str, int] = {}
        capacities: dict[str, int] = {}
        footprint, margin = task.footprint, timetable.margin_minutes
        for fixed, other in zip(self._fixed, self.days, strict=True):
            if (published := fixed.published) is None:
                continue
            day, names = other.traffic, renamed(other.ends, footprint.ends or {})
            theirs = {names.get(track, track): gap for track, gap in other.headways.items()}
            longer, smaller = replace(published.footprint, headways=theirs).stricter_than(footprint)
            for leg in (*day.legs, *day.booked_legs):
                own = names.get(leg.track, leg.track)
                gap, reach = longer.get(own), footprint.reach.get(own)
                if gap is not None and reach and overlap(padded(period_of(leg), gap), reach):
                    headways[own] = max(gap, headways.get(own, gap))
            for stop in day.stops:
                room = smaller.get(stop.station)
                if room is not None and footprint.reach_meets(period_of(stop)):
                    capacities[stop.station] = min(room, capacities.get(stop.station, room))
            if timetable.date in fixed.binds:
                margin = max(margin, published.footprint.margin / 60)
                worked = {site.station for window in published.windows.values() for site in window.stations}
                worked |= {site.station for stored in task.requests for site in stored.request.stations}
                for station in worked & smaller.keys():
                    capacities[station] = min(smaller[station], capacities.get(station, smaller[station]))
        if not (headways or capacities) and margin == timetable.margin_minutes:
            return timetable
        tracks = [
            replace(track, headway_minutes=headways[track.id] / 60) if track.id in headways else track
            for track in timetable.tracks
        ]
        stations = [replace(one, capacity=capacities.get(one.id, one.capacity)) for one in timetable.stations]
        return replace(timetable, tracks=tracks, stations=stations, margin_minutes=margin)


def _traffic(day: FixedDay, periods: list[Period]) -> DayTraffic:
    plan, timetable = load(day.plan, Plan) if day.plan else None, None
    if plan and day.timetable and day.in_detail:
        timetable = load(day.timetable, Timetable)
        traffic, closures = traffic_of(timetable, plan), timetable.closures
    else:
        traffic = OtherDays(legs=[leg for _, legs in legs_by_train(plan) for leg in legs] if plan else [])
        closures = load(day.timetable, _Closures).closures if day.timetable else []
    published = day.published
    # If the timetable is newer than the plan, a circular gap can look like a stop that runs backwards.
    stops = (stop for stop in traffic.stops if stop.arrival <= stop.departure)
    occupied = OtherDays(
        covers=_coverage(published.footprint.covers, periods) if published else [],
        closures=_within(periods, closures),
        legs=_within(periods, traffic.legs + (published.orphans if published else [])),
        booked_legs=_within(periods, traffic.booked_legs),
        stops=_within(periods, stops),
    )
    ends, headways = (published.footprint.ends, published.footprint.headways) if published else (None, {})
    return DayTraffic(day.date, ends or day.ends, headways, timetable, occupied)


def _within(periods: list[Period], uses: Iterable[Use]) -> list[Use]:
    return [use for use in uses if overlaps_any(period_of(use), periods)]


def _coverage(covers: Period, periods: list[Period]) -> list[Coverage]:
    parts = ((max(covers[0], start), min(covers[1], end)) for start, end in periods)
    return [
        Coverage(start=dt.datetime.fromtimestamp(start, dt.UTC), end=dt.datetime.fromtimestamp(end, dt.UTC))
        for start, end in parts
        if start < end
    ]
