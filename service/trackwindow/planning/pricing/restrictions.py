"""Branching decisions, as restrictions on an owner's columns."""

from collections.abc import Mapping
from typing import NamedTuple

from trackwindow.planning.model.columns import Column, Cost, RouteColumn
from trackwindow.planning.model.movements import Band, Movements
from trackwindow.planning.model.times import ANY_TIME, Interval


class Restriction(NamedTuple):
    """The columns that one branch of the search leaves to an owner."""

    # If given, no other column.
    only: Column | None = None
    # The counts that a column must have at 1, and at 0.
    pays: frozenset[Cost] = frozenset()
    avoids: frozenset[Cost] = frozenset()
    # For catalogue trains.
    banned_slots: frozenset[int] = frozenset()
    required_slots: frozenset[int] = frozenset()
    # For timetabled trains. A required leg is a booked slot of which some copy must be run.
    banned_bands: frozenset[Band] = frozenset()
    required_legs: frozenset[int] = frozenset()
    # For windows.
    starts: Interval = ANY_TIME
    ends: Interval = ANY_TIME
    banned_window: Interval | None = None
    banned_choices: frozenset[str | None] = frozenset()

    def paying(self, cost: Cost) -> "Restriction":
        return self._replace(pays=self.pays | {cost})

    def avoiding(self, cost: Cost) -> "Restriction":
        return self._replace(avoids=self.avoids | {cost})

    def allows(self, column: Column, movements: Movements) -> bool:
        if self.only is not None:
            return column == self.only
        costs = column.costs
        if any(map(costs.__getitem__, self.avoids)) or not all(map(costs.__getitem__, self.pays)):
            return False
        if isinstance(column, RouteColumn):
            return self._allows_slots(column) and self._allows_legs(column, movements)
        if column.window is None:
            return True
        start, end = column.window
        in_time = self.starts[0] <= start <= self.starts[1] and self.ends[0] <= end <= self.ends[1]
        return in_time and column.window != self.banned_window and column.choice not in self.banned_choices

    def _allows_slots(self, route: RouteColumn) -> bool:
        return self.banned_slots.isdisjoint(route.slots) and self.required_slots.issubset(route.slots)

    def _allows_legs(self, route: RouteColumn, movements: Movements) -> bool:
        if not (self.banned_bands or self.required_legs):
            return True
        legs = {slot: (choice, shift) for slot, choice, shift in map(movements.decode, route.slots)}
        return legs.keys() >= self.required_legs and not any(
            slot in legs and legs[slot][0] == choice and least <= legs[slot][1] <= most
            for slot, choice, least, most in self.banned_bands
        )


UNRESTRICTED = Restriction()

# A part of the search space: the restriction of each owner that has one.
Branch = Mapping[int, Restriction]
