"""The search on days with timetabled trains, which keeps the problem local.

Most such trains can have their best route, the booked one, and need no search. The rest fall into parts
around the works. Each part is solved with all other owners left out, and takes in those that its better
plans clash with. Once every part's plan reaches its bound, the whole plan is best.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from trackwindow.planning.heuristics.ruin_and_recreate import RuinAndRecreate
from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.incidents import OutOfTimeError
from trackwindow.planning.model.arrays import Ints
from trackwindow.planning.model.columns import Cost, RouteColumn, Solution, WindowColumn
from trackwindow.planning.model.order import Level
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.search.bounds import LevelResult
from trackwindow.planning.search.lexicographic import LexicographicSearch, OnProgress
from trackwindow.planning.search.parts import OutsidersInTheWayError, Part, PartIncumbent, PartProblem
from trackwindow.planning.timer import Timer
from trackwindow.planning.tuning import Tuning

# Of the time that is left, what each step of a round may use.
FIRST_HEURISTIC_SHARE, EXACT_SHARE, HEURISTIC_SHARE = 0.25, 0.6, 0.6
# Ruin and recreate stops after this many fruitless moves for each troubled train: at first, and later.
FIRST_PATIENCE, PATIENCE = 0.5, 30
MOST_ROUNDS = 6


class PartwiseSearch:
    """Improves a valid plan, and bounds it. The first `given` levels only keep their targets."""

    def __init__(
        self,
        space: SearchSpace,
        order: Sequence[Level],
        start: Solution,
        tuning: Tuning,
        given: int = 0,
        on_progress: OnProgress | None = None,
    ) -> None:
        self._space, self._order, self._given, self._on_progress = space, order, given, on_progress
        self._tuning = tuning
        self.plan = WorkingPlan(space, order, start)
        self._heuristic = RuinAndRecreate(self.plan)
        self._best_alone: dict[int, RouteColumn] = {}
        # For each owner, shares of the levels that none of its columns beats lexicographically.
        self._best_cases = np.zeros_like(self.plan.shares)
        for index, level in enumerate(order):
            self._best_cases[level.owners, index] = level.sign * space.best_cases(level.cost)[level.owners]
        self._ideal = self._best_cases.copy()
        self._part_of: dict[int, Part] = {}
        self._seconds = [0.0] * len(order)

    def run(self, timer: Timer, likely_windows: Sequence[WindowColumn] = ()) -> list[LevelResult]:
        began = timer.elapsed()
        with suppress(OutOfTimeError):
            self._start(timer, likely_windows)
            for rounds_left in reversed(range(MOST_ROUNDS)):
                self._solve_parts(timer.share(EXACT_SHARE) if rounds_left else timer)
                if not self._open_parts():
                    break
                self._improve(PATIENCE, timer.share(HEURISTIC_SHARE))
        return self._results(timer.elapsed() - began)

    def _start(self, timer: Timer, likely_windows: Sequence[WindowColumn]) -> None:
        self._find_ideals(timer)
        if self._tuning.greedy:
            self._heuristic.reinsert_each(self._troubled_trains(), timer)
            self._heuristic.place_windows({c.owner: c.window for c in likely_windows if c.window}, timer)
            self._improve(FIRST_PATIENCE, timer.share(FIRST_HEURISTIC_SHARE))

    def _find_ideals(self, timer: Timer) -> None:
        """A timetabled train's ideal is its best route alone."""
        for train in self._space.problem.timetabled:
            if train % 64 == 0:
                timer.check()
            best = self._best_alone[train] = self.plan.inserter.best_alone(train)
            if best.costs[Cost.DROPPED]:
                self._space.mark_routeless([train])
        self._ideal[list(self._best_alone)] = self.plan.shares_of(list(self._best_alone.values()))

    def _improve(self, patience: float, timer: Timer) -> None:
        if self._tuning.neighbourhood:
            with suppress(OutOfTimeError):
                self._heuristic.improve(self._troubled_trains, patience, timer)
        self._report()

    def _troubled(self) -> list[int]:
        """The owners that are short of their ideal, unless their part is proven best."""
        short = (self.plan.shares != self._ideal)[:, self._given :].any(axis=1)
        proven = {part for part in set(self._part_of.values()) if self._first_gap(part) is None}
        return [owner for owner in np.flatnonzero(short).tolist() if self._part_of.get(owner) not in proven]

    def _troubled_trains(self) -> list[int]:
        return [owner for owner in self._troubled() if owner in self._space.problem.timetabled]

    def _first_gap(self, part: Part) -> int | None:
        """The first level on which the part's plan is not at its bound."""
        gaps = np.flatnonzero((self.plan.shares[part.owners].sum(axis=0) != part.bound)[self._given :])
        return self._given + int(gaps[0]) if len(gaps) else None

    def _open_parts(self) -> list[Part]:
        """The parts that more time could prove, the smallest first. Every troubled owner gets one."""
        if fresh := [owner for owner in self._troubled() if owner not in self._part_of]:
            for owner in fresh:
                self._join([owner, *self._likely_company(owner)])
        parts = dict.fromkeys(self._part_of.values())
        unproven = (part for part in parts if self._first_gap(part) is not None)
        return sorted(
            (p for p in unproven if p.unproven_reason in (None, "time_limit")), key=lambda p: len(p.owners)
        )

    def _likely_company(self, owner: int) -> Iterator[int]:
        """The owners that this one's part is bound to need: those in the way of its best route."""
        plan, problem = self.plan, self._space.problem
        if owner in self._best_alone:
            yield from plan.occupancy.blockers(self._best_alone[owner])
        elif owner < len(problem.trains):
            yield from self._catalogue_owners()

    def _catalogue_owners(self) -> Iterator[int]:
        problem = self._space.problem
        yield from (train for train, demand in enumerate(problem.trains) if not demand.retiming)
        for owner, demand in problem.numbered_requests():
            if not problem.movements.reserved[problem.table.during(demand.tracks, demand.span)].all():
                yield owner

    def _trains_near(self, owner: int) -> Iterator[int]:
        """The timetabled trains that can be on the request's tracks when its window could be there."""
        problem, demand = self._space.problem, self._space.problem.request(owner)
        for track in demand.tracks:
            for start, end in demand.intervals:
                yield from (
                    problem.options_on.train_of[slot]
                    for slot, _ in problem.options_on.near(track, start, end)
                )

    def _join(self, owners: Iterable[int]) -> Part:
        """Makes one part of the owners and their parts. A request brings the trains near it."""
        owners, trains = list(owners), len(self._space.problem.trains)
        for request in [owner for owner in owners if owner >= trains and owner not in self._part_of]:
            owners += self._trains_near(request)
        for owner in owners:
            if owner not in self._part_of:
                self._part_of[owner] = Part([owner], self._ideal[owner].copy())
        parts = list(dict.fromkeys(self._part_of[owner] for owner in owners))
        joined = parts[0] if len(parts) == 1 else Part.joined(parts)
        self._part_of.update(dict.fromkeys(joined.owners, joined))
        return joined

    def _solve_parts(self, timer: Timer) -> None:
        """Gives each open part a share of the time, and what the small ones leave to the large ones."""
        tried: set[Part] = set()
        while timer.left() > 0 and (waiting := [part for part in self._open_parts() if part not in tried]):
            part, own_time = waiting[0], timer.share(min(1.0, 2 / (len(waiting) + 1)))
            while True:
                try:
                    self._solve(part, own_time)
                    break
                except OutsidersInTheWayError as error:
                    part = self._join([part.owners[0], *error.owners])
                except OutOfTimeError:
                    break
            tried.add(part)
            self._report()

    def _solve(self, part: Part, timer: Timer) -> None:
        if (given := self._first_gap(part)) is None:
            return
        problem = PartProblem(self.plan, part, self._tuning, timer)
        tuning = replace(self._tuning, neighbourhood=0) if problem.space.problem.timetabled else self._tuning
        incumbent = PartIncumbent(self.plan, problem, timer)
        search = LexicographicSearch(problem.space, problem.order, incumbent, tuning)
        search.pool = problem.pool_of(part)
        try:
            search.run(timer, given, until_unproven=True)
        finally:
            problem.keep_pool(part, search.pool)
            self._raise_bound(part, search.results)

    def _raise_bound(self, part: Part, results: Sequence[LevelResult]) -> None:
        """Each result holds for plans that are at the bound on all earlier levels."""
        for result in results:
            index = result.index
            self._seconds[index] += result.seconds
            part.unproven_reason = result.unproven_reason
            if result.assumed[self._given :] != tuple(part.bound[self._given : index].tolist()):
                return
            if result.bound > part.bound[index]:
                # The later entries held only for plans at the old bound.
                part.bound[index], part.bound[index + 1 :] = (
                    result.bound,
                    self._unconditional(part)[index + 1 :],
                )

    def _unconditional(self, part: Part) -> Ints:
        sums: Ints = self._best_cases[part.owners].sum(axis=0)
        return sums

    def _bound(self) -> list[int]:
        """A lexicographic lower bound on the whole plan's score."""
        alone = np.ones(len(self._ideal), dtype=np.bool_)
        alone[list(self._part_of)] = False
        bound = self._ideal[alone].sum(axis=0) + sum(part.bound for part in set(self._part_of.values()))
        return [*self.plan.score[: self._given], *bound[self._given :].tolist()]

    def _report(self) -> None:
        for level, value, bound in zip(self._order, self.plan.score, self._bound(), strict=True):
            if self._on_progress and (value > bound or level is self._order[-1]):
                self._on_progress(level, value, bound)
                return

    def _results(self, seconds: float) -> list[LevelResult]:
        bound = self._bound()
        reasons = (
            part.unproven_reason for part in self._part_of.values() if self._first_gap(part) is not None
        )
        reason = next(filter(None, reasons), "time_limit")
        if self._order[self._given :]:
            self._seconds[self._given] += seconds - sum(self._seconds)
        return [
            LevelResult(index, bound[index], tuple(bound[:index]), self._seconds[index], reason)
            for index in range(self._given, len(self._order))
        ]
