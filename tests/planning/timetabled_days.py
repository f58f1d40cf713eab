"""Seeded tiny days with timetabled trains, headways and station capacities, alone or beside a catalogue."""

from itertools import pairwise

from msgspec.structs import replace

from tests.planning.exhaustive import best_plan
from tests.planning.exhaustive_rules import is_timetabled
from tests.planning.tiny_days import CRITERIA, TICKS, Maker, a_day_earlier
from trackwindow_contracts import (
    Closure,
    Coverage,
    Leg,
    Scenario,
    Station,
    Stop,
    Timetable,
    Track,
    Train,
)

ALL_CRITERIA = [*CRITERIA, "off_plan", "window_moves"]
KINDS = ["mixed", "mixed", "timetabled", "timetabled", "catalogue"]


def tiny_timetabled_day(seed):
    """A valid scenario, and on a share of the seeds a previous plan for it."""
    maker = TimetabledMaker(seed)
    scenario = maker.scenario()
    if maker.chance(0.85 if maker.split else 0.45):
        return maker.later_in_the_day(scenario)
    if maker.chance(0.2):
        now = maker.ticks(maker.pick(maker.booked).departure) + maker.between(-1, 2)
        scenario = replace(scenario, now=maker.time(now))
    if maker.chance(0.05):
        return scenario, a_day_earlier(best_plan(maker.with_other_wishes(scenario)))
    return scenario, None


class TimetabledMaker(Maker):
    """Draws a day with headways and capacities, and with timetabled trains unless its kind is catalogue."""

    def __init__(self, seed):
        super().__init__(seed)
        self.kind, self.step = self.pick(KINDS), self.pick([1, 1, 2, 2, 3])
        # Without timetabled trains, a headway may be 0 or missing.
        self.headways = [None, 0, 1, 2, 3] if self.kind == "catalogue" else [1, 1, 1, 2, 2, 3]
        self.wide = self.kind != "catalogue" and self.chance(0.25)
        self.split = self.kind != "catalogue" and not self.wide and len(self.links) > 2 and self.chance(0.16)
        self.tracks = [
            Track(
                id=f"{link}/{number}",
                between=tuple(self.random.sample(link, 2)),
                headway_minutes=self.minutes(self.pick(self.headways)) if self.chance(0.3) else None,
            )
            for link in self.links
            for number in range(1, (3 if self.wide else self.pick([1, 1, 1, 2, 2, 3])) + 1)
        ]
        if self.chance(0.3):
            self.random.shuffle(self.tracks)

    def scenario(self):
        catalogue, timetabled = {
            "mixed": (self.between(1, 2), self.between(1, 3)),
            "timetabled": (0, self.between(2, 4)),
            "catalogue": (self.between(2, 4), 0),
        }[self.kind]
        # The catalogue trains come first, so that none of them books a timetabled train's slot.
        trains = [Maker.train(self) for _ in range(catalogue)]
        trains += [self.timetabled_train() for _ in range(timetabled - self.split)]
        closures = [self.closure()] if trains and self.chance(0.15) else []
        if self.split:
            train, cuts = self.split_train()
            trains, closures = [*trains, train], closures + cuts
        for _ in range(self.between(2, 7) if catalogue else 0):
            self.slots.append(self.spare_slot())
        self.random.shuffle(self.slots)
        self.random.shuffle(trains)
        if timetabled and not self.split and self.chance(0.8 if self.wide else 0.55):
            closures += self.obstacles(self.pick(list(filter(is_timetabled, trains))))
        ends = min(TICKS, self.ticks(self.pick(self.booked).arrival) + self.between(0, 2))
        covers = Coverage(start=self.time(min(ends, self.between(0, 5))), end=self.time(ends))
        timetable = Timetable(
            network="tiny",
            date=self.date,
            timezone=self.timezone,
            stations=[self.station(name) for name in sorted(set("".join(self.links)))],
            tracks=self.tracks,
            slots=list(self.slots),
            trains=trains,
            min_dwell_minutes=self.minutes(self.min_dwell),
            max_dwell_minutes=self.minutes(self.min_dwell + self.between(1, 5)) if self.chance(0.2) else None,
            max_legs=self.between(1, 3) if self.chance(0.15) else None,
            closures=closures,
            criteria=self.criteria(),
            covers=covers if self.chance(0.18) else None,
            headway_minutes=self.minutes(self.pick(self.headways)),
            step_minutes=self.minutes(self.step),
            shortest_stop_minutes=self.minutes(self.pick([None, None, 0, 1, 1, 2])),
        )
        requests = self.requests(self.pick([0, 1, 1, 1, 2, 2, 3]))
        other_days = self.other_days(timetable) if self.chance(0.25) else None
        return Scenario(timetable=timetable, requests=requests, other_days=other_days)

    def criteria(self):
        return tuple(self.random.sample(ALL_CRITERIA, self.pick([0, 1, 2, 3, 3, 4, 4, 5, 7])))

    def station(self, name):
        return Station(
            id=name,
            capacity=self.pick([0, 1, 1, 1, 1, 1, 1, 2, 2]) if self.chance(0.5) else None,
            crossover=self.chance(0.3 if self.wide else 0.55),
            turnback=self.chance(0.9 if self.split else 0.65),
        )

    def parallel(self, slot):
        return [track.id for track in self.tracks if set(track.between) == {slot.from_, slot.to}]

    def train(self):
        return super().train() if self.kind == "catalogue" else self.timetabled_train()

    def booked_route(self):
        """New slots that start near another train's and heed no rule. They may turn back."""
        track, departure = self.pick(self.tracks), self.between(2, 9)
        if self.booked and self.chance(0.6):
            near = self.pick(self.booked)
            name = self.pick([near.track, *self.parallel(near)])
            track = next(track for track in self.tracks if track.id == name)
            departure = max(0, min(12, self.ticks(near.departure) + self.between(-3, 3)))
        route = [self.slot(track, self.pick(track.between), departure, self.pick([1, 1, 2, 2, 3, 4]))]
        for _ in range(self.pick([0, 1, 1, 1, 2, 2, 2, 2, 3])):
            last = route[-1]
            tracks = [track for track in self.tracks if last.to in track.between]
            ahead = [track for track in tracks if last.from_ not in track.between]
            track = self.pick(ahead if ahead and self.chance(0.85) else tracks)
            departure = self.ticks(last.arrival) + self.pick([0, 0, 1, 1, 2, 3, 4])
            category = "other" if self.chance(0.05) else None
            route.append(self.slot(track, last.to, departure, self.pick([1, 1, 2, 2, 3]), category))
        self.slots += route
        self.booked += route
        return route

    def timetabled_train(self):
        return self.train_on(self.booked_route())

    def train_on(self, route):
        """Its start and travel limits are drawn at random, since they do not bind it."""
        steps = self.pick([0, 1, 1, 2, 2, 3, 4])
        # Its journeys multiply with each leg's shifts and tracks.
        widths = sum(len(self.parallel(slot)) for slot in route)
        steps = min(steps, 1 if widths > 9 else 2 if widths > 6 else 4)
        return Train(
            id=f"t{next(self.numbers)}",
            origin=route[0].from_,
            destination=route[-1].to,
            ready=self.time(self.ticks(route[0].departure) + self.pick([0, 0, 0, -3, 2])),
            max_wait_minutes=self.minutes(self.pick([0, 5])),
            max_travel_minutes=self.minutes(self.between(2, TICKS)),
            cancellable=self.chance(0.4),
            planned=[slot.id for slot in route],
            max_delay_minutes=self.minutes(steps * self.step + self.between(0, self.step - 1)),
            may_turn=self.chance(0.6),
        )

    def split_train(self):
        """A quick train, a closure that cuts its route, and one that makes its first part leave last."""
        departure, station, route = self.between(2, 9), self.links[0][0], []
        for place, link in enumerate(self.links[:3]):
            track = self.pick([track for track in self.tracks if set(track.between) == set(link)])
            route.append(self.slot(track, station, departure + place, 1))
            station = route[-1].to
        self.slots += route
        self.booked += route
        train = replace(
            self.train_on(route), max_delay_minutes=self.minutes(max(4, 2 * self.step)), may_turn=True
        )
        held = self.closed(self.parallel(route[0]), departure, departure + 3)
        return train, [held, self.closed(self.parallel(route[1]), departure + 1, departure + 9)]

    def closed(self, tracks, start, end):
        return Closure(tracks=tracks, start=self.time(start), end=self.time(end))

    def obstacles(self, train):
        """Closures that drive the train from track to track, hold it up, or cut its route."""
        slots = {slot.id: slot for slot in self.slots}
        route = [slots[name] for name in train.planned]
        leaves = [self.ticks(slot.departure) for slot in route]
        delay = round(train.max_delay_minutes / self.minutes(1))
        if self.chance(0.7 if self.wide else 0.2):
            return [
                self.closed(
                    sorted({slot.track, *self.random.sample(tracks, len(tracks) // 2)}), at, at + 1 + delay
                )
                for slot, at in zip(route, leaves, strict=True)
                if len(tracks := self.parallel(slot)) > 1 and self.chance(0.85)
            ]
        found = []
        if self.chance(0.65):
            found.append(
                self.closed(self.parallel(route[0]), leaves[0], leaves[0] + self.between(1, delay or 1))
            )
        if not found or self.chance(0.6):
            place = 1 if len(route) > 2 and self.chance(0.7) else self.between(0, len(route) - 1)
            found.append(self.closed(self.parallel(route[place]), leaves[place], leaves[place] + 1 + delay))
        return found

    def other_days(self, timetable):
        others = super().other_days(timetable)
        slots = [self.pick([self.pick(self.slots), self.spare_slot()]) for _ in range(self.between(0, 2))]
        fields = ("track", "from_", "to", "departure", "arrival")
        legs = [Leg(slot="y", **{name: getattr(slot, name) for name in fields}) for slot in slots]
        stops = []
        for _ in range(self.between(0, 3)):
            near = self.pick(self.booked)
            arrives = self.ticks(near.arrival) + self.between(-2, 3)
            times = {"arrival": self.time(arrives), "departure": self.time(arrives + self.between(0, 3))}
            stops.append(Stop(station=near.to, **times))
        return replace(others, booked_legs=legs, stops=stops)

    def later_in_the_day(self, morning):
        """The morning's plan, and the day after time has passed and things have changed."""
        previous = best_plan(self.with_other_wishes(morning) if self.chance(0.6) else morning)
        now = self.moment_in(previous) if self.chance(0.65) else None
        if now is not None and self.chance(0.35):
            # A fault in between leaves stranded trains in the previous plan.
            fault = self.closed(self.parallel(self.pick(self.booked)), now, now + self.between(3, 12))
            timetable = replace(morning.timetable, closures=[*morning.timetable.closures, fault])
            previous = best_plan(replace(morning, timetable=timetable, now=self.time(now)), previous)
            morning = replace(morning, timetable=timetable) if self.chance(0.5) else morning
            now += self.between(0, 2)
        scenario = replace(morning, now=None if now is None else self.time(now))
        scenario = self.with_timetable_changed(self.with_requests_changed(scenario, previous), previous)
        return self.with_rules_changed(scenario, previous), previous

    def moment_in(self, plan):
        """Mostly just after a leg has left; at best one that leaves before the leg that precedes it."""
        entries = [entry.legs for entry in (*plan.routes, *plan.cancelled)]
        early = [leg for legs in entries for last, leg in pairwise(legs) if leg.departure < last.departure]
        if early:
            return self.ticks(self.pick(early).departure) + 1
        under_way = [leg for legs in entries for leg in legs[:-1]]
        if under_way and self.chance(0.75):
            return self.ticks(self.pick(under_way).departure) + self.between(1, 3)
        return self.between(1, 14)

    def with_rules_changed(self, scenario, previous):
        """New criteria, limits that legs already run may break, and new times for a train yet to leave."""
        timetable = scenario.timetable
        if self.chance(0.2):
            timetable = replace(timetable, stations=[self.station(one.id) for one in timetable.stations])
        if self.chance(0.15):
            timetable = replace(timetable, headway_minutes=self.minutes(self.pick(self.headways)))
        if self.chance(0.1):
            timetable = replace(timetable, step_minutes=self.minutes(self.step + 1))
        if previous.windows and self.chance(0.5):
            rivals = self.random.sample(["window_length", "delay", "off_plan"], self.between(1, 3))
            timetable = replace(timetable, criteria=("window_moves", *rivals))
        trains = list(timetable.trains)
        for index, train in enumerate(trains):
            if is_timetabled(train) and self.chance(0.08):
                trains[index] = replace(train, max_delay_minutes=0, may_turn=self.chance(0.5))
        left = {
            entry.train
            for entry in (*previous.routes, *previous.cancelled)
            if scenario.now and any(leg.departure < scenario.now for leg in entry.legs)
        }
        waiting = [train for train in trains if is_timetabled(train) and train.id not in left]
        rebooked = self.pick(waiting).planned if waiting and self.chance(0.12) else []
        by = self.pick([-1, 1]) * self.step * self.tick
        slots = [
            replace(slot, departure=slot.departure + by, arrival=slot.arrival + by)
            if slot.id in rebooked
            else slot
            for slot in timetable.slots
        ]
        return replace(scenario, timetable=replace(timetable, trains=trains, slots=slots))
