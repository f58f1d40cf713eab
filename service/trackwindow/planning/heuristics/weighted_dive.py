"""The heuristic that runs before any level is solved: a dive on a weighted sum of the first levels."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from trackwindow.planning.heuristics.dive import Dive, worth_of_a_drop
from trackwindow.planning.heuristics.greedy import Greedy
from trackwindow.planning.heuristics.incumbent import Incumbent
from trackwindow.planning.heuristics.local_search import LocalSearch
from trackwindow.planning.heuristics.window_insertion import insert_windows
from trackwindow.planning.incidents import OutOfTimeError, SearchAbortedError
from trackwindow.planning.master.lp import Basis, Master
from trackwindow.planning.master.pool import Pool
from trackwindow.planning.master.relaxation import Relaxation
from trackwindow.planning.model.arrays import Floats
from trackwindow.planning.model.columns import Column, Cost, Solution
from trackwindow.planning.model.order import Level
from trackwindow.planning.pricing.restrictions import Branch, Restriction
from trackwindow.planning.timer import Timer

# Of the time that is left, what this heuristic may use.
TIME_SHARE = 0.8
# Of its own time, what the relaxation gets before other heuristics have a turn; and of the rest, one of them.
RELAXATION_SHARE, INSERTION_SHARE = 0.4, 0.5
# With no more drops than this, local search around them comes before the relaxation of the whole day.
FEW_DROPS = 6
# Each count weighs up to this many times the next one, and the first at most this many times the last.
WEIGHT_RATIO, WEIGHT_RANGE = 5.0, 5000


def first_criterion(order: Sequence[Level]) -> Level | None:
    """The first level that is about the running trains, unless the windows' length comes before it."""
    passed_over = (Cost.DROPPED, Cost.LOST_TIME, Cost.WINDOW_MOVED)
    criterion = next((level for level in order if level.cost not in passed_over), None)
    return criterion if criterion and criterion.cost is not Cost.WINDOW_LENGTH else None


def weighted_sum(order: Sequence[Level], owners: int) -> tuple[Floats, float]:
    """Weights for all counts of drops and the first criterion, and a penalty above all of them."""
    criterion = first_criterion(order)
    weights = criterion.weights(owners) if criterion else np.zeros((owners, len(Cost)))
    worth = worth_of_a_drop(criterion)
    counts = [level for level in order if level.counts_drops]
    for level in reversed(counts):
        weights += worth * level.weights(owners)
        worth *= min(WEIGHT_RATIO, WEIGHT_RANGE ** (1 / len(counts)))
    return weights, WEIGHT_RATIO * worth


@dataclass
class WeightedDive:
    """Looks for a plan that drops nothing, which settles all counts of drops without a search.

    The masters that `new_master` makes hold the first `given` levels of `order` at their values.
    """

    local: LocalSearch
    order: Sequence[Level]
    given: int
    new_master: Callable[[Floats, float], Master]
    report: Callable[[], None]
    # On these levels, no better value is to be expected.
    floors: Mapping[Level, int]
    # The criterion for which a further dive would only repeat this one.
    dived_for: Level | None = None
    _basis: Basis | None = None

    def run(self, likely_windows: Sequence[Column], timer: Timer) -> Pool | None:
        """Improves the incumbent, and gives the columns and rows generated, if any."""
        local, space, levels = self.local, self.local.space, self.order[self.given :]
        own_time = timer.share(TIME_SHARE)
        # On a new day, changed trains are everywhere, and the dive in yesterday's windows mends all at once.
        if not (likely_windows and self._is_first_plan_after_another_days()):
            self.search_around_few_drops(own_time)
        warm = bool(likely_windows) and local.is_large_day and not self._is_as_expected()
        if not (warm or self._avoidable_drops()) or own_time.left() <= 0:
            return None
        master = self.new_master(*weighted_sum(levels, space.problem.owners))
        master.add_columns(space.empty)
        dive = Dive(Relaxation(master, 1, local.tuning), first_criterion(levels), own_time)
        undived, is_cut_off = local.incumbent.solution, False
        try:
            if warm or (local.is_large_day and set(self._avoidable_drops()).difference(space.windows)):
                self._dive_with_windows_fixed(dive, likely_windows)
            if self._avoidable_drops() and local.tuning.neighbourhood:
                self._search_if_relaxation_is_slow(dive)
            if self._avoidable_drops():
                self._dive(dive, {})
                self.dived_for = None if self._avoidable_drops() else dive.level
        except SearchAbortedError:
            is_cut_off = True
            if preferred := [column for column, _ in sorted(master.support, key=lambda used: -used[1])]:
                local.incumbent.offer(Greedy(space, preferred).route_the_rest(timer))
        if local.tuning.neighbourhood and (is_cut_off or not local.is_large_day):
            self._make_up_for_dive(undived, timer, is_cut_off=is_cut_off)
        self._search_around_drops(timer.share(TIME_SHARE))
        return master.pool(self._basis)

    def search_around_few_drops(self, timer: Timer) -> None:
        self.report()
        drops = self._avoidable_drops()
        trains = [owner for owner in drops if owner not in self.local.space.windows]
        if len(drops) <= FEW_DROPS:
            self._search_around_drops(timer)
        elif len(trains) <= FEW_DROPS and self.local.is_very_large_day:
            self._search_around_drops(timer, trains)
            self._search_around_drops(timer)

    def _dive_with_windows_fixed(self, dive: Dive, likely_windows: Sequence[Column]) -> None:
        """An easy relaxation, so that a short limit still runs every train. Other requests wait."""
        space = self.local.space
        rejections = (space.empty[owner] for owner in space.windows if space.may_drop[owner])
        self._dive(
            dive, {column.owner: Restriction(only=column) for column in (*rejections, *likely_windows)}
        )
        if self.local.is_very_large_day or len(self._avoidable_drops()) <= FEW_DROPS:
            self._search_around_drops(dive.timer)

    def _search_if_relaxation_is_slow(self, dive: Dive) -> None:
        """One request that barely fits can make it take longer than finding room for all the others."""
        timer = dive.timer.share(RELAXATION_SHARE)
        try:
            dive.relaxation.solve({}, timer, on_bound=lambda _: self.report(), approximate=True)
        except OutOfTimeError:
            self._search_around_drops(dive.timer)
            self._insert_windows(self.local.incumbent.solution, dive.timer.share(INSERTION_SHARE))

    def _make_up_for_dive(self, undived: Solution, timer: Timer, *, is_cut_off: bool) -> None:
        """Does what a limit too short for the dive would have done, so that a longer one grants no less."""
        local, dived = self.local, self.local.incumbent.solution
        self._insert_windows(undived, timer.share(INSERTION_SHARE))
        if is_cut_off or local.incumbent.solution is not dived:
            local.in_small_neighbourhoods(self._leading, timer.share(TIME_SHARE), self.report)

    def _insert_windows(self, start: Solution, timer: Timer) -> None:
        """Offers `start` with more windows, if the incumbent still lacks any."""
        space = self.local.space
        if not space.problem.timetabled and any(owner in space.windows for owner in self._avoidable_drops()):
            filled = Incumbent(space.formulation, self.order, start)
            rejected = [owner for owner in space.windows if space.is_avoidable_drop(start[owner])]
            insert_windows(space, filled, rejected, timer)
            self.local.incumbent.offer(filled.solution)
            self.report()

    def _dive(self, dive: Dive, branch: Branch) -> None:
        dive.relaxation.solve(branch, dive.timer, on_bound=lambda _: self.report(), approximate=True)
        self._basis = dive.relaxation.master.basis()
        if solution := dive.run(branch):
            self.local.incumbent.offer(solution)
        self.report()

    def _is_first_plan_after_another_days(self) -> bool:
        return all(day.previous and not day.baseline for day in self.local.space.problem.days)

    def _is_as_expected(self) -> bool:
        criterion = first_criterion(self.order)
        return bool(criterion) and any(
            level is criterion and self.floors.get(level) == value
            for level, value in zip(self.order, self.local.incumbent.score, strict=True)
        )

    def _avoidable_drops(self) -> list[int]:
        solution, space = self.local.incumbent.solution, self.local.space
        values = list(zip(self.order, self.local.incumbent.score, strict=True))[self.given :]
        counts = (
            level for level, value in values if level.counts_drops and value > self.floors.get(level, -1)
        )
        counted = dict.fromkeys(owner for level in counts for owner in level.owners.tolist())
        return [owner for owner in counted if space.is_avoidable_drop(solution[owner])]

    def _was_rejected(self, owner: int) -> bool:
        problem = self.local.space.problem
        if owner < len(problem.trains) or not (baseline := problem.days[problem.request(owner).day].baseline):
            return False
        return any(entry.request == problem.request(owner).id for entry in baseline.rejected)

    @property
    def _leading(self) -> Sequence[Level]:
        """The order up to its first criterion."""
        criterion = first_criterion(self.order)
        return self.order[: self.order.index(criterion) + 1] if criterion else self.order

    def _search_around_drops(self, timer: Timer, only: Sequence[int] | None = None) -> None:
        drops = sorted(self._avoidable_drops() if only is None else only, key=self._was_rejected)
        still_dropped = (owner for owner in drops if owner in self._avoidable_drops())
        with suppress(OutOfTimeError):
            self.local.around(still_dropped, self._leading, timer, self.report)
