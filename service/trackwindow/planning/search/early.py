"""The end of a search that is to give an early answer."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import ge

from trackwindow.planning.model.columns import Cost
from trackwindow.planning.model.order import Level, Score
from trackwindow.planning.timer import Timer


class EarlyEnd:
    """Stops the search once every count is proven, and `after` seconds have passed.

    The lost minutes count too, since a new window is withheld while they are not proven.
    """

    def __init__(self, order: Sequence[Level], timer: Timer, after: float | None) -> None:
        self._counts = sum(level.cost in (Cost.DROPPED, Cost.LOST_TIME) for level in order)
        self._outer, self._after, self._settled = timer, after, False
        self.reached = False

    @property
    def is_wanted(self) -> bool:
        return self._after is not None

    @property
    def timer(self) -> Timer:
        if self._after is None:
            return self._outer
        return replace(self._outer, limits=replace(self._outer.limits, should_stop=self._should_stop))

    def watch(self, score: Score, bounds: Callable[[], Sequence[int]]) -> None:
        """Take note of the best plan's score, and of the bounds that apply to it."""
        if self._after is not None and not self.reached:
            self._settled = all(map(ge, bounds()[: self._counts], score))

    def _should_stop(self) -> bool:
        self.reached |= self._settled and self._outer.elapsed() >= (self._after or 0)
        return self.reached or self._outer.stopped
