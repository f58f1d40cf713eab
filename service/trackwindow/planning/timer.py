"""Deadlines for a planning run and for each of its steps."""

import math
from dataclasses import dataclass, replace

from trackwindow.planning.incidents import OutOfTimeError
from trackwindow.planning.limits import Limits
from trackwindow_contracts import InputError

# About 30 years. A finite limit keeps the arithmetic on deadlines defined, and SCIP accepts it.
LONGEST_LIMIT_SECONDS = 1e9


@dataclass(frozen=True)
class Timer:
    """A deadline on the caller's clock. A call to stop makes every timer run out at once."""

    limits: Limits
    began: float
    deadline: float

    @classmethod
    def start(cls, limits: Limits) -> "Timer":
        if math.isnan(limits.seconds):
            raise InputError("limits.seconds: expected a number of seconds, not nan")
        now = limits.clock()
        return cls(limits, now, now + min(max(limits.seconds, 0.0), LONGEST_LIMIT_SECONDS))

    @property
    def stopped(self) -> bool:
        return bool(self.limits.should_stop and self.limits.should_stop())

    def elapsed(self) -> float:
        return self.limits.clock() - self.began

    def left(self) -> float:
        return 0.0 if self.stopped else max(0.0, self.deadline - self.limits.clock())

    def check(self) -> None:
        if self.left() <= 0:
            raise OutOfTimeError

    def share(self, fraction: float) -> "Timer":
        """A timer for a fraction of the time that is left."""
        return self.shortened((1 - fraction) * self.left())

    def shortened(self, seconds: float) -> "Timer":
        return replace(self, deadline=self.deadline - seconds)

    def borrowing(self, seconds: float) -> "Timer":
        """A timer that takes from later steps what it needs to run for `seconds`, within the whole limit."""
        wanted = min(self.limits.clock() + seconds, self.began + self.limits.seconds)
        return replace(self, deadline=max(self.deadline, wanted))

    def with_grace(self, seconds: float) -> "Timer":
        """A timer that runs for at least `seconds` from now, even after a call to stop."""
        clock = self.limits.clock
        grace_ends = clock() + seconds
        limits = replace(self.limits, should_stop=lambda: clock() > grace_ends and self.stopped)
        return Timer(limits, self.began, max(self.deadline, grace_ends))
