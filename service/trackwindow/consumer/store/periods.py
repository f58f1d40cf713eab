"""Periods as the records store them: a start and an end, in seconds since the epoch."""

from collections.abc import Iterable

from trackwindow_contracts import Closure, Confirmation, Leg, Slot, Stop, Window

Period = tuple[int, int]


def period_of(use: Slot | Leg | Closure | Window | Confirmation | Stop) -> Period:
    if isinstance(use, Stop):
        return int(use.arrival.timestamp()), int(use.departure.timestamp())
    if isinstance(use, Slot | Leg):
        return int(use.departure.timestamp()), int(use.arrival.timestamp())
    return int(use.start.timestamp()), int(use.end.timestamp())


def hull(periods: Iterable[Period]) -> Period:
    starts, ends = zip(*periods, strict=True)
    return min(starts), max(ends)


def padded(period: Period, seconds: int) -> Period:
    return period[0] - seconds, period[1] + seconds


def overlap(one: Period, other: Period) -> bool:
    """Whether two periods overlap. Touching is no overlap."""
    return one[0] < other[1] and other[0] < one[1]


def overlaps_any(period: Period, others: Iterable[Period]) -> bool:
    return any(overlap(period, other) for other in others)


def merged(periods: Iterable[Period]) -> list[Period]:
    """The same time, as sorted periods that do not touch."""
    result: list[Period] = []
    for period in sorted(periods):
        if result and period[0] <= result[-1][1]:
            result[-1] = hull([result[-1], period])
        else:
            result.append(period)
    return result
