"""What is left to decide for each request: how long its window is, and where it may lie."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from trackwindow.planning.model.arrays import ints
from trackwindow.planning.model.request_faults import Fault
from trackwindow.planning.model.start_grid import StartGrid
from trackwindow.planning.model.times import Interval, free_parts
from trackwindow.planning.model.works import Key, Works
from trackwindow_contracts import Priority

# The stand-in for a window that a series with a count chooses when it is granted.
NO_TIME: Interval = (0, 0)


class Count(NamedTuple):
    """What a series with a count still wants: that many windows among its unpinned `occurrences`."""

    wanted: int
    occurrences: tuple[Key, ...]
    # The planned days that list it, each with its fault on that day.
    days: Mapping[int, Fault | None]
    # How many occurrences wait for their timetables.
    waiting: int


@dataclass(frozen=True, slots=True)
class WindowDemand:
    """A request or an occurrence in seconds. Its window lies within one of its `intervals` (3.16), (3.17).

    A series with a count has one more demand, which has that `count`, closes nothing, and stands for the
    whole series in the order.
    """

    works: Works
    priority: Priority
    day: int
    duration: int
    max_duration: int
    span: Interval
    # Whether a window may be longer than asked: `window_length` is a criterion.
    extendable: bool = False
    counts_changes: bool = False
    margin: int = 0
    grid: StartGrid | None = None
    intervals: tuple[Interval, ...] = ()
    # For each choice of crew, the further times that the window may not overlap.
    barred_for: Mapping[str, Sequence[Interval]] = field(default_factory=dict)
    # A reason for rejection that needs no search, with its cause in words if that is not plain.
    refusal: str | None = None
    fault: str = ""
    # The previous plan's window and crews, and that same window if it is for the same tracks and stations.
    previous: Interval | None = None
    previous_holds: frozenset[str] = frozenset()
    baseline: Interval | None = None
    admits_holds: bool = True
    # A confirmed or begun window. It is always granted; its end may only move later, within `intervals`.
    pinned: Interval | None = None
    confirmed: bool = False
    # The demands that must be granted if this one is.
    requires: tuple[Key, ...] = ()
    count: Count | None = None
    # An occurrence of a series with a count. The order counts the series, not this.
    optional: bool = False
    # Set by explanations, to look for the window that sticks out of the span least.
    seeks_nearest: bool = False

    @property
    def id(self) -> str:
        return self.works.id

    @property
    def tracks(self) -> tuple[str, ...]:
        return self.works.tracks + self.works.aliases

    @property
    def choices(self) -> Sequence[str | None]:
        return self.works.choices or (None,)

    @property
    def unchanged(self) -> bool:
        """Whether the request still admits its previous window, with its crews."""
        return self.admits_baseline and self.admits_holds

    @property
    def admits_baseline(self) -> bool:
        if self.baseline is None:
            return False
        start, end = self.baseline
        return self.span[0] <= start and end <= self.span[1] and end - start >= self.duration

    def closed(self, window: Interval) -> Interval:
        """The time for which the window keeps legs off its tracks."""
        return window[0] - self.margin, window[1] + self.margin

    def unmoved(self, choice: str | None = None) -> Interval | None:
        """The shortest window that `window_moves` does not count, if the request allows it."""
        if self.previous is None:
            return None
        start, end = self.previous
        window = start, max(end, start + self.duration)
        return window if self.allows(window, choice) else None

    def allows(self, window: Interval, choice: str | None = None) -> bool:
        start, end = window
        longest = self.max_duration if self.extendable else self.duration
        return (
            self.duration <= end - start <= longest
            and start == self.first_start(start)
            and any(
                (first == start if self.pinned else first <= start) and end <= last
                for first, last in self.intervals_with(choice)
            )
        )

    def intervals_with(self, choice: str | None) -> tuple[Interval, ...]:
        barred = self.barred_for.get(choice) if choice else None
        return self.intervals_between(barred) if barred else self.intervals

    def intervals_between(self, barred: Iterable[Interval]) -> tuple[Interval, ...]:
        """What `barred` leaves of the intervals. A pinned window loses only room to grow."""
        if self.pinned:
            start, end = self.pinned
            growth = free_parts([(end, self.intervals[0][1])], barred, 0)
            return ((start, next((last for first, last in growth if first == end), end)),)
        free = (
            (self.first_start(first), last)
            for first, last in free_parts(self.intervals, barred, self.duration)
        )
        return tuple((first, last) for first, last in free if last - first >= self.duration)

    def first_start(self, earliest: int) -> int:
        return int(self.grid.up(ints([earliest]))[0]) if self.grid else earliest

    def nearest_start(self, wished: int, within: Interval) -> int:
        """A start for a window of the length asked for, within a feasible interval and close to a wish."""
        start = min(max(within[0], wished), within[1] - self.duration)
        return int(self.grid.down(ints([start]))[0]) if self.grid else start


def covered_parts(coverage: Sequence[Interval], now: int, span: Interval, shortest: int) -> list[Interval]:
    """The parts of `span` after `now` in which the traffic is known, if they last `shortest` or more."""
    parts = ((max(span[0], start, now), min(span[1], end)) for start, end in coverage)
    return [(start, end) for start, end in parts if end - start >= shortest]


def taken_by(demand: WindowDemand, window: Interval) -> Interval:
    """The first and last half second for which a window takes up a station, beyond what is pinned."""
    return 2 * demand.pinned[1] if demand.pinned else 2 * window[0] + 1, 2 * window[1] - 1
