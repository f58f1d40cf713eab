"""The lexicographic search: each level is solved while the earlier ones keep their values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from trackwindow.planning.heuristics.incumbent import Incumbent
from trackwindow.planning.heuristics.local_search import LocalSearch
from trackwindow.planning.heuristics.weighted_dive import WeightedDive, first_criterion
from trackwindow.planning.incidents import SearchAbortedError, log_incident
from trackwindow.planning.master.duals import HeldLevel
from trackwindow.planning.master.lp import Master
from trackwindow.planning.master.pool import Pool
from trackwindow.planning.master.relaxation import DualBound, Relaxation
from trackwindow.planning.model.arrays import Floats
from trackwindow.planning.model.columns import UNIT, Column, Cost
from trackwindow.planning.model.order import Level, no_worse, repeated_level
from trackwindow.planning.pricing.restrictions import Branch
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.search.bounds import LevelResult
from trackwindow.planning.search.fixing import fix_by_reduced_cost
from trackwindow.planning.search.level import LevelSearch
from trackwindow.planning.search.proofs import Notes, ProofCheck, Recollection
from trackwindow.planning.timer import Timer
from trackwindow.planning.tuning import Tuning

# Of the time that is left, what a step may use, so that the levels after it get some too.
COUNT_SHARE, CRITERION_SHARE, LOCAL_SEARCH_SHARE = 0.3, 0.85, 0.6
# Of the time kept for explanations, what cancellations alone get.
CANCELLATIONS_SHARE = 0.3
# With a relative gap above this, local search runs before the tree is grown.
WIDE_GAP = 0.02
# With more surviving branches than this, reduced-cost fixing uses the root's bound alone.
MOST_FIXING_BOUNDS = 40
NEIGHBOURHOOD_NODES = 10
HASTY_NEIGHBOURHOOD = 30
# An artificial variable's first penalty, on a count and on minutes.
COUNT_PENALTY, MINUTES_PENALTY = 100.0, 1e4

# Takes a level, the incumbent's value on it and its bound.
OnProgress = Callable[[Level, int, int], None]


class _Attempt(NamedTuple):
    """How a level ended: its bound, the value that it is held at from now on, and why it has no proof."""

    bound: int
    value: int
    unproven_reason: str | None = None


class _Solved(NamedTuple):
    """A finished level with its value, and bounds whose branches hold every plan of that value."""

    level: Level
    value: int
    bounds: Sequence[DualBound]


class LexicographicSearch:
    """One pass over the order. It improves `incumbent` and shrinks `space` as it goes."""

    def __init__(
        self,
        space: SearchSpace,
        order: Sequence[Level],
        incumbent: Incumbent,
        tuning: Tuning,
        on_progress: OnProgress | None = None,
    ) -> None:
        self._space, self._order, self.incumbent, self._tuning = space, order, incumbent, tuning
        self._on_progress = on_progress
        self._local = LocalSearch(space, incumbent, tuning, self._optimise_neighbourhood)
        self.pool = Pool()
        # Bounds on some levels. Each holds for plans that are at those of them before it.
        self.floors: Mapping[Level, int] = {}
        # What an earlier search has learnt, and what this one has.
        self.recollection: Recollection | None = None
        self.notes = Notes()
        # Whether any plan that settles the counts is wanted before a good one.
        self.in_haste = False
        self._is_pool_recalled = False
        self.results: list[LevelResult] = []
        # The value of each finished level, and those of them that need a row to keep it.
        self._values: list[int] = []
        self._held: list[HeldLevel] = []
        self._branches: Sequence[Branch] = [{}]
        self._previous: _Solved | None = None
        self._dived_for: Level | None = None

    def run(
        self,
        timer: Timer,
        given: int = 0,
        *,
        reserve: float = 0.0,
        proof_only: bool = False,
        likely_windows: Sequence[Column] = (),
    ) -> list[LevelResult]:
        """Solves the levels after the first `given`, which are only held at the incumbent's values.

        While a request is rejected, `reserve` seconds are left for explaining that, and a part of them while
        a train is cancelled. A `proof_only` pass has a good plan already. The pass ends early if a gain on
        an unproven level costs a later one its value, since the space has been shrunk for that value.
        """
        began = timer.elapsed()
        for index in range(given):
            self._hold(index, self.incumbent.score[index])
        if self._tuning.dives and not proof_only:
            report = partial(self._report_first, given)
            dive = WeightedDive(self._local, self._order, given, self._master, report, self._expected())
            if self.in_haste:
                hasty = replace(
                    self._tuning, neighbourhood=min(self._tuning.neighbourhood, HASTY_NEIGHBOURHOOD)
                )
                replace(dive, local=replace(self._local, tuning=hasty)).search_around_few_drops(timer)
            self.pool = dive.run(likely_windows, timer) or self.pool
            self._dived_for = dive.dived_for
            self.notes.pool = self.pool
        results = self.results
        all_proven = True
        for index in range(given, len(self._order)):
            own_time = self._time_for(index, timer, reserve, proof_only=proof_only)
            bound, value, reason = self._solve(index, own_time, after_proofs=all_proven)
            all_proven &= bound >= self.incumbent.score[index]
            self._report(index, bound)
            results.append(LevelResult(index, bound, tuple(self._values), timer.elapsed() - began, reason))
            self._hold(index, value)
            began = timer.elapsed()
            if not no_worse(self.incumbent.score, self._values):
                break
        return results

    def _expected(self) -> dict[Level, int]:
        """Values that are proven, or likely, to be the least."""
        recalled = {
            level: self.recollection.value_of(level.name) for level in self._order if self.recollection
        }
        return {level: value for level, value in recalled.items() if value is not None} | dict(self.floors)

    def _time_for(self, index: int, timer: Timer, reserve: float, *, proof_only: bool) -> Timer:
        requests = zip(self.incumbent.solution.windows, self._space.problem.requests, strict=True)
        if any(column.empty and not demand.refusal for column, demand in requests):
            timer = timer.shortened(reserve)
        elif any(route.costs[Cost.DROPPED] for route in self.incumbent.solution.routes):
            timer = timer.shortened(CANCELLATIONS_SHARE * reserve)
        if index + 1 == len(self._order):
            return timer
        return timer.share(
            COUNT_SHARE if self._order[index].counts_drops and not proof_only else CRITERION_SHARE
        )

    def _hold(self, index: int, value: int) -> None:
        level = self._order[index]
        self._values.append(value)
        if level.counts_drops and value <= self._space.unavoidable_drops(level):
            self._space.forbid_avoidable_drops(level)
        else:
            self._held.append(HeldLevel(level, value))

    def _solve(self, index: int, timer: Timer, *, after_proofs: bool) -> _Attempt:
        """`after_proofs` says that every earlier level is proven."""
        level = self._order[index]
        bound = self._space.trivial_bound(level)
        if after_proofs and (earlier := repeated_level(self._space.problem, self._order, index)) is not None:
            bound = self._values[earlier]
        before = zip(self._order, self._values, strict=False)
        if level in self.floors and all(
            self.floors.get(earlier, value) == value for earlier, value in before
        ):
            bound = max(bound, self.floors[level])
        self._report(index, bound)
        if self.incumbent.score[index] <= bound:
            return _Attempt(bound, bound)
        search, reason = None, None
        try:
            timer.check()
            if after_proofs and self._is_proven_again(index, timer):
                return _Attempt(self.incumbent.score[index], self.incumbent.score[index])
            if not after_proofs and self._tuning.dives:
                # The earlier values are loose, so a dive would rarely keep them; small neighbourhoods can.
                report = partial(self._report, index, bound)
                self._local.everywhere(self._order, timer.share(LOCAL_SEARCH_SHARE), report)
            if no_worse(self.incumbent.score, self._values):
                search = self._start_level(index, bound, timer)
                self._prove(search, timer, after_proofs=after_proofs)
                reason = "search_limit"
        except SearchAbortedError as error:
            reason = error.reason
        if search is None:
            return _Attempt(bound, self.incumbent.score[index], reason)
        if search.bound_exceeds_best:
            log_incident(
                "bound_discarded", "a bound exceeds a feasible value, and is discarded", stage=level.name
            )
            return _Attempt(bound, self.incumbent.score[index], "bound_discarded")
        self._previous = _Solved(level, search.best, _fixing_bounds(search))
        self.pool = search.relaxation.master.pool(search.basis)
        if not self.notes.pool.columns or level is first_criterion(self._order):
            self.notes.pool = self.pool
        if proof := search.proof():
            self.notes.proofs[level.name] = proof
        if search.tree and not level.is_count:
            self._branches = search.tree.surviving_branches()
        return _Attempt(int(search.bound), search.best, None if search.proven else reason)

    def _is_proven_again(self, index: int, timer: Timer) -> bool:
        """Whether the earlier search's proof of the incumbent's value still holds."""
        level, value, recollection = self._order[index], self.incumbent.score[index], self.recollection
        if not (recollection and recollection.value_of(level.name) == value):
            return False
        self._recall_horizons(timer)
        self._prepare_space(index, timer)
        proof, check = (
            recollection.proof_of(level.name),
            ProofCheck(self._space, level, self._held, self.incumbent.solution, value),
        )
        if not (proof and (bounds := check.surviving(proof, self._branches, timer))):
            return False
        self.notes.proofs[level.name] = proof
        self._previous = _Solved(level, value, bounds)
        if not level.is_count:
            self._branches = [bound.branch for bound in bounds]
        return True

    def _recall_horizons(self, timer: Timer) -> None:
        if self.recollection:
            self._space.graphs.reach(self.recollection.horizons, timer)

    def _prepare_space(self, index: int, timer: Timer) -> None:
        self._fix_by_previous_level(timer)
        length_counts = any(one.cost is Cost.WINDOW_LENGTH for one in self._order[: index + 1])
        if length_counts and not self._space.windows_extended:
            self._space.extend_windows()

    def _start_level(self, index: int, bound: int, timer: Timer) -> LevelSearch:
        level, space = self._order[index], self._space
        self._recall_horizons(timer)
        self._prepare_space(index, timer)
        penalty = COUNT_PENALTY if level.is_count else MINUTES_PENALTY
        master = self._master(level.weights(space.problem.owners), penalty)
        relaxation = Relaxation(master, space.granularity(level), self._tuning)
        return LevelSearch(relaxation, self.incumbent, level, index, partial(self._report, index), bound)

    def _prove(self, search: LevelSearch, timer: Timer, *, after_proofs: bool) -> None:
        """Tries the methods from the cheapest to the dearest, until one closes the gap."""
        if after_proofs and all(self._branches):
            # The last tree's leaves are few and tight, where their common root would be loose.
            search.branch_and_price(self._branches, timer)
            return
        search.solve_root(timer)
        if not search.proven and self._tuning.dives and search.level is not self._dived_for:
            search.dive(timer)
        if search.best - search.bound > WIDE_GAP * abs(search.best) and search.level is first_criterion(
            self._order
        ):
            requests = [
                owner for owner, demand in self._space.problem.numbered_requests() if demand.intervals
            ]
            self._local.around(
                requests, self._order[: search.index + 1], timer, lambda: search.report(search.bound)
            )
        if not search.proven:
            search.enumerate_and_solve(timer)
        if not search.proven:
            search.branch_and_price(self._branches, timer)

    def _fix_by_previous_level(self, timer: Timer) -> None:
        """Drops the columns that no plan with the previous level's value can use."""
        solved, self._previous = self._previous, None
        if solved is None or not solved.bounds:
            return
        # On a count, a gap of 1 or more rules out next to nothing.
        if not solved.level.is_count or solved.value / UNIT - min(bound.value for bound in solved.bounds) < 1:
            remaining = fix_by_reduced_cost(
                self._space, solved.bounds, solved.value, self.pool.columns, timer
            )
            self.pool = self.pool.only(remaining)
            # Recalled columns would be from before the fixing.
            self._is_pool_recalled |= not solved.level.counts_drops

    def _master(self, weights: Floats, penalty: float) -> Master:
        master = Master(self._space, weights, self._held, penalty)
        master.load(self.pool)
        if self.recollection and not self._is_pool_recalled:
            self._is_pool_recalled = True
            master.add_columns(map(self._space.as_candidate, self.recollection.pool.columns))
            master.add_rows(self.recollection.pool.rows)
        master.add_columns(map(self._space.as_candidate, self.incumbent.solution))
        return master

    def _optimise_neighbourhood(
        self, space: SearchSpace, order: Sequence[Level], incumbent: Incumbent, timer: Timer
    ) -> None:
        tuning = replace(self._tuning, neighbourhood=0, most_nodes=NEIGHBOURHOOD_NODES)
        LexicographicSearch(space, order, incumbent, tuning).run(timer)

    def _report(self, index: int, bound: float) -> None:
        if self._on_progress:
            self._on_progress(self._order[index], self.incumbent.score[index], int(bound))

    def _report_first(self, given: int) -> None:
        """Reports the first level that its trivial bound does not prove."""
        for index in range(given, len(self._order)) if self._on_progress else ():
            bound = self._space.trivial_bound(self._order[index])
            if self.incumbent.score[index] > bound:
                self._report(index, bound)
                return


def _fixing_bounds(search: LevelSearch) -> list[DualBound]:
    bounds = search.tree.dual_bounds() if search.tree else None
    if bounds and len(bounds) <= MOST_FIXING_BOUNDS:
        return bounds
    return [search.root] if search.root else []
