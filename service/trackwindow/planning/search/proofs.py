"""Proofs that can be checked again: a tree of branching decisions, with duals that bound each leaf.

Nothing in one is trusted. The decisions are applied anew, so their leaves hold every plan, and each
leaf's bound is priced anew on today's problem. A stale proof therefore only fails.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from trackwindow.planning.master.branching import Decision, Path, Traced, path_of, sides_of
from trackwindow.planning.master.duals import Duals, HeldLevel
from trackwindow.planning.master.pool import Pool
from trackwindow.planning.master.relaxation import DualBound, rounded_up
from trackwindow.planning.model.arrays import Ints
from trackwindow.planning.model.columns import Solution
from trackwindow.planning.model.order import Level
from trackwindow.planning.pricing.pricer import Pricer
from trackwindow.planning.pricing.restrictions import UNRESTRICTED, Branch
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.timer import Timer

# A proof with more leaves, or a longer path, is not kept, since it would be most of a plan's size.
MOST_LEAVES, LONGEST_PATH = 200, 100
# How much dearer than the incumbent's column, in minutes, a restricted owner's cheapest may be.
RESTRICTED_RANGE = 1e4


@dataclass(frozen=True)
class Proof:
    """Duals for each leaf, by its path. They once showed that a level can be no less than `value`."""

    value: int
    leaves: Mapping[Path, Duals]

    @classmethod
    def of(cls, value: int, bounds: Iterable[tuple[Branch, Duals | None]]) -> "Proof | None":
        """None unless each branch has duals, and a path that can be followed again."""
        leaves: dict[Path, Duals] = {}
        for branch, duals in bounds:
            if duals is None or (path := path_of(branch)) is None or len(leaves) == MOST_LEAVES:
                return None
            leaves[path] = duals
        return cls(value, leaves) if all(len(path) <= LONGEST_PATH for path in leaves) else None


@dataclass
class Notes:
    """What a search has learnt: a pool for its first relaxation, its horizons, and proofs by level."""

    pool: Pool = field(default_factory=Pool)
    horizons: Ints | None = None
    proofs: dict[str, Proof] = field(default_factory=dict)


class Recollection(Protocol):
    """An earlier search's notes, in today's numbers."""

    @property
    def horizons(self) -> Ints: ...

    @property
    def pool(self) -> Pool: ...

    def value_of(self, level: str) -> int | None: ...

    def proof_of(self, level: str) -> Proof | None: ...


@dataclass(frozen=True)
class ProofCheck:
    """The check that no plan beats `solution`, whose value on `level` is `value`."""

    space: SearchSpace
    level: Level
    held: Sequence[HeldLevel]
    solution: Solution
    value: int

    def surviving(self, proof: Proof, roots: Sequence[Branch], timer: Timer) -> list[DualBound] | None:
        """The bounds of the leaves that may hold a plan as good, or None if the proof fails."""
        decisions = {path[:depth]: path[depth][0] for path in proof.leaves for depth in range(len(path))}
        granularity, waiting, found = self.space.granularity(self.level), list(roots), []
        while waiting:
            if (path := path_of(branch := waiting.pop())) is None:
                return None
            ancestors = (path[:depth] for depth in range(len(path), -1, -1))
            if duals := next(filter(None, map(proof.leaves.get, ancestors)), None):
                bound = self._bound(duals, branch, timer)
                if (least := rounded_up(bound.value, granularity)) < self.value:
                    return None
                found += [bound] * (least == self.value)
            elif path in decisions and (children := self._children(branch, path, decisions[path])):
                waiting += children
            else:
                return None
        # The solution itself must be somewhere.
        return found or None

    def _children(self, branch: Branch, path: Path, decision: Decision) -> list[Branch]:
        sides = sides_of(self.space, decision, branch.get(decision.owner, UNRESTRICTED))
        return [
            Traced({**branch, decision.owner: side}, (*path, (decision, index)))
            for index, side in enumerate(sides or ())
        ]

    def _bound(self, duals: Duals, branch: Branch, timer: Timer) -> DualBound:
        timer.check()
        problem = self.space.problem
        prices = duals.prices(problem, self.level.weights(problem.owners), self.held)
        limits = np.array(prices.of_each(list(self.solution)))
        limits[list(branch)] += RESTRICTED_RANGE
        pricer = Pricer(self.space, prices, branch, limits)
        pricer.improving(timer, 1)
        return DualBound(duals, prices, branch, pricer.min_cost, pricer.bound)
