"""When a request's windows may lie, and which of them a day must answer for."""

import datetime as dt
from zoneinfo import ZoneInfo

from trackwindow_contracts import Request, Scenario

# The start and end of each occurrence. A request without a series has one, its span, named None.
Periods = dict[dt.date | None, tuple[float, float]]

_WEEK = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY = dt.timedelta(days=1)


def count_of(request: Request) -> int | None:
    return None if request.series is None else request.series.count


def wants_every_occurrence(request: Request) -> bool:
    return request.series is not None and request.series.count is None


def periods_of(request: Request, zone: ZoneInfo) -> Periods:
    earliest, latest = request.earliest_start.timestamp(), request.latest_end.timestamp()
    if (series := request.series) is None:
        return {None: (earliest, latest)}
    opens, closes = _after_midnight(series.from_), _after_midnight(series.until)
    if closes <= opens:
        closes += _DAY
    weekdays, skipped = set(series.weekdays or _WEEK), set(series.skip)
    first, last = (time.astimezone(zone).toordinal() for time in (request.earliest_start, request.latest_end))
    periods: Periods = {}
    for date in map(dt.date.fromordinal, range(first - 1, last + 1)):
        if _WEEK[date.weekday()] in weekdays and date not in skipped:
            # Sums are taken on the local clock, and a time at a change has the offset from before it.
            midnight = dt.datetime(date.year, date.month, date.day, tzinfo=zone)
            start = max(earliest, (midnight + opens).timestamp())
            end = min(latest, (midnight + closes).timestamp())
            if end - start >= round(request.duration_minutes * 60):
                periods[date] = start, end
    return periods


def own_part(periods: Periods, scenario: Scenario) -> Periods:
    """The occurrences that are this day's to answer."""
    if not scenario.own_occurrences_only:
        return periods
    return {date: periods[date] for date in (None, scenario.timetable.date) if date in periods}


def _after_midnight(clock: str) -> dt.timedelta:
    hours, minutes, seconds, *_ = (*map(int, clock.split(":")), 0)
    return dt.timedelta(hours=hours % 24, minutes=minutes, seconds=seconds)
