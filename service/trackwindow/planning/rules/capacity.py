"""The capacity rule (3.15)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from trackwindow.planning.model.arrays import Floats
from trackwindow.planning.model.columns import Column, RouteColumn
from trackwindow.planning.model.fixed import FixedLeg
from trackwindow.planning.model.movements import Band
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.retiming import Retiming
from trackwindow.planning.rules.placement import FIXED, Placement
from trackwindow.planning.rules.prices import WindowTerm
from trackwindow.planning.rules.rule import VIOLATION, Obstacle, Row, Rule
from trackwindow.planning.rules.schedule import Schedule
from trackwindow.planning.rules.slot_pairs import SlotConflicts
from trackwindow.planning.rules.usage import Usage


class Capacity(Rule):
    """A slot carries at most one train. Two days' slots with the same track, direction and times are one.

    For each slot s:    sum of the routes over s <= 1, or <= the number of twins that s stands for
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
        yield from map(self._row, np.flatnonzero(usage.load > self._room + VIOLATION).tolist())
        yield from self._twins.violated_rows(usage)

    def rows_over(self, usage: Usage) -> Iterator[Row]:
        yield from map(self._row, np.flatnonzero(usage.load).tolist())
        yield from self._twins.rows_over(usage)

    def constrain(self, schedule: Schedule) -> None:
        self._twins.constrain(schedule)

    def conflicts(self, placed: Placement, column: Column) -> Iterable[int]:
        slots = column.slots if isinstance(column, RouteColumn) else ()
        owners = [placed.users[slot] for slot in slots if slot in placed.users]
        for slot in self._shared.keys() & slots if self._shared else ():
            # What is fixed has been taken off the room already.
            sharers = [] if placed in self.fixed else placed.sharers.get(slot, [])
            if len(sharers) >= self._shared[slot]:
                owners.append(sharers[-1] if sharers else FIXED)
        return owners + self._twins.conflicts(placed, slots)

    def row_like(self, slots: Sequence[int], windows: Sequence[WindowTerm], train: int | None) -> Row | None:
        if windows:
            return None
        return self._row(slots[0]) if len(slots) == 1 else self._twins.row_like(slots)

    def room_in_shared_slots(self) -> Mapping[int, int]:
        return self._shared

    @cached_property
    def _shared(self) -> dict[int, int]:
        return {
            slot: room - sum(len(fixed.sharers.get(slot, ())) for fixed in self.fixed)
            for slot, room in self.problem.table.shared.items()
        }

    @cached_property
    def _room(self) -> Floats:
        room = np.ones(len(self.problem.table))
        room[list(self._shared)] = list(self._shared.values())
        return room

    def _row(self, slot: int) -> Row:
        return Row(frozenset((slot,)), rhs=self._shared.get(slot, 1))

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
