"""A seeded generator of passenger days with timetabled trains, and of works on them.

The timetables are as `trackwindow import` makes them: booked slots only, and trains that may be retimed,
turned short or cancelled. The booked trains obey every rule, so a day without requests runs as published.

| shape | trains | network |
|---|---|---|
| `line` | 110 | One double-track line with stopping trains and expresses |
| `suburban` | 600 | Twelve branches, four of them single track, on a double-track trunk |
| `metropolitan` | 1,000 | Twenty branches, six of them single track, on a four-track trunk |
| `national` | 2,000 | A mesh between 25 cities, with 15 to 20 legs a train |
"""

import datetime as dt
import random
from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from msgspec.structs import replace

from testbed.days import DATE
from testbed.passenger_networks import SHAPES, Network, Service
from trackwindow_contracts import Request, Scenario, Slot, Station, Timetable, Track, Train

__all__ = ["SHAPES", "blockade_days", "make_passenger_day", "with_closures"]

HEADWAY_MINUTES, MAX_DELAY_MINUTES = 3, 30
BLOCKADE_HOURS = 55
# Published trains follow each other more closely than a moved train may.
BOOKED_FOLLOWING_SECONDS = 120
LONGEST_LEG_SECONDS = 600
TURNBACK_SHARE, NO_CROSSOVER_SHARE, CAPACITY_SHARE = 0.2, 0.4, 0.6


class _Run(NamedTuple):
    """A booked leg, in seconds after midnight."""

    departure: int
    arrival: int
    track: str
    origin: str
    destination: str


def make_passenger_day(
    shape: str, seed: int, closures: int = 0, *, restricted: bool = False, date: dt.date = DATE
) -> Scenario:
    """A day of one of the SHAPES, with that many single-line closures. Equal arguments give equal days.

    With an even seed, times are not whole minutes. On a `restricted` day the same trains run, but some
    stations have no crossover and some hold no more trains than the booked ones need.
    """
    rng = random.Random(f"{shape}/{seed}")
    network = SHAPES[shape](rng)
    neighbours = network.neighbours()
    turnbacks = {end for service in network.services for end in (service.stations[0], service.stations[-1])}
    turnbacks |= {name for name, count in neighbours.items() if count != 2 or rng.random() < TURNBACK_SHARE}
    diary = _Diary(network, turnbacks, resolution=60 if seed % 2 else 10)
    paths = dict(path for service in network.services for path in diary.book(service, rng))
    stations = [Station(id=name, turnback=name in turnbacks) for name in neighbours]
    midnight = _midnight(date)
    slots = {
        name: [_slot(f"{name}/{number}", run, midnight) for number, run in enumerate(path, start=1)]
        for name, path in paths.items()
    }
    timetable = Timetable(
        network=shape,
        date=date,
        timezone="UTC",
        stations=_restrict(stations, list(paths.values()), rng) if restricted else stations,
        tracks=[
            Track(id=section.track(number + 1), between=section.ends)
            for section in network.sections.values()
            for number in range(section.tracks)
        ],
        slots=[slot for route in slots.values() for slot in route],
        trains=[_train(name, route) for name, route in slots.items()],
        criteria=("window_moves", "off_plan", "delay", "changes"),
        headway_minutes=HEADWAY_MINUTES,
        shortest_stop_minutes=1,
    )
    return with_closures(Scenario(timetable=timetable, requests=[]), closures, seed)


def with_closures(scenario: Scenario, count: int, seed: int) -> Scenario:
    """The day with further requests, each for one track of a double line, on different sections.

    Each asks for 3 or 4 hours within a daytime span of 4 to 8. Tracks are drawn in proportion to their
    trains. A larger count gives the same requests first.
    """
    rng, timetable = random.Random(f"closures/{seed}"), scenario.timetable
    section_of = {track.id: frozenset(track.between) for track in timetable.tracks}
    tracks_in = Counter(section_of.values())
    traffic = Counter(slot.track for slot in timetable.slots if tracks_in[section_of[slot.track]] == 2)
    requests = list(scenario.requests)
    for _ in range(count):
        taken = {section_of.get(track) for request in requests for track in request.tracks}
        free = [track for track in traffic if section_of[track] not in taken]
        if not free:
            raise ValueError(f"{timetable.network} has too few double-track sections for {count} closures")
        tracks = rng.choices(free, [traffic[track] for track in free])
        hours, span = rng.randint(3, 4), rng.randint(4, 8)
        earliest = _midnight(timetable.date) + dt.timedelta(hours=rng.randint(6, 21 - span))
        requests.append(_request(f"r{len(requests) + 1}", timetable, tracks, hours, earliest, span))
    return replace(scenario, requests=requests)


def blockade_days(seed: int, shape: str = "metropolitan", *, restricted: bool = False) -> list[Scenario]:
    """Three consecutive days, of which the first asks for both tracks of a section for 55 hours.

    The section is the busiest double line whose trains can all be turned short on both sides.
    """
    first, *later = (
        make_passenger_day(shape, seed, restricted=restricted, date=DATE + dt.timedelta(days=offset))
        for offset in range(3)
    )
    timetable = first.timetable
    turnbacks = {station.id for station in timetable.stations if station.turnback}
    slots = {slot.id: slot for slot in timetable.slots}
    traffic: Counter[frozenset[str]] = Counter()
    unfit = set()
    for train in timetable.trains:
        route = [slots[name] for name in train.planned or ()]
        turns = [index for index, slot in enumerate(route) if index and slot.from_ in turnbacks]
        for index, slot in enumerate(route):
            section = frozenset((slot.from_, slot.to))
            traffic[section] += 1
            if not turns or not turns[0] <= index < turns[-1]:
                unfit.add(section)
    tracks_in = defaultdict(list)
    for track in timetable.tracks:
        tracks_in[frozenset(track.between)].append(track.id)
    fit = [section for section in traffic if section not in unfit and len(tracks_in[section]) == 2]
    tracks = tracks_in[max(fit, key=traffic.__getitem__)]
    start = _midnight(DATE) + dt.timedelta(hours=14)
    blockade = _request("blockade", timetable, tracks, BLOCKADE_HOURS, start, BLOCKADE_HOURS)
    return [replace(first, requests=[blockade]), *later]


class _Diary:
    """The runs booked on each track. A new train waits at a station until the track ahead is free."""

    def __init__(self, network: Network, turnbacks: set[str], resolution: int) -> None:
        self._network, self._turnbacks, self._resolution = network, turnbacks, resolution
        self._runs: dict[str, list[_Run]] = defaultdict(list)

    def book(self, service: Service, rng: random.Random) -> Iterator[tuple[str, list[_Run]]]:
        """Book a service's trains. Each direction takes the minute past the hour that waits least."""
        first, last = (round(3600 * hour) for hour in service.hours)
        period = 60 * service.period
        for letter, stations in (("d", service.stations), ("u", service.stations[::-1])):
            probe = first + (last - first) // period // 2 * period
            offsets = rng.sample(range(0, period, 60), service.period)
            offset = min(offsets, key=lambda at: self._path(service, stations, probe + at)[-1].arrival - at)
            for number, start in enumerate(range(first + offset, last, period), start=1):
                path = self._path(service, stations, start)
                for run in path:
                    insort(self._runs[run.track], run)
                yield f"{service.name}{letter}{number}", path

    def _path(self, service: Service, stations: list[str], ready: int) -> list[_Run]:
        path = []
        for here, there in pairwise(stations):
            section = self._network.sections[frozenset((here, there))]
            number = 1 if section.tracks == 1 else 1 + (here != section.ends[0])
            track = section.track(number + (2 * service.pair if section.tracks == 4 else 0))
            seconds = self._rounded(section.seconds * (0.72 if service.express else 0.95))
            path.append(self._first_free(_Run(ready, ready + seconds, track, here, there)))
            stop = 80 if there in self._turnbacks else 0 if service.express else 25
            ready = path[-1].arrival + self._rounded(stop)
        return path

    def _rounded(self, seconds: float) -> int:
        return round(seconds / self._resolution) * self._resolution

    def _first_free(self, run: _Run) -> _Run:
        booked, reach = self._runs[run.track], LONGEST_LEG_SECONDS + 60 * HEADWAY_MINUTES
        while True:
            near = booked[
                bisect_left(booked, (run.departure - reach,)) : bisect_left(booked, (run.departure + reach,))
            ]
            waits = (_lag(other, run) for other in near if _lag(run, other) > 0)
            if (wait := max(waits, default=0)) <= 0:
                return run
            run = run._replace(departure=run.departure + wait, arrival=run.arrival + wait)


def _lag(leader: _Run, follower: _Run) -> int:
    """How many seconds later the follower would have to run, to be clear behind the leader."""
    if leader.origin != follower.origin:
        return leader.arrival + 60 - follower.departure
    ahead = max(leader.departure - follower.departure, leader.arrival - follower.arrival)
    return ahead + BOOKED_FOLLOWING_SECONDS


def _restrict(stations: list[Station], paths: list[list[_Run]], rng: random.Random) -> list[Station]:
    """Take the crossover from some stations that are no turnbacks, and limit some to their booked peak."""
    movements: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for path in paths:
        for before, run in pairwise(path):
            # A train is still there in the second in which it leaves.
            movements[run.origin] += [(before.arrival, 1), (run.departure + 1, -1)]
    return [
        replace(
            station,
            crossover=station.turnback or rng.random() >= NO_CROSSOVER_SHARE,
            capacity=max([2, *accumulate(change for _, change in sorted(movements[station.id]))])
            if rng.random() < CAPACITY_SHARE
            else None,
        )
        for station in stations
    ]


def _midnight(date: dt.date) -> dt.datetime:
    return dt.datetime.combine(date, dt.time(), dt.UTC)


def _slot(name: str, run: _Run, midnight: dt.datetime) -> Slot:
    return Slot(
        id=name,
        track=run.track,
        from_=run.origin,
        to=run.destination,
        departure=midnight + dt.timedelta(seconds=run.departure),
        arrival=midnight + dt.timedelta(seconds=run.arrival),
    )


def _train(name: str, route: list[Slot]) -> Train:
    return Train(
        id=name,
        origin=route[0].from_,
        destination=route[-1].to,
        ready=route[0].departure,
        max_wait_minutes=MAX_DELAY_MINUTES,
        max_travel_minutes=-((route[0].departure - route[-1].arrival) // dt.timedelta(minutes=1))
        + MAX_DELAY_MINUTES,
        cancellable=True,
        planned=[slot.id for slot in route],
        max_delay_minutes=MAX_DELAY_MINUTES,
        may_turn=True,
    )


def _request(
    name: str, timetable: Timetable, tracks: list[str], hours: int, earliest: dt.datetime, span_hours: int
) -> Request:
    return Request(
        id=name,
        network=timetable.network,
        date=timetable.date,
        tracks=tracks,
        duration_minutes=60 * hours,
        earliest_start=earliest,
        latest_end=earliest + dt.timedelta(hours=span_hours),
    )
