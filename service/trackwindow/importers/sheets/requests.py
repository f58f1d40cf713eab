"""The reader of a works list as requests."""

import datetime as dt
import logging
from typing import get_args

from trackwindow.importers.names import fold
from trackwindow.importers.sheets.cells import choice, minutes_in
from trackwindow.importers.sheets.places import TrackFinder
from trackwindow.importers.sheets.table import Columns, Row, read_table, unique_ids
from trackwindow.importers.sheets.times import YEAR_MINUTES, DateOrder, TimeReader
from trackwindow_contracts import Priority, Request, Timetable, coverage_of
from trackwindow_contracts.errors import quote
from trackwindow_contracts.times import at_offset, zone_named

log = logging.getLogger(__name__)

_COLUMNS: Columns = {
    "id": ("request", "request id", "ref", "reference", "no", "number"),
    "tracks": ("track",),
    "from": ("from station",),
    "to": ("to station",),
    "via": (),
    "direction": ("directions",),
    "date": ("day", "start date", "datum"),
    "earliest_start": ("start", "start time", "earliest", "not before", "begin"),
    "latest_end": ("end", "end time", "latest", "not after", "until", "finish"),
    "end_date": (),
    "duration": ("minutes", "hours", "min duration", "minimum duration"),
    "max_duration": ("maximum duration",),
    "priority": (),
    "description": ("work", "works"),
    "network": (),
}
_PRIORITIES: dict[str, Priority] = {name: name for name in get_args(Priority)}
_MOST_ROWS_LISTED = 10


def read_requests(
    raw: bytes,
    timetable: Timetable,
    *,
    source: str = "requests",
    encoding: str | None = None,
    date_order: DateOrder | None = None,
    own_dates: bool = False,
) -> list[Request]:
    """Read a CSV file of works. `timetable` gives the names, the zone, and the date of bare clock times.

    Every request is for `timetable` to decide, unless `own_dates` is set: then one that begins outside
    the hours it covers goes to the timetable of the day on which it begins. `source` names the file
    in messages.
    """
    names = [station.name or station.id for station in timetable.stations]
    names += [track.id for track in timetable.tracks]
    rows = read_table(raw, source, _COLUMNS, ["id"], encoding, names)
    zone = zone_named(timetable.timezone)
    times = TimeReader(zone, rows, ("date", "end_date", "earliest_start", "latest_end"), date_order)
    finder = TrackFinder(timetable)
    covers = coverage_of(timetable)
    requests = []
    for id_, row in zip(unique_ids(rows), rows, strict=True):
        if fold(row.cells.get("network", timetable.network)) != fold(timetable.network):
            raise row.error(f"the timetable is that of {quote(timetable.network)}", "network")
        start, end, duration = _span(row, times, timetable.date)
        elsewhere = own_dates and not covers.start <= start < covers.end
        requests.append(
            Request(
                id=id_,
                network=timetable.network,
                date=start.date() if elsewhere else timetable.date,
                tracks=finder.tracks(row),
                duration_minutes=duration,
                earliest_start=start,
                latest_end=at_offset(end.timestamp(), zone),
                max_duration_minutes=minutes_in(row, "max_duration") if "max_duration" in row.cells else None,
                priority=row.get("priority", lambda text: choice(text, _PRIORITIES)) or "normal",
                description=row.cells.get("description"),
            )
        )
    if unsaid := [str(row.number) for row in rows if "duration" not in row.cells]:
        listed = ", ".join(unsaid[:_MOST_ROWS_LISTED]) + (", ..." if len(unsaid) > _MOST_ROWS_LISTED else "")
        log.warning("%s, row %s: no duration, so the window is to last from start to end", source, listed)
    return requests


def _span(row: Row, times: TimeReader, default_day: dt.date) -> tuple[dt.datetime, dt.datetime, float]:
    """Earliest start, latest end and duration, of which the sheet may leave some out."""
    day = times.day(row, "date", default_day)
    has_start, has_end = "earliest_start" in row.cells, "latest_end" in row.cells
    duration = minutes_in(row, "duration") if "duration" in row.cells else None
    if duration is None and not (has_start and has_end):
        raise row.error("give a duration, or both a start and an end")
    start = times.start(row, "earliest_start", day) if has_start else times.midnight(day)
    if "end_date" in row.cells:
        last_day = times.day(row, "end_date", day)
        end = times.start(row, "latest_end", last_day) if has_end else times.midnight(last_day, 1)
    elif has_end:
        end = times.end(row, "latest_end", start, day)
    elif has_start:
        end = start + dt.timedelta(minutes=min(duration or 0, YEAR_MINUTES))
    else:
        end = times.midnight(day, 1)
    if end < start:
        raise row.error(f"the end, {end:%Y-%m-%d %H:%M}, is before the start, {start:%Y-%m-%d %H:%M}")
    return start, end, (end - start).total_seconds() / 60 if duration is None else duration
