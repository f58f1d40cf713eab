"""The incumbent: the best plan found so far."""

from collections.abc import Iterator, Sequence

from trackwindow.planning.model.columns import Cost, Solution, WindowColumn, route_column, window_column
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
        self.solution = self.polished(solution)
        self.score = score_of(order, self.solution)

    def offer(self, solution: Solution, level: int | None = None) -> bool:
        """Takes the solution if it is better, and says whether it was. `level` is the one being proven."""
        solution = self.polished(solution)
        score = score_of(self._order, solution)
        better = score < self.score
        if better:
            self.solution, self.score = solution, score
        return better

    def polished(self, solution: Solution) -> Solution:
        """The solution at its true costs, with each request in turn given its best window beside the rest."""
        problem, occupancy = self._formulation.problem, Occupancy(self._formulation, solution)
        # A branch may have made a timetabled train pay a count that its route does not incur.
        retimed = (route for route in solution.routes if route.owner in problem.timetabled)
        overcharged = [
            r for r in retimed if r.costs[Cost.CHANGED] and problem.trains[r.owner].is_explicit(r.slots)
        ]
        solution = solution.replaced(route_column(problem, route.owner, route.slots) for route in overcharged)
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
    """The previous window, also grown, and the shortest and the longest one in each free interval."""
    unmoved = demand.unmoved
    for first, last in free:
        if unmoved and first <= unmoved[0] and unmoved[1] <= last:
            yield unmoved
            yield unmoved[0], min(last, unmoved[0] + demand.max_duration)
    for first, last in free:
        start = min(max(first, demand.span[0]), last - demand.duration) if demand.seeks_nearest else first
        yield start, start + demand.duration
        yield first, min(last, first + demand.max_duration)
