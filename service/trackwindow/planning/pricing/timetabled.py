"""One round of pricing for the timetabled trains."""

from collections.abc import Iterator

import numpy as np

from trackwindow.planning.model.arrays import Floats
from trackwindow.planning.model.columns import UNIT, Cost, RouteColumn, route_column
from trackwindow.planning.model.slots import Slots
from trackwindow.planning.pricing.restrictions import UNRESTRICTED, Branch
from trackwindow.planning.pricing.retimed_routes import LegWeights, RetimedRoutes
from trackwindow.planning.pricing.shift_tables import TableStack
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.prices import Prices

# Among routes that cost the same, pricing prefers early legs on their booked tracks, by at most this much.
TIE_BREAK = 4e-7
# Only a train's explicit routes can have these counts at 0. The tables charge every route for them.
EXPLICIT_COUNTS = (Cost.CHANGED, Cost.OFF_PLAN)


class TimetabledPricer:
    """Each timetabled train's cheapest whole run and cheapest short turn, in one branch."""

    def __init__(self, space: SearchSpace, prices: Prices, branch: Branch, limits: Floats) -> None:
        """Short turns are priced only where they can cost less than `limits`."""
        self._space, self._prices, self._branch = space, prices, branch
        # Lower bounds, by owner.
        self.whole_bounds, self.short_bounds = (np.full(space.problem.owners, np.inf) for _ in range(2))
        self._priced: list[tuple[list[int], RetimedRoutes]] = []
        for trains, stack in space.shift_tables.stacks(space.retimed_trains()):
            whole, short = self._shared_costs(trains)
            self.whole_bounds[trains], self.short_bounds[trains] = whole, short
            if (np.minimum(whole, short) < limits[trains]).any():
                routes = self._charged(trains, stack)
                self._priced.append((trains, routes))
                self.whole_bounds[trains] += np.maximum(0, routes.whole_costs - 2 * TIE_BREAK)
                if (short < limits[trains]).any():
                    self.short_bounds[trains] += np.maximum(0, routes.short_costs - 3 * TIE_BREAK)

    def routes_below(self, limits: Floats) -> Iterator[RouteColumn]:
        """The cheapest route of each train, if it costs less than its limit."""
        cheapest = np.minimum(self.whole_bounds, self.short_bounds) + 3 * TIE_BREAK
        for trains, routes in self._priced:
            for index in np.flatnonzero(cheapest[trains] < limits[trains]).tolist():
                train = trains[index]
                whole = self.whole_bounds[train] <= self.short_bounds[train]
                yield self._column(train, routes.whole_route(index) if whole else routes.short_route(index))

    def _shared_costs(self, trains: list[int]) -> tuple[Floats, Floats]:
        """What every whole run and every short turn of each train costs; infinite where there may be none."""
        space, weights = self._space, self._prices.weights[trains]
        whole = np.einsum("ij,ij->i", weights, space.retimed_costs[0][trains])
        short = np.einsum("ij,ij->i", weights, space.retimed_costs[1][trains])
        whole[~space.may_retime[trains]] = short[~space.may_drop[trains]] = np.inf
        for index, train in enumerate(trains if self._branch else ()):
            if (restriction := self._branch.get(train)) is not None:
                if restriction.only is not None or not restriction.avoids.isdisjoint(EXPLICIT_COUNTS):
                    whole[index] = short[index] = np.inf
                elif Cost.DROPPED in restriction.pays:
                    whole[index] = np.inf
                elif Cost.DROPPED in restriction.avoids:
                    short[index] = np.inf
        return whole, short

    def _charged(self, trains: list[int], stack: TableStack) -> RetimedRoutes:
        prices, weights = self._prices, self._prices.weights[trains]
        late = weights[:, Cost.DELAY] + TIE_BREAK / np.maximum(1, stack.longest_lateness)
        leg_weights = LegWeights(late + weights[:, Cost.TIME_ON_NETWORK], late, weights[:, Cost.LOST_TIME])
        routes = RetimedRoutes(stack, leg_weights, TIE_BREAK / stack.steps)
        routes.charge_booked(prices.slot_price)
        routes.charge_bands(charge for charges in prices.band_charges.values() for charge in charges)
        routes.charge_stops(charge for charges in prices.stop_charges.values() for charge in charges)
        for restriction in self._branch.values():
            routes.bar_bands(restriction.banned_bands)
        routes.require_legs(slot for one in self._branch.values() for slot in one.required_legs)
        return routes

    def _column(self, train: int, slots: Slots) -> RouteColumn:
        """In a branch that makes the train pay a count, an explicit route stays open to it at that price."""
        column = route_column(self._space.problem, train, slots)
        if all(column.costs[cost] for cost in self._branch.get(train, UNRESTRICTED).pays):
            return column
        return column._replace(
            costs=tuple(UNIT if cost in EXPLICIT_COUNTS else column.costs[cost] for cost in Cost)
        )
