"""The reader of a works list as requests."""

from collections.abc import Sequence
from typing import get_args

from msgspec.structs import replace

from trackwindow.importers.names import fold
from trackwindow.importers.sheets.cells import choice, minutes_in, yes_or_no
from trackwindow.importers.sheets.crews import CREW_COLUMNS, CrewReader
from trackwindow.importers.sheets.namesakes import without_namesakes
from trackwindow.importers.sheets.remarks import Remarks
from trackwindow.importers.sheets.repeats import REPEAT_COLUMNS
from trackwindow.importers.sheets.sequence import SEQUENCE_COLUMNS, SequenceReader
from trackwindow.importers.sheets.shortfalls import shortfalls
from trackwindow.importers.sheets.spans import SpanReader
from trackwindow.importers.sheets.table import Columns, Row, read_table, unique_ids
from trackwindow.importers.sheets.times import DateOrder
from trackwindow.importers.sheets.worksites import STATION_COLUMNS, WorksiteFinder
from trackwindow_contracts import Priority, Request, Timetable, coverage_of
from trackwindow_contracts.errors import quote
from trackwindow_contracts.times import zone_named

_COLUMNS: Columns = {
    "id": ("request", "request id", "ref", "reference", "no", "number"),
    "tracks": ("track",),
    "from": ("from station",),
    "to": ("to station",),
    "via": (),
    "direction": ("directions",),
    "date": ("day", "start date", "datum", "date from", "from date"),
    "earliest_start": ("start", "start time", "earliest", "not before", "begin"),
    "latest_end": ("end", "end time", "latest", "not after", "until", "finish"),
    "end_date": ("date to", "to date"),
    "duration": ("minutes", "hours", "min duration", "minimum duration"),
    "max_duration": ("maximum duration",),
    "priority": (),
    "description": ("work", "works"),
    "network": (),
}
_WORKS_COLUMNS: Columns = {
    **STATION_COLUMNS,
    **CREW_COLUMNS,
    "transfer": ("transfer time", "travel time"),
    "sole_use": ("exclusive", "exclusive use", "sole occupancy"),
    **SEQUENCE_COLUMNS,
    **REPEAT_COLUMNS,
}
_PRIORITIES: dict[str, Priority] = {name: name for name in get_args(Priority)}


def read_requests(
    raw: bytes,
    timetable: Timetable,
    *,
    source: str = "requests",
    encoding: str | None = None,
    date_order: DateOrder | None = None,
    own_dates: bool = False,
    others: Sequence[Request] = (),
) -> list[Request]:
    """Read a CSV file of works. `timetable` gives the names, the zone, and the date of bare clock times.

    Every request is for `timetable` to decide, unless `own_dates` is set: then one that begins outside
    the hours it covers goes to the timetable of the day on which it begins. `source` names the file
    in messages. The sheet may name the ids and the crews of `others`, in any letter case.
    """
    names = [station.name or station.id for station in timetable.stations]
    names += [track.id for track in timetable.tracks]
    columns = {**_COLUMNS, **_WORKS_COLUMNS}
    rows: Sequence[Row] = read_table(raw, source, columns, ["id"], encoding, names, yielding=_WORKS_COLUMNS)
    ids, remarks, zone = unique_ids(rows), Remarks(), zone_named(timetable.timezone)
    sites = WorksiteFinder(timetable, remarks)
    sequence = SequenceReader([*ids, *(other.id for other in others)], remarks)
    crews = CrewReader((name for other in others for name in (*other.needs, *other.needs_one_of)), remarks)
    rows = without_namesakes(rows, sites, sequence)
    spans = SpanReader(rows, zone, timetable.date, date_order, remarks)
    covers = coverage_of(timetable)
    requests = []
    for id_, row in zip(ids, rows, strict=True):
        if fold(row.cells.get("network", timetable.network)) != fold(timetable.network):
            raise row.error(f"the timetable is that of {quote(timetable.network)}", "network")
        span = spans.span(row)
        tracks, stations = sites.place(row)
        needs, needs_one_of = crews.needs(row)
        elsewhere = own_dates and not covers.start <= span.start < covers.end
        request = Request(
            id=id_,
            network=timetable.network,
            date=span.start.date() if elsewhere else timetable.date,
            tracks=tracks,
            duration_minutes=span.minutes,
            earliest_start=span.start,
            latest_end=span.end,
            max_duration_minutes=minutes_in(row, "max_duration") if "max_duration" in row.cells else None,
            priority=row.get("priority", lambda text: choice(text, _PRIORITIES)) or "normal",
            description=row.cells.get("description"),
            stations=stations,
            needs=needs,
            needs_one_of=needs_one_of,
            sole_use=row.get("sole_use", yes_or_no) or False,
            after=sequence.after(row),
            series=span.series,
        )
        # Left at its default, the field stays out of the JSON, which a service without works would refuse.
        if "transfer" in row.cells:
            request = replace(request, transfer_minutes=minutes_in(row, "transfer"))
        for shortfall in shortfalls(request, zone):
            remarks.add(row, shortfall)
        requests.append(request)
    remarks.log()
    return requests
