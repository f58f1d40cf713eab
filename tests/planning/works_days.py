"""Seeded tiny days on which windows compete: for crews, tracks and stations, in sequences and in series."""

import datetime as dt
from itertools import pairwise
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from tests.planning.exhaustive import best_plan
from tests.planning.exhaustive_works import PRIORITIES, holdings
from tests.planning.timetabled_days import TimetabledMaker
from tests.planning.tiny_days import SETTINGS, TICKS
from trackwindow_contracts import (
    Confirmation,
    Coverage,
    OtherDays,
    Series,
    StationWorks,
    Window,
    Worksite,
)
from trackwindow_contracts.series import occurrences_of

THEMES = ["crews", "sole use", "after", "stations", "series"]
CREWS = ["tamper", "crane", "gang"]
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAY = dt.timedelta(days=1)


def tiny_works_day(seed):
    """A valid scenario, and on a share of the seeds a previous plan for it."""
    maker = _WorksMaker(seed)
    scenario = maker.scenario()
    if maker.chance(0.22):
        return maker.challenged(scenario)
    if maker.chance(0.5):
        return maker.later_in_the_day(scenario)
    if maker.chance(0.2):
        scenario = replace(scenario, now=maker.time(maker.between(2, 12)))
    if maker.chance(0.2):
        scenario = replace(scenario, confirmed=maker.promises(maker.pick(scenario.requests), scenario))
    return scenario, None


class _WorksMaker(TimetabledMaker):
    """A day has a few themes, so that its requests meet in them. A `nightly` one spans several nights."""

    settings = (
        *SETTINGS,
        ("Asia/Kathmandu", "2031-03-03", "2031-03-03T06:15"),
        ("Australia/Eucla", "2031-03-03", "2031-03-02T15:15"),
        ("America/St_Johns", "2031-03-09", "2031-03-09T05:30"),
        ("Australia/Lord_Howe", "2031-04-06", "2031-04-05T15:00"),
        ("Europe/Berlin", "2031-03-29", "2031-03-29T01:00"),
        ("Europe/Berlin", "2031-10-25", "2031-10-25T00:00"),
    )
    # Each divides an hour, as a step must, and so keeps the search's grid coarse from night to night.
    tick_seconds = (1, 45, 60, 300, 600, 900, 900)

    def __init__(self, seed):
        super().__init__(seed)
        self.zone, self.split, self.wide = ZoneInfo(self.timezone), False, False
        self.themes = self.random.sample(THEMES, self.pick([1, 1, 2, 2, 2, 3, 3, 5]))
        if self.chance(0.2):
            self.themes.append("crews")
        if self.kind == "catalogue" and self.chance(0.35):
            self.themes.append("stations")
        self.nightly = "series" in self.themes and self.chance(0.55)
        self.priority = self.pick(PRIORITIES)
        self.capacities, self.named = {}, {}

    def scenario(self):
        scenario = super().scenario()
        steps = [ticks for ticks in (2, 3, 4, 5, 6) if not dt.timedelta(hours=1) % (ticks * self.tick)]
        offset = self.origin.astimezone(self.zone).utcoffset()
        odd_steps = [ticks for ticks in steps if offset % (ticks * self.tick)]
        stepped = self.chance(0.7 if odd_steps else 0.2)
        timetable = replace(
            scenario.timetable,
            margin_minutes=self.minutes(self.pick([1, 1, 2]) * self.chance(0.3)),
            window_step_minutes=self.minutes(self.pick(odd_steps or steps)) if stepped else None,
        )
        if self.nightly:
            timetable = self.over_several_nights(timetable)
        own_only = "series" in self.themes and self.chance(0.35)
        scenario = replace(scenario, timetable=timetable, own_occurrences_only=own_only)
        return self.with_neighbours(scenario) if self.chance(0.85 if own_only else 0.3) else scenario

    def criteria(self):
        criteria = list(super().criteria())
        if "window_length" not in criteria and self.chance(0.25):
            criteria.insert(self.between(0, len(criteria)), "window_length")
        return tuple(criteria)

    def over_several_nights(self, timetable):
        """The coverage may take in the other nights, and one train may run again on the next."""
        if self.chance(0.8):
            start, end = self.time(-8) - self.pick([0, 1, 1]) * DAY, self.time(TICKS + 16)
            timetable = replace(timetable, covers=Coverage(start=start, end=end + self.pick([1, 2, 2]) * DAY))
        booked = [train for train in timetable.trains if train.planned]
        if not booked or self.chance(0.5):
            return timetable
        train, slots = self.pick(booked), {slot.id: slot for slot in self.slots}
        again = [
            replace(slot, id=f"{slot.id}+", departure=slot.departure + DAY, arrival=slot.arrival + DAY)
            for slot in map(slots.get, train.planned)
        ]
        self.slots += again
        twin = replace(train, id=f"{train.id}+", ready=train.ready + DAY, planned=[slot.id for slot in again])
        return replace(timetable, slots=list(self.slots), trains=[*timetable.trains, twin])

    def station(self, name):
        station = super().station(name)
        if "stations" in self.themes:
            station = replace(station, capacity=self.pick([None, 1, 1, 1, 2, 2, 3]))
        self.capacities[name] = station.capacity
        return station

    # Requests.

    def requests(self, _):
        number = self.pick([2, 2, 3] if "series" in self.themes else [2, 3, 3, 4])
        requests = [self.request(f"r{next(self.numbers)}") for _ in range(number)]
        if "after" in self.themes and self.chance(0.08):
            requests[0] = replace(requests[0], after=[self.pick(requests).id])
        self.random.shuffle(requests)
        return requests

    def request(self, name, priority=None):
        priority = priority or (self.priority if self.chance(0.7) else self.pick(PRIORITIES))
        request = super().request(name, priority)
        if self.chance(0.85):
            # Short and loose, so that there is often a way to fit it in beside another.
            duration, slack = self.pick([0, 1, 1, 2, 2, 2, 3, 3, 4, 5]), self.pick([0, 1, 2, 3, 4, 5, 6, 8])
            longest = duration + self.between(0, 3) if self.chance(0.3) else None
            request = self.timed(request, self.ticks(request.earliest_start), duration, slack)
            request = replace(request, max_duration_minutes=self.minutes(longest))
        for theme, add in (
            ("stations", self.in_station),
            ("sole use", self.alone),
            ("crews", self.with_crews),
            ("after", self.following),
            ("series", self.recurring),
        ):
            if theme in self.themes and self.chance(0.85 if theme == "crews" else 0.7):
                request = add(request)
        self.named[name] = request
        return request

    def timed(self, request, earliest, duration, slack):
        times = {"earliest_start": self.time(earliest), "latest_end": self.time(earliest + duration + slack)}
        return replace(request, duration_minutes=self.minutes(duration), **times)

    def near(self, request, other, least, most):
        """The request, with its span starting that many ticks after the other's does on this night."""
        start = (self.ticks(other.earliest_start) + TICKS) % (DAY // self.tick) - TICKS
        start = self.time(start + self.between(least, most))
        return replace(
            request, earliest_start=start, latest_end=start + (request.latest_end - request.earliest_start)
        )

    def others_than(self, request):
        return [one for one in self.named.values() if one.id != request.id]

    def site(self, name):
        capacity = self.capacities.get(name)
        if self.chance(0.3 if capacity else 0.9):
            return Worksite(station=name)
        most = (capacity or 1) + self.chance(0.04)
        return Worksite(station=name, tracks=self.pick([most, self.between(1, most)]))

    def in_station(self, request):
        """Mostly short works where and when a train is booked to stop."""
        stops = [
            one for one, two in pairwise(self.booked) if one.to == two.from_ and one.arrival <= two.departure
        ]
        arriving = self.pick(stops or self.booked)
        names = [arriving.to]
        if self.chance(0.15):
            names.append(self.pick([*self.capacities, "nowhere"]))
        if self.chance(0.8):
            duration = 0 if self.chance(0.03) else self.pick([1, 1, 1, 2, 2, 3])
            earliest = self.ticks(arriving.arrival) + self.between(-2, 1)
            request = self.timed(request, earliest, duration, self.pick([0, 0, 1, 2, 3, 5]))
            request = replace(request, max_duration_minutes=None)
        tracks = request.tracks[: self.chance(0.3)]
        return replace(request, tracks=tracks, stations=list(map(self.site, dict.fromkeys(names))))

    def alone(self, request):
        if others := self.others_than(request):
            other = self.pick(others)
            tracks = list(dict.fromkeys([*other.tracks[:1], *request.tracks[:1]]))
            request = replace(self.near(request, other, -2, 3), tracks=tracks)
        return replace(request, sole_use=self.chance(0.7))

    def with_crews(self, request):
        if (others := self.others_than(request)) and not request.stations and self.chance(0.5):
            request = self.near(request, self.pick(others), -3, 4)
        needs = self.random.sample(CREWS[:2], self.pick([0, 0, 0, 1, 1, 1, 2]))
        choice = self.random.sample(CREWS, self.pick([0, 0, 2] if needs else [1, 2, 2, 2, 3]))
        transfer = self.pick([0, 0, 1, 1, 2, 3, 5])
        if self.nightly and self.chance(0.1):
            transfer = DAY // self.tick - self.between(0, 6)
        return replace(request, needs=needs, needs_one_of=choice, transfer_minutes=self.minutes(transfer))

    def following(self, request):
        if self.chance(0.03):
            return replace(request, after=["nobody"])
        if not (others := self.others_than(request)):
            return request
        named = (
            [others[-1]]
            if self.chance(0.6)
            else self.random.sample(others, min(len(others), self.between(1, 2)))
        )
        if self.chance(0.8):
            request = self.near(request, named[0], 0, 6)
        if self.chance(0.9):
            request = replace(
                request, priority=max((one.priority for one in (request, *named)), key=PRIORITIES.index)
            )
        return replace(request, after=[one.id for one in named])

    def clock(self, moment):
        """The local time, or what it would be had the clocks not changed: a time that may be skipped."""
        offset = (moment if self.chance(0.7) else self.time(-TICKS)).astimezone(self.zone).utcoffset()
        return f"{moment + offset:%H:%M:%S}".removesuffix(":00")

    def recurring(self, request):
        """The span again on the nights around, or else a span in which one period follows another."""
        first, last = request.earliest_start, request.latest_end
        duration = dt.timedelta(seconds=round(request.duration_minutes * 60))
        if self.nightly:
            opens, closes = first, max(last, first + self.tick)
            before, after = self.pick([(0, 1), (0, 1), (1, 0), (1, 1), (0, 2)])
            first += self.pick([-1, 0, 0, 0, 1]) * self.tick - before * DAY
            last += self.pick([-1, 0, 0, 0, 1]) * self.tick + after * DAY
        else:
            closes = first + duration + self.between(0, 3) * self.tick
            opens = closes + self.pick([0, 0, 1, 2]) * self.tick
            last = opens + duration + self.pick([-1, 0, 1, 1, 2, 2, 3, 4]) * self.tick
        series = Series(
            from_=self.clock(opens), until=self.clock(closes), count=self.pick([None] * 5 + [1, 1, 1, 2, 2])
        )
        request = replace(request, earliest_start=first, latest_end=last, series=series)
        if dates := list(occurrences_of(request, self.zone)):
            if self.chance(0.15):
                free = WEEKDAYS[self.pick(dates).weekday()]
                series = replace(series, weekdays=[name for name in WEEKDAYS if name != free])
            if self.chance(0.12):
                series = replace(series, skip=[self.pick(dates)])
            if len(dates) == 3 and series.count and self.chance(0.25):
                series = replace(series, count=3)
        # A period that the change of the clocks has turned into a whole day has too many windows.
        longest = max((end - start for start, end in occurrences_of(request, self.zone).values()), default=0)
        if longest > TICKS * self.tick.total_seconds():
            return replace(request, earliest_start=opens, latest_end=opens + duration, series=None)
        return replace(request, series=series)

    def periods(self, request):
        """Each occurrence that has room for a window, with its start and end."""
        if request.series is None:
            periods = {None: (request.earliest_start.timestamp(), request.latest_end.timestamp())}
        else:
            periods = occurrences_of(request, self.zone)
        return {
            date: [dt.datetime.fromtimestamp(time, dt.UTC) for time in period]
            for date, period in periods.items()
            if period[1] - period[0] >= round(request.duration_minutes * 60)
        }

    def somewhere_in(self, request, period):
        """Times that suit the request, whatever else is there."""
        duration = dt.timedelta(seconds=round(request.duration_minutes * 60))
        start = period[0] + self.between(0, (period[1] - period[0] - duration) // self.tick) * self.tick
        return {"start": start, "end": start + duration}

    # Other days.

    def with_neighbours(self, scenario):
        """Other days' requests and windows, and those that they have for this day's series."""
        requests, windows, own = [], [], list(scenario.requests)
        for _ in range(self.pick([0, 1, 1] if scenario.own_occurrences_only else [1, 1, 2])):
            request = self.request(f"x{next(self.numbers)}")
            windows += self.windows_elsewhere(request, self.periods(request))
            if self.chance(0.1):
                del self.named[request.id]
                continue
            requests.append(request)
            index = self.between(0, len(own) - 1)
            if "after" in self.themes and own[index].id not in request.after and self.chance(0.6):
                requests[-1] = replace(request, priority="emergency", after=[])
                own[index] = replace(own[index], after=[*own[index].after, request.id])
        for request in own if scenario.own_occurrences_only else ():
            if request.series and self.chance(0.8):
                periods = {date: one for date, one in self.periods(request).items() if date != self.date}
                windows += self.windows_elsewhere(request, periods)
                requests.append(request)
        others = scenario.other_days or OtherDays()
        requests = [replace(one, date=self.date + DAY) for one in requests]
        others = replace(others, windows=[*others.windows, *windows], requests=requests)
        return replace(scenario, requests=own, other_days=others)

    def windows_elsewhere(self, request, periods):
        closed = {site.station for site in request.stations if site.tracks is None}
        tracks = [*request.tracks, *(one.id for one in self.tracks if closed.intersection(one.between))]
        windows = [
            Window(
                request=request.id,
                tracks=list(dict.fromkeys(tracks)),
                stations=[StationWorks(station=one.station, tracks=one.tracks) for one in request.stations],
                holds=sorted(self.pick(holdings(request))),
                occurrence=date,
                **self.somewhere_in(request, period),
            )
            for date, period in periods.items()
            if self.chance(0.8)
        ]
        return windows[: request.series and request.series.count]

    # Later in the day.

    def challenged(self, morning):
        """The morning's plan, and rivals that want the crew or the tracks of one of its windows just then.

        A rival is new, or is another granted request that has changed. So earlier grants decide.
        """
        modest = self.timed(
            super().request(f"r{next(self.numbers)}", self.priority), self.between(5, 12), 0, 3
        )
        morning = replace(morning, requests=[*morning.requests, modest])
        previous = best_plan(morning)
        if not (windows := [one for one in previous.windows if one.request != modest.id]):
            return morning, previous
        window = self.pick([one for one in windows if one.holds] or windows)
        requests = {one.id: one for one in morning.requests}
        holder, confirmed = requests[window.request], []
        shared = {one.id for one in (morning.other_days or OtherDays()).requests}
        granted = sorted({one.request for one in previous.windows} - {holder.id} - shared)
        if holder.id not in shared and self.chance(0.7):
            tight = {"earliest_start": window.start, "latest_end": window.end}
            requests[holder.id] = holder = replace(holder, **tight)
        if self.chance(0.6 if len(holder.needs_one_of) > 1 else 0.1):
            confirmed.append(self.confirmation(holder, window))
        names = [self.pick(granted)] if granted and self.chance(0.8) else []
        names += [f"r{next(self.numbers)}" for _ in range(self.between(not names, 2 - len(names)))]
        requests |= {name: self.rival(name, holder.priority, window) for name in names}
        requests = self.random.sample(list(requests.values()), len(requests))
        return replace(morning, requests=requests, confirmed=confirmed), previous

    def rival(self, name, priority, window):
        request = replace(super().request(name, priority), max_duration_minutes=None)
        start, end = self.ticks(window.start), self.ticks(window.end)
        request = self.timed(
            request, start, max(1, end - start - self.between(0, 1)), self.pick([0, 1, 1, 2])
        )
        if window.holds:
            crews = {self.pick(["needs", "needs_one_of"]): [self.pick(window.holds)]}
            return replace(request, tracks=window.tracks[:1] or request.tracks, **crews)
        return replace(request, tracks=window.tracks[:1] or request.tracks, sole_use=True)

    def with_other_wishes(self, scenario):
        """Priorities stay where requests follow each other, since most others would be invalid."""
        other = super().with_other_wishes(scenario)
        return replace(other, requests=scenario.requests) if "after" in self.themes else other

    def moment_in(self, plan):
        lasting = [one for one in plan.windows if one.end - one.start > self.tick]
        if lasting and self.chance(0.55):
            return self.ticks(self.pick(lasting).start) + 1
        return super().moment_in(plan)

    def with_rules_changed(self, scenario, previous):
        scenario = super().with_rules_changed(scenario, previous)
        timetable = scenario.timetable
        if self.chance(0.15):
            timetable = replace(timetable, margin_minutes=self.minutes(self.between(0, 2)))
        if self.chance(0.1):
            timetable = replace(timetable, window_step_minutes=self.minutes(2))
        if scenario.now and "window_length" not in timetable.criteria and self.chance(0.4):
            timetable = replace(timetable, criteria=(*timetable.criteria, "window_length"))
        return replace(scenario, timetable=timetable)

    def with_requests_changed(self, scenario, previous):
        """Some are withdrawn, confirmed, changed or new. A begun one keeps its times and places."""
        shared = {one.id for one in (scenario.other_days or OtherDays()).requests}
        requests, confirmed = [], []
        for request in scenario.requests:
            windows = [window for window in previous.windows if window.request == request.id]
            begun = scenario.now and any(window.start < scenario.now for window in windows)
            if self.chance(0.08):
                continue
            if windows and self.chance(0.25):
                chosen = self.random.sample(windows, self.between(1, len(windows)))
                confirmed += [self.confirmation(request, window) for window in chosen]
            elif not windows and self.chance(0.12):
                confirmed += self.promises(request, scenario)
            elif request.id not in shared and self.chance(0.4):
                request = (
                    self.amended(request, windows) if begun or self.chance(0.5) else self.request(request.id)
                )
            requests.append(request)
        for _ in range(self.between(not requests, max(1, 3 - len(requests)))):
            requests.append(self.request(f"r{next(self.numbers)}"))
        self.random.shuffle(requests)
        return replace(scenario, requests=requests, confirmed=confirmed)

    def amended(self, request, windows):
        """The request with one change that leaves its windows' times and places possible."""
        changes = [{"sole_use": not request.sole_use}]
        if request.needs or request.needs_one_of:
            changes.append({"needs_one_of": self.random.sample(CREWS, 2)})
            changes.append({"transfer_minutes": self.minutes(self.between(0, 5))})
        if series := request.series:
            changes.append({"series": replace(series, count=self.pick([None, 1, 2]))})
            changes += [{"series": replace(series, skip=[*series.skip, one.occurrence])} for one in windows]
        return replace(request, **self.pick(changes))

    def confirmation(self, request, window):
        holds = sorted(self.pick(holdings(request))) if self.chance(0.3) else []
        return replace(super().confirmation(request, window), occurrence=window.occurrence, holds=holds)

    def promises(self, request, scenario):
        """A confirmation, if one is possible, of a window that no plan gave and that may break any rule."""
        periods = self.periods(request)
        dates = [one for one in periods if one in (None, self.date) or not scenario.own_occurrences_only]
        unknown = "nowhere" in (*request.tracks, *(site.station for site in request.stations))
        longest = request.max_duration_minutes
        if not dates or unknown or (longest is not None and longest < request.duration_minutes):
            return []
        date = self.pick(dates)
        times = self.somewhere_in(request, periods[date])
        return [Confirmation(network="tiny", id=request.id, occurrence=date, **times)]
