"""A quick proof that a train cannot arrive, which needs no graph of its routes."""

import heapq
from bisect import bisect_left, bisect_right

import numpy as np

from trackwindow.planning.model.arrays import Mask
from trackwindow.planning.model.slots import ANY_CATEGORY, SlotTable
from trackwindow.planning.model.trains import TrainDemand


def may_arrive(table: SlotTable, demand: TrainDemand, open_slots: Mask) -> bool:
    """False only if no route over `open_slots` exists.

    It is an earliest-arrival search that ignores the longest dwell and the number of legs, and counts the
    travel time from the latest departure.
    """
    deadline = (demand.latest if demand.started is None else demand.started) + demand.max_travel
    # Each entry is the earliest departure from a station, the latest one, and the station.
    heap = [(demand.earliest, demand.latest, demand.origin)]
    ready_at: dict[int, int] = {}
    while heap:
        earliest, latest, station = heapq.heappop(heap)
        if earliest > ready_at.get(station, earliest):
            continue
        first, last = np.searchsorted(table.source, [station, station + 1]).tolist()
        first = bisect_left(table.departures, earliest, first, last)
        leaving = slice(first, bisect_right(table.departures, latest, first, last))
        category = table.category[leaving]
        fits = open_slots[leaving] & (table.arrival[leaving] <= deadline)
        slots = first + np.flatnonzero(fits & ((category == ANY_CATEGORY) | (category == demand.category)))
        onward = table.arrival[slots] + table.min_dwell[slots]
        for target, ready in zip(table.target[slots].tolist(), onward.tolist(), strict=True):
            if target == demand.destination:
                return True
            if target not in ready_at or ready < ready_at[target]:
                ready_at[target] = ready
                heapq.heappush(heap, (ready, deadline, target))
    return False
