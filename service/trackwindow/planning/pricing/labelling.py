"""One train's cheapest routes in its graph: by following the bounds, or by a best-first labelling search."""

from collections.abc import Callable, Container, Iterator
from functools import cache
from heapq import heapify, heappop, heappush
from itertools import count

from trackwindow.planning.model.slots import Slots
from trackwindow.planning.model.times import FOREVER
from trackwindow.planning.model.trains import TrainDemand
from trackwindow.planning.pricing.node_costs import NodeCosts
from trackwindow.planning.timer import Timer

# The node of a label that is a whole route.
ARRIVED = -1
LABELS_PER_CLOCK_CHECK = 500
MOST_ENUMERATION_LABELS = 100_000
COST_TOLERANCE = 1e-9
# Adding this rounds a cost to about that tolerance. Rounding noise would have the search try all ties.
COARSE = 2.0**22

# A partial route, about to enter a node. The first three entries order the heap:
# the bound on its cost, the bound on its travel time, newest first;
# its cost so far, the node, its first departure, the route charges paid (as bits), its slots so far.
Label = tuple[float, float, int, float, int, int, int, Slots]


class TooManyRoutesError(Exception):
    """Enumerating one train's routes takes too many labels to be worth it."""


def descents(
    costs: NodeCosts, train: int, demand: TrainDemand, limit: float, most: int
) -> tuple[list[tuple[float, Slots]], bool]:
    """The routes that simply follow the bounds from the best first nodes, and whether the cheapest is there.

    It need not be if the first of them misses its bound or breaks a limit.
    """
    graph, uncharged, charged = costs.graph, costs.bound_uncharged.data, costs.bound_charged.data
    first, last, slot_at, _, arrival = graph.views
    own, end, charges_at = costs.own.data, costs.end.data, costs.charges_at
    starts = slice(*graph.starts_of[train : train + 2])
    nodes, start_costs = graph.starts[starts].tolist(), costs.start[starts].tolist()
    bounds = [cost + uncharged[node] for node, cost in zip(nodes, start_costs, strict=True)]
    found: list[tuple[float, Slots]] = []
    is_exact = True
    for place in sorted(range(len(nodes)), key=bounds.__getitem__)[:most]:
        if bounds[place] >= limit:
            break
        node, cost, paid, slots = nodes[place], start_costs[place], 0, []
        while True:
            cost += own[node]
            slots.append(slot_at[node])
            paid |= charges_at.get(node, 0)
            onward = (charged if paid else uncharged)[first[node] : last[node]].tolist()
            if not onward or end[node] <= (least := min(onward)):
                break
            node = first[node] + onward.index(least)
        cost += end[node]
        if paid:
            cost += sum(
                [one.price for bit, one in enumerate(costs.prices.route_charges[train]) if paid >> bit & 1]
            )
        travel = arrival[node] - int(graph.started[starts.start + place])
        is_route = travel <= demand.max_travel and len(slots) <= demand.max_legs and cost < limit
        if not found and not (is_route and cost <= bounds[place] + COST_TOLERANCE):
            is_exact = False
        if is_route:
            found.append((cost, tuple(slots)))
    return found, is_exact


class LabelSearch:
    """The exact search for one train, guided by the bounds in `NodeCosts`."""

    def __init__(
        self, costs: NodeCosts, train: int, demand: TrainDemand, limit: float, excluded: Container[int]
    ) -> None:
        self._costs, self._train, self._demand = costs, train, demand
        self._limit, self._excluded = float(limit), excluded
        self._age = count(0, -1)
        self._heap = self._first_labels()

    def routes(self, timer: Timer, *, every: bool) -> Iterator[tuple[float, Slots]]:
        heap, extend, max_legs = self._heap, self._extender(every=every), self._demand.max_legs
        fewest_legs = self._costs.graph.fewest_legs.data if max_legs < FOREVER // 2 else None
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
            (cost + bound[node] + COARSE, travel, next(self._age), cost, node, started, 0, ())
            for node, started, cost in starts
            if cost + bound[node] < self._limit
            and (travel := earliest_arrival[node] - started) <= self._demand.max_travel
            and slot_at[node] not in self._excluded
        ]
        heapify(heap)
        return heap

    def _extender(self, *, every: bool) -> Callable[[float, int, int, int, Slots], None]:
        """The step that enters a node and queues what follows. It is a closure, since locals read fastest."""
        costs, heap, age, limit, excluded = self._costs, self._heap, self._age, self._limit, self._excluded
        first, last, slot_at, earliest_arrival, arrival = costs.graph.views
        own, end, charges_at = costs.own.data, costs.end.data, costs.charges_at
        bound_charged, bound_uncharged = costs.bound_charged.data, costs.bound_uncharged.data
        charges = costs.prices.route_charges.get(self._train, ())
        max_travel, max_legs = self._demand.max_travel, self._demand.max_legs
        counts_legs = max_legs < FOREVER // 2
        # A start from which no route can take too long is as good as any later one.
        harmless = int(costs.graph.latest_arrival[self._train]) - max_travel
        seen: dict[tuple[int, int], list[tuple[float, int, int]]] = {}

        def is_dominated(cost: float, node: int, started: int, paid: int, legs: int) -> bool:
            """Another label is no dearer, even if it has yet to pay this one's charges, and no earlier."""
            rivals, started = seen.setdefault((node, legs * counts_legs), []), min(started, harmless)
            for its_cost, its_start, its_paid in rivals:
                if its_start >= started and its_cost <= cost + COST_TOLERANCE:
                    unpaid = paid & ~its_paid
                    if not unpaid or its_cost + price_of(unpaid) <= cost + COST_TOLERANCE:
                        return True
            rivals.append((cost, started, paid))
            return False

        @cache
        def price_of(bits: int) -> float:
            return sum([charge.price for place, charge in enumerate(charges) if bits >> place & 1])

        def extend(cost: float, node: int, started: int, paid: int, slots: Slots) -> None:
            if not every and is_dominated(cost, node, started, paid, len(slots)):
                return
            cost += own[node]
            slots += (slot_at[node],)
            if node in charges_at and (due := charges_at[node] & ~paid):
                cost += price_of(due)
                paid |= due
            if (total := cost + end[node]) < limit and (travel := arrival[node] - started) <= max_travel:
                heappush(heap, (total + COARSE, travel, next(age), total, ARRIVED, started, paid, slots))
            if len(slots) < max_legs:
                onward = bound_charged if paid else bound_uncharged
                for after in range(first[node], last[node]):
                    if (bound := cost + onward[after]) < limit:
                        travel = earliest_arrival[after] - started
                        if travel <= max_travel and slot_at[after] not in excluded:
                            heappush(
                                heap, (bound + COARSE, travel, next(age), cost, after, started, paid, slots)
                            )

        return extend
