"""Seeded days that are small enough for exhaustive search, and crowded enough for every rule to matter.

Times are drawn in ticks. A tick is from one second to ten minutes long, so bounds are often met exactly
and minutes are often fractional. The ticks may straddle midnight or a change of the clocks.
"""

import datetime as dt
import random
from itertools import count

from msgspec.structs import replace

from tests.planning.exhaustive import Day, best_plan
from tests.planning.exhaustive_works import PRIORITIES
from trackwindow_contracts import (
    DEFAULT_CRITERIA,
    Closure,
    Confirmation,
    Coverage,
    Leg,
    OtherDays,
    Request,
    Scenario,
    Slot,
    Station,
    Timetable,
    Track,
    Train,
    Window,
)

TICKS = 24
MOST_SLOTS = 16
CRITERIA = [*DEFAULT_CRITERIA, "delay"]
LAYOUTS = [("AB", "BC"), ("AB", "BC"), ("AB", "BC", "CA"), ("AB", "BC", "CD"), ("AB", "BC", "CD", "DA")]
# A zone, the timetable's date, and the moment in UTC that falls among the ticks.
SETTINGS = [
    ("UTC", "2031-03-03", "2031-03-03T10:00"),
    ("Australia/Sydney", "2031-03-03", "2031-03-02T23:00"),
    ("Asia/Kolkata", "2031-03-03", "2031-03-03T06:30"),
    ("Europe/Moscow", "2031-03-03", "2031-03-03T21:00"),
    ("America/New_York", "2031-03-03", "2031-03-03T05:00"),
    ("Europe/Berlin", "2031-03-30", "2031-03-30T01:00"),
    ("Europe/Berlin", "2031-10-26", "2031-10-26T01:00"),
]


def tiny_day(seed):
    """A valid scenario, and on a share of the seeds a previous plan for it."""
    maker = Maker(seed)
    if maker.chance(0.25):
        return maker.contested()
    scenario = maker.scenario()
    if maker.chance(0.5):
        return maker.later_in_the_day(scenario)
    if maker.chance(0.25):
        now = maker.ticks(maker.pick(maker.booked[:3]).departure) + maker.between(-2, 2)
        scenario = replace(scenario, now=maker.time(now))
    if maker.chance(0.1):
        return scenario, a_day_earlier(best_plan(maker.with_other_wishes(scenario)))
    return scenario, None


def a_day_earlier(plan):
    day = dt.timedelta(days=1)

    def moved(entry):
        legs = [replace(leg, departure=leg.departure - day, arrival=leg.arrival - day) for leg in entry.legs]
        return replace(entry, legs=legs)

    return replace(
        plan,
        date=plan.date - day,
        windows=[replace(one, start=one.start - day, end=one.end - day) for one in plan.windows],
        routes=list(map(moved, plan.routes)),
        cancelled=list(map(moved, plan.cancelled)),
    )


class Maker:
    """Draws the parts of one day from a seed."""

    settings = SETTINGS
    tick_seconds = (1, 7, 45, 60, 60, 600)

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick, self.between = self.random.choice, self.random.randint
        self.timezone, date, moment = self.pick(self.settings)
        self.date = dt.date.fromisoformat(date)
        self.tick = dt.timedelta(seconds=self.pick(self.tick_seconds))
        self.origin = dt.datetime.fromisoformat(moment + "Z") - self.between(4, TICKS - 4) * self.tick
        self.numbers = count(1)
        self.min_dwell = self.pick([0, 0, 0, 1, 2])
        self.links = self.pick(LAYOUTS)
        self.tracks = [
            Track(id=f"{link}/{number}", between=(link[0], link[1]))
            for link in self.links
            for number in range(1, self.pick([1, 1, 2]) + 1)
        ]
        self.slots, self.booked = [], []

    def chance(self, share):
        return self.random.random() < share

    def time(self, ticks):
        return self.origin + ticks * self.tick

    def ticks(self, moment):
        return (moment - self.origin) // self.tick

    def minutes(self, ticks):
        return None if ticks is None else ticks * self.tick.total_seconds() / 60

    def period(self, longest):
        start = self.between(0, TICKS - 4)
        return {"start": self.time(start), "end": self.time(start + self.between(0, longest))}

    def busy_track(self):
        return self.pick(self.slots).track

    def scenario(self):
        trains = [self.train() for _ in range(self.pick([1, 2, 2, 3, 3, 3, 4, 4]))]
        for _ in range(self.between(len(self.slots), MOST_SLOTS)):
            if len(self.slots) < MOST_SLOTS:
                self.slots.append(self.spare_slot())
        self.random.shuffle(self.slots)
        longest_dwell = self.min_dwell + self.between(1, 5) if self.chance(0.3) else None
        covers = Coverage(start=self.time(self.between(0, 8)), end=self.time(self.between(12, TICKS)))
        timetable = Timetable(
            network="tiny",
            date=self.date,
            timezone=self.timezone,
            stations=[Station(id=name) for name in sorted(set("".join(self.links)))],
            tracks=self.tracks,
            slots=list(self.slots),
            trains=trains,
            min_dwell_minutes=self.minutes(self.min_dwell),
            max_dwell_minutes=self.minutes(longest_dwell),
            max_legs=self.pick([1, 2, 2, 2, 3, 3]) if self.chance(0.25) else None,
            closures=[self.closure()] if self.chance(0.2) else [],
            criteria=self.criteria(),
            covers=covers if self.chance(0.2) else None,
        )
        requests = self.requests(self.pick([0, 1, 1, 2, 2, 2, 3, 3, 3]))
        other_days = self.other_days(timetable) if self.chance(0.2) else None
        return Scenario(timetable=timetable, requests=requests, other_days=other_days)

    def criteria(self):
        if self.chance(0.2):
            return DEFAULT_CRITERIA
        return tuple(self.random.sample(CRITERIA, self.pick([0, 1, 2, 3, 3, 4, 5, 5])))

    def closure(self):
        return Closure(tracks=[self.busy_track()], **self.period(6))

    def slot(self, track, from_, departure, length, category=None):
        to = track.between[track.between[0] == from_]
        times = {"departure": self.time(departure), "arrival": self.time(departure + length)}
        return Slot(
            id=f"s{next(self.numbers)}", track=track.id, from_=from_, to=to, category=category, **times
        )

    def walk(self, category):
        """A chain of slots, partly other trains', that may turn back and cross a track again."""
        if self.slots and self.chance(0.25):
            route = [self.pick(self.slots)]
        else:
            track = self.pick(self.tracks)
            route = [self.slot(track, self.pick(track.between), self.between(1, 12), self.between(1, 4))]
        for _ in range(self.pick([0, 1, 1, 1, 2, 2])):
            last = route[-1]
            ready = self.ticks(last.arrival) + self.min_dwell
            onward = [
                one for one in self.slots if one.from_ == last.to and self.ticks(one.departure) >= ready
            ]
            if onward and self.chance(0.4):
                route.append(self.pick(onward))
                continue
            tracks = [track for track in self.tracks if last.to in track.between]
            ahead = [track for track in tracks if last.from_ not in track.between]
            track = self.pick(ahead if ahead and self.chance(0.75) else tracks)
            kept_for = category if self.chance(0.3) else None
            route.append(self.slot(track, last.to, ready + self.between(0, 3), self.between(1, 4), kept_for))
        self.slots += [slot for slot in route if slot not in self.slots]
        self.booked += route
        return route

    def train(self):
        category = self.pick([None, None, "fast", "slow"])
        route = self.walk(category)
        category = next((slot.category for slot in route if slot.category), category)
        leaves, arrives = self.ticks(route[0].departure), self.ticks(route[-1].arrival)
        early = self.between(0, 4)
        return Train(
            id=f"t{next(self.numbers)}",
            origin=route[0].from_,
            destination=route[-1].to,
            ready=self.time(leaves - early),
            max_wait_minutes=self.minutes(early + self.pick([0, 2, 4, 6, 8, 12, 20, 20])),
            max_travel_minutes=self.minutes(
                arrives - leaves + (-1 if self.chance(0.03) else self.pick([0, 1, 2, 4, 6, 10, 20]))
            ),
            category=category,
            cancellable=self.chance(0.35),
            planned=[slot.id for slot in route] if self.chance(0.55) else None,
        )

    def spare_slot(self):
        """Another slot beside one in use: retimed, on a parallel track, the other way, or its very twin."""
        model = self.pick(self.booked if self.chance(0.6) else self.slots)
        if self.chance(0.06):
            return replace(model, id=f"s{next(self.numbers)}")
        ends = {model.from_, model.to}
        parallel = [track for track in self.tracks if set(track.between) == ends]
        track = self.pick(parallel if self.chance(0.85) else self.tracks)
        same_way = model.from_ in track.between and self.chance(0.85)
        from_ = model.from_ if same_way else self.pick(track.between)
        departure = min(TICKS - 2, max(0, self.ticks(model.departure) + self.between(-4, 7)))
        category = self.pick(["fast", "slow"]) if self.chance(0.15) else None
        return self.slot(track, from_, departure, self.between(1, 5), category)

    def requests(self, number):
        shared_priority = self.pick(PRIORITIES) if self.chance(0.5) else None
        return [self.request(f"r{next(self.numbers)}", shared_priority) for _ in range(number)]

    def request(self, name, priority=None):
        near = self.pick(self.booked if self.chance(0.75) else self.slots)
        tracks = [near.track, *(self.busy_track() for _ in range(self.pick([0, 0, 1, 2])))]
        duration = self.pick([0, 1, 2, 3, 4, 5, 6, 7, 8, 10])
        slack = -1 if self.chance(0.02) else self.pick([0, 0, 1, 1, 2, 3, 4, 6, 9, 14])
        earliest = self.ticks(near.departure) - self.between(0, (duration + abs(slack)) * 2 // 3)
        longest = (
            max(0, duration + self.pick([-1, 0, 0, 1, 1, 1, 2, 2, 2, 3, 4, 5])) if self.chance(0.25) else None
        )
        return Request(
            id=name,
            network="tiny",
            date=self.date,
            tracks=[*dict.fromkeys(tracks), *(["nowhere"] if self.chance(0.02) else [])],
            duration_minutes=self.minutes(duration),
            earliest_start=self.time(earliest),
            latest_end=self.time(earliest + duration + slack),
            max_duration_minutes=self.minutes(longest),
            priority=priority or self.pick(PRIORITIES),
        )

    def other_days(self, timetable):
        end = self.ticks(timetable.covers.end) if timetable.covers else self.between(4, TICKS)
        beyond = Coverage(start=self.time(end + self.pick([-2, 0, 0, 1])), end=self.time(TICKS + 6))
        slots = [self.pick([self.pick(self.slots), self.spare_slot()]) for _ in range(self.between(0, 2))]
        legs = [
            Leg(
                slot="x",
                track=one.track,
                from_=one.from_,
                to=one.to,
                departure=one.departure,
                arrival=one.arrival,
            )
            for one in slots
        ]
        return OtherDays(
            covers=[beyond] if self.chance(0.7) else [],
            closures=[self.closure()] if self.chance(0.25) else [],
            windows=[Window(request="x", tracks=[self.busy_track()], **self.period(6))] * self.chance(0.35),
            legs=legs,
        )

    def contested(self):
        """Requests come one by one, each aimed at the route to which the earlier ones have driven a train.

        Soon the train has no way left, and priorities, earlier grants and changed requests decide.
        """
        priority, previous = self.pick(PRIORITIES[1:]), None
        scenario, prey = self.day_with_prey()
        harmless = [replace(self.request(name, priority), duration_minutes=0) for name in ("r1", "r2")]
        scenario = replace(scenario, requests=harmless[: self.between(0, 2)])
        day, plan = Day(scenario, None), best_plan(scenario)
        for name in ("r0", "r1", "r2"):
            legs = [leg for route in plan.routes if route.train == prey for leg in route.legs]
            if not legs or (any(one.reason == "traffic" for one in plan.rejected) and self.chance(0.8)):
                break
            own = priority if self.chance(0.85) else self.pick(PRIORITIES)
            requests = [request for request in scenario.requests if request.id != name]
            requests.append(self.request_over(name, own, self.detour(day, prey, legs)))
            self.random.shuffle(requests)
            if previous is None or self.chance(0.85):
                previous = plan
            scenario = replace(scenario, requests=requests)
            plan = best_plan(scenario, previous)
        return scenario, previous if self.chance(0.8) else None

    def day_with_prey(self):
        """A day with a firm train that has just two or three routes, and that train."""
        while True:
            self.slots, self.booked = [], []
            scenario = self.scenario()
            day = Day(scenario, None)
            for train in day.trains:
                routes = [one.slots for one in day.journeys(train) if not one.cancelled]
                if not train.cancellable and len(routes) in (2, 3):
                    return scenario, train.id

    def detour(self, day, name, legs):
        """The leg that the fewest of the train's routes share, so that losing it leaves another way."""
        journeys = day.journeys(next(train for train in day.trains if train.id == name))
        return min(legs, key=lambda leg: sum(leg.slot in journey.slots for journey in journeys))

    def request_over(self, name, priority, leg):
        span = self.pick([1, 1, 2, 3])
        earliest = self.between(self.ticks(leg.departure) - span + 1, self.ticks(leg.arrival) - 1)
        return replace(
            self.request(name, priority),
            tracks=[leg.track],
            duration_minutes=self.minutes(span - self.chance(0.2)),
            earliest_start=self.time(earliest),
            latest_end=self.time(earliest + span),
            max_duration_minutes=None,
        )

    def with_other_wishes(self, scenario):
        """The day under other criteria and priorities, so that its best plan is valid but seldom best."""
        requests = [replace(one, priority=self.pick(PRIORITIES)) for one in scenario.requests]
        return replace(
            scenario, timetable=replace(scenario.timetable, criteria=self.criteria()), requests=requests
        )

    def later_in_the_day(self, morning):
        """The morning's plan, and the day after time has passed and things have changed."""
        previous = best_plan(self.with_other_wishes(morning) if self.chance(0.6) else morning)
        now = self.between(1, 14) if self.chance(0.55) else None
        under_way = [leg for route in previous.routes for leg in route.legs[:-1]]
        if now and under_way and self.chance(0.6):
            now = self.ticks(self.pick(under_way).departure) + self.between(1, 2)
        if now and self.chance(0.3):
            earlier = replace(morning, now=self.time(self.between(0, now)))
            previous = best_plan(self.with_requests_changed(earlier, previous, grow=False), previous)
        scenario = replace(morning, now=now and self.time(now))
        scenario = self.with_requests_changed(scenario, previous)
        return self.with_timetable_changed(scenario, previous), previous

    def with_requests_changed(self, scenario, previous, grow=True):
        """Some are withdrawn, confirmed or changed, and some are new. One that has begun never changes."""
        windows = {window.request: window for window in previous.windows}
        requests, confirmed = [], []
        for request in scenario.requests:
            window = windows.get(request.id)
            begun = window and scenario.now and window.start < scenario.now
            if self.chance(0.1):
                continue
            if grow and window and self.chance(0.25):
                confirmed.append(self.confirmation(request, window))
            elif grow and not begun and self.chance(0.35):
                request = self.request(request.id, request.priority)
            requests.append(request)
        for _ in range(self.between(0, 3 - len(requests)) if grow else 0):
            rival = self.pick(requests).priority if requests and self.chance(0.6) else None
            requests.append(self.request(f"r{next(self.numbers)}", rival))
        self.random.shuffle(requests)
        return replace(scenario, requests=requests, confirmed=confirmed)

    def confirmation(self, request, window):
        spare = (
            self.ticks(window.end)
            - self.ticks(window.start)
            - round(request.duration_minutes / self.minutes(1))
        )
        late = self.between(0, spare) * self.chance(0.5)
        early = self.between(0, spare - late) * self.chance(0.5)
        return Confirmation(
            network="tiny",
            id=request.id,
            start=window.start + late * self.tick,
            end=window.end - early * self.tick,
        )

    def with_timetable_changed(self, scenario, previous):
        timetable = scenario.timetable
        trains = [train for train in timetable.trains if not self.chance(0.07)]
        if len(trains) < 4 and len(self.slots) < MOST_SLOTS - 1 and self.chance(0.3):
            trains.append(self.train())
        needed = {slot for train in trains for slot in train.planned or ()}
        for entry in (*previous.routes, *previous.cancelled):
            needed |= {leg.slot for leg in entry.legs if scenario.now and leg.departure < scenario.now}
        slots = self.slots
        if self.chance(0.25):
            slots = [slot for slot in slots if slot.id in needed or self.chance(0.8)]
        # Which of two twins a renamed slot has become is anyone's guess, so such a day keeps its names.
        has_twins = len({(one.track, one.from_, one.departure, one.arrival) for one in self.slots}) < len(
            self.slots
        )
        if not has_twins and self.chance(0.25):
            slots, trains = self.renamed(slots, trains)
        closures = [*timetable.closures, *([self.closure()] if self.chance(0.25) else [])]
        return replace(scenario, timetable=replace(timetable, slots=slots, trains=trains, closures=closures))

    def renamed(self, slots, trains):
        """The old ids are dealt out anew, so an id that looks familiar may stand for another slot."""
        old = [slot.id for slot in slots]
        new = dict(zip(old, self.random.sample(old, len(old)), strict=True))
        return (
            [replace(slot, id=new[slot.id]) for slot in slots],
            [replace(one, planned=one.planned and [new[slot] for slot in one.planned]) for one in trains],
        )
