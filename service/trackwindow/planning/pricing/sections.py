"""A superset of the slots that a train can use, from shortest paths that assume perfect connections."""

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
        # By category, direction and station: the least time from it to each section's start, or back.
        self._distances: dict[tuple[int, bool], dict[int, Ints]] = defaultdict(dict)

    def quickest(self, trains: Sequence[int]) -> list[int]:
        """A lower bound on each train's travel time."""
        self._find_distances(trains)
        return list(map(self._quickest, trains))

    def _quickest(self, train: int) -> int:
        before, after = self._around(train)
        demand = self._problem.trains[train]
        spent = 0 if demand.started is None else demand.earliest - demand.started
        return spent + int((before + after)[before == 0].min(initial=FOREVER))

    def candidates(self, trains: Sequence[int], horizon: Ints) -> tuple[Ints, Ints]:
        """Sorted pairs of a train and a slot, for routes that take no longer than `horizon`."""
        self._find_distances(trains)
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
            self._distances[demand.category, True][demand.origin],
            self._distances[demand.category, False][demand.destination],
        )

    def _open_to(self, category: int) -> Ints:
        if category not in self._open:
            fits = (self._category == ANY_CATEGORY) | (self._category == category)
            self._open[category] = np.flatnonzero(fits)
        return self._open[category]

    def _find_distances(self, trains: Sequence[int]) -> None:
        wanted: dict[tuple[int, bool], set[int]] = defaultdict(set)
        for demand in map(self._problem.trains.__getitem__, trains):
            wanted[demand.category, True].add(demand.origin)
            wanted[demand.category, False].add(demand.destination)
        for (category, outward), stations in wanted.items():
            known, sections = self._distances[category, outward], self._open_to(category)
            if not (new := sorted(stations - known.keys())):
                continue
            source, target, running = self._source[sections], self._target[sections], self._running[sections]
            here, there = (source, target) if outward else (target, source)
            steps = running + self._dwell[sections]
            found = _shortest_paths(here, there, steps, new, len(self._problem.table.stations))[:, here]
            known.update(zip(new, found if outward else found + running, strict=True))


def _shortest_paths(here: Ints, there: Ints, steps: Ints, roots: list[int], stations: int) -> Ints:
    """The least time from each root to each station. All roots advance together, an arc at a time."""
    order = np.argsort(here, kind="stable")
    there, steps, first_arc = (
        there[order],
        steps[order],
        np.searchsorted(here[order], np.arange(stations + 1)),
    )
    distance = np.full(len(roots) * stations, FOREVER)
    improved = np.arange(len(roots)) * stations + roots
    distance[improved] = 0
    while len(improved):
        station = improved % stations
        counts = first_arc[station + 1] - first_arc[station]
        arcs = np.arange(counts.sum()) + np.repeat(first_arc[station + 1] - np.cumsum(counts), counts)
        reached = np.repeat(improved - station, counts) + there[arcs]
        times = np.repeat(distance[improved], counts) + steps[arcs]
        is_shorter = times < distance[reached]
        np.minimum.at(distance, reached[is_shorter], times[is_shorter])
        reached = np.sort(reached[is_shorter])
        improved = reached[np.diff(reached, prepend=-1) > 0]
    return distance.reshape(len(roots), stations)
