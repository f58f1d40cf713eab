"""The master problem as a MILP in SCIP, over a given list of columns."""

import math
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass

from pyscipopt import Model, Variable, quicksum
from pyscipopt.scip import PY_SCIP_PARAMSETTING as SCIP_PARAMSETTING
from pyscipopt.scip import PY_SCIP_STAGE as SCIP_STAGE

from trackwindow.planning.incidents import log_incident
from trackwindow.planning.master.lp import Master
from trackwindow.planning.master.matrix import Entries, Matrix
from trackwindow.planning.model.columns import UNIT, Column, Solution, cost_matrix
from trackwindow.planning.timer import Timer

POLL_SECONDS, INTERRUPT_SECONDS = 0.05, 0.01
LEVEL_TOLERANCE = 1e-7


@dataclass(frozen=True)
class MilpResult:
    """The best plan over the listed columns, and a bound in minutes that holds for those only."""

    solution: Solution | None = None
    bound: float = -math.inf


def solve_milp(
    master: Master, columns: Sequence[Column], start: Solution, nodes: int, timer: Timer
) -> MilpResult:
    """Takes the objective, the held levels and the cuts from `master`. `start` is SCIP's first solution."""
    matrix = Matrix(master.space.problem)
    for column in dict.fromkeys([*start, *columns]):
        matrix.add_column(column)
    model = Model()
    try:
        model.hideOutput()
        chosen = _build(model, master, matrix, timer)
        first = model.createSol()
        for variable in chosen[: master.space.problem.owners]:
            model.setSolVal(first, variable, 1.0)
        model.addSol(first)
        error = _optimise(model, nodes, timer)
        if error or model.getStatus() == "infeasible":
            cause = str(error or "it calls a feasible model infeasible")
            log_incident("milp_failure", "SCIP failed on a MILP, so its result is discarded", cause=cause)
            return MilpResult()
        return MilpResult(_best_solution(model, matrix.columns, chosen), model.getDualbound())
    finally:
        model.free()


def _build(model: Model, master: Master, matrix: Matrix, timer: Timer) -> list[Variable]:
    """Adds a binary variable for each column, and all rows. The start's columns come first."""
    columns, owner_count = matrix.columns, master.space.problem.owners
    costs, owners = cost_matrix(columns), [column.owner for column in columns]
    chosen = [model.addVar(vtype="B", obj=c) for c in (master.weights[owners] * costs).sum(axis=1).tolist()]
    for own in matrix.columns_of.values():
        model.addCons(quicksum(chosen[index] for index in own) == 1)
    for row in (*master.space.formulation.rows_over(columns), *(row for row in master.rows if row.is_cut)):
        timer.check()
        entries = matrix.add_row(row)
        if _highest_activity(entries, owners) > row.rhs:
            model.addCons(quicksum(term * chosen[index] for index, term in entries) <= row.rhs)
    for level, value in master.held:
        # Counting from the start keeps the row's numbers small, and so SCIP's tolerance below a second.
        terms = (level.weights(owner_count)[owners] * costs).sum(axis=1)
        slack = value / UNIT - terms[:owner_count].sum()
        extra = (terms - terms[owners]).tolist()
        if any(extra):
            used = quicksum(term * x for term, x in zip(extra, chosen, strict=True) if term)
            model.addCons(used <= slack + LEVEL_TOLERANCE)
    return chosen


def _highest_activity(entries: Entries, owners: Sequence[int]) -> float:
    """The most that a row's left-hand side can be, with one column for each owner."""
    highest: dict[int, float] = {}
    for index, term in entries:
        highest[owners[index]] = max(term, highest.get(owners[index], 0.0))
    return sum(highest.values())


def _best_solution(model: Model, columns: Sequence[Column], chosen: Sequence[Variable]) -> Solution | None:
    if not model.getNSols():
        return None
    best = model.getBestSol()
    return Solution.of(c for c, x in zip(columns, chosen, strict=True) if round(model.getSolVal(best, x)))


def _optimise(model: Model, nodes: int, timer: Timer) -> BaseException | None:
    """Runs SCIP in a thread, so that this one can take signals and stop it. Gives SCIP's error, if any."""
    timer.check()
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setSeparating(SCIP_PARAMSETTING.FAST)
    model.setParams({"misc/catchctrlc": False, "limits/totalnodes": nodes, "misc/usesymmetry": 0})
    model.setParam("limits/time", timer.left())
    with ThreadPoolExecutor(1, "scip") as executor:
        solving = executor.submit(model.optimizeNogil)
        try:
            while not solving.done() and timer.left() > 0:
                wait([solving], POLL_SECONDS)
        finally:
            _stop(model, solving)
    if isinstance(error := solving.exception(), MemoryError):
        raise error
    return error


def _stop(model: Model, solving: Future[None]) -> None:
    """Returns only once SCIP's thread is done, since freeing the model under it would crash the process."""
    postponed: BaseException | None = None
    while not solving.done():
        try:
            # SCIP refuses an interrupt in this stage, which it may also enter just after the look.
            if model.getStage() != SCIP_STAGE.INITSOLVE:
                with suppress(Exception):
                    model.interruptSolve()
            wait([solving], INTERRUPT_SECONDS)
        except BaseException as error:
            postponed = error
    if postponed:
        raise postponed
