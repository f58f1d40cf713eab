"""The caller's limits on a planning run, and the progress reported to it."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The current stage's best value and bound, `seconds` after planning began."""

    stage: str
    value: float
    bound: float
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Limits:
    """When planning ends with the best plan so far: after `seconds`, or soon after `should_stop` says so.

    `math.inf` seconds is no limit.
    """

    seconds: float = 60.0
    should_stop: Callable[[], bool] | None = None
    on_progress: Callable[[Progress], None] | None = None
    clock: Callable[[], float] = time.monotonic
