"""Column and row generation: the linear relaxation over all columns of one branch."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

from trackwindow.planning.master.duals import Duals
from trackwindow.planning.master.lp import ZERO_VALUE, Master
from trackwindow.planning.model.arrays import Floats
from trackwindow.planning.model.columns import UNIT, Column, Solution, Support
from trackwindow.planning.pricing.pricer import Pricer
from trackwindow.planning.pricing.restrictions import Branch
from trackwindow.planning.rules.prices import Prices
from trackwindow.planning.timer import Timer
from trackwindow.planning.tuning import Tuning

# A column's value counts as 1 from here on.
INTEGRAL_VALUE = 1 - 10 * ZERO_VALUE
PENALTY_GROWTH, HIGHEST_PENALTY = 10, 1e10
# Early prices swing, so graphs are widened only every few rounds while columns are still being found.
ROUNDS_PER_WIDENING = 2
ROUNDS_PER_EXACT_PRICING = 6
# The relative gap between the LP's value and the bound at which an approximate solve stops pricing.
APPROXIMATE_GAP = 5e-5
# In minutes: the rounding error allowed for in a bound, as a constant, a share and a cap.
ERROR_ABSOLUTE, ERROR_RELATIVE, ERROR_HIGHEST = 1e-4, 1e-9, 5e-3


@dataclass(frozen=True)
class DualBound:
    """A Lagrangian bound on a branch, in minutes, with the prices and owners' least costs behind it."""

    duals: Duals
    prices: Prices
    branch: Branch
    min_cost: Floats
    value: float


def rounding_error(minutes: float) -> float:
    """More than floating-point errors can add to a bound of this size, and far less than a second."""
    return min(ERROR_ABSOLUTE + ERROR_RELATIVE * abs(minutes), ERROR_HIGHEST)


def rounded_up(bound: float, granularity: int) -> float:
    """The least value in seconds that a bound in minutes leaves possible."""
    if not math.isfinite(bound):
        return bound
    return math.ceil((bound - rounding_error(bound)) * UNIT / granularity) * granularity


class Relaxation:
    """Solves the relaxation of a master problem, by pricing columns and separating rows in turn."""

    def __init__(self, master: Master, granularity: int, tuning: Tuning) -> None:
        """Every plan's value is a multiple of `granularity` seconds."""
        self.master, self.space, self.granularity, self.tuning = master, master.space, granularity, tuning
        self._first_penalty = master.penalty
        # The best bound of the last solve.
        self.dual_bound: DualBound | None = None
        # The last solution, if it violates no row and uses no artificial variable.
        self.support: Support | None = None

    def rounded_up(self, bound: float) -> float:
        return rounded_up(bound, self.granularity)

    def solve(
        self,
        branch: Branch,
        timer: Timer,
        cutoff: float = math.inf,
        on_bound: Callable[[DualBound], None] | None = None,
        *,
        approximate: bool = False,
    ) -> float:
        """A bound on all plans in the branch. Stops once it is clear whether they can beat or tie `cutoff`.

        An `approximate` solve is for dives, which need a feasible solution but not the best bound.
        """
        master = self.master
        self._enter(branch)
        bound, close_enough = -math.inf, False
        for round_number in count(1):
            master.solve(timer)
            rows = self.space.formulation.violated_rows(master.support)
            if close_enough and master.add_rows(rows):
                continue
            # While rows are still violated, the prices are about to change anyway.
            exact = not rows or not round_number % ROUNDS_PER_EXACT_PRICING
            pricer, columns = self._price(branch, timer, on_bound, exact=exact)
            bound = max(bound, pricer.bound)
            self.support = None if rows or master.uses_artificials else master.support
            close_enough = approximate and abs(master.value - bound) <= APPROXIMATE_GAP * abs(bound)
            if self._is_decided(bound, cutoff) or (close_enough and self.support is not None):
                break
            added = master.add_columns(columns) + master.add_rows(rows)
            widened = not (added and round_number % ROUNDS_PER_WIDENING) and self._widen(pricer, timer)
            if not (added or widened or self._raise_penalty()):
                break
        return bound

    def integral_solution(self) -> Solution | None:
        """The last solution, if it is a plan."""
        if self.support is None or any(value < INTEGRAL_VALUE for _, value in self.support):
            return None
        complete = len(self.support) == self.space.problem.owners
        return Solution.of(column for column, _ in self.support) if complete else None

    def _enter(self, branch: Branch) -> None:
        self.master.restrict(branch)
        self.master.set_penalty(self._first_penalty)
        self.master.add_columns(one.only for one in branch.values() if one.only is not None)
        self.support, self.dual_bound = None, None

    def _price(
        self, branch: Branch, timer: Timer, on_bound: Callable[[DualBound], None] | None, *, exact: bool
    ) -> tuple[Pricer, list[Column]]:
        """One round of pricing at the master's duals. Keeps its bound if that is the best so far."""
        duals, limits = self.master.duals()
        prices = duals.prices(self.space.problem, self.master.weights, self.master.held)
        pricer = Pricer(self.space, prices, branch, limits)
        columns = pricer.improving(timer, self.tuning.routes_per_pricing, exact=exact)
        if self.dual_bound is None or pricer.bound > self.dual_bound.value:
            self.dual_bound = DualBound(duals, prices, branch, pricer.min_cost, pricer.bound)
            if on_bound:
                on_bound(self.dual_bound)
        return pricer, columns

    def _is_decided(self, bound: float, cutoff: float) -> bool:
        """Whether more rounds could no longer change what the rounded bound says."""
        least, reached = self.rounded_up(bound), self.rounded_up(self.master.value)
        return least > cutoff or least == cutoff >= reached or (self.support is not None and least >= reached)

    def _widen(self, pricer: Pricer, timer: Timer) -> bool:
        trains, _ = pricer.trains_to_widen()
        if len(trains):
            self.space.graphs.widen(trains, timer)
        return bool(len(trains))

    def _raise_penalty(self) -> bool:
        """An artificial variable in the optimum may only mean that its penalty is too low."""
        if not self.master.uses_artificials or self.master.penalty >= HIGHEST_PENALTY:
            return False
        self.master.set_penalty(PENALTY_GROWTH * self.master.penalty)
        return True
