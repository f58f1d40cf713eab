"""The methods that improve the incumbent on one level of the order, and prove how good it is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from trackwindow.planning.heuristics.dive import Dive
from trackwindow.planning.heuristics.incumbent import Incumbent
from trackwindow.planning.master.lp import Basis
from trackwindow.planning.master.milp import solve_milp
from trackwindow.planning.master.relaxation import DualBound, Relaxation
from trackwindow.planning.model.columns import UNIT, Solution
from trackwindow.planning.model.order import Level
from trackwindow.planning.model.times import FOREVER
from trackwindow.planning.pricing.labelling import TooManyRoutesError
from trackwindow.planning.pricing.restrictions import Branch
from trackwindow.planning.search.fixing import pricer_within_gap, widen_to_gap
from trackwindow.planning.search.proofs import Proof
from trackwindow.planning.search.tree import Tree
from trackwindow.planning.timer import Timer

NODES_PER_DIVE = 12


@dataclass
class LevelSearch:
    """The search on one level, which is `order[index]`: its relaxation, its tree and its bound so far."""

    relaxation: Relaxation
    incumbent: Incumbent
    level: Level
    index: int
    report: Callable[[float], None]
    # In seconds; it holds for all columns, not only for those generated.
    bound: float
    root: DualBound | None = field(default=None, init=False)
    basis: Basis | None = field(default=None, init=False)
    tree: Tree | None = field(default=None, init=False)
    _best: int = field(default=FOREVER, init=False)

    @property
    def best(self) -> int:
        """The least value seen. The incumbent's can rise again, if it gains on an earlier, unproven level."""
        self._best = min(self._best, self.incumbent.score[self.index])
        return self._best

    @property
    def proven(self) -> bool:
        return self.bound >= self.best

    @property
    def bound_exceeds_best(self) -> bool:
        """Whether the bound exceeds a feasible value. Then it is wrong, and must be discarded."""
        if self.root and self.relaxation.rounded_up(self.root.value) > self.best:
            return True
        return self.tree is not None and not self.tree.surviving_branches()

    def proof(self) -> Proof | None:
        """A proof that can be checked again. SCIP's on enumerated columns cannot."""
        if self.root and self.relaxation.rounded_up(self.root.value) >= self.best:
            return Proof(self.best, {(): self.root.duals})
        return self.tree.proof() if self.tree and self.proven else None

    def solve_root(self, timer: Timer) -> None:
        self.relaxation.solve({}, timer, self.best, self._take_root_bound)
        self.basis = self.relaxation.master.basis()
        self._offer(self.relaxation.integral_solution())

    def dive(self, timer: Timer) -> None:
        self._offer(Dive(self.relaxation, self.level, timer, self.best).run({}))

    def enumerate_and_solve(self, timer: Timer) -> None:
        """Lists every column that a better plan could use and, if they are few, solves the MILP over them."""
        relaxation, space, tuning = self.relaxation, self.relaxation.space, self.relaxation.tuning
        if (
            not self.root
            or space.problem.windows_slide
            or self.incumbent.score[self.index] != self.best
            or self.best / UNIT - self.root.value > tuning.widest_enumerated_gap
        ):
            return
        better = self.best - relaxation.granularity
        widen_to_gap(space, self.root, better, timer)
        most = tuning.most_enumerated + space.problem.owners
        try:
            columns = list(islice(pricer_within_gap(space, self.root, better).every_column(timer), most))
        except TooManyRoutesError:
            return
        if len(columns) < most:
            result = solve_milp(relaxation.master, columns, self.incumbent.solution, tuning.milp_nodes, timer)
            self._offer(result.solution)
            self._raise_bound(relaxation.rounded_up(result.bound))

    def branch_and_price(self, roots: Sequence[Branch], timer: Timer) -> None:
        """Grows a tree from `roots`, which hold every plan that keeps the earlier levels' values."""
        relaxation = self.relaxation
        if self.basis:
            relaxation.master.restore(self.basis)
        tree = self.tree = Tree(
            relaxation, self.level, roots, self.bound / UNIT, lambda: self.best, self._offer
        )
        # Unless the root has been solved, and dived from, the first node gets a dive.
        first_dive = 1 if self.root is None else 0
        expanded = 0
        while not tree.exhausted and expanded != relaxation.tuning.most_nodes:
            expanded += 1
            tree.expand(timer, dives=relaxation.tuning.dives and expanded % NODES_PER_DIVE == first_dive)
            self._raise_bound(tree.bound)
        self.basis = self.basis or (relaxation.master.basis() if expanded else None)

    def _offer(self, solution: Solution | None) -> None:
        if solution and self.incumbent.offer(solution, self.index):
            self.report(self.bound)

    def _take_root_bound(self, bound: DualBound) -> None:
        self.root = bound
        self._raise_bound(self.relaxation.rounded_up(bound.value))

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, min(bound, self.best))
        self.report(self.bound)
