"""The caller's limits on a planning run, and the progress reported to it."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from trackwindow.planning.cache import Cache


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


class Additions(NamedTuple):
    """The `requests` added since the last `search` of the same days, which made the plan of that `day`.

    Nothing else has changed, except that windows were confirmed as they are and time has passed.
    """

    requests: frozenset[str]
    day: int = 0
    search: int = 0


@dataclass(frozen=True, kw_only=True)
class ServiceLimits(Limits):
    """What the service knows beyond a caller with files.

    From `early_after` seconds on, a plan whose counts are proven is returned at once, and is not final.
    `search` is a name for this search, by which a later one's `Additions` can refer to it.
    """

    early_after: float | None = None
    additions: Additions | None = None
    cache: Cache = field(default_factory=Cache)
    search: int = 0

    @classmethod
    def of(cls, limits: Limits) -> "ServiceLimits":
        return limits if isinstance(limits, ServiceLimits) else cls()
