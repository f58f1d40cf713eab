"""The ways that the trips' shapes show."""

import itertools
import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from trackwindow.importers.gtfs.geometry import Point, cosine, dead_ends, heading, next_stops
from trackwindow.importers.gtfs.links import Link, Way, link_of
from trackwindow.importers.gtfs.shapes import Lookout, Sighting, read_shapes
from trackwindow.importers.gtfs.tables import Tables

_ON_THE_LINE_METRES = 100
_THROUGH_A_TERMINUS_METRES = 30
_ROUGHLY_ON_THE_LINE_METRES = 400
_ROUGH_PIECE_METRES = 500
_SAME_HEADING = math.cos(math.radians(50))
# Corners this near a stop say nothing of the way between two stops.
_AT_A_STOP_METRES = 200


@dataclass
class Traces:
    """`ways` are by shape and two consecutive stops. `courses` are the lines between neighbouring stations.

    `misfits` are the shapes that miss one of their trips' stops.
    """

    ways: dict[tuple[str, str, str], Way] = field(default_factory=dict)
    courses: dict[Link, list[Point]] = field(default_factory=dict)
    misfits: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Stretch:
    """A shape's `line` between two stops, with the sightings at its ends and all those between."""

    line: list[Point]
    sightings: list[Sighting]

    def course(self, first: Sighting, last: Sighting) -> list[Point]:
        """The line between two sightings. It is empty if the shape only joins the two with a ruler."""
        corners = self.line[math.floor(first.place) + 1 : math.ceil(last.place)]
        apart = (min(math.dist(corner, first.point), math.dist(corner, last.point)) for corner in corners)
        return [first.point, *corners, last.point] if any(d > _AT_A_STOP_METRES for d in apart) else []


def trace(tables: Tables, trips: Collection[tuple[str, Way]], points: Mapping[str, Point]) -> Traces:
    """Follow the shape of each of the `trips`, which are given as a shape's id and a pattern of stops."""
    patterns = defaultdict(list)
    for shape, pattern in sorted(trips):
        if shape and all(station in points for station in pattern):
            patterns[shape].append(pattern)
    traces, lookout = Traces(), Lookout(points)
    stretches: dict[tuple[str, str, str], _Stretch] = {}
    for shapes, line in read_shapes(tables, patterns) if patterns else ():
        seen = lookout.sightings(line)
        for shape in shapes:
            for pattern in patterns[shape]:
                # Some feeds use one shape for both directions.
                fits = [(*fit, stops) for stops in (pattern, pattern[::-1]) if (fit := _fit(stops, seen))]
                if not fits:
                    traces.misfits.append(shape)
                    continue
                _, places, stops = min(fits, key=lambda fit: fit[0])
                for first, last in itertools.pairwise(places):
                    stretch = _Stretch(line, seen[first : last + 1])
                    ends = seen[first].station, seen[last].station
                    if stretch.course(seen[first], seen[last]):
                        stretches[(shape, *ends) if stops is pattern else (shape, ends[1], ends[0])] = stretch
    judge = _Judge(stretches.values(), {pattern for _, pattern in trips}, points)
    for key, stretch in stretches.items():
        passed = judge.passed(stretch)
        way = tuple(sighting.station for sighting in passed)
        traces.ways[key] = way if way[0] == key[1] else way[::-1]
        for here, there in itertools.pairwise(passed):
            link = link_of(here.station, there.station)
            if link not in traces.courses and (course := stretch.course(here, there)):
                traces.courses[link] = course
    traces.misfits = list(dict.fromkeys(traces.misfits))
    return traces


def _fit(stops: Way, seen: list[Sighting]) -> tuple[float, list[int]] | None:
    """The sightings of these stops, in order, that are nearest in sum. A ring sees a station twice."""
    by_station = defaultdict(list)
    for index, sighting in enumerate(seen):
        by_station[sighting.station].append(index)
    best: list[tuple[float, list[int]]] = [(0.0, [])]
    for stop in stops:
        best = [
            (earlier[0] + seen[index].away, [*earlier[1], index])
            for index in by_station[stop]
            if (earlier := min((fit for fit in best if not fit[1] or fit[1][-1] < index), default=None))
        ]
    return min(best, default=None)


class _Judge:
    """Tells a station on a shape's line from one on a line that crosses it, runs beside it or ends there."""

    def __init__(
        self, stretches: Collection[_Stretch], patterns: Collection[Way], points: Mapping[str, Point]
    ) -> None:
        self._points, self._next_stops = points, next_stops(patterns)
        self._dead_ends = dead_ends(patterns, points)
        # Where each station's own trains stop, and their heading there.
        self._platforms: dict[str, set[tuple[Point, Point]]] = defaultdict(set)
        for stretch in stretches:
            for end in (stretch.sightings[0], stretch.sightings[-1]):
                self._platforms[end.station].add((end.point, end.heading))

    def passed(self, stretch: _Stretch) -> list[Sighting]:
        """The stretch's ends, and the stations that its trains run through."""
        first, last = stretch.sightings[0], stretch.sightings[-1]
        places = [sighting.place for sighting in stretch.sightings]
        inner = stretch.sightings[bisect_right(places, first.place) : bisect_left(places, last.place)]
        near = {one.station for one in stretch.sightings if one.away <= _ROUGHLY_ON_THE_LINE_METRES}
        nearest = {
            one.station: one
            for one in sorted(inner, key=lambda one: -one.away)
            if one.station not in (first.station, last.station) and self._is_on_the_line(one, near)
        }
        return [first, *sorted(nearest.values()), last]

    def _is_on_the_line(self, seen: Sighting, near: set[str]) -> bool:
        station = seen.station
        platforms, stops = self._platforms[station], self._next_stops[station] & self._points.keys()
        headings = [heading(self._points[station], self._points[stop]) for stop in stops]
        headings = [direction for _, direction in platforms] or headings
        if all(abs(cosine(seen.heading, direction)) < _SAME_HEADING for direction in headings):
            # At a corner of a shape, or in a bend between distant stops, headings mislead.
            return seen.away <= _ON_THE_LINE_METRES and station not in self._dead_ends and bool(stops & near)
        away = min([seen.away, *(math.dist(seen.point, point) for point, _ in platforms)])
        if station in self._dead_ends:
            return away <= _THROUGH_A_TERMINUS_METRES
        rough = not platforms or seen.piece > _ROUGH_PIECE_METRES
        return away <= _ON_THE_LINE_METRES or (rough and station in near and bool(stops & near))
