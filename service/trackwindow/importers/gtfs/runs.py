"""The trips of particular days, with a time at every station that they pass."""

import datetime as dt
import itertools
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from trackwindow.importers.gtfs.feed import Feed
from trackwindow.importers.gtfs.trips import DAY, Trip
from trackwindow.importers.gtfs.ways import Ways
from trackwindow_contracts import InputError
from trackwindow_contracts.limits import MAX_TRAINS

# Feeds round to the minute, so close stops can share a time. A slot must last.
_SECONDS_BETWEEN_EQUAL_TIMES = 15
# However close two stations are, the run between them can still be split at a loop.
_SHORTEST_RUN_SECONDS = 5
# Stretched equal times can make an arrival later than published, but only by minutes.
MOST_ADDED_SECONDS = 3600


@dataclass(slots=True)
class Visit:
    """A train at a station, stopping or not. Times are epoch seconds, and the feed's own if `timed`."""

    station: str
    arrival: int
    departure: int
    timed: bool = False


class Departure(NamedTuple):
    """A trip's start, in seconds into a service day."""

    date: dt.date
    trip: Trip
    start: int


@dataclass
class Run:
    """One train: a trip on the service day `date`. It may carry other trips as coupled `portions`."""

    id: str
    trip: Trip
    visits: list[Visit]
    date: dt.date
    portions: list["Run"] = field(default_factory=list)


@dataclass(frozen=True)
class CoveredTime:
    """The time in which no train that the timetable lacks is on the move, with the nearest such trains."""

    start: int
    end: int
    last_before: int | None
    first_after: int | None


def day_zero(feed: Feed, date: dt.date) -> int:
    """The moment from which GTFS counts a day's times: noon minus twelve hours.

    That is not midnight when the clocks change.
    """
    return int(dt.datetime.combine(date, dt.time(12), feed.zone).timestamp()) - DAY // 2


def clock_on(feed: Feed, date: dt.date, time: dt.time) -> int:
    """The moment at which the local clock shows that time."""
    return int(dt.datetime.combine(date, time, feed.zone).timestamp())


def trips_on(feed: Feed, date: dt.date) -> list[Trip]:
    """The sound trips of one service day."""
    services = feed.calendar.services_on(date)
    return [trip for trip in feed.trips if trip.service in services]


def departures_on(feed: Feed, dates: list[dt.date]) -> list[Departure]:
    """The trains of these service days."""
    days = [(date, trip) for date in dates for trip in trips_on(feed, date)]
    if sum(len(trip.starts) for _, trip in days) > MAX_TRAINS:
        raise InputError(f"more than {MAX_TRAINS:,} trains; import fewer days")
    return [Departure(date, trip, start) for date, trip in days for start in trip.starts]


def runs_of(
    feed: Feed, ways: Ways, departures: list[Departure], dates: list[dt.date], stations: Collection[str]
) -> list[Run]:
    """The trains sorted by departure, with visits to those `stations` that they pass.

    An id ends in the service day, unless that is the only one of the timetable's `dates`.
    """
    runs = []
    for date, trip, start in departures:
        visits = [visit for visit in visits_of(trip, ways) if visit.station in stations]
        shift = day_zero(feed, date) + start - visits[0].departure
        for visit in visits:
            visit.arrival += shift
            visit.departure += shift
        id_ = trip.id
        id_ += f"@{start // 3600:02}:{start // 60 % 60:02}:{start % 60:02}" if trip.repeats else ""
        id_ += f"@{date}" if dates != [date] else ""
        runs.append(Run(id_, trip, visits, date))
    return sorted(runs, key=lambda run: (run.visits[0].departure, run.id))


def running_time(trip: Trip, ways: Ways) -> int:
    """The seconds that the trip takes once its equal times are drawn apart."""
    first, *_, last = visits_of(trip, ways)
    return last.arrival - first.departure


def visits_of(trip: Trip, ways: Ways) -> Iterator[Visit]:
    """The trip's times at every station. Missing ones are interpolated at an even speed."""
    first = trip.calls[0]
    left = first.departure or 0
    yield Visit(first.station, left, left, timed=True)
    stretch = [first.station]
    for call in trip.calls[1:]:
        stretch += ways.way(stretch[-1], call.station, trip.shape)[1:]
        if call.arrival is None or call.departure is None:
            continue
        sections = len(stretch) - 1
        arrival = call.arrival
        if arrival - left < sections * _SHORTEST_RUN_SECONDS:
            arrival = left + sections * _SECONDS_BETWEEN_EQUAL_TIMES
        lengths = itertools.starmap(ways.length, itertools.pairwise(stretch))
        distances = list(itertools.accumulate(lengths)) if sections > 1 else []
        time = left
        for number, station in enumerate(stretch[1:-1], 1):
            even = left + round((arrival - left) * distances[number - 1] / distances[-1])
            latest = arrival - (sections - number) * _SHORTEST_RUN_SECONDS
            time = min(max(even, time + _SHORTEST_RUN_SECONDS), latest)
            yield Visit(station, time, time)
        left = max(arrival, call.departure)
        yield Visit(call.station, arrival, left, timed=True)
        stretch = [call.station]


def covered_time(
    feed: Feed, ways: Ways, dates: list[dt.date], runs: list[Run], notes: list[str]
) -> CoveredTime:
    """The time from the last arrival of earlier days' trains to the first departure of a later day's."""

    def midnight(date: dt.date) -> int:
        return clock_on(feed, date, dt.time())

    def trips_of(date: dt.date) -> list[Trip]:
        services = feed.calendar.services_on(date)
        return [trip for trip in all_trips if trip.service in services]

    def last_arrival(trips: Collection[Trip]) -> int:
        ends = [trip.starts[-1] + trip.duration for trip in trips]
        latest = max(ends)
        late = [
            trip
            for trip, end in zip(trips, ends, strict=True)
            if end > latest - MOST_ADDED_SECONDS and not trip.fault
        ]
        exact = [trip.starts[-1] + running_time(trip, ways) for trip in late]
        return max(ends + exact)

    all_trips = [*feed.trips, *(trip for trip in feed.bad_trips if trip.calls and trip.starts)]
    day = dt.timedelta(days=1)
    first, following = dates[0], dates[-1] + day
    arrivals = []
    for back in range(1, last_arrival(all_trips) // DAY + 2):
        earlier = first - back * day
        # Before the feed begins, the railway presumably ran as it does in the feed.
        trips = all_trips if earlier < feed.calendar.first else trips_of(earlier)
        arrivals += [day_zero(feed, earlier) + last_arrival(trips)] if trips else []
    last_before = max(arrivals, default=None)
    start = max(min(midnight(first), runs[0].visits[0].departure), last_before or 0)
    if first <= feed.calendar.first and start == last_before:
        notes.append("The feed lacks the day before. Its trains are taken to end as late as any in the feed.")

    departures = [day_zero(feed, d) + t.starts[0] for d in (following, following + day) for t in trips_of(d)]
    first_after = min(departures, default=None)
    end = midnight(following if following > feed.calendar.last else following + day)
    end = min(end, first_after or end)
    if end <= start:
        raise InputError("trains of other service days are on the move all the time; import more --days")
    return CoveredTime(start, end, last_before, first_after)
