"""An imposed closure as the summary and the page show it. It may have no end."""

import datetime as dt
from collections.abc import Sequence

from trackwindow.report.clock import Clock, seconds
from trackwindow.report.works import Day
from trackwindow_contracts import ClosureInForce, Window, coverage_of

# Further than a reader can move a chart beyond its last day.
_BEYOND_THE_PAGE = dt.timedelta(days=7)


def closed_period(closure: ClosureInForce, clock: Clock) -> str:
    """As in `14:05 - 16:00` or `from 14:05 until reopened`."""
    if closure.end is None:
        return f"from {clock.time(closure.start)} until reopened"
    return clock.span(closure.start, closure.end)


def covers(listed: ClosureInForce, stored: ClosureInForce) -> bool:
    """Whether a plan's closure is this stored one. The plan may list more tracks, which it has followed."""
    return (
        (listed.id, listed.start, listed.end) == (stored.id, stored.start, stored.end)
        and set(stored.tracks) <= set(listed.tracks)
        and set(stored.stations) <= set(listed.stations)
    )


def as_window(closure: ClosureInForce, days: Sequence[Day]) -> Window:
    """The closure as what it takes and when. An open end lies well after these days."""
    end = closure.end or _BEYOND_THE_PAGE + max(
        [closure.start, *(coverage_of(day.scenario.timetable).end for day in days)], key=seconds
    )
    return Window(
        request=closure.id, tracks=closure.tracks, stations=closure.stations, start=closure.start, end=end
    )
