"""The stations at which the published trains exceed a capacity."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from trackwindow.importers.gtfs.runs import Run


@dataclass(frozen=True)
class Crowding:
    """The first `time` at which a station is fullest, with its `trains`. `arrivals` find no room in all."""

    station: str
    time: int
    trains: list[str]
    arrivals: int


def crowding_of(runs: list[Run], capacities: Mapping[str, int]) -> Iterator[Crowding]:
    """A train is at a station from arrival to departure, both included, except at the ends of its route."""
    stays = defaultdict(list)
    for run in runs:
        for visit in run.visits[1:-1]:
            if visit.station in capacities:
                stays[visit.station].append((visit.arrival, visit.departure, run.id))
    for station, capacity in capacities.items():
        present: list[tuple[int, str]] = []
        fullest: list[str] = []
        time = arrivals = 0
        for arrival, departure, train in sorted(stays[station]):
            while present and present[0][0] < arrival:
                heapq.heappop(present)
            heapq.heappush(present, (departure, train))
            arrivals += len(present) > capacity
            if len(present) > len(fullest):
                time, fullest = arrival, sorted(id_ for _, id_ in present)
        if arrivals:
            yield Crowding(station, time, fullest, arrivals)
