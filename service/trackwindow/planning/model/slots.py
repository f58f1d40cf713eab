"""The slots of all days in one table."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from trackwindow.planning.model.arrays import Ints, Numbering, ints
from trackwindow.planning.model.renamed import RenamedTracks
from trackwindow.planning.model.times import ANY_TIME, Interval, instants, seconds
from trackwindow_contracts import Slot, Timetable

# A route: the numbers of its slots, in their order.
Slots = tuple[int, ...]

ANY_CATEGORY = 0


class SlotTable:
    """Slots, numbered by station and departure so that those a train may take next are neighbours.

    Each day has station numbers of its own, which keeps a train to its day's slots. Tracks are shared,
    and `on_track` has a renamed one under its shared id.
    Plural attributes are lists, for reading single values quickly; singular ones are arrays.
    """

    def __init__(self, timetables: Sequence[Timetable], twins: Sequence[Mapping[str, list[str]]]) -> None:
        """`twins` has each day's sets of slots that count as one."""
        self.stations, self.renamed = Numbering(), RenamedTracks(timetables)
        self.categories = Numbering({None: ANY_CATEGORY})
        left_out = [{name for names in sets.values() for name in names[1:]} for sets in twins]
        listed = [
            [z for z in one.slots if z.id not in out] if out else one.slots
            for one, out in zip(timetables, left_out, strict=True)
        ]
        slots = [slot for own in listed for slot in own]
        days = [day for day, own in enumerate(listed) for _ in own]
        source = ints([self.stations[day, slot.from_] for day, slot in zip(days, slots, strict=True)])
        departure = instants([slot.departure for slot in slots])
        order = np.lexsort((departure, source))
        self.given: list[Slot] = [slots[index] for index in order.tolist()]
        self.source, self.departure = source[order], departure[order]
        self.arrival = instants([slot.arrival for slot in self.given])
        self.days: list[int] = ints(days)[order].tolist()
        self.departures: list[int] = self.departure.tolist()
        self.arrivals: list[int] = self.arrival.tolist()
        self.target = ints([self.stations[day, z.to] for day, z in zip(self.days, self.given, strict=True)])
        self.category = ints([self.categories[slot.category] for slot in self.given])
        self.min_dwell = ints([seconds(timetable.min_dwell_minutes) for timetable in timetables])[self.days]
        self.max_dwell = ints([seconds(timetable.max_dwell_minutes) for timetable in timetables])[self.days]
        self.by_id: list[dict[str, int]] = [{} for _ in timetables]
        self.on_track: dict[str, list[int]] = defaultdict(list)
        for index, slot in enumerate(self.given):
            self.by_id[self.days[index]][slot.id] = index
            self.on_track[self.renamed.shared_id(slot.track)].append(index)
        # The slots that have room for more than one train, and for how many.
        self.shared: dict[int, int] = {}
        for by_id, sets in zip(self.by_id, twins, strict=True):
            for first, names in sets.items():
                by_id.update(dict.fromkeys(names, by_id[first]))
                self.shared[by_id[first]] = len(names)
        self._on_tracks: dict[tuple[str, ...], Ints] = {}

    def __len__(self) -> int:
        return len(self.given)

    @cached_property
    def granularity(self) -> int:
        """A number that divides the time between any two departures or arrivals."""
        times = np.concatenate((self.departure, self.arrival))
        return int(np.gcd.reduce(times - times[:1]))

    def times(self, slot: int) -> Interval:
        return self.departures[slot], self.arrivals[slot]

    def during(self, tracks: Iterable[str], interval: Interval = ANY_TIME) -> Ints:
        """The slots on `tracks` that overlap `interval`."""
        key = tuple(tracks)
        if key not in self._on_tracks:
            self._on_tracks[key] = ints(
                [z for track in self.renamed.shared_ids(key) for z in self.on_track.get(track, ())]
            )
        slots = self._on_tracks[key]
        return slots[(self.departure[slots] < interval[1]) & (self.arrival[slots] > interval[0])]

    def overlapping_pairs(self) -> Iterator[tuple[int, int]]:
        """The pairs of slots that share a track at some time, on tracks used in two directions or days."""
        for slots in self.on_track.values():
            if self.source[slots[0]] == self.source[slots[-1]]:
                continue
            running: list[int] = []
            for slot in sorted(slots, key=self.departures.__getitem__):
                running = [other for other in running if self.arrivals[other] > self.departures[slot]]
                for other in running:
                    yield slot, other
                running.append(slot)
