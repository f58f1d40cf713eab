"""The rule on how many trains a station holds. A stop is fixed once its departure is a fact."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from heapq import heappop, heappush
from operator import itemgetter

from trackwindow.planning.checker.case import Case
from trackwindow_contracts.errors import quote

# Arrival, departure, and the train unless the stop is fixed.
Stop = tuple[float, float, str | None]


def station(case: Case) -> Iterator[str]:
    """During a stop that is not fixed, ends included, the station holds no more trains than its capacity."""
    room = {one.id: one.capacity for one in case.timetable.stations if one.capacity is not None}
    for name, here in stops_at(case, room).items():
        for time, count, train in _crowded(here, room[name]):
            yield (
                f"train {quote(train)} is at {quote(name)} at {case.clock(time)}, "
                f"when it holds {count} with a capacity of {room[name]}"
            )


def stops_at(case: Case, names: Collection[str]) -> defaultdict[str, list[Stop]]:
    """The stops of this day's and other days' trains at each of those stations."""
    stops = defaultdict[str, list[Stop]](list)
    for outcome in case.outcomes if names else ():
        for before, run in outcome.stops():
            if before.to in names and before.arrival <= run.departure:
                stops[before.to].append((before.arrival, run.departure, None if run.settled else run.train))
    for one in case.other_days.stops:
        if one.station in names:
            stops[one.station].append((one.arrival.timestamp(), one.departure.timestamp(), None))
    return stops


def _crowded(stops: list[Stop], capacity: int) -> Iterator[tuple[float, int, str]]:
    """Each arrival that leaves too many trains there, their number, and one whose stop is not fixed."""
    departures: list[float] = []
    last_to_leave: tuple[float, str] | None = None
    for arrival, departure, train in sorted(stops, key=itemgetter(0)):
        while departures and departures[0] < arrival:
            heappop(departures)
        heappush(departures, departure)
        if train is not None and (last_to_leave is None or departure > last_to_leave[0]):
            last_to_leave = departure, train
        if len(departures) > capacity and last_to_leave and last_to_leave[0] >= arrival:
            yield arrival, len(departures), last_to_leave[1] if train is None else train
