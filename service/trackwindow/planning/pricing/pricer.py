"""One round of pricing over all owners. It gives new columns, and a Lagrangian bound on all plans."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from trackwindow.planning.model.arrays import Floats, Ints
from trackwindow.planning.model.columns import Column, Cost, route_column, window_column
from trackwindow.planning.model.times import FOREVER
from trackwindow.planning.pricing.node_costs import constant_costs
from trackwindow.planning.pricing.restrictions import UNRESTRICTED, Branch
from trackwindow.planning.pricing.routes import Router
from trackwindow.planning.pricing.space import Kept, SearchSpace
from trackwindow.planning.pricing.timetabled import EXPLICIT_COUNTS, TimetabledPricer
from trackwindow.planning.pricing.windows import WindowCandidates
from trackwindow.planning.rules.prices import Prices
from trackwindow.planning.timer import Timer

# A column improves the master only if its reduced cost is below minus this.
REDUCED_COST_TOLERANCE = 1e-6


class Pricer:
    """Finds the columns of a branch that cost less than their owner's entry in `limits`."""

    def __init__(self, space: SearchSpace, prices: Prices, branch: Branch, limits: Floats) -> None:
        self._space, self._prices, self._branch, self._limits = space, prices, branch, limits
        self._problem = space.problem
        self._trains = len(space.problem.trains)
        self._router = Router(space.problem, space.graphs, prices, branch, limits)
        self._free = np.ones(space.problem.owners, dtype=np.bool_)
        self._free[[owner for owner, restriction in branch.items() if restriction.only is not None]] = False
        # For each owner, a lower bound on the cost of its columns. `improving` sets it.
        self.min_cost = np.full(space.problem.owners, np.inf)

    def improving(self, timer: Timer, routes_each: int, *, exact: bool = True) -> list[Column]:
        """The cheapest columns below the limits. Afterwards `min_cost` and `bound` are known.

        Unless `exact`, routes that need a search may be missed. The bound is then weaker, but valid.
        """
        limits, min_cost = self._limits - REDUCED_COST_TOLERANCE, self.min_cost
        found = self._improving_routes(limits[: self._trains], timer, routes_each, exact=exact)
        if self._problem.timetabled:
            np.minimum(
                min_cost, np.minimum(self._retimed.whole_bounds, self._retimed.short_bounds), out=min_cost
            )
            found += self._retimed.routes_below(limits)
        for owner, windows in self._space.windows.items():
            if self._free[owner] and (
                best := windows.cheapest(self._prices, self._branch.get(owner, UNRESTRICTED))
            ):
                min_cost[owner] = best.cost
                if best.cost < limits[owner]:
                    found.append(window_column(self._problem, owner, best.window, best.choice))
        np.minimum(min_cost, self._empty_costs, out=min_cost)
        found += [self._space.empty[owner] for owner in np.flatnonzero(self._empty_costs < limits).tolist()]
        for column, cost in self._explicit_columns():
            min_cost[column.owner] = min(min_cost[column.owner], cost)
            if cost < limits[column.owner]:
                found.append(column)
        return found

    @property
    def bound(self) -> float:
        return float(self.min_cost.sum() - self._prices.dual_constant)

    def every_column(self, timer: Timer) -> Iterator[Column]:
        """All columns below the limits, if windows do not slide and `trains_to_widen` names none."""
        limits = self._limits
        yield from (self._space.empty[owner] for owner in np.flatnonzero(self._empty_costs < limits).tolist())
        yield from (column for column, cost in self._explicit_columns() if cost < limits[column.owner])
        for owner, windows in self._space.windows.items():
            if self._free[owner] and isinstance(windows, WindowCandidates):
                costs = windows.priced(self._prices, self._branch.get(owner, UNRESTRICTED))
                for candidate in np.flatnonzero(costs < limits[owner]).tolist():
                    yield window_column(self._problem, owner, windows.window(candidate))
        for train in np.flatnonzero(self._route_bounds() < limits[: self._trains]).tolist():
            for _, slots in self._router.routes(train, limits[train], timer, every=True):
                timer.check()
                yield route_column(self._problem, train, slots)

    def not_below_limits(self, columns: Sequence[Column]) -> list[Column]:
        limits = self._limits.tolist()
        priced = zip(columns, self._prices.of_each(columns), strict=True)
        return [column for column, cost in priced if not cost < limits[column.owner]]

    def keep_below_limits(self, kept: Kept) -> None:
        """Marks everything in the search space that may be part of a column below the limits."""
        for nodes, below in zip(kept.nodes, self._router.nodes_below_limits(), strict=True):
            nodes |= below
        kept.drops |= self._empty_costs < self._limits
        kept.incomplete[self.trains_to_widen()[0]] = True
        if self._problem.timetabled:
            kept.drops |= self._retimed.short_bounds < self._limits
            kept.retimed |= self._retimed.whole_bounds < self._limits
            for column, cost in self._explicit_columns():
                kept.drops[column.owner] |= (
                    bool(column.costs[Cost.DROPPED]) and cost < self._limits[column.owner]
                )

    def trains_to_widen(self) -> tuple[Ints, Ints]:
        """The trains that may have a route below their limit beyond their horizon, and the horizon needed."""
        limits = self._limits[: self._trains]
        trains = np.flatnonzero(self._beyond_horizon < limits - REDUCED_COST_TOLERANCE)
        per_second = self._prices.weights[trains, Cost.TIME_ON_NETWORK]
        further = np.full(len(trains), float(FOREVER))
        np.divide(
            limits[trains] - self._beyond_horizon[trains], per_second, out=further, where=per_second > 0
        )
        return trains, self._space.graphs.horizon[trains] + np.ceil(np.minimum(further, FOREVER)).astype(
            np.int64
        )

    def _improving_routes(
        self, limits: Floats, timer: Timer, routes_each: int, *, exact: bool
    ) -> list[Column]:
        """The exact search runs only for the trains whose bound is below their limit."""
        bounds, min_cost = self._route_bounds(), self.min_cost
        min_cost[: self._trains] = np.minimum(np.maximum(bounds, limits), self._beyond_horizon)
        found: list[Column] = []
        for train in np.flatnonzero(bounds < limits).tolist():
            timer.check()
            routes, has_cheapest = self._router.quick_routes(train, limits[train], routes_each)
            if not has_cheapest and exact:
                routes = list(islice(self._router.routes(train, limits[train], timer), routes_each))
            elif not has_cheapest:
                min_cost[train] = min(min_cost[train], bounds[train])
            for cost, slots in routes:
                min_cost[train] = min(min_cost[train], cost)
                found.append(route_column(self._problem, train, slots))
        return found

    @cached_property
    def _retimed(self) -> TimetabledPricer:
        return TimetabledPricer(self._space, self._prices, self._branch, self._limits)

    @cached_property
    def _beyond_horizon(self) -> Floats:
        """For each train, a lower bound on the cost of the routes that its graph does not hold."""
        graphs, weights = self._space.graphs, self._prices.weights[: self._trains]
        arrays = graphs.arrays
        travel = np.maximum(graphs.horizon, graphs.quickest)
        late = np.maximum(0, np.minimum(arrays.earliest, arrays.started) + travel - arrays.planned_arrival)
        costs = constant_costs(arrays, weights)
        costs += weights[:, Cost.TIME_ON_NETWORK] * travel + weights[:, Cost.DELAY] * late
        costs += weights[:, Cost.RUNNING_TIME] * graphs.least_running
        return np.where(graphs.complete | ~self._free[: self._trains], np.inf, costs)

    @cached_property
    def _empty_costs(self) -> Floats:
        space = self._space
        allowed = space.may_drop | (space.empty_costs[:, Cost.DROPPED] == 0)
        for owner in self._branch:
            allowed[owner] = allowed[owner] and self._allows(space.empty[owner])
        return np.where(allowed, np.einsum("ij,ij->i", self._prices.weights, self._space.empty_costs), np.inf)

    def _route_bounds(self) -> Floats:
        return np.where(self._free[: self._trains], self._router.train_bounds(), np.inf)

    def _allows(self, column: Column) -> bool:
        restriction = self._branch.get(column.owner)
        return restriction is None or restriction.allows(column, self._problem.movements)

    def _explicit_columns(self) -> Iterator[tuple[Column, float]]:
        """Columns priced one by one: those that the branch fixes, and the explicit routes."""
        columns = [restriction.only for restriction in self._branch.values() if restriction.only is not None]
        if self._problem.timetabled or self._prices.weights[:, EXPLICIT_COUNTS].any():
            may_drop = self._space.may_drop
            columns += [
                column
                for column in self._space.explicit_routes
                if self._allows(column) and (not column.costs[Cost.DROPPED] or may_drop[column.owner])
            ]
        return zip(columns, self._prices.of_each(columns) if columns else (), strict=True)
