"""The parts that an earlier search has proven, so that a new request has only its own solved again."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.model.columns import Column, Cost, WindowColumn
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.works import Key
from trackwindow.planning.search.standing import NOT_CARRIED


class ProvenPart(NamedTuple):
    """A part's best columns. Trains keep their numbers from one search to the next, and requests do not."""

    routes: Sequence[Column]
    windows: dict[Key, WindowColumn]
    # How many legs each of its timetabled trains had run.
    legs_run: dict[int, int]

    @classmethod
    def of(cls, plan: WorkingPlan, owners: Iterable[int]) -> "ProvenPart":
        problem, columns = plan.space.problem, [plan.columns[owner] for owner in owners]
        return cls(
            [column for column in columns if not isinstance(column, WindowColumn)],
            {problem.request(c.owner).works.key: c for c in columns if isinstance(c, WindowColumn)},
            {c.owner: len(one.run) for c in columns if (one := problem.timetabled.get(c.owner))},
        )

    def today(self, plan: WorkingPlan, added: frozenset[str]) -> tuple[list[int], list[int]] | None:
        """Its owners and its bounds on the first levels, if its windows are those of the previous plan.

        The argument is that of `standing_bounds`.
        """
        problem, columns = plan.space.problem, list(self.routes)
        for key, column in self.windows.items():
            owner = problem.owner_of.get(key)
            if owner is None or key[0] in added or problem.request(owner).previous != column.window:
                return None
            columns.append(column._replace(owner=owner))
        shares, costs = plan.shares_of(columns).sum(axis=0), [level.cost for level in plan.order]
        bounds = np.where([cost is Cost.WINDOW_MOVED for cost in costs], 0, shares).tolist()
        may_lose_less = any(route.costs[Cost.LOST_TIME] for route in self.routes) and self._has_moved(problem)
        void = (*NOT_CARRIED, Cost.LOST_TIME) if may_lose_less else NOT_CARRIED
        carried = next((index for index, cost in enumerate(costs) if cost in void), len(costs))
        return sorted(column.owner for column in columns), bounds[:carried]

    def _has_moved(self, problem: Problem) -> bool:
        """Whether one of its trains has gone on since, and has not arrived."""
        trains = problem.timetabled
        return any(trains[t].open_slots and len(trains[t].run) != legs for t, legs in self.legs_run.items())
