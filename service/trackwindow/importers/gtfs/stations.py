"""The reader of stops.txt, which maps platforms to their stations."""

import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

from trackwindow.importers.gtfs.geometry import EARTH_RADIUS_METRES, Point, point_at
from trackwindow.importers.gtfs.tables import Tables, line_error
from trackwindow.importers.names import fold
from trackwindow_contracts.errors import quote

_TABLE = "stops.txt"
_SAME_STATION_METRES = 300
_MOST_UNPLACED_SHARE = 0.25
# GTFS allows two steps up: from a boarding area to its platform, and on to the station.
_MOST_PARENTS = 2


@dataclass(frozen=True)
class Stop:
    """A row of stops.txt. `position` is latitude and longitude in radians."""

    id: str
    name: str
    position: tuple[float, float] | None
    parent: str
    line: int


def metres(one: tuple[float, float], other: tuple[float, float]) -> float:
    """The distance as the crow flies."""
    north = math.sin((other[0] - one[0]) / 2) ** 2
    east = math.cos(one[0]) * math.cos(other[0]) * math.sin((other[1] - one[1]) / 2) ** 2
    return 2 * EARTH_RADIUS_METRES * math.asin(min(1.0, math.sqrt(north + east)))


def points_of(stations: dict[str, Stop]) -> dict[str, Point]:
    """The places of those stations that have one."""
    return {id_: point_at(*stop.position) for id_, stop in stations.items() if stop.position}


def read_stops(tables: Tables) -> dict[str, Stop]:
    """Every stop by id."""
    stops: dict[str, Stop] = {}
    optional = ("stop_name", "stop_lat", "stop_lon", "parent_station")
    for line, (id_, name, latitude, longitude, parent) in tables.rows(_TABLE, ["stop_id"], optional):
        stop = Stop(id_, name, _position(latitude, longitude), parent, line)
        first = stops.setdefault(id_, stop)
        if (first.name, first.parent) != (name, parent):
            raise line_error(_TABLE, line, f"stop_id {quote(id_)} is already that of line {first.line}")
    return stops


def stations_of(stops: dict[str, Stop], used: Collection[str]) -> tuple[dict[str, Stop], list[str]]:
    """The station of each used stop, and the names under which stops without a parent were joined.

    Some feeds give each direction's platform a stop and no parent. Left apart, the two directions
    would be two railways.
    """
    station: dict[str, Stop] = {}
    parentless: dict[str, list[Stop]] = defaultdict(list)
    joined = []
    for id_ in sorted(used):
        stop = stops[id_]
        station[id_] = _topmost(stop, stops)
        if stop.parent or not stop.name or stop.position is None:
            continue
        namesakes = parentless[fold(stop.name)]
        for other in namesakes:
            if other.position and metres(stop.position, other.position) <= _SAME_STATION_METRES:
                station[id_] = other
                joined.append(other.name)
                break
        else:
            namesakes.append(stop)
    return station, list(dict.fromkeys(joined))


def place_missing(stations: dict[str, Stop], patterns: Collection[tuple[str, ...]]) -> list[str]:
    """Place stations without a position between their neighbours, if they are few. Returns their names."""
    around: dict[str, set[tuple[float, float]]] = {
        id_: set() for id_, stop in stations.items() if not stop.position
    }
    if not around or len(around) > len(stations) * _MOST_UNPLACED_SHARE:
        return []
    for pattern in patterns:
        for pair in itertools.pairwise(pattern):
            for here, there in (pair, pair[::-1]):
                if here in around and (position := stations[there].position):
                    around[here].add(position)
    for id_, positions in around.items():
        if positions:
            north, east = (statistics.fmean(values) for values in zip(*positions, strict=True))
            stations[id_] = replace(stations[id_], position=(north, east))
    return [stations[id_].name or id_ for id_, positions in around.items() if positions]


def _topmost(stop: Stop, stops: dict[str, Stop]) -> Stop:
    """The station at the top of the stop's chain of parents."""
    top = stop
    for _ in range(_MOST_PARENTS + 1):
        if top.parent in ("", top.id):
            return Stop(top.id, top.name or stop.name, top.position or stop.position, "", top.line)
        # An extract of a feed may have lost the station's own row; its platforms still belong together.
        top = stops.get(top.parent) or Stop(top.parent, "", None, "", top.line)
    raise line_error(_TABLE, stop.line, f"the parent_station of {quote(stop.id)} leads to no station")


def _position(latitude: str, longitude: str) -> tuple[float, float] | None:
    try:
        north, east = float(latitude.replace(",", ".")), float(longitude.replace(",", "."))
    except ValueError:
        return None
    if not (abs(north) <= 90 and abs(east) <= 180) or north == east == 0:
        return None
    return math.radians(north), math.radians(east)
