"""The search for a train's cheapest routes."""

from collections.abc import Container, Iterator

import numpy as np

from trackwindow.planning.model.arrays import Floats, Mask
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.slots import Slots
from trackwindow.planning.pricing.labelling import LabelSearch, descents
from trackwindow.planning.pricing.node_costs import NodeCosts
from trackwindow.planning.pricing.restrictions import Branch
from trackwindow.planning.pricing.route_graphs import NO_GRAPH, RouteGraphs
from trackwindow.planning.rules.prices import Prices
from trackwindow.planning.timer import Timer

# A cost limit that every route is below.
NO_LIMIT = 1e15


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
        search = LabelSearch(self._costs(index), train, self._trains[train], limit, excluded)
        return search.routes(timer, every=every)

    def quick_routes(self, train: int, limit: float, most: int) -> tuple[list[tuple[float, Slots]], bool]:
        """Up to `most` good routes below `limit`, and whether the cheapest is sure to be among them."""
        return descents(self._costs(int(self._graph_of[train])), train, self._trains[train], limit, most)

    def _costs(self, index: int) -> NodeCosts:
        if index not in self._node_costs:
            self._node_costs[index] = NodeCosts(self._graphs[index], self._prices, self._branch, self._limits)
        return self._node_costs[index]
