"""The capacity rule (3.15)."""

from collections.abc import Iterable, Iterator

import numpy as np

from trackwindow.planning.model.columns import Column, RouteColumn
from trackwindow.planning.model.fixed import FixedLeg
from trackwindow.planning.model.movements import Band
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.retiming import Retiming
from trackwindow.planning.rules.placement import Placement
from trackwindow.planning.rules.rule import VIOLATION, Obstacle, Row, Rule
from trackwindow.planning.rules.schedule import Schedule
from trackwindow.planning.rules.slot_pairs import SlotConflicts
from trackwindow.planning.rules.usage import Usage


class Capacity(Rule):
    """A slot carries at most one train. Two days' slots with the same track, direction and times are one.

    For each slot s:    sum of the routes over s <= 1
    """

    name = "capacity"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        table = problem.table
        pairs = table.overlapping_pairs() if len(problem.days) > 1 else ()
        self._twins = SlotConflicts(
            (slot, other)
            for slot, other in pairs
            if table.days[slot] != table.days[other]
            and (table.given[slot].from_, table.times(slot)) == (table.given[other].from_, table.times(other))
        )

    def violated_rows(self, usage: Usage) -> Iterator[Row]:
        yield from (Row(frozenset((slot,))) for slot in np.flatnonzero(usage.load > 1 + VIOLATION).tolist())
        yield from self._twins.violated_rows(usage)

    def rows_over(self, usage: Usage) -> Iterator[Row]:
        yield from (Row(frozenset((slot,))) for slot in np.flatnonzero(usage.load).tolist())
        yield from self._twins.rows_over(usage)

    def constrain(self, schedule: Schedule) -> None:
        self._twins.constrain(schedule)

    def conflicts(self, placed: Placement, column: Column) -> Iterable[int]:
        slots = column.slots if isinstance(column, RouteColumn) else ()
        return [placed.users[slot] for slot in slots if slot in placed.users] + self._twins.conflicts(
            placed, slots
        )

    def bands_barred_by(self, placed: Placement, retiming: Retiming) -> Iterable[Band]:
        return self._twins.bands_barred_by(placed, retiming)

    def slots_excluded_by(self, obstacle: Obstacle) -> Iterable[int]:
        if isinstance(obstacle, RouteColumn):
            listed = len(self.problem.table)
            return [slot for slot in obstacle.slots if slot < listed] + self._twins.of(obstacle.slots)
        if not isinstance(obstacle, FixedLeg):
            return ()
        if obstacle.slot is not None:
            return [obstacle.slot, *self._twins.of([obstacle.slot])]
        table = self.problem.table
        return [
            slot
            for slot in table.during([obstacle.movement.track], obstacle.times).tolist()
            if (table.given[slot].from_, table.times(slot)) == (obstacle.movement.from_, obstacle.times)
        ]
