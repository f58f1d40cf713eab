"""The days outside a group that become due through its plans."""

import datetime as dt

from trackwindow.consumer.jobs.grouping import Group
from trackwindow.consumer.jobs.snapshot import Snapshot
from trackwindow.consumer.solver.task import Solved
from trackwindow.consumer.store.periods import overlap, period_of


def days_to_follow_up(group: Group, solved: Solved) -> set[dt.date]:
    """The days of successors whose predecessor has changed, and the untried ones of a revoked series.

    A mere move counts only after a command, so that days cannot keep each other due for ever.
    """
    days, ties = {day.date: day for day in group.days}, group.ties
    commanded, dates = any(day.outdated for day in group.days), set()
    unplaced = {name for revision in solved.revisions for name in revision.published.unplaced}
    for revision in solved.revisions:
        day, windows = days[revision.date], revision.published.windows
        for name in (day.windows.keys() ^ windows.keys()) | set(revision.assigned if commanded else ()):
            dates |= {
                other.date
                for other, successor in ties.successors(day, name)
                if not other.failed and ties.is_undecided(other, successor)
            }
        for name in (day.windows.keys() - windows.keys()) & unplaced:
            dates.update(group.untried.get(name, ()))
    return dates - days.keys()


def days_to_refresh(snapshot: Snapshot, group: Group, solved: Solved, clock: float) -> set[dt.date]:
    """The days whose `other_windows` have changed, and those into which a closure can now be followed."""
    changed = [
        period_of(window)
        for revision in solved.revisions
        for old, new in [(snapshot.days[revision.date].windows, revision.published.windows)]
        for ours, theirs in ((old, new), (new, old))
        for name, window in ours.items()
        if theirs.get(name) != window
    ]
    return {
        date
        for date, day in snapshot.days.items()
        if day.published and not day.failed and day not in group.days
        if day.unheeded(clock) or any(overlap(period, day.published.footprint.extent) for period in changed)
    }
