"""The catalogue trains' graphs, built only as far as the search needs them."""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from trackwindow.planning.incidents import OutOfTimeError
from trackwindow.planning.model.arrays import Floats, Ints, Mask, ints
from trackwindow.planning.model.columns import RouteColumn
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.times import FOREVER, MINUTE
from trackwindow.planning.pricing.graph import Graph, TrainArrays
from trackwindow.planning.pricing.sections import Sections
from trackwindow.planning.timer import Timer
from trackwindow.planning.tuning import Tuning

NO_GRAPH = -1
# Graphs are built in batches of about this many candidate nodes, which bounds memory.
BATCH_NODES = 100_000
FIRST_BATCH_TRAINS = 64
BATCH_GROWTH = 4
# A graph with more nodes is not copied just to merge another into it.
SMALL_GRAPH_NODES = 12_000


class RouteGraphs:
    """The graphs that hold each train's routes up to its `horizon`, a limit on travel time.

    Most trains never need a slow route, and a graph grows steeply with the time allowed. Routes beyond the
    horizon are known to be slow, which is all that a bound needs. A `complete` train has none there that
    can matter.
    """

    def __init__(self, problem: Problem, usable: Mask, tuning: Tuning) -> None:
        self.arrays = TrainArrays(problem)
        self.usable = usable = usable & ~problem.movements.reserved
        self.graphs: list[Graph] = []
        trains = problem.trains
        self.graph_of = np.full(len(trains), NO_GRAPH)
        self.horizon = np.zeros(len(trains), dtype=np.int64)
        self.quickest = np.zeros(len(trains), dtype=np.int64)
        self.complete = np.array(
            [demand.arrived or bool(demand.retiming) for demand in trains], dtype=np.bool_
        )
        self._max_travel = ints([demand.max_travel for demand in trains])
        self._problem = problem
        self._tuning = tuning
        running = self.arrays.running
        self._least_running_share = (running / (running + problem.table.min_dwell)).min(initial=1.0)

    @cached_property
    def _sections(self) -> Sections:
        return Sections(self._problem, self.usable)

    def copy(self) -> "RouteGraphs":
        twin = copy.copy(self)
        twin.graphs = list(self.graphs)
        for name in ("graph_of", "horizon", "complete"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def build(self, timer: Timer) -> None:
        """Gives every train its first graph."""
        self.widen(np.flatnonzero(~self.complete & (self.graph_of == NO_GRAPH)), timer)

    def reach(self, horizons: Ints, timer: Timer) -> None:
        """Widens the graphs that fall short of these horizons."""
        trains = np.flatnonzero(~self.complete & (self.graph_of != NO_GRAPH) & (self.horizon < horizons))
        self.widen(trains, timer, horizons[trains])

    def widen(self, trains: Ints, timer: Timer, horizons: Ints | None = None) -> None:
        """Moves the horizon of `trains` out by a step, or to the given `horizons`."""
        nodes = []
        size, done = FIRST_BATCH_TRAINS, 0
        while done < len(trains) and timer.left() > 0:
            batch = trains[done : done + size]
            horizon = self._next_horizon(batch) if horizons is None else horizons[done : done + size]
            self.horizon[batch] = np.minimum(horizon, self._max_travel[batch])
            candidates = Graph(self.arrays, *self._sections.candidates(batch.tolist(), self.horizon))
            near = candidates.within(self.horizon)
            nodes.append((candidates.train[near], candidates.slot[near]))
            done += size
            size = max(1, min(BATCH_GROWTH * size, size * BATCH_NODES // (len(candidates) + 1)))
        if nodes:
            widened = trains[:done]
            self.complete[widened] = self.horizon[widened] >= self._max_travel[widened]
            self.graph_of[widened] = len(self.graphs)
            self.graphs.append(Graph(self.arrays, *map(np.concatenate, zip(*nodes, strict=True))))
        # Each graph costs a sweep of its own in every round of pricing, so they are merged.
        first = int(bool(self.graphs) and len(self.graphs[0]) > SMALL_GRAPH_NODES)
        if len(self.graphs) > first + 1:
            self._merge(first, [np.ones(len(graph), dtype=np.bool_) for graph in self.graphs[first:]])
        if done < len(trains):
            raise OutOfTimeError

    def keep_only(self, nodes: list[Mask], routes: Sequence[RouteColumn], incomplete: Mask) -> None:
        """Drops all but the marked nodes and `routes`. Only `incomplete` trains can be widened again."""
        self.complete = ~incomplete
        self._merge(0, nodes, routes)

    @property
    def least_running(self) -> Floats:
        """A lower bound on each train's remaining running time, from its quickest travel time."""
        arrays = self.arrays
        ahead = self.quickest - np.maximum(0, arrays.earliest - arrays.started)
        running: Floats = np.clip(ahead, 0, self._max_travel) * self._least_running_share
        return running

    def slots_of(self, train: int) -> Ints:
        """The slots in the train's graph. It may have routes over others beyond its horizon."""
        if self.graph_of[train] == NO_GRAPH:
            return ints([])
        graph = self.graphs[self.graph_of[train]]
        first, last = np.searchsorted(graph.train, [train, train + 1])
        slots: Ints = graph.slot[first:last]
        return slots

    def possible_slots(self, trains: Sequence[int]) -> Ints:
        """A superset of the slots on any route of `trains`, whatever their horizons."""
        return self._sections.candidates(trains, self._max_travel)[1]

    def slots_in_play(self) -> Mask:
        """Marks every slot that some route may still use."""
        if not self.complete.all():
            return self.usable
        used = np.zeros(len(self.usable), dtype=np.bool_)
        for graph in self.graphs:
            used[graph.slot] = True
        return used

    def _next_horizon(self, trains: Ints) -> Ints:
        """The quickest travel time plus a slack, which doubles at each step."""
        unseen = trains[self.graph_of[trains] == NO_GRAPH]
        self.quickest[unseen] = self._sections.quickest(unseen.tolist())
        quickest = self.quickest[trains]
        first = quickest * self._tuning.first_slack // 100 + self._tuning.first_slack * MINUTE
        slack = np.maximum(first, 2 * (self.horizon[trains] - quickest) + MINUTE)
        horizon: Ints = np.minimum(quickest + slack, FOREVER)
        return horizon

    def _merge(self, first: int, keep: list[Mask], routes: Sequence[RouteColumn] = ()) -> None:
        """Replaces the graphs from `first` on by one, with the marked nodes and those of `routes`."""
        trains = [ints([route.owner for route in routes for _ in route.slots])]
        slots = [ints([slot for route in routes for slot in route.slots])]
        for index, (graph, wanted) in enumerate(zip(self.graphs[first:], keep, strict=True), start=first):
            nodes = wanted & (self.graph_of[graph.train] == index)
            trains.append(graph.train[nodes])
            slots.append(graph.slot[nodes])
        stride = max(1, len(self.usable))
        keys = np.sort(np.concatenate(trains) * stride + np.concatenate(slots), kind="stable")
        keys = keys[np.diff(keys, prepend=-1) > 0]
        self.graphs[first:] = [Graph(self.arrays, *np.divmod(keys, stride))]
        self.graph_of = np.minimum(self.graph_of, first)
