"""One request's variables: whether it is granted, and its window's start and end."""

import math
from collections.abc import Sequence

from ortools.sat.python.cp_model import (
    BoundedLinearExpression,
    CpModel,
    CpSolver,
    Domain,
    IntVar,
)

from trackwindow.planning.model.arrays import ints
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
        self._start = self._new_start()
        self._length: Linear = demand.duration
        self._end: Linear = self._start + demand.duration
        if demand.extendable:
            self._end = model.new_int_var(demand.intervals[0][0], demand.intervals[-1][1], "")
            self._length = self._end - self._start
            model.add_linear_constraint(self._length, demand.duration, demand.max_duration)
            model.add_bool_or(self._within(demand.intervals))
        self._choices: dict[str | None, Boolean] = {
            name: model.new_bool_var("") for name in demand.works.choices
        }
        if self._choices:
            model.add_exactly_one([*self._choices.values(), ~self._granted])
        for name, chosen in self._choices.items():
            if demand.intervals_with(name) != demand.intervals:
                model.add_bool_or(self._within(demand.intervals_with(name))).only_enforce_if(chosen)

    def enter(self, schedule: Schedule) -> None:
        granted_with = {None: self._granted, **self._choices}
        schedule.windows[self._owner] = ScheduledWindow(self._start, self._end, self._granted, granted_with)

    def cost(self, cost: Cost) -> Linear:
        model, demand, granted, start, end = self._model, self._demand, self._granted, self._start, self._end
        rejected = int(self._space.empty_costs[self._owner, cost]) * (1 - granted)
        if cost is Cost.CHANGED and demand.counts_changes:
            return rejected + UNIT * (granted - self._unchanged())
        if cost is Cost.WINDOW_MOVED and demand.previous:
            unmoved = self._granted_with(start == demand.previous[0], end >= demand.previous[1])
            return rejected + UNIT * (granted - unmoved)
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

    def penalty(self, tiers: Sequence[tuple[int, Sequence[Interval]]]) -> Linear:
        """The sum of the prices of those tiers in none of whose ranges a granted window starts."""
        total: Linear = 0
        for price, ranges in tiers:
            exceeds, starts = self._model.new_bool_var(""), Domain.from_intervals(list(map(list, ranges)))
            self._model.add_linear_expression_in_domain(self._start, starts).only_enforce_if(
                self._granted, ~exceeds
            )
            total += price * exceeds
        return total

    def fix(self, column: WindowColumn) -> None:
        self._model.add_bool_and(self._granted, self._choices.get(column.choice, True))
        for variable, time in zip((self._start, self._end), column.window or (), strict=True):
            self._model.add(variable == time)

    def hint(self, column: WindowColumn) -> None:
        self._model.add_hint(self._granted, not column.empty)
        if column.window:
            self._model.add_hint(self._start, column.window[0])
        for name, chosen in self._choices.items():
            if isinstance(chosen, IntVar):
                self._model.add_hint(chosen, name == column.choice)

    def window(self, solver: CpSolver) -> WindowColumn:
        window = (solver.value(self._start), solver.value(self._end)) if solver.value(self._granted) else None
        choice = next((name for name, chosen in self._choices.items() if solver.boolean_value(chosen)), None)
        return window_column(self._space.problem, self._owner, window, choice)

    def _new_start(self) -> IntVar:
        model, demand, grid = self._model, self._demand, self._demand.grid
        ranges = [
            [first, first if demand.pinned else last - demand.duration] for first, last in demand.intervals
        ]
        if grid and len(grid.phases) > 1:
            near = [
                time
                for first, last in ranges
                for time in range(first, last + 1, math.gcd(grid.step, *grid.phases))
            ]
            starts = [
                time for time, start in zip(near, grid.up(ints(near)).tolist(), strict=True) if time == start
            ]
            return model.new_int_var_from_domain(Domain.from_values(starts), "")
        start = model.new_int_var_from_domain(Domain.from_intervals(ranges), "")
        if grid:
            steps = model.new_int_var(0, (ranges[-1][1] - ranges[0][0]) // grid.step, "")
            model.add(start == ranges[0][0] + grid.step * steps)
        return start

    def _within(self, intervals: Sequence[Interval]) -> list[Boolean]:
        return [self._only_if(self._start >= first, self._end <= last) for first, last in intervals]

    def _unchanged(self) -> Linear:
        """1 only if the window and its crews are as in the previous plan."""
        demand = self._demand
        same = [name for name in demand.choices if demand.works.holds(name) == demand.previous_holds]
        if demand.baseline is None or not same:
            return 0
        unchanged = self._granted_with(self._start == demand.baseline[0], self._end == demand.baseline[1])
        self._model.add_bool_or([self._choices.get(name, True) for name in same]).only_enforce_if(unchanged)
        return unchanged

    def _only_if(self, *inequalities: BoundedLinearExpression | bool) -> Boolean:
        literal = self._model.new_bool_var("")
        for inequality in inequalities:
            self._model.add(inequality).only_enforce_if(literal)
        return literal

    def _granted_with(self, *inequalities: BoundedLinearExpression | bool) -> Boolean:
        return self._only_if(self._granted == 1, *inequalities)
