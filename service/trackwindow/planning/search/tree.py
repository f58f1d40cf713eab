"""Branch and price: splits the search space until each part is solved or bounded."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field

from trackwindow.planning.heuristics.dive import Dive
from trackwindow.planning.master.branching import Split, splits
from trackwindow.planning.master.duals import Duals
from trackwindow.planning.master.lp import Basis
from trackwindow.planning.master.relaxation import DualBound, Relaxation
from trackwindow.planning.model.columns import UNIT, Solution
from trackwindow.planning.model.order import Level
from trackwindow.planning.pricing.restrictions import Branch
from trackwindow.planning.search.proofs import MOST_LEAVES, Proof
from trackwindow.planning.timer import Timer

# Reliability branching: at each node, up to this many splits are probed, until each has this many probes.
MOST_PROBED_SPLITS, RELIABLE_PROBES = 8, 2
# Floors that keep a side without gain, or one that barely moves, from deciding the product alone.
LEAST_PSEUDOCOST, LEAST_MOVE = 1e-3, 0.01


@dataclass(order=True)
class Node:
    """A branch with its bound in minutes, and the basis to start its relaxation from."""

    bound: float
    # Among equal bounds the newest comes first, which goes deep and finds plans.
    age: int
    branch: Branch = field(compare=False)
    basis: Basis | None = field(compare=False, default=None)
    dual_bound: DualBound | None = field(compare=False, default=None)


class Tree:
    """A best-first branch-and-price tree for one level.

    `cutoff` gives the incumbent's value, and `offer` takes each plan that turns up.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        level: Level,
        roots: Iterable[Branch],
        bound: float,
        cutoff: Callable[[], int],
        offer: Callable[[Solution | None], None],
    ) -> None:
        self._relaxation, self._level, self._cutoff, self._offer = relaxation, level, cutoff, offer
        self._open = [Node(bound, age, branch) for age, branch in enumerate(roots)]
        self._leaves: list[Node] = []
        self._closed: list[tuple[Branch, Duals | None]] = []
        self._age = 0
        self._pseudocosts: dict[Hashable, list[tuple[float, float]]] = defaultdict(list)

    @property
    def bound(self) -> float:
        """The bound on all plans, in seconds. It is the incumbent's value once that is proven."""
        lowest = min((node.bound for node in (*self._open[:1], *self._leaves)), default=math.inf)
        return min(self._cutoff(), self._relaxation.rounded_up(lowest))

    @property
    def exhausted(self) -> bool:
        return not self._open or self._relaxation.rounded_up(self._open[0].bound) >= self._cutoff()

    def surviving_branches(self) -> list[Branch]:
        """The branches that hold every plan as good as the incumbent. The next level starts from them."""
        return [node.branch for node in self._surviving((*self._leaves, *self._open))]

    def dual_bounds(self) -> list[DualBound] | None:
        """A dual bound for each surviving branch, if all have one."""
        found = [node.dual_bound for node in self._surviving((*self._leaves, *self._open))]
        return list({id(bound): bound for bound in found if bound}.values()) if all(found) else None

    def proof(self) -> Proof | None:
        """That of the incumbent's value, once the tree is exhausted."""
        waiting = [(node.branch, node.dual_bound.duals if node.dual_bound else None) for node in self._open]
        return Proof.of(self._cutoff(), [*self._closed, *waiting])

    def expand(self, timer: Timer, *, dives: bool) -> None:
        """Solves the open node with the lowest bound, and splits it unless that settles it."""
        relaxation, node = self._relaxation, self._open[0]
        if node.basis:
            relaxation.master.restore(node.basis)
        bound = max(node.bound, relaxation.solve(node.branch, timer, self._cutoff()))
        dual_bound = max(filter(None, (relaxation.dual_bound, node.dual_bound)), key=lambda one: one.value)
        self._offer(relaxation.integral_solution())
        children = self._children(node.branch, bound, timer, dives=dives)
        for child in children:
            child.dual_bound = dual_bound
        # The node is closed only now, since running out of time above must leave it open.
        heapq.heappop(self._open)
        for child in children:
            heapq.heappush(self._open, child)
        if not children:
            self._leaves = self._surviving(
                [*self._leaves, Node(bound, 0, node.branch, dual_bound=dual_bound)]
            )
            if len(self._closed) <= MOST_LEAVES:
                self._closed.append((node.branch, dual_bound.duals))

    def _children(self, branch: Branch, bound: float, timer: Timer, *, dives: bool) -> list[Node]:
        relaxation = self._relaxation
        if relaxation.rounded_up(bound) >= self._cutoff() or relaxation.support is None:
            return []
        major, minor = splits(relaxation.space, relaxation.support, branch)
        if not (major or minor):
            return []
        basis, value = relaxation.master.basis(), relaxation.master.value
        if dives:
            self._offer(Dive(relaxation, self._level, timer, self._cutoff()).run(branch))
        split = self._best_split(major or minor, branch, basis, value, timer)
        children = []
        for child in split.children(branch):
            self._age -= 1
            children.append(Node(bound, self._age, child, basis))
        return children

    def _surviving(self, nodes: Iterable[Node]) -> list[Node]:
        return [node for node in nodes if self._relaxation.rounded_up(node.bound) <= self._cutoff()]

    def _best_split(
        self, found: list[Split], branch: Branch, basis: Basis, value: float, timer: Timer
    ) -> Split:
        """The split expected to raise both sides most. Unreliable ones are probed on the columns at hand."""
        master = self._relaxation.master
        found = sorted(found, key=lambda split: -split.fractionality)
        unreliable = [split for split in found if len(self._pseudocosts[split.variable]) < RELIABLE_PROBES]
        for split in unreliable[:MOST_PROBED_SPLITS] if len(found) > 1 else ():
            gains = []
            for side, moved in zip(split.sides, (1 - split.value, split.value), strict=True):
                master.restrict({**branch, split.owner: side})
                master.restore(basis)
                probed = min(master.probe(timer), self._cutoff() / UNIT + 1)
                gains.append((probed - value) / max(moved, LEAST_MOVE))
            self._pseudocosts[split.variable].append((gains[0], gains[1]))
        return max(found, key=self._expected_gain)

    def _expected_gain(self, split: Split) -> float:
        gains = self._pseudocosts[split.variable] or [(0.0, 0.0)]
        first, second = (max(sum(side) / len(gains), LEAST_PSEUDOCOST) for side in zip(*gains, strict=True))
        return first * (1 - split.value) * second * split.value
