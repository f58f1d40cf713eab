"""Questions about a rejected request. Each is a variant of the problem, solved by a search of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from trackwindow.planning.explain.solved import Solved
from trackwindow.planning.explain.variants import Variants
from trackwindow.planning.heuristics.disturbance import Disturbance
from trackwindow.planning.heuristics.greedy import Greedy
from trackwindow.planning.heuristics.incumbent import Incumbent
from trackwindow.planning.master.pool import Pool
from trackwindow.planning.model.arrays import ints
from trackwindow.planning.model.columns import UNIT, Column, Cost, Solution, cost_matrix, window_column
from trackwindow.planning.model.fixed import FixedClosure
from trackwindow.planning.model.order import RANKS, TRAIN_RANKS, Level, fewest_dropped, rank
from trackwindow.planning.model.requests import NO_TIME, WindowDemand
from trackwindow.planning.model.times import ANY_TIME, Interval
from trackwindow.planning.pricing.sliding import Lattice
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


@dataclass(frozen=True)
class Sacrifice:
    """The trains and the windows whose loss, together, would let a request in."""

    trains: list[int]
    requests: list[int]
    # Whether it is proven that other works leave no room even without trains, and that anything must go.
    works_suffice: bool
    unavoidable: bool


class WhatIf:
    """The questions about one rejected request.

    In each, whatever ranks below the request gives way to it. The trains that rank above it are its
    seniors, like the requests that `Variants` calls so.
    """

    def __init__(self, solved: Solved, owner: int) -> None:
        self._solved, self._owner = solved, owner
        problem, solution = solved.problem, solved.solution
        self._demand = problem.request(owner)
        self._variants = Variants(solved, owner)
        self._movable = self._variants.movable
        self._pool = Pool()
        # Those whose windows are asked for: the request itself, or a series' occurrences.
        self._own = {o: problem.request(o) for o in problem.occurrences(owner) or [owner]}
        self._own = {o: demand for o, demand in self._own.items() if not demand.refusal}
        own_rank = rank(problem, owner)
        self._senior_trains = [
            [train for train, its_rank in enumerate(solved.train_ranks) if its_rank == place]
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

    def least_sacrifice(self, timer: Timer) -> tuple[Sacrifice, Finding]:
        """The fewest running trains that would have to go; and windows, if trains are not enough."""
        space = self._variants.with_demands({})
        start = (
            Greedy(space, self._with_own_windows(space))
            .adopt(self._solved.solution.routes, self._own)
            .route_the_rest(timer)
        )
        aims = [
            fewest_dropped("granted", [self._owner]),
            fewest_dropped("windows", self._movable),
            fewest_dropped("blocking", self._running),
            *self._lost_minutes(self._turned_short),
        ]
        finding = self._solve(space, start, [], aims, timer)
        before, after = self._solved.solution, finding.solution
        works_suffice = any(finding.bounds[:2])
        if not after.window(self._owner):
            return Sacrifice([], [], works_suffice, works_suffice), finding
        worse = [train for train in self._running if after[train].costs[Cost.DROPPED]]
        worse += [
            t for t in self._turned_short if after[t].costs[Cost.LOST_TIME] > before[t].costs[Cost.LOST_TIME]
        ]
        requests = [other for other in self._movable if after[other].empty]
        trains_must_go = not requests and finding.bounds[2] > 0 and self._all_seniors_run()
        return Sacrifice(sorted(worse), requests, works_suffice, works_suffice or trains_must_go), finding

    def blocking_requests(self, timer: Timer) -> tuple[list[int], Finding | None]:
        """The fewest movable senior windows whose loss would let it in with no more trains cancelled."""
        if not self._movable:
            return [], None
        space = self._variants.with_demands({})
        aims = [fewest_dropped("granted", [self._owner]), fewest_dropped("blocking", self._movable)]
        finding = self._solve(space, self._as_planned(space), self._trains_kept(), aims, timer)
        blocking = [other for other in self._movable if finding.solution[other].empty]
        return blocking if finding.solution.window(self._owner) else [], finding

    def blocking_closures(self, timer: Timer) -> tuple[list[FixedClosure], list[int], Finding | None]:
        """The fewest fixed closures without which it would fit, and the movable windows that must go too."""
        problem = self._solved.problem
        closures = list(filter(self._hinders_trains, problem.fixed_closures))
        if not closures:
            return [], [], None
        space = self._variants.with_closures_optional(closures, timer)
        # This variant has other slots and owners, so it shares no rows with the other questions.
        shared, self._pool = self._pool, Pool()
        optional = dict(enumerate(closures, start=problem.owners))
        kept = [window_column(space.problem, owner, closure.times) for owner, closure in optional.items()]
        start = self._as_planned(space, *kept)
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

    def fitting_occurrences(self, timer: Timer) -> tuple[list[int], Finding]:
        """The most occurrences of a series with a count that would be granted together."""
        singly = {owner: replace(demand, optional=False) for owner, demand in self._own.items()}
        singly[self._owner] = replace(self._demand, count=None, intervals=())
        finding = self._offer(singly, [fewest_dropped("granted", self._own)], timer)
        return [owner for owner in self._own if finding.solution.window(owner)], finding

    def longest_window(self, timer: Timer) -> tuple[Interval | None, Finding]:
        """The longest window within the span, or within a period, that would be granted."""
        # Station works of no length are invalid.
        least = (
            Lattice.of(self._solved.problem).step if any(d.works.stations for d in self._own.values()) else 0
        )
        shorter = {
            owner: self._variants.within(
                replace(one, duration=min(least, one.duration), max_duration=one.duration, extendable=True),
                one.span,
            )
            for owner, one in self._own.items()
        }
        finding = self._offer(shorter, [Level("longest", Cost.WINDOW_LENGTH, ints(list(shorter)))], timer)
        window = self._offered(finding)
        return window if window and window[1] > window[0] else None, finding

    def nearest_window(self, timer: Timer) -> tuple[Interval | None, Finding]:
        """The window of full length that would be granted and sticks out of the span, or a period, least."""
        anywhere = {
            owner: self._variants.within(
                replace(demand, extendable=False, seeks_nearest=True), _reach(demand)
            )
            for owner, demand in self._own.items()
        }
        aims = [
            fewest_dropped("granted", [self._owner]),
            Level("nearest", Cost.OUTSIDE_SPAN, ints(list(anywhere))),
        ]
        finding = self._offer(anywhere, aims, timer)
        return self._offered(finding), finding

    def _offered(self, finding: Finding) -> Interval | None:
        return next(filter(None, map(finding.solution.window, self._own)), None)

    def _all_seniors_run(self) -> bool:
        """Whether every senior train runs that can. If not, one might swap places with a running one."""
        solution, space = self._solved.solution, self._solved.space
        return not any(space.is_avoidable_drop(solution[t]) for trains in self._senior_trains for t in trains)

    def _hinders_trains(self, closure: FixedClosure) -> bool:
        problem, formulation = self._solved.problem, self._solved.space.formulation
        return (
            not problem.past[formulation.slots_excluded_by(closure)].all()
            or any(problem.options_on.near(track, *closure.closed) for track in closure.tracks)
            or (bool(closure.works.stations) and closure.times[1] > problem.days[self._demand.day].now)
        )

    def _trains_kept(self) -> list[Level]:
        kept = [fewest_dropped("cancelled", trains) for trains in self._senior_trains if trains]
        return kept + self._lost_minutes(list(self._solved.problem.timetabled))

    def _lost_minutes(self, trains: list[int]) -> list[Level]:
        return (
            [Level("lost_minutes", Cost.LOST_TIME, ints(trains))]
            if trains and self._keeps_lost_minutes
            else []
        )

    def _offer(self, own: Mapping[int, WindowDemand], aims: list[Level], timer: Timer) -> Finding:
        """An offer costs no senior anything, so a request for it is bound to be granted."""
        space = self._variants.with_demands(own)
        held = [fewest_dropped("granted", self._variants.seniors), *self._trains_kept()]
        return self._solve(space, self._as_planned(space), held, aims, timer)

    def _with_own_windows(self, space: SearchSpace) -> list[Column]:
        """The request's windows where they disturb least, beside its seniors' or else in their place."""
        count = self._demand.count
        wanted = count.wanted if count else 1
        series = [window_column(space.problem, self._owner, NO_TIME)] if count else []
        for seniors in (self._variants.planned_windows(), []):
            if len(own := self._quietest(Occupancy(space.formulation, seniors), wanted)) == wanted:
                return [*own, *series, *self._variants.planned_windows()]
        return self._variants.planned_windows()

    def _quietest(self, windows: Occupancy, wanted: int) -> list[Column]:
        problem, traffic = self._solved.problem, self._solved.traffic
        found = [one for owner in self._own for one in Disturbance(problem, traffic, owner).quietest(windows)]
        chosen: dict[int, Column] = {}
        for _, column in sorted(found, key=lambda one: one[0]):
            if len(chosen) < wanted and column.owner not in chosen and windows.fits(column):
                chosen[column.owner] = column
                windows.add(column)
        return list(chosen.values())

    def _as_planned(self, space: SearchSpace, *windows: Column) -> Solution:
        """The plan's senior windows and its routes, with further windows that they leave room for."""
        greedy = Greedy(space, [*self._variants.planned_windows(), *windows])
        return greedy.solution.replaced(self._solved.solution.routes)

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
            # Finding rows takes most of a search's rounds. Those that keep columns apart hold whatever is
            # asked, but a question may change which grants depend on which.
            search.pool = self._pool
            results = search.run(timer, len(held))
            self._pool = Pool(rows=[row for row in search.pool.rows if not row.ties_grants])
        score = incumbent.score
        bounds = Bounds(space, order, results).for_score(score)[len(held) :]
        complete = list(score[len(held) :]) == bounds
        return Finding(incumbent.solution, [bound // UNIT for bound in bounds], complete)


def _reach(demand: WindowDemand) -> Interval:
    """Where an alternative may lie. An occurrence's touches its period, or it would be for another night."""
    if demand.works.occurrence is None:
        return ANY_TIME
    return demand.span[0] - demand.duration, demand.span[1] + demand.duration
