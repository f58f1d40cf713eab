"""Places as points in space, in metres from the earth's centre, so that no latitude needs special care."""

import itertools
import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

Point = tuple[float, float, float]

EARTH_RADIUS_METRES = 6_371_000
# Seen from a terminus, all its lines lie within this angle.
_ONE_SIDE = math.cos(math.radians(110))


class Foot(NamedTuple):
    """A point's place beside a straight line: how far `along` it from its start, and how far `across`."""

    along: float
    across: float


def point_at(north: float, east: float) -> Point:
    """The point at a latitude and a longitude, in radians."""
    radius = EARTH_RADIUS_METRES * math.cos(north)
    return radius * math.cos(east), radius * math.sin(east), EARTH_RADIUS_METRES * math.sin(north)


def heading(start: Point, end: Point) -> Point:
    """The direction from one point to another, with a length of 1."""
    length = math.dist(start, end) or 1.0
    return (end[0] - start[0]) / length, (end[1] - start[1]) / length, (end[2] - start[2]) / length


def cosine(one: Point, other: Point) -> float:
    """Of the angle between two headings."""
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


def between(start: Point, end: Point, share: float) -> Point:
    """The point at that share of the way."""
    (x, y, z), (far_x, far_y, far_z) = start, end
    return x + share * (far_x - x), y + share * (far_y - y), z + share * (far_z - z)


def foot(point: Point, start: Point, end: Point) -> Foot:
    """Where `point` lies beside the line from `start` to `end`, on the ground."""
    length, near, far = math.dist(start, end) or 1.0, math.dist(start, point), math.dist(end, point)
    along = (near**2 - far**2 + length**2) / (2 * length)
    # A long chord runs below the ground.
    depth = along * (length - along) / (2 * EARTH_RADIUS_METRES)
    return Foot(along, math.sqrt(max(0.0, near**2 - along**2 - depth**2)))


class Nearby:
    """An index of stations by position."""

    def __init__(self, points: Mapping[str, Point]) -> None:
        self._points = points
        spreads = [max(axis) - min(axis) for axis in zip(*points.values(), strict=True)] or [0.0]
        self._axis = spreads.index(max(spreads))
        self._stations = sorted(points, key=lambda station: (points[station][self._axis], station))
        self._keys = [points[station][self._axis] for station in self._stations]

    def within(self, centre: Point, metres: float) -> list[str]:
        """The stations at most that far from `centre`."""
        first = bisect_left(self._keys, centre[self._axis] - metres)
        last = bisect_right(self._keys, centre[self._axis] + metres)
        return [s for s in self._stations[first:last] if math.dist(self._points[s], centre) <= metres]


def next_stops(patterns: Collection[Sequence[str]]) -> dict[str, set[str]]:
    """For each station, the stops that come directly before or after it in some trip."""
    stops = defaultdict(set)
    for pattern in patterns:
        for here, there in itertools.pairwise(pattern):
            stops[here].add(there)
            stops[there].add(here)
    return stops


def dead_ends(patterns: Collection[Sequence[str]], points: Mapping[str, Point]) -> set[str]:
    """The stations at which every train begins, ends or turns back, and whose lines all leave to one side."""
    passed = {
        station
        for pattern in patterns
        for before, station, after in zip(pattern, pattern[1:], pattern[2:], strict=False)
        if before != after
    }
    ends = set()
    for station, stops in next_stops(patterns).items():
        if station not in passed and station in points:
            headings = [heading(points[station], points[stop]) for stop in stops if stop in points]
            if all(cosine(*pair) > _ONE_SIDE for pair in itertools.combinations(headings, 2)):
                ends.add(station)
    return ends
