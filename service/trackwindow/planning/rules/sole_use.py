"""The sole-use rule."""

from collections.abc import Hashable, Iterable

from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.works import Works
from trackwindow.planning.rules.window_pairs import Separation, WindowPairRule


class SoleUse(WindowPairRule):
    """No other window on one of its tracks overlaps a window with sole use. Closures do not count."""

    name = "sole use"

    @classmethod
    def applies_to(cls, problem: Problem) -> bool:
        return any(works.sole_use for works in problem.all_works())

    def topics(self, works: Works) -> Iterable[Hashable]:
        return works.tracks

    def separations(self, works: Works, other: Works) -> Iterable[Separation]:
        shared = not set(works.tracks).isdisjoint(other.tracks)
        return [Separation(0, 0)] if shared and (works.sole_use or other.sole_use) else []
