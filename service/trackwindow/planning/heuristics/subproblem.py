"""Some owners of a working plan as a problem of their own."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import replace

import numpy as np

from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.model.columns import Column, Solution
from trackwindow.planning.model.order import Level
from trackwindow.planning.model.times import FOREVER
from trackwindow.planning.pricing.route_graphs import RouteGraphs
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.tuning import Tuning


class Subproblem:
    """The owners, numbered afresh. All others are left out, or else stay where they are."""

    def __init__(
        self,
        plan: WorkingPlan,
        owners: Sequence[int],
        tuning: Tuning,
        others_fixed_on: Container[int] | None = None,
    ) -> None:
        """`owners` are sorted. Graphs for catalogue trains are not built yet.

        With `others_fixed_on`, the owners must be out of the plan. Their windows, and their legs in those
        booked slots, then keep clear of all that is in it.
        """
        self._plan, self._owners, whole = plan, owners, plan.space
        trains = [owner for owner in owners if owner < len(whole.problem.trains)]
        requests = {owner: whole.problem.request(owner) for owner in owners[len(trains) :]}
        others = None if others_fixed_on is None else plan.occupancy
        if others:
            requests = {owner: others.restricted(owner) for owner in requests}
        problem = replace(
            whole.problem,
            trains=[whole.problem.trains[train] for train in trains],
            requests=list(requests.values()),
        )
        formulation = whole.formulation.for_problem(problem, others.placed if others else None)
        tables = whole.shift_tables.for_formulation(formulation, others_fixed_on)
        self.space = SearchSpace(formulation, RouteGraphs(problem, problem.usable, tuning), tables)
        self.space.mark_routeless(np.flatnonzero(whole.unservable[trains]).tolist())
        if others:
            # Other windows may depend on these being granted.
            self.space.keep_windows()
        outside = plan.shares.sum(axis=0) - plan.shares[list(owners)].sum(axis=0)
        self.order = [
            self._level(level, rest) for level, rest in zip(plan.order, outside.tolist(), strict=True)
        ]

    def current(self) -> Solution:
        """The owners' columns in the working plan."""
        return self.inward(self._plan.columns[owner] for owner in self._owners)

    def inward(self, columns: Iterable[Column]) -> Solution:
        """One column for each owner, in their order, as this problem numbers them."""
        return Solution.of(column._replace(owner=number) for number, column in enumerate(columns))

    def outward(self, columns: Iterable[Column]) -> list[Column]:
        """The columns as the whole problem numbers them."""
        return [column._replace(owner=self._owners[column.owner]) for column in columns]

    def _level(self, whole: Level, outside: int) -> Level:
        target = whole.target if whole.target == -FOREVER else whole.target - outside
        return replace(whole, owners=np.flatnonzero(np.isin(self._owners, whole.owners)), target=target)
