"""The slots on each track, and where another one fits."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple


class Passage(NamedTuple):
    """A slot before it has an id. Times are seconds since the epoch."""

    departure: int
    arrival: int
    track: str
    start: str
    booked: bool = False


class Occupancy:
    """The slots placed on each track, kept a headway apart because the planner does not check headways.

    Two slots that run the same way are a headway apart at both ends, and neither overtakes. Two that
    run against each other are a headway apart too, or else overlap, since then the planner uses only one.
    """

    def __init__(self, headway: int) -> None:
        self._headway = headway
        self._passages: dict[str, list[Passage]] = defaultdict(list)
        self._longest: dict[str, int] = defaultdict(int)

    def add(self, passage: Passage) -> None:
        """Place a slot on its track."""
        insort(self._passages[passage.track], passage)
        if passage.arrival - passage.departure > self._longest[passage.track]:
            self._longest[passage.track] = passage.arrival - passage.departure

    def remove(self, passage: Passage) -> None:
        """Take a slot off its track."""
        passages = self._passages[passage.track]
        del passages[bisect_left(passages, passage)]

    def first_fit(
        self,
        track: str,
        start: str,
        duration: int,
        earliest: int,
        latest: int,
        barred: Iterable[tuple[int, int]] = (),
        against_booked: bool = False,
    ) -> int | None:
        """The first departure from `earliest` to `latest`, outside the `barred` times (ends included).

        Unless `against_booked` is set, the slot also leaves the booked trains that come the other way alone.
        """
        if latest < earliest:
            return None
        gap = self._headway - 1
        passages = self._passages[track]
        low = bisect_left(passages, (earliest - gap - self._longest[track],))
        high = bisect_left(passages, (latest + duration + gap + 1,))
        taken = list(barred)
        for departure, arrival, _, other_start, booked in passages[low:high]:
            if other_start == start:
                arriving_together = arrival - duration
                first, last = sorted((departure, arriving_together))
                taken.append((first - gap, last + gap))
            elif booked and not against_booked:
                taken.append((departure - duration - gap, arrival + gap))
            else:
                taken.append((departure - duration - gap, departure - duration))
                taken.append((arrival, arrival + gap))
        taken.sort()
        time = earliest
        for first, last in taken:
            if first > time:
                break
            if last >= time:
                time = last + 1
        return time if time <= latest else None
