"""The dependencies that all parts of a running replica share."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from trackwindow.consumer.metrics import Metrics
from trackwindow.consumer.settings import Settings
from trackwindow.consumer.stalls import Stalls
from trackwindow.consumer.store.store import Store


@dataclass(frozen=True, kw_only=True)
class Context:
    """A replica's settings, store, metrics and clock.

    `clock` gives Unix seconds and decides what is past on the railway. Leases use Redis's clock.
    """

    settings: Settings
    store: Store
    metrics: Metrics
    clock: Callable[[], float]

    @cached_property
    def stalls(self) -> Stalls:
        return Stalls(self.settings, self.metrics)

    def now(self, published_now: int, least_lead: float = 0.0) -> int:
        """The moment before which nothing may change. It never falls behind a published plan's."""
        return max(published_now, math.ceil(self.clock() + max(self.settings.lead_seconds, least_lead)))
