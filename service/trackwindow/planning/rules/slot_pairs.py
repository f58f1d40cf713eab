"""Pairs of slots that exclude each other, for the rules that are stated as such pairs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from trackwindow.planning.model.arrays import ints
from trackwindow.planning.model.movements import Band
from trackwindow.planning.model.retiming import Retiming
from trackwindow.planning.rules.placement import Placement
from trackwindow.planning.rules.rule import VIOLATION, Row
from trackwindow.planning.rules.schedule import Schedule
from trackwindow.planning.rules.usage import Usage


class SlotConflicts:
    """A graph whose edges are the pairs of slots of which at most one may be used."""

    def __init__(self, pairs: Iterable[tuple[int, int]]) -> None:
        neighbours: dict[int, list[int]] = defaultdict(list)
        for slot, other in pairs:
            neighbours[slot].append(other)
            neighbours[other].append(slot)
        self._neighbours = dict(neighbours)
        ends = [z for slot, others in neighbours.items() for o in others if slot < o for z in (slot, o)]
        self._pairs = ints(ends).reshape(-1, 2)

    def of(self, slots: Iterable[int]) -> list[int]:
        """The slots in conflict with any of `slots`."""
        neighbours = self._neighbours
        return [other for slot in slots if slot in neighbours for other in neighbours[slot]]

    def row_like(self, slots: Sequence[int]) -> Row | None:
        return Row(frozenset(slots)) if len(slots) == 2 and slots[1] in self.of(slots[:1]) else None

    def constrain(self, schedule: Schedule) -> None:
        for slot, as_booked in schedule.as_booked.items():
            for other in self.of([slot]):
                if other in schedule.as_booked:
                    schedule.either([], when=[as_booked, schedule.as_booked[other]])

    def conflicts(self, placed: Placement, slots: Iterable[int]) -> list[int]:
        return [placed.users[other] for other in self.of(slots) if other in placed.users]

    def bands_barred_by(self, placed: Placement, retiming: Retiming) -> list[Band]:
        """Only booked slots are listed here; a retimed one keeps a headway, which says more."""
        slots = (slot for slot in retiming.open_slots if slot in self._neighbours)
        return [Band(slot, 0, 0, 0) for slot in slots if self.conflicts(placed, [slot])]

    def violated_rows(self, usage: Usage) -> Iterator[Row]:
        if len(self._pairs):
            violated = usage.load[self._pairs].sum(axis=1) > 1 + VIOLATION
            yield from (Row(frozenset(pair)) for pair in self._pairs[violated].tolist())

    def rows_over(self, usage: Usage) -> Iterator[Row]:
        both_used = (usage.load[self._pairs] > 0).all(axis=1)
        return (Row(frozenset(pair)) for pair in self._pairs[both_used].tolist())
