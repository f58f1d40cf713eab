"""One request's variables: whether it is granted, and its window's start and end."""

from ortools.sat.python.cp_model import (
    BoundedLinearExpression,
    CpModel,
    CpSolver,
    Domain,
)

from trackwindow.planning.model.columns import UNIT, Cost, WindowColumn, window_column
from trackwindow.planning.model.times import Interval
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.schedule import Boolean, Linear, Schedule, ScheduledWindow


class WindowVariables:
    """The rules on one window, as constraints. The request must have a feasible interval."""

    def __init__(self, model: CpModel, space: SearchSpace, owner: int) -> None:
        self._model, self._space, self._owner = model, space, owner
        demand = self._demand = space.problem.request(owner)
        self._granted = model.new_int_var(int(not space.may_drop[owner]), 1, "")
        starts = [
            [first, first if demand.pinned else last - demand.duration] for first, last in demand.intervals
        ]
        self._start = model.new_int_var_from_domain(Domain.from_intervals(starts), "")
        self._length: Linear = demand.duration
        self._end: Linear = self._start + demand.duration
        if demand.extendable:
            self._end = model.new_int_var(demand.intervals[0][0], demand.intervals[-1][1], "")
            self._length = self._end - self._start
            model.add_linear_constraint(self._length, demand.duration, demand.max_duration)
            within = [
                self._only_if(self._start >= first, self._end <= last) for first, last in demand.intervals
            ]
            model.add_bool_or(within)

    def enter(self, schedule: Schedule) -> None:
        schedule.windows[self._owner] = ScheduledWindow(self._start, self._end, self._granted)

    def cost(self, cost: Cost) -> Linear:
        model, demand, granted, start, end = self._model, self._demand, self._granted, self._start, self._end
        rejected = int(self._space.empty_costs[self._owner, cost]) * (1 - granted)
        if cost is Cost.CHANGED and demand.counts_changes:
            same = demand.baseline and self._granted_with(
                start == demand.baseline[0], end == demand.baseline[1]
            )
            return rejected + UNIT * (granted - (0 if same is None else same))
        if cost is Cost.WINDOW_MOVED and demand.previous:
            return UNIT * (
                granted - self._granted_with(start == demand.previous[0], end >= demand.previous[1])
            )
        if cost in (Cost.WINDOW_LENGTH, Cost.OUTSIDE_SPAN):
            hull = min(demand.span[0], demand.intervals[0][0]), max(demand.span[1], demand.intervals[-1][1])
            seconds = model.new_int_var(0, hull[1] - hull[0], "")
            model.add(seconds == 0).only_enforce_if(~granted)
            if cost is Cost.WINDOW_LENGTH:
                model.add(seconds == self._length).only_enforce_if(granted)
            else:
                model.add(seconds >= demand.span[0] - start).only_enforce_if(granted)
                model.add(seconds >= end - demand.span[1]).only_enforce_if(granted)
            return seconds
        return rejected

    def hint(self, window: Interval | None) -> None:
        self._model.add_hint(self._granted, window is not None)
        if window:
            self._model.add_hint(self._start, window[0])

    def window(self, solver: CpSolver) -> WindowColumn:
        window = (solver.value(self._start), solver.value(self._end)) if solver.value(self._granted) else None
        return window_column(self._space.problem, self._owner, window)

    def _only_if(self, *inequalities: BoundedLinearExpression | bool) -> Boolean:
        literal = self._model.new_bool_var("")
        for inequality in inequalities:
            self._model.add(inequality).only_enforce_if(literal)
        return literal

    def _granted_with(self, *inequalities: BoundedLinearExpression | bool) -> Boolean:
        return self._only_if(self._granted == 1, *inequalities)
