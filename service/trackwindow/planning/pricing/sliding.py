"""The pricing of windows that have too many worthwhile starts to list."""

import math
from typing import NamedTuple

import numpy as np

from trackwindow.planning.model.arrays import Ints, ints
from trackwindow.planning.model.columns import UNIT, Cost
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.times import FOREVER
from trackwindow.planning.pricing.restrictions import Restriction
from trackwindow.planning.pricing.windows import Cheapest, WindowCandidates
from trackwindow.planning.rules.prices import Prices


class Lattice(NamedTuple):
    """The times `step` apart on which all windows of some best plan start and end.

    The rules only bound differences of times, so that holds of any step that divides all of the data.
    """

    origin: int
    step: int

    @classmethod
    def of(cls, problem: Problem) -> "Lattice":
        origin = next(iter(problem.table.departures), problem.coverage[0][0])
        lengths = [problem.table.granularity, *{one.settings.step for one in problem.timetabled.values()}]
        periods = [
            *(stop[1:] for stop in problem.fixed_stops),
            *(one.times for one in problem.fixed_closures),
        ]
        for demand in problem.requests:
            if demand.intervals and not demand.count:
                periods += [demand.span, *demand.intervals, *filter(None, [demand.previous])]
                periods += [
                    times for choice in demand.works.choices for times in demand.intervals_with(choice)
                ]
                lengths += [
                    demand.duration,
                    demand.max_duration % FOREVER,
                    demand.margin,
                    demand.works.transfer,
                ]
                if demand.grid:
                    lengths += [demand.grid.step, *(phase - origin for phase in demand.grid.phases)]
        times = (time - origin for period in periods for time in period)
        return cls(origin, math.gcd(*lengths, *times) or UNIT)

    def up(self, times: Ints) -> Ints:
        return times + (self.origin - times) % self.step

    def down(self, times: Ints) -> Ints:
        return times - (times - self.origin) % self.step


class SlidingWindow:
    """A request's windows beside retimed legs, or other windows.

    Under given prices, a window's cost changes only at the edges of the charges, so those are enough.
    """

    def __init__(self, problem: Problem, owner: int, lattice: Lattice) -> None:
        self._owner, self._demand, self._lattice = owner, problem.request(owner), lattice
        self.extended = self._demand.extendable

    def cheapest(self, prices: Prices, restriction: Restriction) -> Cheapest | None:
        demand, lattice, charges = self._demand, self._lattice, prices.window_charges.get(self._owner, ())
        # Unless length counts or an end is forced, the shortest window from each start is the cheapest.
        extended = self.extended and bool(
            prices.weights[self._owner, Cost.WINDOW_LENGTH] or restriction.ends[0] > -FOREVER
        )
        longest = demand.max_duration if extended else demand.duration
        lows, highs = np.array([restriction.starts, restriction.ends]).T
        (first_start, first_end), (last_start, last_end) = lattice.up(lows), lattice.down(highs)
        starts = lattice.up(ints([charge.starts_before for charge in charges]))
        starts = np.append(starts, [first_start, last_start, first_end - longest])
        ends = np.append(lattice.down(ints([charge.ends_after for charge in charges])), [first_end, last_end])
        found = (
            WindowCandidates(self._owner, demand, starts, ends, extended=extended, choice=choice).cheapest(
                prices, restriction
            )
            for choice in demand.choices
            if demand.intervals and choice not in restriction.banned_choices
        )
        return min(filter(None, found), key=lambda one: one.cost, default=None)

    def granularity(self, cost: Cost) -> int:
        """A number that divides this cost component of some best window."""
        return self._lattice.step


WindowPricer = WindowCandidates | SlidingWindow
