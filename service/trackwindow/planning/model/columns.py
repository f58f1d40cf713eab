"""Columns: one train's route or one request's window, with its cost components."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import chain
from typing import NamedTuple

import numpy as np

from trackwindow.planning.model.arrays import Ints
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.retiming import Retiming, last_legs
from trackwindow.planning.model.slots import Slots
from trackwindow.planning.model.stations import Stop, stops_between
from trackwindow.planning.model.times import MINUTE, Interval
from trackwindow.planning.model.trains import TrainDemand

# Costs are whole seconds. A count of one is stored as a minute, so dividing by this gives either unit.
UNIT = MINUTE


class Cost(IntEnum):
    """The components of a column's cost. Each level of the order sums one of them."""

    # The train is cancelled, or the request rejected.
    DROPPED = 0
    TIME_ON_NETWORK = 1
    RUNNING_TIME = 2
    DELAY = 3
    CHANGED = 4
    WINDOW_LENGTH = 5
    # How far a window sticks out of its request's span; only explanations allow that.
    OUTSIDE_SPAN = 6
    # The booked running time of the legs that a timetabled train leaves out.
    LOST_TIME = 7
    OFF_PLAN = 8
    WINDOW_MOVED = 9


# The components that are 0 or 1 for each column.
COUNTS = (Cost.DROPPED, Cost.CHANGED, Cost.OFF_PLAN, Cost.WINDOW_MOVED)


class RouteColumn(NamedTuple):
    """The slots that a train has yet to run: none if it has arrived, or is cancelled and not turned short."""

    owner: int
    slots: Slots
    costs: tuple[int, ...]
    # Its stops before those slots, at the stations that have a capacity.
    stops: tuple[Stop, ...] = ()

    @property
    def empty(self) -> bool:
        return not self.slots


class WindowColumn(NamedTuple):
    """A request's window, or None for its rejection."""

    owner: int
    window: Interval | None
    costs: tuple[int, ...]
    # The crew that it holds among those that the request offers a choice of.
    choice: str | None = None

    @property
    def empty(self) -> bool:
        return self.window is None


Column = RouteColumn | WindowColumn
# A solution of the linear relaxation: the columns in use, each with its value.
Support = list[tuple[Column, float]]


@dataclass(frozen=True)
class Solution:
    """One column for each owner, indexed by owner."""

    routes: Sequence[RouteColumn]
    windows: Sequence[WindowColumn]

    @classmethod
    def of(cls, columns: Iterable[Column]) -> "Solution":
        ordered = sorted(columns, key=lambda column: column.owner)
        routes = [column for column in ordered if isinstance(column, RouteColumn)]
        return cls(routes, [column for column in ordered if isinstance(column, WindowColumn)])

    def __iter__(self) -> Iterator[Column]:
        return chain(self.routes, self.windows)

    def __getitem__(self, owner: int) -> Column:
        trains = len(self.routes)
        return self.routes[owner] if owner < trains else self.windows[owner - trains]

    def window(self, owner: int) -> Interval | None:
        return self.windows[owner - len(self.routes)].window

    def replaced(self, columns: Iterable[Column]) -> "Solution":
        """A copy in which each of `columns` takes its owner's place."""
        routes, windows = list(self.routes), list(self.windows)
        for column in columns:
            if isinstance(column, RouteColumn):
                routes[column.owner] = column
            else:
                windows[column.owner - len(routes)] = column
        return Solution(routes, windows)


def cost_matrix(columns: Iterable[Column]) -> Ints:
    """A row for each column, and an entry in it for each `Cost`."""
    flat = np.fromiter(chain.from_iterable([column.costs for column in columns]), dtype=np.int64)
    return flat.reshape(-1, len(Cost))


def _costs(
    *,
    dropped: bool = False,
    time_on_network: int = 0,
    running_time: int = 0,
    delay: int = 0,
    changed: bool = False,
    window_length: int = 0,
    outside_span: int = 0,
    lost_time: int = 0,
    off_plan: bool = False,
    window_moved: bool = False,
) -> tuple[int, ...]:
    return (
        *(UNIT * dropped, time_on_network, running_time, delay, UNIT * changed),
        *(window_length, outside_span, lost_time, UNIT * off_plan, UNIT * window_moved),
    )


def route_column(problem: Problem, owner: int, slots: Slots) -> RouteColumn:
    demand = problem.trains[owner]
    if demand.retiming:
        costs = _retimed_costs(problem, demand, demand.retiming, slots)
    else:
        costs = _catalogue_costs(problem, demand, slots)
    if not (slots and problem.capacities.stations):
        return RouteColumn(owner, slots, costs)
    legs = demand.retiming.legs(slots) if demand.retiming else demand.run + slots
    stops = stops_between(problem.movements, legs, problem.capacities.stations)
    return RouteColumn(owner, slots, costs, tuple(stop for stop in stops if stop.departure >= demand.now))


def _catalogue_costs(problem: Problem, demand: TrainDemand, slots: Slots) -> tuple[int, ...]:
    if not slots and not demand.arrived:
        return _cancellation_costs(demand, slots)
    legs, departures, arrivals = demand.run + slots, problem.table.departures, problem.table.arrivals
    return _costs(
        time_on_network=arrivals[legs[-1]] - departures[legs[0]],
        running_time=sum([arrivals[slot] - departures[slot] for slot in legs]),
        delay=max(0, arrivals[legs[-1]] - demand.planned_arrival),
        changed=demand.is_change(slots),
        off_plan=demand.is_off_plan(slots),
    )


def _retimed_costs(
    problem: Problem, demand: TrainDemand, retiming: Retiming, slots: Slots
) -> tuple[int, ...]:
    table, legs = problem.table, retiming.legs(slots)
    if (last := legs[-1]) is not None and None not in legs:
        delay = problem.movements.decode(last)[2]
        return _costs(
            time_on_network=demand.planned_arrival + delay - table.departures[retiming.planned[0]],
            running_time=retiming.running_time,
            delay=delay,
            changed=demand.is_change(slots),
            off_plan=demand.is_off_plan(slots),
        )
    lost = [slot for slot, leg in zip(retiming.planned, legs, strict=True) if leg is None]
    return _cancellation_costs(
        demand,
        slots,
        lateness=sum(problem.movements.decode(leg)[2] for leg in last_legs(legs)),
        lost_time=sum([table.arrivals[slot] - table.departures[slot] for slot in lost]),
    )


def _cancellation_costs(
    demand: TrainDemand, slots: Slots, lateness: int = 0, lost_time: int = 0
) -> tuple[int, ...]:
    """A cancelled train costs its longest travel time, so that dropping a train never looks like a saving."""
    return _costs(
        dropped=True,
        time_on_network=demand.max_travel,
        running_time=demand.max_travel,
        delay=demand.max_travel + lateness,
        changed=demand.is_change(slots),
        lost_time=lost_time,
        off_plan=bool(demand.train.planned),
    )


def window_column(
    problem: Problem, owner: int, window: Interval | None, choice: str | None = None
) -> WindowColumn:
    demand, previous = problem.request(owner), problem.request(owner).previous
    if window is None:
        # A series with a count that gives up one night for another has moved that window.
        gone = previous is not None and not demand.count
        return WindowColumn(
            owner, None, _costs(dropped=True, changed=gone, window_moved=gone and demand.optional)
        )
    same = window == demand.baseline and demand.works.holds(choice) == demand.previous_holds
    costs = _costs(
        changed=demand.counts_changes and not same,
        window_length=window[1] - window[0],
        outside_span=max(0, demand.span[0] - window[0], window[1] - demand.span[1]),
        window_moved=previous is not None and (window[0] != previous[0] or window[1] < previous[1]),
    )
    return WindowColumn(owner, window, costs, choice)


def empty_solution(problem: Problem) -> Solution:
    """Every train that has not arrived is cancelled, and every request rejected."""
    return Solution(
        [route_column(problem, train, ()) for train in range(len(problem.trains))],
        [window_column(problem, owner, None) for owner, _ in problem.numbered_requests()],
    )
