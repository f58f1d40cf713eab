"""The cost of each node of a graph under given prices, and lower bounds on the way on from it."""

import numpy as np

from trackwindow.planning.model.arrays import Floats, Ints, ints
from trackwindow.planning.model.columns import UNIT, Cost
from trackwindow.planning.model.times import FOREVER
from trackwindow.planning.pricing.graph import Graph, TrainArrays
from trackwindow.planning.pricing.restrictions import Branch
from trackwindow.planning.rules.prices import Prices


def constant_costs(arrays: TrainArrays, weights: Floats) -> Floats:
    """For each train, the cost that all its new routes share: its counts, and the running time so far."""
    counts = weights[:, Cost.CHANGED] * arrays.counts_changes + weights[:, Cost.OFF_PLAN] * arrays.has_plan
    costs: Floats = UNIT * counts + weights[:, Cost.RUNNING_TIME] * arrays.already_run
    return costs


class NodeCosts:
    """One graph under one set of prices and one branch.

    A route costs `start` at its first node, `own` at every node and `end` at its last, plus its train's
    route charges. The bounds come from one sweep over all trains. They ignore the travel limit, the number
    of legs and every route charge but the first.
    """

    def __init__(self, graph: Graph, prices: Prices, branch: Branch, limits: Floats) -> None:
        """`limits` has, for each train, the highest cost that will be asked for."""
        self.graph, self.prices = graph, prices
        arrays = graph.arrays
        weights = prices.weights[: len(arrays.origin)]
        self.own = prices.slot_price[graph.slot]
        if weights[:, Cost.RUNNING_TIME].any():
            self.own += weights[:, Cost.RUNNING_TIME][graph.train] * graph.running
        self.end = self._end_costs(weights)
        constant = constant_costs(arrays, weights)
        self._restrict(branch, limits, constant)
        starting = graph.train[graph.starts]
        waited = graph.started - arrays.earliest[starting]
        self.start = constant[starting] - weights[:, Cost.TIME_ON_NETWORK][starting] * waited
        if prices.stop_charges:
            self._charge_stops(starting)

        # Bounds on the cost from each node on, for routes that have paid a route charge and those yet to.
        self.bound_charged = self.bound_uncharged = graph.to_destination(self.own, self.end)
        # For each node in a route charge, a bit for each of its train's charges that apply there.
        self.charges_at: dict[int, int] = {}
        if prices.route_charges:
            self._add_first_charge()
        self.train_bound = np.full(len(arrays.origin), np.inf)
        np.minimum.at(self.train_bound, starting, self.start + self.bound_uncharged[graph.starts])

    def bound_through(self) -> Floats:
        """For each node, a lower bound on the cost of the routes that use it."""
        graph = self.graph
        leading = graph.from_origin(self.own, graph.at(graph.starts, self.start))
        return leading + self.bound_charged - np.where(np.isfinite(self.own), self.own, 0.0)

    def _end_costs(self, weights: Floats) -> Floats:
        graph, arrays = self.graph, self.graph.arrays
        train, arrival = graph.train[graph.ends], graph.arrival[graph.ends]
        costs = weights[:, Cost.TIME_ON_NETWORK][train] * (arrival - arrays.earliest[train])
        costs += weights[:, Cost.DELAY][train] * np.maximum(0, arrival - arrays.planned_arrival[train])
        return graph.at(graph.ends, costs)

    def _charge_stops(self, starting: Ints) -> None:
        """Every node pays its share of the stops on both sides, and the ends of a route get theirs back."""
        graph, (arriving, leaving) = self.graph, self.prices.stop_prices
        self.own += arriving[graph.slot] + leaving[graph.slot]
        self.end -= arriving[graph.slot]
        last_run = graph.arrays.last_run[starting]
        self.start += np.where(last_run >= 0, arriving[last_run], -leaving[graph.slot[graph.starts]])

    def _restrict(self, branch: Branch, limits: Floats, constant: Floats) -> None:
        """A banned slot costs infinitely much. A required one refunds a penalty that exceeds the limit."""
        trains, slots, costs = [], [], []
        for train, restriction in branch.items():
            banned, required = restriction.banned_slots, restriction.required_slots
            if banned or required:
                penalty = min(max(limits[train], 0.0), FOREVER) + 1.0
                constant[train] += penalty * len(required)
                trains += [train] * (len(banned) + len(required))
                slots += [*banned, *required]
                costs += [np.inf] * len(banned) + [-penalty] * len(required)
        if trains:
            nodes = self.graph.find(ints(trains), ints(slots))
            self.own[nodes[nodes >= 0]] += np.array(costs)[nodes >= 0]

    def _add_first_charge(self) -> None:
        trains, slots, places, prices = self.prices.route_charge_arrays
        nodes = self.graph.find(trains, slots)
        found = nodes >= 0
        for node, place in zip(nodes[found].tolist(), places[found].tolist(), strict=True):
            self.charges_at[node] = self.charges_at.get(node, 0) | 1 << place
        if self.charges_at:
            nodes, which = np.unique(nodes[found], return_inverse=True)
            charged = self.bound_charged[nodes] + np.bincount(which, prices[found])
            self.bound_uncharged = self.graph.to_destination(self.own, self.end, (nodes, charged))
