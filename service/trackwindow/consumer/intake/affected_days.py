"""The days that a submission or a withdrawal changes. A date without a timetable costs a series nothing."""

import datetime as dt

from trackwindow.consumer.intake.state import RequestState
from trackwindow.consumer.series import is_listed
from trackwindow.consumer.store.records import StoredRequest

# An occurrence may last into the day after its date, in a zone that is behind UTC.
_STILL_AHEAD = dt.timedelta(days=2)


def listed_days(stored: StoredRequest, state: RequestState) -> list[dt.date]:
    """The days with a timetable whose plans answer the request."""
    return sorted(date for date, timezone in state.timezones.items() if is_listed(stored, date, timezone))


def changed_days(state: RequestState, *versions: StoredRequest | None) -> dict[dt.date, bool]:
    """The days of these versions of a request, each with whether it has a timetable."""
    days: dict[dt.date, bool] = {}
    for stored in filter(None, versions):
        days |= dict.fromkeys(listed_days(stored, state), True)
        if stored.request.date not in state.timezones:
            days[stored.request.date] = False
    return days


def first_day(stored: StoredRequest, state: RequestState) -> dt.date:
    """The date that the command's answer names."""
    return min(listed_days(stored, state), default=stored.request.date)


def days_of_successors(state: RequestState) -> frozenset[dt.date]:
    return frozenset(
        date
        for links in state.successors
        for date in state.timezones
        if links.first <= date <= links.last and (not links.series or date + _STILL_AHEAD >= state.today)
    )
