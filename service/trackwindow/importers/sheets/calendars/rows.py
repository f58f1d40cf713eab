"""A calendar's events as rows of a works list."""

import dataclasses
import datetime as dt
import logging
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from trackwindow.importers.sheets.calendars.events import Calendar, Event, Period, read_calendar
from trackwindow.importers.sheets.calendars.fitting import fit_series, single_span
from trackwindow.importers.sheets.grids import trimmed
from trackwindow.importers.sheets.headings import Headings
from trackwindow.importers.sheets.isolation import isolated
from trackwindow.importers.sheets.spans import Span
from trackwindow.importers.sheets.table import Row
from trackwindow.importers.text import decode_text, marked_encoding
from trackwindow_contracts import InputError, Timetable, coverage_of
from trackwindow_contracts.errors import quote
from trackwindow_contracts.limits import MAX_DAYS_FROM_DATE, MAX_REQUESTS, MAX_SERIES_DAYS
from trackwindow_contracts.times import zone_named

log = logging.getLogger(__name__)

MAX_BYTES = 8 * 2**20
MAX_EVENTS = 10_000
_DAY_SECONDS = 86400
_PROPERTIES = {
    "id": ["UID"],
    "description": ["SUMMARY"],
    "location": ["LOCATION"],
    "status": ["STATUS"],
    "kind": ["CATEGORIES"],
    "priority": ["PRIORITY"],
}
_PRIORITIES = {**dict.fromkeys("1234", "high"), **dict.fromkeys("05", ""), **dict.fromkeys("6789", "low")}


@dataclass(frozen=True)
class EventRow(Row):
    """An event or a part of one, with its `span`, or else with a fault or a cause to be `left_out`."""

    span: Span | None = None
    left_out: str | None = None

    @property
    def noun(self) -> str:
        return "event"

    @property
    def place(self) -> str:
        title = self.cells.get("description")
        return super().place + (f" ({quote(title)})" if title else "")


def read_events(
    raw: bytes,
    source: str,
    headings: Headings,
    timetable: Timetable,
    encoding: str | None,
    names: Collection[str],
    later_days: bool,
) -> list[EventRow]:
    """A row for each series and each single period.

    An endless rule is followed to the timetable's end or, with `later_days`, for a year.
    """
    if len(raw) > MAX_BYTES:
        raise InputError(f"{source}: a calendar may have {MAX_BYTES // 2**20} MiB")
    if marked_encoding(raw) in (None, "utf-8-sig"):
        # A long line may be folded within a character.
        raw = re.sub(rb"\r?\n[ \t]", b"", raw)
    unfolded = re.sub(r"(\r\n?|\n)[ \t]", "", decode_text(raw, source, encoding, names).strip())
    text = "\r\n".join(line.rstrip() for line in re.split(r"\r\n?|\n", unfolded))
    if len(re.findall(r"(?im)^BEGIN:VEVENT", text)) > MAX_EVENTS:
        raise InputError(f"{source}: a calendar may have {MAX_EVENTS:,} events")
    maker = _RowMaker(source, headings, timetable, later_days)
    calendar = isolated(read_calendar, Calendar, source, text, timetable.timezone, maker.horizon)
    if calendar.others:
        log.warning("%s: to-dos and journal entries are passed over: %d", source, calendar.others)
    if not calendar.events:
        raise InputError(f"{source}: the calendar has no events")
    for name, properties in headings.mapped.items():
        for one in properties:
            if not any(one.upper() in event.properties for event in calendar.events):
                raise InputError(
                    f"{source}: no event has the property {quote(one)}, which is mapped to {name}"
                )
    rows: list[EventRow] = []
    for event in calendar.events:
        rows += maker.rows(event)
        if len(rows) > MAX_REQUESTS:
            raise InputError(f"{source}: the events give more than {MAX_REQUESTS:,} requests")
    return rows


class _RowMaker:
    """A maker of rows for one timetable."""

    def __init__(self, source: str, headings: Headings, timetable: Timetable, later_days: bool) -> None:
        self._source, self._zone = source, zone_named(timetable.timezone)
        self._properties = _PROPERTIES | headings.mapped
        covers = coverage_of(timetable)
        self._opens = round(covers.start.timestamp())
        self.horizon = self._opens + MAX_DAYS_FROM_DATE * _DAY_SECONDS
        self._closes = self.horizon if later_days else round(covers.end.timestamp())

    def rows(self, event: Event) -> Iterator[EventRow]:
        row = EventRow(self._source, event.number, self._cells(event), {"id": None}, event.fault)
        if event.superseded:
            yield dataclasses.replace(row, left_out="the calendar has a later version of it")
            return
        if event.replaces is not None:
            row = self._named(row, f"{self._local(event.replaces):%Y-%m-%d}")
        periods, note = self._in_reach(event)
        if event.fault or not periods:
            cause = "none of its occurrences is left" + " for the timetable's days" * bool(note)
            yield dataclasses.replace(row, left_out=None if event.fault else cause)
            return
        row = dataclasses.replace(row, note=note)
        series, singles = fit_series(periods, self._zone)
        if series:
            yield dataclasses.replace(row, span=series)
        dates = Counter(self._local(start).date() for start, _ in singles)
        for period in singles:
            start = self._local(period[0])
            suffix = f"{start:%Y-%m-%d}" + f"T{start:%H:%M}" * (dates[start.date()] > 1)
            single = self._named(row, suffix) if event.recurs else row
            yield dataclasses.replace(single, span=single_span(period, self._zone))

    def _in_reach(self, event: Event) -> tuple[list[Period], str | None]:
        """The periods to plan, and a warning if those are not all."""
        periods = event.periods
        too_long = bool(periods) and periods[-1][1] - periods[0][0] > MAX_SERIES_DAYS * _DAY_SECONDS
        if not event.recurs or not (event.cut or too_long):
            return periods, None
        first, last = (self._local(moment).date() for moment in (self._opens, self._closes - 1))
        return (
            [(start, end) for start, end in periods if end > self._opens and start < self._closes],
            f"it recurs for over a year, so only its occurrences from {first} to {last} are read",
        )

    def _cells(self, event: Event) -> dict[str, str]:
        cells = {
            name: trimmed(" ".join(event.properties.get(one.upper(), "") for one in properties))
            for name, properties in self._properties.items()
        }
        cells["priority"] = _PRIORITIES.get(cells["priority"], cells["priority"])
        if not cells["id"] and event.periods:
            cells["id"] = (
                f"{cells['description'][:100]} {self._local(event.periods[0][0]):%Y-%m-%d %H:%M}".strip()
            )
        return {name: text for name, text in cells.items() if text}

    def _named(self, row: EventRow, suffix: str) -> EventRow:
        return dataclasses.replace(row, cells={**row.cells, "id": f"{row.cells.get('id', '')}/{suffix}"})

    def _local(self, moment: int) -> dt.datetime:
        return dt.datetime.fromtimestamp(moment, self._zone)
