"""The trains that a timetable borrows from the days around it, so that it knows the traffic of its nights."""

import datetime as dt
from collections.abc import Iterator

from trackwindow.importers.gtfs.feed import Feed
from trackwindow.importers.gtfs.runs import (
    MOST_ADDED_SECONDS,
    CoveredTime,
    Departure,
    clock_on,
    day_zero,
    running_time,
    trips_on,
)
from trackwindow.importers.gtfs.trips import DAY, Trip
from trackwindow.importers.gtfs.ways import Ways

_ONE_DAY = dt.timedelta(days=1)
_WEEK = dt.timedelta(days=7)


def nights_of(
    feed: Feed, ways: Ways, dates: list[dt.date], night_ends: dt.time, headway: int
) -> tuple[list[Departure], CoveredTime]:
    """The trains to borrow, and the time that is then known.

    It runs from the first date's midnight to the end of the last one's night, or on to the next train.
    Trains within a `headway` of those hours are borrowed too, since a moved train must keep clear of them.
    """
    first, following = dates[0], dates[-1] + _ONE_DAY
    # On the day when the clocks go forward, a service day begins at 23:00.
    own = (day_zero(feed, first) + trip.starts[0] for trip in trips_on(feed, first))
    start = min([clock_on(feed, first, dt.time()), *own])
    borrowed = list(_still_running(feed, ways, first, start - headway))
    if following > feed.calendar.last:
        return borrowed, CoveredTime(start, clock_on(feed, following, dt.time()), None, None)
    morning = clock_on(feed, following, night_ends) + headway
    later = []
    for date in (following, following + _ONE_DAY):
        zero = day_zero(feed, date)
        for trip in trips_on(feed, date):
            borrowed += [Departure(date, trip, time) for time in trip.starts if zero + time < morning]
            later += [zero + time for time in trip.starts if zero + time >= morning][:1]
    end = min([clock_on(feed, following + _ONE_DAY, dt.time()), *later])
    return borrowed, CoveredTime(start, end, None, min(later, default=None))


def _still_running(feed: Feed, ways: Ways, date: dt.date, moment: int) -> Iterator[Departure]:
    """The trains of earlier days that arrive after `moment`."""
    latest = max(trip.starts[-1] + trip.duration for trip in feed.trips)
    for back in range(1, latest // DAY + 3):
        earlier = date - back * _ONE_DAY
        left = moment - day_zero(feed, earlier)
        for trip in _trips_on_or_like(feed, earlier):
            if trip.starts[-1] + trip.duration + MOST_ADDED_SECONDS > left:
                running = running_time(trip, ways)
                yield from (Departure(earlier, trip, time) for time in trip.starts if time + running > left)


def _trips_on_or_like(feed: Feed, date: dt.date) -> list[Trip]:
    """Before the feed, the railway presumably ran as on that weekday in it, or as on its first date."""
    calendar = feed.calendar
    while date < calendar.first:
        date += _WEEK
        if date > calendar.last:
            return trips_on(feed, calendar.first)
    return trips_on(feed, date)
