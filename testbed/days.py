"""A seeded generator of freight days on a grid of double-track lines, and of variations for warm starts.

Catalogue paths run along each line at a steady period, and trains are booked on a share of them.
So each day has a plan without cancellations, and what is left to decide is how the windows fit in.
"""

import datetime as dt
import heapq
import random
from bisect import bisect_left
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise

from msgspec.structs import replace

from trackwindow_contracts import Coverage, Request, Scenario, Slot, Station, Timetable, Track, Train

DATE = dt.date(2031, 3, 3)
DAY_MINUTES = 1440
HEADWAY = 5
MIN_DWELL, MAX_DWELL = 2, 120
CONNECTED_COLUMN_SHARE = 0.58
MAX_LINE_DISTANCE = 12
CONGESTION_PENALTY_MINUTES = 3


@dataclass(frozen=True)
class DaySize:
    """The generator's parameters for one size of day.

    `period` is the minutes between a line's train paths, and `load` the share of them that carry a train.
    """

    rows: int
    columns: int
    lines: int
    min_line_sections: int
    period: int
    load: float
    requests: int


SIZES = {
    "xs": DaySize(rows=2, columns=3, lines=2, min_line_sections=2, period=120, load=0.45, requests=1),
    "s": DaySize(rows=3, columns=4, lines=4, min_line_sections=3, period=90, load=0.45, requests=2),
    "m": DaySize(rows=5, columns=6, lines=10, min_line_sections=4, period=50, load=0.45, requests=5),
    "busy": DaySize(rows=5, columns=6, lines=10, min_line_sections=4, period=50, load=0.75, requests=10),
    "l": DaySize(rows=10, columns=10, lines=36, min_line_sections=4, period=40, load=0.45, requests=20),
    "xl": DaySize(rows=20, columns=20, lines=150, min_line_sections=4, period=40, load=0.45, requests=60),
}

# Two neighbouring stations, the lower number first.
Section = tuple[int, int]
# A section's stations in the order of travel.
Direction = tuple[int, int]
# Consecutive runs, each with its minutes of departure and arrival.
TrainPath = list[tuple[Direction, int, int]]


def make_day(size: str, seed: int) -> Scenario:
    """A day of one of the SIZES. The same size and seed always give the same day."""
    parameters, rng = SIZES[size], random.Random(f"{size}/{seed}")
    grid = _GridNetwork(parameters, rng)
    lines = [grid.line() for _ in range(parameters.lines)]
    served = grid.lines_per_section
    shuttles = [list(section) for section in grid.minutes if section not in served]
    booked = [path for line in lines for path in grid.paths_both_ways(line)]
    spare = [path for line in shuttles for path in grid.paths_both_ways(line)]
    runs = [run for path in (*booked, *spare) for run in path]
    loaded = [path for path in booked if rng.random() < parameters.load]
    timetable = Timetable(
        network=f"grid-{size}",
        date=DATE,
        timezone="UTC",
        stations=[Station(id=f"S{number}") for number in range(parameters.rows * parameters.columns)],
        tracks=[
            Track(id=_track(direction), between=(f"S{one}", f"S{other}"))
            for one, other in grid.minutes
            for direction in ((one, other), (other, one))
        ],
        slots=[_slot(f"z{number}", *run) for number, run in enumerate(runs, start=1)],
        trains=[_train(f"t{number}", path, rng) for number, path in enumerate(loaded, start=1)],
        min_dwell_minutes=MIN_DWELL,
        max_dwell_minutes=MAX_DWELL,
    )
    sections = rng.sample(sorted(served), min(parameters.requests, len(served)))
    requests = [
        _request(f"r{number}", timetable, [_track(section), _track((section[1], section[0]))], rng)
        for number, section in enumerate(sections, start=1)
    ]
    return Scenario(timetable=timetable, requests=requests)


def one_more_request(scenario: Scenario, seed: int) -> Scenario:
    """The day with a further request, on a section that is drawn in proportion to its slots."""
    rng, timetable = random.Random(seed), scenario.timetable
    slot = rng.choice(timetable.slots)
    tracks = [track.id for track in timetable.tracks if set(track.between) == {slot.from_, slot.to}]
    return replace(scenario, requests=[*scenario.requests, _request("one more", timetable, tracks, rng)])


def next_day(scenario: Scenario, seed: int) -> Scenario:
    """The day after: each slot has another id, and a tenth of the trains are ready at another time."""
    rng, timetable, day = random.Random(seed), scenario.timetable, dt.timedelta(days=1)
    slots = rng.sample(timetable.slots, len(timetable.slots))
    names = {slot.id: f"y{number}" for number, slot in enumerate(slots, start=1)}
    changed = set(rng.sample([train.id for train in timetable.trains], len(timetable.trains) // 10))
    noon = _moment(DAY_MINUTES // 2, timetable.date)

    def tomorrow(train: Train) -> Train:
        planned = train.planned and [names[slot] for slot in train.planned]
        if train.id not in changed:
            return replace(train, ready=train.ready + day, planned=planned)
        # Towards noon, so that the catalogue still has paths for it.
        shift = dt.timedelta(minutes=rng.randint(30, 120)) * (1 if train.ready < noon else -1)
        return replace(train, ready=train.ready + day + shift, planned=None)

    covers = timetable.covers
    moved = replace(
        timetable,
        date=timetable.date + day,
        slots=[
            replace(slot, id=names[slot.id], departure=slot.departure + day, arrival=slot.arrival + day)
            for slot in slots
        ],
        trains=list(map(tomorrow, timetable.trains)),
        closures=[replace(one, start=one.start + day, end=one.end + day) for one in timetable.closures],
        covers=Coverage(start=covers.start + day, end=covers.end + day) if covers else None,
    )
    requests = [
        replace(
            one, date=moved.date, earliest_start=one.earliest_start + day, latest_end=one.latest_end + day
        )
        for one in scenario.requests
    ]
    return Scenario(timetable=moved, requests=requests)


class _GridNetwork:
    """A grid of stations, with the running times of its sections and the departures booked on them.

    Every row is a through line. Some neighbours in a column are joined, which gives the diversions.
    """

    def __init__(self, parameters: DaySize, rng: random.Random) -> None:
        self._parameters, self._rng = parameters, rng
        width, stations = parameters.columns, range(parameters.rows * parameters.columns)
        sections = [(one, one + 1) for one in stations if (one + 1) % width]
        for first in stations[:-width:width]:
            crossings = [one for one in range(first, first + width) if rng.random() < CONNECTED_COLUMN_SHARE]
            sections += [(one, one + width) for one in crossings or [first]]
        self.minutes = {section: rng.randint(12, 35) for section in sections}
        self._neighbours: dict[int, list[int]] = defaultdict(list)
        for one, other in sections:
            self._neighbours[one].append(other)
            self._neighbours[other].append(one)
        self.lines_per_section: Counter[Section] = Counter()
        self._departures: dict[Direction, list[int]] = defaultdict(list)

    def line(self) -> list[int]:
        """The stations of a new line: a shortest path of medium length, with a penalty on shared sections."""
        width = self._parameters.columns
        while True:
            start, goal = self._rng.sample(sorted(self._neighbours), 2)
            if abs(start % width - goal % width) + abs(start // width - goal // width) <= MAX_LINE_DISTANCE:
                stations = self._shortest_path(start, goal)
                if len(stations) > self._parameters.min_line_sections:
                    self.lines_per_section.update(map(_section, pairwise(stations)))
                    return stations

    def _shortest_path(self, start: int, goal: int) -> list[int]:
        queue, done = [(0, [start])], set()
        while True:
            minutes, stations = heapq.heappop(queue)
            here = stations[-1]
            if here == goal:
                return stations
            if here not in done:
                done.add(here)
                for there in self._neighbours[here]:
                    section = _section((here, there))
                    cost = (
                        self.minutes[section]
                        + CONGESTION_PENALTY_MINUTES * self.lines_per_section[section] ** 2
                    )
                    heapq.heappush(queue, (minutes + cost, [*stations, there]))

    def paths_both_ways(self, line: list[int]) -> list[TrainPath]:
        period = self._parameters.period
        running = sum(self.minutes[_section(direction)] for direction in pairwise(line))
        return [
            self._path(stations, start + self._rng.randint(0, 9))
            for stations in (line, line[::-1])
            for start in range(self._rng.randrange(period), DAY_MINUTES - running - 10, period)
        ]

    def _path(self, stations: list[int], ready: int) -> TrainPath:
        path = []
        for direction in pairwise(stations):
            departure = self._book_departure(direction, ready)
            arrival = departure + self.minutes[_section(direction)]
            path.append((direction, departure, arrival))
            ready = arrival + MIN_DWELL + self._rng.randint(0, 1)
        return path

    def _book_departure(self, direction: Direction, time: int) -> int:
        """Book the first departure from `time` on that keeps the headway."""
        taken = self._departures[direction]
        index = bisect_left(taken, time - HEADWAY + 1)
        while index < len(taken) and taken[index] < time + HEADWAY:
            time = taken[index] + HEADWAY
            index += 1
        taken.insert(index, time)
        return time


def _section(direction: Direction) -> Section:
    return min(direction), max(direction)


def _track(direction: Direction) -> str:
    return f"S{min(direction)}-S{max(direction)}/{1 if direction[0] < direction[1] else 2}"


def _moment(minutes: int, date: dt.date = DATE) -> dt.datetime:
    return dt.datetime.combine(date, dt.time(), dt.UTC) + dt.timedelta(minutes=minutes)


def _slot(name: str, direction: Direction, departure: int, arrival: int) -> Slot:
    return Slot(
        id=name,
        track=_track(direction),
        from_=f"S{direction[0]}",
        to=f"S{direction[1]}",
        departure=_moment(departure),
        arrival=_moment(arrival),
    )


def _train(name: str, path: TrainPath, rng: random.Random) -> Train:
    """A train that joins the path in its first third and leaves it in its last."""
    third = len(path) // 3
    (origin, _), departure, _ = path[rng.randint(0, third)]
    (_, destination), _, arrival = path[-1 - rng.randint(0, third)]
    wait = rng.choice([60, 120, 180])
    return Train(
        id=name,
        origin=f"S{origin}",
        destination=f"S{destination}",
        ready=_moment(max(0, departure - rng.randint(0, wait // 2))),
        max_wait_minutes=wait,
        max_travel_minutes=(arrival - departure) * 3 // 2 + 60,
    )


def _request(name: str, timetable: Timetable, section: list[str], rng: random.Random) -> Request:
    """Daytime works on one track of a section or, three times in ten, on all of them."""
    earliest = rng.choice([240, 420, 540])
    return Request(
        id=name,
        network=timetable.network,
        date=timetable.date,
        tracks=section if rng.random() < 0.3 else [rng.choice(section)],
        duration_minutes=rng.choice([90, 120, 180, 240]),
        earliest_start=_moment(earliest, timetable.date),
        latest_end=_moment(earliest + rng.choice([420, 540, 660]), timetable.date),
    )
