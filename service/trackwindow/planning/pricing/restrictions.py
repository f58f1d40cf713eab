"""Branching decisions, as restrictions on an owner's columns."""

from collections.abc import Mapping
from typing import NamedTuple

from trackwindow.planning.model.columns import Column, RouteColumn
from trackwindow.planning.model.times import ANY_TIME, Interval


class Restriction(NamedTuple):
    """The columns that one branch of the search leaves to an owner."""

    # If given, no other column.
    only: Column | None = None
    may_be_empty: bool = True
    # For routes.
    banned_slots: frozenset[int] = frozenset()
    required_slots: frozenset[int] = frozenset()
    # For windows.
    starts: Interval = ANY_TIME
    ends: Interval = ANY_TIME
    banned_window: Interval | None = None

    def allows(self, column: Column) -> bool:
        if self.only is not None:
            return column == self.only
        if isinstance(column, RouteColumn):
            if not column.slots:
                return self.may_be_empty
            return self.banned_slots.isdisjoint(column.slots) and self.required_slots.issubset(column.slots)
        if column.window is None:
            return self.may_be_empty
        start, end = column.window
        in_time = self.starts[0] <= start <= self.starts[1] and self.ends[0] <= end <= self.ends[1]
        return in_time and column.window != self.banned_window


UNRESTRICTED = Restriction()

# A part of the search space: the restriction of each owner that has one.
Branch = Mapping[int, Restriction]
