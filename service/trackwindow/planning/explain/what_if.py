"""Questions about a rejected request. Each is a variant of the problem, solved by a search of its own."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from trackwindow.planning.explain.solved import Solved
from trackwindow.planning.heuristics.greedy import Greedy
from trackwindow.planning.heuristics.incumbent import Incumbent
from trackwindow.planning.incidents import OutOfTimeError
from trackwindow.planning.master.pool import Pool
from trackwindow.planning.model.arrays import ints
from trackwindow.planning.model.columns import UNIT, Column, Cost, Solution, cost_matrix, window_column
from trackwindow.planning.model.fixed import FixedClosure
from trackwindow.planning.model.order import RANKS, TRAIN_RANKS, Level, fewest_dropped, rank
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.times import ANY_TIME, Interval, free_parts, overlap
from trackwindow.planning.pricing.route_graphs import RouteGraphs
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.occupancy import Occupancy
from trackwindow.planning.search.bounds import Bounds
from trackwindow.planning.search.lexicographic import LexicographicSearch
from trackwindow.planning.search.partwise import PartwiseSearch
from trackwindow.planning.timer import Timer


@dataclass(frozen=True)
class Finding:
    """A valid plan that answers a question, the bounds on the levels asked about, and whether it is best."""

    solution: Solution
    bounds: Sequence[int]
    complete: bool


class WhatIf:
    """The questions about one rejected request.

    In each, whatever ranks below the request gives way to it. Trains that rank above it and granted
    windows of its rank or above are its *seniors*; they may move.
    """

    def __init__(self, solved: Solved, owner: int) -> None:
        self._solved, self._owner = solved, owner
        problem, solution = solved.problem, solved.solution
        self._demand = problem.request(owner)
        self._pool = Pool()
        own_rank = rank(problem, owner)
        self._senior_requests = [
            other
            for other, demand in problem.numbered_requests()
            if solution.window(other) and (demand.pinned or rank(problem, other) <= own_rank)
        ]
        self._movable = [other for other in self._senior_requests if not problem.request(other).pinned]
        ranks = [rank(problem, train) for train in range(len(problem.trains))]
        self._senior_trains = [
            [train for train, its_rank in enumerate(ranks) if its_rank == place]
            for place in range(own_rank)
            if RANKS[place] in TRAIN_RANKS
        ]
        seniors = sorted(train for trains in self._senior_trains for train in trains)
        self._running = [t for t in seniors if not solution[t].empty and not solution[t].costs[Cost.DROPPED]]
        self._keeps_lost_minutes = own_rank > RANKS.index("cancellable") and bool(problem.timetabled)
        # The trains that a `low` request may not turn shorter than they are.
        dropped = (
            t for t in problem.timetabled if self._keeps_lost_minutes and solution[t].costs[Cost.DROPPED]
        )
        self._turned_short = [train for train in dropped if not solution[train].empty]

    @property
    def all_seniors_run(self) -> bool:
        """Whether every senior train runs that can. If not, one might swap places with a running one."""
        solution, space = self._solved.solution, self._solved.space
        return not any(space.is_avoidable_drop(solution[t]) for trains in self._senior_trains for t in trains)

    def blocking_trains(self, timer: Timer) -> tuple[list[int], Finding]:
        """The fewest running trains whose cancellation would let the request in."""
        granted = fewest_dropped("granted", [*self._senior_requests, self._owner])
        space = self._variant(self._demand)
        window = window_column(space.problem, self._owner, self._least_used_window())
        start = Greedy(space, self._as_planned(window)).route_the_rest(timer)
        aims = [fewest_dropped("blocking", self._running), *self._lost_minutes(self._turned_short)]
        finding = self._solve(space, start, [granted], aims, timer)
        before, after = self._solved.solution, finding.solution
        worse = [train for train in self._running if after[train].costs[Cost.DROPPED]]
        worse += [
            t for t in self._turned_short if after[t].costs[Cost.LOST_TIME] > before[t].costs[Cost.LOST_TIME]
        ]
        return sorted(worse), finding

    def blocking_requests(self, timer: Timer) -> tuple[list[int], Finding | None]:
        """The fewest movable senior windows whose loss would let it in with no more trains cancelled."""
        if not self._movable:
            return [], None
        space = self._variant(self._demand)
        aims = [fewest_dropped("granted", [self._owner]), fewest_dropped("blocking", self._movable)]
        finding = self._solve(
            space, Greedy(space, self._as_planned()).solution, self._trains_kept(), aims, timer
        )
        blocking = [other for other in self._movable if finding.solution[other].empty]
        return blocking if finding.solution.window(self._owner) else [], finding

    def blocking_closures(self, timer: Timer) -> tuple[list[FixedClosure], list[int], Finding | None]:
        """The fewest fixed closures without which it would fit, and the movable windows that must go too."""
        problem, formulation = self._solved.problem, self._solved.space.formulation
        closures = [
            one
            for one in problem.fixed_closures
            if not problem.past[formulation.slots_excluded_by(one)].all()
            or any(problem.options_on.near(track, *one.times) for track in one.tracks)
        ]
        if not closures:
            return [], [], None
        space = self._with_closures_optional(closures, timer)
        # This variant has other slots and owners, so it shares no rows with the other questions.
        shared, self._pool = self._pool, Pool()
        optional = dict(enumerate(closures, start=problem.owners))
        kept = [window_column(space.problem, owner, closure.times) for owner, closure in optional.items()]
        start = Greedy(space, self._as_planned(*kept)).solution
        aims = [
            fewest_dropped("granted", [self._owner]),
            fewest_dropped("closures", optional),
            fewest_dropped("blocking", self._movable),
        ]
        held = [fewest_dropped("cancelled", self._running), *self._lost_minutes(self._turned_short)]
        finding = self._solve(space, start, held, aims, timer)
        self._pool = shared
        solution = finding.solution
        if not solution.window(self._owner):
            return [], [], finding
        lifted = [closure for owner, closure in optional.items() if solution[owner].empty]
        return lifted, [other for other in self._movable if solution[other].empty] if lifted else [], finding

    def longest_window(self, timer: Timer) -> tuple[Interval | None, Finding]:
        """The longest window within the span that would be granted."""
        demand = self._demand
        intervals = self._intervals(demand.span, 0)
        shorter = replace(
            demand, duration=0, max_duration=demand.duration, extendable=True, intervals=intervals
        )
        finding = self._offer(shorter, [Level("longest", Cost.WINDOW_LENGTH, ints([self._owner]))], timer)
        window = finding.solution.window(self._owner)
        return window if window and window[1] > window[0] else None, finding

    def nearest_window(self, timer: Timer) -> tuple[Interval | None, Finding]:
        """The window of full length that would be granted and sticks out of the span least."""
        intervals = self._intervals(ANY_TIME, self._demand.duration)
        anywhere = replace(self._demand, extendable=False, seeks_nearest=True, intervals=intervals)
        aims = [
            fewest_dropped("granted", [self._owner]),
            Level("nearest", Cost.OUTSIDE_SPAN, ints([self._owner])),
        ]
        finding = self._offer(anywhere, aims, timer)
        return finding.solution.window(self._owner), finding

    def _intervals(self, span: Interval, shortest: int) -> tuple[Interval, ...]:
        covered = self._solved.problem.covered(self._demand, span, shortest)
        barred = self._solved.space.formulation.times_barred_by_fixed(self._demand)
        return tuple(free_parts(covered, barred, shortest))

    def _trains_kept(self) -> list[Level]:
        kept = [fewest_dropped("cancelled", trains) for trains in self._senior_trains if trains]
        return kept + self._lost_minutes(list(self._solved.problem.timetabled))

    def _lost_minutes(self, trains: list[int]) -> list[Level]:
        return (
            [Level("lost_minutes", Cost.LOST_TIME, ints(trains))]
            if trains and self._keeps_lost_minutes
            else []
        )

    def _offer(self, demand: WindowDemand, aims: list[Level], timer: Timer) -> Finding:
        """An offer costs no senior anything, so a request for it is bound to be granted."""
        space = self._variant(replace(demand, baseline=None))
        held = [fewest_dropped("granted", self._senior_requests), *self._trains_kept()]
        return self._solve(space, Greedy(space, self._as_planned()).solution, held, aims, timer)

    def _least_used_window(self) -> Interval:
        """The window of the request that the fewest of the plan's legs are in the way of."""
        demand, solved = self._demand, self._solved
        barred = Occupancy(solved.space.formulation, solved.solution.routes).barred_times(self._owner)
        windows = [
            (start, start + demand.duration)
            for first, last in demand.intervals
            for start in (first, *sorted(end for _, end in barred))
            if first <= start <= last - demand.duration
        ]
        return min(windows, key=lambda window: sum(overlap(window, times) for times in barred))

    def _as_planned(self, *windows: Column) -> list[Column]:
        """The plan's movable senior windows and its routes, with further windows in between."""
        solution = self._solved.solution
        return [*(solution[other] for other in self._movable), *windows, *solution.routes]

    def _requests_with(self, own: WindowDemand) -> list[WindowDemand]:
        """A variant's requests: `own` for the rejected one, the seniors, and no room for the others."""
        requests = []
        for other, demand in self._solved.problem.numbered_requests():
            window = self._solved.solution.window(other)
            if other == self._owner:
                demand = own
            elif window is None or other not in self._senior_requests:
                demand = replace(demand, intervals=())
            elif demand.pinned:
                # A begun window that this plan has grown cannot shrink again.
                demand = replace(demand, pinned=window, duration=window[1] - window[0])
            requests.append(demand)
        return requests

    def _variant(self, own: WindowDemand) -> SearchSpace:
        whole = self._solved.space
        problem = replace(whole.problem, requests=self._requests_with(own))
        formulation = whole.formulation.for_problem(problem)
        space = SearchSpace(formulation, whole.graphs.copy(), whole.shift_tables.for_formulation(formulation))
        space.mark_routeless(train for train in range(len(problem.trains)) if whole.unservable[train])
        return space

    def _with_closures_optional(self, closures: Sequence[FixedClosure], timer: Timer) -> SearchSpace:
        """The variant in which each fixed closure is a request for exactly its own time."""
        whole = self._solved.space
        requests = [
            replace(demand, pinned=None, intervals=()) if demand.pinned else demand
            for demand in self._requests_with(self._demand)
        ]
        requests += [self._as_request(closure) for closure in closures]
        problem = replace(whole.problem, requests=requests, fixed_closures=())
        problem = replace(problem, usable=whole.formulation.with_fixed_of(problem).usable_slots())
        graphs = RouteGraphs(problem, problem.usable, self._solved.tuning)
        with suppress(OutOfTimeError):
            graphs.build(timer)
        return SearchSpace(whole.formulation.with_fixed_of(problem), graphs)

    def _as_request(self, closure: FixedClosure) -> WindowDemand:
        duration = closure.times[1] - closure.times[0]
        return WindowDemand(
            id=closure.request or "",
            tracks=closure.tracks,
            priority="emergency",
            day=self._demand.day,
            duration=duration,
            max_duration=duration,
            span=closure.times,
            extendable=False,
            counts_changes=False,
            intervals=(closure.times,),
        )

    def _solve(
        self, space: SearchSpace, start: Solution, held: list[Level], aims: list[Level], timer: Timer
    ) -> Finding:
        """Optimises `aims` while the `held` levels stay no worse than in `start`."""
        costs = cost_matrix(start)
        order = [*(replace(level, target=level.value(costs)) for level in held), *aims]
        incumbent, tuning = Incumbent(space.formulation, order, start), self._solved.tuning
        if space.problem.timetabled:
            partwise = PartwiseSearch(space, order, incumbent.solution, tuning, len(held))
            results = partwise.run(timer)
            incumbent.offer(partwise.plan.solution)
        else:
            search = LexicographicSearch(space, order, incumbent, tuning)
            # Rows hold whatever is asked, and finding them takes most of a search's rounds.
            search.pool = self._pool
            results = search.run(timer, len(held))
            self._pool = Pool(rows=search.pool.rows)
        score = incumbent.score
        bounds = Bounds(space, order, results).for_score(score)[len(held) :]
        complete = list(score[len(held) :]) == bounds
        return Finding(incumbent.solution, [bound // UNIT for bound in bounds], complete)
