"""The ties between days at any distance in time: sequences, and series with a count."""

from collections import defaultdict
from collections.abc import Iterator

from trackwindow.consumer.jobs.snapshot import DayState, Snapshot
from trackwindow.consumer.series import count_of, wants_every_occurrence
from trackwindow_contracts import Request


class Ties:
    """An index of one snapshot. Windows that start before `now` have begun, whenever the solve starts."""

    def __init__(self, snapshot: Snapshot, now: int) -> None:
        self._stored, self._now = snapshot.requests, now
        # By request: the days that list it or have published it, and the successors on each day.
        self._days: dict[str, list[DayState]] = defaultdict(list)
        self._successors: dict[str, list[tuple[DayState, Request]]] = defaultdict(list)
        for day in snapshot.days.values():
            for name in _names(day):
                self._days[name].append(day)
            for request in _versions(day):
                for name in request.after:
                    self._successors[name].append((day, request))

    def bound_to(self, day: DayState) -> Iterator[DayState]:
        """The days without which a solve of this one could break a count or a sequence."""
        for name in self.open_series(day):
            yield from (other for other in self._days[name] if self._movable(other, name))
            yield from (other for other in self._days[name] if _is_unplaced(other, name))
        for name in self._changeable(day):
            yield from (other for other, then in self.successors(day, name) if self._movable(other, then))
        for name, other in self._predecessors(day):
            # A window that is about to be released must not count as granted.
            if name in other.windows and not other.is_current(name):
                yield other

    def helpful_to(self, day: DayState) -> Iterator[DayState]:
        """The days of predecessors and successors that could make room for each other, or are due anyway."""
        for name, other in self._predecessors(day):
            if not other.is_pinned(name, self._now) and (
                other.due or any(_may_cross(other, name, day, then) for then in self._followers(day, name))
            ):
                yield other
        for name in self._changeable(day):
            for other, then in self.successors(day, name):
                if self.is_undecided(other, then) and (other.due or _may_cross(day, name, other, then)):
                    yield other

    def open_series(self, day: DayState) -> list[str]:
        """The series with a count that a solve of this day decides: all but those settled elsewhere."""
        names = dict.fromkeys(request.id for request in _versions(day) if count_of(request))
        return [name for name in names if self._movable(day, name) or not self._is_granted(name)]

    def candidates(self, name: str) -> list[DayState]:
        """The days on which the series could get a window, or has one that may move."""
        stored = self._stored.get(name)
        if stored is None or not count_of(stored.request):
            return []
        return [day for day in self._days[name] if not day.failed and self.is_undecided(day, name)]

    def listing(self, name: str) -> list[DayState]:
        return [day for day in self._days[name] if name in day.requests]

    def remainder(self, name: str) -> int:
        """How many windows the series needs beside its pinned ones."""
        if (stored := self._stored.get(name)) is None:
            return 0
        pinned = len(stored.done) + sum(day.is_pinned(name, self._now) for day in self._days[name])
        return (count_of(stored.request) or 0) - pinned

    def successors(self, day: DayState, name: str) -> Iterator[tuple[DayState, str]]:
        """The requests of other days that follow the one on this day."""
        versions = [day.asked.get(name), day.requests[name].request if name in day.requests else None]
        nightly = any(versions) and all(map(wants_every_occurrence, filter(None, versions)))
        for other, successor in self._successors.get(name, ()):
            if other is not day and not (nightly and wants_every_occurrence(successor)):
                yield other, successor.id

    def is_undecided(self, day: DayState, name: str) -> bool:
        """Whether a solve of the day could still give the request a window, or another one."""
        if name not in day.wishes or day.is_pinned(name, self._now):
            return False
        return (
            day.wishes[name].period[1] - round(day.requests[name].request.duration_minutes * 60) >= self._now
        )

    def _movable(self, day: DayState, name: str) -> bool:
        return name in day.windows and not day.is_pinned(name, self._now)

    def _is_granted(self, name: str) -> bool:
        """Whether the published plans give the series, as it is now, its count."""
        stored, days = self._stored.get(name), self._days[name]
        if stored is None or any(_is_unplaced(day, name) for day in days):
            return False
        holders = [day for day in days if name in day.windows]
        as_asked = all(
            day.published and day.is_current(name) and day.published.requests[name].stamp == stored.stamp
            for day in holders
        )
        return as_asked and len(holders) + len(stored.done) >= (count_of(stored.request) or 0)

    def _changeable(self, day: DayState) -> Iterator[str]:
        """The predecessors whose answers a solve of this day can change."""
        counted = {request.id for request in _versions(day) if count_of(request)}
        settled = counted - set(self.open_series(day))
        for name in sorted(_names(day) & self._successors.keys() - settled):
            if name in counted or not day.is_pinned(name, self._now):
                yield name

    def _predecessors(self, day: DayState) -> Iterator[tuple[str, DayState]]:
        for stored in day.requests.values():
            for name in stored.request.after:
                first = self._stored.get(name)
                nightly = wants_every_occurrence(stored.request)
                for other in self._days.get(name, ()):
                    version = first.request if first else other.asked.get(name)
                    if other is not day and not (nightly and version and wants_every_occurrence(version)):
                        yield name, other

    def _followers(self, day: DayState, name: str) -> Iterator[str]:
        return (successor.id for other, successor in self._successors[name] if other is day)


def _names(day: DayState) -> set[str]:
    return day.requests.keys() | (day.published.requests if day.published else ())


def _versions(day: DayState) -> list[Request]:
    """The day's requests as they are, and as they were when its plan was made."""
    return [*(stored.request for stored in day.requests.values()), *day.asked.values()]


def _is_unplaced(day: DayState, name: str) -> bool:
    return day.published is not None and name in day.published.unplaced


def _may_cross(day: DayState, first: str, other: DayState, then: str) -> bool:
    """Whether the predecessor could end after its successor's earliest start."""
    if first not in day.wishes or then not in other.wishes:
        return False
    return day.wishes[first].period[1] > other.wishes[then].period[0]
