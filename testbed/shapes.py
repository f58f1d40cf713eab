"""Seeded catalogue days of other shapes than a freight grid. Each has a plan in which every train runs."""

import datetime as dt
import random
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

from testbed.days import DATE
from trackwindow_contracts import Request, Scenario, Slot, Station, Timetable, Track, Train

HOUR = 60


class _Day:
    """A day while it is drawn. Times are minutes after midnight."""

    def __init__(self, shape: str, seed: int) -> None:
        self.name, self.rng = shape, random.Random(f"{shape}/{seed}")
        self.tracks: dict[str, Track] = {}
        self.slots: list[Slot] = []
        self.trains: list[Train] = []
        self.requests: list[Request] = []

    def slot(self, one: str, other: str, departure: int, minutes: int, *, single: bool = False) -> Slot:
        """A `single` line has one track for both ways."""
        track = "-".join(sorted((one, other))) if single else f"{one}>{other}"
        self.tracks.setdefault(track, Track(id=track, between=(one, other)))
        self.slots.append(
            Slot(
                id=f"z{len(self.slots)}",
                track=track,
                from_=one,
                to=other,
                departure=_moment(departure),
                arrival=_moment(departure + minutes),
            )
        )
        return self.slots[-1]

    def train(self, route: Sequence[Slot], wait: int, slack: int, *, booked: bool) -> None:
        travel = (route[-1].arrival - route[0].departure).total_seconds() / 60
        self.trains.append(
            Train(
                id=f"t{len(self.trains)}",
                origin=route[0].from_,
                destination=route[-1].to,
                ready=route[0].departure,
                max_wait_minutes=wait,
                max_travel_minutes=travel + slack,
                planned=[slot.id for slot in route] if booked else None,
            )
        )

    def ask(self, count: int, minutes: Sequence[int], span: int) -> None:
        for track in self.rng.sample(sorted(self.tracks), count):
            earliest = self.rng.randrange(6, 13) * HOUR
            self.requests.append(
                Request(
                    id=f"r{len(self.requests) + 1}",
                    network=self.name,
                    date=DATE,
                    tracks=[track],
                    duration_minutes=self.rng.choice(minutes),
                    earliest_start=_moment(earliest),
                    latest_end=_moment(earliest + span),
                )
            )

    def scenario(self, min_dwell: int, max_dwell: int) -> Scenario:
        stations = sorted({name for track in self.tracks.values() for name in track.between})
        timetable = Timetable(
            network=self.name,
            date=DATE,
            timezone="UTC",
            stations=[Station(id=name) for name in stations],
            tracks=list(self.tracks.values()),
            slots=self.slots,
            trains=self.trains,
            min_dwell_minutes=min_dwell,
            max_dwell_minutes=max_dwell,
        )
        return Scenario(timetable=timetable, requests=self.requests)


def _moment(minutes: int) -> dt.datetime:
    return dt.datetime.combine(DATE, dt.time(), dt.UTC) + dt.timedelta(minutes=minutes)


def _alike(day: _Day) -> Scenario:
    """Batches of equal trains cross a layered yard whose slots come in tens, apart from a tight layer."""
    layers = [["IN"], *([f"{letter}{n}" for n in range(3)] for letter in "ABC"), ["OUT"]]
    links = [[(one, other) for one in near for other in far] for near, far in pairwise(layers)]
    for start in range(6 * HOUR, 18 * HOUR, 2 * HOUR):
        taken, size = Counter[tuple[str, str, int]](), 40
        for _ in range(size):
            stations = [day.rng.choice(layer) for layer in layers]
            departures = sorted(day.rng.sample(range(start, start + 60, 5), len(links)))
            taken.update(zip(stations, stations[1:], departures, strict=False))
        for index, layer in enumerate(links):
            for (one, other), departure in ((link, t) for link in layer for t in range(start, start + 60, 5)):
                for _ in range(taken[one, other, departure] if index == 1 else size):
                    day.slot(one, other, departure, 4)
        day.trains += [
            Train(
                id=f"t{start}.{number}",
                origin="IN",
                destination="OUT",
                ready=_moment(start),
                max_wait_minutes=60,
                max_travel_minutes=60,
            )
            for number in range(size)
        ]
    day.ask(2, [30, 60], 4 * HOUR)
    return day.scenario(0, 60)


def _single_line(day: _Day) -> Scenario:
    """Twenty sections of one track with a passing loop between each two, and a slot every ten minutes."""
    stations, minutes = [f"L{n:02}" for n in range(21)], [day.rng.randint(6, 14) for _ in range(20)]
    slots = {
        (one, other, departure): day.slot(one, other, departure, running, single=True)
        for ends, running in zip(pairwise(stations), minutes, strict=True)
        for one, other in (ends, ends[::-1])
        for departure in range(0, 24 * HOUR, 10)
    }
    used: list[Slot] = []

    def is_free(slot: Slot) -> bool:
        return not any(
            z is slot or (z.from_ == slot.to and z.departure < slot.arrival and slot.departure < z.arrival)
            for z in used
            if z.track == slot.track
        )

    for number, ready in enumerate(range(3 * HOUR, 17 * HOUR, 30)):
        route, time = list[Slot](), ready
        for one, other in pairwise(stations[:: 1 if number % 2 else -1]):
            later = (slots.get((one, other, t)) for t in range(time + -time % 10, time + 50, 10))
            if (slot := next((z for z in later if z and is_free(z)), None)) is None:
                break
            route.append(slot)
            time = slot.arrival.hour * HOUR + slot.arrival.minute + 1
        else:
            used += route
            day.train(route, wait=HOUR, slack=2 * HOUR, booked=True)
    day.ask(3, [45, 60, 90], 6 * HOUR)
    return day.scenario(1, HOUR)


def _hub(day: _Day) -> Scenario:
    """Eight double-track spokes and a ring. Trains meet at the hub every half hour, on every other slot."""
    spokes = [["HUB", *(f"{letter}{n}" for n in range(1, 5))] for letter in "ABCDEFGH"]
    slots = {}
    for spoke in spokes:
        minutes = [day.rng.randint(5, 11) for _ in spoke[1:]]
        for pulse in range(2 * HOUR, 23 * HOUR, 15):
            apart = 3
            for (near, far), running in zip(pairwise(spoke), minutes, strict=True):
                slots[near, far, pulse] = day.slot(near, far, pulse + apart, running)
                slots[far, near, pulse] = day.slot(far, near, pulse - apart - running, running)
                apart += running + 1
    for one, other in pairwise([*spokes, spokes[0]]):
        for departure in range(2 * HOUR, 23 * HOUR, 30):
            day.slot(one[2], other[2], departure, 18)
            day.slot(other[2], one[2], departure, 18)
    for pulse in range(5 * HOUR, 22 * HOUR, 30):
        for index, spoke in enumerate(spokes):
            way = [*spoke[::-1], *spokes[(index + 4) % len(spokes)][1:]]
            day.train([slots[one, other, pulse] for one, other in pairwise(way)], 30, HOUR, booked=True)
    day.ask(4, [45, 60, 90], 6 * HOUR)
    return day.scenario(1, 45)


def _dense(day: _Day) -> Scenario:
    """A ladder of two lines with a slot on every minute, from 05:00 to 21:00."""
    lines = [[f"{letter}{n}" for n in range(5)] for letter in "NS"]
    links = [*pairwise(lines[0]), *pairwise(lines[1]), *((lines[0][n], lines[1][n]) for n in (0, 2, 4))]
    minutes = {
        way: running for link in links for running in [day.rng.randint(6, 15)] for way in (link, link[::-1])
    }
    slots = {
        (way, departure): day.slot(*way, departure, running)
        for way, running in minutes.items()
        for departure in range(5 * HOUR, 21 * HOUR)
    }
    for way in (way for line in lines for way in (line, line[::-1])):
        for time in day.rng.sample(range(5 * HOUR, 19 * HOUR), 50):
            route = []
            for link in pairwise(way):
                route.append(slots[link, time])
                time += minutes[link] + 1
            day.train(route, wait=20, slack=HOUR, booked=day.rng.random() < 0.5)
    day.ask(4, [60, 120, 180], 7 * HOUR)
    return day.scenario(1, 30)


SHAPES: dict[str, Callable[[_Day], Scenario]] = {
    "alike": _alike,
    "single-line": _single_line,
    "hub": _hub,
    "dense": _dense,
}


def make_shaped_day(shape: str, seed: int) -> Scenario:
    """A day of one of the SHAPES. The same shape and seed always give the same day."""
    return SHAPES[shape](_Day(shape, seed))
