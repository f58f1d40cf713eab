"""The station rule, with the works that take some of a station's tracks.

Stops include their ends and works do not, so this module counts time in half seconds.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from trackwindow.planning.model.columns import Column, RouteColumn, WindowColumn
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.requests import WindowDemand, taken_by
from trackwindow.planning.model.retiming import Retiming
from trackwindow.planning.model.stations import Stop
from trackwindow.planning.model.times import FOREVER, Interval
from trackwindow.planning.rules.placement import FIXED, Placement
from trackwindow.planning.rules.prices import Prices, WindowTerm
from trackwindow.planning.rules.rule import VIOLATION, Row, Rule
from trackwindow.planning.rules.schedule import Schedule, ScheduledUse
from trackwindow.planning.rules.usage import Usage

ALWAYS = (-2 * FOREVER, 2 * FOREVER)


@dataclass(frozen=True, slots=True)
class StationRow(Row):
    """A row over the routes that stop at `station` in the half second `half`, and over windows."""

    station: str
    half: int
    trains: tuple[int, ...] = field(compare=False)

    @property
    def owners(self) -> Collection[int]:
        return (*self.trains, *(term.owner for term in self.windows))

    def owner_term(self, column: Column) -> float:
        if isinstance(column, WindowColumn):
            return Row.owner_term(self, column)
        return sum(
            [at == self.station and 2 * first <= self.half <= 2 * last for at, first, last in column.stops]
        )

    def charge(self, prices: Prices, dual: float) -> None:
        Row.charge(self, prices, dual)
        prices.charge_stops(Stop(self.station, (self.half + 1) // 2, self.half // 2), dual)


class Use(NamedTuple):
    """`size` of a station's tracks, taken from the half second `first` to `last`."""

    first: int
    last: int
    size: float
    owner: int


class Station(Rule):
    """At no instant do trains and works take more of a station's tracks than it has.

    For each station and instant:
        sum of the routes that stop there + sum of each window times its tracks <= capacity - what is fixed
    """

    name = "station"

    @classmethod
    def applies_to(cls, problem: Problem) -> bool:
        return bool(problem.capacities.limited)

    def violated_rows(self, usage: Usage) -> Iterator[Row]:
        problem, uses = self.problem, defaultdict(list)
        columns: list[tuple[Column, float]] = [
            *zip(usage.routes, usage.route_values, strict=True),
            *usage.window_columns,
        ]
        for column, value in columns:
            for station, use in self._uses_of(column):
                uses[station].append(use._replace(size=use.size * value))
        for station, its_uses in uses.items():
            sizes = {
                o: size
                for o, one in problem.numbered_requests()
                for at, size in one.works.stations
                if at == station and size
            }
            for first, last, load, room in self._profile(station, its_uses, self.fixed):
                if load > room + VIOLATION:
                    # A window could evade a row at the edge by a second.
                    half = (first + last) // 2 if sizes else first
                    windows = tuple(
                        term_at(owner, half, size)
                        for owner, size in sizes.items()
                        if not ((pinned := problem.request(owner).pinned) and half < 2 * pinned[1])
                    )
                    trains = trains_at(problem, station, half)
                    yield StationRow(frozenset(), station, half, trains, windows=windows, rhs=room)

    def rows_over(self, usage: Usage) -> Iterator[Row]:
        return self.violated_rows(usage)

    def constrain(self, schedule: Schedule) -> None:
        uses: dict[str, list[ScheduledUse]] = defaultdict(list)
        for station in self.problem.capacities.limited.intersection(schedule.stops_at):
            for arrival, departure, (start, end), made in schedule.stops_at[station]:
                uses[station].append(
                    ScheduledUse(2 * arrival, 2 * departure + 1, (2 * start, 2 * end + 1), 1, made)
                )
        for owner, window in schedule.windows.items():
            demand = self.problem.request(owner)
            first, last = taken_by(demand, (demand.intervals[0][0], demand.intervals[-1][1]))
            begin = first if demand.pinned else 2 * window.start + 1
            for station, size in demand.works.stations:
                if size and first <= last:
                    uses[station].append(
                        ScheduledUse(begin, 2 * window.end, (first, last + 1), size, window.granted)
                    )
        for station, its_uses in sorted(uses.items()):
            most, hull = (
                sum(use.size for use in its_uses),
                (min(u.hull[0] for u in its_uses), max(u.hull[1] for u in its_uses)),
            )
            stretches = self._profile(station, [], self.fixed, hull)
            schedule.at_most(
                most,
                its_uses,
                [((first, last + 1), most - room) for first, last, _, room in stretches if room < most],
            )

    def conflicts(self, placed: Placement, column: Column) -> Iterator[int]:
        own = self._uses_of(column)
        for station, use in own:
            its_own, sources, times = (
                [one for at, one in own if at == station],
                self._with(placed),
                (use.first, use.last),
            )
            for first, last, load, room in self._profile(station, its_own, sources, times):
                if load > room:
                    yield from [one.owner for one in self._uses_in(sources, station, (first, last))] or [
                        FIXED
                    ]

    def stops_barred_by(self, placed: Placement, retiming: Retiming) -> Iterator[Stop]:
        table, limited = self.problem.table, self.problem.capacities.limited
        for before, slot in pairwise(retiming.planned):
            if (station := table.given[slot].from_) in limited:
                times = 2 * table.arrivals[before], 2 * (table.departures[slot] + retiming.max_delay)
                for first, last, _, room in self._profile(station, [], self._with(placed), times):
                    if not room:
                        yield Stop(station, (first + 1) // 2, last // 2)

    def times_barred_by_fixed(self, demand: WindowDemand, choice: str | None) -> Iterable[Interval]:
        return self._without_room(demand, self.fixed)

    def times_barred_by(self, placed: Placement, owner: int, choice: str | None) -> Iterable[Interval]:
        return self._without_room(self.problem.request(owner), self._with(placed))

    def _without_room(self, demand: WindowDemand, sources: Sequence[Placement]) -> Iterator[Interval]:
        for station, size in demand.works.stations if demand.intervals else ():
            times = taken_by(demand, (demand.intervals[0][0], demand.intervals[-1][1]))
            for first, last, _, room in self._profile(station, [], sources, times) if size else ():
                if size and room < size:
                    # A pinned window that grows also takes the instant at which it was to end.
                    yield first // 2, (last + 1) // 2 + bool(demand.pinned and last == times[0])

    def _with(self, placed: Placement) -> Sequence[Placement]:
        """The rule counts tracks, so it needs what is fixed and what is placed together."""
        return self.fixed if placed in self.fixed else (*self.fixed, placed)

    def _uses_of(self, column: Column) -> list[tuple[str, Use]]:
        if isinstance(column, RouteColumn):
            limited = self.problem.capacities.limited
            return [
                (at, Use(2 * first, 2 * last, 1, column.owner))
                for at, first, last in column.stops
                if at in limited
            ]
        demand = self.problem.request(column.owner)
        times = taken_by(demand, column.window) if column.window else (1, 0)
        return [
            (at, Use(*times, n, column.owner))
            for at, n in demand.works.stations
            if n and times[0] <= times[1]
        ]

    def _uses_in(self, sources: Sequence[Placement], station: str, times: Interval) -> list[Use]:
        uses = []
        for source in sources:
            stops = source.stops_at.get(station, [])
            arrived = stops[: bisect_right(stops, times[1] // 2, key=lambda entry: entry[0].arrival)]
            uses += [
                Use(2 * s.arrival, 2 * s.departure, 1, owner)
                for s, owner in arrived
                if 2 * s.departure >= times[0]
            ]
            works = source.works_at.get(station, ())
            uses += [
                Use(a, b, size, owner)
                for (a, b), size, owner in works
                if size and a <= times[1] and b >= times[0]
            ]
        return uses

    def _profile(
        self, station: str, uses: Iterable[Use], sources: Sequence[Placement], times: Interval = ALWAYS
    ) -> Iterator[tuple[int, int, float, int]]:
        """Stretches of `times`: first and last half second, load of `uses`, and room beside `sources`."""
        capacities = self.problem.capacities
        changes = [
            (half, 0.0, 0.0)
            for half in (times[0], times[1] + 1, *(2 * t for t in capacities.changes(station)))
        ]
        for first, last, size, _ in uses:
            changes += [(first, size, 0.0), (last + 1, -size, 0.0)]
        for first, last, size, _ in self._uses_in(sources, station, times):
            changes += [(first, 0.0, size), (last + 1, 0.0, -size)]
        changes.sort()
        load = taken = 0.0
        for (half, more_load, more_taken), (until, _, _) in pairwise(changes):
            load, taken = load + more_load, taken + more_taken
            if times[0] <= half < until <= times[1] + 1:
                yield half, until - 1, load, max(0, capacities.at(station, half // 2) - round(taken))


def term_at(owner: int, half: int, coefficient: float) -> WindowTerm:
    """The request's windows that include the half second."""
    return WindowTerm(owner, (half + 1) // 2, half // 2, coefficient)


def trains_at(problem: Problem, station: str, half: int) -> tuple[int, ...]:
    """Every train that might stop at the station then."""
    options = problem.options_on
    stopping = (
        options.train_of[after] for _, after in options.stopping(station, half // 2 - 1, half // 2 + 1)
    )
    return (
        *(train for train, demand in enumerate(problem.trains) if not demand.retiming),
        *dict.fromkeys(stopping),
    )
