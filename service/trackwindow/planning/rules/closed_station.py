"""The rule on station works that close a station."""

from collections import defaultdict
from collections.abc import Iterator

from trackwindow.planning.model.columns import Column, RouteColumn
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.retiming import Retiming
from trackwindow.planning.model.stations import Stop
from trackwindow.planning.model.times import Interval, overlap
from trackwindow.planning.rules.placement import Placement
from trackwindow.planning.rules.rule import VIOLATION, Row, Rule
from trackwindow.planning.rules.schedule import Schedule
from trackwindow.planning.rules.station import StationRow, term_at, trains_at
from trackwindow.planning.rules.usage import Usage

# A train is at a station once at a time, or twice if it runs in two parts.
STOPS_PER_TRAIN = 2


class ClosedStation(Rule):
    """No train stands in a closed station. `Closure` keeps trains off the tracks that lead there.

    For each such request q and instant, with n as many stops as there can be:
        sum of the routes that stop there + n * sum of q's windows that include it <= n
    """

    name = "station works"

    @classmethod
    def applies_to(cls, problem: Problem) -> bool:
        return any(size is None for works in problem.all_works() for _, size in works.stations)

    def violated_rows(self, usage: Usage) -> Iterator[Row]:
        stops = defaultdict(list)
        for route, value in zip(usage.routes, usage.route_values, strict=True):
            for stop in route.stops:
                stops[stop.station].append((stop, value))
        for station, its_stops in stops.items():
            for first, last, _ in (one for fixed in self.fixed for one in _closed_in(fixed, station)):
                for half in {
                    max(first, 2 * s.arrival)
                    for s, _ in its_stops
                    if 2 * s.arrival <= last and 2 * s.departure >= first
                }:
                    yield StationRow(
                        frozenset(), station, half, trains_at(self.problem, station, half), rhs=0
                    )
        for owner, windows in usage.windows.items():
            for station in _closed_by(self.problem.request(owner)):
                halves = {
                    (max(2 * w[0] + 1, 2 * s.arrival) + min(2 * w[1] - 1, 2 * s.departure)) // 2
                    for w, _ in windows
                    for s, _ in stops[station]
                    if overlap(w, s[1:])
                }
                for half in sorted(halves):
                    trains = trains_at(self.problem, station, half)
                    most = STOPS_PER_TRAIN * len(trains)
                    term = term_at(owner, half, most)
                    load = sum(
                        value for s, value in stops[station] if 2 * s.arrival <= half <= 2 * s.departure
                    )
                    if load + usage.of_windows([term]) > most + VIOLATION:
                        yield StationRow(frozenset(), station, half, trains, windows=(term,), rhs=most)

    def rows_over(self, usage: Usage) -> Iterator[Row]:
        return self.violated_rows(usage)

    def constrain(self, schedule: Schedule) -> None:
        for station, stops in schedule.stops_at.items():
            closed = [
                (first // 2, (last + 1) // 2, True)
                for fixed in self.fixed
                for first, last, _ in _closed_in(fixed, station)
            ]
            windows = [
                w[:3]
                for owner, w in schedule.windows.items()
                if station in _closed_by(self.problem.request(owner))
            ]
            for start, end, granted in (*closed, *windows):
                for stop in stops:
                    options = [
                        schedule.condition(None, stop.departure <= start),
                        schedule.condition(None, stop.arrival >= end),
                    ]
                    schedule.either(options, when=[stop.made, granted])

    def conflicts(self, placed: Placement, column: Column) -> Iterator[int]:
        if isinstance(column, RouteColumn):
            for station, arrival, departure in column.stops:
                closed = (one for source in (*self.fixed, placed) for one in _closed_in(source, station))
                yield from (
                    owner for first, last, owner in closed if 2 * arrival <= last and 2 * departure >= first
                )
        elif window := column.window:
            stops = (
                one
                for at in _closed_by(self.problem.request(column.owner))
                for one in placed.stops_at.get(at, ())
            )
            yield from (owner for stop, owner in stops if overlap(window, stop[1:]))

    def stops_barred_by(self, placed: Placement, retiming: Retiming) -> Iterator[Stop]:
        for station in {self.problem.table.given[slot].from_ for slot in retiming.planned[1:]}:
            for first, last, _ in (
                one for source in (*self.fixed, placed) for one in _closed_in(source, station)
            ):
                yield Stop(station, (first + 1) // 2, last // 2)

    def times_barred_by_fixed(self, demand: WindowDemand, choice: str | None) -> list[Interval]:
        return [
            stop[1:]
            for fixed in self.fixed
            for at in _closed_by(demand)
            for stop, _ in fixed.stops_at.get(at, ())
        ]

    def times_barred_by(self, placed: Placement, owner: int, choice: str | None) -> list[Interval]:
        return [
            stop[1:]
            for at in _closed_by(self.problem.request(owner))
            for stop, _ in placed.stops_at.get(at, ())
        ]


def _closed_by(demand: WindowDemand) -> list[str]:
    return [station for station, size in demand.works.stations if size is None]


def _closed_in(source: Placement, station: str) -> list[tuple[int, int, int]]:
    """The first and last half second of each closing, with its owner."""
    return [
        (first, last, owner)
        for (first, last), size, owner in source.works_at.get(station, ())
        if size is None
    ]
