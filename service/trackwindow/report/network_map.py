"""The data of the page's map: the stations' places, and each section's tracks, doubts and works."""

import math
import statistics
from collections import defaultdict

from trackwindow.naming import Naming
from trackwindow.report.time_axis import Data
from trackwindow_contracts import Plan, Timetable

_KILOMETRES_A_DEGREE = 111.195
_MOST_RIVALS_NAMED = 4

_Section = frozenset[str]


def map_data(timetable: Timetable, plan: Plan) -> Data | None:
    """None if no section has a position at both ends."""
    naming, places = Naming(timetable), _places(timetable)
    numbers = {station: number for number, station in enumerate(places)}
    section_of = {track.id: frozenset(track.between) for track in timetable.tracks}
    tracks: dict[_Section, list[str]] = defaultdict(list)
    for track, section in section_of.items():
        tracks[section].append(track)
    assumed = {section_of[track.id] for track in timetable.tracks if track.assumed}
    rivals: dict[_Section, dict[str, None]] = defaultdict(dict)
    for way in timetable.uncertain_ways:
        may_use = (" - ".join(sorted(map(naming.station, section_of[track]))) for track in way.may_use)
        names = dict.fromkeys(may_use)
        for track in way.tracks:
            rivals[section_of[track]] |= names
    works: dict[_Section, dict[str, None]] = defaultdict(dict)
    for name, closed in (
        *((window.request, window.tracks) for window in (*plan.windows, *plan.other_windows)),
        *((closure.id, closure.tracks) for closure in plan.closures),
    ):
        for track in section_of.keys() & closed:
            works[section_of[track]][name] = None
    sections = [
        {
            "ends": sorted(numbers[station] for station in section),
            "tracks": ids,
            "assumed": section in assumed,
            "rivals": list(rivals[section])[:_MOST_RIVALS_NAMED],
            "works": list(works[section]),
        }
        for section, ids in tracks.items()
        if section <= places.keys()
    ]
    stations = [{"name": naming.station(id_), "x": x, "y": y} for id_, (x, y) in places.items()]
    unplaced = len(timetable.stations) - len(places)
    return {"stations": stations, "sections": sections, "unplaced": unplaced} if sections else None


def _places(timetable: Timetable) -> dict[str, tuple[float, float]]:
    """Kilometres east and south. A station without a position, such as a loop, lies among its neighbours."""
    degrees = {s.id: (s.lat, s.lon) for s in timetable.stations if s.lat is not None and s.lon is not None}
    if not degrees:
        return {}
    north = statistics.fmean(lat for lat, _ in degrees.values())
    _, east = next(iter(degrees.values()))
    width = _KILOMETRES_A_DEGREE * math.cos(math.radians(north))
    places = {
        station: (
            round(((lon - east + 180) % 360 - 180) * width, 3),
            round((north - lat) * _KILOMETRES_A_DEGREE, 3),
        )
        for station, (lat, lon) in degrees.items()
    }
    around = defaultdict(set)
    for track in timetable.tracks:
        for here, there in (track.between, track.between[::-1]):
            if here not in degrees and there in degrees:
                around[here].add(places[there])
    for station, others in around.items():
        if len(others) > 1:
            places[station] = statistics.fmean(x for x, _ in others), statistics.fmean(y for _, y in others)
    return places
