"""A problem of timetabled trains as a constraint programme in CP-SAT."""

import math
from collections import defaultdict
from collections.abc import Container, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

from ortools.sat.python import cp_model

from trackwindow.planning.incidents import ProgrammeFailedError, log_incident
from trackwindow.planning.model.columns import Column, Cost, RouteColumn, Solution, cost_matrix
from trackwindow.planning.model.order import Level
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.schedule import Linear, Schedule
from trackwindow.planning.scheduling.trains import TrainVariables
from trackwindow.planning.scheduling.windows import WindowVariables
from trackwindow.planning.timer import Timer

POLL_SECONDS = 0.02
# In a weighted sum, a count or a minute weighs this many times one of the next level. More would overflow.
WEIGHT_RATIO, MOST_WEIGHTED_LEVELS = 100, 6


@dataclass(frozen=True)
class ProgrammeResult:
    """The best solution known, which may be the start, and a bound on the level."""

    solution: Solution
    bound: int


class Programme:
    """All rules on the contested legs of a problem without catalogue trains. On the rest they are relaxed."""

    def __init__(self, space: SearchSpace, contested: Container[int]) -> None:
        self._space, self._model = space, cp_model.CpModel()
        problem, model = space.problem, self._model
        explicit: dict[int, list[RouteColumn]] = defaultdict(list)
        for route in space.explicit_routes:
            explicit[route.owner].append(route)
        self._trains = {
            train: TrainVariables(model, space, train, contested, explicit[train])
            for train, retiming in problem.timetabled.items()
            if retiming.open_slots
        }
        self.windows = {
            owner: WindowVariables(model, space, owner)
            for owner, one in problem.numbered_requests()
            if one.intervals
        }
        schedule = Schedule(model)
        for variables in self._trains.values():
            variables.enter(schedule)
        for window in self.windows.values():
            window.enter(schedule)
        space.formulation.constrain(schedule)
        self._values: dict[Level, Linear] = {}

    def hold(self, level: Level, value: int) -> None:
        self._model.add(self.value(level) <= value)

    def minimise(
        self, level: Level, start: Solution, at_least: int, timer: Timer, effort: float = math.inf
    ) -> ProgrammeResult:
        """Looks for a solution that beats `start`, for up to `effort` in CP-SAT's deterministic seconds."""
        best, unit = level.value(cost_matrix(start)), self._space.granularity(level)
        least, most = -(-at_least // unit), (best - 1) // unit
        if least > most:
            return ProgrammeResult(start, best)
        value = self.value(level)
        self._hint(start)
        model = self._model.clone()
        units = model.new_int_var(least, most, "")
        model.add(value <= unit * units)
        model.minimize(units)
        solver, bounds = _new_solver(effort), [least]
        solver.best_bound_callback = lambda bound: bounds.append(round(bound))
        status = _solve(solver, model, timer)
        if status == cp_model.INFEASIBLE:
            return ProgrammeResult(start, best)
        if status == cp_model.OPTIMAL:
            bounds.append(solver.value(units))
        return ProgrammeResult(
            start if status == cp_model.UNKNOWN else self._solution(solver), min(best, unit * max(bounds))
        )

    def minimise_sum(
        self, levels: Sequence[Level], start: Solution, timer: Timer, effort: float
    ) -> tuple[Solution, bool]:
        """Minimises a weighted sum that follows the order of `levels` nearly always. Says if it finished."""
        weighted = enumerate(reversed(levels[:MOST_WEIGHTED_LEVELS]))
        total = sum(WEIGHT_RATIO**place * self.value(level) for place, level in weighted)
        return self.minimise_expression(total, start, timer, effort)

    def minimise_expression(
        self, objective: Linear, start: Solution, timer: Timer, effort: float
    ) -> tuple[Solution, bool]:
        self._hint(start)
        self._model.minimize(objective)
        solver = _new_solver(effort)
        status = _solve(solver, self._model, timer)
        found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        return self._solution(solver) if found else start, status == cp_model.OPTIMAL

    def _hint(self, start: Solution) -> None:
        self._model.clear_hints()  # type: ignore[no-untyped-call]
        for train, variables in self._trains.items():
            variables.hint(start.routes[train])
        for owner, window in self.windows.items():
            window.hint(start.windows[owner - len(start.routes)])

    def value(self, level: Level) -> Linear:
        if level not in self._values:
            costs = [self._cost(owner, level.cost) for owner in level.owners.tolist()]
            self._values[level] = level.sign * cp_model.LinearExpr.sum(costs)
        return self._values[level]

    def _cost(self, owner: int, cost: Cost) -> Linear:
        variables = self._trains.get(owner) or self.windows.get(owner)
        return variables.cost(cost) if variables else int(self._space.empty_costs[owner, cost])

    def _solution(self, solver: cp_model.CpSolver) -> Solution:
        columns: list[Column] = [variables.route(solver) for variables in self._trains.values()]
        columns += [variables.window(solver) for variables in self.windows.values()]
        return self._space.empty.replaced(columns)


def _new_solver(effort: float) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers, parameters.catch_sigint_signal, parameters.max_deterministic_time = (
        1,
        False,
        effort,
    )
    # The models are small and many, so an LP, probing and repeated presolving cost more than they save.
    parameters.linearization_level = parameters.cp_model_probing_level = parameters.symmetry_level = 0
    parameters.max_presolve_iterations = 1
    return solver


def _solve(solver: cp_model.CpSolver, model: cp_model.CpModel, timer: Timer) -> cp_model.CpSolverStatus:
    """Runs CP-SAT in a thread, so that this one can watch the clock and take signals."""
    timer.check()
    with ThreadPoolExecutor(1, "cp-sat") as executor:
        solving = executor.submit(solver.solve, model)
        try:
            while wait([solving], POLL_SECONDS).not_done and timer.left() > 0:
                pass
        finally:
            while not solving.done():
                solver.stop_search()
                wait([solving], POLL_SECONDS)
    if solving.result() == cp_model.MODEL_INVALID:
        log_incident("programme_failure", "CP-SAT refuses a model", cause=model.validate())
        raise ProgrammeFailedError
    return solving.result()
