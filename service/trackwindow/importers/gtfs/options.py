"""The GTFS importer's options."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

from trackwindow_contracts import Criterion

# 2 is the reference's rail. Of the extended types, 100 to 117 are railway services, though 110 is a
# replacement service, mostly by road, and 300 is a suburban railway.
RAIL_ROUTE_TYPES = frozenset({2, *range(100, 118), 300} - {110})


@dataclass(frozen=True, kw_only=True)
class SharedOptions:
    """The options of both imports, which docs/gtfs.md explains."""

    days: int = 1
    network: str | None = None
    layout: Path | None = None
    headway_minutes: float = 3
    max_delay_minutes: float = 30
    route_types: frozenset[int] = RAIL_ROUTE_TYPES
    all_stations: bool = False
    encoding: str | None = None
    timezone: str | None = None
    skip_bad_trips: bool = False


@dataclass(frozen=True, kw_only=True)
class FeedOptions(SharedOptions):
    """The options of `import_feed` and `trackwindow import`."""

    criteria: tuple[Criterion, ...] = ("window_moves", "off_plan", "delay", "changes")
    margin_minutes: float = 0
    night_ends: dt.time = dt.time(6)


@dataclass(frozen=True, kw_only=True)
class Options(SharedOptions):
    """The options of `import_gtfs` and `trackwindow import-gtfs`."""

    retimings: int = 3
    criteria: tuple[Criterion, ...] = ("changes", "delay")
