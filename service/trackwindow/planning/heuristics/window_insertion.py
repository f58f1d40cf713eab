"""A window for a rejected request beside catalogue trains, whose blockers find routes by ejection chains."""

from collections.abc import Iterable

import numpy as np

from trackwindow.planning.heuristics.ejection import EjectionChains
from trackwindow.planning.heuristics.incumbent import Incumbent
from trackwindow.planning.heuristics.insertion import Inserter
from trackwindow.planning.model.columns import Solution, WindowColumn, window_column
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.occupancy import Occupancy
from trackwindow.planning.timer import Timer

STARTS_PER_INTERVAL, WINDOWS_TRIED = 24, 6


def insert_windows(space: SearchSpace, incumbent: Incumbent, requests: Iterable[int], timer: Timer) -> None:
    """Tries each request's quietest windows, until one costs no train. It needs no relaxation."""
    for owner in requests:
        for window in _quietest(space, incumbent.solution, owner):
            if not incumbent.solution[owner].empty or timer.left() <= 0:
                break
            incumbent.offer(_with_window(space, incumbent.solution, window, timer))


def _quietest(space: SearchSpace, solution: Solution, owner: int) -> list[WindowColumn]:
    problem, demand = space.problem, space.problem.request(owner)
    if demand.count or demand.optional:
        return []
    others = [column for column in solution.windows if column.owner != owner]
    windows, trains = Occupancy(space.formulation, others), Occupancy(space.formulation, solution.routes)
    found = (
        window_column(problem, owner, (start, start + demand.duration), choice)
        for choice in demand.choices
        for first, last in windows.free_intervals(owner, choice)
        for wished in np.linspace(first, last - demand.duration, STARTS_PER_INTERVAL).tolist()
        if demand.allows((start := demand.first_start(int(wished)), start + demand.duration), choice)
    )
    by_blockers = {frozenset(trains.blockers(column)): column for column in found if windows.fits(column)}
    return [by_blockers[blockers] for blockers in sorted(by_blockers, key=len)[:WINDOWS_TRIED]]


def _with_window(space: SearchSpace, solution: Solution, window: WindowColumn, timer: Timer) -> Solution:
    occupancy = Occupancy(space.formulation, [column for column in solution if not column.empty])
    for owner in occupancy.blockers(window):
        occupancy.remove(solution[owner])
    if not occupancy.fits(window):
        return solution
    occupancy.add(window)
    EjectionChains(space, occupancy, Inserter(space)).run(timer)
    return space.empty.replaced(occupancy.placed.columns.values())
