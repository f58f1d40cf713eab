"""The restricted master problem as a linear programme, on SCIP's LP interface.

minimise    the weighted cost components of the chosen columns
such that   each owner's columns sum to 1                        (convexity rows)
            each earlier level keeps its value (4.4), (4.6)      (level rows)
            every row that a rule has separated holds            (see `rules.RULES`)
"""

import atexit
import gc
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from pyscipopt.scip import LP
from pyscipopt.scip import PY_SCIP_LPPARAM as SCIP_LPPARAM

from trackwindow.planning.incidents import LpFailedError, log_incident
from trackwindow.planning.master.duals import Duals, HeldLevel, held_name
from trackwindow.planning.master.matrix import Matrix
from trackwindow.planning.master.pool import Pool
from trackwindow.planning.model.arrays import Floats
from trackwindow.planning.model.columns import UNIT, Column, Cost, Support, cost_matrix
from trackwindow.planning.pricing.restrictions import Branch
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.rule import Row
from trackwindow.planning.timer import Timer

# A column's value, and a row's dual, count as zero below these.
ZERO_VALUE, ZERO_DUAL = 1e-6, 1e-9
# SCIP's codes for a variable's status in the basis, and for timing by the wall clock.
AT_LOWER, BASIC, AT_UPPER = 0, 1, 2
WALL_CLOCK = 2
PROBE_ITERATIONS, NO_ITERATION_LIMIT = 60, 2**31 - 1
# The LP solver stops this much after the timer, so that its time limit is never taken for a failure.
LIMIT_SLACK_SECONDS = 0.01

# PySCIPOpt prints errors for an LP that is still alive when the interpreter shuts down.
atexit.register(gc.collect)


@dataclass(frozen=True)
class Basis:
    """A simplex basis: the status of each column and each row."""

    columns: bytes
    rows: bytes


class Master:
    """The linear programme over the columns and rows generated so far.

    Each convexity and level row has an artificial variable that satisfies it at a `penalty`, so that the
    programme is always feasible and always has duals. Those rows and variables come first.
    """

    def __init__(
        self, space: SearchSpace, weights: Floats, held: Sequence[HeldLevel], penalty: float
    ) -> None:
        self.space, self.weights, self.held, self.penalty = space, weights, list(held), penalty
        # The last solution.
        self.value = 0.0
        self.support: Support = []
        self.uses_artificials = False
        owners = self._owners = space.problem.owners
        self._artificials = owners + len(held)
        self._held_weights = [level.weights(owners) for level, _ in held]
        self._matrix = Matrix(space.problem, offset=self._artificials)
        self._known_columns: set[Column] = set()
        self._known_rows: set[Row] = set()
        self._branch: Branch = {}
        self._forbidden: set[int] = set()
        self._solved = self._columns_added = False
        lp = self._lp = LP()
        lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        lp.setIntParam(SCIP_LPPARAM.SCALING, 0)
        lp.setIntParam(SCIP_LPPARAM.TIMING, WALL_CLOCK)
        self._infinity = lp.infinity()
        lp.addRows(
            [[]] * self._artificials,
            [1.0] * owners + [-self._infinity] * len(held),
            [1.0] * owners + [value / UNIT for _, value in held],
        )
        artificials = [[(row, 1.0 if row < owners else -1.0)] for row in range(self._artificials)]
        lp.addCols(artificials, [penalty] * self._artificials)

    @property
    def columns(self) -> list[Column]:
        return self._matrix.columns

    @property
    def rows(self) -> list[Row]:
        return self._matrix.rows

    def add_columns(self, columns: Iterable[Column]) -> int:
        """Adds those that are new, and says how many were."""
        new = [column for column in dict.fromkeys(columns) if column not in self._known_columns]
        if not new:
            return 0
        self._known_columns.update(new)
        costs, owners = cost_matrix(new), [column.owner for column in new]
        allowed = list(map(self._allows, new))
        self._forbidden.update(index for index, ok in enumerate(allowed, start=len(self.columns)) if not ok)
        entries = [[(column.owner, 1.0), *self._matrix.add_column(column)] for column in new]
        for row, weights in enumerate(self._held_weights, start=self._owners):
            for entry, term in zip(entries, (weights[owners] * costs).sum(axis=1).tolist(), strict=True):
                if term:
                    entry.append((row, term))
        self._columns_added = self._solved
        objective = (self.weights[owners] * costs).sum(axis=1).tolist()
        self._lp.addCols(entries, objective, None, [self._infinity if ok else 0.0 for ok in allowed])
        return len(new)

    def add_rows(self, rows: Iterable[Row]) -> int:
        """Adds those that are new, and says how many were."""
        new = [row for row in dict.fromkeys(rows) if row not in self._known_rows]
        if new:
            self._known_rows.update(new)
            entries = [self._matrix.add_row(row) for row in new]
            self._lp.addRows(entries, [-self._infinity] * len(new), [row.rhs for row in new])
        return len(new)

    def restrict(self, branch: Branch) -> None:
        """Fixes the columns outside the branch at 0, and frees the others."""
        before, self._branch = self._branch, branch
        for owner in before.keys() | branch.keys():
            if before.get(owner) != branch.get(owner):
                for index in self._matrix.columns_of.get(owner, ()):
                    allowed = self._allows(self.columns[index])
                    if allowed == (index in self._forbidden):
                        self._forbidden ^= {index}
                        self._lp.chgBound(self._artificials + index, 0.0, self._infinity if allowed else 0.0)

    def set_penalty(self, penalty: float) -> None:
        if penalty != self.penalty:
            self.penalty = penalty
            for column in range(self._artificials):
                self._lp.chgObj(column, penalty)

    def solve(self, timer: Timer) -> None:
        """Solves from the last basis or, if the LP solver fails on that, from scratch."""
        size = {"rows": len(self.rows), "columns": len(self.columns)}
        if not self._optimise(timer, from_scratch=False):
            log_incident("lp_retry", "the LP solver failed, and starts again from scratch", **size)
            if not self._optimise(timer, from_scratch=True):
                log_incident("lp_failure", "the LP solver failed from scratch too", **size)
                raise LpFailedError
        self._solved, self._columns_added = True, False
        values = np.array(self._lp.getPrimal())
        self.uses_artificials = bool((values[: self._artificials] > ZERO_VALUE).any())
        values = values[self._artificials :]
        used = np.flatnonzero(values > ZERO_VALUE)
        self.support = list(
            zip(map(self.columns.__getitem__, used.tolist()), values[used].tolist(), strict=True)
        )

    def probe(self, timer: Timer) -> float:
        """An estimate of the value, from a few iterations of the dual simplex. It is no bound."""
        timer.check()
        self._lp.setIntParam(SCIP_LPPARAM.LPITLIM, PROBE_ITERATIONS)
        value = self._simplex(dual=True)
        self._lp.setIntParam(SCIP_LPPARAM.LPITLIM, NO_ITERATION_LIMIT)
        return self.value if value is None else value

    def duals(self) -> tuple[Duals, Floats]:
        """The duals of the last solution, and apart from them those of the convexity rows."""
        duals = np.array(self._lp.getDual())
        level_duals, rule_duals = np.split(-duals[self._owners :], [len(self.held)])
        levels = {
            held_name(self.held, i): dual for i, dual in enumerate(level_duals.tolist()) if dual > ZERO_DUAL
        }
        active = np.flatnonzero(rule_duals > ZERO_DUAL)
        rows = list(map(self.rows.__getitem__, active.tolist()))
        return Duals(levels, rows, rule_duals[active].tolist()), duals[: self._owners]

    def basis(self) -> Basis:
        columns, rows = self._lp.getBase()
        return Basis(bytes(columns), bytes(rows))

    def restore(self, basis: Basis) -> None:
        """Returns to an earlier basis. Columns added since start at 0, and rows added since start slack."""
        columns = basis.columns.replace(bytes([AT_UPPER]), bytes([AT_LOWER]))
        self._lp.setBase(
            list(columns.ljust(self._artificials + len(self.columns), bytes([AT_LOWER]))),
            list(basis.rows.ljust(self._artificials + len(self.rows), bytes([BASIC]))),
        )
        self._columns_added = False

    def pool(self, basis: Basis | None) -> Pool:
        if basis is None:
            return Pool(self.columns, self.rows)
        columns: list[Column | int] = [*range(self._artificials), *self.columns]
        rows: list[Row | int] = [*range(self._artificials), *self.rows]
        basic = (column for column, status in zip(columns, basis.columns, strict=False) if status == BASIC)
        tight = (row for row, status in zip(rows, basis.rows, strict=False) if status != BASIC)
        return Pool(self.columns, self.rows, frozenset(basic), frozenset(tight))

    def load(self, pool: Pool) -> None:
        self.add_columns(pool.columns)
        self.add_rows(pool.rows)
        if pool.basic:
            numbers = range(self._artificials)
            columns = (BASIC if column in pool.basic else AT_LOWER for column in (*numbers, *self.columns))
            rows = (AT_UPPER if row in pool.tight else BASIC for row in (*numbers, *self.rows))
            self.restore(Basis(bytes(columns), bytes(rows)))

    def _allows(self, column: Column) -> bool:
        if column.costs[Cost.DROPPED] and not self.space.may_drop[column.owner]:
            return False
        return column.owner not in self._branch or self._branch[column.owner].allows(
            column, self.space.problem.movements
        )

    def _optimise(self, timer: Timer, *, from_scratch: bool) -> bool:
        timer.check()
        self._lp.setRealParam(SCIP_LPPARAM.LPTILIM, max(timer.left(), 0.0) + LIMIT_SLACK_SECONDS)
        self._lp.setIntParam(SCIP_LPPARAM.FROMSCRATCH, from_scratch)
        value = self._simplex(dual=from_scratch or not self._columns_added)
        if value is None or not self._lp.isOptimal():
            timer.check()
            return False
        self.value = value
        return True

    def _simplex(self, *, dual: bool) -> float | None:
        try:
            return float(self._lp.solve(dual=dual))
        except MemoryError:
            raise
        except Exception:
            # PySCIPOpt raises a bare Exception for numerical trouble.
            return None
