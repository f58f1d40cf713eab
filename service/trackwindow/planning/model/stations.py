"""Stops, and how many of them each station can hold."""

from collections import defaultdict
from collections.abc import Container, Sequence
from itertools import pairwise
from typing import NamedTuple

from trackwindow.planning.model.days import PlanningDay
from trackwindow.planning.model.movements import Movements
from trackwindow.planning.model.times import FOREVER, Interval, interval, seconds
from trackwindow_contracts import coverage_of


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

    def __init__(self, days: Sequence[PlanningDay]) -> None:
        self._stated: dict[str, list[tuple[Interval, int]]] = defaultdict(list)
        for day in days:
            limited = {s.id: s.capacity for s in day.timetable.stations if s.capacity is not None}
            hours = _hours_of_traffic(day) if limited and len(days) > 1 else (-FOREVER, FOREVER)
            for station, capacity in limited.items():
                self._stated[station].append((hours, capacity))
        self.stations = frozenset(self._stated)

    def at(self, station: str, moment: int) -> int:
        """The least capacity stated by a day that may have trains running then."""
        return min(
            (n for (start, end), n in self._stated[station] if start <= moment <= end), default=FOREVER
        )

    def changes(self, station: str) -> list[int]:
        """The moments at which the station's capacity may differ from a second earlier."""
        return [moment for (start, end), _ in self._stated[station] for moment in (start, end + 1)]


def _hours_of_traffic(day: PlanningDay) -> Interval:
    timetable, covers = day.timetable, coverage_of(day.timetable)
    times = [interval(slot.departure, slot.arrival) for slot in timetable.slots] or [
        interval(covers.start, covers.start)
    ]
    delay = max((seconds(train.max_delay_minutes or 0) for train in timetable.trains), default=0)
    return min(start for start, _ in times), max(end for _, end in times) + delay
