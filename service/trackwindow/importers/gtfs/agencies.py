"""The reader of agency.txt, which gives the operators' names and the time zone."""

import datetime as dt
from collections import Counter
from typing import NamedTuple
from zoneinfo import ZoneInfo

from trackwindow.importers.gtfs.calendar import Calendar
from trackwindow.importers.gtfs.tables import Tables, line_error
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote
from trackwindow_contracts.times import zone_named

_TABLE = "agency.txt"
_MOST_DAYS_COMPARED = 800


class Operators(NamedTuple):
    """The names of the `first` rail operator listed and of the `main` one, and the zone of all times."""

    first: str
    main: str
    zone: ZoneInfo


def read_operators(
    tables: Tables, trains: Counter[str], calendar: Calendar, timezone: str | None, notes: list[str]
) -> Operators:
    """`trains` counts each rail agency's trains. A `timezone` replaces the feed's."""
    rows = list(tables.rows(_TABLE, ["agency_timezone"], ("agency_name", "agency_id")))
    rows = [(line, cells) for line, cells in rows if cells[2] in trains] or rows
    if not rows:
        raise InputError(f"{_TABLE}: no agency below the header")
    main_line, (main_zone, main, _) = max(rows, key=lambda row: trains[row[1][2]])
    if timezone is not None:
        return Operators(rows[0][1][1], main, zone_named(timezone))
    zone = _zone(main_zone, main_line)
    for other, line in {cells[0]: line for line, cells in reversed(rows) if cells[0] != main_zone}.items():
        if not _clocks_agree(zone, _zone(other, line), calendar):
            cause = f"agency_timezone is {quote(other)}, but {quote(main_zone)} in line {main_line}"
            raise line_error(_TABLE, line, f"{cause}; a feed has one, so name it with --timezone")
        notes.append(
            f"Warning: the feed's agencies are in {main_zone} and in {other}. Those clocks agree, "
            f"so all times are read in {main_zone}."
        )
    return Operators(rows[0][1][1], main, zone)


def _zone(name: str, line: int) -> ZoneInfo:
    try:
        return zone_named(name)
    except InputError as error:
        raise line_error(_TABLE, line, str(error)) from None


def _clocks_agree(one: ZoneInfo, other: ZoneInfo, calendar: Calendar) -> bool:
    days = range(min((calendar.last - calendar.first).days + 1, _MOST_DAYS_COMPARED))
    noons = (dt.datetime.combine(calendar.first + dt.timedelta(days=day), dt.time(12)) for day in days)
    return all(one.utcoffset(noon) == other.utcoffset(noon) for noon in noons)
