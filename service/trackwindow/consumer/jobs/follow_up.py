"""The days outside a group that become due through its plans."""

import datetime as dt

from trackwindow.consumer.jobs.grouping import Group
from trackwindow.consumer.solver.task import Solved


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
