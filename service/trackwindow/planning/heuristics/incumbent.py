"""The incumbent: the best plan found so far."""

from collections.abc import Iterator, Sequence

from trackwindow.planning.model.columns import Solution, WindowColumn, window_column
from trackwindow.planning.model.order import Level, score_of
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.times import Interval
from trackwindow.planning.rules.formulation import Formulation
from trackwindow.planning.rules.occupancy import Occupancy


class Incumbent:
    """The best solution so far and its score.

    Only a strictly better one replaces it, so a start that is already best comes out unchanged.
    """

    def __init__(self, formulation: Formulation, order: Sequence[Level], solution: Solution) -> None:
        self._formulation, self._order = formulation, order
        problem = formulation.problem
        self._levels_of: dict[int, list[Level]] = {owner: [] for owner, _ in problem.numbered_requests()}
        for level in order:
            for owner in level.owners[level.owners >= len(problem.trains)].tolist():
                self._levels_of[owner].append(level)
        self.solution = self._with_best_windows(solution)
        self.score = score_of(order, self.solution)

    def offer(self, solution: Solution) -> bool:
        """Takes the solution if it is better, and says whether it was."""
        solution = self._with_best_windows(solution)
        score = score_of(self._order, solution)
        better = score < self.score
        if better:
            self.solution, self.score = solution, score
        return better

    def _with_best_windows(self, solution: Solution) -> Solution:
        """Gives each request in turn its best window beside the routes and the other windows."""
        problem, occupancy = self._formulation.problem, Occupancy(self._formulation, solution)
        windows = []
        for current, demand in zip(solution.windows, problem.requests, strict=True):
            best = current
            if demand.intervals:
                occupancy.remove(current)
                fitting = filter(
                    demand.allows, _promising_windows(demand, occupancy.free_intervals(current.owner))
                )
                choices = [window_column(problem, current.owner, window) for window in fitting]
                best = min([*choices, current], key=self._own_score)
                occupancy.add(best)
            windows.append(best)
        return Solution(solution.routes, windows)

    def _own_score(self, column: WindowColumn) -> list[int]:
        levels = self._levels_of[column.owner]
        return [*(level.sign * column.costs[level.cost] for level in levels), column.empty]


def _promising_windows(demand: WindowDemand, free: Sequence[Interval]) -> Iterator[Interval]:
    """The previous window, and the shortest and the longest one in each free interval."""
    baseline = demand.baseline
    if baseline and any(first <= baseline[0] and baseline[1] <= last for first, last in free):
        yield baseline
    for first, last in free:
        start = min(max(first, demand.span[0]), last - demand.duration) if demand.seeks_nearest else first
        yield start, start + demand.duration
        yield first, min(last, first + demand.max_duration)
