"""Ruin and recreate, for days with timetabled trains: take out some trains, and put them back one by one."""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.model.arrays import ints
from trackwindow.planning.model.columns import Cost, window_column
from trackwindow.planning.model.order import rank
from trackwindow.planning.model.times import MINUTE, Interval
from trackwindow.planning.timer import Timer

# The trains that are taken out around one that is held up: how many, and from how far around it in time.
MOST_TRAINS_RUINED, RUIN_SECONDS = 9, 40 * MINUTE
# A request's first window is the best of this many, which lie at least this share of its length apart.
WINDOWS_TRIED, WINDOWS_APART = 3, 0.15
# The share of moves that slide a window, and the farthest slide.
SLIDE_SHARE, LONGEST_SLIDE = 0.05, 20 * MINUTE
CANCELLED_WEIGHT = 4


class RuinAndRecreate:
    """Improves a working plan. The same plan and calls always give the same result."""

    def __init__(self, plan: WorkingPlan) -> None:
        self._plan, self._problem = plan, plan.space.problem
        self._random = random.Random(0)

    def place_windows(self, likely: dict[int, Interval], timer: Timer) -> None:
        """Tries a few windows for each request that has none, the highest priority first."""
        plan, problem = self._plan, self._problem
        waiting = [
            o for o, demand in problem.numbered_requests() if demand.intervals and plan.columns[o].empty
        ]
        for owner in sorted(waiting, key=lambda owner: rank(problem, owner)):
            for window in [likely[owner]] if owner in likely else self._quietest_windows(owner):
                with self._trial():
                    self._move_window(owner, window, timer)

    def reinsert_each(self, trains: Iterable[int], timer: Timer) -> bool:
        """Gives each train its best route beside all others, and says whether any has changed."""
        changed = False
        for train in trains:
            before = self._plan.columns[train]
            with self._trial():
                self._plan.insert([train], timer)
            changed |= self._plan.columns[train] != before
        return changed

    def improve(self, troubled: Callable[[], list[int]], patience: float, timer: Timer) -> None:
        """Moves around the `troubled` trains until `patience` moves for each of them have brought no gain."""
        plan, fruitless = self._plan, 0
        trains = troubled()
        while fruitless < patience * len(trains):
            before = plan.score
            weights = [
                1 + CANCELLED_WEIGHT * bool(plan.columns[train].costs[Cost.DROPPED]) for train in trains
            ]
            with self._trial():
                if self._random.random() < SLIDE_SHARE:
                    self._slide_window(timer)
                else:
                    self._ruin_around(self._random.choices(trains, weights)[0], timer)
            fruitless += 1
            if plan.score < before:
                trains, fruitless = troubled(), 0

    @contextmanager
    def _trial(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self._plan.undo()
            raise
        self._plan.keep_unless_worse()

    def _quietest_windows(self, owner: int) -> list[Interval]:
        """Windows that few legs are in the way of."""
        demand = self._problem.request(owner)
        barred = ints([time for times in self._plan.occupancy.barred_times(owner) for time in times]).reshape(
            -1, 2
        )
        departures, arrivals = np.sort(barred[:, 0]), np.sort(barred[:, 1])
        starts = np.concatenate(
            [
                np.append(first, arrivals[(first < arrivals) & (arrivals + demand.duration <= last)])
                for first, last in demand.intervals
            ]
        )
        in_the_way = np.searchsorted(departures, starts + demand.duration) - np.searchsorted(
            arrivals, starts, "right"
        )
        outside = np.maximum(
            0, np.maximum(demand.span[0] - starts, starts + demand.duration - demand.span[1])
        )
        chosen: list[int] = []
        for start in starts[np.lexsort((outside, in_the_way))].tolist():
            if all(abs(start - other) > WINDOWS_APART * demand.duration for other in chosen):
                chosen.append(start)
            if len(chosen) == WINDOWS_TRIED or not in_the_way.min():
                break
        return [(start, start + demand.duration) for start in chosen]

    def _move_window(self, owner: int, window: Interval, timer: Timer) -> None:
        """Puts the window in place, and plans anew the trains that it frees or is in the way of."""
        plan, problem = self._plan, self._problem
        old = plan.solution_window(owner)
        freed = self._held_up(owner, old, window) if old else []
        column = window_column(problem, owner, window)
        plan.clear([owner])
        hit = plan.occupancy.blockers(column)
        trains = list(dict.fromkeys([*hit, *freed]))
        plan.clear(trains)
        plan.put(column)
        times = self._times_on(problem.request(owner).tracks, window)
        plan.insert(sorted(trains, key=lambda train: (rank(problem, train), times.get(train, 0))), timer)

    def _held_up(self, owner: int, old: Interval, new: Interval) -> list[int]:
        """The trains off plan on the request's tracks, at the times of `old` that `new` leaves open."""
        tracks = self._problem.request(owner).tracks
        parts = [(old[0], min(old[1], new[0])), (max(old[0], new[1]), old[1])]
        near = [
            train for start, end in parts if start < end for train in self._times_on(tracks, (start, end))
        ]
        return [train for train in near if self._plan.columns[train].costs[Cost.OFF_PLAN]]

    def _times_on(self, tracks: Sequence[str], times: Interval) -> dict[int, int]:
        """The timetabled trains that can be on the tracks at those times, each with its booked time there."""
        options, departures = self._problem.options_on, self._problem.table.departures
        slots = [slot for track in tracks for slot, _ in options.near(track, *times)]
        return {
            options.train_of[slot]: departures[slot] for slot in sorted(slots, key=lambda z: -departures[z])
        }

    def _slide_window(self, timer: Timer) -> None:
        plan, problem = self._plan, self._problem
        movable = [o for o, demand in problem.numbered_requests() if demand.intervals and not demand.pinned]
        if not movable:
            return None
        owner = self._random.choice(movable)
        demand, old = problem.request(owner), plan.solution_window(owner)
        if old is None:
            return self._move_window(owner, self._random.choice(self._quietest_windows(owner)), timer)
        edges = [end for _, end in plan.occupancy.barred_times(owner)]
        edges += [start - demand.duration for start, _ in plan.occupancy.barred_times(owner)]
        edges += [old[0] + minutes * MINUTE for minutes in (-5, -2, 2, 5)]
        windows = [
            (start, start + demand.duration) for start in edges if 0 < abs(start - old[0]) <= LONGEST_SLIDE
        ]
        if windows := list(filter(demand.allows, windows)):
            self._move_window(owner, self._random.choice(windows), timer)
        return None

    def _ruin_around(self, train: int, timer: Timer) -> None:
        """Plans anew the train, and others that pass one of the places where it is held up."""
        plan, problem, draw = self._plan, self._problem, self._random
        if (retiming := problem.timetabled.get(train)) is None:
            return plan.insert([train], timer)
        plan.clear([train])
        bands = plan.space.formulation.bands_barred_by(plan.occupancy.placed, retiming)
        held = [band.slot for band in bands if not (band.choice or band.least)] or retiming.open_slots
        slot = draw.choice(held or retiming.planned)
        leg = problem.movements.of(slot)
        moment = leg.departure + draw.randrange(retiming.max_delay // 2 + 1)
        options, table = problem.options_on, problem.table
        near = [other for other, _ in options.near(leg.track, moment - RUIN_SECONDS, moment + RUIN_SECONDS)]
        near.sort(key=lambda other: abs(table.departures[other] - moment) * draw.uniform(0.5, 2))
        slots = list(dict.fromkeys([slot, *near[: draw.randint(2, MOST_TRAINS_RUINED)]]))
        orders: list[Callable[[int], object]] = [
            lambda other: table.departures[other],
            lambda other: (table.given[other].from_ != leg.from_, table.departures[other]),
            lambda other: (table.given[other].from_ == leg.from_, table.departures[other]),
            lambda other: (other != slot, table.departures[other]),
            lambda other: (other != slot, draw.random()),
            lambda other: table.departures[other] + draw.uniform(0, RUIN_SECONDS / 2),
        ]
        slots.sort(key=draw.choice(orders))  # type: ignore[arg-type]
        trains = list(dict.fromkeys([*(options.train_of.get(other, train) for other in slots), train]))
        plan.clear(trains)
        plan.insert(sorted(trains, key=lambda one: rank(problem, one)), timer)
        return None
