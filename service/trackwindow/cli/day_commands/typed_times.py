"""Times as a controller types them: `14:45`, `+45m` or `now`.

A clock time has no date, so each use says between which moments it can lie. If it comes twice there, or not
at all, the date is asked for and not guessed.
"""

import datetime as dt
import re

from trackwindow.cli.day_commands.typed import Typed
from trackwindow.importers.names import fold
from trackwindow.importers.sheets.cells import duration
from trackwindow.importers.sheets.times import YEAR_MINUTES, TimeReader
from trackwindow.report.clock import Clock
from trackwindow_contracts import InputError, Span
from trackwindow_contracts.errors import quote
from trackwindow_contracts.times import at_offset, parse_time, zone_named

_DAY, _HALF_DAY, _SECOND = dt.timedelta(days=1), dt.timedelta(hours=12), dt.timedelta(seconds=1)
_LATEST_START_OF_A_CLOSURE = dt.timedelta(hours=20)
# An earlier reading of a clock time still counts this long after it has passed.
RECENT = dt.timedelta(hours=1)
_DAY_WORDS = {"yesterday": -1, "today": 0, "tomorrow": 1}
_FORMS = "write 14:45, tomorrow 06:00, 2031-03-24 22:30, +45m, -1h30m or now"
_CELL = "time"


class TypedTimes:
    """A reader and writer of times in a network's zone. Without a zone, a clock time needs its offset."""

    def __init__(self, timezone: str | None, now: float) -> None:
        self._timezone, self.zone_name = timezone, timezone or "UTC"
        self._zone = zone_named(self.zone_name)
        self.now = at_offset(int(now), self._zone)
        self.clock = Clock(self.zone_name, self.now.date())
        self._reader = TimeReader(self._zone, [], [], None)

    def within_window(self, option: str, text: str, old: dt.datetime, window: Span) -> dt.datetime:
        """A start or an end of a part of the window."""
        return self._read(option, text, old, window.start, window.end)

    def new_start(self, option: str, text: str, window: Span) -> dt.datetime:
        return self._read(option, text, window.start, window.start - _HALF_DAY, window.start + _HALF_DAY)

    def new_end(self, option: str, text: str, window: Span) -> dt.datetime:
        """A clock time lies after the start, and at most 12 hours after the old end."""
        first, last = window.start + _SECOND, max(window.start, window.end) + _HALF_DAY
        return self._read(option, text, window.end, first, last, skip_past=True)

    def closure_start(self, option: str, text: str) -> dt.datetime:
        first, last = self.now - _HALF_DAY, self.now + _LATEST_START_OF_A_CLOSURE
        return self._read(option, text, self.now, first, last)

    def closure_end(self, option: str, text: str, start: dt.datetime) -> dt.datetime:
        """A clock time is the next one after both the start and now."""
        begun = max(start, self.now)
        # On the zone's own clock, since a day may have 23 or 25 hours.
        return self._read(option, text, self.now, begun + _SECOND, begun.astimezone(self._zone) + _DAY)

    def after(self, option: str, text: str, moment: dt.datetime, sign: int = 1) -> dt.datetime:
        """The moment that a duration later, in elapsed time."""
        row = Typed.of(option, {_CELL: text})
        if not re.search(r"\d", text):
            raise row.error(f"{quote(text)} is not a duration; write 45m, 2h or 1h30m")
        if (minutes := row.need(_CELL, duration)) > YEAR_MINUTES:
            raise row.error(f"{quote(text)} is more than a year")
        return at_offset(moment.timestamp() + sign * round(minutes * 60), self._zone)

    def span(self, start: dt.datetime, end: dt.datetime) -> str:
        return f"{self.clock.span(start, end)} ({self.zone_name})"

    def time(self, moment: dt.datetime) -> str:
        return f"{self.clock.time(moment)} ({self.zone_name})"

    def _read(
        self,
        option: str,
        text: str,
        base: dt.datetime,
        first: dt.datetime,
        last: dt.datetime,
        skip_past: bool = False,
    ) -> dt.datetime:
        """`base` is what +45m counts from. A clock time without a date lies from `first` to `last`."""
        plain = fold(text)
        if plain == "now":
            return self.now
        if plain.startswith(("+", "-")):
            return self.after(option, plain[1:], base, -1 if plain[0] == "-" else 1)
        row = Typed.of(option, {_CELL: self._spelt_out(text)})
        if self._timezone is None:
            return row.need(_CELL, lambda cell: parse_time(cell, None))
        if not re.search(r"[:.]|\d ?h ?\d|[ap]m", row.cells[_CELL].lower()):
            raise row.error(f"{quote(text)} is not a time; {_FORMS}")
        wall = self._reader.wall(row, _CELL, self.now.date())
        if not wall.has_clock:
            raise row.error(f"{quote(text)} has no time of day; {_FORMS}")
        if wall.has_date:
            return self._reader.start(row, _CELL, self.now.date())
        if wall.days_late and wall.moment.time() != dt.time():
            raise row.error(f"{quote(text)} is not a time of day; {_FORMS}")
        days = self._days_with(row, first, last)
        if skip_past:
            days = self._days_with(row, max(first, self.now - RECENT), last) or days
        if len(days) == 1:
            return self._reader.start(row, _CELL, days[0])
        if days:
            dated = [f'"{self._reader.wall(row, _CELL, day).moment:%Y-%m-%d %H:%M}"' for day in days[-3:]]
            raise row.error(f"{quote(text)} could be on more than one day; write {' or '.join(dated)}")
        period = self.span(first.replace(second=0), last.replace(second=0))
        raise row.error(f"{quote(text)} is not within {period}; if you mean it, write its date too")

    def _spelt_out(self, text: str) -> str:
        """With a date for `tomorrow`, and a colon in the railway's 1445."""
        word, _, rest = text.strip().partition(" ")
        if (days := _DAY_WORDS.get(word.lower())) is not None:
            text = f"{self.now.date() + days * _DAY} {rest}"
        return re.sub(r"(^|(?<=-\d\d) )([01]\d|2[0-4])([0-5]\d)$", r"\1\2:\3", text.strip())

    def _days_with(self, row: Typed, first: dt.datetime, last: dt.datetime) -> list[dt.date]:
        """The dates on which the row's clock time can lie from `first` to `last`."""
        opening, closing = (moment.astimezone(self._zone).date() for moment in (first, last))
        return [
            day
            for day in (opening + count * _DAY for count in range(-1, (closing - opening).days + 2))
            if any(first.timestamp() <= moment <= last.timestamp() for moment in self._readings(row, day))
        ]

    def _readings(self, row: Typed, day: dt.date) -> list[float]:
        try:
            return [self._reader.start(row, _CELL, day).timestamp()]
        except InputError:
            # The clocks change then. If this day is the one meant, the reader's error says what to write.
            wall = self._reader.wall(row, _CELL, day).moment
            return [wall.replace(tzinfo=self._zone, fold=fold).timestamp() for fold in (0, 1)]
