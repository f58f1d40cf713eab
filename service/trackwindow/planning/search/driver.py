"""The driver of one planning run: a greedy first plan, the search, the safeguards and the tie-break."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from trackwindow.planning.cache import Cache
from trackwindow.planning.heuristics.greedy import Greedy
from trackwindow.planning.heuristics.incumbent import Incumbent
from trackwindow.planning.heuristics.local_search import is_large_day
from trackwindow.planning.heuristics.tie_break import break_ties
from trackwindow.planning.heuristics.warm_start import StartColumns, previous_windows
from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.incidents import OutOfTimeError, SearchAbortedError
from trackwindow.planning.limits import ServiceLimits
from trackwindow.planning.model.columns import Solution, WindowColumn
from trackwindow.planning.model.order import Level
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.pricing.route_graphs import RouteGraphs
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.formulation import Formulation
from trackwindow.planning.search.bounds import Bounds, LevelResult
from trackwindow.planning.search.early import EarlyEnd
from trackwindow.planning.search.lexicographic import LexicographicSearch, OnProgress
from trackwindow.planning.search.partwise import PartwiseSearch
from trackwindow.planning.search.proofs import Notes, Recollection
from trackwindow.planning.search.proven_parts import ProvenPart
from trackwindow.planning.search.rostering import bounds_without_trains, counts_grants, roster_for
from trackwindow.planning.search.safeguards import GREEDY_GRACE_SECONDS, Safeguards
from trackwindow.planning.search.standing import standing_bounds
from trackwindow.planning.timer import Timer
from trackwindow.planning.tuning import Tuning

# Of the time limit, what is kept for explaining rejections.
EXPLANATION_SHARE = 0.15
# If there is no time for all trains' graphs, the rest of it goes to routing those that have one.
GRAPH_SHARE = 0.8
ROUTING_PER_GRAPH_SECOND = 2.0
PARTWISE_EXPLANATION_SHARE = 0.05
# For bounding the grants of works without the trains.
BOUNDS_SHARE = 0.15
MOST_FULL_PASSES = 3
# After a full pass, another starts only if this many times the explanations' reserve is left.
RESERVES_FOR_A_PASS = 1.5


class Driver:
    """Finds the best plan that the time allows. `space` is never shrunk; each pass gets a copy."""

    def __init__(
        self,
        formulation: Formulation,
        order: Sequence[Level],
        starts: Sequence[StartColumns],
        tuning: Tuning,
        timer: Timer,
        recollection: Recollection | None = None,
    ) -> None:
        """Builds the graphs and the first plan."""
        service = self._service = ServiceLimits.of(timer.limits)
        self.early = EarlyEnd(order, timer, service.early_after)
        self._order, self._tuning, self._timer = order, tuning, self.early.timer
        self._recollection, self.notes = recollection, Notes()
        problem = formulation.problem
        grace, began = timer.with_grace(GREEDY_GRACE_SECONDS), timer.elapsed()
        self.space = space = SearchSpace(
            formulation, _graphs(problem, tuning, service.cache, grace.share(GRAPH_SHARE))
        )
        # To finish the routing is quicker than to explain the trains that it would leave.
        grace = grace.borrowing(ROUTING_PER_GRAPH_SECOND * (timer.elapsed() - began))
        self.bounds = Bounds(space, order)
        granted = previous_windows(problem)
        self._likely_windows = [*granted, *(window for start in starts for window in start.windows)]
        routes = [route for start in starts for route in start.routes]
        greedy = (
            Greedy(space, [*granted, *routes])
            if service.additions is None
            else Greedy(space, granted).adopt(routes)
        )
        eject = service.additions is None and is_large_day(problem, tuning)
        first = greedy.route_the_rest(grace, widen=True, eject=eject) if tuning.greedy else greedy.solution
        self.incumbent = Incumbent(formulation, order, first)
        self._standing = standing_bounds(space, order, service.additions) if service.additions else {}
        values = (
            tuple(self._standing.get(level, space.trivial_bound(level)) for level in order)
            if self._standing
            else ()
        )
        self.bounds.results += [
            LevelResult(index, values[index], values[:index], 0.0, None)
            for index, level in enumerate(order)
            if level in self._standing
        ]

    def run(self, on_progress: OnProgress | None) -> Solution:
        shrunk = (self._search_partwise if self.space.problem.timetabled else self._search)(on_progress)
        solution = Safeguards(self.space, self.bounds, self._timer).apply(self.incumbent.solution)
        return break_ties(shrunk, self._order, solution, self._timer.with_grace(GREEDY_GRACE_SECONDS))

    def _search_partwise(self, on_progress: OnProgress | None) -> SearchSpace:
        timer = self._timer.share(1 - PARTWISE_EXPLANATION_SHARE)

        def report(level: Level, value: int, bound: int) -> None:
            score = search.plan.score
            proven = score[: self._order.index(level)]
            self.early.watch(score, lambda: [*proven, *self.bounds.for_score(score)[len(proven) :]])
            if on_progress:
                on_progress(level, value, bound)

        search = PartwiseSearch(self.space, self._order, self.incumbent.solution, self._tuning, 0, report)
        service, table = self._service, self.space.problem.table
        if additions := service.additions:
            search.take_over(
                service.cache.get("parts", [table], additions.search, list[ProvenPart]), additions.requests
            )
        self.bounds.results += search.run(timer, self._likely_windows)
        service.cache.put("parts", [table], service.search, search.proven_parts())
        self.incumbent.offer(search.plan.solution)
        return self.space

    def _settle_works(self) -> tuple[list[WindowColumn], dict[Level, int]]:
        """A roster for works that compete, and bounds on the levels of their grants."""
        problem, tuning = self.space.problem, self._tuning
        if not problem.windows_slide:
            return [], {}
        plan = WorkingPlan(self.space, self._order, self.incumbent.solution)
        roster, bounds = roster_for(plan, tuning, self._timer), list[int]()
        if roster:
            requests, timer = range(len(problem.trains), problem.owners), self._timer.share(BOUNDS_SHARE)
            with suppress(SearchAbortedError):
                bounds = bounds_without_trains(plan, requests, 0, tuning, timer, math.inf)
        levels = zip(self._order, bounds, strict=False)
        return roster, {level: bound for level, bound in levels if counts_grants(problem, level)}

    def _search(self, on_progress: OnProgress | None) -> SearchSpace:
        """Passes over the order, each from the first unproven level on. Gives the last one's space."""
        timer = self._timer
        roster, floors = self._settle_works()
        floors = self._standing or floors
        reserve = EXPLANATION_SHARE * timer.left()
        given, full_passes, was_full = 0, 0, False
        while True:
            space = self.space.copy()
            search = self._new_pass(space, on_progress)
            search.floors = floors
            results = search.run(
                timer,
                given,
                reserve=reserve,
                proof_only=was_full,
                likely_windows=roster or self._likely_windows,
            )
            self.bounds.results += results
            self._take_notes(search.notes, space)
            proven = self.bounds.proven(self.incumbent.score)
            was_full = given + len(results) == len(self._order)
            full_passes += was_full
            needed = RESERVES_FOR_A_PASS * reserve if was_full else 0.0
            if all(proven) or full_passes == MOST_FULL_PASSES or timer.left() <= needed:
                return space
            given = proven.index(False)

    def _new_pass(self, space: SearchSpace, on_progress: OnProgress | None) -> LexicographicSearch:
        def report(level: Level, value: int, bound: int) -> None:
            score = self.incumbent.score
            known = Bounds(self.space, self._order, [*self.bounds.results, *search.results])
            self.early.watch(score, lambda: known.for_score(score))
            if on_progress:
                on_progress(level, value, bound)

        reports = on_progress or self.early.is_wanted
        search = LexicographicSearch(
            space, self._order, self.incumbent, self._tuning, report if reports else None
        )
        search.recollection, search.in_haste = self._recollection, self.early.is_wanted
        return search

    def _take_notes(self, notes: Notes, space: SearchSpace) -> None:
        self.notes.proofs |= notes.proofs
        self.notes.pool = self.notes.pool if self.notes.pool.columns else notes.pool
        known = self.notes.horizons
        self.notes.horizons = (
            space.graphs.horizon if known is None else np.maximum(known, space.graphs.horizon)
        )


def _graphs(problem: Problem, tuning: Tuning, cache: Cache, timer: Timer) -> RouteGraphs:
    """Each train's first graph, as far as the time allows."""
    new = RouteGraphs(problem, problem.usable, tuning)
    graphs = cache.get(
        "graphs", [problem.table], (new.arrays.fingerprint(), new.usable.tobytes()), lambda: new
    )
    with suppress(OutOfTimeError):
        graphs.build(timer)
    return graphs.copy()
