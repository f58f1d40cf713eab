"""When a row's work may take place: its span, its duration and, if it recurs, its series."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

from trackwindow.importers.sheets.cells import minutes_in
from trackwindow.importers.sheets.remarks import Remarks
from trackwindow.importers.sheets.repeats import Repeat, repeat_of
from trackwindow.importers.sheets.table import Row
from trackwindow.importers.sheets.time_forms import TimeForms
from trackwindow.importers.sheets.times import YEAR_MINUTES, DateOrder, TimeReader, WallTime
from trackwindow.importers.sheets.weekdays import WEEKDAYS
from trackwindow_contracts import InputError, Series
from trackwindow_contracts.limits import MAX_SERIES_DAYS
from trackwindow_contracts.times import at_offset

_DAY, _MINUTE = dt.timedelta(days=1), dt.timedelta(minutes=1)
# Hours between these are a night's, even if they do not pass midnight.
_EVENING, _MORNING = dt.time(20), dt.time(7)
_TIME_COLUMNS = ("date", "end_date", "earliest_start", "latest_end")
_LAST_NIGHT = "the night that begins on the end date is not included; for that, make the end date a day later"


class Span(NamedTuple):
    """A request's earliest start, latest end, minutes and series."""

    start: dt.datetime
    end: dt.datetime
    minutes: float
    series: Series | None = None


@dataclass(frozen=True)
class _Written:
    """A row's times on the local clock. `last` is None unless the row dates its end."""

    first: WallTime
    last: WallTime | None
    minutes: float | None

    @property
    def period(self) -> dt.timedelta:
        """From the start's clock time to the end's or, without that, the duration or the whole day."""
        if self.last is not None and self.last.has_clock:
            return (self.last.moment - self.first.moment) % _DAY or _DAY
        if self.first.has_clock and self.minutes:
            return min(self.minutes, _DAY / _MINUTE) * _MINUTE
        return _DAY

    @property
    def closes(self) -> dt.time:
        return (self.first.moment + self.period).time()

    @property
    def overnight(self) -> bool:
        return dt.time() < self.closes <= self.first.moment.time()

    @property
    def has_several_periods(self) -> bool:
        return self.last is not None and self.last.moment - self.first.moment >= _DAY + self.period


class SpanReader:
    """A reader of one sheet's spans. Bare clock times fall on `default_day`."""

    def __init__(
        self,
        rows: Sequence[Row],
        zone: ZoneInfo,
        default_day: dt.date,
        date_order: DateOrder | None,
        remarks: Remarks,
    ) -> None:
        self._zone, self._default_day, self._remarks = zone, default_day, remarks
        self._times = TimeReader(zone, rows, _TIME_COLUMNS, date_order)
        self._forms = TimeForms(rows, self._times, remarks)

    def span(self, row: Row) -> Span:
        row = self._forms.plain(row)
        written, repeat = self._read(row)
        if written.minutes is None:
            self._remarks.add(row, "no duration, so the window is to last from start to end")
        if repeat.by_night and not written.first.has_clock:
            raise row.error(
                "say when the night begins and ends: give a start and an end, such as 22:00 and 6:00"
            )
        if _recurs(written, repeat):
            return self._series(row, written, repeat)
        if _must_ask(row, written, repeat):
            raise self._question(row, written)
        span = self._one_stretch(row, written.minutes)
        if _is_open(written, repeat):
            self._remarks.add(
                row,
                "is this one stretch from the first date to the last, or these hours on each day? "
                'Read as one stretch; write "continuous", "nightly" or "daily" in a column repeat',
            )
        _check_one_stretch(row, span, repeat)
        if repeat.recurs and written.last is None and row.cells.get("nights") != "1":
            self._remarks.add(
                row, "no end date, so the work has this one night or day; add a column end_date"
            )
        if written.overnight and (repeat.recurs or len(repeat.weekdays) > 1) and written.last:
            self._remarks.add(row, _LAST_NIGHT)
        return span

    def _read(self, row: Row) -> tuple[_Written, Repeat]:
        times = self._times
        day = times.day(row, "date", self._default_day)
        minutes = minutes_in(row, "duration") if "duration" in row.cells else None
        whole_days = row.cells.keys() & _TIME_COLUMNS == {"date", "end_date"}
        if minutes is None and not whole_days and not {"earliest_start", "latest_end"} <= row.cells.keys():
            raise row.error("give a duration, or both a start and an end")
        first = times.wall(row, "earliest_start", day)
        end = times.wall(row, "latest_end", times.day(row, "end_date", day))
        last = end if end.has_clock else end._replace(moment=end.moment + _DAY)
        written = _Written(first, last if end.has_date or "end_date" in row.cells else None, minutes)
        return written, repeat_of(row, written.overnight)

    def _one_stretch(self, row: Row, minutes: float | None) -> Span:
        times = self._times
        day = times.day(row, "date", self._default_day)
        has_start, has_end = "earliest_start" in row.cells, "latest_end" in row.cells
        start = times.start(row, "earliest_start", day) if has_start else times.midnight(day)
        if "end_date" in row.cells:
            last_day = times.day(row, "end_date", day)
            end = times.start(row, "latest_end", last_day) if has_end else times.midnight(last_day, 1)
        elif has_end:
            end = times.end(row, "latest_end", start, day)
        elif has_start:
            end = start + min(minutes or 0, YEAR_MINUTES) * _MINUTE
        else:
            end = times.midnight(day, 1)
        if end < start:
            raise row.error(f"the end, {end:%Y-%m-%d %H:%M}, is before the start, {start:%Y-%m-%d %H:%M}")
        end = at_offset(end.timestamp(), self._zone)
        return Span(start, end, (end - start) / _MINUTE if minutes is None else minutes)

    def _series(self, row: Row, written: _Written, repeat: Repeat) -> Span:
        assert written.last is not None
        first, last = written.first.moment, written.last.moment
        start, end = (
            at_offset(wall.replace(tzinfo=self._zone).timestamp(), self._zone) for wall in (first, last)
        )
        if end - start > MAX_SERIES_DAYS * _DAY:
            raise row.error(f"a series may span {MAX_SERIES_DAYS} days; split the row")
        # A start at 24:30 on Monday is in the night that the row calls Monday's.
        days = sorted((day + written.first.days_late) % 7 for day in repeat.weekdays)
        if written.overnight and last.weekday() in days and len(days) < len(WEEKDAYS):
            self._remarks.add(row, _LAST_NIGHT)
        series = Series(
            from_=_clock(first.time()),
            until=_clock(written.closes),
            weekdays=[WEEKDAYS[day] for day in days] if len(days) < len(WEEKDAYS) else [],
            count=repeat.count,
        )
        return Span(
            start, end, written.period / _MINUTE if written.minutes is None else written.minutes, series
        )

    def _question(self, row: Row, written: _Written) -> InputError:
        assert written.last is not None
        first, last = written.first.moment, written.last.moment
        return row.error(
            "is this nightly or continuous? In a column headed repeat, write "
            f'"nightly" for {first:%H:%M} to {last:%H:%M} on each of {(last - first).days + 1} nights, '
            '"any night" for one of them, or '
            f'"continuous" for one stretch from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}'
        )


def _recurs(written: _Written, repeat: Repeat) -> bool:
    if written.last is None or not written.has_several_periods:
        return False
    if repeat.recurs is not None:
        return repeat.recurs
    # Many lists give the weekday of the date beside it, which says nothing about repeating.
    first = written.first.moment - written.first.days_late * _DAY
    only_labels = repeat.weekdays == {first.weekday()} and written.last.moment - first < 7 * _DAY
    return bool(repeat.weekdays) and not only_labels


def _is_open(written: _Written, repeat: Repeat) -> bool:
    """Whether the row may mean one stretch as well as the same hours on each day, and does not say."""
    return (
        repeat.recurs is None
        and not _recurs(written, repeat)
        and written.has_several_periods
        and written.last is not None
        and written.first.has_clock
        and written.last.has_clock
        and written.period < _DAY
        and (written.minutes or 0) <= written.period / _MINUTE
    )


def _must_ask(row: Row, written: _Written, repeat: Repeat) -> bool:
    """Night hours beside a range of dates are often nightly. An end with its own date is a moment."""
    opens, closes = written.first.moment.time(), written.closes
    at_night = written.overnight or opens >= _EVENING or opens < closes <= _MORNING
    dated_apart = "end_date" in row.cells and written.last is not None and not written.last.has_date
    return _is_open(written, repeat) and at_night and dated_apart


def _check_one_stretch(row: Row, span: Span, repeat: Repeat) -> None:
    """Refuse a row that speaks of more nights, or of other weekdays, than its dates hold."""
    has_last_day = "end_date" in row.cells or span.end - span.start > _DAY
    stretch = f"the row runs only from {span.start:%a %Y-%m-%d %H:%M} to {span.end:%a %Y-%m-%d %H:%M}"
    advice = "give the day on which the last night or shift ends in a column end_date"
    if (repeat.count or 1) > 1:
        raise row.error(f"{repeat.count} nights are asked for, but {stretch}; {advice}")
    days = {
        (span.start + offset * _DAY).weekday() for offset in range(min((span.end - span.start).days + 1, 7))
    }
    if repeat.weekdays and not has_last_day and not repeat.weekdays <= days | {span.end.weekday()}:
        raise row.error(f"other weekdays are named, but {stretch}; correct the date, or {advice}")
    if repeat.weekdays and repeat.weekdays.isdisjoint(days | {span.end.weekday()}):
        raise row.error(f"other weekdays are named, but {stretch}; correct them or the dates")


def _clock(time: dt.time) -> str:
    return time.isoformat("seconds" if time.second else "minutes")
