"""The closure rule (3.18)-(3.20), and the train-window cuts that strengthen it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from trackwindow.planning.model.arrays import Ints, Mask
from trackwindow.planning.model.columns import Column, RouteColumn, WindowColumn
from trackwindow.planning.model.fixed import FixedClosure
from trackwindow.planning.model.movements import Band, Movement
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.retiming import Retiming
from trackwindow.planning.model.times import Interval, overlap
from trackwindow.planning.rules.placement import Placement
from trackwindow.planning.rules.prices import Prices, WindowTerm
from trackwindow.planning.rules.rule import VIOLATION, Obstacle, Row, Rule
from trackwindow.planning.rules.schedule import Schedule
from trackwindow.planning.rules.usage import Usage, WindowValues

# A cut that is violated by less is not worth a row.
CUT_VIOLATION = 0.01

# One train's routes: the times at which each is on the closed tracks, and its value.
Crossings = list[tuple[list[Interval], float]]


@dataclass(frozen=True, slots=True)
class TrainWindowCut(Row):
    """One train's routes over any `crossed` slot, plus the windows that overlap them all, are at most 1.

    A route counts once, however many of those slots it uses, so `slots` is empty.
    """

    train: int
    crossed: frozenset[int]

    is_cut: ClassVar[bool] = True

    @property
    def owners(self) -> Collection[int]:
        return self.train, self.windows[0].owner

    def owner_term(self, column: Column) -> float:
        if isinstance(column, RouteColumn):
            return not self.crossed.isdisjoint(column.slots)
        return self.windows[0].of(column)

    def charge(self, prices: Prices, dual: float) -> None:
        prices.charge_route(self.train, self.crossed, dual)
        prices.charge_windows(self.windows[0], dual)


class Closure(Rule):
    """A slot on a closed track is used only if it arrives by the window's start or leaves from its end on.

    The timetable's margin widens the window at both ends.

    For each request q and slot s on its tracks:
        sum of the routes over s + sum of q's windows that overlap s <= 1

    These rows alone let half a train slip past half a window, so separation adds `TrainWindowCut`s.
    """

    name = "closure"

    def violated_rows(self, usage: Usage) -> Iterator[Row]:
        table = self.problem.table
        for owner in usage.windows:
            windows = self._closed(usage, owner)
            near = self._used_slots_near(usage, owner)
            for slot, load in zip(near.tolist(), usage.load[near].tolist(), strict=True):
                if (
                    load / table.shared.get(slot, 1) + _overlapping(windows, *table.times(slot))
                    > 1 + VIOLATION
                ):
                    yield self._slot_row(owner, slot)
            for train, crossings in self._split_trains(usage, near):
                if times := _most_violated(windows, crossings, CUT_VIOLATION):
                    yield self._cut(owner, train, *times)
            for slot, crossings in self._retimed_legs_near(usage, owner).items():
                if times := _most_violated(windows, crossings, VIOLATION):
                    yield self._band_row(owner, slot, *times)
                    # The widest band for the same windows keeps pricing from dodging the row by a minute.
                    hit = [window for window, _ in windows if window[0] < times[1] and window[1] > times[0]]
                    yield self._band_row(owner, slot, min(w[1] for w in hit) - 1, max(w[0] for w in hit) + 1)

    def rows_over(self, usage: Usage) -> Iterator[Row]:
        for owner in usage.windows:
            for slot in self._used_slots_near(usage, owner).tolist():
                yield self._slot_row(owner, slot)
            for slot, crossings in self._retimed_legs_near(usage, owner).items():
                yield from (self._band_row(owner, slot, *times) for (times,), _ in crossings)

    def row_like(self, slots: Sequence[int], windows: Sequence[WindowTerm], train: int | None) -> Row | None:
        if len(windows) != 1:
            return None
        owner, starts_before, ends_after, *_ = windows[0]
        demand = self.problem.request(owner)
        if train is not None:
            return self._cut(owner, train, ends_after + demand.margin, starts_before - demand.margin)
        is_closed = len(slots) == 1 and self.problem.table.given[slots[0]].track in demand.tracks
        return self._slot_row(owner, slots[0]) if is_closed else None

    def constrain(self, schedule: Schedule) -> None:
        for owner, window in schedule.windows.items():
            demand, granted = self.problem.request(owner), window.granted
            start, end = window.start - demand.margin, window.end + demand.margin
            hull = demand.closed((demand.intervals[0][0], demand.intervals[-1][1]))
            for movement, slot, shift, longest, taken in (
                z for t in demand.tracks for z in schedule.legs_on[t]
            ):
                if overlap((movement.departure, movement.arrival + longest), hull):
                    before = schedule.condition((slot, "before", owner), movement.arrival + shift <= start)
                    after = schedule.condition((slot, "after", owner), movement.departure + shift >= end)
                    schedule.either([before, after], when=[taken, granted])

    def conflicts(self, placed: Placement, column: Column) -> Iterator[int]:
        if isinstance(column, RouteColumn):
            for departure, arrival, track, *_ in self._on_closed_tracks(placed, column):
                for (start, end), owner in placed.closures_on[track]:
                    if start < arrival and end > departure:
                        yield owner
        elif column.window:
            demand = self.problem.request(column.owner)
            closed = demand.closed(column.window)
            yield from (
                owner for times, owner in self._legs_on(placed, demand, closed) if overlap(times, closed)
            )

    def bands_barred_by(self, placed: Placement, retiming: Retiming) -> Iterator[Band]:
        for slot, choice, leg in retiming.options if placed.closures_on else ():
            for (start, end), _ in placed.closures_on.get(leg.track, ()):
                if end > leg.departure:
                    yield Band(slot, choice, max(0, start - leg.arrival + 1), end - leg.departure - 1)

    def slots_excluded_by(self, obstacle: Obstacle) -> Iterable[int]:
        if isinstance(obstacle, FixedClosure):
            tracks, times = obstacle.tracks, obstacle.closed
        elif isinstance(obstacle, WindowColumn) and obstacle.window:
            demand = self.problem.request(obstacle.owner)
            tracks, times = demand.tracks, demand.closed(obstacle.window)
        else:
            return ()
        slots: list[int] = self.problem.table.during(tracks, times).tolist()
        return slots

    def times_barred_by_fixed(self, demand: WindowDemand, choice: str | None) -> Iterable[Interval]:
        return [
            demand.closed(leg.times)
            for track in demand.tracks
            for leg in self.problem.fixed_legs.get(track, ())
        ]

    def times_barred_by(self, placed: Placement, owner: int, choice: str | None) -> Iterable[Interval]:
        demand = self.problem.request(owner)
        if not demand.intervals:
            return ()
        near = demand.closed((demand.intervals[0][0], demand.intervals[-1][1]))
        return [demand.closed(times) for times, _ in self._legs_on(placed, demand, near)]

    def window_edges(self, demand: WindowDemand, in_play: Mask) -> tuple[Ints, Ints]:
        table = self.problem.table
        slots = table.during(demand.tracks)
        slots = slots[in_play[slots]]
        return table.arrival[slots] + demand.margin, table.departure[slots] - demand.margin

    def _slot_row(self, owner: int, slot: int) -> Row:
        (term,), room = (
            self._overlapping_all(owner, *self.problem.table.times(slot)),
            self.problem.table.shared.get(slot, 1),
        )
        return Row(frozenset((slot,)), windows=(term._replace(coefficient=room),), rhs=room)

    def _closed(self, usage: Usage, owner: int) -> WindowValues:
        """The request's windows with their margins."""
        demand, windows = self.problem.request(owner), usage.windows[owner]
        return [(demand.closed(window), value) for window, value in windows] if demand.margin else windows

    def _overlapping_all(self, owner: int, departure: int, arrival: int) -> tuple[WindowTerm]:
        """The windows that block every slot which leaves by `departure` and arrives from `arrival` on."""
        margin = self.problem.request(owner).margin
        return (WindowTerm(owner, arrival + margin, departure - margin),)

    def _on_closed_tracks(self, placed: Placement, route: RouteColumn) -> list[Movement]:
        problem, closed = self.problem, placed.closures_on
        if not closed:
            return []
        if route.owner in problem.timetabled:
            return [leg for leg in map(problem.movements.of, route.slots) if leg.track in closed]
        return [
            problem.movements.of(slot) for slot in route.slots if problem.table.given[slot].track in closed
        ]

    def _legs_on(self, placed: Placement, demand: WindowDemand, near: Interval) -> list[tuple[Interval, int]]:
        """The times and owners of the placed legs on the request's tracks: at least those during `near`."""
        if self.problem.movements.has_reserved:
            entries = (entry for track in demand.tracks for entry in placed.traffic_on[track].around(*near))
            return [((leg.departure, leg.arrival), owner) for leg, owner in entries]
        table, users = self.problem.table, placed.users
        slots = [slot for track in demand.tracks for slot in table.on_track.get(track, ())]
        shared = (
            [(table.times(z), owner) for z in slots for owner in placed.sharers.get(z, ())]
            if table.shared
            else []
        )
        return [(table.times(slot), users[slot]) for slot in slots if slot in users] + shared

    def _used_slots_near(self, usage: Usage, owner: int) -> Ints:
        """The catalogue slots in use on the request's tracks, near its windows."""
        slots = self.problem.table.during(
            self.problem.request(owner).tracks, _hull(self._closed(usage, owner))
        )
        return slots[(usage.load[slots] > 0) & ~self.problem.movements.reserved[slots]]

    def _retimed_legs_near(self, usage: Usage, owner: int) -> dict[int, Crossings]:
        """The same for timetabled trains: by booked slot, the times and load of each copy in use."""
        if not self.problem.timetabled:
            return {}
        legs, movements, (start, end) = (
            usage.movements,
            self.problem.movements,
            _hull(self._closed(usage, owner)),
        )
        closed = np.zeros(len(movements.track_numbers) + 1, dtype=np.bool_)
        closed[[movements.track_numbers.get(track, -1) for track in self.problem.request(owner).tracks]] = (
            True
        )
        near = (
            closed[legs.track]
            & (legs.departure < end)
            & (legs.arrival > start)
            & movements.reserved[legs.slot]
        )
        found: dict[int, Crossings] = defaultdict(list)
        columns = (
            array[near].tolist() for array in (legs.slot, legs.departure, legs.arrival, usage.used_loads)
        )
        for slot, departure, arrival, load in zip(*columns, strict=True):
            found[slot].append(([(departure, arrival)], load))
        return found

    def _band_row(self, owner: int, slot: int, departure: int, arrival: int) -> Row:
        """The row of the copies on closed tracks that leave by `departure` and arrive from `arrival` on."""
        problem = self.problem
        retiming, (booked_departure, booked_arrival) = (
            problem.options_on.retiming_of[slot],
            problem.table.times(slot),
        )
        least, most = max(0, arrival - booked_arrival), min(retiming.max_delay, departure - booked_departure)
        least, most = least + -least % retiming.settings.step, most - most % retiming.settings.step
        tracks = enumerate(problem.movements.choices(slot))
        bands = tuple(
            Band(slot, choice, least, most)
            for choice, track in tracks
            if track in problem.request(owner).tracks
        )
        return Row(
            frozenset(),
            bands=bands,
            windows=self._overlapping_all(owner, booked_departure + most, booked_arrival + least),
        )

    def _split_trains(self, usage: Usage, slots: Ints) -> Iterator[tuple[int, Crossings]]:
        """The trains that have several routes over `slots`, or all if some of these are shared."""
        if not len(slots):
            return
        table = self.problem.table
        wanted = np.zeros(len(table), dtype=np.bool_)
        wanted[slots] = True
        legs = wanted.take(usage.leg_slot, mode="clip") & usage.is_listed
        times: dict[int, dict[int, list[Interval]]] = defaultdict(lambda: defaultdict(list))
        for slot, route in zip(usage.leg_slot[legs].tolist(), usage.leg_route[legs].tolist(), strict=True):
            times[usage.routes[route].owner][route].append(table.times(slot))
        has_shared = bool(table.shared) and not table.shared.keys().isdisjoint(slots.tolist())
        for train, by_route in times.items():
            if len(by_route) > 1 or has_shared:
                yield train, [(crossed, usage.route_values[route]) for route, crossed in by_route.items()]

    def _cut(self, owner: int, train: int, departure: int, arrival: int) -> TrainWindowCut:
        table = self.problem.table
        slots = table.during(self.problem.request(owner).tracks)
        crossed = slots[(table.arrival[slots] >= arrival) & (table.departure[slots] <= departure)]
        crossed = crossed[~self.problem.movements.reserved[crossed]]
        return TrainWindowCut(
            frozenset(),
            train,
            frozenset(crossed.tolist()),
            windows=self._overlapping_all(owner, departure, arrival),
        )


def _hull(windows: WindowValues) -> Interval:
    return min(start for (start, _), _ in windows), max(end for (_, end), _ in windows)


def _overlapping(windows: WindowValues, departure: int, arrival: int) -> float:
    return sum([value for (start, end), value in windows if start < arrival and end > departure])


def _most_violated(windows: WindowValues, crossings: Crossings, violation: float) -> tuple[int, int] | None:
    """The `departure` and `arrival` of one train's most violated row with one request, if it has one."""
    most, found = 1 + violation, None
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
