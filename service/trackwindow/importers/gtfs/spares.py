"""The generation of slots: booked ones for the trains, and spare ones around them.

Room is scarce on a busy line, so it is shared out in rounds, the most useful slots first:

1. On every section, a slot on the relief track, in the first gap between the oncoming trains.
2. A later path on the usual tracks that takes the train on from there, whichever section was closed.
3. Paths retimed by fixed amounts.
4. Relief slots that follow on from those of the section before, for several closed sections in a row.
5. Where the oncoming trains leave no gap, a relief slot for which one of them must give way.
"""

import itertools
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from trackwindow.importers.gtfs.occupancy import Occupancy, Passage
from trackwindow.importers.gtfs.runs import CoveredTime, Run
from trackwindow.importers.gtfs.sections import Network

# An existing slot is used in place of a new one if it leaves within this fraction of a retiming step.
_RETIMING_TOLERANCE_DIVISOR = 4
_RELIEF_TOLERANCE_DIVISOR = 3


@dataclass(slots=True)
class SectionSlots:
    """One train's booked and spare slots on one section."""

    booked: Passage
    end: str
    dwell_after: int
    relief_track: str | None
    latest: int
    barred: list[tuple[int, int]] = field(default_factory=list)
    retimed: list[Passage] = field(default_factory=list)
    relief: list[Passage] = field(default_factory=list)


class Catalogue:
    """The slots of each train, section by section. No spare slot is more than `max_delay` seconds late."""

    def __init__(
        self, runs: list[Run], network: Network, covered: CoveredTime, headway: int, max_delay: int
    ) -> None:
        self._occupancy = Occupancy(headway)
        self._headway, self._max_delay = headway, max_delay
        # Other service days' trains are not in the timetable, so spare slots keep clear of their hours.
        self._from = max(covered.start, (covered.last_before or 0) + headway)
        self._until = (
            covered.end if covered.first_after is None else min(covered.end, covered.first_after - headway)
        )
        self.paths = [list(self._book(run, network)) for run in runs]
        self._bar_early_departures(runs)

    def add_spares(self, retimings: int) -> None:
        """Add the spare slots, in the five rounds that the module lists."""
        all_slots = [slots for path in self.paths for slots in path]
        for slots in all_slots:
            self._add_relief(slots, slots.booked.departure)
        for path in self.paths:
            self._add_path(path, delay=0)
        step = self._max_delay // max(retimings, 1)
        for number in range(retimings):
            for path in self.paths:
                self._add_path(
                    path, delay=step // 2 + step * number, tolerance=step // _RETIMING_TOLERANCE_DIVISOR
                )
        for path in self.paths:
            for before, slots in itertools.pairwise(path):
                for passage in sorted(before.relief):
                    self._add_relief(
                        slots,
                        passage.arrival + before.dwell_after,
                        tolerance=step // _RELIEF_TOLERANCE_DIVISOR,
                    )
        for slots in all_slots:
            if not slots.relief:
                self._add_relief(slots, slots.booked.departure, against_booked=True)
        for path in self.paths:
            _drop_dead_ends(path)

    def _book(self, run: Run, network: Network) -> Iterator[SectionSlots]:
        for here, there in itertools.pairwise(run.visits):
            section = network.section(here.station, there.station)
            booked = Passage(
                here.departure, there.arrival, section.usual_track(here.station), here.station, True
            )
            self._occupancy.add(booked)
            latest = here.departure + min(self._max_delay, self._until - there.arrival)
            dwell = there.departure - there.arrival
            yield SectionSlots(booked, there.station, dwell, section.relief_track(here.station), latest)

    def _bar_early_departures(self, runs: list[Run]) -> None:
        """Trains of one pattern share their spare slots, and none may leave a stop before its time."""
        stays = defaultdict(list)
        for run in runs:
            for visit in run.visits[1:-1]:
                if visit.arrival < visit.departure:
                    stays[run.trip.pattern, visit.station].append((visit.departure - 1, visit.arrival))
        for times in stays.values():
            times.sort()
        for run, path in zip(runs, self.paths, strict=True):
            for slots in path:
                times = stays.get((run.trip.pattern, slots.booked.start), [])
                for last, first in itertools.islice(
                    times, bisect_left(times, (slots.booked.departure,)), None
                ):
                    if first > slots.latest:
                        break
                    slots.barred.append((first, last))

    def _add_relief(
        self, slots: SectionSlots, ready: int, tolerance: int = 0, against_booked: bool = False
    ) -> None:
        if slots.relief_track is None or _first_from(slots.relief, ready, ready + tolerance):
            return
        if passage := self._place(slots, slots.relief_track, ready, slots.latest, against_booked):
            slots.relief.append(passage)

    def _add_path(self, path: list[SectionSlots], delay: int, tolerance: int = 0) -> None:
        """A path on the usual tracks, at least `delay` late; with no delay, it follows the relief slots."""
        pending: list[tuple[SectionSlots, Passage]] = []
        ready = 0
        for slots in path:
            booked = slots.booked
            ready = max(ready, booked.departure + delay)
            passage = booked if ready <= booked.departure else self._retime(slots, ready, tolerance, pending)
            if passage is None:
                # The path is blocked here, so its earlier part would only take up room.
                for earlier, placed in pending:
                    earlier.retimed.remove(placed)
                    self._occupancy.remove(placed)
                pending.clear()
            arrivals = [p.arrival for p in (passage or booked, *(() if delay else slots.relief))]
            ready = max(arrivals) + slots.dwell_after

    def _retime(
        self, slots: SectionSlots, ready: int, tolerance: int, pending: list[tuple[SectionSlots, Passage]]
    ) -> Passage | None:
        """A retimed slot that leaves at `ready` or later.

        An existing one is used if it is within `tolerance`, or if no new one fits before it.
        """
        existing = _first_from(slots.retimed, ready, slots.latest)
        if existing and existing.departure <= ready + tolerance:
            return existing
        latest = existing.departure - 1 if existing else slots.latest
        track = slots.booked.track
        passage = self._place(slots, track, ready, latest, against_booked=False)
        if passage is None and existing is None and slots.relief_track is None:
            passage = self._place(slots, track, ready, latest, against_booked=True)
        if passage is None:
            return existing
        slots.retimed.append(passage)
        pending.append((slots, passage))
        return passage

    def _place(
        self, slots: SectionSlots, track: str, ready: int, latest: int, against_booked: bool
    ) -> Passage | None:
        booked = slots.booked
        duration = booked.arrival - booked.departure
        departure = self._occupancy.first_fit(
            track, booked.start, duration, max(ready, self._from), latest, slots.barred, against_booked
        )
        if departure is None:
            return None
        passage = Passage(departure, departure + duration, track, booked.start)
        self._occupancy.add(passage)
        return passage


def _first_from(passages: list[Passage], earliest: int, latest: int) -> Passage | None:
    return min((passage for passage in passages if earliest <= passage.departure <= latest), default=None)


def _drop_dead_ends(path: list[SectionSlots]) -> None:
    """Keep only the spare slots from which the train's own slots lead on to its destination."""
    for slots, following in reversed(list(itertools.pairwise(path))):
        last = max(passage.departure for passage in (following.booked, *following.retimed, *following.relief))
        slots.retimed = [passage for passage in slots.retimed if passage.arrival <= last]
        slots.relief = [passage for passage in slots.relief if passage.arrival <= last]
