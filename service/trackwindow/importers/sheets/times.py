"""The parser of dates and local clock times as people type them. Nothing ambiguous is guessed."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from trackwindow.importers.sheets.cells import BARE_NUMBER, duration
from trackwindow.importers.sheets.table import LONGEST_PARSED, Row
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote
from trackwindow_contracts.limits import FIRST_YEAR, LAST_YEAR
from trackwindow_contracts.times import OUT_OF_RANGE, at_offset

DateOrder = Literal["dmy", "mdy"]

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? ")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\b")
_CLOCK = re.compile(
    r"(?:^|(?<=[\d,]) (?:at )?|(?<=\d)t)"
    r"(?P<hour>\d\d?)(?:[:.h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:[.,]\d+)?)?|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<offset>z|utc|[+-]\d\d(?::?[0-5]\d)?)?$"
)
_SPREADSHEET_EPOCH = dt.date(1899, 12, 30)
YEAR_MINUTES = 366 * 24 * 60
# Hours past 23 count into the next day.
_LATEST_HOUR = 47
_LARGEST_OFFSET_HOURS = 14
_CENTURY = 2000


@dataclass(frozen=True)
class TimeCell:
    """The content of a time cell: a date, a time since midnight, or both."""

    date: dt.date | None
    clock: dt.timedelta | None
    offset: dt.timezone | None = None


class WallTime(NamedTuple):
    """A time cell on the local clock, and what it spelt out. `days_late` is 1 for a time such as 25:30."""

    moment: dt.datetime
    has_date: bool
    has_clock: bool
    days_late: int = 0


class TimeReader:
    """A reader of one sheet's dates and times.

    One date that shows whether the day or the month comes first settles that for the whole sheet.
    """

    def __init__(
        self, zone: ZoneInfo, rows: Sequence[Row], columns: Iterable[str], date_order: DateOrder | None
    ) -> None:
        self._zone = zone
        cells = [row.cells.get(column, "") for column in columns for row in rows]
        dates = [date for cell in cells if (date := _YEAR_LAST.match(_tidy(cell))) and date[2] != "."]
        day_first = any(int(date[1]) > 12 for date in dates)
        month_first = any(int(date[3]) > 12 for date in dates)
        self._date_order = date_order or (None if day_first == month_first else "dmy" if day_first else "mdy")

    def has_clock(self, text: str) -> bool | None:
        """Whether a date comes with a time other than midnight. None if it has no time, or is no date."""
        try:
            reading = self._read(text)
        except InputError:
            return None
        if reading.date is None or reading.clock is None:
            return None
        return bool(reading.clock) or reading.offset is not None

    def day(self, row: Row, column: str, default: dt.date) -> dt.date:
        """The date in a cell, on which the row's clock times fall."""
        reading = row.get(column, self._read)
        if reading is None:
            return default
        if reading.date is None or reading.clock:
            raise row.error(f"{quote(row.cells[column])} is not a date alone, such as {default}", column)
        return reading.date

    def start(self, row: Row, column: str, day: dt.date) -> dt.datetime:
        """The moment in a cell; a date alone means the beginning of that day."""
        return row.need(column, lambda text: self._place(self._read(text, row.columns.get(column)), day))

    def end(self, row: Row, column: str, start: dt.datetime, day: dt.date) -> dt.datetime:
        """The moment in a cell. A clock time that is not after `start` is on the next morning."""

        def parse(text: str) -> dt.datetime:
            reading = self._read(text, row.columns.get(column))
            if reading.date is not None:
                return self.midnight(reading.date, 1) if reading.clock is None else self._place(reading, day)
            begun = start.astimezone(reading.offset or self._zone).replace(tzinfo=None)
            clock = reading.clock or dt.timedelta()
            # 25:30 counts from the row's day even if the start, too, is past midnight.
            base = day if 0 < (begun.date() - day).days <= clock.days else begun.date()
            if dt.datetime.combine(base, dt.time()) + clock <= begun:
                base += dt.timedelta(days=1)
            return self._place(reading, base)

        return row.need(column, parse)

    def wall(self, row: Row, column: str, day: dt.date) -> WallTime:
        """A cell as the local clock shows it, even at a skipped time. Empty, it is `day`'s beginning."""
        reading = row.get(column, lambda text: self._read(text, row.columns.get(column))) or TimeCell(
            None, None
        )
        clock = reading.clock or dt.timedelta()
        moment = dt.datetime.combine(reading.date or day, dt.time()) + clock
        if reading.offset is not None:
            moment = moment.replace(tzinfo=reading.offset).astimezone(self._zone).replace(tzinfo=None)
        return WallTime(moment, reading.date is not None, reading.clock is not None, clock.days)

    def midnight(self, day: dt.date, days_later: int = 0) -> dt.datetime:
        """The first moment of a day."""
        local = dt.datetime.combine(day + dt.timedelta(days=days_later), dt.time(), self._zone)
        return at_offset(local.timestamp(), self._zone)

    def _place(self, reading: TimeCell, day: dt.date) -> dt.datetime:
        wall = dt.datetime.combine(reading.date or day, dt.time()) + (reading.clock or dt.timedelta())
        if reading.offset is not None:
            return at_offset(wall.replace(tzinfo=reading.offset).timestamp(), self._zone)
        if wall.time() == dt.time():
            return self.midnight(wall.date())
        first, second = (wall.replace(tzinfo=self._zone, fold=fold) for fold in (0, 1))
        if first.timestamp() == second.timestamp():
            return at_offset(first.timestamp(), self._zone)
        options = " or ".join(moment.isoformat(" ", "minutes") for moment in (first, second))
        trouble = "comes twice" if first.timestamp() < second.timestamp() else "does not exist"
        raise InputError(
            f"{wall:%H:%M} {trouble} on {wall.date()} in {self._zone.key}, as the clocks change; "
            f"write {options}"
        )

    def _read(self, text: str, unit: str | None = None) -> TimeCell:
        plain = _tidy(text)
        if unit and BARE_NUMBER.fullmatch(re.sub(r"(min[a-z]*|h)$", "", plain)):
            minutes = duration(plain, unit)
            if minutes > YEAR_MINUTES:
                raise InputError(f"{quote(text)} is more than a year after midnight")
            return TimeCell(None, dt.timedelta(seconds=round(minutes * 60)))
        if serial := re.fullmatch(r"([3-7]\d{4})[.,](\d+)", plain):
            # A spreadsheet's day number with a fraction, which it may have cut to a few digits.
            since = dt.timedelta(minutes=round(float(f"0.{serial[2]}") * 24 * 60))
            return TimeCell(self._date(serial[1], text), since)
        clock = _CLOCK.search(plain)
        # 0.25 is how a spreadsheet shows 06:00 in a cell that has lost its format.
        if clock is None or plain.startswith("0."):
            return TimeCell(self._date(plain, text), None)
        hour = int(clock["hour"])
        if hour > (12 if clock["half"] else _LATEST_HOUR):
            raise InputError(f"{quote(text)} is not a time of day")
        if clock["half"]:
            hour = hour % 12 + (12 if clock["half"] == "p" else 0)
        since = dt.timedelta(hours=hour, minutes=int(clock["minute"] or 0), seconds=int(clock["second"] or 0))
        date = plain[: clock.start()].rstrip(", ")
        return TimeCell(self._date(date, text) if date else None, since, _offset(clock["offset"], text))

    def _date(self, plain: str, text: str) -> dt.date:
        if re.fullmatch(r"[3-7]\d{4}", plain):
            return _SPREADSHEET_EPOCH + dt.timedelta(days=int(plain))
        if found := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", plain) or re.fullmatch(
            r"(\d{4})(\d\d)(\d\d)", plain
        ):
            return _checked_date(found[1], int(found[2]), int(found[3]), text)
        if found := _YEAR_LAST.fullmatch(plain):
            first, second, year = int(found[1]), int(found[3]), found[4]
            date_order = self._date_order_of(first, second, year, text, dotted=found[2] == ".")
            return _checked_date(year, *((second, first) if date_order == "dmy" else (first, second)), text)
        named = re.fullmatch(
            r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- ](?P<month>[a-z]{3})[a-z]*\.?,?[- ](?P<year>\d{4}|\d\d)",
            plain,
        ) or re.fullmatch(
            r"(?P<month>[a-z]{3})[a-z]*\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})", plain
        )
        if named and named["month"] in _MONTHS:
            return _checked_date(named["year"], _MONTHS.index(named["month"]) + 1, int(named["day"]), text)
        hint = ", or end the heading in 'minutes' to count from midnight" if plain.isdigit() else ""
        raise InputError(f"{quote(text)} is not a date or a time; write 2031-03-24, 22:30 or both{hint}")

    def _date_order_of(self, first: int, second: int, year: str, text: str, dotted: bool) -> str:
        if dotted:
            return "dmy"
        if self._date_order:
            return self._date_order
        if first > 12 or first == second:
            return "dmy"
        if second > 12:
            return "mdy"
        one, other = _checked_date(year, second, first, text), _checked_date(year, first, second, text)
        raise InputError(
            f"{quote(text)} may be {one.day} {one:%B} or {other.day} {other:%B}; "
            f"write {one} or {other}, or give --date-order"
        )


def _tidy(text: str) -> str:
    return _WEEKDAY.sub("", " ".join(text[:LONGEST_PARSED].lower().split()))


def _checked_date(year: str, month: int, day: int, text: str) -> dt.date:
    try:
        date = dt.date(int(year) + (_CENTURY if len(year) == 2 else 0), month, day)
    except ValueError:
        raise InputError(f"{quote(text)} is not a day of the calendar") from None
    if not FIRST_YEAR <= date.year <= LAST_YEAR:
        raise InputError(f"{quote(text)} {OUT_OF_RANGE}")
    return date


def _offset(written: str | None, text: str) -> dt.timezone | None:
    if written is None:
        return None
    if written in ("z", "utc"):
        return dt.UTC
    hours, minutes = int(written[1:3]), int(written[3:].lstrip(":") or 0)
    # Without a date, 22:00-04:00 is a stretch of time far more often than a time with an offset.
    if hours > _LARGEST_OFFSET_HOURS or (written[0] == "-" and re.fullmatch(r"[\d:. ]+-[\d:]+", text)):
        raise InputError(f"{quote(text)} is not one time; give the start and the end a column each")
    return dt.timezone((-1 if written[0] == "-" else 1) * dt.timedelta(hours=hours, minutes=minutes))
