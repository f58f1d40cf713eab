"""A first window for each request beside timetabled trains, with the trains in its way inserted anew."""

from collections.abc import Mapping, Sequence
from functools import cache

from trackwindow.planning.heuristics.disturbance import Disturbance
from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.model.columns import WindowColumn, window_column
from trackwindow.planning.model.order import rank
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.requests import NO_TIME
from trackwindow.planning.rules.occupancy import Occupancy
from trackwindow.planning.timer import Timer


def place_windows(plan: WorkingPlan, likely: Sequence[WindowColumn], timer: Timer) -> None:
    """Tries to grant each request that is rejected: by priority, and each after its predecessors.

    The `likely` windows get their turn first, so that no other takes their place.
    """
    problem, suggested = plan.space.problem, {column.owner: column for column in likely}
    for suggestions in (suggested, None):
        for owner in _in_sequence(problem):
            demand = problem.request(owner)
            if demand.intervals and plan.columns[owner].empty and not demand.optional:
                timer.check()
                with plan.trial():
                    for _ in range(demand.count.wanted if demand.count else 1):
                        if window := _next_window(plan, owner, suggestions):
                            _place(plan, window, timer)
                    if demand.count:
                        plan.put(window_column(problem, owner, NO_TIME))


def _next_window(
    plan: WorkingPlan, owner: int, suggested: Mapping[int, WindowColumn] | None
) -> WindowColumn | None:
    """A suggested window of the request or of an occurrence; without suggestions, the quietest."""
    problem = plan.space.problem
    windows = Occupancy(plan.space.formulation, plan.columns[len(problem.trains) :])
    waiting = [one for one in problem.open_occurrences(owner) or [owner] if plan.columns[one].empty]
    if suggested is not None:
        return next(filter(windows.fits, (suggested[one] for one in waiting if one in suggested)), None)
    found = [
        one for other in waiting for one in Disturbance(problem, plan.occupancy, other).quietest(windows)
    ]
    return min(found, key=lambda one: one[0])[1] if found else None


def _place(plan: WorkingPlan, column: WindowColumn, timer: Timer) -> None:
    problem = plan.space.problem
    trains = [owner for owner in plan.occupancy.blockers(column) if owner < len(problem.trains)]
    plan.clear(trains)
    if plan.occupancy.fits(column):
        plan.put(column)
    plan.insert(sorted(trains, key=lambda train: rank(problem, train)), timer)


def _in_sequence(problem: Problem) -> list[int]:
    """Within a priority, the requests with the least choice of times come first."""

    @cache
    def depth(owner: int) -> int:
        demands = map(problem.request, (owner, *problem.open_occurrences(owner)))
        keys = (key for demand in demands if demand.intervals for key in demand.requires)
        return max((1 + depth(problem.owner_of[key]) for key in keys if key in problem.owner_of), default=0)

    owners = [owner for owner, _ in problem.numbered_requests()]
    return sorted(owners, key=lambda o: (rank(problem, o), depth(o), len(problem.open_occurrences(o))))
