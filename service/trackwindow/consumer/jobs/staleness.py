"""Checks of whether commands accepted during a solve make its plans stale.

Most commands do not: they go into the next revision.
"""

from trackwindow.consumer.jobs.grouping import Group
from trackwindow.consumer.jobs.snapshot import Snapshot
from trackwindow.consumer.solver.task import Solved
from trackwindow.consumer.store.periods import period_of
from trackwindow.consumer.store.records import Version


def timetable_replaced(group: Group, latest: Snapshot) -> bool:
    return any(
        day.date not in latest.days
        or latest.days[day.date].outline.footprint.stamp != day.outline.footprint.stamp
        for day in group.days
    )


def closure_imposed(group: Group, latest: Snapshot) -> bool:
    """Whether a day of the group has a closure that its solve does not know. Its timetables must stand."""
    return any(
        name not in day.heeded
        or day.heeded[name].imposed != heeded.imposed
        or not set(heeded.also_closed) <= set(day.heeded[name].also_closed)
        for day in group.days
        for name, heeded in latest.days[day.date].heeded.items()
    )


def amendment_replaced(solved: Solved, snapshot: Snapshot, latest: Snapshot) -> bool:
    """Whether a request whose amendment the solve answers has changed since."""
    names = (name for revision in solved.revisions for name in revision.amended)
    return any(snapshot.stored_form(name) != latest.stored_form(name) for name in names)


def day_changed(group: Group, latest: Snapshot) -> bool:
    return any(latest.changed.get(day.date, "") != day.changed for day in group.days)


def confirmation_contradicted(solved: Solved, latest: Snapshot) -> bool:
    for revision in solved.revisions:
        for stored in latest.days[revision.date].requests.values():
            if stored.confirmed is not None and not revision.amended.get(stored.request.id):
                window = revision.published.window_of(stored)
                if window is None or period_of(window) != period_of(stored.confirmed):
                    return True
                if set(window.holds) != set(stored.confirmed.holds):
                    return True
    return False


def assigns_outdated_request(solved: Solved, latest: Snapshot) -> bool:
    """Whether a window would be announced for a request that has since been changed or withdrawn."""
    for revision in solved.revisions:
        requests = latest.days[revision.date].requests
        for name in revision.assigned:
            stored = requests.get(name)
            if stored is None or Version(stored.since, stored.stamp) != revision.published.requests[name]:
                return True
    return False
