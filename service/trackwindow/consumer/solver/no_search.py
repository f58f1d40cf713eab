"""How little has changed since a task's last plans. That decides how much of them stands without a search."""

import hashlib

import msgspec

from trackwindow.consumer.series import count_of
from trackwindow.consumer.solver.task import DayTask, Task
from trackwindow.consumer.store.periods import period_of
from trackwindow.consumer.store.records import Version
from trackwindow.planning.limits import Additions
from trackwindow_contracts import OtherDays


def only_added(task: Task) -> frozenset[str] | None:
    """The new requests, if nothing else has changed but that windows were confirmed as they are."""
    if task.open_series or any(day.unsettled or _has_changed(day) for day in task.days):
        return None
    return frozenset(name for day in task.days for name in new_requests(day))


def additions_since_last_search(task: Task, surroundings: str) -> Additions | None:
    """The days' last search is that of the newest plan. It counts only if it had the same surroundings."""
    if (added := only_added(task)) is None:
        return None
    searches = [(day.published.search, day.published.surroundings) for day in task.days if day.published]
    search, its_surroundings = max(searches)
    is_same = surroundings and surroundings == its_surroundings
    return Additions(added, searches.index(max(searches)), search) if is_same else None


def surroundings_of(task: Task, others: OtherDays) -> str:
    """A plan made in haste for a closure has none, since its trains had other notice."""
    described = msgspec.json.encode([[day.footprint.stamp for day in task.days], others])
    return "" if task.urgent else hashlib.blake2b(described, digest_size=12).hexdigest()


def may_stand(day: DayTask, has_explanations: bool) -> bool:
    """Whether the last plan is whole. A confirmation can void what its rejections offer."""
    if not (day.published and day.published.final):
        return False
    windows = day.published.windows
    return not (
        has_explanations and any(s.confirmed and not windows[s.request.id].confirmed for s in day.requests)
    )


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
    if not (published and published.footprint.stamp == day.footprint.stamp):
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
            name not in published.windows or period_of(published.windows[name]) != period_of(one.confirmed)
            for name, one in requests.items()
            if one.confirmed
        )
    )
