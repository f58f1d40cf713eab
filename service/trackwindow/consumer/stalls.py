"""The record of calls to Redis that failed, and of work that makes no progress because of them."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from functools import partial

from trackwindow.consumer.connection import OUTAGE_RETRY_SECONDS, describe
from trackwindow.consumer.logs import log
from trackwindow.consumer.metrics import STALLING_WORK, Metrics
from trackwindow.consumer.settings import Settings

_SECONDS_BETWEEN_LOGS = 30.0


class Stalls:
    """What keeps one replica from working. Every error of Redis that is survived is reported here.

    A stall belongs to a kind of `work` and, for planning, to a network. It makes the replica unready.
    """

    def __init__(
        self, settings: Settings, metrics: Metrics, timer: Callable[[], float] = time.monotonic
    ) -> None:
        self._settings, self._metrics, self._timer = settings, metrics, timer
        self._logged_at: dict[str, float] = {}
        self._failing_since: dict[str, float] = {}
        self._reasons: dict[tuple[str, str | None], str] = {}
        self._untried_elsewhere: set[str] = set()
        for work in STALLING_WORK:
            metrics.stalled.labels(work).set_function(partial(self.is_stalled, work))

    def note(self, step: str, error: BaseException, **fields: object) -> str:
        """Count a failed call, and log it unless its step was logged lately. Returns the reason."""
        reason, now = describe(error, self._settings), self._timer()
        self._metrics.redis_errors.labels(step).inc()
        if now - self._logged_at.get(step, -math.inf) >= _SECONDS_BETWEEN_LOGS:
            self._logged_at[step] = now
            log(logging.WARNING, "Redis call failed", traceback=False, step=step, reason=reason, **fields)
        return reason

    def failed(self, work: str, reason: str) -> None:
        """Record a try that achieved nothing. Such tries make a stall once they span the stall timeout."""
        now = self._timer()
        if now - self._failing_since.setdefault(work, now) >= self._settings.stall_timeout:
            self.begin(work, reason)

    def begin(self, work: str, reason: str, network: str | None = None) -> None:
        if (work, network) not in self._reasons:
            log(logging.ERROR, "work stalled", work=work, network=network, reason=reason)
        self._reasons[work, network] = reason
        if network is not None:
            self._untried_elsewhere.add(network)

    def end(self, work: str, network: str | None = None) -> None:
        """Record that the work has moved on, here or on another replica."""
        self._failing_since.pop(work, None)
        self._untried_elsewhere -= {network}
        if self._reasons.pop((work, network), None) is not None:
            log(logging.INFO, "work resumed", work=work, network=network)

    def passes_on(self, network: str) -> bool:
        """Whether to hand this network's job back untried, since the fault may be this replica's own.

        True once after each postponement. A replica that waits for a job then gets it, if there is one.
        """
        passes = network in self._untried_elsewhere
        self._untried_elsewhere.discard(network)
        return passes

    def is_stalled(self, work: str) -> bool:
        return any(stalled == work for stalled, _ in self._reasons)

    @property
    def networks(self) -> list[str]:
        """The networks whose jobs have stalled here."""
        return [network for _, network in self._reasons if network is not None]

    @property
    def why_unready(self) -> str | None:
        return next((f"{work} has stalled: {reason}" for (work, _), reason in self._reasons.items()), None)

    def retries(self, step: str, network: str) -> "Retries":
        return Retries(partial(self.note, step, network=network), self._settings.stall_timeout, self._timer)


class Retries:
    """The pauses of one retry loop, which end after `seconds` of failure."""

    def __init__(self, note: Callable[[Exception], str], seconds: float, timer: Callable[[], float]) -> None:
        self._note, self._seconds, self._timer = note, seconds, timer
        self._deadline = math.inf

    async def pause(self, error: Exception) -> None:
        """Wait before the next try, or raise the error if the time is up."""
        self._note(error)
        self._deadline = min(self._deadline, self._timer() + self._seconds)
        if self._timer() >= self._deadline:
            raise error
        await asyncio.sleep(OUTAGE_RETRY_SECONDS)
