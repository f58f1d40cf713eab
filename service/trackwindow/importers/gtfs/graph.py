"""The sections found so far, and the search for ways over them."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterator

from trackwindow.importers.gtfs.distances import Distances
from trackwindow.importers.gtfs.geometry import Nearby, between, foot
from trackwindow.importers.gtfs.links import Link, Way, link_of, links_of

# A link's own terminal may be this far off the line that it uses, and this far past the station there.
_TERMINAL_METRES = 1000
_TERMINAL_SHARE = 0.15
_PAST_A_STATION_METRES = 300
# The corridor around a link's straight line: its least and greatest width, and how it widens from the ends.
_CORRIDOR_METRES = (300, 2000)
_CORRIDOR_SLOPE = 0.15
# Each metre off the known sections counts as this many, so that a way keeps to them while they lead its way.
_OFF_THE_LINE = 1.6
_LEAST_GAIN = 0.1
# A link no longer than the sections beside it is a stopping train's, on a line of its own.
_LONGER_THAN_A_SECTION = 1.25
_SECTIONS_AT_A_JUNCTION = 3


class Graph:
    """Stations joined by sections. No way leads through a dead end."""

    def __init__(self, distances: Distances, dead_ends: Collection[str]) -> None:
        self._length, self._total, self._points = distances.length, distances.total, distances.points
        self._dead_ends = dead_ends
        self.nearby = Nearby(distances.points)
        self.neighbours: dict[str, list[str]] = defaultdict(list)

    def add(self, section: Link) -> None:
        self.neighbours[section[0]].append(section[1])
        self.neighbours[section[1]].append(section[0])

    def shortest(self, start: str, goal: str, limit: float, without: Link | None = None) -> Way | None:
        """The shortest way, if it is within the limit."""
        ways = self._spread([(0.0, (start,))], goal, limit, without)
        return next((way for _, way in ways if way[-1] == goal), None)

    def other_ways(self, way: Way, limit: float) -> list[Way]:
        """For each part of `way` between junctions, the shortest way that avoids it."""
        parts = [
            link_of(here, there)
            for here, there in itertools.pairwise(way)
            if here == way[0] or len(self.neighbours[here]) >= _SECTIONS_AT_A_JUNCTION
        ]
        found = (self.shortest(way[0], way[-1], limit, without=part) for part in parts)
        return sorted({other for other in found if other}, key=lambda other: (self._total(other), other))

    def beside(self, start: str, goal: str, limit: float) -> Way | None:
        """The way along a line that runs beside the link, whether or not the link's ends are on that line."""
        if not self._points:
            return None
        straight = self._length(start, goal)
        corridor = self._corridor(start, goal)
        exits = corridor | self._around(goal, start)
        firsts: list[tuple[float, Way]] = [
            (_OFF_THE_LINE * self._hop(start, entry) + self._length(entry, second), (entry, second))
            for entry in sorted(corridor | self._around(start, goal))
            for second in self.neighbours[entry]
            if second != start and entry != goal
        ]
        lines = [
            (cost + _OFF_THE_LINE * self._hop(line[-1], goal), line)
            for cost, line in self._spread(firsts, goal, _OFF_THE_LINE * straight)
            if line[-1] in exits
        ]
        if not lines:
            return None
        cost, line = min(lines)
        passed = [
            station for station in line if station not in (start, goal) and station not in self._dead_ends
        ]
        way = (start, *passed, goal)
        longest = max(itertools.starmap(self._length, itertools.pairwise(line)))
        follows = _OFF_THE_LINE * straight - cost >= _LEAST_GAIN * self._total(line)
        if passed and follows and straight >= _LONGER_THAN_A_SECTION * longest and self._total(way) <= limit:
            shorter = all(self._length(*part) < straight for part in links_of(way))
            return way if shorter else None
        return None

    def _spread(
        self, waiting: list[tuple[float, Way]], goal: str, limit: float, without: Link | None = None
    ) -> Iterator[tuple[float, Way]]:
        """The cheapest way to each station from which `goal` may still be within the limit."""
        heapq.heapify(waiting)
        seen = set()
        while waiting:
            length, way = heapq.heappop(waiting)
            if (here := way[-1]) in seen:
                continue
            seen.add(here)
            yield length, way
            if here == goal or (len(way) > 1 and here in self._dead_ends):
                continue
            for there in self.neighbours[here]:
                if there not in seen and there not in way and link_of(here, there) != without:
                    longer = length + self._length(here, there)
                    if longer + (self._hop(there, goal) if self._points else 0) <= limit:
                        heapq.heappush(waiting, (longer, (*way, there)))

    def _hop(self, here: str, there: str) -> float:
        return math.dist(self._points[here], self._points[there])

    def _corridor(self, start: str, goal: str) -> set[str]:
        """The stations close to the straight line between the two."""
        ends, straight = (self._points[start], self._points[goal]), self._hop(start, goal)
        narrowest, widest = _CORRIDOR_METRES
        found = set()
        for station in self.nearby.within(between(*ends, 0.5), straight / 2):
            along, across = foot(self._points[station], *ends)
            if across <= min(widest, max(narrowest, _CORRIDOR_SLOPE * min(along, straight - along))):
                found.add(station)
        return found

    def _around(self, end: str, other: str) -> set[str]:
        """The stations at which a train from `end` can join a line that passes close by."""
        point, straight = self._points[end], self._hop(end, other)
        reach = min(_TERMINAL_METRES, _TERMINAL_SHARE * straight)
        found = {end}
        for station in self.nearby.within(point, straight):
            here = self._points[station]
            for neighbour in self.neighbours[station]:
                along, across = foot(point, here, self._points[neighbour])
                length = self._hop(station, neighbour)
                if across <= reach and -reach <= along <= length:
                    ahead = self._hop(station, other) < self._hop(neighbour, other)
                    if ahead or along <= _PAST_A_STATION_METRES:
                        found.add(station)
        return found
