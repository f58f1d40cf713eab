"""A superset of the slots that a train can use, from shortest paths that assume perfect connections."""

import heapq
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from trackwindow.planning.model.arrays import Ints, Mask
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.slots import ANY_CATEGORY
from trackwindow.planning.model.successors import Timeline
from trackwindow.planning.model.times import FOREVER


class Sections:
    """The network as a static graph. A section is the usable slots with the same stations and category."""

    def __init__(self, problem: Problem, usable: Mask) -> None:
        self._problem = problem
        table = problem.table
        slots = np.flatnonzero(usable)
        self._slots = slots = slots[
            np.lexsort((table.target[slots], table.source[slots], table.category[slots]))
        ]
        kinds = np.column_stack((table.category[slots], table.source[slots], table.target[slots]))
        opens = np.any(np.diff(kinds, axis=0, prepend=-1) != 0, axis=1)
        self._timeline = Timeline(np.cumsum(opens) - 1, table.departure[slots])
        self._category, self._source, self._target = kinds[opens].T.copy()
        self._running = np.minimum.reduceat((table.arrival - table.departure)[slots], np.flatnonzero(opens))
        self._dwell = table.min_dwell[slots[opens]]
        self._open: dict[int, Ints] = {}
        self._neighbours: dict[tuple[int, bool], dict[int, list[tuple[int, int]]]] = {}
        self._distances: dict[tuple[int, int, bool], Ints] = {}

    def quickest(self, train: int) -> int:
        """A lower bound on the train's travel time."""
        before, after = self._around(train)
        demand = self._problem.trains[train]
        spent = 0 if demand.started is None else demand.earliest - demand.started
        return spent + int((before + after)[before == 0].min(initial=FOREVER))

    def candidates(self, trains: Sequence[int], horizon: Ints) -> tuple[Ints, Ints]:
        """Sorted pairs of a train and a slot, for routes that take no longer than `horizon`."""
        parts = [self._sections_within(train, int(horizon[train])) for train in trains]
        section, earliest, latest = (np.concatenate(column) for column in zip(*parts, strict=True))
        first, last = self._timeline.between(section, earliest, latest)
        counts = last - first
        train = np.repeat(np.repeat(trains, [len(part[0]) for part in parts]), counts)
        slot = self._slots[np.arange(len(train)) + np.repeat(last - np.cumsum(counts), counts)]
        base = train * len(self._problem.table)
        return train, np.sort(base + slot) - base

    def _sections_within(self, train: int, horizon: int) -> tuple[Ints, Ints, Ints]:
        """The sections that a train could take, each with its earliest and latest departure."""
        demand = self._problem.trains[train]
        before, after = self._around(train)
        near = np.flatnonzero(before + after <= horizon)
        deadline = (demand.latest if demand.started is None else demand.started) + horizon
        return self._open_to(demand.category)[near], demand.earliest + before[near], deadline - after[near]

    def _around(self, train: int) -> tuple[Ints, Ints]:
        """For each section open to the train, the least time before it, and from its start on."""
        demand = self._problem.trains[train]
        return (
            self._distance(demand.origin, demand.category, outward=True),
            self._distance(demand.destination, demand.category, outward=False),
        )

    def _open_to(self, category: int) -> Ints:
        if category not in self._open:
            fits = (self._category == ANY_CATEGORY) | (self._category == category)
            self._open[category] = np.flatnonzero(fits)
        return self._open[category]

    def _distance(self, station: int, category: int, *, outward: bool) -> Ints:
        """The least time from the station to each section's start, or from there to the station."""
        key = (station, category, outward)
        if key not in self._distances:
            found = _shortest_paths(self._adjacent(category, outward), station)
            distance = np.full(len(self._problem.table.stations), FOREVER)
            distance[list(found)] = list(found.values())
            sections = self._open_to(category)
            if outward:
                self._distances[key] = distance[self._source[sections]]
            else:
                self._distances[key] = distance[self._target[sections]] + self._running[sections]
        return self._distances[key]

    def _adjacent(self, category: int, outward: bool) -> dict[int, list[tuple[int, int]]]:
        if (category, outward) not in self._neighbours:
            sections = self._open_to(category)
            here, there = (self._source, self._target) if outward else (self._target, self._source)
            steps = np.column_stack((here, there, self._running + self._dwell))[sections]
            neighbours = self._neighbours[category, outward] = defaultdict(list)
            for station, neighbour, step in steps.tolist():
                neighbours[station].append((neighbour, step))
        return self._neighbours[category, outward]


def _shortest_paths(neighbours: dict[int, list[tuple[int, int]]], station: int) -> dict[int, int]:
    found = {station: 0}
    heap = [(0, station)]
    while heap:
        distance, here = heapq.heappop(heap)
        if distance == found[here]:
            for there, step in neighbours[here]:
                if distance + step < found.get(there, FOREVER):
                    found[there] = distance + step
                    heapq.heappush(heap, (distance + step, there))
    return found
