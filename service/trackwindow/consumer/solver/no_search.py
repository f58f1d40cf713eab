"""The answer to a task that needs no search: the last plans, with new refusals and other days' windows."""

from collections.abc import Sequence

from trackwindow.consumer.series import count_of
from trackwindow.consumer.solver.task import DayTask
from trackwindow.consumer.store.records import Version, period_of


def needs_search(days: Sequence[DayTask]) -> bool:
    """Whether anything but requests without a window has changed. Those may yet turn out to need one."""
    return any(day.unsettled or _has_changed(day) for day in days)


def new_requests(day: DayTask) -> set[str]:
    """The requests that the last plan does not answer as they are now."""
    answered = day.published.requests if day.published else {}
    return {
        one.request.id
        for one in day.requests
        if answered.get(one.request.id) != Version(one.since, one.stamp)
    }


def _has_changed(day: DayTask) -> bool:
    published = day.published
    if not (published and published.final and published.footprint.stamp == day.footprint.stamp):
        return True
    requests = {one.request.id: one for one in day.requests}
    touched = new_requests(day) | (published.requests.keys() - requests.keys())
    versions = [*published.asked.values(), *(one.request for one in day.requests)]
    followed = {one.request: one.also_closed for one in day.followed}
    return (
        published.closures != day.heeded
        or published.followed != followed
        or not touched.isdisjoint(published.windows)
        or any(count_of(request) for request in versions if request.id in touched)
        or any(one.amendments for one in day.requests)
        or any(
            not ((window := published.windows.get(name)) and window.confirmed)
            or period_of(window) != period_of(one.confirmed)
            for name, one in requests.items()
            if one.confirmed
        )
    )
