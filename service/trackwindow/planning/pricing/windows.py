"""The candidate windows of a request, and their costs under given prices."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from trackwindow.planning.incidents import TooManyWindowsError, log_incident
from trackwindow.planning.model.arrays import Floats, Ints, ints
from trackwindow.planning.model.columns import UNIT, Cost
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.times import Interval
from trackwindow.planning.pricing.restrictions import UNRESTRICTED, Restriction
from trackwindow.planning.rules.prices import Prices, WindowTerm

# With more pairs of a start and an end, no time would suffice to price them.
MOST_PAIRS = 1_000_000
# The cost components that differ between windows.
WINDOW_COSTS = [Cost.CHANGED, Cost.WINDOW_LENGTH, Cost.OUTSIDE_SPAN, Cost.WINDOW_MOVED]


class Cheapest(NamedTuple):
    """A request's cheapest window, with its cost and its choice of crew."""

    cost: float
    window: Interval
    choice: str | None


class WindowCandidates:
    """The windows of one request that a best plan may need.

    Any other window can move earlier, or grow, into one of these without breaking a rule. So a candidate
    starts with a feasible interval or at one of the rules' edges. It lasts as long as asked or, once its
    length counts (`extended`), up to the interval's end, an edge or its maximum. The previous window is
    a candidate too.
    """

    def __init__(
        self,
        owner: int,
        demand: WindowDemand,
        starts: Ints,
        ends: Ints,
        *,
        extended: bool,
        choice: str | None = None,
    ) -> None:
        """`starts` and `ends` are the edges."""
        self.owner, self._demand, self.choice = owner, demand, choice
        self.extended = extended and demand.extendable
        self._start_edges, self._end_edges = starts, ends
        found = [self._within(interval) for interval in demand.intervals_with(choice)]
        if unmoved := demand.unmoved(choice):
            start = unmoved[0]
            found.append(ints([start, start + demand.duration, *unmoved]).reshape(2, 2))
        self.start, self.end = np.concatenate([ints([]).reshape(0, 2), *found]).T.copy()
        self._costs = self._cost_components()

    def __len__(self) -> int:
        return len(self.start)

    def window(self, candidate: int) -> Interval:
        return int(self.start[candidate]), int(self.end[candidate])

    def granularity(self, cost: Cost) -> int:
        """A number that divides this cost component of every candidate."""
        return int(np.gcd.reduce(self._costs[:, WINDOW_COSTS.index(cost)].astype(np.int64)))

    def cheapest(self, prices: Prices, restriction: Restriction) -> Cheapest | None:
        if not len(self):
            return None
        costs = self.priced(prices, restriction)
        return Cheapest(float(costs.min()), self.window(int(costs.argmin())), self.choice)

    def priced(self, prices: Prices, restriction: Restriction) -> Floats:
        """Each candidate's cost; infinite where the restriction forbids it."""
        costs = self._costs @ prices.weights[self.owner, WINDOW_COSTS]
        if charges := [
            one for one in prices.window_charges.get(self.owner, ()) if one.choice in (None, self.choice)
        ]:
            costs += self._charged(charges)
        if restriction is not UNRESTRICTED:
            barred = (self.start < restriction.starts[0]) | (self.start > restriction.starts[1])
            barred |= (self.end < restriction.ends[0]) | (self.end > restriction.ends[1])
            if banned := restriction.banned_window:
                barred |= (self.start == banned[0]) & (self.end == banned[1])
            costs[barred] = np.inf
        return costs

    def _within(self, interval: Interval) -> Ints:
        start = self._starts_within(interval)
        shortest = np.column_stack((start, start + self._demand.duration))
        return np.concatenate((shortest, *self._longer(start, interval))) if self.extended else shortest

    def _starts_within(self, interval: Interval) -> Ints:
        demand, (first, last) = self._demand, interval
        starts = [ints([first])]
        if not demand.pinned:
            starts.append(self._start_edges)
            if self.extended and demand.previous:
                starts.append(ints([demand.previous[0]]))
        if demand.seeks_nearest:
            # Here a later start can be the better one, so windows also move later as far as they can.
            ends = np.append(self._end_edges, [last, demand.span[1]])
            starts += [ends - demand.duration, ints([demand.span[0]])]
        start = np.concatenate(starts)
        if demand.grid:
            start = np.append(
                demand.grid.up(start), demand.grid.down(start) if demand.seeks_nearest else ints([])
            )
        start = np.unique(start)
        return start[(first <= start) & (start + demand.duration <= last)]

    def _longer(self, start: Ints, interval: Interval) -> list[Ints]:
        demand, edges, (first, last) = self._demand, self._end_edges, interval
        ends = np.unique(np.append(edges[(first < edges) & (edges < last)], last))
        if (pairs := len(start) * len(ends)) > MOST_PAIRS:
            message = "a request has too many possible windows to find the longest"
            log_incident("too_many_windows", message, request=demand.id, windows=pairs)
            raise TooManyWindowsError
        at_start, at_end = np.nonzero(
            (ends > start[:, None] + demand.duration) & (ends < start[:, None] + demand.max_duration)
        )
        windows = [np.column_stack((start[at_start], ends[at_end]))]
        if demand.max_duration > demand.duration:
            start = start[start + demand.max_duration <= last]
            windows.append(np.column_stack((start, start + demand.max_duration)))
        return windows

    def _cost_components(self) -> Floats:
        """`window_column` for all candidates at once."""
        demand, start, end = self._demand, self.start, self.end
        changed = np.full(len(self), demand.counts_changes)
        if demand.baseline and demand.works.holds(self.choice) == demand.previous_holds:
            changed &= (start != demand.baseline[0]) | (end != demand.baseline[1])
        outside = np.maximum(0, np.maximum(demand.span[0] - start, end - demand.span[1]))
        moved = np.zeros(len(self), dtype=np.bool_)
        if demand.previous:
            moved = (start != demand.previous[0]) | (end < demand.previous[1])
        return np.column_stack((UNIT * changed, end - start, outside, UNIT * moved)).astype(np.float64)

    @cached_property
    def _distinct(self) -> tuple[tuple[Ints, Ints], tuple[Ints, Ints]]:
        return np.unique(self.start, return_inverse=True), np.unique(self.end, return_inverse=True)

    def _charged(self, charges: list[WindowTerm]) -> Floats:
        starts_before, ends_after, price = np.array([charge[1:4] for charge in charges]).T
        if not self.extended:
            charged: Floats = (
                (self.start[:, None] < starts_before) & (self.end[:, None] > ends_after)
            ) @ price
            return charged
        (starts, start_index), (ends, end_index) = self._distinct
        by_start, by_end = (starts[:, None] < starts_before) * price, ends[:, None] > ends_after
        by_pair: Floats = by_start @ by_end.T
        return by_pair[start_index, end_index]
