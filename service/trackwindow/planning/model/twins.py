"""Twin slots: those of one day that differ only in their ids.

The search takes them for one slot with room for several trains. Otherwise it would try each train in each of
them, and learn nothing by it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

from trackwindow.planning.model.days import PlanningDay, published_legs
from trackwindow.planning.model.renamed import RenamedTracks
from trackwindow.planning.model.times import instant
from trackwindow_contracts import Slot


class Twins:
    """One day's sets of twins, each under the id of its first. A plan's trains get the ids afterwards."""

    def __init__(self, day: PlanningDay, found: Sequence[list[Slot]], others: Sequence[PlanningDay]) -> None:
        """`found` are the day's `alike_slots`."""
        # The trains for which it matters to have that very slot.
        self._claims: dict[str, set[str]] = defaultdict(set)
        self.sets: dict[str, list[str]] = {}
        if found:
            for train, slot in _claims(day):
                self._claims[slot].add(train)
            interchangeable = _Interchangeable(day, others)
            for slots in filter(interchangeable, found):
                claims = [self._claims.get(slot.id, set()) for slot in slots]
                if all(len(one) < 2 for one in claims) and len(set().union(*claims)) == sum(map(len, claims)):
                    self.sets[slots[0].id] = [slot.id for slot in slots]

    def handed_out(self, uses: Sequence[tuple[str, str]]) -> dict[tuple[str, str], str]:
        """An id for each train's use of a set: its own if it has one, and else one that nobody claims."""
        users = defaultdict(list)
        for train, first in uses:
            users[first].append(train)
        given: dict[tuple[str, str], str] = {}
        for first, trains in users.items():
            own = {train: name for name in self.sets[first] for train in self._claims.get(name, ())}
            kept = {own[train] for train in trains if train in own}
            spare = iter(
                sorted((n for n in self.sets[first] if n not in kept), key=self._claims.__contains__)
            )
            given |= {(train, first): own.get(train) or next(spare) for train in trains}
        return given


def alike_slots(slots: Sequence[Slot]) -> list[list[Slot]]:
    if len({(slot.track, slot.departure) for slot in slots}) == len(slots):
        return []
    sets = defaultdict(list)
    for slot in slots:
        sets[slot.track, slot.from_, instant(slot.departure), instant(slot.arrival), slot.category].append(
            slot
        )
    return [twins for twins in sets.values() if len(twins) > 1]


def _claims(day: PlanningDay) -> Iterator[tuple[str, str]]:
    if day.baseline:
        yield from ((train, leg.slot) for train, legs in published_legs(day.baseline).items() for leg in legs)
    if not day.baseline or "off_plan" in day.timetable.criteria:
        yield from ((train.id, slot) for train in day.timetable.trains for slot in train.planned or ())


class _Interchangeable:
    """The test of whether no rule but capacity ties a set of twins to other slots, or tells them apart."""

    def __init__(self, day: PlanningDay, others: Sequence[PlanningDay]) -> None:
        timetables = [day.timetable, *(other.timetable for other in others)]
        self._now = day.now
        self._shared_id = RenamedTracks(timetables).shared_id
        self._with_headway = {
            self._shared_id(track.id)
            for timetable in timetables
            for track in timetable.tracks
            if track.headway_minutes is not None or timetable.headway_minutes is not None
        }
        # By track, the times of its slots for each day and direction.
        self._times: dict[str, dict[tuple[int, str], set[tuple[int, int]]]] = defaultdict(
            lambda: defaultdict(set)
        )
        for index, timetable in enumerate(timetables):
            for slot in timetable.slots:
                self._times[self._shared_id(slot.track)][index, slot.from_].add(
                    (instant(slot.departure), instant(slot.arrival))
                )

    def __call__(self, twins: Sequence[Slot]) -> bool:
        slot, track = twins[0], self._shared_id(twins[0].track)
        departure, arrival = instant(slot.departure), instant(slot.arrival)
        if departure < self._now or track in self._with_headway:
            return False
        rivals = (times for way, times in self._times[track].items() if way != (0, slot.from_))
        return not any(start < arrival and departure < end for start, end in chain.from_iterable(rivals))
