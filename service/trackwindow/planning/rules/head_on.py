"""The head-on rule."""

from collections.abc import Iterable, Sequence

from trackwindow.planning.model.columns import Column, RouteColumn
from trackwindow.planning.model.fixed import FixedLeg
from trackwindow.planning.model.movements import Band
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.retiming import Retiming
from trackwindow.planning.rules.placement import Placement
from trackwindow.planning.rules.prices import WindowTerm
from trackwindow.planning.rules.rule import Obstacle, Row, Rule
from trackwindow.planning.rules.schedule import Schedule
from trackwindow.planning.rules.slot_pairs import SlotConflicts
from trackwindow.planning.rules.usage import Usage


class HeadOn(Rule):
    """Two slots that run opposite ways on one track and overlap in time are never both used.

    For each such pair s, t:    sum of the routes over s + sum of the routes over t <= 1
    """

    name = "head-on"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        given = problem.table.given
        self._opposing = SlotConflicts(
            (slot, other)
            for slot, other in problem.table.overlapping_pairs()
            if given[slot].from_ != given[other].from_
        )

    def violated_rows(self, usage: Usage) -> Iterable[Row]:
        return self._opposing.violated_rows(usage)

    def rows_over(self, usage: Usage) -> Iterable[Row]:
        return self._opposing.rows_over(usage)

    def row_like(self, slots: Sequence[int], windows: Sequence[WindowTerm], train: int | None) -> Row | None:
        return None if windows else self._opposing.row_like(slots)

    def constrain(self, schedule: Schedule) -> None:
        self._opposing.constrain(schedule)

    def conflicts(self, placed: Placement, column: Column) -> Iterable[int]:
        return self._opposing.conflicts(placed, column.slots) if isinstance(column, RouteColumn) else ()

    def bands_barred_by(self, placed: Placement, retiming: Retiming) -> Iterable[Band]:
        return self._opposing.bands_barred_by(placed, retiming)

    def slots_excluded_by(self, obstacle: Obstacle) -> Iterable[int]:
        if isinstance(obstacle, RouteColumn):
            return self._opposing.of(obstacle.slots)
        if not isinstance(obstacle, FixedLeg):
            return ()
        if obstacle.slot is not None:
            return self._opposing.of([obstacle.slot])
        table = self.problem.table
        overlapping = table.during([obstacle.movement.track], obstacle.times).tolist()
        return [slot for slot in overlapping if table.given[slot].from_ != obstacle.movement.from_]
