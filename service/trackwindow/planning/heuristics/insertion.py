"""A train's best route beside the columns that are in place."""

from itertools import islice

import numpy as np

from trackwindow.planning.model.columns import UNIT, Cost, RouteColumn, route_column
from trackwindow.planning.model.movements import Band
from trackwindow.planning.model.order import CRITERIA
from trackwindow.planning.model.stations import Stop
from trackwindow.planning.pricing.retimed_routes import LegWeights, RetimedRoutes
from trackwindow.planning.pricing.routes import NO_LIMIT, Router
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.occupancy import Occupancy
from trackwindow.planning.rules.placement import Placement
from trackwindow.planning.rules.prices import Prices
from trackwindow.planning.timer import Timer

# A cheapest route can break a rule by itself, or a catalogue train's can overfill a station.
MOST_ROUTES_TRIED = 30


class Inserter:
    """Finds routes that fit: a catalogue train's quickest, and a timetabled train's best."""

    def __init__(self, space: SearchSpace) -> None:
        self._space, problem = space, space.problem
        self._explicit: dict[int, list[RouteColumn]] = {train: [] for train in problem.timetabled}
        for route in space.explicit_routes:
            self._explicit.get(route.owner, []).append(route)
        self._criteria = [
            [
                Cost.DROPPED,
                Cost.LOST_TIME,
                *(CRITERIA[name] for name in day.timetable.criteria),
                Cost.OFF_PLAN,
            ]
            for day in problem.days
        ]
        weights = np.zeros((problem.owners, len(Cost)))
        weights[:, Cost.TIME_ON_NETWORK] = 1 / UNIT
        self.router = Router(problem, space.graphs, Prices(problem, weights))

    def best_route(self, train: int, occupancy: Occupancy, timer: Timer) -> RouteColumn:
        """The empty column if nothing fits."""
        if train in self._explicit:
            return self.best_retimed(train, occupancy)
        found = self.router.routes(train, NO_LIMIT, timer, occupancy.excluded_slots)
        routes = (
            route_column(self._space.problem, train, slots) for _, slots in islice(found, MOST_ROUTES_TRIED)
        )
        return next(filter(occupancy.fits, routes), self._space.empty.routes[train])

    def best_alone(self, train: int) -> RouteColumn:
        """A column that none of the timetabled train's beats. It need not keep the headway from itself."""
        explicit = self._explicit[train]
        return self._unbeatable(explicit) or self._best_of(
            train, explicit, self._retimed(train, [], self._full_stops(train))
        )

    def best_retimed(self, train: int, occupancy: Occupancy) -> RouteColumn:
        """A timetabled train's best column that fits."""
        explicit = list(filter(occupancy.fits, self._explicit[train]))
        if route := self._unbeatable(explicit):
            return route
        formulation, retiming = self._space.formulation, self._space.problem.timetabled[train]
        bands = formulation.bands_barred_by(occupancy.placed, retiming)
        stops = formulation.stops_barred_by(occupancy.placed, retiming)
        for _ in range(MOST_ROUTES_TRIED):
            route = self._retimed(train, bands, stops)
            if route is None or not retiming.revisits or occupancy.fits(route):
                return self._best_of(train, explicit, route)
            bands.append(self._first_misfit(route, occupancy))
        return self._best_of(train, explicit, None)

    def _unbeatable(self, explicit: list[RouteColumn]) -> RouteColumn | None:
        return next((r for r in explicit if not (r.costs[Cost.OFF_PLAN] or r.costs[Cost.CHANGED])), None)

    def _best_of(self, train: int, explicit: list[RouteColumn], retimed: RouteColumn | None) -> RouteColumn:
        criteria = self._criteria[self._space.problem.trains[train].day]
        routes = [*([retimed] if retimed else []), *explicit, self._space.empty.routes[train]]
        return min(routes, key=lambda route: [route.costs[cost] for cost in criteria])

    def _full_stops(self, train: int) -> list[Stop]:
        problem = self._space.problem
        return self._space.formulation.stops_barred_by(Placement(problem), problem.timetabled[train])

    def _retimed(self, train: int, bands: list[Band], stops: list[Stop]) -> RouteColumn | None:
        """The whole run that arrives first or, without one, the short turn that loses least."""
        retiming = self._space.problem.timetabled[train]
        if not retiming.open_slots:
            return None
        stack = self._space.shift_tables.single(train)
        # A lost second outweighs all lateness, a step of that all preferences, and a full station everything.
        late = np.array([1 / (2 * stack.longest_lateness[0] + 2)])
        barred = 2.0 * retiming.running_time + 2
        routes = RetimedRoutes(
            stack, LegWeights(late, late, np.ones(1)), late[0] * retiming.settings.step / 2
        )
        routes.bar_bands(bands)
        routes.charge_stops((stop, barred) for stop in stops)
        if routes.whole_costs[0] < barred - 1:
            return route_column(self._space.problem, train, routes.whole_route(0))
        if retiming.may_turn and routes.short_costs[0] < barred - 1:
            return route_column(self._space.problem, train, routes.short_route(0))
        return None

    def _first_misfit(self, route: RouteColumn, occupancy: Occupancy) -> Band:
        """The first leg that does not fit beside those before it."""
        problem = self._space.problem
        parts = (route_column(problem, route.owner, route.slots[: n + 1]) for n in range(len(route.slots)))
        slot, choice, shift = problem.movements.decode(
            next(p for p in parts if not occupancy.fits(p)).slots[-1]
        )
        return Band(slot, choice, shift, shift)
