"""The greedy heuristic, which makes a valid plan from any list of preferred columns."""

from collections.abc import Iterable
from contextlib import suppress

from trackwindow.planning.heuristics.ejection import EjectionChains
from trackwindow.planning.heuristics.insertion import Inserter
from trackwindow.planning.incidents import OutOfTimeError
from trackwindow.planning.model.arrays import ints
from trackwindow.planning.model.columns import (
    Column,
    RouteColumn,
    Solution,
    WindowColumn,
    window_column,
)
from trackwindow.planning.pricing.route_graphs import NO_GRAPH
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.occupancy import Occupancy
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
        return self._space.formulation.supported(
            self._space.empty.replaced(self._occupancy.placed.columns.values())
        )

    def adopt(self, routes: Iterable[RouteColumn], new_windows: Iterable[int] = ()) -> "Greedy":
        """Places a valid plan's routes untested, except for those in the way of the requests' windows."""
        occupancy = self._occupancy
        for route in filter(self._is_wanted, routes):
            occupancy.add(route)
        for window in filter(None, map(occupancy.placed.columns.get, new_windows)):
            occupancy.remove(window)
            for owner in occupancy.blockers(window):
                if owner < len(self._space.problem.trains):
                    occupancy.remove(occupancy.placed.columns[owner])
            occupancy.add(window)
        return self

    def route_the_rest(self, timer: Timer, *, widen: bool = False, eject: bool = False) -> Solution:
        """Gives each train without a route its best free one, while the time lasts.

        With `widen`, a train whose graph holds no route at all gets a wider one, until it is complete.
        With `eject`, a train that finds no free route may move others.
        """
        space, trains = self._space, self._space.problem.trains
        placed = self._occupancy.placed.columns
        waiting = [
            train
            for train in range(len(trains))
            if train not in placed and (trains[train].retiming or not space.unservable[train])
        ]
        waiting.sort(key=lambda t: (not trains[t].run, trains[t].train.cancellable, trains[t].latest))
        if not waiting:
            return self.solution
        with suppress(OutOfTimeError):
            # The first graphs' bounds are dear on a large day, so the ejected trains use them again.
            first = inserter = Inserter(space)
            while waiting := self._route(waiting, inserter, timer, widen=widen):
                space.graphs.widen(ints(waiting), timer)
                inserter = Inserter(space)
            if eject:
                EjectionChains(space, self._occupancy, first).run(timer)
        return self.solution

    def _is_wanted(self, column: Column) -> bool:
        return not column.empty and column.owner not in self._occupancy.placed.columns

    def _route(self, trains: list[int], inserter: Inserter, timer: Timer, *, widen: bool) -> list[int]:
        """One pass over the trains. Gives those whose graphs are to be widened."""
        space, graphs = self._space, self._space.graphs
        to_widen = []
        for train in trains:
            timer.check()
            if not (route := inserter.best_route(train, self._occupancy, timer)).empty:
                self._occupancy.add(route)
            elif widen and graphs.graph_of[train] != NO_GRAPH and not inserter.router.cheapest(train, timer):
                if graphs.complete[train]:
                    space.mark_routeless([train])
                else:
                    to_widen.append(train)
        return sorted(to_widen)
