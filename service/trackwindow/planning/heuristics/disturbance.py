"""A quick estimate of how much a window would disturb the trains as they run."""

import numpy as np

from trackwindow.planning.model.arrays import Ints, ints
from trackwindow.planning.model.columns import WindowColumn, window_column
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.times import Interval
from trackwindow.planning.rules.occupancy import Occupancy

# A leg that can neither wait for the window's end nor take another track counts as this many.
CUT_OFF_WEIGHT = 30


class Disturbance:
    """The legs and stops that are in the way of one request's window, by its start."""

    def __init__(self, problem: Problem, traffic: Occupancy, owner: int) -> None:
        self._problem, self._owner, self._demand = problem, owner, problem.request(owner)
        self._firsts, self._lasts = np.sort(_pairs(traffic.barred_times(owner)), axis=0).T
        self._cut_off = _pairs(self._cut_off_times())

    def at(self, starts: Ints) -> Ints:
        ends = starts + self._demand.duration
        in_the_way = np.searchsorted(self._firsts, ends) - np.searchsorted(self._lasts, starts, side="right")
        cut_off = (ends[:, None] > self._cut_off[:, 0]) & (starts[:, None] < self._cut_off[:, 1])
        weighted: Ints = in_the_way + CUT_OFF_WEIGHT * cut_off.sum(axis=1)
        return weighted

    def changes(self, within: Interval) -> Ints:
        """The first start of a window within the interval, and each later one at which `at` may change."""
        duration, (first, last) = self._demand.duration, within
        edges = np.concatenate(
            (
                self._lasts,
                self._cut_off[:, 1],
                self._firsts - duration + 1,
                self._cut_off[:, 0] - duration + 1,
            )
        )
        return np.unique(np.append(first, edges[(first < edges) & (edges + duration <= last)]))

    def quietest(self, windows: Occupancy) -> list[tuple[int, WindowColumn]]:
        """For each choice of crew, the least disturbance beside the `windows`, and the window that has it."""
        demand, found = self._demand, []
        for choice in demand.choices:
            starts = [self._starts(free) for free in windows.free_intervals(self._owner, choice)]
            if starts:
                start = np.concatenate(starts)
                disturbance = self.at(start)
                outside = np.maximum(
                    0, np.maximum(demand.span[0] - start, start + demand.duration - demand.span[1])
                )
                best = np.lexsort((outside, disturbance))[0]
                window = int(start[best]), int(start[best]) + demand.duration
                found.append(
                    (int(disturbance[best]), window_column(self._problem, self._owner, window, choice))
                )
        return found

    def _starts(self, within: Interval) -> Ints:
        demand, starts = self._demand, self.changes(within)
        starts = demand.grid.up(starts) if demand.grid else starts
        return starts[starts + demand.duration <= within[1]]

    def _cut_off_times(self) -> list[Interval]:
        """For each leg without an open track: its latest departure and its earliest arrival, with margins."""
        problem, demand, table = self._problem, self._demand, self._problem.table
        slots = set(problem.options_on.near_works(demand)) if problem.timetabled else ()
        return [
            demand.closed(
                (table.departures[z] + problem.options_on.retiming_of[z].max_delay, table.arrivals[z])
            )
            for z in slots
            if set(problem.movements.choices(z)) <= set(demand.tracks)
        ]


def _pairs(times: list[Interval]) -> Ints:
    return ints([time for pair in times for time in pair]).reshape(-1, 2)
