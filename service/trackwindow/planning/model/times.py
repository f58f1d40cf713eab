"""Whole seconds since the epoch, and closed intervals of them."""

import datetime as dt
from collections.abc import Iterable

import numpy as np

from trackwindow.planning.model.arrays import Ints

Interval = tuple[int, int]

FOREVER = 1 << 40
MINUTE = 60
HOUR = 60 * MINUTE
ANY_TIME: Interval = (-FOREVER, FOREVER)


def instant(moment: dt.datetime) -> int:
    return round(moment.timestamp())


def instants(moments: Iterable[dt.datetime]) -> Ints:
    timestamps = np.fromiter(map(dt.datetime.timestamp, moments), dtype=np.float64)
    return timestamps.round().astype(np.int64)


def interval(start: dt.datetime, end: dt.datetime) -> Interval:
    return instant(start), instant(end)


def seconds(minutes: float | None) -> int:
    """Minutes as whole seconds; a limit that is not given is `FOREVER`."""
    return FOREVER if minutes is None else round(minutes * MINUTE)


def overlap(first: Interval, second: Interval) -> bool:
    """Whether two intervals share more than an end."""
    return first[0] < second[1] and second[0] < first[1]


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    joined: list[Interval] = []
    for start, end in sorted(intervals):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return joined


def free_parts(intervals: Iterable[Interval], barred: Iterable[Interval], shortest: int) -> list[Interval]:
    """The parts of `intervals` that overlap nothing in `barred` and last `shortest` or more."""
    ordered = sorted(barred)
    free = []
    for start, end in intervals:
        for barred_start, barred_end in ordered:
            if barred_start >= end:
                break
            if barred_start - start >= shortest:
                free.append((start, barred_start))
            start = max(start, barred_end)
        if end - start >= shortest:
            free.append((start, end))
    return free
