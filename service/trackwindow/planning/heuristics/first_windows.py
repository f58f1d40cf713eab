"""A first window for each request beside timetabled trains, with the trains in its way inserted anew."""

from collections.abc import Sequence

import numpy as np

from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.model.arrays import ints
from trackwindow.planning.model.columns import WindowColumn, window_column
from trackwindow.planning.model.order import rank
from trackwindow.planning.model.times import Interval
from trackwindow.planning.timer import Timer


def place_windows(plan: WorkingPlan, likely: Sequence[WindowColumn], timer: Timer) -> None:
    """Tries one window for each request that has none, the highest priority first."""
    problem, suggested = plan.space.problem, {column.owner: column.window for column in likely}
    waiting = [o for o, demand in problem.numbered_requests() if demand.intervals and plan.columns[o].empty]
    for owner in sorted(waiting, key=lambda owner: rank(problem, owner)):
        column = window_column(problem, owner, suggested.get(owner) or _quietest_window(plan, owner))
        with plan.trial():
            in_the_way = plan.occupancy.blockers(column)
            plan.clear(in_the_way)
            plan.put(column)
            plan.insert(sorted(in_the_way, key=lambda train: rank(problem, train)), timer)


def _quietest_window(plan: WorkingPlan, owner: int) -> Interval:
    """The window that the fewest legs are in the way of."""
    demand = plan.space.problem.request(owner)
    barred = ints([time for times in plan.occupancy.barred_times(owner) for time in times]).reshape(-1, 2)
    departures, arrivals = np.sort(barred[:, 0]), np.sort(barred[:, 1])
    starts = np.concatenate(
        [
            np.append(first, arrivals[(first < arrivals) & (arrivals + demand.duration <= last)])
            for first, last in demand.intervals
        ]
    )
    ends = starts + demand.duration
    in_the_way = np.searchsorted(departures, ends) - np.searchsorted(arrivals, starts, side="right")
    outside_span = np.maximum(0, np.maximum(demand.span[0] - starts, ends - demand.span[1]))
    start = int(starts[np.lexsort((outside_span, in_the_way))[0]])
    return start, start + demand.duration
