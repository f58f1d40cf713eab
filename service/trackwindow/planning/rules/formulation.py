"""A problem together with its rules. The rest of the planner reaches the rules only through this."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from trackwindow.planning.model.arrays import Ints, Mask
from trackwindow.planning.model.columns import (
    Column,
    RouteColumn,
    Solution,
    Support,
    WindowColumn,
    window_column,
)
from trackwindow.planning.model.movements import Band
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.retiming import Retiming
from trackwindow.planning.model.stations import Stop
from trackwindow.planning.model.times import Interval
from trackwindow.planning.rules.placement import Placement
from trackwindow.planning.rules.prices import WindowTerm
from trackwindow.planning.rules.rule import Obstacle, Row, Rule
from trackwindow.planning.rules.schedule import Schedule
from trackwindow.planning.rules.usage import Usage


@dataclass(frozen=True)
class Formulation:
    """Puts each question to every rule, and joins the answers. See `Rule` for the questions."""

    problem: Problem
    rules: Sequence[Rule]
    # What is in place around the problem, whatever its plan.
    fixed: Sequence[Placement] = ()
    _routes: dict[RouteColumn, bool] = field(default_factory=dict, compare=False)

    def for_problem(self, problem: Problem, also_fixed: Placement | None = None) -> "Formulation":
        """The same rules and fixed traffic for other trains or requests on the same slots."""
        return self._rebound(problem, (*self.fixed, also_fixed) if also_fixed else self.fixed)

    def with_fixed_of(self, problem: Problem) -> "Formulation":
        """The same rules for a problem with other fixed legs or closures."""
        return self._rebound(problem, (Placement.of_fixed(problem),))

    def _rebound(self, problem: Problem, fixed: Sequence[Placement]) -> "Formulation":
        return Formulation(problem, [rule.for_problem(problem, fixed) for rule in self.rules], fixed)

    def is_route(self, route: RouteColumn) -> bool:
        """Whether the train could take this route if only the fixed traffic ran."""
        if (known := self._routes.get(route)) is None:
            known = self._routes[route] = self._is_route(route)
        return known

    def _is_route(self, route: RouteColumn) -> bool:
        if not self.problem.is_route(route.owner, route.slots):
            return False
        if route.owner not in self.problem.timetabled and not route.stops:
            return True
        return not any(True for fixed in self.fixed for _ in self.conflicts(fixed, route))

    def constrain(self, schedule: Schedule) -> None:
        for rule in self.rules:
            rule.constrain(schedule)

    def conflicts(self, placed: Placement, column: Column) -> Iterator[int]:
        for rule in self.rules:
            yield from rule.conflicts(placed, column)

    def bands_barred_by(self, placed: Placement, retiming: Retiming) -> list[Band]:
        return [band for rule in self.rules for band in rule.bands_barred_by(placed, retiming)]

    def stops_barred_by(self, placed: Placement, retiming: Retiming) -> list[Stop]:
        return [stop for rule in self.rules for stop in rule.stops_barred_by(placed, retiming)]

    def violated_rows(self, support: Support) -> list[Row]:
        usage = Usage(self.problem, support)
        return [row for rule in self.rules for row in rule.violated_rows(usage)]

    def rows_over(self, columns: Iterable[Column]) -> list[Row]:
        usage = Usage(self.problem, [(column, 1.0) for column in columns])
        return [row for rule in self.rules for row in rule.rows_over(usage)]

    def slots_excluded_by(self, obstacle: Obstacle) -> list[int]:
        slots: list[int] = []
        for rule in self.rules:
            slots += rule.slots_excluded_by(obstacle)
        return slots

    def excluded_mask(self, obstacles: Iterable[Obstacle]) -> Mask:
        """Marks the slots that any of the obstacles excludes."""
        excluded = np.zeros(len(self.problem.table), dtype=np.bool_)
        room, used = self.room_in_shared_slots(), Counter[int]()
        slots: list[int] = []
        for obstacle in obstacles:
            if room and isinstance(obstacle, RouteColumn):
                used.update(self.slots_excluded_by(obstacle))
            else:
                slots += self.slots_excluded_by(obstacle)
        excluded[slots + [slot for slot, routes in used.items() if routes >= room.get(slot, 1)]] = True
        return excluded

    def row_like(self, slots: Sequence[int], windows: Sequence[WindowTerm], train: int | None) -> Row | None:
        return next(filter(None, (rule.row_like(slots, windows, train) for rule in self.rules)), None)

    def room_in_shared_slots(self) -> Mapping[int, int]:
        return next(filter(None, (rule.room_in_shared_slots() for rule in self.rules)), {})

    def window_edges(self, demand: WindowDemand, in_play: Mask) -> tuple[Ints, Ints]:
        starts, ends = zip(*(rule.window_edges(demand, in_play) for rule in self.rules), strict=True)
        return np.concatenate(starts), np.concatenate(ends)

    def clear_of_fixed(self, demand: WindowDemand) -> WindowDemand:
        """The demand without the times that fixed legs, stops and windows rule out."""
        return without_times(
            demand,
            lambda choice: [t for rule in self.rules for t in rule.times_barred_by_fixed(demand, choice)],
        )

    def unsupported(self, columns: Iterable[Column]) -> set[int]:
        """The requests that must lose their windows because others have none, and so on."""
        granted = {column.owner for column in columns if isinstance(column, WindowColumn) and column.window}
        remaining = set(granted)
        while lost := remaining.intersection(
            owner for rule in self.rules for owner in rule.unsupported(remaining)
        ):
            remaining -= lost
        return granted - remaining

    def supported(self, solution: Solution) -> Solution:
        """The solution without those windows."""
        lost = self.unsupported(solution.windows)
        return (
            solution.replaced(window_column(self.problem, owner, None) for owner in lost)
            if lost
            else solution
        )

    def companions(self, owner: int) -> set[int]:
        return {other for rule in self.rules for other in rule.companions(owner)}

    def rivals(self, owner: int) -> set[int]:
        return {other for rule in self.rules for other in rule.rivals(owner)}

    def usable_slots(self) -> Mask:
        """The slots that are neither past nor excluded by fixed legs and closures."""
        problem = self.problem
        legs = (leg for on_track in problem.fixed_legs.values() for leg in on_track)
        return ~(problem.past | self.excluded_mask([*legs, *problem.fixed_closures]))

    def around_fixed_traffic(self) -> "Formulation":
        """The formulation without the slots and window times that fixed legs and closures rule out."""
        requests = list(map(self.clear_of_fixed, self.problem.requests))
        return self.for_problem(replace(self.problem, requests=requests, usable=self.usable_slots()))


def without_times(demand: WindowDemand, barred: Callable[[str | None], list[Interval]]) -> WindowDemand:
    """The demand without the times that are `barred` whatever its crew, and for each choice of crew."""
    if not demand.intervals:
        return demand
    barred_for = {name: [*demand.barred_for.get(name, ()), *barred(name)] for name in demand.works.choices}
    demand = replace(demand, intervals=demand.intervals_between(barred(None)), barred_for=barred_for)
    return demand if any(map(demand.intervals_with, demand.choices)) else replace(demand, intervals=())
