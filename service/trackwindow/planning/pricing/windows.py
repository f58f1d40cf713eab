"""The candidate windows of a request, and their costs under given prices."""

import numpy as np

from trackwindow.planning.incidents import TooManyWindowsError, log_incident
from trackwindow.planning.model.arrays import Floats, Ints, Mask, ints
from trackwindow.planning.model.columns import UNIT, Cost
from trackwindow.planning.model.times import Interval
from trackwindow.planning.pricing.restrictions import UNRESTRICTED, Restriction
from trackwindow.planning.rules.formulation import Formulation
from trackwindow.planning.rules.prices import Prices, WindowCharge

# With more pairs of a start and an end, no time would suffice to price them.
MOST_PAIRS = 1_000_000
# The cost components that differ between windows.
WINDOW_COSTS = [Cost.CHANGED, Cost.WINDOW_LENGTH, Cost.OUTSIDE_SPAN]


class WindowCandidates:
    """The windows of one request that a best plan may need.

    Any other window can move earlier, or grow, into one of these without breaking a rule. So a candidate
    starts with a feasible interval or at one of the rules' edges. It lasts as long as asked or, once its
    length counts (`extended`), up to the interval's end, an edge or its maximum. The previous window is
    a candidate too.
    """

    def __init__(self, formulation: Formulation, owner: int, in_play: Mask, *, extended: bool) -> None:
        self.owner = owner
        demand = self._demand = formulation.problem.request(owner)
        self.extended = extended and demand.extendable
        self._start_edges, self._end_edges = formulation.window_edges(demand, in_play)
        found = [self._within(interval) for interval in demand.intervals]
        if demand.baseline and demand.allows(demand.baseline):
            start = demand.baseline[0]
            found.append(ints([start, start + demand.duration, *demand.baseline]).reshape(2, 2))
        self.start, self.end = np.concatenate([ints([]).reshape(0, 2), *found]).T.copy()
        self._starts, self._start_index = np.unique(self.start, return_inverse=True)
        self._ends, self._end_index = np.unique(self.end, return_inverse=True)
        self._costs = self._cost_components()

    def __len__(self) -> int:
        return len(self.start)

    def window(self, candidate: int) -> Interval:
        return int(self.start[candidate]), int(self.end[candidate])

    def granularity(self, cost: Cost) -> int:
        """A number that divides this cost component of every candidate."""
        return int(np.gcd.reduce(self._costs[:, WINDOW_COSTS.index(cost)].astype(np.int64)))

    def priced(self, prices: Prices, restriction: Restriction) -> Floats:
        """Each candidate's cost; infinite where the restriction forbids it."""
        costs = self._costs @ prices.weights[self.owner, WINDOW_COSTS]
        if charges := prices.window_charges.get(self.owner):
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
        if demand.seeks_nearest:
            # Here a later start can be the better one, so windows also move later as far as they can.
            ends = np.append(self._end_edges, [last, demand.span[1]])
            starts += [ends - demand.duration, ints([demand.span[0]])]
        start = np.unique(np.concatenate(starts))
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
        if demand.baseline:
            changed &= (start != demand.baseline[0]) | (end != demand.baseline[1])
        outside = np.maximum(0, np.maximum(demand.span[0] - start, end - demand.span[1]))
        return np.column_stack((UNIT * changed, end - start, outside)).astype(np.float64)

    def _charged(self, charges: list[WindowCharge]) -> Floats:
        starts_before, ends_after, price = np.array(charges).T
        by_start = (self._starts[:, None] < starts_before) * price
        by_end = self._ends[:, None] > ends_after
        charged: Floats = (by_start @ by_end.T)[self._start_index, self._end_index]
        return charged
