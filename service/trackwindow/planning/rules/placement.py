"""Routes and windows that are in place, indexed for the rules to read."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from trackwindow.planning.model.columns import Column, RouteColumn
from trackwindow.planning.model.movements import Movement
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.requests import WindowDemand, taken_by
from trackwindow.planning.model.stations import Stop
from trackwindow.planning.model.times import Interval

# The owner of what no plan can move.
FIXED = -1


class TrackTraffic:
    """The movements on one track, each with its owner, in order of departure."""

    def __init__(self) -> None:
        self.entries: list[tuple[Movement, int]] = []
        self._departures: list[int] = []
        self._longest = 0

    def add(self, movement: Movement, owner: int) -> None:
        index = bisect_left(self._departures, movement.departure)
        self._departures.insert(index, movement.departure)
        self.entries.insert(index, (movement, owner))
        if movement.arrival - movement.departure > self._longest:
            self._longest = movement.arrival - movement.departure

    def remove(self, movement: Movement, owner: int) -> None:
        index = self.entries.index((movement, owner), bisect_left(self._departures, movement.departure))
        del self._departures[index], self.entries[index]

    def around(self, start: int, end: int) -> list[tuple[Movement, int]]:
        """All that overlap the time from `start` to `end`, and perhaps a few that ended shortly before."""
        departures = self._departures
        return self.entries[bisect_left(departures, start - self._longest) : bisect_left(departures, end)]


class Placement:
    """At most one column for each owner, indexed by slot, track and station."""

    def __init__(self, problem: Problem, columns: Iterable[Column] = ()) -> None:
        self._problem = problem
        self.columns: dict[int, Column] = {}
        # The owner of each slot in use.
        self.users: dict[int, int] = {}
        self.closures_on: dict[str, list[tuple[Interval, int]]] = defaultdict(list)
        self.stops_at: dict[str, list[tuple[Stop, int]]] = defaultdict(list)
        # The first and last half second of station works, their number of tracks if any, and their owner.
        self.works_at: dict[str, list[tuple[Interval, int | None, int]]] = defaultdict(list)
        self._tracks_indexed = False
        for column in columns:
            self.add(column)

    @classmethod
    def of_fixed(cls, problem: Problem) -> "Placement":
        """The problem's fixed legs, stops and closures. Catalogue slots need only what is in stations."""
        fixed = cls(problem)
        for stop in problem.fixed_stops:
            insort(fixed.stops_at[stop.station], (stop, FIXED))
        for works, (start, end), _ in problem.fixed_closures:
            for station, size in works.stations if start < end else ():
                fixed.works_at[station].append(((2 * start + 1, 2 * end - 1), size, FIXED))
        if problem.timetabled:
            for closure in problem.fixed_closures:
                for track in closure.tracks:
                    fixed.closures_on[track].append((closure.closed, FIXED))
            for track, legs in problem.fixed_legs.items():
                for leg in legs:
                    fixed.traffic_on[track].add(leg.movement, FIXED)
        return fixed

    @cached_property
    def traffic_on(self) -> dict[str, TrackTraffic]:
        """Built on first use, since days of catalogue trains without headways never need it."""
        self._tracks_indexed = True
        traffic: dict[str, TrackTraffic] = defaultdict(TrackTraffic)
        movements = zip(map(self._problem.movements.of, self.users), self.users.values(), strict=True)
        for movement, owner in sorted(movements, key=lambda entry: entry[0].departure):
            traffic[movement.track].add(movement, owner)
        return traffic

    def add(self, column: Column) -> None:
        owner = column.owner
        self.columns[owner] = column
        if isinstance(column, RouteColumn):
            self.users.update(dict.fromkeys(column.slots, owner))
            for stop in column.stops:
                insort(self.stops_at[stop.station], (stop, owner))
            for movement in map(self._problem.movements.of, column.slots if self._tracks_indexed else ()):
                self.traffic_on[movement.track].add(movement, owner)
        elif column.window:
            demand = self._problem.request(owner)
            for track in demand.tracks:
                self.closures_on[track].append((demand.closed(column.window), owner))
            for station, entry in _station_works(demand, column.window, owner):
                self.works_at[station].append(entry)

    def remove(self, column: Column) -> None:
        owner = column.owner
        del self.columns[owner]
        if isinstance(column, RouteColumn):
            for slot in column.slots:
                del self.users[slot]
            for stop in column.stops:
                self.stops_at[stop.station].remove((stop, owner))
            for movement in map(self._problem.movements.of, column.slots if self._tracks_indexed else ()):
                self.traffic_on[movement.track].remove(movement, owner)
        elif column.window:
            demand = self._problem.request(owner)
            for track in demand.tracks:
                self.closures_on[track].remove((demand.closed(column.window), owner))
            for station, entry in _station_works(demand, column.window, owner):
                self.works_at[station].remove(entry)


def _station_works(
    demand: WindowDemand, window: Interval, owner: int
) -> list[tuple[str, tuple[Interval, int | None, int]]]:
    first, last = taken_by(demand, window)
    return [
        (station, ((first, last), size, owner)) for station, size in demand.works.stations if first <= last
    ]
