"""The search space: the columns that are still open to each owner."""

import copy
import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trackwindow.planning.model.arrays import Ints, Mask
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
from trackwindow.planning.pricing.shift_tables import ShiftTables
from trackwindow.planning.pricing.sliding import Lattice, SlidingWindow, WindowPricer
from trackwindow.planning.pricing.windows import WindowCandidates
from trackwindow.planning.rules.formulation import Formulation


@dataclass
class Kept:
    """What reduced-cost fixing keeps: graph nodes; and by owner drops, retimed runs and wider horizons."""

    nodes: list[Mask]
    drops: Mask
    retimed: Mask
    incomplete: Mask


class SearchSpace:
    """Each train's routes, each request's candidate windows, and who may be cancelled or rejected.

    It shrinks from level to level, and only through its own methods.
    """

    def __init__(
        self, formulation: Formulation, graphs: RouteGraphs, tables: ShiftTables | None = None
    ) -> None:
        self.formulation, self.graphs = formulation, graphs
        self.shift_tables = tables or ShiftTables(formulation)
        problem = self.problem = formulation.problem
        # Each owner's empty column.
        self.empty = empty_solution(problem)
        self.empty_costs = cost_matrix(self.empty)
        self.may_drop = np.ones(problem.owners, dtype=np.bool_)
        self.may_drop[[owner for owner, demand in problem.numbered_requests() if demand.pinned]] = False
        # Whether a timetabled train may make a whole run other than its explicit routes.
        self.may_retime = np.ones(problem.owners, dtype=np.bool_)
        # The routes that are no change or on plan. Graphs and tables overcharge them, so they are listed.
        self.explicit_routes = [
            route for train in range(len(problem.trains)) for route in self._explicit(train)
        ]
        # The owners that are proven to have no window, or no further route to their destination.
        self.unservable = np.array(
            [train.arrived for train in problem.trains] + [not one.intervals for one in problem.requests],
            dtype=np.bool_,
        )
        self.windows_extended = False
        self.windows = self._candidates(extended=False)

    def copy(self) -> "SearchSpace":
        """A space that one search may shrink. `unservable` stays shared, since it holds for all."""
        twin = copy.copy(self)
        twin.graphs, twin.may_drop, twin.may_retime = (
            self.graphs.copy(),
            self.may_drop.copy(),
            self.may_retime.copy(),
        )
        return twin

    def mark_routeless(self, trains: Iterable[int]) -> None:
        """Records that the trains cannot run whole, even with the network to themselves."""
        self.unservable[list(trains)] = True

    def keep_windows(self) -> None:
        """Forbids every rejection."""
        self.may_drop[len(self.problem.trains) :] = False

    def forbid_avoidable_drops(self, level: Level) -> None:
        self.may_drop[level.owners] &= self.unservable[level.owners]

    def keep_only(self, kept: Kept, removed: Collection[Column]) -> None:
        """Keeps what is marked, and the explicit routes that are not `removed`."""
        self.may_drop &= kept.drops
        self.may_retime &= kept.retimed
        self.explicit_routes = [column for column in self.explicit_routes if column not in removed]
        catalogue = [route for route in self.explicit_routes if route.owner not in self.problem.timetabled]
        self.graphs.keep_only(kept.nodes, catalogue, kept.incomplete)

    def retimed_trains(self) -> list[int]:
        """The timetabled trains that may still have other routes than their explicit ones."""
        has_choice = (self.may_retime | self.may_drop).tolist()
        return [
            train
            for train, retiming in self.problem.timetabled.items()
            if has_choice[train] and retiming.open_slots
        ]

    @cached_property
    def retimed_costs(self) -> tuple[Ints, Ints]:
        """By owner, the cost components that all retimed whole runs share, and all short turns."""
        problem = self.problem
        whole, short = np.zeros_like(self.empty_costs), np.zeros_like(self.empty_costs)
        for train, retiming in problem.timetabled.items():
            demand = problem.trains[train]
            whole[train, Cost.TIME_ON_NETWORK] = (
                demand.planned_arrival - problem.table.departures[retiming.planned[0]]
            )
            whole[train, Cost.RUNNING_TIME] = retiming.running_time
            short[train, [Cost.TIME_ON_NETWORK, Cost.RUNNING_TIME, Cost.DELAY]] = demand.max_travel
        whole[:, [Cost.CHANGED, Cost.OFF_PLAN]] = short[:, [Cost.DROPPED, Cost.CHANGED, Cost.OFF_PLAN]] = UNIT
        return whole, short

    def extend_windows(self) -> None:
        """Adds the candidates that are longer than asked, for the levels at which length counts."""
        self.windows = self._candidates(extended=True)
        self.windows_extended = True

    def as_candidate(self, column: Column) -> Column:
        """The column, with a window cut back as far as it can be while its length does not count yet."""
        if isinstance(column, RouteColumn) or column.window is None or self.windows[column.owner].extended:
            return column
        demand, (start, end) = self.problem.request(column.owner), column.window
        if (unmoved := demand.unmoved(column.choice)) and unmoved[0] == start and unmoved[1] <= end:
            return window_column(self.problem, column.owner, unmoved, column.choice)
        return window_column(self.problem, column.owner, (start, start + demand.duration), column.choice)

    def is_avoidable_drop(self, column: Column) -> bool:
        """Whether the column cancels or rejects an owner that might be served."""
        return bool(column.costs[Cost.DROPPED]) and not self.unservable[column.owner]

    def unavoidable_drops(self, level: Level) -> int:
        owners = level.owners[self.unservable[level.owners]]
        return int(self.empty_costs[owners, Cost.DROPPED].sum())

    def best_cases(self, cost: Cost) -> Ints:
        """For each owner, a value of the component that none of its columns beats."""
        problem, trains = self.problem, len(self.problem.trains)
        empty = self.empty_costs[:, cost]
        best = np.where(self.unservable, empty, 0)
        if cost is Cost.TIME_ON_NETWORK:
            best[:trains] = np.maximum(best[:trains], np.minimum(self.graphs.quickest, empty[:trains]))
        elif cost is Cost.RUNNING_TIME:
            best[:trains] = np.maximum(best[:trains], self.graphs.least_running)
        elif cost is Cost.WINDOW_LENGTH:
            for owner, demand in problem.numbered_requests():
                longest = max((last - first for first, last in demand.intervals), default=0)
                best[owner] = min(longest, demand.max_duration if demand.extendable else demand.duration)
        if retimed := [train for train, retiming in problem.timetabled.items() if retiming.open_slots]:
            whole, short = (costs[retimed, cost] for costs in self.retimed_costs)
            best[retimed] = np.where(self.unservable[retimed], short, np.minimum(whole, short))
            if cost in (Cost.CHANGED, Cost.OFF_PLAN):
                free = [
                    route.owner
                    for route in (*self.explicit_routes, *self.empty.routes)
                    if not route.costs[cost]
                ]
                best[free] = 0
        return best

    def trivial_bound(self, level: Level) -> int:
        """A bound that needs no search: each owner's best case, as if it were alone."""
        return max(level.target, level.sign * int(self.best_cases(level.cost)[level.owners].sum()))

    def granularity(self, level: Level) -> int:
        """A number that divides a best plan's value, so that a bound may be rounded up to a multiple."""
        if level.is_count:
            return UNIT
        problem = self.problem
        if level.cost in (Cost.WINDOW_LENGTH, Cost.OUTSIDE_SPAN):
            return math.gcd(*(one.granularity(level.cost) for one in self.windows.values())) or UNIT
        parts = self.empty_costs[self.may_drop, level.cost].tolist()
        if len(problem.timetabled) < len(problem.trains):
            parts.append(problem.table.granularity)
        for train, retiming in problem.timetabled.items():
            parts += [int(costs[train, level.cost]) for costs in self.retimed_costs]
            if level.cost is Cost.LOST_TIME:
                parts += [
                    problem.table.arrivals[slot] - problem.table.departures[slot] for slot in retiming.planned
                ]
            else:
                parts += [
                    retiming.settings.step,
                    *(problem.movements.decode(n)[2] for n in retiming.run.values()),
                ]
        return math.gcd(*parts) or UNIT

    def _explicit(self, train: int) -> list[RouteColumn]:
        demand, problem = self.problem.trains[train], self.problem
        routes = demand.unchanged_routes()
        if demand.on_plan and (demand.retiming or "off_plan" in problem.days[demand.day].timetable.criteria):
            routes.append(demand.on_plan)
        columns = (route_column(problem, train, slots) for slots in dict.fromkeys(routes) if slots)
        return list(filter(self.formulation.is_route, columns))

    def _candidates(self, *, extended: bool) -> dict[int, WindowPricer]:
        formulation, requests = self.formulation, list(self.problem.numbered_requests())
        if self.problem.windows_slide:
            lattice = Lattice.of(self.problem)
            return {owner: SlidingWindow(self.problem, owner, lattice) for owner, _ in requests}
        in_play = self.graphs.slots_in_play()
        return {
            owner: WindowCandidates(
                owner, demand, *formulation.window_edges(demand, in_play), extended=extended
            )
            for owner, demand in requests
        }
