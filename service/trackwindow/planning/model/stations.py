"""Stops, and how many of them each station can hold."""

from collections import defaultdict
from collections.abc import Container, Sequence
from itertools import pairwise
from typing import NamedTuple

from trackwindow.planning.model.days import PlanningDay
from trackwindow.planning.model.movements import Movements
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.times import FOREVER, Interval


class Stop(NamedTuple):
    """A train's time at a station between two legs, both ends included."""

    station: str
    arrival: int
    departure: int


def stops_between(movements: Movements, legs: Sequence[int | None], stations: Container[str]) -> list[Stop]:
    """The stops at `stations` between neighbouring legs. None stands for a leg that is not run."""
    return [
        Stop(leaving.from_, movements.of(before).arrival, leaving.departure)
        for before, after in pairwise(legs)
        if before is not None and after is not None and (leaving := movements.of(after)).from_ in stations
    ]


class StationCapacities:
    """The stations that have a capacity. Where the days planned together disagree, it depends on the time."""

    def __init__(self, days: Sequence[PlanningDay], demands: Sequence[WindowDemand]) -> None:
        self._stated: dict[str, list[tuple[Interval, int]]] = defaultdict(list)
        for index, day in enumerate(days):
            limited = {s.id: s.capacity for s in day.timetable.stations if s.capacity is not None}
            hours = day.hours_of_traffic if limited and len(days) > 1 else (-FOREVER, FOREVER)
            for station, capacity in limited.items():
                self._stated[station].append((hours, capacity))
            for demand in (one for one in demands if one.day == index and one.intervals and len(days) > 1):
                hull = demand.intervals[0][0], demand.intervals[-1][1]
                for station in (at for at, size in demand.works.stations if size and at in limited):
                    self._stated[station].append((hull, limited[station]))
        self.limited = frozenset(self._stated)
        requests = (request for day in days for request in day.scenario.requests)
        sites = [site.station for request in requests for site in request.stations]
        sites += [site.station for day in days for window in day.others.windows for site in window.stations]
        sites += [site.station for day in days for one in day.scenario.imposed for site in one.stations]
        # Those at which stops matter.
        self.stations = self.limited.union(sites)

    def at(self, station: str, moment: int) -> int:
        """The least capacity stated by a day that may have trains running, or works there, then."""
        return min(
            (n for (start, end), n in self._stated.get(station, ()) if start <= moment <= end),
            default=FOREVER,
        )

    def changes(self, station: str) -> list[int]:
        """The moments at which the station's capacity may differ from a second earlier."""
        return [moment for (start, end), _ in self._stated.get(station, ()) for moment in (start, end + 1)]
