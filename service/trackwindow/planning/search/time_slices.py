"""Large neighbourhood search for timetabled trains: those at one place and time are planned anew."""

import random
from collections import Counter

from trackwindow.planning.heuristics.fitting import fit
from trackwindow.planning.heuristics.subproblem import Subproblem
from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.model.columns import Cost, RouteColumn
from trackwindow.planning.model.order import score_of
from trackwindow.planning.model.times import HOUR
from trackwindow.planning.search.parts import Parts
from trackwindow.planning.timer import Timer
from trackwindow.planning.tuning import Tuning

# A slice's trains at first, at least and at most. It grows while slices are solved, and else shrinks.
FIRST_TRAINS, FEWEST_TRAINS, MOST_TRAINS = 12, 6, 80
GROWTH, SHRINKAGE = 1.1, 0.85
# CP-SAT's deterministic seconds for one slice.
EFFORT = 0.03
# How much more often a cancelled train is the centre of a slice than a late one.
CANCELLED_WEIGHT = 20
# A train is no centre any more after this many slices without a gain; a cancelled one after more.
PATIENCE, CANCELLED_PATIENCE = 3, 12
MOST_FRUITLESS_IN_A_ROW = 20
# A slice whose solution does not fit the plan is solved again, with the legs at fault contested.
MOST_ATTEMPTS = 3
FARTHEST_SECONDS = 3 * HOUR


class TimeSlices:
    """Improves the working plan in the parts that are too hard to prove. The draws are seeded."""

    def __init__(self, plan: WorkingPlan, parts: Parts, tuning: Tuning) -> None:
        self._plan, self._parts, self._tuning, self._problem = plan, parts, tuning, plan.space.problem
        self._random = random.Random(0)
        self._size: dict[frozenset[str], float] = {}
        # It grows faster than the parts' own set, which would tie them all together.
        self._contested: set[int] = set()

    def improve(self, timer: Timer) -> None:
        """Solves slices around the troubled trains, until each has been in a few without a gain."""
        plan, fruitless = self._plan, Counter[int]()
        self._contested |= self._parts.contested
        in_a_row = 0
        while in_a_row < MOST_FRUITLESS_IN_A_ROW:
            timer.check()
            troubled = [train for train in self._parts.troubled() if train in self._problem.timetabled]
            cancelled = {train for train in troubled if plan.columns[train].costs[Cost.DROPPED]}
            centres = [
                t for t in troubled if fruitless[t] < (CANCELLED_PATIENCE if t in cancelled else PATIENCE)
            ]
            if not centres:
                return
            weights = [CANCELLED_WEIGHT if train in cancelled else 1 for train in centres]
            before = plan.score
            trains = self._solve_around(self._random.choices(centres, weights)[0], timer)
            plan.reinsert_each(sorted(cancelled.intersection(trains)), timer)
            in_a_row = 0 if plan.score < before else in_a_row + 1
            for train in trains:
                fruitless[train] = 0 if plan.score < before else fruitless[train] + 1

    def _solve_around(self, centre: int, timer: Timer) -> list[int]:
        """Solves a slice with the train in it, and gives the slice's trains."""
        if (slot := self._held_up_at(centre)) is None:
            return [centre]
        section = frozenset(self._problem.movements.choices(slot))
        size = self._size.get(section, FIRST_TRAINS)
        trains, requests = self._slice(slot, round(size))
        for _ in range(MOST_ATTEMPTS):
            complete, again = self._solve([*trains, *requests], timer)
            if not again:
                break
        self._size[section] = min(max(size * (GROWTH if complete else SHRINKAGE), FEWEST_TRAINS), MOST_TRAINS)
        return trains

    def _solve(self, owners: list[int], timer: Timer) -> tuple[bool, bool]:
        """Says whether CP-SAT finished, and whether a new attempt could do better."""
        # OR-Tools takes a while to load, and most plans never need it.
        from trackwindow.planning.scheduling.levels import improve_all_levels

        plan, contested = self._plan, self._contested
        with plan.without(owners) as columns:
            part = Subproblem(plan, owners, self._tuning, others_fixed_on=contested)
            start = part.inward(columns)
            found, complete = improve_all_levels(part.space, part.order, start, contested, timer, EFFORT)
        if (wished := score_of(part.order, found)) >= score_of(part.order, start):
            return complete, False
        clashes = fit(plan, part.outward(found), contested, timer)
        if score_of(part.order, part.current()) <= wished:
            return complete, False
        fresh = next((clash.slots for clash in clashes if not clash.slots <= contested), set())
        contested |= fresh
        return complete, bool(fresh) and part.current() == start

    def _held_up_at(self, train: int) -> int | None:
        """A contested slot of the train: if possible one that it leaves out, or runs on another track."""
        route, decode = self._plan.columns[train], self._problem.movements.decode
        slots = [slot for slot in self._problem.timetabled[train].open_slots if slot in self._contested]
        legs = map(decode, route.slots if isinstance(route, RouteColumn) else ())
        own_track = {slot for slot, choice, _ in legs if not choice}
        choices = [slot for slot in slots if slot not in own_track] or slots
        at_works = [slot for slot in choices if slot in self._parts.contested]
        return self._random.choice(at_works or choices) if choices else None

    def _slice(self, slot: int, size: int) -> tuple[list[int], list[int]]:
        """The trains that are booked nearest in time on the slot's section, and the requests there."""
        problem, options, departures = self._problem, self._problem.options_on, self._problem.table.departures
        section, moment = problem.movements.choices(slot), departures[slot]
        near = [
            other
            for other, _ in options.near(section[0], moment - FARTHEST_SECONDS, moment + FARTHEST_SECONDS)
        ]
        skew = self._random.uniform(0.5, 2)
        near.sort(key=lambda other: max((departures[other] - moment) * skew, moment - departures[other]))
        slots = [slot, *near[:size]]
        self._contested.update(slots)
        requests = [
            owner
            for owner, demand in problem.numbered_requests()
            if not (
                demand.pinned or self._plan.columns[owner].empty or set(section).isdisjoint(demand.tracks)
            )
        ]
        return sorted({options.train_of[other] for other in slots}), requests
