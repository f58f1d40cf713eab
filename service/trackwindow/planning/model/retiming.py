"""The rules on one timetabled train: retiming, stop, crossover and short turn."""

import copy
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from trackwindow.planning.model.days import PlanningDay
from trackwindow.planning.model.movements import Movement, Movements
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.slots import Slots, SlotTable
from trackwindow.planning.model.times import Interval, overlap, seconds

# A timetabled train's legs by their position in its planned route; None where it does not run.
Legs = list[int | None]


class RetimingSettings:
    """What all timetabled trains of one day share."""

    def __init__(
        self, table: SlotTable, movements: Movements, day: PlanningDay, coverage: Sequence[Interval]
    ) -> None:
        self.table, self.movements, self.coverage, self.now = table, movements, coverage, day.now
        timetable = day.timetable
        self.step = seconds(timetable.step_minutes)
        self.shortest_stop = seconds(timetable.shortest_stop_minutes)
        self.turnbacks = {station.id for station in timetable.stations if station.turnback}
        self.without_crossover = {station.id for station in timetable.stations if not station.crossover}

    def from_moment(self, now: int) -> "RetimingSettings":
        """The same for trains that may change from another moment on."""
        twin = copy.copy(self)
        twin.now = now
        return twin


@dataclass(frozen=True, eq=False)
class Retiming:
    """A timetabled train's planned slots, and how it may depart from them."""

    settings: RetimingSettings
    planned: Slots
    # The legs already run, by position.
    run: Mapping[int, int]
    max_delay: int
    may_turn: bool

    @cached_property
    def position(self) -> dict[int, int]:
        """Each planned slot's position."""
        return {slot: position for position, slot in enumerate(self.planned)}

    @cached_property
    def open_slots(self) -> Slots:
        """The planned slots that have not been run."""
        return tuple(slot for position, slot in enumerate(self.planned) if position not in self.run)

    @cached_property
    def options(self) -> list[tuple[int, int, Movement]]:
        """Each open slot with each of its choices of track, and its movement there without a shift."""
        movements = self.settings.movements
        return [
            (slot, choice, movements.of(movements.number(slot, choice, 0)))
            for slot in self.open_slots
            for choice in range(len(movements.choices(slot)))
        ]

    @cached_property
    def revisits(self) -> bool:
        """Whether it passes a station twice, and so might be in its own way."""
        given = self.settings.table.given
        return len({given[self.planned[0]].from_, *(given[slot].to for slot in self.planned)}) <= len(
            self.planned
        )

    @cached_property
    def running_time(self) -> int:
        table = self.settings.table
        return sum([table.arrivals[slot] - table.departures[slot] for slot in self.planned])

    def legs(self, slots: Slots) -> Legs:
        """The legs already run and the new `slots` together."""
        if len(slots) == len(self.planned):
            return list(slots)
        size, position = len(self.settings.table), self.position
        by_position = {**self.run, **{position[slot % size]: slot for slot in slots}}
        return [by_position.get(place) for place in range(len(self.planned))]

    def shortest_stop(self, position: int) -> int:
        """The least time between the leg at `position` and the next."""
        table, before, after = self.settings.table, self.planned[position], self.planned[position + 1]
        return min(table.departures[after] - table.arrivals[before], self.settings.shortest_stop)

    def may_follow(self, position: int, choice: int, next_choice: int) -> bool:
        """The crossover rule, between the leg at `position` and the next."""
        settings, before, after = self.settings, self.planned[position], self.planned[position + 1]
        if settings.table.given[before].to not in settings.without_crossover:
            return True
        if not (choice and next_choice):
            return choice == next_choice
        movements = settings.movements
        behind, ahead = movements.section(before), movements.section(after)
        track, next_track = movements.choices(before)[choice], movements.choices(after)[next_choice]
        return min(len(behind), len(ahead)) <= 2 or behind.index(track) == ahead.index(next_track)

    def may_turn_before(self, position: int) -> bool:
        """Whether a gap may begin or end between the leg at `position` and the one before it."""
        if position in (0, len(self.planned)):
            return True
        return self.settings.table.given[self.planned[position]].from_ in self.settings.turnbacks

    def is_short_turn(self, legs: Legs) -> bool:
        """Whether the legs leave out exactly one stretch, as the short-turn rule allows."""
        gap = [position for position, leg in enumerate(legs) if leg is None]
        return (
            self.may_turn
            and 0 < len(gap) == gap[-1] - gap[0] + 1
            and self.may_turn_before(gap[0])
            and self.may_turn_before(gap[-1] + 1)
        )

    def allows(self, slots: Slots) -> bool:
        """Whether the new `slots`, with the legs already run, obey every rule on this train alone."""
        settings, legs = self.settings, self.legs(slots)
        if slots == self.planned:
            return settings.table.departures[slots[0]] >= settings.now
        if slots and None in legs and not self.is_short_turn(legs):
            return False
        return all(map(self._allows_leg, slots)) and all(
            self._allows_stop(position, before, after)
            for position, (before, after) in enumerate(pairwise(legs))
            if before is not None and after is not None and not self.run.keys() >= {position, position + 1}
        )

    def _allows_leg(self, number: int) -> bool:
        settings = self.settings
        (slot, _, shift), movement = settings.movements.decode(number), settings.movements.of(number)
        covered = any(
            start <= movement.departure and movement.arrival <= end for start, end in settings.coverage
        )
        on_grid = shift <= self.max_delay and not shift % settings.step
        return on_grid and movement.departure >= settings.now and (covered or number == slot)

    def _allows_stop(self, position: int, before: int, after: int) -> bool:
        movements = self.settings.movements
        stop = movements.of(after).departure - movements.of(before).arrival
        choices = movements.decode(before)[1], movements.decode(after)[1]
        return stop >= self.shortest_stop(position) and self.may_follow(position, *choices)


class OptionIndex:
    """The open legs of some timetabled trains, by every track that they can use."""

    def __init__(self, trains: Mapping[int, Retiming]) -> None:
        self.retiming_of = {slot: retiming for retiming in trains.values() for slot in retiming.open_slots}
        self.train_of = {slot: train for train, retiming in trains.items() for slot in retiming.open_slots}
        self._slots_on: dict[tuple[str, ...], list[int]] = defaultdict(list)
        self._on_track: dict[str, tuple[list[int], list[tuple[int, int, int]], int]] = {}
        self._sections_with: dict[str, set[tuple[str, ...]]] = defaultdict(set)
        for slot, retiming in self.retiming_of.items():
            self._slots_on[retiming.settings.movements.shared_choices(slot)].append(slot)
        for choices in self._slots_on:
            for track in choices:
                self._sections_with[track].add(choices)

    def near(self, track: str, start: int, end: int) -> list[tuple[int, int]]:
        """The slots, each with its choice of `track`, that can overlap the time from `start` to `end`."""
        if track not in self._on_track:
            self._on_track[track] = self._index(track)
        departures, entries, longest = self._on_track[track]
        around = entries[bisect_left(departures, start - longest) : bisect_left(departures, end)]
        return [(slot, choice) for latest, slot, choice in around if latest > start]

    def near_works(self, demand: WindowDemand) -> Iterator[int]:
        """The slots that can meet one of the request's windows, on its tracks or at its stations."""
        for times in demand.intervals:
            yield from (
                slot for track in demand.tracks for slot, _ in self.near(track, *demand.closed(times))
            )
            stops = (stop for station, _ in demand.works.stations for stop in self.stopping(station, *times))
            yield from (slot for stop in stops for slot in stop if slot in self.train_of)

    def stopping(self, station: str, start: int, end: int) -> list[tuple[int, int]]:
        """The slots before and after each stop at the station that can overlap the time."""
        return [
            (before, after)
            for times, before, after in self._stops.get(station, ())
            if overlap(times, (start, end))
        ]

    @cached_property
    def _stops(self) -> dict[str, list[tuple[Interval, int, int]]]:
        stops = defaultdict(list)
        for retiming in dict.fromkeys(self.retiming_of.values()):
            table = retiming.settings.table
            for before, after in pairwise(retiming.planned):
                if after in self.retiming_of:
                    times = table.arrivals[before], table.departures[after] + retiming.max_delay
                    stops[table.given[after].from_].append((times, before, after))
        return stops

    def _index(self, track: str) -> tuple[list[int], list[tuple[int, int, int]], int]:
        found = []
        for choices in self._sections_with.get(track, ()):
            for slot in self._slots_on[choices]:
                retiming = self.retiming_of[slot]
                departure, arrival = retiming.settings.table.times(slot)
                found.append((departure, arrival + retiming.max_delay, slot, choices.index(track)))
        found.sort()
        longest = max((latest - departure for departure, latest, _, _ in found), default=0)
        return [entry[0] for entry in found], [entry[1:] for entry in found], longest


def last_legs(legs: Legs) -> Iterator[int]:
    """The last leg of each unbroken part."""
    return (leg for leg, after in pairwise([*legs, None]) if leg is not None and after is None)
