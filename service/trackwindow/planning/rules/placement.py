"""Routes and windows that are in place, indexed for the rules to read."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Iterable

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

    def __init__(self, entries: list[tuple[Movement, int]]) -> None:
        self.entries = sorted(entries, key=lambda entry: entry[0].departure)
        self._departures = [movement.departure for movement, _ in self.entries]
        self._longest = max([movement.arrival - movement.departure for movement, _ in entries], default=0)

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


class _Traffic(dict[str, TrackTraffic]):
    """A mapping that makes each track's entry when it is first asked for."""

    def __init__(self, make: Callable[[str], TrackTraffic]) -> None:
        self._make = make

    def __missing__(self, track: str) -> TrackTraffic:
        self[track] = self._make(track)
        return self[track]


class Placement:
    """At most one column for each owner, indexed by slot, track and station."""

    def __init__(self, problem: Problem, columns: Iterable[Column] = ()) -> None:
        self._problem = problem
        self.columns: dict[int, Column] = {}
        # The owner of each slot in use, and apart from these, the owners of each shared one.
        self.users: dict[int, int] = {}
        self.sharers: dict[int, list[int]] = defaultdict(list)
        self.closures_on: dict[str, list[tuple[Interval, int]]] = defaultdict(list)
        self.stops_at: dict[str, list[tuple[Stop, int]]] = defaultdict(list)
        # The first and last half second of station works, their number of tracks if any, and their owner.
        self.works_at: dict[str, list[tuple[Interval, int | None, int]]] = defaultdict(list)
        # Each track is indexed on first use, since most searches look at few.
        self.traffic_on = _Traffic(self._traffic_of)
        self._retimed: dict[str, dict[int, int]] = defaultdict(dict)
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

    @property
    def may_have_legs(self) -> bool:
        return bool(self.users or self.sharers or self.traffic_on)

    @property
    def _is_indexed(self) -> bool:
        return bool(self.traffic_on) or self._problem.movements.has_reserved

    def _traffic_of(self, track: str) -> TrackTraffic:
        users, sharers, movement_of = self.users, self.sharers, self._problem.movements.of
        listed = self._problem.table.on_track.get(track, ())
        uses = [(slot, users[slot]) for slot in listed if slot in users]
        uses += [(slot, owner) for slot in listed for owner in sharers.get(slot, ())] if sharers else []
        return TrackTraffic([(movement_of(z), owner) for z, owner in (*uses, *self._retimed[track].items())])

    def _to_index(self, route: RouteColumn) -> Iterable[tuple[int, Movement]]:
        """Those of the route's legs that an index by track may need."""
        listed = len(self._problem.table)
        slots = route.slots if self.traffic_on else [slot for slot in route.slots if slot >= listed]
        return zip(slots, map(self._problem.movements.of, slots), strict=True)

    def add(self, column: Column) -> None:
        owner = column.owner
        self.columns[owner] = column
        if isinstance(column, RouteColumn):
            self.users.update(dict.fromkeys(column.slots, owner))
            for slot in (
                self._problem.table.shared.keys() & column.slots if self._problem.table.shared else ()
            ):
                self.sharers[slot].append(self.users.pop(slot))
            for stop in column.stops:
                insort(self.stops_at[stop.station], (stop, owner))
            for slot, movement in self._to_index(column) if self._is_indexed else ():
                if slot >= len(self._problem.table):
                    self._retimed[movement.track][slot] = owner
                if movement.track in self.traffic_on:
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
                if self.users.pop(slot, None) is None:
                    self.sharers[slot].remove(owner)
            for stop in column.stops:
                self.stops_at[stop.station].remove((stop, owner))
            for slot, movement in self._to_index(column) if self._is_indexed else ():
                self._retimed[movement.track].pop(slot, None)
                if movement.track in self.traffic_on:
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
