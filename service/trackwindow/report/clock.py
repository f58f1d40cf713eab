"""Times and durations as text, in the timetable's zone wherever the page is opened."""

import datetime as dt
from zoneinfo import ZoneInfo

DAY = 86_400


def seconds(time: dt.datetime) -> int:
    """The time in whole Unix seconds."""
    return round(time.timestamp())


def duration(minutes: float) -> str:
    """As in `12 h 10 min`, exact to the second."""
    whole_minutes, rest = divmod(round(abs(minutes) * 60), 60)
    parts = zip((*divmod(whole_minutes, 60), rest), ("h", "min", "s"), strict=True)
    return " ".join(f"{count:,} {unit}" for count, unit in parts if count) or "0 min"


class Clock:
    """A formatter of times in the timetable's zone.

    It adds the date only where that is not the timetable's, unless it is `dated`, for several days.
    """

    def __init__(self, timezone: str, date: dt.date, dated: bool = False) -> None:
        self._zone = ZoneInfo(timezone)
        self._year = date.year
        self._date = None if dated else date

    def date(self, date: dt.date) -> str:
        return f"{date:%a} {date.day} {date:%b}" + ("" if date.year == self._year else f" {date.year}")

    def dates(self, first: dt.date, last: dt.date) -> str:
        """A range of dates, or the one date."""
        year = f" {first.year}" if last.year != first.year == self._year else ""
        return (
            self.date(first) if first == last else f"{self.date(first)}{year} \N{EN DASH} {self.date(last)}"
        )

    def local(self, time: dt.datetime) -> dt.datetime:
        return time.astimezone(self._zone)

    def span(self, start: dt.datetime, end: dt.datetime) -> str:
        start, end = start.astimezone(self._zone), end.astimezone(self._zone)
        # Across a change of clocks the length cannot be read off the two times alone.
        changed = start.utcoffset() != end.utcoffset()
        return (
            f"{self._time(start, self._date, changed)} \N{EN DASH} {self._time(end, start.date(), changed)}"
        )

    def time(self, time: dt.datetime) -> str:
        return self._time(time.astimezone(self._zone), self._date, with_zone=False)

    def offsets(self, start: int, end: int) -> list[tuple[int, int, str]]:
        """Each offset in force between two timestamps, as (since when, seconds east, abbreviation)."""
        found = [(start, *self._offset(start))]
        for before in range(start, end, DAY):
            after = min(before + DAY, end)
            if self._offset(after) == found[-1][1:]:
                continue
            while after - before > 1:
                middle = (before + after) // 2
                before, after = (middle, after) if self._offset(middle) == found[-1][1:] else (before, middle)
            found.append((after, *self._offset(after)))
        return found

    def _offset(self, timestamp: int) -> tuple[int, str]:
        local = dt.datetime.fromtimestamp(timestamp, self._zone)
        return round((local.utcoffset() or dt.timedelta()).total_seconds()), f"{local:%Z}"

    def _time(self, local: dt.datetime, implied_date: dt.date | None, with_zone: bool) -> str:
        text = f"{local:%H:%M:%S}" if local.second else f"{local:%H:%M}"
        if local.date() != implied_date:
            text = f"{self.date(local.date())} {text}"
        repeated_hour = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
        return f"{text} {local:%Z}" if with_zone or repeated_hour else text
