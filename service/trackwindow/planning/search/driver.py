"""The driver of one planning run: a greedy first plan, the search, the safeguards and the tie-break."""

import math
from collections.abc import Sequence
from contextlib import suppress

from trackwindow.planning.heuristics.greedy import Greedy
from trackwindow.planning.heuristics.incumbent import Incumbent
from trackwindow.planning.heuristics.tie_break import break_ties
from trackwindow.planning.heuristics.warm_start import StartColumns, previous_windows
from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.incidents import OutOfTimeError, SearchAbortedError
from trackwindow.planning.model.columns import Solution, WindowColumn
from trackwindow.planning.model.order import Level
from trackwindow.planning.pricing.route_graphs import RouteGraphs
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.formulation import Formulation
from trackwindow.planning.search.bounds import Bounds
from trackwindow.planning.search.lexicographic import LexicographicSearch, OnProgress
from trackwindow.planning.search.partwise import PartwiseSearch
from trackwindow.planning.search.rostering import bounds_without_trains, counts_grants, roster_for
from trackwindow.planning.search.safeguards import GREEDY_GRACE_SECONDS, Safeguards
from trackwindow.planning.timer import Timer
from trackwindow.planning.tuning import Tuning

# Of the time limit, what is kept for explaining rejections.
EXPLANATION_SHARE = 0.15
# If there is no time for all trains' graphs, the rest of it goes to routing those that have one.
GRAPH_SHARE = 0.8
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
    ) -> None:
        """Builds the graphs and the first plan."""
        self._order, self._tuning, self._timer = order, tuning, timer
        problem = formulation.problem
        self.space = space = SearchSpace(formulation, RouteGraphs(problem, problem.usable, tuning))
        self.bounds = Bounds(space, order)
        grace = timer.with_grace(GREEDY_GRACE_SECONDS)
        with suppress(OutOfTimeError):
            space.graphs.build(grace.share(GRAPH_SHARE))
        granted = previous_windows(problem)
        self._likely_windows = [*granted, *(window for start in starts for window in start.windows)]
        greedy = Greedy(space, [*granted, *(route for start in starts for route in start.routes)])
        first = greedy.route_the_rest(grace, widen=True) if tuning.greedy else greedy.solution
        self.incumbent = Incumbent(formulation, order, first)

    def run(self, on_progress: OnProgress | None) -> Solution:
        shrunk = (self._search_partwise if self.space.problem.timetabled else self._search)(on_progress)
        solution = Safeguards(self.space, self.bounds, self._timer).apply(self.incumbent.solution)
        return break_ties(shrunk, self._order, solution, self._timer.with_grace(GREEDY_GRACE_SECONDS))

    def _search_partwise(self, on_progress: OnProgress | None) -> SearchSpace:
        timer = self._timer.share(1 - PARTWISE_EXPLANATION_SHARE)
        search = PartwiseSearch(
            self.space, self._order, self.incumbent.solution, self._tuning, 0, on_progress
        )
        self.bounds.results += search.run(timer, self._likely_windows)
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
        reserve = EXPLANATION_SHARE * timer.left()
        given, full_passes, was_full = 0, 0, False
        while True:
            space = self.space.copy()
            search = LexicographicSearch(space, self._order, self.incumbent, self._tuning, on_progress)
            search.floors = floors
            results = search.run(
                timer,
                given,
                reserve=reserve,
                proof_only=was_full,
                likely_windows=roster or self._likely_windows,
            )
            self.bounds.results += results
            proven = self.bounds.proven(self.incumbent.score)
            was_full = given + len(results) == len(self._order)
            full_passes += was_full
            needed = RESERVES_FOR_A_PASS * reserve if was_full else 0.0
            if all(proven) or full_passes == MOST_FULL_PASSES or timer.left() <= needed:
                return space
            given = proven.index(False)
