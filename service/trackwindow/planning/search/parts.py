"""Parts of a problem: some trains and requests by themselves, with all others left out.

Leaving owners out only relaxes the problem, so a bound on a part holds in every whole plan.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from trackwindow.planning.heuristics.incumbent import Incumbent
from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.master.pool import Pool
from trackwindow.planning.model.arrays import Ints
from trackwindow.planning.model.columns import Column, RouteColumn, Solution, WindowColumn
from trackwindow.planning.model.order import Level, Score, score_of
from trackwindow.planning.model.times import FOREVER
from trackwindow.planning.pricing.route_graphs import RouteGraphs
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.rule import Row
from trackwindow.planning.timer import Timer
from trackwindow.planning.tuning import Tuning


@dataclass(eq=False)
class Part:
    """Some owners, and what is known about them. Columns keep their numbering in the whole problem."""

    owners: list[int]
    # No plan gives the part a score that is lexicographically less.
    bound: Ints
    columns: list[Column] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    # Why its last search ended without a proof.
    unproven_reason: str | None = None

    @classmethod
    def joined(cls, parts: Sequence["Part"]) -> "Part":
        return cls(
            sorted(owner for part in parts for owner in part.owners),
            np.sum([part.bound for part in parts], axis=0),
            [column for part in parts for column in part.columns],
            [row for part in parts for row in part.rows],
        )


class OutsidersInTheWayError(Exception):
    """A part has a better plan that does not fit beside these owners, so it must take them in."""

    def __init__(self, owners: Iterable[int]) -> None:
        self.owners = sorted(owners)


class PartProblem:
    """A part as a problem of its own, with its owners numbered afresh."""

    def __init__(self, plan: WorkingPlan, part: Part, tuning: Tuning, timer: Timer) -> None:
        self.owners = part.owners
        self._numbers = {owner: number for number, owner in enumerate(part.owners)}
        whole = plan.space
        trains = [owner for owner in part.owners if owner < len(whole.problem.trains)]
        problem = replace(
            whole.problem,
            trains=[whole.problem.trains[train] for train in trains],
            requests=[whole.problem.request(owner) for owner in part.owners[len(trains) :]],
        )
        graphs = RouteGraphs(problem, problem.usable, tuning)
        graphs.build(timer)
        self.space = SearchSpace(whole.formulation.for_problem(problem), graphs, whole.shift_tables)
        self.space.mark_routeless(np.flatnonzero(whole.unservable[trains]).tolist())
        outside = plan.shares.sum(axis=0) - plan.shares[part.owners].sum(axis=0)
        self.order = [
            self._level(level, rest) for level, rest in zip(plan.order, outside.tolist(), strict=True)
        ]

    def inward(self, columns: Iterable[Column]) -> list[Column]:
        return [column._replace(owner=self._numbers[column.owner]) for column in columns]

    def outward(self, columns: Iterable[Column]) -> list[Column]:
        return [column._replace(owner=self.owners[column.owner]) for column in columns]

    def pool_of(self, part: Part) -> Pool:
        return Pool(self.inward(part.columns), part.rows)

    def keep_pool(self, part: Part, pool: Pool) -> None:
        """Rows that name owners are numbered for this problem alone, and are separated again."""
        part.columns = self.outward(
            column for column in pool.columns if not pool.basic or column in pool.basic
        )
        part.rows = [row for row in pool.rows if not row.owners and (not pool.tight or row in pool.tight)]

    def _level(self, whole: Level, outside: int) -> Level:
        owners = np.flatnonzero(np.isin(self.owners, whole.owners))
        return replace(
            whole, owners=owners, target=whole.target if whole.target == -FOREVER else whole.target - outside
        )


class PartIncumbent(Incumbent):
    """A part's share of the working plan. It takes a solution only as far as it fits the whole plan."""

    def __init__(self, plan: WorkingPlan, part: PartProblem, timer: Timer) -> None:
        self._plan, self._part, self._timer = plan, part, timer
        super().__init__(part.space.formulation, part.order, self._current())
        self._follow_plan()

    def offer(self, solution: Solution, level: int | None = None) -> bool:
        solution = self.polished(solution)
        score = score_of(self._part.order, solution)
        if not score < self.score:
            return False
        try:
            outsiders = self._fit(self._part.outward(solution))
        except BaseException:
            self._plan.undo()
            raise
        better = self._plan.keep_unless_worse()
        self._follow_plan()
        if level is not None and score[: level + 1] < self.score[: level + 1]:
            raise OutsidersInTheWayError(outsiders)
        return better

    def _current(self) -> Solution:
        return Solution.of(self._part.inward(self._plan.columns[owner] for owner in self._part.owners))

    def _follow_plan(self) -> None:
        self.solution = self._current()
        self.score: Score = score_of(self._part.order, self.solution)

    def _fit(self, columns: list[Column]) -> set[int]:
        """Puts the columns in place, with other routes for those that do not fit. Gives their blockers."""
        plan, occupancy = self._plan, self._plan.occupancy
        new = [column for column in columns if column != plan.columns[column.owner]]
        plan.clear(column.owner for column in new)
        blockers: set[int] = set()
        misfits = []
        for column in sorted(new, key=lambda column: isinstance(column, RouteColumn)):
            if in_the_way := occupancy.blockers(column):
                blockers.update(in_the_way)
                misfits.append(column)
            else:
                plan.put(column)
        if any(isinstance(column, WindowColumn) for column in misfits):
            plan.undo()
        else:
            plan.insert([column.owner for column in misfits], self._timer)
            # A level's solution is careless of the later levels.
            plan.insert(
                [column.owner for column in new if column.owner in plan.space.problem.timetabled], self._timer
            )
        return blockers.difference(self._part.owners)
