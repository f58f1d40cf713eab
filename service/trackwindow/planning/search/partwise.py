"""The search on days with timetabled trains, which keeps the problem local.

Most such trains can have their best route, the booked one, and need no search. The rest fall into parts
around the works. Each part is solved with all other owners left out, and takes in those that its better
plans clash with. Once every part's plan reaches its bound, the whole plan is best.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from trackwindow.planning.heuristics.first_windows import place_windows
from trackwindow.planning.heuristics.fitting import Clash, fit
from trackwindow.planning.heuristics.subproblem import Subproblem
from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.incidents import OutOfTimeError, SearchAbortedError
from trackwindow.planning.model.columns import Solution, WindowColumn
from trackwindow.planning.model.order import Level, score_of
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.search.bounds import LevelResult
from trackwindow.planning.search.lexicographic import LexicographicSearch, OnProgress
from trackwindow.planning.search.mixed_part import OutsidersInTheWayError, PartIncumbent
from trackwindow.planning.search.parts import Part, Parts
from trackwindow.planning.search.proven_parts import ProvenPart
from trackwindow.planning.search.rostering import bounds_without_trains, counts_grants, roster_for
from trackwindow.planning.search.standing import with_successors
from trackwindow.planning.search.time_slices import TimeSlices
from trackwindow.planning.timer import Timer
from trackwindow.planning.tuning import Tuning


class Round(NamedTuple):
    """One turn of the exact search and of the time slices, each with its share of the time that is left."""

    exact_share: float
    # CP-SAT's deterministic seconds for each level of a part.
    effort: float
    slices_share: float


# A short try proves the easy parts. The hard ones get a good plan before their proof gets the time.
ROUNDS = (Round(0.2, 0.4, 1.0), Round(0.7, math.inf, 0.8), Round(1.0, math.inf, 1.0))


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
        self._problem, self._order, self._given = space.problem, order, given
        self._tuning, self._on_progress = tuning, on_progress
        self.plan = WorkingPlan(space, order, start)
        self._parts = Parts(self.plan, given)
        self._slices = TimeSlices(self.plan, self._parts, tuning)
        self._seconds = [0.0] * len(order)
        self._earlier: list[ProvenPart] = []
        self._standing: list[tuple[list[int], list[int]]] = []

    def take_over(self, parts: Sequence[ProvenPart], added: frozenset[str]) -> None:
        """Starts from an earlier search's parts. Since then, only these requests have been added."""
        added = with_successors(self._problem, added)
        for part in parts:
            if standing := part.today(self.plan, added):
                self._earlier.append(part)
                self._standing.append(standing)

    def proven_parts(self) -> list[ProvenPart]:
        """This search's, and those taken over that it has not proven anew."""
        own = [part.owners for part in self._parts.proven()]
        taken = {owner for owners in own for owner in owners}
        earlier = (
            part
            for part, (owners, _) in zip(self._earlier, self._standing, strict=True)
            if taken.isdisjoint(owners)
        )
        return [*(ProvenPart.of(self.plan, owners) for owners in own), *earlier]

    def run(self, timer: Timer, likely_windows: Sequence[WindowColumn] = ()) -> list[LevelResult]:
        began, reason = timer.elapsed(), None
        with suppress(OutOfTimeError):
            self._parts.find_ideals(timer)
            for owners, bounds in self._standing:
                self._parts.add_proven(owners, bounds)
            if self._tuning.greedy:
                self.plan.reinsert_each(
                    [o for o in self._parts.troubled() if o in self._problem.timetabled], timer
                )
                place_windows(
                    self.plan, [*likely_windows, *roster_for(self.plan, self._tuning, timer)], timer
                )
            for exact_share, effort, slices_share in ROUNDS:
                self._solve_parts(effort, timer.share(exact_share), timer)
                if not (unproven := self._parts.unproven()):
                    break
                reason = next(filter(None, (part.unproven_reason for part in unproven)), None)
                if self._tuning.neighbourhood and self._tuning.schedules:
                    with suppress(SearchAbortedError):
                        self._slices.improve(timer.share(slices_share))
        return self._results(timer.elapsed() - began, reason or "time_limit")

    def _solve_parts(self, effort: float, timer: Timer, whole_time: Timer) -> None:
        """Gives each unproven part a share of the time, and what the small ones leave to the large ones.

        A solution that is found as the share ends is still fitted into the plan, within `whole_time`.
        """
        tried: set[Part] = set()
        while waiting := [part for part in self._parts.unproven() if part not in tried]:
            self._report()
            if timer.left() <= 0:
                return
            member, own_time = waiting[0].owners[0], timer.share(min(1.0, 2 / (len(waiting) + 1)))
            try:
                while self._solve(self._parts.of(member), effort, own_time, whole_time):
                    pass
            except SearchAbortedError as error:
                self._parts.of(member).unproven_reason = error.reason
            tried.add(self._parts.of(member))

    def _solve(self, part: Part, effort: float, timer: Timer, whole_time: Timer) -> bool:
        """Says whether the part has grown, and is to be solved again."""
        if (gap := self._parts.first_gap(part)) is None:
            return False
        timer.check()
        if (
            self._tuning.schedules
            and counts_grants(self._problem, self._order[gap])
            and not part.bounded_without_trains
        ):
            self._bound_without_trains(part, effort, timer)
            return True
        subproblem = Subproblem(self.plan, part.owners, self._tuning)
        problem = subproblem.space.problem
        if self._tuning.schedules and len(problem.timetabled) == len(problem.trains):
            clashes = self._schedule(part, subproblem, effort, timer, whole_time)
        else:
            clashes = self._branch_and_price(part, subproblem, gap, timer)
        return any(self._parts.take_in(Clash({part.owners[0], *one.owners}, one.slots)) for one in clashes)

    def _bound_without_trains(self, part: Part, effort: float, timer: Timer) -> None:
        part.bounded_without_trains = True
        requests = [owner for owner in part.owners if owner >= len(self._problem.trains)]
        if len(requests) < len(part.owners) and any(map(self.plan.space.formulation.rivals, requests)):
            bounds = bounds_without_trains(self.plan, requests, self._given, self._tuning, timer, effort)
            trains = self._parts.ideal_of(part.owners[: -len(requests)])
            self._parts.raise_bound(part, [own + int(trains[index]) for index, own in enumerate(bounds)])

    def _schedule(
        self, part: Part, subproblem: Subproblem, effort: float, timer: Timer, whole_time: Timer
    ) -> Sequence[Clash]:
        # OR-Tools takes a while to load, and most plans never need it.
        from trackwindow.planning.scheduling.levels import schedule

        order, start, contested = subproblem.order, subproblem.current(), self._parts.contested
        known = [*score_of(order, start)[: self._given], *part.bound[self._given :].tolist()]
        found = schedule(subproblem.space, order, start, known, contested, timer, effort)
        self._parts.raise_bound(part, found.bounds)
        for index, seconds in enumerate(found.seconds):
            self._seconds[max(index, self._given)] += seconds
        part.unproven_reason = "search_limit" if found.complete else "time_limit"
        if (wished := score_of(order, found.solution)) >= score_of(order, start):
            return []
        clashes = fit(self.plan, subproblem.outward(found.solution), contested, whole_time)
        if wished >= score_of(order, subproblem.current()):
            return []
        # An unfinished search leaves trains in each other's way that a better one would not.
        return [
            one
            for one in clashes
            if found.complete or min(one.owners, default=0) >= len(self._problem.trains)
        ]

    def _branch_and_price(
        self, part: Part, subproblem: Subproblem, gap: int, timer: Timer
    ) -> Sequence[Clash]:
        space = subproblem.space
        space.graphs.build(timer)
        # Local search moves only catalogue trains.
        tuning = replace(self._tuning, neighbourhood=0) if space.problem.timetabled else self._tuning
        search = LexicographicSearch(
            space, subproblem.order, PartIncumbent(self.plan, subproblem, timer), tuning
        )
        try:
            search.run(timer, gap)
        except OutsidersInTheWayError as error:
            return error.clashes
        finally:
            bounds = part.bound[:gap].tolist()
            for result in search.results:
                self._seconds[result.index] += result.seconds
                if list(result.assumed[self._given :]) == bounds[self._given :]:
                    bounds.append(result.bound)
                    part.unproven_reason = result.unproven_reason
            self._parts.raise_bound(part, bounds)
        return []

    def _report(self) -> None:
        """Reports the first level that is not proven."""
        for level, value, bound in zip(self._order, self.plan.score, self._parts.bound(), strict=True):
            if self._on_progress and value > bound:
                self._on_progress(level, value, bound)
                return

    def _results(self, seconds: float, reason: str) -> list[LevelResult]:
        bound, levels = self._parts.bound(), range(self._given, len(self._order))
        if levels:
            self._seconds[self._given] += seconds - sum(self._seconds)
        return [LevelResult(i, bound[i], tuple(bound[:i]), self._seconds[i], reason) for i in levels]
