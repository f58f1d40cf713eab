"""A solution of the master problem, indexed for separation."""

from collections import defaultdict
from itertools import chain

import numpy as np

from trackwindow.planning.model.columns import RouteColumn, Support, WindowColumn
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.times import Interval

# A request's windows, each with its value.
WindowValues = list[tuple[Interval, float]]


class Usage:
    """How much a solution, which may be fractional, uses each route, slot and window."""

    def __init__(self, problem: Problem, support: Support) -> None:
        self.routes = [column for column, _ in support if isinstance(column, RouteColumn)]
        self.route_values = [value for column, value in support if isinstance(column, RouteColumn)]
        self.windows: dict[int, WindowValues] = defaultdict(list)
        for column, value in support:
            if isinstance(column, WindowColumn) and column.window:
                self.windows[column.owner].append((column.window, value))
        slots = [route.slots for route in self.routes]
        # For each leg of each route: its slot, and its route's place in `routes`.
        self.leg_slot = np.fromiter(chain.from_iterable(slots), dtype=np.int64)
        self.leg_route = np.repeat(np.arange(len(slots)), np.fromiter(map(len, slots), dtype=np.int64))
        # For each slot: the sum of the values of the routes over it.
        self.load = np.bincount(
            self.leg_slot, np.array(self.route_values)[self.leg_route], minlength=len(problem.table)
        )
