"""Large neighbourhood search."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from trackwindow.planning.heuristics.incumbent import Incumbent
from trackwindow.planning.heuristics.neighbourhood import Neighbourhood, trains_around
from trackwindow.planning.incidents import OutOfTimeError
from trackwindow.planning.model.order import Level
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.pricing.route_graphs import RouteGraphs
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.timer import Timer
from trackwindow.planning.tuning import Tuning

# A day is large, or very large, if it has this many neighbourhoods' worth of trains.
LARGE_DAY, VERY_LARGE_DAY = 2.5, 16
# After this many neighbourhoods in a row without a gain, the remaining drops are likely unavoidable.
MOST_FRUITLESS = 12
# On a day that is hard though not large, a neighbourhood has this share of the trains, up to this many.
SMALL_SHARE, MOST_IN_A_SMALL_ONE = 0.35, 14


def is_large_day(problem: Problem, tuning: Tuning) -> bool:
    """Whether the usual neighbourhoods are searched. On a smaller day, one is most of the problem."""
    return 0 < LARGE_DAY * tuning.neighbourhood < len(problem.trains)


@dataclass(frozen=True)
class LocalSearch:
    """Improves the incumbent one neighbourhood at a time, each solved by `optimise`."""

    space: SearchSpace
    incumbent: Incumbent
    tuning: Tuning
    optimise: Callable[[SearchSpace, Sequence[Level], Incumbent, Timer], None]

    @property
    def is_large_day(self) -> bool:
        return is_large_day(self.space.problem, self.tuning)

    @property
    def is_very_large_day(self) -> bool:
        """Whether a neighbourhood for each request costs less than one relaxation of the whole day."""
        return 0 < VERY_LARGE_DAY * self.tuning.neighbourhood < len(self.space.problem.trains)

    def around(
        self, seeds: Iterable[int], order: Sequence[Level], timer: Timer, report: Callable[[], None]
    ) -> None:
        """Solves one neighbourhood around each of the owners in `seeds`, while that brings gains."""
        fruitless = 0
        for seed in seeds if self.is_large_day else ():
            before = self.incumbent.score
            self._improve(seed, order, timer)
            report()
            fruitless = 0 if self.incumbent.score < before else fruitless + 1
            if fruitless == MOST_FRUITLESS:
                return

    def everywhere(self, order: Sequence[Level], timer: Timer, report: Callable[[], None]) -> None:
        """Solves neighbourhoods until every train has been in one, or the time is up."""
        waiting = dict.fromkeys(np.flatnonzero(~self.space.unservable).tolist()[::-1])
        while self.is_large_day and waiting and timer.left() > 0:
            seed = next(iter(waiting))
            with suppress(OutOfTimeError):
                for owner in (seed, *self._improve(seed, order, timer)):
                    waiting.pop(owner, None)
            report()

    def in_small_neighbourhoods(
        self, order: Sequence[Level], timer: Timer, report: Callable[[], None]
    ) -> None:
        """Searches everywhere, while that brings gains, on a day too small for the usual neighbourhoods."""
        size = min(MOST_IN_A_SMALL_ONE, int(SMALL_SHARE * len(self.space.problem.trains)))
        small, before = replace(self, tuning=replace(self.tuning, neighbourhood=size)), None
        while not self.is_large_day and before != self.incumbent.score:
            before = self.incumbent.score
            small.everywhere(order, timer, report)

    def _improve(self, seed: int, order: Sequence[Level], timer: Timer) -> list[int]:
        """Solves the neighbourhood around one owner, and gives its trains."""
        timer.check()
        trains = trains_around(self.space, self.incumbent.solution, seed, self.tuning.neighbourhood)
        part = Neighbourhood(self.space.formulation, self.incumbent.solution, trains)
        problem = part.formulation.problem
        graphs = RouteGraphs(problem, problem.usable, self.tuning)
        graphs.build(timer)
        levels = [part.level(level) for level in order]
        best = Incumbent(part.formulation, levels, part.start)
        self.optimise(SearchSpace(part.formulation, graphs), levels, best, timer)
        self.incumbent.offer(part.merged(best.solution))
        return trains
