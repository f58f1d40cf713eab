"""A solution of the master problem, indexed for separation."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import chain

import numpy as np

from trackwindow.planning.model.arrays import Floats, Ints
from trackwindow.planning.model.columns import RouteColumn, Support, WindowColumn
from trackwindow.planning.model.movements import MovementArrays
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.times import Interval
from trackwindow.planning.rules.prices import WindowTerm

# A request's windows, each with its value.
WindowValues = list[tuple[Interval, float]]


class Usage:
    """How much a solution, which may be fractional, uses each route, slot and window."""

    def __init__(self, problem: Problem, support: Support) -> None:
        self.routes = [column for column, _ in support if isinstance(column, RouteColumn)]
        self.route_values = [value for column, value in support if isinstance(column, RouteColumn)]
        self.windows: dict[int, WindowValues] = defaultdict(list)
        self.window_columns = [
            (column, value) for column, value in support if isinstance(column, WindowColumn)
        ]
        self._columns_of: dict[int, list[tuple[WindowColumn, float]]] = defaultdict(list)
        for column, value in self.window_columns:
            if column.window:
                self._columns_of[column.owner].append((column, value))
                self.windows[column.owner].append((column.window, value))
        slots = [route.slots for route in self.routes]
        # For each leg of each route: its slot, and its route's place in `routes`.
        self.leg_slot = np.fromiter(chain.from_iterable(slots), dtype=np.int64)
        self.leg_route = np.repeat(np.arange(len(slots)), np.fromiter(map(len, slots), dtype=np.int64))
        self._leg_value = np.array(self.route_values)[self.leg_route]
        self._problem = problem
        self.is_listed = self.leg_slot < len(problem.table)
        listed = self.is_listed if problem.timetabled else slice(None)
        # For each listed slot: the sum of the values of the routes over it.
        self.load = np.bincount(self.leg_slot[listed], self._leg_value[listed], minlength=len(problem.table))

    def windows_with(self, owner: int, choice: str | None) -> WindowValues:
        """The request's windows that hold that crew, or all of them."""
        own = self._columns_of.get(owner, ())
        return [(c.window, value) for c, value in own if c.window and choice in (None, c.choice)]

    def of_windows(self, terms: Iterable[WindowTerm]) -> float:
        """The terms' sum in this solution."""
        return sum(
            [term.of(c) * value for term in terms for c, value in self._columns_of.get(term.owner, ())]
        )

    @property
    def used_slots(self) -> Ints:
        """Every slot in use, listed or retimed."""
        return self._used[0]

    @property
    def used_loads(self) -> Floats:
        return self._used[1]

    @cached_property
    def movements(self) -> MovementArrays:
        """Those of `used_slots`."""
        return self._problem.movements.arrays(self.used_slots)

    @cached_property
    def _used(self) -> tuple[Ints, Floats]:
        slots, which = np.unique(self.leg_slot, return_inverse=True)
        return slots, np.bincount(which, self._leg_value, minlength=len(slots)).astype(np.float64)
