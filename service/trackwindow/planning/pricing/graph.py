"""The acyclic graph that routes are priced on: a node for each slot that a train can use."""

from functools import cached_property

import numpy as np

from trackwindow.planning.model.arrays import Floats, Ints, Mask, ints
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.times import FOREVER
from trackwindow.planning.model.trains import MOST_UNCHANGED_ROUTES
from trackwindow.planning.pricing.sweep import Sweep


class TrainArrays:
    """The trains' demands as arrays, which all graphs of a problem share."""

    def __init__(self, problem: Problem) -> None:
        self.table, self.successors = problem.table, problem.successors
        demands = problem.trains
        self.origin = ints([demand.origin for demand in demands])
        self.destination = ints([demand.destination for demand in demands])
        self.earliest = ints([demand.earliest for demand in demands])
        self.latest = ints([demand.latest for demand in demands])
        self.started = ints([FOREVER if d.started is None else d.started for d in demands])
        self.planned_arrival = ints([demand.planned_arrival for demand in demands])
        # A graph charges every route for a change, and the unchanged ones are priced apart. If those are
        # too many to list, it charges none, which keeps the bound valid.
        listed = (
            d.counts_changes and not d.retiming and len(d.unchanged_routes()) < MOST_UNCHANGED_ROUTES
            for d in demands
        )
        self.counts_changes = np.fromiter(listed, dtype=np.bool_)
        self.has_plan = np.array([bool(demand.train.planned) for demand in demands], dtype=np.bool_)
        # For a catalogue train under way, the slot by which it reaches its next station.
        self.last_run = ints([d.run[-1] if d.run and not d.retiming else -1 for d in demands])
        self.running = self.table.arrival - self.table.departure
        self.already_run = np.array(
            [float(sum(self.running[slot] for slot in d.run if not d.retiming)) for d in demands]
        )

    def fingerprint(self) -> bytes:
        """The same for two problems on one table only if their trains have the same graphs."""
        return b"".join(value.tobytes() for value in vars(self).values() if isinstance(value, np.ndarray))


class Graph:
    """The routes of some trains, with a node for each pair of a train and a slot that it can use.

    Nodes are sorted by train, then slot, so that a node's successors are the range `first:last`.
    """

    def __init__(self, arrays: TrainArrays, train: Ints, slot: Ints) -> None:
        table = arrays.table
        self.arrays, self.train, self.slot = arrays, train, slot
        self._base = train * len(table)
        self._keys = self._base + slot
        self.first = np.searchsorted(self._keys, self._base + arrays.successors.next_first[slot])
        self.last = np.searchsorted(self._keys, self._base + arrays.successors.next_last[slot])
        self.arrival = table.arrival[slot]
        self.ends = np.flatnonzero(table.target[slot] == arrays.destination[train])  # (3.12)-(3.14)
        at_origin = np.flatnonzero(table.source[slot] == arrays.origin[train])  # (3.3), (3.4)
        departure, leaving = table.departure[slot[at_origin]], train[at_origin]
        # (3.5), (3.6)
        in_time = (arrays.earliest[leaving] <= departure) & (departure <= arrays.latest[leaving])
        self.starts = at_origin[in_time]
        self.started = np.minimum(departure, arrays.started[leaving])[in_time]

    def __len__(self) -> int:
        return len(self.slot)

    def find(self, trains: Ints, slots: Ints) -> Ints:
        """The node of each train and slot, or -1."""
        if not len(self):
            return np.full(len(slots), -1)
        keys = trains * len(self.arrays.table) + slots
        nodes = np.minimum(np.searchsorted(self._keys, keys), len(self) - 1)
        return np.where(self._keys[nodes] == keys, nodes, -1)

    def at(self, nodes: Ints, values: Floats | Ints | float) -> Floats:
        """An array with `values` at `nodes`, and infinity at all others."""
        spread = np.full(len(self), np.inf)
        spread[nodes] = values
        return spread

    def within(self, horizon: Ints) -> Mask:
        """The nodes that may lie on a route no longer than its train's `horizon` (3.21)."""
        latest_start = -self.from_origin(np.zeros(len(self)), self.at(self.starts, -self.started))
        keeps: Mask = self.earliest_arrival - latest_start <= horizon[self.train]
        return keeps

    @cached_property
    def running(self) -> Floats:
        return self.arrays.running[self.slot].astype(np.float64)

    @cached_property
    def starts_of(self) -> list[int]:
        """Where each train's part of `starts` begins."""
        trains = np.arange(len(self.arrays.origin) + 1)
        positions: list[int] = np.searchsorted(self.train[self.starts], trains).tolist()
        return positions

    @cached_property
    def views(self) -> tuple[memoryview, ...]:
        """The arrays that the route search reads, as memoryviews: single values come much faster."""
        return tuple(a.data for a in (self.first, self.last, self.slot, self.earliest_arrival, self.arrival))

    @cached_property
    def earliest_arrival(self) -> Floats:
        return self._by_period(np.zeros(len(self)), self.at(self.ends, self.arrival[self.ends]))

    @cached_property
    def latest_arrival(self) -> Ints:
        """By train."""
        latest = np.zeros(len(self.arrays.origin), dtype=np.int64)
        np.maximum.at(latest, self.train[self.ends], self.arrival[self.ends])
        return latest

    @cached_property
    def fewest_legs(self) -> Floats:
        """The fewest legs from each node to the destination, its own included."""
        return self._by_period(np.ones(len(self)), self.at(self.ends, 0.0))

    @cached_property
    def _by_period(self) -> Sweep:
        return Sweep(self.first, self.last, -self.arrays.successors.period[self.slot])

    @cached_property
    def to_destination(self) -> Sweep:
        """The backward sweep. It runs often, so it has the fewest layers: one for each depth in legs."""
        depth = -self._by_period(np.full(len(self), -1.0), np.zeros(len(self)))
        return Sweep(self.first, self.last, depth.astype(np.int64))

    def from_origin(self, own: Floats, terminal: Floats) -> Floats:
        """The forward sweep: the least cost of reaching each node, its own cost included."""
        keys = self._base + self.arrays.successors.arrival_rank[self.slot]
        order = np.argsort(keys)
        keys, base, slot = keys[order], self._base[order], self.slot[order]
        first = np.searchsorted(keys, base + self.arrays.successors.prior_first[slot])
        last = np.searchsorted(keys, base + self.arrays.successors.prior_last[slot])
        value = np.empty(len(self))
        value[order] = Sweep(first, last, self.arrays.successors.period[slot])(own[order], terminal[order])
        return value
