"""Slots as movements over tracks, the retimed copies of timetabled trains' slots included.

A retimed slot is never listed. Its number encodes the booked slot, the choice of track and the shift, so
that a slot on its booked track with no shift keeps its own number.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trackwindow.planning.model.arrays import Ints, Mask, Numbering, ints
from trackwindow.planning.model.slots import SlotTable
from trackwindow.planning.model.times import MINUTE
from trackwindow_contracts import Timetable

NO_HEADWAY = -1
# More seconds than any shift has.
SHIFT_RANGE = 1 << 30


class Movement(NamedTuple):
    """A run over one track, by its shared id. It is `booked` if it is some train's planned slot, unmoved."""

    departure: int
    arrival: int
    track: str
    from_: str
    booked: bool
    headway: int


class MovementArrays(NamedTuple):
    """The movements of many slots. Tracks and stations are numbered alike on all days."""

    slot: Ints
    departure: Ints
    arrival: Ints
    track: Ints
    from_: Ints
    booked: Mask
    headway: Ints


class Band(NamedTuple):
    """The copies of a booked slot on one choice of track, with shifts from `least` to `most` seconds."""

    slot: int
    choice: int
    least: int
    most: int


class Movements:
    """Turns slot numbers into movements. A slot's choice 0 is its booked track, and the rest are parallel."""

    def __init__(self, table: SlotTable, timetables: Sequence[Timetable]) -> None:
        self._table, self._size = table, len(table)
        self.track_numbers = Numbering()
        # By day: each track's headway, and the tracks between its stations in the timetable's order.
        self._headways = [_headways(timetable) for timetable in timetables]
        self._sections = [_sections(timetable) for timetable in timetables]
        self._choices = [
            {
                track: (track, *(other for other in section if other != track))
                for track, section in day.items()
            }
            for day in self._sections
        ]
        self.longest_headway = max((h for day in self._headways for h in day.values()), default=NO_HEADWAY)
        self._known: dict[int, Movement] = {}
        # The slots that are in some train's planned route, and those in a timetabled train's.
        self.booked, self.reserved = (np.zeros(self._size, dtype=np.bool_) for _ in range(2))
        for timetable, numbers in zip(timetables, table.by_id, strict=True):
            self.booked[[numbers[z] for train in timetable.trains for z in train.planned or ()]] = True
            timetabled = (train for train in timetable.trains if train.max_delay_minutes is not None)
            self.reserved[[numbers[z] for train in timetabled for z in train.planned or ()]] = True
        self.has_reserved = bool(self.reserved.any())
        self._is_booked = self.booked.tolist()

    def number(self, slot: int, choice: int, shift: int) -> int:
        return slot + self._size * (choice * SHIFT_RANGE + shift)

    def decode(self, number: int) -> tuple[int, int, int]:
        """The booked slot, the choice of track and the shift."""
        variant, slot = divmod(number, self._size)
        return slot, *divmod(variant, SHIFT_RANGE)

    def choices(self, slot: int) -> tuple[str, ...]:
        return self._choices[self._table.days[slot]][self._table.given[slot].track]

    def shared_choices(self, slot: int) -> tuple[str, ...]:
        """The slot's choices by the ids under which movements are indexed."""
        renamed = self._table.renamed
        return renamed.shared_ids(self.choices(slot)) if renamed else self.choices(slot)

    def section(self, slot: int) -> tuple[str, ...]:
        """The tracks between the slot's stations, in the timetable's order."""
        return self._sections[self._table.days[slot]][self._table.given[slot].track]

    def of(self, number: int) -> Movement:
        if (movement := self._known.get(number)) is None:
            table, (slot, choice, shift) = self._table, self.decode(number)
            track = self.choices(slot)[choice]
            movement = self._known[number] = Movement(
                table.departures[slot] + shift,
                table.arrivals[slot] + shift,
                table.renamed.shared_id(track),
                table.given[slot].from_,
                number == slot and self._is_booked[slot],
                self._headways[table.days[slot]][track],
            )
        return movement

    def arrays(self, numbers: Ints) -> MovementArrays:
        table, (tracks, headways, stations) = self._table, self._by_slot_and_choice
        variant, slot = np.divmod(numbers, self._size)
        choice, shift = np.divmod(variant, SHIFT_RANGE)
        return MovementArrays(
            slot,
            table.departure[slot] + shift,
            table.arrival[slot] + shift,
            tracks[slot, choice],
            stations[slot],
            self.booked[slot] & (variant == 0),
            headways[slot, choice],
        )

    @cached_property
    def _by_slot_and_choice(self) -> tuple[Ints, Ints, Ints]:
        """Track numbers and headways by slot and choice, and each slot's station of departure."""
        table, own_tracks, stations = self._table, Numbering(), Numbering()
        own = [own_tracks[day, slot.track] for day, slot in zip(table.days, table.given, strict=True)]
        widest = max((len(section) for day in self._sections for section in day.values()), default=1)
        tracks, headways = (np.full((len(own_tracks), widest), -1) for _ in range(2))
        for day, choices in enumerate(self._choices):
            for track, options in choices.items():
                if (row := own_tracks.get((day, track))) is not None:
                    tracks[row, : len(options)] = [
                        self.track_numbers[one] for one in table.renamed.shared_ids(options)
                    ]
                    headways[row, : len(options)] = [self._headways[day][option] for option in options]
        return tracks[own], headways[own], ints([stations[slot.from_] for slot in table.given])


def _headways(timetable: Timetable) -> dict[str, int]:
    def in_seconds(minutes: float | None, otherwise: int) -> int:
        return otherwise if minutes is None else round(minutes * MINUTE)

    default = in_seconds(timetable.headway_minutes, NO_HEADWAY)
    return {track.id: in_seconds(track.headway_minutes, default) for track in timetable.tracks}


def _sections(timetable: Timetable) -> dict[str, tuple[str, ...]]:
    between = defaultdict(list)
    for track in timetable.tracks:
        between[frozenset(track.between)].append(track.id)
    return {track: tuple(tracks) for tracks in between.values() for track in tracks}
