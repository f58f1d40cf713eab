"""The deadlines by which days and networks take their turn, in Unix seconds on the railway's clock."""

import datetime as dt
from collections.abc import Iterator

from trackwindow.consumer.claims import Claim
from trackwindow.consumer.store.periods import Period, period_of
from trackwindow.consumer.store.records import StoredRequest

# The deadline of an imposed closure, which goes before all else.
AT_ONCE = 0
# How soon a change to a day under way is wanted, unless a request says otherwise.
_ROUTINE_SECONDS = 3600


def routine_deadline(date: dt.date, now: int) -> int:
    return max(int(dt.datetime.combine(date, dt.time(), dt.UTC).timestamp()), now + _ROUTINE_SECONDS)


def starts_of(stored: StoredRequest, timezone: str) -> Period | None:
    """The first and the last start that were open to a day's request when it came, if it came in time."""
    if stored.confirmed or not stored.now or not (claim := Claim.of_request(stored.request, timezone)):
        return None
    first = max(claim.period[0], stored.now)
    last = claim.period[1] - round(stored.request.duration_minutes * 60)
    return (first, last) if first <= last else None


def request_deadline(stored: StoredRequest, timezone: str) -> int | None:
    """An emergency is wanted for its first start, and any other request for its last."""
    starts = starts_of(stored, timezone)
    return starts and starts[0 if stored.request.priority == "emergency" else 1]


def amendment_deadlines(stored: StoredRequest) -> Iterator[int]:
    """When the added time of each waiting amendment begins."""
    for date, wished in stored.amendments.items():
        if standing := stored.confirmation_on(date):
            (start, _), (old_start, old_end) = period_of(wished), period_of(standing)
            yield start if start < old_start else old_end
