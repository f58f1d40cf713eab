"""The exact search for a train's cheapest routes: a best-first labelling algorithm."""

from collections.abc import Callable, Container, Iterator
from heapq import heapify, heappop, heappush
from itertools import count

import numpy as np

from trackwindow.planning.model.arrays import Floats, Mask
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.slots import Slots
from trackwindow.planning.model.times import FOREVER
from trackwindow.planning.model.trains import TrainDemand
from trackwindow.planning.pricing.node_costs import NodeCosts
from trackwindow.planning.pricing.restrictions import Branch
from trackwindow.planning.pricing.route_graphs import NO_GRAPH, RouteGraphs
from trackwindow.planning.rules.prices import Prices
from trackwindow.planning.timer import Timer

# A cost limit that every route is below.
NO_LIMIT = 1e15
# The node of a label that is a whole route.
ARRIVED = -1
LABELS_PER_CLOCK_CHECK = 2000
MOST_ENUMERATION_LABELS = 100_000
COST_TOLERANCE = 1e-9

# A partial route, about to enter a node. The first three entries order the heap:
# the bound on its cost, the bound on its travel time, newest first;
# its cost so far, the node, its first departure, the route charges paid (as bits), its slots so far.
Label = tuple[float, float, int, float, int, int, int, Slots]


class TooManyRoutesError(Exception):
    """Enumerating one train's routes takes too many labels to be worth it."""


class Router:
    """Finds routes under one set of prices and one branch, in whichever graph holds the train."""

    def __init__(
        self,
        problem: Problem,
        graphs: RouteGraphs,
        prices: Prices,
        branch: Branch | None = None,
        limits: Floats | None = None,
    ) -> None:
        """`limits` has, for each train, the highest cost that will be asked for."""
        self._trains, self._prices, self._branch = problem.trains, prices, branch or {}
        # Copies, so that widening the graphs later leaves this router as it was.
        self._graphs, self._graph_of = list(graphs.graphs), graphs.graph_of.copy()
        self._limits = np.full(problem.owners, NO_LIMIT) if limits is None else limits
        self._node_costs: dict[int, NodeCosts] = {}

    def train_bounds(self) -> Floats:
        """For each train, a lower bound on the cost of the routes in its graph."""
        bounds = np.full(len(self._trains), np.inf)
        for index in range(len(self._graphs)):
            np.copyto(bounds, self._costs(index).train_bound, where=self._graph_of == index)
        return bounds

    def nodes_below_limits(self) -> list[Mask]:
        """For each graph, the nodes that may lie on a route below its train's limit."""
        return [
            self._costs(index).bound_through() < self._limits[graph.train]
            for index, graph in enumerate(self._graphs)
        ]

    def cheapest(
        self, train: int, timer: Timer, limit: float = NO_LIMIT, excluded: Container[int] = ()
    ) -> Slots | None:
        """The train's cheapest route below `limit` that uses no `excluded` slot."""
        return next((slots for _, slots in self.routes(train, limit, timer, excluded)), None)

    def routes(
        self, train: int, limit: float, timer: Timer, excluded: Container[int] = (), *, every: bool = False
    ) -> Iterator[tuple[float, Slots]]:
        """Routes below `limit` with their costs, cheapest first. Dominated ones come only with `every`."""
        index = int(self._graph_of[train])
        if index == NO_GRAPH or self._trains[train].max_legs <= 0:
            return iter(())
        search = _LabelSearch(self._costs(index), train, self._trains[train], limit, excluded)
        return search.routes(timer, every=every)

    def _costs(self, index: int) -> NodeCosts:
        if index not in self._node_costs:
            self._node_costs[index] = NodeCosts(self._graphs[index], self._prices, self._branch, self._limits)
        return self._node_costs[index]


class _LabelSearch:
    """The search for one train, guided by the bounds in `NodeCosts`."""

    def __init__(
        self, costs: NodeCosts, train: int, demand: TrainDemand, limit: float, excluded: Container[int]
    ) -> None:
        self._costs, self._train, self._demand = costs, train, demand
        self._limit, self._excluded = float(limit), excluded
        self._age = count(0, -1)
        self._heap = self._first_labels()

    def routes(self, timer: Timer, *, every: bool) -> Iterator[tuple[float, Slots]]:
        heap, extend, max_legs = self._heap, self._extender(), self._demand.max_legs
        fewest_legs = self._costs.graph.fewest_legs.data if max_legs < FOREVER // 2 else None
        least_cost: dict[tuple[int, int, int, int], float] = {}
        labels = 0
        while heap:
            labels += 1
            if not labels % LABELS_PER_CLOCK_CHECK:
                timer.check()
                if every and labels > MOST_ENUMERATION_LABELS:
                    raise TooManyRoutesError
            _, _, _, cost, node, started, paid, slots = heappop(heap)
            if node == ARRIVED:
                yield cost, slots
            elif not fewest_legs or len(slots) + fewest_legs[node] <= max_legs:
                state = (node, started, paid, len(slots) if fewest_legs else 0)
                if every or state not in least_cost or cost + COST_TOLERANCE < least_cost[state]:
                    least_cost[state] = cost
                    extend(cost, node, started, paid, slots)

    def _first_labels(self) -> list[Label]:
        graph, bound = self._costs.graph, self._costs.bound_uncharged.data
        _, _, slot_at, earliest_arrival, _ = graph.views
        own = slice(*graph.starts_of[self._train : self._train + 2])
        starts = zip(
            graph.starts[own].tolist(),
            graph.started[own].tolist(),
            self._costs.start[own].tolist(),
            strict=True,
        )
        heap: list[Label] = [
            (cost + bound[node], travel, next(self._age), cost, node, started, 0, ())
            for node, started, cost in starts
            if cost + bound[node] < self._limit
            and (travel := earliest_arrival[node] - started) <= self._demand.max_travel
            and slot_at[node] not in self._excluded
        ]
        heapify(heap)
        return heap

    def _extender(self) -> Callable[[float, int, int, int, Slots], None]:
        """The step that enters a node and queues what follows. It is a closure, since locals read fastest."""
        costs, heap, age, limit, excluded = self._costs, self._heap, self._age, self._limit, self._excluded
        first, last, slot_at, earliest_arrival, arrival = costs.graph.views
        own, end, charges_at = costs.own.data, costs.end.data, costs.charges_at
        bound_charged, bound_uncharged = costs.bound_charged.data, costs.bound_uncharged.data
        charges = costs.prices.route_charges.get(self._train, ())
        max_travel, max_legs = self._demand.max_travel, self._demand.max_legs

        def extend(cost: float, node: int, started: int, paid: int, slots: Slots) -> None:
            cost += own[node]
            slots += (slot_at[node],)
            if node in charges_at and (due := charges_at[node] & ~paid):
                cost += sum([charge.price for place, charge in enumerate(charges) if due >> place & 1])
                paid |= due
            if (total := cost + end[node]) < limit and (travel := arrival[node] - started) <= max_travel:
                heappush(heap, (total, travel, next(age), total, ARRIVED, started, paid, slots))
            if len(slots) < max_legs:
                onward = bound_charged if paid else bound_uncharged
                for after in range(first[node], last[node]):
                    if (bound := cost + onward[after]) < limit:
                        travel = earliest_arrival[after] - started
                        if travel <= max_travel and slot_at[after] not in excluded:
                            heappush(heap, (bound, travel, next(age), cost, after, started, paid, slots))

        return extend
