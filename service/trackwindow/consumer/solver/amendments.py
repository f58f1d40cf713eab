"""The amendments that a task decides, and the events for those that it declines."""

from collections.abc import Sequence

from trackwindow.consumer.solver.task import Task
from trackwindow.planning.amendments import Wish
from trackwindow.planning.explain.growth import Decline
from trackwindow.planning.model.order import RANKS
from trackwindow_contracts import AmendmentDeclined, Plan, Span
from trackwindow_contracts.times import at_offset, zone_named


def wishes_of(task: Task) -> list[Wish]:
    """In the order of their requests' priorities. They wait while a closure needs its first plan."""
    found = [
        (RANKS.index(stored.request.priority), Wish(index, times))
        for index, day in enumerate(() if task.urgent else task.days)
        for stored in day.requests
        for times in stored.amendments.values()
    ]
    return [wish for _, wish in sorted(found, key=lambda one: one[0])]


def declined_events(
    day: int, plan: Plan, timezone: str, answers: Sequence[tuple[Wish, Decline | None]]
) -> list[AmendmentDeclined]:
    zone = zone_named(timezone)
    windows = {window.request: window for window in plan.windows}
    return [
        AmendmentDeclined(
            network=plan.network,
            date=plan.date,
            revision=plan.revision,
            request=times.id,
            occurrence=times.occurrence,
            start=at_offset(times.start.timestamp(), zone),
            end=at_offset(times.end.timestamp(), zone),
            stands=Span(start=windows[times.id].start, end=windows[times.id].end),
            reason=decline.reason,
            message=decline.message,
            blocking_trains=list(decline.trains),
            blocking_requests=list(decline.requests),
        )
        for (index, times), decline in answers
        if decline and index == day
    ]
