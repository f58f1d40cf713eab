"""The search space: the columns that are still open to each owner."""

import copy
from collections.abc import Collection, Iterable

import numpy as np

from trackwindow.planning.model.arrays import Mask
from trackwindow.planning.model.columns import (
    UNIT,
    Column,
    Cost,
    RouteColumn,
    cost_matrix,
    empty_solution,
    route_column,
    window_column,
)
from trackwindow.planning.model.order import Level
from trackwindow.planning.pricing.route_graphs import RouteGraphs
from trackwindow.planning.pricing.windows import WindowCandidates
from trackwindow.planning.rules.formulation import Formulation


class SearchSpace:
    """Each train's routes, each request's candidate windows, and who may be cancelled or rejected.

    It shrinks from level to level, and only through its own methods.
    """

    def __init__(self, formulation: Formulation, graphs: RouteGraphs) -> None:
        self.formulation, self.graphs = formulation, graphs
        problem = self.problem = formulation.problem
        # Each owner's empty column.
        self.empty = empty_solution(problem)
        self.empty_costs = cost_matrix(self.empty)
        self.may_be_empty = np.ones(problem.owners, dtype=np.bool_)
        self.may_be_empty[[owner for owner, demand in problem.numbered_requests() if demand.pinned]] = False
        self.unchanged_routes = [
            route_column(problem, train, slots)
            for train, demand in enumerate(problem.trains)
            for slots in demand.unchanged_routes()
            if problem.is_route(train, slots)
        ]
        # The owners that are proven to have no column but the empty one.
        self.only_empty = np.array(
            [train.arrived for train in problem.trains] + [not one.intervals for one in problem.requests],
            dtype=np.bool_,
        )
        self.windows_extended = False
        self.windows = self._candidates(extended=False)

    def copy(self) -> "SearchSpace":
        """A space that one search may shrink. `only_empty` stays shared, since it holds for all."""
        twin = copy.copy(self)
        twin.graphs, twin.may_be_empty = self.graphs.copy(), self.may_be_empty.copy()
        return twin

    def mark_routeless(self, trains: Iterable[int]) -> None:
        """Records that the trains have no route, even with the network to themselves."""
        self.only_empty[list(trains)] = True

    def forbid_avoidable_drops(self, level: Level) -> None:
        self.may_be_empty[level.owners] &= self.only_empty[level.owners]

    def keep_only(
        self, nodes: list[Mask], empty: Mask, incomplete: Mask, dropped: Collection[Column]
    ) -> None:
        """Keeps the marked graph nodes and empty columns, and the unchanged routes that are not `dropped`."""
        self.may_be_empty &= empty
        self.unchanged_routes = [column for column in self.unchanged_routes if column not in dropped]
        self.graphs.keep_only(nodes, self.unchanged_routes, incomplete)

    def extend_windows(self) -> None:
        """Adds the candidates that are longer than asked, for the levels at which length counts."""
        self.windows = self._candidates(extended=True)
        self.windows_extended = True

    def as_candidate(self, column: Column) -> Column:
        """The column, with a window cut back to the length asked for while length does not count yet."""
        if isinstance(column, RouteColumn) or column.window is None or self.windows[column.owner].extended:
            return column
        demand, start = self.problem.request(column.owner), column.window[0]
        if column.window == demand.baseline:
            return column
        return window_column(self.problem, column.owner, (start, start + demand.duration))

    def is_avoidable_drop(self, column: Column) -> bool:
        """Whether the column cancels or rejects an owner that might be served."""
        return bool(column.costs[Cost.DROPPED]) and not self.only_empty[column.owner]

    def unavoidable_drops(self, level: Level) -> int:
        owners = level.owners[self.only_empty[level.owners]]
        return int(self.empty_costs[owners, Cost.DROPPED].sum())

    def trivial_bound(self, level: Level) -> int:
        """A bound that needs no search: each owner's best case, as if it were alone."""
        best = np.where(self.only_empty[:, None], self.empty_costs, 0)
        of_trains, cancelled = best[: len(self.problem.trains)], self.empty_costs[: len(self.problem.trains)]
        if level.cost is Cost.TIME_ON_NETWORK:
            quickest = np.minimum(self.graphs.quickest, cancelled[:, level.cost])
            of_trains[:, level.cost] = np.maximum(of_trains[:, level.cost], quickest)
        elif level.cost is Cost.RUNNING_TIME:
            of_trains[:, level.cost] = np.maximum(of_trains[:, level.cost], self.graphs.least_running)
        elif level.cost is Cost.WINDOW_LENGTH:
            for owner, demand in self.problem.numbered_requests():
                longest = max((last - first for first, last in demand.intervals), default=0)
                best[owner, level.cost] = min(
                    longest, demand.max_duration if demand.extendable else demand.duration
                )
        return level.value(best)

    def granularity(self, level: Level) -> int:
        """A number that divides every plan's value, so that a bound may be rounded up to a multiple."""
        if level.is_count:
            return UNIT
        if level.cost in (Cost.WINDOW_LENGTH, Cost.OUTSIDE_SPAN):
            return (
                int(np.gcd.reduce([0, *(one.granularity(level.cost) for one in self.windows.values())]))
                or UNIT
            )
        table = self.problem.table
        times = np.concatenate((table.departure, table.arrival))
        empty = self.empty_costs[self.may_be_empty, level.cost]
        return int(np.gcd.reduce(np.concatenate((times - times[:1], empty)))) or UNIT

    def _candidates(self, *, extended: bool) -> dict[int, WindowCandidates]:
        in_play = self.graphs.slots_in_play()
        return {
            owner: WindowCandidates(self.formulation, owner, in_play, extended=extended)
            for owner, _ in self.problem.numbered_requests()
        }
