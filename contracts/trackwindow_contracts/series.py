"""The occurrences of a series."""

import datetime as dt
import re
from typing import get_args

from trackwindow_contracts.errors import InputError, quote
from trackwindow_contracts.scenario import Request, Weekday

_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_WEEKDAYS = get_args(Weekday)
_DAY = dt.timedelta(days=1)


def parse_clock(text: str) -> dt.time:
    """A local clock time. 24:00 is midnight."""
    match = _CLOCK.fullmatch(text.strip())
    hour, minute, second = (int(part or 0) for part in match.groups()) if match else (25, 0, 0)
    if (hour, minute, second) > (24, 0, 0):
        raise InputError(f"{quote(text)} is not a clock time; write it as 22:30")
    return dt.time(hour % 24, minute, second)


def occurrences_of(request: Request, zone: dt.tzinfo) -> dict[dt.date, tuple[int, int]]:
    """Each occurrence of the request's series, by its date, with its start and end as timestamps.

    An occurrence is a period cut to the span, if that leaves the duration. A clock time that is skipped
    moves forward by the jump, and one that comes twice means the first.
    """
    if (series := request.series) is None:
        return {}
    opens, closes = parse_clock(series.from_), parse_clock(series.until)
    earliest, latest = round(request.earliest_start.timestamp()), round(request.latest_end.timestamp())
    first, last = (dt.datetime.fromtimestamp(moment, zone).date() for moment in (earliest, latest))
    found = {}
    for date in (first + days * _DAY for days in range(-1, (last - first).days + 1)):
        if _WEEKDAYS[date.weekday()] in (series.weekdays or _WEEKDAYS) and date not in series.skip:
            start = round(dt.datetime.combine(date, opens, zone).timestamp())
            end = round(
                dt.datetime.combine(date if closes > opens else date + _DAY, closes, zone).timestamp()
            )
            start, end = max(start, earliest), min(end, latest)
            if end - start >= round(request.duration_minutes * 60):
                found[date] = start, end
    return found
