"""The translation of a previous plan's `memory` into notes on today's problem.

Each column and row is made anew under today's rules, and left out if they do not allow it.
"""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from functools import cache, cached_property

import numpy as np

from trackwindow.planning.incidents import log_incident
from trackwindow.planning.master.branching import Decision, Path
from trackwindow.planning.master.duals import Duals
from trackwindow.planning.master.pool import Pool
from trackwindow.planning.memory.stored import Stored, StoredLeaf, as_memory, unpacked
from trackwindow.planning.memory.writing import noon_of
from trackwindow.planning.model.arrays import Ints
from trackwindow.planning.model.columns import Column, route_column, window_column
from trackwindow.planning.model.times import FOREVER
from trackwindow.planning.rules.formulation import Formulation
from trackwindow.planning.rules.prices import WindowTerm
from trackwindow.planning.rules.rule import Row
from trackwindow.planning.search.proofs import LONGEST_PATH, MOST_LEAVES, Proof

# Larger duals would drown a bound in rounding errors.
_HIGHEST_DUAL = 1e7


def recollection_of(formulation: Formulation) -> "Reading | None":
    """That of the first day whose previous plan has a memory which can be read."""
    for day in formulation.problem.days:
        if day.previous and day.previous.memory:
            try:
                days_after_first, stored = unpacked(day.previous.memory)
                _check_places(stored)
                first_date = day.timetable.date - dt.timedelta(days=days_after_first)
                return Reading(formulation, stored, first_date, day.previous.memory.rpartition(".")[2])
            except (ValueError, OverflowError) as error:
                message = "the previous plan's memory cannot be read, and is left aside"
                log_incident("memory_unreadable", message, cause=str(error)[:200])
    return None


def _check_places(stored: Stored) -> None:
    trains, leaves = len(stored.trains), [leaf for _, own in stored.proofs.values() for leaf in own]
    steps, owners = [step for leaf in leaves for step in leaf.path], trains + len(stored.requests)
    slots = [z for _, own in stored.routes for z in own] + [z for row in stored.rows for z in row.slots]
    slots += [z for _, kind, values, _ in steps if kind == "slot" for z in values]
    requests = [one[0] for one in stored.windows] + [one[0] for row in stored.rows for one in row.windows]
    times = [time for row in stored.rows for one in row.windows for time in one[1:]]
    ranges = [
        (slots, 0, len(stored.slots)),
        ([owner for owner, _ in stored.routes] + [row.train for row in stored.rows if row.train], 0, trains),
        (requests, trains, owners),
        ([step[0] for step in steps], 0, owners),
        ([row for leaf in leaves for row in leaf.rows], 0, len(stored.rows)),
        (times + [value for step in steps for value in step[2]], -2 * FOREVER, 2 * FOREVER),
        ([value for value, _ in stored.proofs.values()], -FOREVER, FOREVER),
        (stored.horizons, 0, FOREVER + 1),
        ([len(own) for _, own in stored.proofs.values()], 0, MOST_LEAVES + 1),
        ([len(leaf.path) for leaf in leaves], 0, LONGEST_PATH + 1),
    ]
    in_range = all(not values or first <= min(values) <= max(values) < last for values, first, last in ranges)
    if (
        not in_range
        or len(stored.horizons) not in (0, trains)
        or any(len(x.rows) != len(x.duals) for x in leaves)
    ):
        raise ValueError("its parts do not fit together")


class Reading:
    """A memory beside today's problem. Each part is translated only when it is asked for."""

    def __init__(self, formulation: Formulation, stored: Stored, first_date: dt.date, payload: str) -> None:
        self._payload = payload
        self._formulation, self._problem, self._stored = formulation, formulation.problem, stored
        days = self._problem.days
        self._offsets = [(day.timetable.date - first_date).days for day in days]
        self._noon = noon_of(first_date, days[0].timetable.timezone)
        self._row = cache(self._read_row)

    @cached_property
    def horizons(self) -> Ints:
        horizons = np.zeros(len(self._problem.trains), dtype=np.int64)
        for owner, horizon in zip(self._owners, self._stored.horizons, strict=False):
            if owner is not None:
                horizons[owner] = horizon
        return horizons

    @cached_property
    def pool(self) -> Pool:
        rows = map(self._row, range(min(self._stored.pooled, len(self._stored.rows))))
        return Pool(list(self._columns()), [row for row in rows if row])

    def memories(self) -> list[str]:
        """The same memory for each of today's plans."""
        return [as_memory(offset, self._payload) for offset in self._offsets]

    def value_of(self, level: str) -> int | None:
        return self._stored.proofs[level][0] if level in self._stored.proofs else None

    def proof_of(self, level: str) -> Proof | None:
        value, leaves = self._stored.proofs.get(level, (0, []))
        paths = [self._path(leaf) for leaf in leaves]
        found = {
            path: self._duals(leaf) for path, leaf in zip(paths, leaves, strict=True) if path is not None
        }
        return Proof(value, found) if found else None

    @cached_property
    def _slots(self) -> list[int | None]:
        table, noon, offsets = self._problem.table, self._noon, self._offsets
        times = zip(table.given, table.days, table.departures, table.arrivals, strict=True)
        today = {
            (offsets[day], slot.track, slot.from_, departure - noon, arrival - noon, slot.category): number
            for number, (slot, day, departure, arrival) in enumerate(times)
        }
        return list(map(today.get, self._stored.slots))

    @cached_property
    def _owners(self) -> list[int | None]:
        """A train is known by its id. So is a request, or else by its tracks: work recurs under new ids."""
        problem, offsets = self._problem, self._offsets
        trains = {(offsets[one.day], one.train.id): owner for owner, one in enumerate(problem.trains)}
        requests = {
            (offsets[one.day], one.id, *sorted(one.tracks)): o for o, one in problem.numbered_requests()
        }
        found = [requests.pop((day, name, *tracks), None) for day, name, tracks in self._stored.requests]
        by_tracks = {(day, *tracks): owner for (day, _, *tracks), owner in requests.items()}
        for place, (day, _, tracks) in enumerate(self._stored.requests):
            if found[place] is None:
                found[place] = by_tracks.pop((day, *tracks), None)
        return [*map(trains.get, self._stored.trains), *found]

    def _today(self, slots: Sequence[int]) -> tuple[int, ...] | None:
        found = tuple([number for slot in slots if (number := self._slots[slot]) is not None])
        return found if len(found) == len(slots) else None

    def _columns(self) -> Iterator[Column]:
        problem, usable = self._problem, self._problem.usable.tolist()
        for place, stored in self._stored.routes:
            if (train := self._owners[place]) is not None and (slots := self._today(stored)):
                demand = problem.trains[train]
                slots = slots[len(demand.run) :] if slots[: len(demand.run)] == demand.run else slots
                if all(map(usable.__getitem__, slots)) and demand.allows(problem.table, slots):
                    route = route_column(problem, train, slots)
                    if not route.stops or self._formulation.is_route(route):
                        yield route
        for place, start, end in self._stored.windows:
            if (owner := self._owners[place]) is not None:
                request, window = problem.request(owner), (self._noon + start, self._noon + end)
                if not (request.count or request.works.choices) and request.allows(window):
                    yield window_column(problem, owner, window)

    def _read_row(self, place: int) -> Row | None:
        stored, owners, noon = self._stored.rows[place], self._owners, self._noon
        slots, train = self._today(stored.slots), None if stored.train is None else owners[stored.train]
        terms = [
            WindowTerm(owner, noon + starts_before, noon + ends_after)
            for request, starts_before, ends_after in stored.windows
            if (owner := owners[request]) is not None
        ]
        if slots is None or len(terms) < len(stored.windows) or (train is None) != (stored.train is None):
            return None
        return self._formulation.row_like(slots, terms, train)

    def _path(self, leaf: StoredLeaf) -> Path | None:
        steps = []
        for place, kind, stored, side in leaf.path:
            values = self._today(stored) if kind == "slot" else tuple(self._noon + time for time in stored)
            if (owner := self._owners[place]) is None or values is None:
                return None
            steps.append((Decision(owner, kind, values), side))
        return tuple(steps)

    def _duals(self, leaf: StoredLeaf) -> Duals:
        rows = zip(map(self._row, leaf.rows), leaf.duals, strict=True)
        kept = [(row, dual) for row, dual in rows if row and _is_sound(dual)]
        levels = {name: dual for name, dual in leaf.levels.items() if _is_sound(dual)}
        return Duals(levels, [row for row, _ in kept], [dual for _, dual in kept])


def _is_sound(dual: float) -> bool:
    return math.isfinite(dual) and 0 < dual <= _HIGHEST_DUAL
