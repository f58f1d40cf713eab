"""The trips of particular days, with a time at every station that they pass."""

import datetime as dt
import itertools
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from trackwindow.importers.gtfs.feed import DAY, Feed, Trip
from trackwindow.importers.gtfs.ways import Ways
from trackwindow_contracts import InputError
from trackwindow_contracts.limits import MAX_TRAINS

# Feeds round to the minute, so close stops can share a time. A slot must last.
_SECONDS_BETWEEN_EQUAL_TIMES = 15
# However close two stations are, the run between them can still be split at a loop.
_SHORTEST_RUN_SECONDS = 5
_MOST_ADDED_SECONDS = 3600


@dataclass(slots=True)
class Visit:
    """A train at a station, stopping or not. Times are seconds since the epoch."""

    station: str
    arrival: int
    departure: int


@dataclass
class Run:
    """One train: a trip on one service day."""

    id: str
    trip: Trip
    visits: list[Visit]


@dataclass(frozen=True)
class CoveredTime:
    """The time in which no other service day has a train on the move."""

    start: int
    end: int
    last_before: int | None
    first_after: int | None


def day_zero(feed: Feed, date: dt.date) -> int:
    """The moment from which GTFS counts a day's times: noon minus twelve hours.

    That is not midnight when the clocks change.
    """
    return int(dt.datetime.combine(date, dt.time(12), feed.zone).timestamp()) - DAY // 2


def trips_on(feed: Feed, date: dt.date) -> list[Trip]:
    """The trips of one service day."""
    services = feed.calendar.services_on(date)
    return [trip for trip in feed.trips if trip.service in services]


def runs_of(feed: Feed, ways: Ways, dates: list[dt.date], stations: Collection[str]) -> list[Run]:
    """The trains of `dates` sorted by departure, with visits to those `stations` that they pass."""
    days = [(date, trip) for date in dates for trip in trips_on(feed, date)]
    if sum(len(trip.starts) for _, trip in days) > MAX_TRAINS:
        raise InputError(f"more than {MAX_TRAINS:,} trains; import fewer days")
    runs = []
    for date, trip in days:
        visits = [visit for visit in _visits(trip, ways) if visit.station in stations]
        for start in trip.starts:
            shift = day_zero(feed, date) + start - visits[0].departure
            id_ = trip.id
            id_ += f"@{start // 3600:02}:{start // 60 % 60:02}:{start % 60:02}" if trip.repeats else ""
            id_ += f"@{date}" if len(dates) > 1 else ""
            runs.append(
                Run(id_, trip, [Visit(v.station, v.arrival + shift, v.departure + shift) for v in visits])
            )
    return sorted(runs, key=lambda run: (run.visits[0].departure, run.id))


def _visits(trip: Trip, ways: Ways) -> Iterator[Visit]:
    """The trip's times at every station. Missing ones are interpolated at an even speed."""
    if trip.fault:
        raise trip.fault
    first = trip.calls[0]
    left = first.departure or 0
    yield Visit(first.station, left, left)
    stretch = [first.station]
    for call in trip.calls[1:]:
        stretch += ways.way(stretch[-1], call.station)[1:]
        if call.arrival is None or call.departure is None:
            continue
        sections = len(stretch) - 1
        arrival = call.arrival
        if arrival - left < sections * _SHORTEST_RUN_SECONDS:
            arrival = left + sections * _SECONDS_BETWEEN_EQUAL_TIMES
        distances = list(itertools.accumulate(itertools.starmap(ways.length, itertools.pairwise(stretch))))
        time = left
        for number, station in enumerate(stretch[1:-1], 1):
            even = left + round((arrival - left) * distances[number - 1] / distances[-1])
            latest = arrival - (sections - number) * _SHORTEST_RUN_SECONDS
            time = min(max(even, time + _SHORTEST_RUN_SECONDS), latest)
            yield Visit(station, time, time)
        left = max(arrival, call.departure)
        yield Visit(call.station, arrival, left)
        stretch = [call.station]


def covered_time(
    feed: Feed, ways: Ways, dates: list[dt.date], runs: list[Run], notes: list[str]
) -> CoveredTime:
    """The time from the last arrival of earlier days' trains to the first departure of a later day's."""

    def midnight(date: dt.date) -> int:
        return int(dt.datetime.combine(date, dt.time(), feed.zone).timestamp())

    def last_arrival(trips: Collection[Trip]) -> int:
        ends = [trip.starts[-1] + _duration(trip) for trip in trips]
        latest = max(ends)
        # Stretched equal times can make an arrival later than published, but only by minutes.
        late = [
            trip
            for trip, end in zip(trips, ends, strict=True)
            if end > latest - _MOST_ADDED_SECONDS and not trip.fault
        ]
        exact = [
            t.starts[-1] + list(_visits(t, ways))[-1].arrival - (t.calls[0].departure or 0) for t in late
        ]
        return max(ends + exact)

    day = dt.timedelta(days=1)
    first, following = dates[0], dates[-1] + day
    arrivals = []
    for back in range(1, last_arrival(feed.trips) // DAY + 2):
        earlier = first - back * day
        # Before the feed begins, the railway presumably ran as it does in the feed.
        trips = feed.trips if earlier < feed.calendar.first else trips_on(feed, earlier)
        arrivals += [day_zero(feed, earlier) + last_arrival(trips)] if trips else []
    last_before = max(arrivals, default=None)
    start = max(min(midnight(first), runs[0].visits[0].departure), last_before or 0)
    if first <= feed.calendar.first and start == last_before:
        notes.append("The feed lacks the day before. Its trains are taken to end as late as any in the feed.")

    departures = [
        day_zero(feed, d) + t.starts[0] for d in (following, following + day) for t in trips_on(feed, d)
    ]
    first_after = min(departures, default=None)
    end = midnight(following if following > feed.calendar.last else following + day)
    end = min(end, first_after or end)
    if end <= start:
        raise InputError("trains of other service days are on the move all the time; import more --days")
    return CoveredTime(start, end, last_before, first_after)


def _duration(trip: Trip) -> int:
    return max(call.arrival or 0 for call in trip.calls) - (trip.calls[0].departure or 0)
