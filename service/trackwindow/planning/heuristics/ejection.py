"""Ejection chains: a catalogue train without a free route takes one from others, which then seek new ones."""

from collections import Counter
from contextlib import suppress
from itertools import islice

import numpy as np

from trackwindow.planning.heuristics.insertion import Inserter
from trackwindow.planning.incidents import OutOfTimeError
from trackwindow.planning.model.arrays import ints
from trackwindow.planning.model.columns import UNIT, Cost, RouteColumn, route_column
from trackwindow.planning.model.order import rank
from trackwindow.planning.pricing.route_graphs import NO_GRAPH
from trackwindow.planning.pricing.routes import NO_LIMIT, Router
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.occupancy import Occupancy
from trackwindow.planning.rules.prices import Prices
from trackwindow.planning.timer import Timer

# The search ends after this many rounds in a row that leave no fewer trains without a route.
MOST_FRUITLESS_ROUNDS = 6
ROUTES_TRIED = 6
# The detour, in minutes, that is preferred to taking a slot from another train.
EJECTION_MINUTES = 300.0


class EjectionChains:
    """Changes the routes in `occupancy`, so that more trains run. No step adds to those that do not."""

    def __init__(self, space: SearchSpace, occupancy: Occupancy, inserter: Inserter) -> None:
        self._space, self._occupancy, self._inserter = space, occupancy, inserter
        self._problem, self._placed = space.problem, occupancy.placed.columns
        # A slot gets dearer each time it is fought over, so that two trains do not swap it for ever.
        self._contested = Counter[int]()

    def run(self, timer: Timer) -> None:
        fruitless, waiting = 0, self._waiting()
        with suppress(OutOfTimeError):
            while waiting and fruitless < MOST_FRUITLESS_ROUNDS:
                router = self._router(waiting, timer)
                for train in waiting:
                    self._place(train, router, timer)
                before, waiting = waiting, self._waiting()
                fruitless = 0 if len(waiting) < len(before) else fruitless + 1

    def _waiting(self) -> list[int]:
        in_graph = np.flatnonzero(self._space.graphs.graph_of != NO_GRAPH).tolist()
        return [
            train for train in in_graph if train not in self._placed and not self._space.unservable[train]
        ]

    def _router(self, trains: list[int], timer: Timer) -> Router:
        """For the routes that take the fewest slots from others. Widening gives the trains a small graph."""
        graphs, problem = self._space.graphs, self._problem
        graphs.widen(ints([train for train in trains if not graphs.complete[train]]), timer)
        weights = np.zeros((problem.owners, len(Cost)))
        weights[:, Cost.TIME_ON_NETWORK] = 1 / UNIT
        prices = Prices(problem, weights)
        prices.slot_price[list(self._occupancy.excluded_slots)] = EJECTION_MINUTES
        prices.slot_price[list(self._contested)] *= 1 + ints(list(self._contested.values()))
        windows = (column for column in self._placed.values() if not isinstance(column, RouteColumn))
        prices.slot_price[self._space.formulation.excluded_mask(windows)] = np.inf
        return Router(problem, graphs, prices)

    def _place(self, train: int, router: Router, timer: Timer) -> None:
        """Takes a route whose users all find others or, failing that, one that strands a single train."""
        timer.check()
        found = islice(router.routes(train, NO_LIMIT, timer), ROUTES_TRIED)
        routes = [route_column(self._problem, train, slots) for _, slots in found]
        for most_stranded in (0, 1):
            if any(self._take(route, most_stranded, timer) for route in routes):
                return

    def _take(self, route: RouteColumn, most_stranded: int, timer: Timer) -> bool:
        occupancy, problem = self._occupancy, self._problem
        blockers = occupancy.blockers(route)
        if any(owner >= len(problem.trains) or owner in problem.timetabled for owner in blockers):
            return False
        ejected = [self._placed[owner] for owner in blockers]
        self._contested.update(slot for slot in route.slots if slot in occupancy.excluded_slots)
        for column in ejected:
            occupancy.remove(column)
        succeeded = False
        try:
            if occupancy.fits(route):
                occupancy.add(route)
                stranded = [owner for owner in blockers if not self._reinsert(owner, timer)]
                succeeded = len(stranded) <= most_stranded and all(
                    rank(problem, owner) >= rank(problem, route.owner) and not problem.trains[owner].run
                    for owner in stranded
                )
        finally:
            if not succeeded:
                for column in filter(None, map(self._placed.get, (route.owner, *blockers))):
                    occupancy.remove(column)
                for column in ejected:
                    occupancy.add(column)
        return succeeded

    def _reinsert(self, train: int, timer: Timer) -> bool:
        route = self._inserter.best_route(train, self._occupancy, timer)
        if not route.empty:
            self._occupancy.add(route)
        return not route.empty
