"""The layout file, which gives what a feed lacks. A row describes either a stretch of line or a station."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from trackwindow.importers.gtfs.feed import Feed
from trackwindow.importers.gtfs.kilometres import KILOMETRE_COLUMNS, read_kilometres
from trackwindow.importers.gtfs.links import Link, Way, link_of, links_of
from trackwindow.importers.gtfs.meetings import Meetings, meetings_of
from trackwindow.importers.gtfs.ways import Ways
from trackwindow.importers.names import fold
from trackwindow.importers.sheets.cells import choice, items, minutes_in
from trackwindow.importers.sheets.facilities import FACILITY_COLUMNS, Facilities, read_facilities
from trackwindow.importers.sheets.lines import LineFinder
from trackwindow.importers.sheets.table import Columns, Row, read_table
from trackwindow.importers.text import read_file
from trackwindow_contracts import Kilometre

USUAL_TRACKS = 2
LONGEST_HEADWAY_MINUTES = 120

_TRACK_COLUMNS: Columns = {"from": ("from station",), "to": ("to station",), "via": ("way",), "tracks": ()}
_LINE_COLUMNS: Columns = {**_TRACK_COLUMNS, "headway": (), "on_track": ("on tracks",)}
_COLUMNS: Columns = {
    **_LINE_COLUMNS,
    "station": (),
    **FACILITY_COLUMNS,
    **KILOMETRE_COLUMNS,
    "assumed": (),
    "why": (),
}
_REMARKS = ("assumed", "why")
_ASSUMABLE = ("via", "tracks", "turnback")
_TIMETABLED_COLUMNS = [name for name in _COLUMNS if name not in (*_TRACK_COLUMNS, *_REMARKS)]
# The mark that keeps a spreadsheet from reading a cell as a formula.
_AS_TEXT = re.compile("^'(?=[\\s\"']*[-=+@\uff1d\uff0b\uff0d\uff20])")
_NUMBERS = {"1": 1, "2": 2, "3": 3, "4": 4}
_TRACKS = {**_NUMBERS, "single": 1, "double": 2}


@dataclass(frozen=True)
class Layout:
    """The ways of a feed's links, and what the file says of tracks and stations.

    `headways` are in seconds, by section and track number; None stands for the section's other tracks.
    `rows` are those of the file that settle something.
    """

    ways: Ways
    meetings: Meetings
    rows: list[Row] = field(default_factory=list)
    tracks: dict[Link, int] = field(default_factory=dict)
    headways: dict[tuple[Link, int | None], int] = field(default_factory=dict)
    stations: dict[str, Facilities] = field(default_factory=dict)
    kilometres: dict[str, list[Kilometre]] = field(default_factory=dict)

    def track_count(self, section: Link) -> int:
        """The number of a section's tracks, as given or as assumed."""
        return self.tracks.get(section, 1 if section in self.meetings.single else USUAL_TRACKS)

    def is_confirmed(self, section: Link) -> bool:
        """Whether the file or a meeting of trains vouches for the section's tracks."""
        return section in self.tracks or section in self.meetings.double

    def headway(self, section: Link, track: int, usual: int) -> int:
        """The headway on a section's track with this number."""
        return self.headways.get((section, track), self.headways.get((section, None), usual))


def read_layout(feed: Feed, path: Path | None, encoding: str | None, timetabled: bool) -> Layout:
    """Infer the ways, and let the file at `path`, if there is one, override them.

    Headways and stations are read only for `timetabled` trains.
    """
    if path is None:
        ways = Ways(feed, ())
        return Layout(ways, _meetings(feed, ways, timetabled))
    names = {id_: stop.name or id_ for id_, stop in feed.stations.items()}
    inessential = ["why", "line", *(() if timetabled else _TIMETABLED_COLUMNS)]
    rows = read_table(read_file(path), str(path), _COLUMNS, (), encoding, names.values(), inessential)
    rows = [row for row in map(_without_assumption, rows) if row]
    if not timetabled:
        rows = _tracks_and_ways_only(rows, feed.notes)
    for row in rows:
        _check_kind(row)
    line_rows = [row for row in rows if "station" not in row.cells]
    given = _given_ways([row for row in line_rows if "via" in row.cells], LineFinder(names), feed)
    ways = Ways(feed, (way for way, _ in given))
    for way, row in given:
        stations = iter(ways.way(way[0], way[-1]))
        if not all(station in stations for station in way):
            raise row.error("this way doubles back, or contradicts another row", "via")
    lines = LineFinder(names, ways.sections())
    tracks = _tracks(line_rows, lines)
    station_rows = [row for row in rows if "station" in row.cells]
    facility_rows = [
        row for row in station_rows if "km" not in row.cells or row.cells.keys() & FACILITY_COLUMNS
    ]
    layout = Layout(
        ways,
        _meetings(feed, ways, timetabled),
        rows,
        tracks,
        stations=read_facilities(facility_rows, names),
        kilometres=read_kilometres(station_rows, names),
    )
    return replace(layout, headways=_headways(line_rows, lines, layout))


def _meetings(feed: Feed, ways: Ways, timetabled: bool) -> Meetings:
    """A catalogue assumes no single line, since its track ids are relied on."""
    meetings = meetings_of(feed, ways)
    return meetings if timetabled else Meetings(meetings.double, {})


def _without_assumption(row: Row) -> Row | None:
    """The row without the cell that still holds what an import assumed, or None if it says nothing else.

    So a written layout file settles only what someone has changed or confirmed.
    """
    cells = {name: _AS_TEXT.sub("", cell) for name, cell in row.cells.items()}
    if (assumed := cells.pop("assumed", None)) is not None:
        cells = {n: cell for n, cell in cells.items() if n not in _ASSUMABLE or fold(cell) != fold(assumed)}
        if cells.keys() <= {"from", "to", "station", "line", "why"}:
            return None
        cells.pop("why", None)
    return replace(row, cells=cells)


def _tracks_and_ways_only(rows: list[Row], notes: list[str]) -> list[Row]:
    """The rows without the cells that a catalogue has no use for."""
    if unread := [name for name in _TIMETABLED_COLUMNS if any(name in row.cells for row in rows)]:
        notes.append(f"Only `trackwindow import` reads these columns of the layout: {', '.join(unread)}.")
    kept = []
    for row in rows:
        if row.cells.keys() & {"via", "tracks"} or not row.cells.keys() & unread:
            cells = {name: cell for name, cell in row.cells.items() if name in _TRACK_COLUMNS}
            kept.append(Row(row.source, row.number, cells, row.columns))
    return kept


def _check_kind(row: Row) -> None:
    """Refuse a row that mixes a line with a station, or says nothing of its line."""
    of_line = [name for name in _LINE_COLUMNS if name in row.cells]
    of_station = [name for name in (*FACILITY_COLUMNS, "km") if name in row.cells]
    if "station" in row.cells:
        if of_line:
            hint = "a station's tracks are its capacity" if of_line == ["tracks"] else "give each its own row"
            raise row.error(f"is for a line, but this row names a station; {hint}", of_line[0])
    elif of_station:
        raise row.error("is for a station; name it in the column station, in a row of its own", of_station[0])
    elif missing := [name for name in ("from", "to") if name not in row.columns]:
        raise row.error(f"no column for {' or '.join(missing)}; a row names from and to, or a station")
    elif "on_track" in row.cells and "headway" not in row.cells:
        raise row.error("picks the tracks for a headway, but the row has none", "on_track")
    elif not row.cells.keys() & {"via", "tracks", "headway"}:
        raise row.error("says nothing; fill via, tracks or headway")


def _tracks(rows: list[Row], lines: LineFinder) -> dict[Link, int]:
    tracks: dict[Link, int] = {}
    for row in rows:
        if count := row.get("tracks", lambda text: choice(text, _TRACKS)):
            for section in lines.sections(_without_direct(row)):
                if tracks.setdefault(link_of(*section), count) != count:
                    raise row.error(f"an earlier row gives another number between {lines.pair(*section)}")
    return tracks


def _headways(rows: list[Row], lines: LineFinder, layout: Layout) -> dict[tuple[Link, int | None], int]:
    given: dict[tuple[Link, int | None], tuple[int, Row]] = {}
    for row in rows:
        if "headway" not in row.cells:
            continue
        seconds = round(minutes_in(row, "headway") * 60)
        if not 0 < seconds <= LONGEST_HEADWAY_MINUTES * 60:
            limits = f"above 0 and at most {LONGEST_HEADWAY_MINUTES} minutes"
            raise row.error(f"must be {limits}, not {seconds / 60:g}; write minutes, such as 2.5", "headway")
        numbers = row.get("on_track", lambda text: [choice(item, _NUMBERS) for item in items(text) or [text]])
        for section in lines.sections(_without_direct(row)):
            link = link_of(*section)
            if numbers and max(numbers) > layout.track_count(link):
                raise row.error(f"no track {max(numbers)} between {lines.pair(*section)}", "on_track")
            for number in numbers or (None,):
                first, first_row = given.setdefault((link, number), (seconds, row))
                if first != seconds:
                    cause = f"row {first_row.number} gives another headway between {lines.pair(*section)}"
                    raise row.error(cause, "headway")
    return {track: seconds for track, (seconds, _) in given.items()}


def _given_ways(rows: list[Row], lines: LineFinder, feed: Feed) -> list[tuple[Way, Row]]:
    links = {link for pattern in {trip.pattern for trip in feed.trips} for link in links_of(pattern)}
    given: dict[Link, tuple[Way, Row]] = {}
    for row in rows:
        way = tuple(lines.stations(_without_direct(row)))
        if len(set(way)) < len(way):
            raise row.error("a station is named twice")
        link = link_of(way[0], way[-1])
        if link in links:
            if given.setdefault(link, (way, row))[0] not in (way, way[::-1]):
                raise row.error(f"row {given[link][1].number} gives another way between {lines.pair(*link)}")
        elif "tracks" not in row.cells and "headway" not in row.cells:
            raise row.error(
                f"no trip runs between {lines.pair(*link)} without a stop; name two consecutive stops"
            )
    return list(given.values())


def _without_direct(row: Row) -> Row:
    """The row with an empty via in place of `direct`, which means a way past no other station."""
    cells = {name: cell for name, cell in row.cells.items() if (name, fold(cell)) != ("via", "direct")}
    return Row(row.source, row.number, cells, row.columns)
