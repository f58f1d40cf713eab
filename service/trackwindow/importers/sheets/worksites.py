"""Where a row's work lies: on the line, in stations, or both."""

import re

from trackwindow.importers.names import Names, fold
from trackwindow.importers.sheets.cells import items
from trackwindow.importers.sheets.kilometres import KilometreFinder, has_kilometres
from trackwindow.importers.sheets.places import TrackFinder, is_one_way
from trackwindow.importers.sheets.remarks import Remarks
from trackwindow.importers.sheets.table import Columns, Row
from trackwindow_contracts import InputError, Timetable, Worksite
from trackwindow_contracts.errors import quote
from trackwindow_contracts.limits import MAX_STATION_CAPACITY

STATION_COLUMNS: Columns = {
    "station": ("stations", "at station", "in station", "station name"),
    "station_tracks": (
        *("tracks taken", "tracks in station", "how many tracks", "number of tracks", "no of tracks"),
        "number of station tracks",
    ),
}
_WHOLE = ("all", "both", "whole", "whole station", "closed", "all tracks")
_HOW_MANY = 'in a column station_tracks, write how many of its tracks the work takes, or "all"'


class WorksiteFinder:
    """An index of a timetable's tracks and stations, for the rows of a works list."""

    def __init__(self, timetable: Timetable, remarks: Remarks) -> None:
        self._tracks, self._remarks = TrackFinder(timetable), remarks
        self._kilometres = KilometreFinder(timetable)
        self._stations = {station.id: station for station in timetable.stations}
        self._names = Names(
            "station", self._stations, ((one.name, one.id) for one in timetable.stations if one.name)
        )

    def place(self, row: Row) -> tuple[list[str], list[Worksite]]:
        """The tracks that the row closes, and its work in stations."""
        within = self.station_at_both_ends(row)
        stations = list(dict.fromkeys([*within, *(row.get("station", self._listed) or ())]))
        on_line = not within and not row.cells.keys().isdisjoint(("from", "to"))
        if has_kilometres(row) and (on_line or stations):
            ends = [end for section in self._tracks.sections(row) for end in section] if on_line else []
            self._kilometres.check_within(row, {*ends, *stations})
        elif has_kilometres(row) and not self._tracks.are_listed(row.cells.get("tracks", "")):
            return self._by_kilometres(row)
        if not stations:
            if "station_tracks" in row.cells and row.need("station_tracks", track_counts) != [None]:
                raise row.error(
                    "the row names no station; for the line, use the column tracks", "station_tracks"
                )
            return self._tracks.tracks(row), []
        return self._tracks.tracks(row) if on_line else self._tracks_beside(row), self._sites(row, stations)

    def _by_kilometres(self, row: Row) -> tuple[list[str], list[Worksite]]:
        found = self._kilometres.find(row)
        if isinstance(found, str):
            return self._tracks_beside(row), self._sites(row, [found])
        return self._tracks.on(found, row), []

    def station_at_both_ends(self, row: Row) -> list[str]:
        """The station that is both `from` and `to`, or nothing. With `via`, the row means a round of line."""
        here, there = (self._names.matches(row.cells.get(end, "")) for end in ("from", "to"))
        return here if len(here) == 1 and here == there and "via" not in row.cells else []

    def _listed(self, text: str) -> list[str]:
        entries = [text] if self._names.matches(text) else items(text) or [text]
        return [self._names.find(entry) for entry in entries]

    def _tracks_beside(self, row: Row) -> list[str]:
        """The line's tracks that station work closes too. A station's own tracks are only counted."""
        counted, text = "station_tracks" in row.cells, row.cells.get("tracks")
        if is_one_way(row) and not counted:
            raise row.error(f"a station has no track for one direction; {_HOW_MANY}", "direction")
        if text is None or fold(text) in _WHOLE:
            return []
        try:
            return row.need("tracks", self._tracks.listed)
        except InputError:
            if not all(re.fullmatch(r"\w{1,3}", label) for label in items(text)):
                raise
        if not counted:
            raise row.error(f"{quote(text)} may name a station's track or count them; {_HOW_MANY}", "tracks")
        return []

    def _sites(self, row: Row, stations: list[str]) -> list[Worksite]:
        counts = row.get("station_tracks", track_counts) or [None]
        if len(counts) not in (1, len(stations)):
            raise row.error(
                f"{len(counts)} numbers for {len(stations)} station{'s' * (len(stations) > 1)}; "
                "write how many tracks the work takes, not which",
                "station_tracks",
            )
        sites = [
            Worksite(station=station, tracks=counts[index % len(counts)])
            for index, station in enumerate(stations)
        ]
        for site in sites:
            self._remark_on(row, site)
        return sites

    def _remark_on(self, row: Row, site: Worksite) -> None:
        station = self._stations[site.station]
        name = quote(station.name or station.id)
        if "station_tracks" not in row.cells and "tracks" not in row.cells:
            self._remarks.add(
                row, f"the whole station is closed, with every track that ends there; {_HOW_MANY}"
            )
        elif "station_tracks" not in row.cells and fold(row.cells["tracks"]) not in _WHOLE:
            self._remarks.add(row, f"beside these tracks, the whole station is closed; {_HOW_MANY}")
        elif site.tracks and station.capacity is None:
            self._remarks.add(
                row,
                f"the timetable does not say how many tracks {name} has, so the request will be rejected; "
                "import it with a capacity in --layout or --stations",
            )
        elif site.tracks and site.tracks > (station.capacity or 0):
            self._remarks.add(
                row, f"{name} has a capacity of {station.capacity}, so the request will be rejected"
            )


def track_counts(text: str) -> list[int | None]:
    """How many tracks of each station are taken. None is the whole station."""
    counts: list[int | None] = []
    for entry in items(text) or [text]:
        found = re.fullmatch(r"(\d{1,9})(?:\.0+)?(?: tracks?)?", fold(entry))
        if fold(entry) not in _WHOLE and not (found and 1 <= int(found[1]) <= MAX_STATION_CAPACITY):
            raise InputError(f'{quote(entry)} is not a number of tracks; write 1 or more, or "all"')
        counts.append(int(found[1]) if found else None)
    return counts
