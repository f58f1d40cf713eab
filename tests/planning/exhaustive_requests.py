"""Every choice of one request or occurrence, and of one series with `count`, for the exhaustive search."""

import datetime as dt
import math
from functools import cached_property
from itertools import combinations

from tests.planning.exhaustive_rules import Period, Stay, Verdict, crosses, seconds, stamp
from tests.planning.exhaustive_works import Placed, count_of, exclude, follows_by_date, holdings, traps


def grant_lines(priority):
    return [f"{priority}_kept", f"{priority}_unchanged", f"{priority}_granted"]


def grant_part(request, admitted):
    """What a grant adds to the score. `admitted` says of each earlier window whether it would still do."""
    kept, unchanged, granted = grant_lines(request.priority)
    return {kept: -bool(admitted), unchanged: -(bool(admitted) and all(admitted)), granted: -1}


class Job:
    """A request without a series, or one occurrence of a series. It gets one window or none."""

    def __init__(self, day, request, date):
        self.day, self.request, self.date = day, request, date
        self.first, self.last = day.works.periods(request)[date]
        self.earlier = day.earlier_windows.get((request.id, date))
        self.stations = frozenset((site.station, site.tracks) for site in request.stations)
        closed = {name for name, tracks in self.stations if tracks is None}
        ending_there = [track.id for track in day.timetable.tracks if closed.intersection(track.between)]
        self.tracks = list(dict.fromkeys([*request.tracks, *ending_there]))
        self.confirmation = day.confirmed.get((request.id, date)) if day.without != "confirmed" else None
        self.pinned = self.read_pinned()

    def window(self, start, end, holds):
        return Period(frozenset(self.tracks), start, end, self.stations, holds)

    def read_pinned(self):
        confirmation, earlier, suitable = self.confirmation, self.earlier, holdings(self.request)
        holds = earlier.holds if earlier and earlier.holds in suitable else suitable[0]
        if confirmation:
            times = stamp(confirmation.start), stamp(confirmation.end)
            return self.window(*times, frozenset(confirmation.holds) or holds)
        if earlier and earlier.start < self.day.now and self.day.without != "begun":
            return self.window(earlier.start, earlier.end, holds)
        return None

    def placed(self, window):
        return Placed(self.request, self.date, window, self.pinned)

    def windows(self):
        """None stands for a rejection."""
        found = self.pinned_windows() if self.pinned else [None, *self.free_windows()]
        others = self.day.works.others
        return [
            window
            for window in found
            if window is None or not any(exclude(self.day, self.placed(window), other) for other in others)
        ]

    def pinned_windows(self):
        day, pinned = self.day, self.pinned
        found = [pinned]
        if not self.confirmation and "window_length" in day.timetable.criteria and pinned.end > day.now:
            found += [
                pinned._replace(end=end)
                for end in self.grid()
                if pinned.end < end <= pinned.start + seconds(self.request.max_duration_minutes)
                and self.is_open(pinned._replace(start=pinned.end, end=end))
            ]
        choices = holdings(self.request) if day.without == "kept holds" else [pinned.holds]
        return [window._replace(holds=holds) for window in found for holds in choices]

    def free_windows(self):
        day, request = self.day, self.request
        if not day.holds("flaws", not day.works.flaw(request)) or self.prerequisites is None:
            return
        may_be_longer = day.holds("length", "window_length" in day.timetable.criteria)
        shortest, longest = seconds(request.duration_minutes), seconds(request.max_duration_minutes)
        choices = [frozenset(request.needs)] if day.without == "one of" else holdings(request)
        times = self.grid()
        for index, start in enumerate(times):
            for end in times[index:] if self.may_start(start) else []:
                if end - start < shortest:
                    continue
                too_long = not day.holds("span", end - start <= longest)
                if too_long or (end - start > shortest and not may_be_longer):
                    break
                if not self.is_open(self.window(start, end, None)):
                    break
                yield from (self.window(start, end, holds) for holds in choices)

    def may_start(self, start):
        day = self.day
        clock = start + dt.datetime.fromtimestamp(start, day.zone).utcoffset().total_seconds()
        step = seconds(day.timetable.window_step_minutes or 1 / 60)
        on_step = (start if day.without == "local clock" else clock) % step == 0
        return day.holds("begun", start >= day.now) and day.holds("window step", on_step)

    def grid(self):
        """The span or occurrence in steps so fine that every time and length that matters falls on one."""
        day, request, first, last = self.day, self.request, self.first, self.last
        if day.without == "occurrence":
            last = min(last + 2 * day.works.unit, stamp(request.latest_end))
        times = [last, day.now, *(time for cover in day.covers for time in cover)]
        times += [time for run in (*day.runs.values(), *day.foreign) for time in run[-2:]]
        times += self.earlier[1:3] if self.earlier else ()
        lengths = [time - first for time in times if first <= time <= last]
        lengths += [seconds(request.duration_minutes), seconds(request.max_duration_minutes or 0)]
        return range(first, last + 1, math.gcd(day.works.unit, *lengths) or 1)

    def is_open(self, period):
        """Whether a window, or the growth of one, may lie so beside the trains that are fixed."""
        day = self.day
        return (
            day.holds("coverage", day.is_covered(period))
            and not any(crosses(run, period, day.margin) for run in day.occupied)
            and not any(traps(day, period, stay) for stay in day.fixed_stops)
        )

    def stays(self, window):
        """The station tracks that a window takes beyond what is pinned."""
        if self.pinned is None:
            return self.day.works.stays(window)
        growth = self.day.works.stays(window._replace(start=self.pinned.end))
        # The old end is taken now too, but only what is new there can be at fault.
        joint = [Stay(one.station, self.pinned.end, self.pinned.end, one.size, False) for one in growth]
        return growth + joint

    @cached_property
    def prerequisites(self):
        """Who must be granted for this to get a new window, or None if that could never be enough."""
        works, owners = self.day.works, []
        for name in self.request.after if self.day.without != "whole" else ():
            if (named := works.known.get(name)) is None:
                return None
            elsewhere, periods = works.dates_elsewhere(name), works.periods(named)
            if name in self.day.counts:
                owners.append(self.day.counts[name])
            elif count_of(named):
                if len(elsewhere) < count_of(named):
                    return None
            else:
                dates = [self.date] if follows_by_date(self.request, named) else list(periods)
                if not dates or not set(dates) <= periods.keys():
                    return None
                owners += [self.day.jobs.get((name, date)) for date in dates if date not in elsewhere]
        return None if None in owners else owners

    def admits(self, window):
        """Whether the request, as it is now, would be content with an earlier window."""
        return (
            (window.tracks, window.stations) == (set(self.tracks), self.stations)
            and window.holds in holdings(self.request)
            and self.first <= window.start
            and window.end <= self.last
            and window.end - window.start >= seconds(self.request.duration_minutes)
        )

    def part(self, window):
        earlier, counted = self.earlier, count_of(self.request) is not None
        part = {"changes": int(self.day.previous is not None and window != earlier)}
        if window is None:
            return part | {"window_moves": int(counted and bool(earlier))}
        if not counted:
            part |= grant_part(self.request, [self.admits(earlier)] if earlier else [])
        moved = bool(earlier) and (window.start != earlier.start or window.end < earlier.end)
        return part | {"window_length": window.start - window.end, "window_moves": int(moved)}


class Count:
    """A series with `count`. It chooses which of its jobs get a window, and stands for them in the levels."""

    def __init__(self, day, request):
        self.day, self.request = day, request
        self.jobs = [job for job in day.jobs.values() if job.request is request]
        self.fixed = day.works.dates_elsewhere(request.id) | {job.date for job in self.jobs if job.pinned}
        self.free = [job for job in self.jobs if job.date not in self.fixed]
        self.remainder = max(0, count_of(request) - len(self.fixed))

    def choices(self):
        """Whether it is granted, with the verdicts that this asks of itself and of its jobs."""
        sizes = range(len(self.free) + 1) if self.day.without == "count" else [self.remainder]
        options = [(True, chosen) for size in sizes for chosen in combinations(self.free, size)]
        for granted, chosen in options + [(False, ())] * bool(self.remainder):
            verdicts = [Verdict(job, job in chosen) for job in self.jobs if not job.pinned]
            yield granted, (Verdict(self, granted), *verdicts)

    def part(self, granted):
        admitted = [job.admits(job.earlier) for job in self.jobs if job.earlier]
        return grant_part(self.request, admitted) if granted else {}
