"""The reader of shapes.txt, which finds the stations that each shape comes near."""

import itertools
import math
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from trackwindow.importers.gtfs.geometry import Nearby, Point, between, cosine, heading, point_at
from trackwindow.importers.gtfs.tables import Tables, line_error

# A station's position may be this far from its own trains' shape.
SIGHT_METRES = 1000
_TABLE = "shapes.txt"
_FINEST_METRES = 50
_CELL_METRES = 1000
_LONGEST_PIECE_METRES = 2_000_000


class Sighting(NamedTuple):
    """The `point` at which a shape is nearest to a station, `away` metres from it.

    `place` counts the shape's pieces up to there. The piece there has this `heading` and is `piece` long.
    """

    place: float
    station: str
    away: float
    point: Point
    heading: Point
    piece: float


def read_shapes(tables: Tables, wanted: Collection[str]) -> Iterator[tuple[list[str], list[Point]]]:
    """Each different line among the `wanted` shapes, with the ids that it goes by."""
    rows: dict[str, array[float]] = defaultdict(lambda: array("d"))
    columns = ("shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon")
    for line, (id_, *cells) in tables.rows(_TABLE, columns, may_lack=True):
        if id_ in wanted:
            try:
                sequence, north, east = (float(cell.replace(",", ".")) for cell in cells)
            except ValueError:
                sequence = north = east = math.nan
            if not (abs(north) <= 90 and abs(east) <= 180 and sequence >= 0):
                raise line_error(_TABLE, line, "needs a sequence number, a latitude and a longitude")
            if north or east:
                rows[id_].extend((sequence, north, east))
    alike = defaultdict(list)
    for id_ in sorted(rows):
        alike[rows.pop(id_).tobytes()].append(id_)
    for packed, ids in alike.items():
        yield ids, _line(array("d", packed))


def _line(values: "array[float]") -> list[Point]:
    """The points in order, without those that add no detail of use."""
    ordered = sorted(zip(values[0::3], values[1::3], values[2::3], strict=True), key=lambda row: row[0])
    points: list[Point] = []
    for number, (_, north, east) in enumerate(ordered, 1):
        point = point_at(math.radians(north), math.radians(east))
        if not points or math.dist(points[-1], point) >= (_FINEST_METRES if number < len(ordered) else 1):
            points.append(point)
    return points


class Lookout:
    """Finds the stations in sight of a line."""

    def __init__(self, stations: Mapping[str, Point]) -> None:
        self._stations, self._nearby = stations, Nearby(stations)
        self._cells: dict[Point, list[str]] = {}

    def sightings(self, line: list[Point]) -> list[Sighting]:
        """In the line's order, each place at which it is nearer to a station than just before and after."""
        found = []
        # For each station: the last piece that saw it, that sighting, and whether the line was drawing near.
        last: dict[str, tuple[int, Sighting, bool]] = {}
        for number, (start, end) in enumerate(itertools.pairwise(line)):
            for sighting in self._from_piece(number, start, end):
                piece, before, nearing = last.get(sighting.station, (number, sighting, False))
                follows = piece == number - 1
                if nearing and (not follows or sighting.away > before.away):
                    found.append(before)
                last[sighting.station] = number, sighting, not follows or sighting.away <= before.away
        return sorted([*found, *(sighting for _, sighting, nearing in last.values() if nearing)])

    def _from_piece(self, number: int, start: Point, end: Point) -> Iterator[Sighting]:
        length = math.dist(start, end)
        if length <= _CELL_METRES:
            near = self._near(start)
        else:
            reach = length / 2 + SIGHT_METRES
            near = (
                self._nearby.within(between(start, end, 0.5), reach) if length < _LONGEST_PIECE_METRES else []
            )
        if not near:
            return
        direction = heading(start, end)
        for station in near:
            x, y, z = position = self._stations[station]
            along = cosine(direction, (x - start[0], y - start[1], z - start[2]))
            share = min(1.0, max(0.0, along / length))
            point = between(start, end, share)
            if (away := math.dist(point, position)) <= SIGHT_METRES:
                yield Sighting(number + share, station, away, point, direction, length)

    def _near(self, point: Point) -> list[str]:
        """All that a short piece from `point` can see. Shapes share most of their ground, so this is kept."""
        cell = point[0] // _CELL_METRES, point[1] // _CELL_METRES, point[2] // _CELL_METRES
        if cell not in self._cells:
            x, y, z = ((part + 0.5) * _CELL_METRES for part in cell)
            self._cells[cell] = self._nearby.within((x, y, z), SIGHT_METRES + 2 * _CELL_METRES)
        return self._cells[cell]
