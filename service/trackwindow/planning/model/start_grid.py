"""The step rule: the times at which a window may start."""

import datetime as dt
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from trackwindow.planning.model.arrays import Ints, ints
from trackwindow.planning.model.times import FOREVER, HOUR, Interval

DAY = 24 * HOUR


class StartGrid:
    """The multiples of `step` seconds on the local clock."""

    def __init__(self, step: int, zone: dt.tzinfo, coverage: Sequence[Interval]) -> None:
        self.step, self._zone, self._coverage = step, zone, coverage
        moments = (moment for start, end in coverage for moment in (*range(start, end, DAY), end))
        # There are several only where the clocks change by less than a whole step.
        self.phases = sorted({self._phase(moment) for moment in moments})

    def up(self, times: Ints) -> Ints:
        """The first start at or after each time."""
        if len(self.phases) == 1:
            return times + (self.phases[0] - times) % self.step
        return self._listed[np.minimum(np.searchsorted(self._listed, times), len(self._listed) - 1)]

    def down(self, times: Ints) -> Ints:
        """The last start at or before each time."""
        if len(self.phases) == 1:
            return times - (times - self.phases[0]) % self.step
        return self._listed[np.maximum(np.searchsorted(self._listed, times, side="right") - 1, 0)]

    def _phase(self, moment: int) -> int:
        offset = dt.datetime.fromtimestamp(moment, self._zone).utcoffset() or dt.timedelta()
        return -round(offset.total_seconds()) % self.step

    @cached_property
    def _listed(self) -> Ints:
        starts = [
            moment
            for start, end in self._coverage
            for phase in self.phases
            for moment in range(start + (phase - start) % self.step, end + 1, self.step)
            if self._phase(moment) == phase
        ]
        return ints([-FOREVER, *sorted(starts), FOREVER])
