"""The test of whether a column fits beside others."""

from collections import Counter
from collections.abc import Iterable
from functools import partial

from trackwindow.planning.model.columns import Column, RouteColumn
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.times import Interval
from trackwindow.planning.rules.formulation import Formulation, without_times
from trackwindow.planning.rules.placement import FIXED, Placement


class Occupancy:
    """A plan under construction: columns that obey every rule together, and the room that they leave."""

    def __init__(self, formulation: Formulation, columns: Iterable[Column] = ()) -> None:
        self._formulation = formulation
        self.placed = Placement(formulation.problem, columns)
        self._excluded: Counter[int] | None = None
        self._room = formulation.room_in_shared_slots()

    @property
    def excluded_slots(self) -> Counter[int]:
        """For each listed slot that no further route may use, how many placed columns exclude it."""
        # Counted on first use, since placing windows does not need it.
        if self._excluded is None:
            self._excluded = Counter(
                [z for column in self.placed.columns.values() for z in self._taken(column)]
            )
            self._excluded.update(self._full(self._room))
        return self._excluded

    def add(self, column: Column) -> None:
        self.placed.add(column)
        if self._excluded is not None:
            self._excluded.update(self._taken(column) + self._filled_by(column))

    def remove(self, column: Column) -> None:
        if self._excluded is not None:
            for slot in self._taken(column) + self._filled_by(column):
                self._excluded[slot] -= 1
                if not self._excluded[slot]:
                    self._excluded.pop(slot)
        self.placed.remove(column)

    def _taken(self, column: Column) -> list[int]:
        """The slots that the column excludes by itself."""
        slots = self._formulation.slots_excluded_by(column)
        return (
            [z for z in slots if z not in self._room]
            if self._room and isinstance(column, RouteColumn)
            else slots
        )

    def _filled_by(self, column: Column) -> list[int]:
        if not (self._room and isinstance(column, RouteColumn)):
            return []
        return [z for z in column.slots if z in self._room and len(self.placed.sharers[z]) == self._room[z]]

    def _full(self, slots: Iterable[int]) -> list[int]:
        return [slot for slot in slots if len(self.placed.sharers.get(slot, ())) >= self._room[slot]]

    def fits(self, column: Column) -> bool:
        """Whether the column, whose owner has none placed, obeys every rule beside the placed ones."""
        return next(self._formulation.conflicts(self.placed, column), None) is None

    def blockers(self, column: Column) -> list[int]:
        """The other owners whose placed columns keep this one from fitting."""
        owners = dict.fromkeys(self._formulation.conflicts(self.placed, column))
        return [owner for owner in owners if owner not in (column.owner, FIXED)]

    def free_intervals(self, owner: int, choice: str | None = None) -> tuple[Interval, ...]:
        """Where the request's window can lie beside the placed columns, with that crew."""
        demand = self._formulation.problem.request(owner)
        return demand.intervals_between(
            [*self.barred_times(owner, choice), *demand.barred_for.get(choice or "", ())]
        )

    def restricted(self, owner: int) -> WindowDemand:
        """The request with only the room that the placed columns leave it."""
        return without_times(self._formulation.problem.request(owner), partial(self.barred_times, owner))

    def barred_times(self, owner: int, choice: str | None = None) -> list[Interval]:
        """The intervals that the placed columns keep the request's window from overlapping."""
        return [
            t for rule in self._formulation.rules for t in rule.times_barred_by(self.placed, owner, choice)
        ]
