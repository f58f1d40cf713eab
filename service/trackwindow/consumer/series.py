"""How a series is spread over the service's days: each day answers the occurrence named by its date."""

import datetime as dt

from msgspec.structs import replace

from trackwindow.consumer.store.records import Period, StoredRequest
from trackwindow_contracts import Request
from trackwindow_contracts.series import occurrences_of
from trackwindow_contracts.times import zone_named

_DAY = dt.timedelta(days=1)


def count_of(request: Request) -> int | None:
    return request.series.count if request.series else None


def wants_every_occurrence(request: Request) -> bool:
    return request.series is not None and request.series.count is None


def occurrence_on(request: Request, date: dt.date, timezone: str) -> Period | None:
    """The period of that date's occurrence, found without going through the whole series."""
    midnight = dt.datetime.combine(date, dt.time(), dt.UTC)
    # In any zone, a period that starts on that date lies within these bounds.
    start, end = max(request.earliest_start, midnight - _DAY), min(request.latest_end, midnight + 3 * _DAY)
    if start > end:
        return None
    near = replace(request, earliest_start=start, latest_end=end)
    return occurrences_of(near, zone_named(timezone)).get(date)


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
