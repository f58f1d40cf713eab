"""The closure rule (3.18)-(3.20), and the train-window cuts that strengthen it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from trackwindow.planning.model.arrays import Ints, Mask
from trackwindow.planning.model.columns import Column, RouteColumn, WindowColumn
from trackwindow.planning.model.fixed import FixedClosure
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.times import Interval
from trackwindow.planning.rules.placement import Placement
from trackwindow.planning.rules.prices import Prices
from trackwindow.planning.rules.rule import VIOLATION, Obstacle, Row, Rule
from trackwindow.planning.rules.usage import Usage, WindowValues

# A cut that is violated by less is not worth a row.
CUT_VIOLATION = 0.01

# One train's routes: the times at which each is on the closed tracks, and its value.
Crossings = list[tuple[list[Interval], float]]


@dataclass(frozen=True, slots=True)
class ClosureRow(Row):
    """The routes over a slot, plus the windows of `request` that overlap the slot, are at most 1."""

    request: int
    departure: int
    arrival: int

    @property
    def owners(self) -> Collection[int]:
        return (self.request,)

    def owner_term(self, column: Column) -> float:
        window = column.window if isinstance(column, WindowColumn) else None
        return window is not None and window[0] < self.arrival and window[1] > self.departure

    def charge(self, prices: Prices, dual: float) -> None:
        prices.charge_slots(self.slots, dual)
        prices.charge_windows(self.request, self.arrival, self.departure, dual)


@dataclass(frozen=True, slots=True)
class TrainWindowCut(ClosureRow):
    """One train's routes over any `crossed` slot, plus the windows that overlap them all, are at most 1.

    Those slots leave by `departure` and arrive from `arrival` on. A route counts once, however many of
    them it uses, so `slots` is empty.
    """

    train: int
    crossed: frozenset[int]

    is_cut: ClassVar[bool] = True

    @property
    def owners(self) -> Collection[int]:
        return self.train, self.request

    def owner_term(self, column: Column) -> float:
        if isinstance(column, RouteColumn):
            return not self.crossed.isdisjoint(column.slots)
        return ClosureRow.owner_term(self, column)

    def charge(self, prices: Prices, dual: float) -> None:
        prices.charge_route(self.train, self.crossed, dual)
        prices.charge_windows(self.request, self.arrival, self.departure, dual)


class Closure(Rule):
    """A slot on a closed track is used only if it arrives by the window's start or leaves from its end on.

    For each request q and slot s on its tracks:
        sum of the routes over s + sum of q's windows that overlap s <= 1

    These rows alone let half a train slip past half a window, so separation adds `TrainWindowCut`s.
    """

    name = "closure"

    def violated_rows(self, usage: Usage) -> Iterator[Row]:
        table = self.problem.table
        for owner, windows in usage.windows.items():
            near = self._used_slots_near(usage, owner)
            for slot, load in zip(near.tolist(), usage.load[near].tolist(), strict=True):
                if load + _overlapping(windows, *table.times(slot)) > 1 + VIOLATION:
                    yield ClosureRow(frozenset((slot,)), owner, *table.times(slot))
            for train, crossings in self._split_trains(usage, near):
                if times := _most_violated_cut(windows, crossings):
                    yield self._cut(owner, train, *times)

    def rows_over(self, usage: Usage) -> Iterator[Row]:
        for owner in usage.windows:
            for slot in self._used_slots_near(usage, owner).tolist():
                yield ClosureRow(frozenset((slot,)), owner, *self.problem.table.times(slot))

    def slots_excluded_by(self, obstacle: Obstacle) -> Iterable[int]:
        if isinstance(obstacle, FixedClosure):
            tracks, times = obstacle.tracks, obstacle.times
        elif isinstance(obstacle, WindowColumn) and obstacle.window:
            tracks, times = self.problem.request(obstacle.owner).tracks, obstacle.window
        else:
            return ()
        slots: list[int] = self.problem.table.during(tracks, times).tolist()
        return slots

    def times_barred_by_fixed(self, demand: WindowDemand) -> Iterable[Interval]:
        return [leg.times for track in demand.tracks for leg in self.problem.fixed_legs.get(track, ())]

    def times_barred_by(self, placed: Placement, demand: WindowDemand) -> Iterable[Interval]:
        table = self.problem.table
        on_tracks = (slot for track in demand.tracks for slot in table.on_track.get(track, ()))
        return map(table.times, placed.slots.intersection(on_tracks))

    def window_edges(self, demand: WindowDemand, in_play: Mask) -> tuple[Ints, Ints]:
        table = self.problem.table
        slots = table.during(demand.tracks)
        slots = slots[in_play[slots]]
        return table.arrival[slots], table.departure[slots]

    def _used_slots_near(self, usage: Usage, owner: int) -> Ints:
        """The slots in use on the request's tracks, from its first window's start to its last one's end."""
        windows = [window for window, _ in usage.windows[owner]]
        hull = min(start for start, _ in windows), max(end for _, end in windows)
        slots = self.problem.table.during(self.problem.request(owner).tracks, hull)
        return slots[usage.load[slots] > 0]

    def _split_trains(self, usage: Usage, slots: Ints) -> Iterator[tuple[int, Crossings]]:
        """The trains that have several routes over `slots`."""
        if not len(slots):
            return
        table = self.problem.table
        wanted = np.zeros(len(table), dtype=np.bool_)
        wanted[slots] = True
        legs = wanted[usage.leg_slot]
        times: dict[int, dict[int, list[Interval]]] = defaultdict(lambda: defaultdict(list))
        for slot, route in zip(usage.leg_slot[legs].tolist(), usage.leg_route[legs].tolist(), strict=True):
            times[usage.routes[route].owner][route].append(table.times(slot))
        for train, by_route in times.items():
            if len(by_route) > 1:
                yield train, [(crossed, usage.route_values[route]) for route, crossed in by_route.items()]

    def _cut(self, owner: int, train: int, departure: int, arrival: int) -> TrainWindowCut:
        table = self.problem.table
        slots = table.during(self.problem.request(owner).tracks)
        crossed = slots[(table.arrival[slots] >= arrival) & (table.departure[slots] <= departure)]
        return TrainWindowCut(frozenset(), owner, departure, arrival, train, frozenset(crossed.tolist()))


def _overlapping(windows: WindowValues, departure: int, arrival: int) -> float:
    return sum([value for (start, end), value in windows if start < arrival and end > departure])


def _most_violated_cut(windows: WindowValues, crossings: Crossings) -> tuple[int, int] | None:
    """The `departure` and `arrival` of one train's most violated cut with one request, if it has one."""
    most, found = 1 + CUT_VIOLATION, None
    for arrival in sorted({times[1] for crossed, _ in crossings for times in crossed}):
        first_departures = [
            (min(departures), value)
            for crossed, value in crossings
            if (departures := [leaves for leaves, arrives in crossed if arrives >= arrival])
        ]
        routes = 0.0
        for departure, value in sorted(first_departures):
            routes += value
            if (total := routes + _overlapping(windows, departure, arrival)) > most:
                most, found = total, (departure, arrival)
    return found
