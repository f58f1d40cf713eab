"""One timetabled train's variables: a shift and a track for each contested leg, and its gap."""

from collections.abc import Container
from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import CpModel, CpSolver, Domain, IntVar

from trackwindow.planning.model.columns import UNIT, Cost, RouteColumn, route_column
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.schedule import (
    Boolean,
    Linear,
    Schedule,
    ScheduledLeg,
    ScheduledStop,
    negated,
)


class TrainVariables:
    """The rules on one train, as constraints.

    Only contested legs get variables. Every other leg is free of fixed traffic, and runs on its booked
    track as early as it can. The route is cut into *stretches* at the stations where a gap may begin or end.
    """

    def __init__(
        self,
        model: CpModel,
        space: SearchSpace,
        train: int,
        contested: Container[int],
        explicit: list[RouteColumn],
    ) -> None:
        """`contested` has booked slots, of this train and of others."""
        self._model, self._space, self._train = model, space, train
        table = self._table = space.shift_tables.of(train)
        self._is_open = np.isfinite(table.preference)
        self.positions = self._with_choices(contested)
        legs = table.shape[0]
        may_drop = bool(space.may_drop[train])
        turns = np.flatnonzero(table.may_turn_before[1:]).tolist() if may_drop else []
        self._ends = [*turns, legs - 1]
        self._stretch_of = np.searchsorted(self._ends, np.arange(legs)).tolist()
        self._runs: list[Boolean] = [model.new_bool_var("") if may_drop else True for _ in self._ends]
        self._steps = {p: self._new_steps(p) for p in sorted({*self.positions, *self._ends})}
        self._tracks = {position: self._new_tracks(position) for position in self.positions}
        self._dropped = self._at_most_one_gap() if may_drop else False
        self._link_legs()
        self._explicit = [
            (route, self._keeps_to(route))
            for route in (*explicit, space.empty.routes[train])
            if not (route.costs[Cost.OFF_PLAN] and route.costs[Cost.CHANGED])
            and (may_drop or not route.costs[Cost.DROPPED])
        ]
        model.add_at_most_one(keeps for _, keeps in self._explicit)

    def enter(self, schedule: Schedule) -> None:
        """Shows the rules this train's contested legs and stops."""
        table, model, movements = self._table, self._model, self._space.problem.movements
        planned, longest = table.retiming.planned, (table.shape[2] - 1) * table.step
        for position, tracks in self._tracks.items():
            slot, shift = planned[position], self._lateness(position)
            for choice, taken in tracks.items():
                movement = movements.of(movements.number(slot, choice, 0))
                schedule.legs_on[movement.track].append(ScheduledLeg(movement, slot, shift, longest, taken))
            schedule.as_booked[slot] = as_booked = model.new_bool_var("")
            model.add(self._steps[position] == 0).only_enforce_if(as_booked)
            model.add_implication(as_booked, tracks.get(0, False))
            station = movements.of(slot).from_
            before = position - 1
            if (
                station in self._space.problem.capacities.stations
                and before >= 0
                and (before in self._tracks or table.is_run[before])
            ):
                arrival, departure = int(table.arrival[before]), int(table.departure[position])
                made = self._both(
                    self._runs[self._stretch_of[before]], self._runs[self._stretch_of[position]]
                )
                stop = ScheduledStop(
                    arrival + self._lateness(before), departure + shift, (arrival, departure + longest), made
                )
                schedule.stops_at[station].append(stop)

    def cost(self, cost: Cost) -> Linear:
        if cost in (Cost.OFF_PLAN, Cost.CHANGED):
            return UNIT - UNIT * sum(keeps for route, keeps in self._explicit if not route.costs[cost])
        whole, short = (int(costs[self._train, cost]) for costs in self._space.retimed_costs)
        shared = whole + (short - whole) * self._dropped
        if cost is Cost.LOST_TIME:
            running = np.where(self._table.is_run, 0, self._table.arrival - self._table.departure)
            lost = np.bincount(self._stretch_of, running).astype(np.int64).tolist()
            return sum(seconds - seconds * runs for seconds, runs in zip(lost, self._runs, strict=True))
        if cost is Cost.TIME_ON_NETWORK:
            return shared + self._lateness_if(self._ends[-1], [negated(self._dropped)])
        if cost is Cost.DELAY:
            return shared + self._lateness_of_parts()
        return shared

    def hint(self, route: RouteColumn) -> None:
        table, movements = self._table, self._space.problem.movements
        legs = [None if leg is None else movements.decode(leg) for leg in table.retiming.legs(route.slots)]
        for end, runs in zip(self._ends, self._runs, strict=True):
            self._hint(runs, legs[end] is not None and not route.empty)
        for position, steps in self._steps.items():
            self._hint(steps, leg[2] // table.step if (leg := legs[position]) else 0)
        for position, tracks in self._tracks.items():
            for choice, taken in tracks.items() if len(tracks) > 1 else ():
                self._hint(taken, (leg := legs[position]) is not None and leg[1] == choice)
        for explicit, keeps in self._explicit:
            self._hint(keeps, explicit.slots == route.slots)

    def route(self, solver: CpSolver) -> RouteColumn:
        for route, keeps in self._explicit:
            if solver.boolean_value(keeps):
                return route
        table, movements = self._table, self._space.problem.movements
        runs = [solver.boolean_value(literal) for literal in self._runs]
        slots, steps = [], 0
        for position, (slot, slack) in enumerate(
            zip(table.retiming.planned, table.slack.tolist(), strict=True)
        ):
            if table.is_run[position] or not runs[self._stretch_of[position]]:
                steps = 0
                continue
            choice = 0
            if position in self._tracks:
                choice = next(
                    one for one, taken in self._tracks[position].items() if solver.boolean_value(taken)
                )
                steps = solver.value(self._steps[position])
            slots.append(movements.number(slot, choice, steps * table.step))
            steps = max(0, steps - slack)
        return route_column(self._space.problem, self._train, tuple(slots))

    def _hint(self, variable: Linear, value: int) -> None:
        if isinstance(variable, IntVar):
            self._model.add_hint(variable, value)

    def _with_choices(self, contested: Container[int]) -> list[int]:
        """The contested legs, those that fixed traffic restricts, and those tied to either by a crossover."""
        table = self._table
        chosen = ~self._is_open[:, 0].all(axis=1) | np.array(
            [slot in contested for slot in table.retiming.planned]
        )
        for position in (*sorted(table.links), *sorted(table.links, reverse=True)):
            chosen[position : position + 2] = chosen[position : position + 2].any()
        positions: list[int] = np.flatnonzero(chosen & ~table.is_run).tolist()
        return positions

    def _new_steps(self, position: int) -> IntVar | int:
        return 0 if self._table.is_run[position] else self._model.new_int_var(0, self._table.shape[2] - 1, "")

    def _new_tracks(self, position: int) -> dict[int, Boolean]:
        model, is_open, runs = self._model, self._is_open[position], self._runs[self._stretch_of[position]]
        choices = np.flatnonzero(is_open.any(axis=1)).tolist()
        tracks = {choice: runs if len(choices) == 1 else model.new_bool_var("") for choice in choices}
        if len(choices) != 1:
            model.add_exactly_one([*tracks.values(), negated(runs)])
        for choice, taken in tracks.items():
            if not is_open[choice].all():
                steps = Domain.from_values(np.flatnonzero(is_open[choice]).tolist())
                model.add_linear_expression_in_domain(self._steps[position], steps).only_enforce_if(taken)
        return tracks

    def _at_most_one_gap(self) -> Boolean:
        """Gives the literal that says there is one. A stretch that has begun stops only if all do."""
        model, runs = self._model, self._runs
        for position in self._table.retiming.run:
            for other in runs:
                model.add_implication(other, runs[self._stretch_of[position]])
        gaps = [negated(runs[0]), *(self._both(before, negated(after)) for before, after in pairwise(runs))]
        whole = self._both(*runs)
        model.add_exactly_one([whole, *gaps])
        return negated(whole)

    def _link_legs(self) -> None:
        """The stop rule from each leg with a shift to the next, and the crossover rule."""
        model, table, runs, stretch_of = self._model, self._table, self._runs, self._stretch_of
        slack = np.append(0, np.cumsum(table.slack)).tolist()
        for before, after in pairwise(self._steps):
            if not table.is_run[before : after + 1].any():
                model.add(
                    self._steps[after] >= self._steps[before] - (slack[after] - slack[before])
                ).only_enforce_if([runs[stretch_of[before]], runs[stretch_of[after]]])
        for position, link in table.links.items():
            for choice, taken in self._tracks.get(position, {}).items():
                for next_choice, next_taken in self._tracks[position + 1].items():
                    if link[choice, next_choice]:
                        model.add_bool_or([negated(taken), negated(next_taken)])

    def _keeps_to(self, route: RouteColumn) -> Boolean:
        """A literal that is true only if the train takes this route."""
        model, table, movements = self._model, self._table, self._space.problem.movements
        keeps, legs = model.new_bool_var(""), table.retiming.legs(route.slots)
        for end, runs in zip(self._ends, self._runs, strict=True):
            model.add_implication(keeps, runs if route.slots and legs[end] is not None else negated(runs))
        for position, steps in self._steps.items():
            if (leg := legs[position]) is not None and not table.is_run[position]:
                _, choice, shift = movements.decode(leg)
                model.add(steps == shift // table.step).only_enforce_if(keeps)
                if position in self._tracks:
                    model.add_implication(keeps, self._tracks[position].get(choice, False))
        return keeps

    def _lateness(self, position: int) -> Linear:
        table = self._table
        return (
            int(table.lateness[position, 0]) if table.is_run[position] else table.step * self._steps[position]
        )

    def _lateness_if(self, position: int, conditions: list[Boolean]) -> Linear:
        """The leg's lateness if all conditions are true, and else 0."""
        table = self._table
        if all(condition is True for condition in conditions):
            return self._lateness(position)
        if table.is_run[position]:
            return int(table.lateness[position, 0]) * self._both(*conditions)
        steps = self._model.new_int_var(0, table.shape[2] - 1, "")
        self._model.add(steps >= self._steps[position]).only_enforce_if(conditions)
        return table.step * steps

    def _lateness_of_parts(self) -> Linear:
        table, runs = self._table, self._runs
        ending = [[before, negated(after)] for before, after in pairwise(runs)]
        parts = [self._lateness_if(end, when) for end, when in zip(self._ends, ending, strict=False)]
        if not table.retiming.run:
            return sum(parts) + self._lateness(self._ends[-1])
        stranded = (
            self._space.empty_costs[self._train, Cost.DELAY]
            - self._space.problem.trains[self._train].max_travel
        )
        goes_on = runs[self._stretch_of[min(table.retiming.run)]]
        return sum(parts) + self._lateness_if(self._ends[-1], [runs[-1]]) + int(stranded) * negated(goes_on)

    def _both(self, *literals: Boolean) -> Boolean:
        """A literal that is true exactly if all are."""
        open_ones = [literal for literal in literals if literal is not True]
        if len(open_ones) <= 1:
            return open_ones[0] if open_ones else True
        both = self._model.new_bool_var("")
        self._model.add_bool_and(open_ones).only_enforce_if(both)
        self._model.add_bool_or([both, *map(negated, open_ones)])
        return both
