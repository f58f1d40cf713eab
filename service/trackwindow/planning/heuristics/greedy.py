"""The greedy heuristic, which makes a valid plan from any list of preferred columns."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from trackwindow.planning.incidents import OutOfTimeError
from trackwindow.planning.model.arrays import ints
from trackwindow.planning.model.columns import (
    UNIT,
    Column,
    Cost,
    RouteColumn,
    Solution,
    WindowColumn,
    route_column,
    window_column,
)
from trackwindow.planning.pricing.route_graphs import NO_GRAPH
from trackwindow.planning.pricing.routes import Router
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.occupancy import Occupancy
from trackwindow.planning.rules.prices import Prices
from trackwindow.planning.timer import Timer


class Greedy:
    """A plan built column by column: pinned windows, preferred windows, preferred routes, other routes."""

    def __init__(self, space: SearchSpace, preferred: Iterable[Column]) -> None:
        """Places each preferred column that still fits, in the given order within windows and routes."""
        self._space, problem = space, space.problem
        self._occupancy = Occupancy(space.formulation)
        for owner, demand in problem.numbered_requests():
            if demand.pinned:
                self._occupancy.add(window_column(problem, owner, demand.pinned))
        preferred = list(preferred)
        for kind in (WindowColumn, RouteColumn):
            for column in preferred:
                if isinstance(column, kind) and self._is_wanted(column) and self._occupancy.fits(column):
                    self._occupancy.add(column)

    @property
    def solution(self) -> Solution:
        return self._space.empty.replaced(self._occupancy.placed.columns.values())

    def route_the_rest(self, timer: Timer, *, widen: bool = False) -> Solution:
        """Gives each train without a route its quickest free one, while the time lasts.

        With `widen`, a train whose graph holds no route at all gets a wider one, until it is complete.
        """
        space, trains = self._space, self._space.problem.trains
        placed = self._occupancy.placed.columns
        waiting = [
            train for train in range(len(trains)) if train not in placed and not space.only_empty[train]
        ]
        waiting.sort(key=lambda t: (not trains[t].run, trains[t].train.cancellable, trains[t].latest))
        with suppress(OutOfTimeError):
            while waiting:
                waiting = self._route(waiting, timer, widen=widen)
                space.graphs.widen(ints(waiting), timer)
        return self.solution

    def _is_wanted(self, column: Column) -> bool:
        return not column.empty and column.owner not in self._occupancy.placed.columns

    def _route(self, trains: list[int], timer: Timer, *, widen: bool) -> list[int]:
        """One pass over the trains. Gives those whose graphs are to be widened."""
        space, graphs = self._space, self._space.graphs
        router = Router(space.problem, graphs, _travel_time_prices(space))
        to_widen = []
        for train in trains:
            timer.check()
            if slots := router.cheapest(train, timer, excluded=self._occupancy.excluded_slots):
                self._occupancy.add(route_column(space.problem, train, slots))
            elif widen and graphs.graph_of[train] != NO_GRAPH and not router.cheapest(train, timer):
                if graphs.complete[train]:
                    space.mark_routeless([train])
                else:
                    to_widen.append(train)
        return sorted(to_widen)


def _travel_time_prices(space: SearchSpace) -> Prices:
    weights = np.zeros((space.problem.owners, len(Cost)))
    weights[:, Cost.TIME_ON_NETWORK] = 1 / UNIT
    return Prices(weights, len(space.problem.table))
