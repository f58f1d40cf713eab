"""An event's periods as a series, as far as they fit one, and otherwise as single spans."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from zoneinfo import ZoneInfo

from trackwindow.importers.sheets.calendars.events import Period
from trackwindow.importers.sheets.spans import Span
from trackwindow.importers.sheets.weekdays import WEEKDAYS
from trackwindow_contracts import Series
from trackwindow_contracts.limits import MAX_SERIES_DAYS
from trackwindow_contracts.times import at_offset

_DAY = dt.timedelta(days=1)


def single_span(period: Period, zone: ZoneInfo) -> Span:
    start, end = period
    return Span(at_offset(start, zone), at_offset(end, zone), (end - start) / 60)


def fit_series(periods: Sequence[Period], zone: ZoneInfo) -> tuple[Span | None, list[Period]]:
    """The series of the periods that share the commonest hours and length, and the periods left over."""
    alike: dict[tuple[dt.time, dt.time, int], dict[dt.date, Period]] = defaultdict(dict)
    for period in periods:
        start, end = (dt.datetime.fromtimestamp(moment, zone) for moment in period)
        # A series means the first of a clock time that comes twice.
        if dt.timedelta() < end - start <= _DAY and not (start.fold or end.fold):
            alike[start.time(), end.time(), period[1] - period[0]][start.date()] = period
    if not alike:
        return None, list(periods)
    (opens, closes, seconds), nights = max(alike.items(), key=lambda group: len(group[1]))
    first, last = min(nights), max(nights)
    weekdays = {date.weekday() for date in nights}
    dates = [first + days * _DAY for days in range((last - first).days + 1)]
    if len(dates) == len(nights):
        weekdays = set(range(len(WEEKDAYS)))
    skip = [date for date in dates if date.weekday() in weekdays and date not in nights]
    if len(nights) < 2 or len(skip) > len(nights) or len(dates) >= MAX_SERIES_DAYS:
        return None, list(periods)
    series = Series(
        from_=opens.isoformat("seconds" if opens.second else "minutes"),
        until=closes.isoformat("seconds" if closes.second else "minutes"),
        weekdays=[WEEKDAYS[day] for day in sorted(weekdays)] if len(weekdays) < len(WEEKDAYS) else [],
        skip=skip,
    )
    span = Span(at_offset(nights[first][0], zone), at_offset(nights[last][1], zone), seconds / 60, series)
    return span, sorted(set(periods) - set(nights.values()))
