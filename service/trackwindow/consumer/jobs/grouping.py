"""The choice of days that are planned together.

Days that can conflict share one solve, so that the order of criteria decides which gives way.
"""

import datetime as dt
from dataclasses import dataclass

from trackwindow.consumer.jobs.snapshot import DayState, Snapshot
from trackwindow.consumer.store.records import Footprint, Period, hull, overlap, padded

# A due day always brings all its neighbours. Those that they merely depend on are added only while the
# group is smaller than this.
_MOST_DAYS_WHEN_EXTENDED = 5


@dataclass(frozen=True)
class Group:
    """The days of one solve, sorted by date. `first` has waited longest.

    The `still_due` ones are due and touch a day outside, so they still need a solve of their own.
    """

    first: DayState
    days: list[DayState]
    still_due: set[dt.date]

    @property
    def dates(self) -> list[dt.date]:
        return [day.date for day in self.days]

    @property
    def period(self) -> Period:
        """All the time in which the group can place a leg or a window."""
        extents = [extent for day in self.days for extent in day.extents]
        return hull(extents + [period for day in self.days for _, period in day.window_spans])


def choose_group(snapshot: Snapshot) -> Group | None:
    """The day that has been due longest, with the days that it touches. None if no day is due."""
    due = [day for day in snapshot.days.values() if day.due]
    if not due:
        return None
    first = min(due, key=lambda day: (snapshot.due[day.date], day.date))
    # Failed days are left out, or their neighbours would fail with them.
    usable = [day for day in snapshot.days.values() if not day.failed]
    days = [first, *(day for day in usable if day is not first and _linked(first, day))]
    outside = {day.date: day for day in usable if all(day is not member for member in days)}
    # The list grows while it is walked. A waiting request is better decided once, with all that it touches.
    for member in days:
        for day in list(outside.values()):
            wanted = member.due and len(days) < _MOST_DAYS_WHEN_EXTENDED and _depends_on(member, day)
            # The planner knows only the headways and capacities of the days that it plans.
            if wanted or _binds_more_strictly(day, member):
                days.append(outside.pop(day.date))
    still_due = {
        member.date
        for member in days[1:]
        if member.due and any(not day.due and _linked(member, day) for day in outside.values())
    }
    return Group(first, sorted(days, key=lambda day: day.date), still_due)


def _linked(one: DayState, other: DayState) -> bool:
    return _depends_on(one, other) or _depends_on(other, one) or _trains_may_meet(one, other)


def _depends_on(one: DayState, other: DayState) -> bool:
    """Whether the requests of `one` depend on the plan of `other`, or its trains on that coverage."""
    if _may_run_into_new_coverage(one, other):
        return True
    if other.published and not one.requests.keys().isdisjoint(other.published.requests):
        # A request has moved, and its old date must release it no later than the new one assigns it.
        return True
    for footprint, extent in zip(other.footprints, other.extents, strict=True):
        for tracks, period in one.window_spans:
            if not overlap(period, extent):
                continue
            if other.new_timetable and overlap(period, footprint.covers):
                return True
            if any(track in footprint.reach and overlap(period, footprint.reach[track]) for track in tracks):
                return True
    return False


def _may_run_into_new_coverage(one: DayState, other: DayState) -> bool:
    """Whether the timetable of `other` changes how late the trains of `one` may run."""
    covers, retimed = one.outline.footprint.covers, one.outline.footprint.retimed
    if not other.new_timetable or retimed is None or hull([covers, retimed]) == covers:
        return False
    return any(overlap(retimed, footprint.covers) for footprint in other.footprints)


def _trains_may_meet(one: DayState, other: DayState) -> bool:
    """Whether their trains could come within a headway of each other, or fill a station together."""
    if not overlap(
        padded(hull(one.extents), max(one.longest_headway, other.longest_headway)), hull(other.extents)
    ):
        return False
    return any(_meet(ours, theirs) for ours in one.footprints for theirs in other.footprints)


def _meet(ours: Footprint, theirs: Footprint) -> bool:
    # A train can wait at a station between any two of the day's legs, so stations are not told apart.
    if (
        (ours.capacities or theirs.capacities)
        and ours.reach
        and theirs.reach_meets(hull(ours.reach.values()))
    ):
        return True
    return any(
        overlap(padded(period, ours.headway_with(theirs, track)), theirs.reach[track])
        for track, period in ours.reach.items()
        if track in theirs.reach
    )


def _binds_more_strictly(day: DayState, member: DayState) -> bool:
    """Whether the plan of `day` may meet `member`, and needs more room than the member's timetable states."""
    if day.published is None:
        return False
    ours, theirs = member.outline.footprint, day.published.footprint
    return any(theirs.stricter_than(ours)) and _meet(ours, theirs)
