"""The parts that an earlier search has proven, so that a new request has only its own solved again."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.model.columns import Column, Cost, WindowColumn
from trackwindow.planning.model.works import Key
from trackwindow.planning.search.standing import NOT_CARRIED


class ProvenPart(NamedTuple):
    """A part's best columns. Trains keep their numbers from one search to the next, and requests do not."""

    routes: Sequence[Column]
    windows: dict[Key, WindowColumn]

    @classmethod
    def of(cls, plan: WorkingPlan, owners: Iterable[int]) -> "ProvenPart":
        problem, columns = plan.space.problem, [plan.columns[owner] for owner in owners]
        return cls(
            [column for column in columns if not isinstance(column, WindowColumn)],
            {problem.request(c.owner).works.key: c for c in columns if isinstance(c, WindowColumn)},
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
        carried = next((index for index, cost in enumerate(costs) if cost in NOT_CARRIED), len(costs))
        return sorted(column.owner for column in columns), bounds[:carried]
