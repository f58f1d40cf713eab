"""How a series is spread over the service's days: each day answers the occurrence named by its date."""

import datetime as dt
from functools import lru_cache

from trackwindow.consumer.store.periods import Period
from trackwindow.consumer.store.records import StoredRequest
from trackwindow_contracts import Request, Series
from trackwindow_contracts.scenario import Weekday
from trackwindow_contracts.series import occurrences_of
from trackwindow_contracts.times import zone_named

_DAY = dt.timedelta(days=1)


def count_of(request: Request) -> int | None:
    return request.series.count if request.series else None


def wants_every_occurrence(request: Request) -> bool:
    return request.series is not None and request.series.count is None


def occurrence_on(request: Request, date: dt.date, timezone: str) -> Period | None:
    """The period of that date's occurrence, found without going through the whole series."""
    if (series := request.series) is None or date in series.skip:
        return None
    if (period := _whole_period(series.from_, series.until, tuple(series.weekdays), date, timezone)) is None:
        return None
    start = max(period[0], int(request.earliest_start.timestamp()))
    end = min(period[1], int(request.latest_end.timestamp()))
    return (start, end) if end - start >= round(request.duration_minutes * 60) else None


# Every job asks this for each series on each day.
@lru_cache(maxsize=2**14)
def _whole_period(
    opens: str, closes: str, weekdays: tuple[Weekday, ...], date: dt.date, timezone: str
) -> Period | None:
    midnight = dt.datetime.combine(date, dt.time(), dt.UTC)
    # In any zone, a period that starts on that date lies within this span.
    unlimited = Request(
        id="",
        network="",
        date=date,
        tracks=[],
        duration_minutes=0,
        earliest_start=midnight - _DAY,
        latest_end=midnight + 3 * _DAY,
        series=Series(from_=opens, until=closes, weekdays=list(weekdays)),
    )
    return occurrences_of(unlimited, zone_named(timezone)).get(date)


def is_listed(stored: StoredRequest, date: dt.date, timezone: str) -> bool:
    """Whether that day's plan answers the request.

    A series that has no occurrence at all is answered on its own date, or it would wait for ever.
    """
    request = stored.request
    if request.series is None:
        return date == request.date
    if date in stored.withdrawn or any(window.occurrence == date for window in stored.done):
        return False
    if occurrence_on(request, date, timezone):
        return True
    return date == request.date and not occurrences_of(request, zone_named(timezone))
