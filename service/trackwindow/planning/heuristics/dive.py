"""The diving heuristic: restrict what the relaxation has nearly decided, solve it again, and repeat."""

import math
from dataclasses import dataclass

from trackwindow.planning.master.branching import Split, fractional_owners, splits
from trackwindow.planning.master.relaxation import Relaxation
from trackwindow.planning.model.columns import UNIT, Solution
from trackwindow.planning.model.order import Level
from trackwindow.planning.pricing.restrictions import Branch, Restriction
from trackwindow.planning.timer import Timer

# One in this many fractional owners is restricted in a step; on a large day they are far apart.
OWNERS_PER_FIXING = 10
# A route is fixed at once above the first value, and above the second if it is among the leaders.
CLEAR_LEAD, MAJORITY = 0.8, 0.51
# What heuristics take one cancellation or rejection to be worth, in changes and in minutes.
DROP_IN_CHANGES, DROP_IN_MINUTES = 200.0, 8000.0
# A step that raises the LP's value by more than this share of a drop is compared with its opposite.
TOLERATED_SHARE = 0.025


def worth_of_a_drop(level: Level | None) -> float:
    """One cancellation or rejection, in the unit of `level`."""
    if level is None or level.counts_drops:
        return 1.0
    return DROP_IN_CHANGES if level.is_count else DROP_IN_MINUTES


@dataclass(frozen=True)
class Dive:
    """A dive on a relaxation whose objective is in the unit of `level`. It gives up above `cutoff`."""

    relaxation: Relaxation
    level: Level | None
    timer: Timer
    cutoff: float = math.inf

    def run(self, branch: Branch) -> Solution | None:
        """Starts from the relaxation's last solution, which was found in `branch`. Windows go first."""
        relaxation = self.relaxation
        while relaxation.support is not None:
            if solution := relaxation.integral_solution():
                return solution
            major, _ = splits(relaxation.space, relaxation.support, branch)
            if windows := [split for split in major if split.owner in relaxation.space.windows]:
                branch = self._halve_windows(branch, windows)
            elif routes := self._leading_routes():
                branch = {**branch, **routes}
                self._value(branch, self.cutoff)
            else:
                break
        return None

    def _value(self, branch: Branch, cutoff: float) -> float:
        self.relaxation.solve(branch, self.timer, cutoff, approximate=True)
        return math.inf if self.relaxation.support is None else self.relaxation.master.value

    def _halve_windows(self, branch: Branch, windows: list[Split]) -> Branch:
        """Keeps the heavier half of the most decided windows, unless the lighter half proves cheaper.

        Halving lets prices choose within the half; fixing one window at once often misses the best.
        """
        master = self.relaxation.master
        tolerated = master.value + TOLERATED_SHARE * worth_of_a_drop(self.level)
        basis = master.basis()
        most_decided = sorted(windows, key=lambda split: split.fractionality)
        first, *more = most_decided[: 1 + len(windows) // OWNERS_PER_FIXING]
        heavy = {**branch, first.owner: first.heavier}
        if more:
            all_heavy = heavy | {split.owner: split.heavier for split in more}
            if self._value(all_heavy, self.cutoff) <= tolerated:
                return all_heavy
            master.restore(basis)
        heavy_value = self._value(heavy, self.cutoff)
        if heavy_value <= tolerated:
            return heavy
        light, heavy_basis = {**branch, first.owner: first.lighter}, master.basis()
        master.restore(basis)
        if self._value(light, min(self.cutoff, heavy_value * UNIT)) < heavy_value:
            return light
        master.restore(heavy_basis)
        self._value(heavy, self.cutoff)
        return heavy

    def _leading_routes(self) -> Branch:
        """Fixes the route with the highest value of all, and others that clearly lead for their train."""
        leaders = [
            max(own, key=lambda used: (not used[0].empty, used[1]))
            for own in fractional_owners(self.relaxation.master.support).values()
        ]
        leaders.sort(key=lambda used: -used[1])
        last_place = len(leaders) // OWNERS_PER_FIXING
        return {
            column.owner: Restriction(only=column)
            for place, (column, value) in enumerate(leaders)
            if place == 0 or value > CLEAR_LEAD or (value > MAJORITY and place <= last_place)
        }
