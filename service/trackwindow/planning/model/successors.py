"""Which slot may follow which in a route, by the chain and dwell rules (3.7)-(3.11)."""

from functools import cached_property

import numpy as np

from trackwindow.planning.model.arrays import Ints, ints
from trackwindow.planning.model.slots import SlotTable
from trackwindow.planning.model.times import FOREVER


class Timeline:
    """An index over entries sorted by place and time, which finds those at one place within an interval."""

    def __init__(self, place: Ints, time: Ints) -> None:
        self._times = np.unique(time)
        self._stride = len(self._times) + 1
        self._keys = place * self._stride + np.searchsorted(self._times, time)

    def between(self, place: Ints, earliest: Ints, latest: Ints) -> tuple[Ints, Ints]:
        base = place * self._stride
        first = np.searchsorted(self._keys, base + np.searchsorted(self._times, earliest))
        last = np.searchsorted(self._keys, base + np.searchsorted(self._times, latest, side="right"))
        return first, np.maximum(first, last)


class Successors:
    """Each slot's successors, as a range of the table, and its predecessors, as a range of `arrival_rank`."""

    def __init__(self, table: SlotTable) -> None:
        self.next_first, self.next_last = Timeline(table.source, table.departure).between(
            table.target, table.arrival + table.min_dwell, table.arrival + table.max_dwell
        )
        by_arrival = np.lexsort((table.arrival, table.target))
        self.arrival_rank = np.argsort(by_arrival)
        arrivals = Timeline(table.target[by_arrival], table.arrival[by_arrival])
        self.prior_first, self.prior_last = arrivals.between(
            table.source, table.departure - table.max_dwell, table.departure - table.min_dwell
        )
        self._table = table

    @cached_property
    def period(self) -> Ints:
        return _periods(self._table)


def _periods(table: SlotTable) -> Ints:
    """Each slot's period of the day. Periods are so short that no slot follows another within one."""
    ready = (table.arrival + table.min_dwell).tolist()
    periods = [0] * len(table)
    period, closes = 0, FOREVER
    for slot in np.argsort(table.departure, kind="stable").tolist():
        if table.departures[slot] >= closes:
            period, closes = period + 1, FOREVER
        periods[slot] = period
        closes = min(closes, ready[slot])
    return ints(periods)
