"""The choice of days that are planned together.

Days that can conflict share one solve, so that the order of criteria decides which gives way.
"""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass

from msgspec.structs import replace

from trackwindow.consumer.deadlines import AT_ONCE
from trackwindow.consumer.jobs.contact import binds_more_strictly, depends_on, has_moved, touch
from trackwindow.consumer.jobs.snapshot import DayState, Snapshot
from trackwindow.consumer.jobs.ties import Ties
from trackwindow.consumer.jobs.turns import Turns
from trackwindow.consumer.series import count_of
from trackwindow.consumer.store.periods import Period, merged, padded
from trackwindow_contracts import Request

# A due day always brings all its neighbours. Those that they merely depend on are added only while the
# group is smaller than this.
_MOST_DAYS_WHEN_EXTENDED = 5
# The same for days that only widen the choice of a sequence or of a series with a count.
_MOST_DAYS_FOR_WORKS = 14
# Such a series chooses among this many days more than it needs.
_SPARE_DAYS = _MOST_DAYS_FOR_WORKS - 1


@dataclass(frozen=True)
class Group:
    """The days of one solve, sorted by date. It was the turn of `first`, for its `deadline`.

    The `still_due` ones are due and touch a day outside, so they still need a solve of their own. `untried`
    has each series with a count that the solve decides, with those of its days that are left out.
    """

    first: DayState
    deadline: int
    days: list[DayState]
    still_due: set[dt.date]
    untried: dict[str, list[dt.date]]
    ties: Ties

    @property
    def dates(self) -> list[dt.date]:
        return [day.date for day in self.days]

    @property
    def urgent(self) -> bool:
        """Whether this is the quick solve that keeps trains out of an imposed closure."""
        return self.deadline == AT_ONCE

    def periods(self, clearance: int) -> list[Period]:
        """All the time within `clearance` of where the group can place a leg or a window."""
        return merged(padded(day.period, clearance) for day in self.days)

    def narrowed(self, request: Request) -> Request:
        """The request without its untried days, which the planner would take for days still to come."""
        if request.series is None or not (untried := self.untried.get(request.id)):
            return request
        return replace(request, series=replace(request.series, skip=sorted([*request.series.skip, *untried])))


def choose_group(snapshot: Snapshot, clock: float, now: int, turns: Turns) -> Group | None:
    """The due day whose turn it is, with the days that it touches. None if no day is due."""
    deadlines = {day: day.deadline(clock, now) for day in snapshot.days.values() if day.due}
    if not deadlines:
        return None

    def place(day: DayState) -> tuple[object, ...]:
        since_ms = 0 if deadlines[day] == AT_ONCE else snapshot.due[day.date]
        return turns.place(deadlines[day], since_ms), day.date

    first = min(deadlines, key=place)
    return _Gathering(snapshot, first, Ties(snapshot, max(snapshot.now, int(clock)))).group(deadlines[first])


class _Gathering:
    """A group while it grows from its first day."""

    def __init__(self, snapshot: Snapshot, first: DayState, ties: Ties) -> None:
        self._first, self._ties, self._days = first, ties, [first]
        # Failed days are left out, or their neighbours would fail with them.
        self._outside = {
            date: day for date, day in snapshot.days.items() if not day.failed and day is not first
        }
        # The open series, each with whether it has had its full choice of days.
        self._series: dict[str, bool] = {}

    def group(self, deadline: int) -> Group:
        """The solve for a closure gets only the days without which it could be wrong."""
        ties, days, leisurely = self._ties, self._days, deadline != AT_ONCE
        self._add(day for day in self._outside.values() if leisurely and touch(self._first, day))
        core = len(days)
        # The list grows while it is walked.
        for index, member in enumerate(days):
            self._add(day for day in self._outside.values() if _is_needed(day, member))
            self._add(ties.bound_to(member))
            for name in ties.open_series(member):
                if name not in self._series:
                    self._add_candidates(name, bounded=index >= core)
            # A waiting request is better decided once, with all that it touches.
            if leisurely and member.due:
                most = _MOST_DAYS_FOR_WORKS if self._series else _MOST_DAYS_WHEN_EXTENDED
                needed = [day for day in self._outside.values() if depends_on(member, day)]
                self._add(needed, _MOST_DAYS_WHEN_EXTENDED)
                self._add((day for day in needed if day.published is None), most)
            if leisurely and (member.due or index < core):
                self._add(ties.helpful_to(member), _MOST_DAYS_FOR_WORKS)
        counted = {name for day in days for name, one in day.requests.items() if count_of(one.request)}
        return Group(
            first=self._first,
            deadline=deadline,
            days=sorted(days, key=lambda day: day.date),
            still_due={day.date for day in days[leisurely:] if day.due and self._lacks_days(day, leisurely)},
            untried={
                name: [day.date for day in ties.candidates(name) if day.date in self._outside]
                for name in self._series.keys() & counted
            },
            ties=ties,
        )

    def _add(self, days: Iterable[DayState], most: int | None = None) -> None:
        for day in list(days):
            if day.date in self._outside and (most is None or len(self._days) < most):
                self._days.append(self._outside.pop(day.date))

    def _add_candidates(self, name: str, bounded: bool) -> None:
        """Add the days among which a series chooses: the due ones first, and then the nearest."""
        candidates, needed = self._ties.candidates(name), self._ties.remainder(name)
        waiting = [day for day in candidates if day.date in self._outside] if needed > 0 else []
        waiting.sort(key=lambda day: (not day.due, abs(day.date - self._first.date), day.date))
        lacking = needed - (len(candidates) - len(waiting))
        wanted = waiting[: max(0, lacking + _SPARE_DAYS)]
        self._add(wanted[: max(0, lacking)])
        self._add(wanted, _MOST_DAYS_FOR_WORKS if bounded else None)
        if all(name not in day.requests for day in self._days):
            # No day is left to choose from, and the rejection still needs one.
            self._add([day for day in self._ties.listing(name) if not day.failed][-1:])
        self._series[name] = all(day.date not in self._outside for day in wanted)

    def _lacks_days(self, member: DayState, leisurely: bool) -> bool:
        if not all(self._series[name] for name in self._ties.open_series(member)):
            return True
        helpful = {day.date for day in self._ties.helpful_to(member)}
        return any(
            not (leisurely and day.due) and (day.date in helpful or touch(member, day))
            for day in self._outside.values()
        )


def _is_needed(day: DayState, member: DayState) -> bool:
    # The planner knows only the headways, capacities and margins of the days that it plans.
    return binds_more_strictly(day, member) or has_moved(member, day)
