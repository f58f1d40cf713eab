"""What is left to decide for each request: how long its window is, and where it may lie."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from trackwindow.planning.model.days import PlanningDay
from trackwindow.planning.model.times import Interval, interval, seconds
from trackwindow_contracts import InputError, Priority, Request, Window


@dataclass(frozen=True, slots=True)
class WindowDemand:
    """A request in whole seconds. Its window lies within one of its feasible `intervals` (3.16), (3.17)."""

    id: str
    tracks: tuple[str, ...]
    priority: Priority
    day: int
    duration: int
    max_duration: int
    span: Interval
    # Whether a window may be longer than asked: `window_length` is a criterion.
    extendable: bool
    counts_changes: bool
    intervals: tuple[Interval, ...] = ()
    # A reason for rejection that needs no search.
    refusal: str | None = None
    # The previous plan's window, and that same window if granting it again is no change.
    previous: Interval | None = None
    baseline: Interval | None = None
    # A confirmed or begun window. It is always granted; its end may only move later, within `intervals`.
    pinned: Interval | None = None
    # Set by explanations, to look for the window that sticks out of the span least.
    seeks_nearest: bool = False

    @property
    def unchanged(self) -> bool:
        """Whether the request still admits its previous window."""
        if self.baseline is None:
            return False
        start, end = self.baseline
        return self.span[0] <= start and end <= self.span[1] and end - start >= self.duration

    @property
    def unmoved(self) -> Interval | None:
        """The shortest window that `window_moves` does not count, if the request allows it."""
        if self.previous is None:
            return None
        start, end = self.previous
        window = start, max(end, start + self.duration)
        return window if self.allows(window) else None

    def allows(self, window: Interval) -> bool:
        start, end = window
        longest = self.max_duration if self.extendable else self.duration
        return self.duration <= end - start <= longest and any(
            (first == start if self.pinned else first <= start) and end <= last
            for first, last in self.intervals
        )


def covered_parts(coverage: Sequence[Interval], now: int, span: Interval, shortest: int) -> list[Interval]:
    """The parts of `span` after `now` in which the traffic is known, if they last `shortest` or more."""
    parts = ((max(span[0], start, now), min(span[1], end)) for start, end in coverage)
    return [(start, end) for start, end in parts if end - start >= shortest]


def read_requests(index: int, day: PlanningDay, coverage: Sequence[Interval]) -> list[WindowDemand]:
    """The day's requests. Their intervals do not yet allow for fixed traffic; the rules cut that out."""
    known_tracks = {track.id for track in day.timetable.tracks}
    published = {window.request: window for window in day.baseline.windows} if day.baseline else {}
    confirmed = {entry.id: interval(entry.start, entry.end) for entry in day.scenario.confirmed}
    demands = []
    for request in day.scenario.requests:
        demand = _demand(index, day, request, published.get(request.id))
        covered = covered_parts(coverage, day.now, demand.span, demand.duration)
        if request.id in confirmed:
            demand = _pinned(demand, confirmed[request.id], confirmed[request.id][1])
        elif demand.previous and demand.previous[0] < day.now:
            demand = _begun(demand, demand.previous, coverage, day.now)
        elif refusal := _refusal(demand, known_tracks, day.now, covered):
            demand = replace(demand, refusal=refusal)
        else:
            demand = replace(demand, intervals=tuple(covered))
        demands.append(demand)
    return demands


def _demand(index: int, day: PlanningDay, request: Request, published: Window | None) -> WindowDemand:
    previous = interval(published.start, published.end) if published else None
    return WindowDemand(
        id=request.id,
        tracks=tuple(request.tracks),
        priority=request.priority,
        day=index,
        duration=seconds(request.duration_minutes),
        max_duration=seconds(request.max_duration_minutes),
        span=interval(request.earliest_start, request.latest_end),
        extendable="window_length" in day.timetable.criteria,
        counts_changes=day.baseline is not None,
        previous=previous,
        baseline=previous if published and set(published.tracks) == set(request.tracks) else None,
    )


def _refusal(demand: WindowDemand, known_tracks: set[str], now: int, covered: list[Interval]) -> str | None:
    earliest, latest = demand.span
    if min(latest - earliest, demand.max_duration) < demand.duration:
        return "invalid"
    if not known_tracks.issuperset(demand.tracks):
        return "unknown_track"
    if latest - max(earliest, now) < demand.duration:
        return "in_the_past"
    return None if covered else "outside_timetable"


def _pinned(demand: WindowDemand, window: Interval, latest_end: int) -> WindowDemand:
    start, end = window
    return replace(
        demand,
        pinned=window,
        duration=end - start,
        max_duration=latest_end - start,
        intervals=((start, latest_end),),
    )


def _begun(demand: WindowDemand, window: Interval, coverage: Sequence[Interval], now: int) -> WindowDemand:
    start, end = window
    if not demand.unchanged or end - start > demand.max_duration:
        raise InputError(
            f"requests: the window of request {demand.id!r} has begun, and the request no longer "
            "admits it; withdraw the request first"
        )
    latest_end = end
    if demand.extendable and end > now:
        onward = covered_parts(coverage, now, (end, min(demand.span[1], start + demand.max_duration)), 0)
        latest_end = next((last for first, last in onward if first == end), end)
    return _pinned(demand, window, latest_end)
