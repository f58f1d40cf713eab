"""The rules of works for the exhaustive search: between two windows, and on a request as such."""

import math
from collections import namedtuple
from functools import cached_property

from tests.planning.exhaustive_rules import Stay, period_of, seconds, stamp
from trackwindow_contracts.series import occurrences_of

PRIORITIES = ["emergency", "high", "normal", "low"]

# A window with its request, if that is known, and the part of it that no plan can move, if any.
Placed = namedtuple("Placed", "request date window pinned")


def count_of(request):
    return request.series and request.series.count


def follows_by_date(*requests):
    return all(request.series and not request.series.count for request in requests)


def holdings(request):
    """Each set of names that a window of the request may hold."""
    choices = [frozenset([*request.needs, name]) for name in request.needs_one_of]
    return list(dict.fromkeys(choices)) or [frozenset(request.needs)]


def traps(day, window, stay):
    """Whether a train stands at a station while the window closes it."""
    closed = (stay.station, None) in window.stations and day.without != "closed station"
    return closed and stay.arrival < window.end and window.start < stay.departure


def exclude(day, one, other):
    """Whether two placed windows break a rule together."""
    return _runs_into(day, one, other) or _runs_into(day, other, one)


def _runs_into(day, one, other):
    """Whether what the plan decides of one window breaks a rule with the whole of the other."""
    ours, theirs = one.window, other.window
    if one.pinned and ours.end == one.pinned.end:
        return False
    start, transfer = (one.pinned.end, 0) if one.pinned else (ours.start, _transfer(day, one))
    we_are_later = start >= theirs.end
    they_are_later = theirs.start >= ours.end
    if ours.holds & theirs.holds:
        in_time = start >= theirs.end + transfer or theirs.start >= ours.end + _transfer(day, other)
        if not day.holds("needs", in_time):
            return True
    sole = one.request.sole_use or (other.request and other.request.sole_use)
    if sole and ours.tracks & theirs.tracks and not day.holds("sole use", we_are_later or they_are_later):
        return True
    in_order = (we_are_later or not _follows(one, other)) and (they_are_later or not _follows(other, one))
    return not day.holds("order", in_order)


def _transfer(day, placed):
    return seconds(placed.request.transfer_minutes) if placed.request and day.without != "transfer" else 0


def _follows(later, earlier):
    if not (later.request and earlier.request) or later.request.id == earlier.request.id:
        return False
    same_turn = later.date == earlier.date or not follows_by_date(later.request, earlier.request)
    return earlier.request.id in later.request.after and same_turn


def may_exclude(one, other):
    """Whether two jobs have anything to do with each other."""
    ours, theirs = one.request, other.request
    return (
        not {*ours.needs, *ours.needs_one_of}.isdisjoint([*theirs.needs, *theirs.needs_one_of])
        or ((ours.sole_use or theirs.sole_use) and not set(one.tracks).isdisjoint(other.tracks))
        or _follows(one, other)
        or _follows(other, one)
    )


class Works:
    """What a day knows of all requests, its own and those of other days."""

    def __init__(self, day, scenario, other_days):
        self.day, self.scenario, self.other_days = day, scenario, other_days
        behind = {request.id: request for request in other_days.requests}
        self.known = behind | {request.id: request for request in scenario.requests}
        self.others = [
            Placed(behind.get(one.request), one.occurrence, period_of(one), period_of(one))
            for one in other_days.windows
        ]
        self.are_used = bool(
            scenario.timetable.margin_minutes
            or scenario.timetable.window_step_minutes
            or any(one.stations for one in other_days.windows)
            or any(
                one.stations or one.needs or one.needs_one_of or one.sole_use or one.after or one.series
                for one in self.known.values()
            )
        )

    def periods(self, request):
        """Where its windows may lie, by occurrence."""
        if request.series:
            return occurrences_of(request, self.day.zone)
        return {None: (stamp(request.earliest_start), stamp(request.latest_end))}

    def own_dates(self, request):
        own = (None, self.scenario.timetable.date)
        return [one for one in self.periods(request) if one in own or not self.scenario.own_occurrences_only]

    def dates_elsewhere(self, name):
        return {one.occurrence for one in self.other_days.windows if one.request == name}

    def stays(self, window):
        """The station tracks that a window takes. Half a second keeps them off its ends."""
        return [
            Stay(name, window.start + 0.5, window.end - 0.5, tracks)
            for name, tracks in sorted(window.stations, key=str)
            if tracks and name in self.day.capacities and window.start < window.end
            if self.day.without != "station tracks"
        ]

    @cached_property
    def unit(self):
        """The longest step on which all the day's times fall, where windows hand their times on; else 0."""
        if not self.are_used:
            return 0
        day, timetable, requests = self.day, self.day.timetable, self.known.values()
        times = [time for request in requests for period in self.periods(request).values() for time in period]
        times += [time for run in (*day.runs.values(), *day.foreign) for time in run[-2:]]
        times += [time for cover in day.covers for time in cover]
        times += [time for one in day.fixed_stops for time in (one.arrival, one.departure)]
        windows = [*day.earlier_windows.values(), *(one.window for one in self.others)]
        times += [time for window in windows for time in (window.start, window.end)]
        times += [stamp(time) for one in day.confirmed.values() for time in (one.start, one.end)]
        times += [day.now] if self.scenario.now else []
        minutes = [timetable.margin_minutes, timetable.step_minutes if day.retimings else 0]
        for one in requests:
            minutes += [one.duration_minutes, one.max_duration_minutes or 0, one.transfer_minutes]
        lengths = [time - times[0] for time in times]
        if timetable.window_step_minutes:
            # Every zone's offset is a multiple of a quarter of an hour.
            lengths += [times[0], math.gcd(900, seconds(timetable.window_step_minutes))]
        return math.gcd(*lengths, *map(seconds, minutes))

    def flaw(self, request):
        """The reason for which the request can have no new window at any time, if there is one."""
        day, named = self.day, [self.known.get(name) for name in request.after]
        sites = [(day.stations.get(site.station), site.tracks or 0) for site in request.stations]
        if (
            request.id in self.reached_from(request)
            or any(
                PRIORITIES.index(one.priority) > PRIORITIES.index(request.priority) for one in named if one
            )
            or (sites and not seconds(request.duration_minutes))
            or any(station and tracks > (station.capacity or 0) for station, tracks in sites)
            or len(self.periods(request)) < (count_of(request) or 1)
        ):
            return "invalid"
        if not day.tracks.issuperset(request.tracks):
            return "unknown_track"
        if not all(station for station, _ in sites):
            return "unknown_station"
        return None if all(named) else "unknown_request"

    def reached_from(self, request):
        reached = list(request.after)
        for name in reached:
            if name in self.known:
                reached += [one for one in self.known[name].after if one not in reached]
        return reached
