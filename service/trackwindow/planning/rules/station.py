"""The station rule."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from trackwindow.planning.model.columns import Column, RouteColumn
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.retiming import Retiming
from trackwindow.planning.model.stations import Stop
from trackwindow.planning.model.times import FOREVER
from trackwindow.planning.rules.placement import FIXED, Placement
from trackwindow.planning.rules.prices import Prices
from trackwindow.planning.rules.rule import VIOLATION, Row, Rule
from trackwindow.planning.rules.schedule import Schedule
from trackwindow.planning.rules.usage import Usage


@dataclass(frozen=True, slots=True)
class StationRow(Row):
    """The routes that stop at `station` at `moment` are at most the `room` that fixed stops leave."""

    station: str
    moment: int
    room: int
    trains: tuple[int, ...] = field(compare=False)

    @property
    def rhs(self) -> float:
        return self.room

    @property
    def owners(self) -> Collection[int]:
        return self.trains

    def owner_term(self, column: Column) -> float:
        stops = column.stops if isinstance(column, RouteColumn) else ()
        return sum(
            [at == self.station and arrival <= self.moment <= departure for at, arrival, departure in stops]
        )

    def charge(self, prices: Prices, dual: float) -> None:
        prices.charge_stops(self.station, self.moment, dual)


class Station(Rule):
    """At no instant does a station hold more trains than its capacity. The ends of a route do not count.

    For each station and instant:    sum of the routes that stop there then <= capacity - fixed stops

    The count can only rise when a train arrives, so those instants suffice.
    """

    name = "station"

    @classmethod
    def applies_to(cls, problem: Problem) -> bool:
        return bool(problem.capacities.stations)

    def violated_rows(self, usage: Usage) -> Iterator[Row]:
        by_station: dict[str, list[tuple[Stop, float]]] = defaultdict(list)
        for route, value in zip(usage.routes, usage.route_values, strict=True):
            for stop in route.stops:
                by_station[stop.station].append((stop, value))
        for station, stops in by_station.items():
            changes = [(stop.arrival, value, 0) for stop, value in stops]
            changes += [(stop.departure + 1, -value, 0) for stop, value in stops]
            for moment, _, load, room in self._profile(station, changes, self.fixed):
                if load > room + VIOLATION:
                    yield StationRow(frozenset(), station, moment, room, self._trains_at(station, moment))

    def rows_over(self, usage: Usage) -> Iterator[Row]:
        return self.violated_rows(usage)

    def constrain(self, schedule: Schedule) -> None:
        for station, stops in schedule.stops_at.items():
            first, last = min(stop.hull[0] for stop in stops), max(stop.hull[1] for stop in stops)
            taken = [
                ((max(start, first), min(end, last + 1)), len(stops) - room)
                for start, end, _, room in self._profile(station, [], self.fixed, first, last)
                if room < len(stops) and start <= last and end > first
            ]
            schedule.at_most(len(stops), stops, taken)

    def conflicts(self, placed: Placement, column: Column) -> Iterator[int]:
        own = column.stops if isinstance(column, RouteColumn) else ()
        for station, arrival, departure in own:
            others = [(stop, column.owner) for stop in own if stop.station == station]
            others += [
                one
                for source in self._with(placed)
                for one in _overlapping(source, station, arrival, departure)
            ]
            rises = [*(stop.arrival for stop, _ in others), *self.problem.capacities.changes(station)]
            for moment in (moment for moment in rises if arrival <= moment <= departure):
                there = [owner for stop, owner in others if stop.arrival <= moment <= stop.departure]
                if len(there) > self.problem.capacities.at(station, moment):
                    there.remove(column.owner)
                    yield from there or [FIXED]

    def stops_barred_by(self, placed: Placement, retiming: Retiming) -> Iterator[Stop]:
        table, limited = self.problem.table, self.problem.capacities.stations
        for before, slot in pairwise(retiming.planned):
            if (station := table.given[slot].from_) in limited:
                first, last = table.arrivals[before], table.departures[slot] + retiming.max_delay
                for start, end, _, room in self._profile(station, [], self._with(placed), first, last):
                    if not room and start <= last and end > first:
                        yield Stop(station, start, end - 1)

    def _with(self, placed: Placement) -> Sequence[Placement]:
        """The rule counts trains, so it needs the fixed ones and the placed ones together."""
        return self.fixed if placed in self.fixed else (*self.fixed, placed)

    def _profile(
        self,
        station: str,
        changes: list[tuple[int, float, int]],
        sources: Sequence[Placement],
        first: int = -FOREVER,
        last: int = FOREVER,
    ) -> Iterator[tuple[int, int, float, int]]:
        """Stretches of time: start, end, the load from `changes`, and the room that `sources` leave."""
        for stop, _ in (one for source in sources for one in _overlapping(source, station, first, last)):
            changes += [(stop.arrival, 0.0, 1), (stop.departure + 1, 0.0, -1)]
        changes += [(moment, 0.0, 0) for moment in self.problem.capacities.changes(station)]
        changes.sort()
        load, taken = 0.0, 0
        for (moment, more_load, more_taken), (until, _, _) in pairwise(changes):
            load, taken = load + more_load, taken + more_taken
            if until > moment:
                yield moment, until, load, max(0, self.problem.capacities.at(station, moment) - taken)

    def _trains_at(self, station: str, moment: int) -> tuple[int, ...]:
        """Every train that might stop at the station then."""
        problem, table = self.problem, self.problem.table
        catalogue = [train for train, demand in enumerate(problem.trains) if not demand.retiming]
        timetabled = [
            train
            for train, retiming in problem.timetabled.items()
            if table.departures[retiming.planned[0]]
            <= moment
            <= table.arrivals[retiming.planned[-1]] + retiming.max_delay
            and any(table.given[slot].from_ == station for slot in retiming.planned)
        ]
        return (*catalogue, *timetabled)


def _overlapping(source: Placement, station: str, first: int, last: int) -> list[tuple[Stop, int]]:
    stops = source.stops_at.get(station, [])
    arrived = bisect_right(stops, last, key=lambda entry: entry[0].arrival)
    return [entry for entry in stops[:arrived] if entry[0].departure >= first]
