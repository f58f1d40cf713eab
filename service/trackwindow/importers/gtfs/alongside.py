"""The sections that run so close together that they may share their tracks for part of the way."""

import itertools
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from trackwindow.importers.gtfs.geometry import Nearby, Point, between, cosine, foot, heading
from trackwindow.importers.gtfs.links import Link

_SAMPLES = 10
_PARALLEL = math.cos(math.radians(25))
# How far apart two lines may be and still be one: if shapes draw both, and at least if they do not.
_DRAWN_METRES = 60
_UNDRAWN_METRES = 600
# A real line strays from the straight one, the more the farther it is from both ends.
_STRAY_SLOPE = math.tan(math.radians(15))
_MOST_STRAY_SHARE = 0.1
_DRAWN_STRAY_SHARE = 0.05
_MOST_STRAY_METRES = 5000
# So many samples must lie close. Fewer are no more than the shared throat of a station.
_CLOSE_SAMPLES = {True: 3, False: 5}
_MOST_CORNERS = 100


class _Course:
    """A section's line on the ground: as a shape has `drawn` it, or else straight."""

    def __init__(self, ends: tuple[Point, Point], drawn: list[Point] | None) -> None:
        self.drawn = drawn is not None
        line = drawn or list(ends)
        self.pieces = list(itertools.pairwise([*line[: -1 : 1 + len(line) // _MOST_CORNERS], line[-1]]))
        self._marks = [0.0, *itertools.accumulate(itertools.starmap(math.dist, self.pieces))]
        self.length, self.middle = self._marks[-1], between(*ends, 0.5)
        self.radius = max(math.dist(self.middle, point) for point in line)

    def samples(self) -> Iterator[tuple[Point, Point]]:
        """Evenly spaced points, each with the heading there."""
        for number in range(_SAMPLES if self.length else 0):
            mark = (number + 0.5) / _SAMPLES * self.length
            index = bisect_right(self._marks, mark) - 1
            share = (mark - self._marks[index]) / (self._marks[index + 1] - self._marks[index])
            yield between(*self.pieces[index], share), heading(*self.pieces[index])

    def passes(self, point: Point, direction: Point, slack: float) -> bool:
        """Whether it may run through `point` in that direction, give or take `slack` metres."""
        for index, (start, end) in enumerate(self.pieces):
            length = self._marks[index + 1] - self._marks[index]
            along, across = foot(point, start, end)
            most = _DRAWN_STRAY_SHARE * length if self.drawn else self.most_stray
            stray = min(_STRAY_SLOPE * min(along, length - along), most)
            near = 0 <= along <= length and across <= max(slack, stray)
            if near and abs(cosine(direction, heading(start, end))) >= _PARALLEL:
                return True
        return False

    @property
    def most_stray(self) -> float:
        return min(_MOST_STRAY_METRES, _MOST_STRAY_SHARE * self.length)


def alongside(
    sections: Collection[Link], points: Mapping[str, Point], drawn: Mapping[Link, list[Point]]
) -> dict[Link, list[Link]]:
    """For each section, the shorter ones that run alongside it."""
    courses = {link: _Course((points[link[0]], points[link[1]]), drawn.get(link)) for link in sections}
    at_station = defaultdict(list)
    for link in sections:
        for station in link:
            at_station[station].append(link)
    nearby, found = Nearby(points), {}
    for link, course in sorted(courses.items()):
        stations = nearby.within(course.middle, course.radius + max(_UNDRAWN_METRES, course.most_stray))
        if close := [
            other
            for other in sorted({other for station in stations for other in at_station[station]})
            if (courses[other].length, other) < (course.length, link)
            and _runs_along(courses[other], course, joined=bool({*link} & {*other}))
        ]:
            found[link] = close
    return found


def _runs_along(shorter: _Course, longer: _Course, joined: bool) -> bool:
    both_drawn = shorter.drawn and longer.drawn
    slack = _DRAWN_METRES if both_drawn else _UNDRAWN_METRES
    if joined and not both_drawn:
        # Branches from one station begin close together, so only the angle between them tells.
        slack = min(slack, round(_STRAY_SLOPE * shorter.length / 2))
    close = sum(longer.passes(point, direction, slack) for point, direction in shorter.samples())
    return close >= _CLOSE_SAMPLES[both_drawn]
