"""Branch and price on a part that has catalogue trains."""

from collections.abc import Sequence

from trackwindow.planning.heuristics.fitting import Clash, fit
from trackwindow.planning.heuristics.incumbent import Incumbent
from trackwindow.planning.heuristics.subproblem import Subproblem
from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.model.columns import Solution
from trackwindow.planning.model.order import score_of
from trackwindow.planning.timer import Timer


class OutsidersInTheWayError(Exception):
    """A part has a better plan that does not fit beside other owners, so it must take them in."""

    def __init__(self, clashes: Sequence[Clash]) -> None:
        self.clashes = clashes


class PartIncumbent(Incumbent):
    """A part's share of the working plan. It takes a solution only as far as it fits the whole plan."""

    def __init__(self, plan: WorkingPlan, part: Subproblem, timer: Timer) -> None:
        self._plan, self._part, self._timer = plan, part, timer
        super().__init__(part.space.formulation, part.order, part.current())
        self._follow_plan()

    def offer(self, solution: Solution, level: int | None = None) -> bool:
        solution = self.polished(solution)
        score, before = score_of(self._part.order, solution), self.score
        if not score < before:
            return False
        clashes = fit(self._plan, self._part.outward(solution), (), self._timer)
        self._follow_plan()
        if level is not None and score[: level + 1] < self.score[: level + 1]:
            raise OutsidersInTheWayError(clashes)
        return self.score < before

    def _follow_plan(self) -> None:
        self.solution = self._part.current()
        self.score = score_of(self._part.order, self.solution)
