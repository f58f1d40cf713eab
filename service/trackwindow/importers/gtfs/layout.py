"""The layout file, which gives what a feed lacks: numbers of tracks, and the ways of non-stop trains."""

from dataclasses import dataclass
from pathlib import Path

from trackwindow.importers.gtfs.feed import Feed
from trackwindow.importers.gtfs.ways import Link, Way, Ways, link_of, links_of
from trackwindow.importers.names import fold
from trackwindow.importers.sheets.cells import choice
from trackwindow.importers.sheets.lines import LineFinder
from trackwindow.importers.sheets.table import Columns, Row, read_table
from trackwindow.importers.text import read_file

_COLUMNS: Columns = {"from": ("from station",), "to": ("to station",), "via": ("way",), "tracks": ()}
_TRACKS = {"1": 1, "2": 2, "3": 3, "4": 4, "single": 1, "double": 2}


@dataclass(frozen=True)
class Layout:
    """The ways of a feed's links, and the number of tracks where it is not two."""

    ways: Ways
    tracks: dict[Link, int]


def read_layout(feed: Feed, path: Path | None, encoding: str | None) -> Layout:
    """Infer the ways, and let the file at `path`, if there is one, override them."""
    if path is None:
        return Layout(Ways(feed, ()), {})
    names = {id_: stop.name or id_ for id_, stop in feed.stations.items()}
    rows = read_table(read_file(path), str(path), _COLUMNS, ["from", "to"], encoding, names.values())
    for row in rows:
        if "via" not in row.cells and "tracks" not in row.cells:
            raise row.error("says nothing; fill via or tracks")
    given = _given_ways([row for row in rows if "via" in row.cells], LineFinder(names), feed)
    ways = Ways(feed, (way for way, _ in given))
    for way, row in given:
        stations = iter(ways.way(way[0], way[-1]))
        if not all(station in stations for station in way):
            raise row.error("this way doubles back, or contradicts another row", "via")
    lines = LineFinder(names, {section for link in ways.links for section in links_of(ways.way(*link))})
    tracks: dict[Link, int] = {}
    for row in rows:
        if count := row.get("tracks", lambda text: choice(text, _TRACKS)):
            for section in lines.sections(_without_direct(row)):
                if tracks.setdefault(link_of(*section), count) != count:
                    raise row.error(f"an earlier row gives another number between {lines.pair(*section)}")
    return Layout(ways, tracks)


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
        elif "tracks" not in row.cells:
            raise row.error(
                f"no trip runs between {lines.pair(*link)} without a stop; name two consecutive stops"
            )
    return list(given.values())


def _without_direct(row: Row) -> Row:
    """The row with an empty via in place of `direct`, which means a way past no other station."""
    cells = {name: cell for name, cell in row.cells.items() if (name, fold(cell)) != ("via", "direct")}
    return Row(row.source, row.number, cells, row.columns)
