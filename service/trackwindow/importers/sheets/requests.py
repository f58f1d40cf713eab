"""The reader of a works list as requests."""

import logging
from collections.abc import Sequence
from typing import get_args

from msgspec.structs import replace

from trackwindow.importers.names import fold
from trackwindow.importers.sheets.calendars.rows import EventRow, read_events
from trackwindow.importers.sheets.cells import choice, minutes_in, yes_or_no
from trackwindow.importers.sheets.crews import CrewReader
from trackwindow.importers.sheets.faults import Faults
from trackwindow.importers.sheets.headings import Headings
from trackwindow.importers.sheets.identities import check_ids, with_ids
from trackwindow.importers.sheets.kinds import check_one_track, why_no_closure
from trackwindow.importers.sheets.left_out import LeftOut
from trackwindow.importers.sheets.locations import LocationReader
from trackwindow.importers.sheets.mapping import SheetMapping
from trackwindow.importers.sheets.namesakes import without_namesakes
from trackwindow.importers.sheets.remarks import Remarks
from trackwindow.importers.sheets.sequence import SequenceReader
from trackwindow.importers.sheets.shortfalls import shortfalls
from trackwindow.importers.sheets.spans import SpanReader
from trackwindow.importers.sheets.statuses import why_not_wanted
from trackwindow.importers.sheets.table import Row, read_rows
from trackwindow.importers.sheets.times import DateOrder
from trackwindow.importers.sheets.translation import Translator
from trackwindow.importers.sheets.works_columns import WORKS_LIST
from trackwindow.importers.sheets.worksites import WorksiteFinder
from trackwindow.importers.text import is_calendar
from trackwindow_contracts import InputError, Priority, Request, Timetable, coverage_of, validate_request
from trackwindow_contracts.errors import quote
from trackwindow_contracts.limits import MAX_MINUTES, MAX_REQUESTS
from trackwindow_contracts.times import zone_named

log = logging.getLogger(__name__)

MAX_ROWS = 5 * MAX_REQUESTS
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
    mapping: SheetMapping | None = None,
    skip_bad_rows: bool = False,
    left_out: LeftOut | None = None,
) -> list[Request]:
    """Read works from CSV, a workbook or iCalendar.

    `timetable` gives the names, the zone, and the date of bare clock times. Every request is for it to
    decide, unless `own_dates` is set: then one that begins outside the hours it covers goes to the timetable
    of the day on which it begins. `source` names the file in messages. The sheet may name the ids and the
    crews of `others`, in any letter case. One error names all bad rows; `skip_bad_rows` makes them warnings.
    The rows that give no request are counted in `left_out`.
    """
    mapping, left_out = mapping or SheetMapping(), left_out or LeftOut()
    headings, encoding = Headings(WORKS_LIST, mapping), encoding or mapping.encoding
    translator, remarks, faults = Translator(headings), Remarks(), Faults()
    names = [station.name or station.id for station in timetable.stations]
    names += [track.id for track in timetable.tracks]
    every: Sequence[Row]
    if is_calendar(raw):
        every = read_events(raw, source, headings, timetable, encoding, names, own_dates)
    else:
        every = read_rows(raw, source, headings, encoding, names, left_out)
    if len(every) > MAX_ROWS:
        raise InputError(f"{source}: a works list may have {MAX_ROWS:,} rows")
    if not every:
        log.warning("%s: no works below the header", source)
    every = with_ids([translator.translated(row) for row in every])
    rows = _closures(every, remarks, faults, sent_before=own_dates)
    left_out.passed_over += len(every) - len(rows) - len(faults)
    check_ids(rows, faults)
    locations, sites = LocationReader(timetable, remarks), WorksiteFinder(timetable, remarks)
    rows = [faults.attempt(row, lambda row: _placed(row, locations)) or row for row in rows]
    ids = [row.cells["id"] for row in rows if "id" in row.cells]
    sequence = SequenceReader([*ids, *(other.id for other in others)], remarks)
    rows = list(without_namesakes(rows, sites, sequence))
    # Rows that are passed over still show which of a date's numbers is the month.
    zone, date_order = zone_named(timetable.timezone), date_order or mapping.date_order
    spans = SpanReader(every, zone, timetable.date, date_order, remarks)
    crews = CrewReader((name for other in others for name in (*other.needs, *other.needs_one_of)), remarks)
    reader = _RequestReader(timetable, own_dates, spans, sites, crews, sequence, faults)
    read = [(row, reader.request(row)) for row in rows]
    requests = [(row, request) for row, request in read if request and row not in faults]
    lost = set(ids) - {request.id for _, request in requests}
    for row, request in requests:
        for shortfall in shortfalls(request, zone):
            remarks.add(row, shortfall)
        for name in sorted(lost.intersection(request.after)):
            remarks.add(row, f"after: {quote(name)} is left out, so this one will be rejected")
    for row in rows:
        if row in faults:
            remarks.forget(row)
    remarks.log()
    faults.settle(source, every, len(requests), skip_bad_rows)
    left_out.source, left_out.bad = source, len(faults)
    left_out.noun = every[0].noun if every else left_out.noun
    return [request for _, request in requests]


def _closures(rows: Sequence[Row], remarks: Remarks, faults: Faults, sent_before: bool) -> list[Row]:
    """The rows that ask for a closure. The others are passed over with a warning, or are bad."""
    kept, called_off = [], {}
    for row in rows:
        is_event = isinstance(row, EventRow)
        try:
            if cause := why_not_wanted(row):
                called_off[row.cells.get("id")] = row
                cause += "; if it was sent before, withdraw it" * sent_before
            elif isinstance(row, EventRow) and row.left_out:
                cause = row.left_out
            else:
                row.check()
                cause = why_no_closure(row, remarks, free_labels=is_event)
            if cause:
                remarks.add(row, f"passed over, since {cause}")
                continue
        except InputError as error:
            # A cell that has slipped into the next column is the cause of whatever else seems wrong.
            faults.add(row, row.error(row.fault) if row.fault else error)
            continue
        kept.append(row)
        if row.note:
            remarks.add(row, row.note)
    for row in kept:
        if "id" in row.cells and (twin := called_off.get(row.cells["id"])):
            remarks.add(row, f"planned, although {twin.noun} {twin.number} has the same id and is not wanted")
    return kept


def _placed(row: Row, locations: LocationReader) -> Row:
    if isinstance(row, EventRow) and row.cells.keys().isdisjoint(("location", "from", "tracks", "station")):
        row = locations.from_title(row)
    row = locations.plain(row)
    check_one_track(row)
    return row


class _RequestReader:
    """A reader of single rows. It reports a fault in the time, the place and the rest, each by itself."""

    def __init__(
        self,
        timetable: Timetable,
        own_dates: bool,
        spans: SpanReader,
        sites: WorksiteFinder,
        crews: CrewReader,
        sequence: SequenceReader,
        faults: Faults,
    ) -> None:
        self._timetable, self._own_dates, self._covers = timetable, own_dates, coverage_of(timetable)
        self._spans, self._sites, self._crews, self._sequence = spans, sites, crews, sequence
        self._faults = faults

    def request(self, row: Row) -> Request | None:
        timetable, attempt = self._timetable, self._faults.attempt
        if fold(row.cells.get("network", timetable.network)) != fold(timetable.network):
            self._faults.add(
                row, row.error(f"the timetable is that of {quote(timetable.network)}", "network")
            )
        place = None if row in self._faults else attempt(row, self._sites.place)
        span = row.span if isinstance(row, EventRow) else attempt(row, self._spans.span)
        if place is None or span is None:
            return None
        elsewhere = self._own_dates and not self._covers.start <= span.start < self._covers.end
        request = Request(
            id=str(row.cells["id"]),
            network=timetable.network,
            date=span.start.date() if elsewhere else timetable.date,
            tracks=place[0],
            duration_minutes=span.minutes,
            earliest_start=span.start,
            latest_end=span.end,
            description=row.get("description", str),
            stations=place[1],
            series=span.series,
        )
        return attempt(row, lambda row: _checked(self._completed(request, row), row))

    def _completed(self, request: Request, row: Row) -> Request:
        needs, needs_one_of = self._crews.needs(row)
        request = replace(
            request,
            max_duration_minutes=minutes_in(row, "max_duration") if "max_duration" in row.cells else None,
            priority=row.get("priority", lambda text: choice(text, _PRIORITIES)) or "normal",
            needs=needs,
            needs_one_of=needs_one_of,
            sole_use=row.get("sole_use", yes_or_no) or False,
            after=self._sequence.after(row),
        )
        # Left at its default, the field stays out of the JSON, which a service without works would refuse.
        return (
            replace(request, transfer_minutes=minutes_in(row, "transfer"))
            if "transfer" in row.cells
            else request
        )


def _checked(request: Request, row: Row) -> Request:
    """The request, if it is well formed. A span that is too short is for the plan to reject."""
    if max(request.duration_minutes, request.max_duration_minutes or 0) > MAX_MINUTES:
        raise row.error(f"a duration may be {MAX_MINUTES:,} minutes")
    try:
        validate_request(replace(request, duration_minutes=0, max_duration_minutes=None))
    except InputError as error:
        raise row.error(str(error)) from None
    return request
