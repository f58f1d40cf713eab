"""The incumbent: the best plan found so far."""

from collections.abc import Iterator, Sequence

from trackwindow.planning.model.columns import Cost, Solution, WindowColumn, route_column, window_column
from trackwindow.planning.model.order import Level, score_of
from trackwindow.planning.model.requests import NO_TIME, WindowDemand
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
        for column in solution.windows:
            demand = problem.request(column.owner)
            if demand.intervals and not (demand.count or (demand.optional and column.empty)):
                occupancy.remove(column)
                occupancy.add(min([*self._fitting(occupancy, column.owner), column], key=self._own_score))
        for column in solution.windows:
            if column.empty and (demand := problem.request(column.owner)).count and demand.intervals:
                self._grant_series(occupancy, column, demand.count.wanted)
        return self._formulation.supported(
            solution.replaced(occupancy.placed.columns[c.owner] for c in solution.windows)
        )

    def _fitting(self, occupancy: Occupancy, owner: int) -> list[WindowColumn]:
        problem, demand, placed = (
            self._formulation.problem,
            self._formulation.problem.request(owner),
            occupancy.placed,
        )
        if any(
            placed.columns[problem.owner_of[key]].empty for key in demand.requires if key in problem.owner_of
        ):
            return []
        return [
            window_column(problem, owner, window, choice)
            for choice in demand.choices
            for window in _promising_windows(demand, choice, occupancy.free_intervals(owner, choice))
            if demand.allows(window, choice)
        ]

    def _grant_series(self, occupancy: Occupancy, rejected: WindowColumn, wanted: int) -> None:
        """Gives a series with a count its first occurrences that fit, if there are enough."""
        problem = self._formulation.problem
        chosen: list[WindowColumn] = []
        for owner in problem.open_occurrences(rejected.owner):
            if len(chosen) < wanted and (fitting := self._fitting(occupancy, owner)):
                chosen.append(min(fitting, key=self._own_score))
                occupancy.add(chosen[-1])
        if len(chosen) == wanted:
            occupancy.add(window_column(problem, rejected.owner, NO_TIME))
        for column in chosen if len(chosen) < wanted else ():
            occupancy.remove(column)
            occupancy.add(window_column(problem, column.owner, None))

    def _own_score(self, column: WindowColumn) -> list[int]:
        levels = self._levels_of[column.owner]
        return [*(level.sign * column.costs[level.cost] for level in levels), column.empty]


def _promising_windows(
    demand: WindowDemand, choice: str | None, free: Sequence[Interval]
) -> Iterator[Interval]:
    """The previous window, also grown, and the shortest and the longest one in each free interval."""
    unmoved = demand.unmoved(choice)
    for first, last in free:
        if unmoved and first <= unmoved[0] and unmoved[1] <= last:
            yield unmoved
            yield unmoved[0], min(last, unmoved[0] + demand.max_duration)
    for first, last in free:
        start = demand.nearest_start(demand.span[0], (first, last)) if demand.seeks_nearest else first
        yield start, start + demand.duration
        yield first, min(last, first + demand.max_duration)
