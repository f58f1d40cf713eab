"""A first window for each request beside timetabled trains, with the trains in its way inserted anew."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.model.arrays import ints
from trackwindow.planning.model.columns import WindowColumn, window_column
from trackwindow.planning.model.order import rank
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.requests import NO_TIME
from trackwindow.planning.rules.occupancy import Occupancy
from trackwindow.planning.timer import Timer


def place_windows(plan: WorkingPlan, likely: Sequence[WindowColumn], timer: Timer) -> None:
    """Tries once to grant each request that is rejected: by priority, and each after its predecessors."""
    problem, suggested = plan.space.problem, {column.owner: column for column in likely}
    trains = len(problem.trains)
    for owner in _in_sequence(problem):
        demand = problem.request(owner)
        if demand.intervals and plan.columns[owner].empty and not demand.optional:
            timer.check()
            with plan.trial():
                for _ in range(demand.count.wanted if demand.count else 1):
                    windows = Occupancy(plan.space.formulation, plan.columns[trains:])
                    if owner in suggested and not demand.count and windows.fits(suggested[owner]):
                        _place(plan, suggested[owner], timer)
                        continue
                    candidates = [
                        o for o in problem.open_occurrences(owner) or [owner] if plan.columns[o].empty
                    ]
                    found = [
                        one
                        for other in candidates
                        for one in quietest_windows(problem, windows, plan.occupancy, other)
                    ]
                    if found:
                        _place(plan, min(found, key=lambda one: one[0])[1], timer)
                if demand.count:
                    plan.put(window_column(problem, owner, NO_TIME))


def quietest_windows(
    problem: Problem, fixed: Occupancy, traffic: Occupancy, owner: int
) -> list[tuple[int, WindowColumn]]:
    """For each choice of crew, the window beside `fixed` that meets the least `traffic`, and how much."""
    demand, found = problem.request(owner), []
    barred = ints([time for times in traffic.barred_times(owner) for time in times]).reshape(-1, 2)
    firsts, lasts = np.sort(barred[:, 0]), np.sort(barred[:, 1])
    edges = demand.grid.up(lasts) if demand.grid else lasts
    for choice in demand.choices:
        if free := fixed.free_intervals(owner, choice):
            starts = np.concatenate(
                [np.append(a, edges[(a < edges) & (edges + demand.duration <= b)]) for a, b in free]
            )
            ends = starts + demand.duration
            in_the_way = np.searchsorted(firsts, ends) - np.searchsorted(lasts, starts, side="right")
            outside_span = np.maximum(0, np.maximum(demand.span[0] - starts, ends - demand.span[1]))
            best = np.lexsort((outside_span, in_the_way))[0]
            window = int(starts[best]), int(ends[best])
            found.append((int(in_the_way[best]), window_column(problem, owner, window, choice)))
    return found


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
