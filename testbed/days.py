"""Seeded freight days on a grid of double-track lines, and the variations that warm starts meet.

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
DAY = 1440
HEADWAY = 5
MIN_DWELL, MAX_DWELL = 2, 120
CROSS_LINK_SHARE = 0.58
WIDEST_LINE = 12
CROWDING_MINUTES = 3


@dataclass(frozen=True)
class Size:
    """`period` is the minutes between a line's paths, and `load` the share of them that carry a train."""

    rows: int
    columns: int
    lines: int
    shortest_line: int
    period: int
    load: float
    requests: int


SIZES = {
    "xs": Size(rows=2, columns=3, lines=2, shortest_line=2, period=120, load=0.45, requests=1),
    "s": Size(rows=3, columns=4, lines=4, shortest_line=3, period=90, load=0.45, requests=2),
    "m": Size(rows=5, columns=6, lines=10, shortest_line=4, period=50, load=0.45, requests=5),
    "busy": Size(rows=5, columns=6, lines=10, shortest_line=4, period=50, load=0.75, requests=10),
    "l": Size(rows=10, columns=10, lines=36, shortest_line=4, period=40, load=0.45, requests=20),
    "xl": Size(rows=20, columns=20, lines=150, shortest_line=4, period=40, load=0.45, requests=60),
}

Way = tuple[int, int]
Path = list[tuple[Way, int, int]]


def make_day(size: str, seed: int) -> Scenario:
    """The same size and seed always give the same day."""
    shape, draw = SIZES[size], random.Random(f"{size}/{seed}")
    grid = _Grid(shape, draw)
    lines = [grid.line() for _ in range(shape.lines)]
    served = grid.lines_on
    shuttles = [list(link) for link in grid.minutes if link not in served]
    booked = [path for line in lines for path in grid.paths_both_ways(line)]
    spare = [path for line in shuttles for path in grid.paths_both_ways(line)]
    runs = [run for path in (*booked, *spare) for run in path]
    loaded = [path for path in booked if draw.random() < shape.load]
    timetable = Timetable(
        network=f"grid-{size}",
        date=DATE,
        timezone="UTC",
        stations=[Station(id=f"S{number}") for number in range(shape.rows * shape.columns)],
        tracks=[
            Track(id=_track(way), between=(f"S{one}", f"S{other}"))
            for one, other in grid.minutes
            for way in ((one, other), (other, one))
        ],
        slots=[_slot(f"z{number}", *run) for number, run in enumerate(runs, start=1)],
        trains=[_train(f"t{number}", path, draw) for number, path in enumerate(loaded, start=1)],
        min_dwell_minutes=MIN_DWELL,
        max_dwell_minutes=MAX_DWELL,
    )
    links = draw.sample(sorted(served), min(shape.requests, len(served)))
    requests = [
        _request(f"r{number}", timetable, [_track(link), _track((link[1], link[0]))], draw)
        for number, link in enumerate(links, start=1)
    ]
    return Scenario(timetable=timetable, requests=requests)


def one_more_request(scenario: Scenario, seed: int) -> Scenario:
    """The day with a further request, on a section that is drawn in proportion to its slots."""
    draw, timetable = random.Random(seed), scenario.timetable
    slot = draw.choice(timetable.slots)
    tracks = [track.id for track in timetable.tracks if set(track.between) == {slot.from_, slot.to}]
    return replace(scenario, requests=[*scenario.requests, _request("one more", timetable, tracks, draw)])


def next_day(scenario: Scenario, seed: int) -> Scenario:
    """The day after: each slot has another id, and a tenth of the trains are ready at another time."""
    draw, timetable, day = random.Random(seed), scenario.timetable, dt.timedelta(days=1)
    slots = draw.sample(timetable.slots, len(timetable.slots))
    names = {slot.id: f"y{number}" for number, slot in enumerate(slots, start=1)}
    changed = set(draw.sample([train.id for train in timetable.trains], len(timetable.trains) // 10))
    noon = _moment(DAY // 2, timetable.date)

    def tomorrow(train: Train) -> Train:
        planned = train.planned and [names[slot] for slot in train.planned]
        if train.id not in changed:
            return replace(train, ready=train.ready + day, planned=planned)
        # Towards noon, so that the catalogue still has paths for it.
        shift = dt.timedelta(minutes=draw.randint(30, 120)) * (1 if train.ready < noon else -1)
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


class _Grid:
    """Every row is a through line; some neighbours in a column are joined, which gives the diversions."""

    def __init__(self, shape: Size, draw: random.Random) -> None:
        self._shape, self._draw = shape, draw
        width, stations = shape.columns, range(shape.rows * shape.columns)
        links = [(one, one + 1) for one in stations if (one + 1) % width]
        for first in stations[:-width:width]:
            crossings = [one for one in range(first, first + width) if draw.random() < CROSS_LINK_SHARE]
            links += [(one, one + width) for one in crossings or [first]]
        self.minutes = {link: draw.randint(12, 35) for link in links}
        self._neighbours: dict[int, list[int]] = defaultdict(list)
        for one, other in links:
            self._neighbours[one].append(other)
            self._neighbours[other].append(one)
        self.lines_on: Counter[Way] = Counter()
        self._departures: dict[Way, list[int]] = defaultdict(list)

    def line(self) -> list[int]:
        """A quick way between two stations that are neither too near nor too far, shy of other lines."""
        width = self._shape.columns
        while True:
            start, goal = self._draw.sample(sorted(self._neighbours), 2)
            if abs(start % width - goal % width) + abs(start // width - goal // width) <= WIDEST_LINE:
                stations = self._quickest(start, goal)
                if len(stations) > self._shape.shortest_line:
                    self.lines_on.update(map(_link, pairwise(stations)))
                    return stations

    def _quickest(self, start: int, goal: int) -> list[int]:
        queue, done = [(0, [start])], set()
        while True:
            minutes, stations = heapq.heappop(queue)
            here = stations[-1]
            if here == goal:
                return stations
            if here not in done:
                done.add(here)
                for there in self._neighbours[here]:
                    link = _link((here, there))
                    cost = self.minutes[link] + CROWDING_MINUTES * self.lines_on[link] ** 2
                    heapq.heappush(queue, (minutes + cost, [*stations, there]))

    def paths_both_ways(self, line: list[int]) -> list[Path]:
        period = self._shape.period
        running = sum(self.minutes[_link(way)] for way in pairwise(line))
        return [
            self._path(stations, start + self._draw.randint(0, 9))
            for stations in (line, line[::-1])
            for start in range(self._draw.randrange(period), DAY - running - 10, period)
        ]

    def _path(self, stations: list[int], ready: int) -> Path:
        path = []
        for way in pairwise(stations):
            departure = self._first_free(way, ready)
            arrival = departure + self.minutes[_link(way)]
            path.append((way, departure, arrival))
            ready = arrival + MIN_DWELL + self._draw.randint(0, 1)
        return path

    def _first_free(self, way: Way, time: int) -> int:
        """Book the first departure from `time` on that keeps the headway."""
        taken = self._departures[way]
        index = bisect_left(taken, time - HEADWAY + 1)
        while index < len(taken) and taken[index] < time + HEADWAY:
            time = taken[index] + HEADWAY
            index += 1
        taken.insert(index, time)
        return time


def _link(way: Way) -> Way:
    return min(way), max(way)


def _track(way: Way) -> str:
    return f"S{min(way)}-S{max(way)}/{1 if way[0] < way[1] else 2}"


def _moment(minutes: int, date: dt.date = DATE) -> dt.datetime:
    return dt.datetime.combine(date, dt.time(), dt.UTC) + dt.timedelta(minutes=minutes)


def _slot(name: str, way: Way, departure: int, arrival: int) -> Slot:
    return Slot(
        id=name,
        track=_track(way),
        from_=f"S{way[0]}",
        to=f"S{way[1]}",
        departure=_moment(departure),
        arrival=_moment(arrival),
    )


def _train(name: str, path: Path, draw: random.Random) -> Train:
    """A train that joins the path in its first third and leaves it in its last."""
    third = len(path) // 3
    (origin, _), departure, _ = path[draw.randint(0, third)]
    (_, destination), _, arrival = path[-1 - draw.randint(0, third)]
    wait = draw.choice([60, 120, 180])
    return Train(
        id=name,
        origin=f"S{origin}",
        destination=f"S{destination}",
        ready=_moment(max(0, departure - draw.randint(0, wait // 2))),
        max_wait_minutes=wait,
        max_travel_minutes=(arrival - departure) * 3 // 2 + 60,
    )


def _request(name: str, timetable: Timetable, section: list[str], draw: random.Random) -> Request:
    """Daytime works on one track of a section or, three times in ten, on all of them."""
    earliest = draw.choice([240, 420, 540])
    return Request(
        id=name,
        network=timetable.network,
        date=timetable.date,
        tracks=section if draw.random() < 0.3 else [draw.choice(section)],
        duration_minutes=draw.choice([90, 120, 180, 240]),
        earliest_start=_moment(earliest, timetable.date),
        latest_end=_moment(earliest + draw.choice([420, 540, 660]), timetable.date),
    )
