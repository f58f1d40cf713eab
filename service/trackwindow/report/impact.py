"""The trains that each window affects.

A plan does not say why a train is late or off its track, so this is read from places and times: first the
trains whose booked run meets a window, then those that they hold up in turn.
"""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from trackwindow.alterations import Run, runs_of
from trackwindow.notices import Notices, key_of
from trackwindow.report.clock import seconds
from trackwindow.report.closures import as_window
from trackwindow.report.corridors import Section, section_of
from trackwindow.report.trains import slot_key
from trackwindow.report.works import Day
from trackwindow_contracts import ClosureInForce, Leg, Slot, Window

Period = tuple[int, int]
WAYS = ("cancelled", "stranded", "turned short", "on the other track", "retimed", "rerouted")


@dataclass(frozen=True)
class Affected:
    """A train that a window alters. A `knock_on` never meets the window, but is held up by one that does."""

    run: Run
    first_slot: Slot
    ways: list[str]
    knock_on: bool


@dataclass(frozen=True, eq=False)
class _Altered:
    """A train that is off its `booked` route, which for a train of the catalogue is the planned one."""

    run: Run
    booked: list[Slot]
    margin: int
    headway: int

    @property
    def moved(self) -> list[tuple[Slot | Leg, Leg]]:
        """Its legs that are not as booked, each after its booked slot or, if it has none, itself."""
        kept = set(map(slot_key, self.booked))
        legs = (leg for leg in self.run.entry.legs if slot_key(leg) not in kept)
        return [(self.run.booked.get(leg.slot, leg), leg) for leg in legs]

    @property
    def lost(self) -> list[Slot]:
        """The booked slots that it does not run at any time."""
        used = {leg.slot for leg in self.run.entry.legs}
        return [slot for slot in self.booked if slot.id not in used]

    @property
    def changes(self) -> list[tuple[Slot | Leg, Period]]:
        """Each slot that is moved or lost, with the time from its booked departure to the train's arrival."""
        moved = [(slot, (seconds(slot.departure), seconds(leg.arrival))) for slot, leg in self.moved]
        return [*moved, *((slot, (seconds(slot.departure), seconds(slot.arrival))) for slot in self.lost)]

    @property
    def ways(self) -> list[str]:
        run = self.run
        applies = {
            run.outcome: True,
            "on the other track": bool(run.other_track),
            "retimed": run.latest_leg is not None,
            "rerouted": not run.booked and run.outcome == "running",
        }
        return [way for way in WAYS if applies.get(way)]


class Impact:
    """The affected trains of every window and imposed closure that these days' plans list."""

    def __init__(self, days: Sequence[Day]) -> None:
        notices = Notices.of([day.plan for day in days])
        self._closures = {one.id: as_window(one, days) for one in notices.closures}
        self._windows = [window for day in days for window in day.plan.windows]
        self._windows += [*notices.other_windows, *self._closures.values()]
        tracks = (track for day in days for track in day.scenario.timetable.tracks)
        sections = {track.id: section_of(*track.between) for track in tracks}
        self._at: dict[Section | str, list[int]] = defaultdict(list)
        for number, window in enumerate(self._windows):
            places: set[Section | str] = {sections[track] for track in window.tracks if track in sections}
            for place in places | {site.station for site in window.stations}:
                self._at[place].append(number)
        trains = sorted(
            (train for day in days for train in _altered(day)),
            key=lambda one: seconds(one.booked[0].departure),
        )
        direct = {train: met for train in trains if (met := set(self._met_by(train)))}
        causes = self._with_knock_ons(trains, direct)
        self._trains: dict[object, list[Affected]] = defaultdict(list)
        for train in trains:
            for window in (self._windows[number] for number in causes.get(train, ())):
                affected = Affected(train.run, train.booked[0], train.ways, knock_on=train not in direct)
                self._trains[key_of(window)].append(affected)

    def of(self, cause: Window | ClosureInForce) -> list[Affected]:
        """Its trains, by their booked departure."""
        window = cause if isinstance(cause, Window) else self._closures[cause.id]
        return self._trains.get(key_of(window), [])

    def _met_by(self, train: _Altered) -> Iterator[int]:
        """The windows that close a track on its way, or keep it waiting for the open one or for a station."""
        held = _legs_held(train.run)
        for slot, period in train.changes:
            is_held = (slot.id if isinstance(slot, Slot) else slot.slot) in held
            for number in self._during(section_of(slot.from_, slot.to), period, train.margin):
                if is_held or slot.track in self._windows[number].tracks:
                    yield number
        delays = {leg.slot: round(leg.shift_minutes * 60) for leg in train.run.entry.legs}
        changed = held | {slot.id for slot in train.lost}
        for before, after in pairwise(train.booked):
            if before.id in changed or after.id in changed:
                stop = seconds(before.arrival), seconds(after.departure) + delays.get(after.id, 0)
                yield from self._during(before.to, stop, 0)

    def _during(self, place: Section | str, period: Period, margin: int) -> Iterator[int]:
        for number in self._at.get(place, ()):
            if _apart(_period(self._windows[number]), period) < margin:
                yield number

    def _with_knock_ons(
        self, trains: Sequence[_Altered], direct: dict[_Altered, set[int]]
    ) -> dict[_Altered, set[int]]:
        """A train that gives way to an affected one goes to the nearest of that train's windows."""
        giving_way: dict[Section, list[tuple[_Altered, Period]]] = defaultdict(list)
        for train in (train for train in trains if train not in direct):
            for slot, period in train.changes:
                giving_way[section_of(slot.from_, slot.to)].append((train, period))
        causes, queue = dict(direct), deque(direct)
        while queue:
            ahead = queue.popleft()
            for _, leg in ahead.moved:
                runs = seconds(leg.departure), seconds(leg.arrival)
                for train, period in giving_way.get(section_of(leg.from_, leg.to), ()):
                    if train not in causes and _apart(runs, period) <= train.headway:
                        causes[train] = {self._nearest(causes[ahead], runs)}
                        queue.append(train)
        return causes

    def _nearest(self, numbers: Iterable[int], period: Period) -> int:
        return min(sorted(numbers), key=lambda number: _apart(_period(self._windows[number]), period))


def effects(trains: Iterable[Affected]) -> str:
    """As in `1 cancelled, 3 retimed`, the gravest first. One train may count in several ways."""
    counts = Counter(way for train in trains for way in train.ways)
    return ", ".join(f"{counts[way]} {way}" for way in WAYS if counts[way])


def _altered(day: Day) -> Iterator[_Altered]:
    timetable = day.scenario.timetable
    slots = {slot.id: slot for slot in timetable.slots}
    planned = {train.id: train.planned or [] for train in timetable.trains}
    headway = max([timetable.headway_minutes or 0, *(one.headway_minutes or 0 for one in timetable.tracks)])
    for run in runs_of([*day.plan.routes, *day.plan.cancelled], timetable):
        booked = [slots[slot] for slot in planned.get(run.entry.train, ())]
        if booked and list(map(slot_key, booked)) != list(map(slot_key, run.entry.legs)):
            yield _Altered(run, booked, round(timetable.margin_minutes * 60), math.ceil(headway * 60))


def _legs_held(run: Run) -> set[str]:
    """The slots on which the train is later than on the leg before."""
    legs = run.entry.legs
    before = [0.0, *(leg.shift_minutes for leg in legs)]
    return {leg.slot for leg, shift in zip(legs, before, strict=False) if leg.shift_minutes > shift}


def _period(window: Window) -> Period:
    return seconds(window.start), seconds(window.end)


def _apart(one: Period, other: Period) -> int:
    """The seconds between two periods, which are negative if they overlap."""
    return max(one[0] - other[1], other[0] - one[1])
