"""The blocks of the chart: windows, rejected and unplanned requests, and fixed closures."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from trackwindow.report.clock import seconds
from trackwindow_contracts import Closure, Plan, Rejection, Request, Scenario, Span, Window

Kind = Literal["window", "rejected", "waiting", "closure"]


@dataclass(frozen=True)
class Block:
    """A window, a request without one or a closure, as the chart draws it and the side panel lists it.

    `closed` is when the tracks are closed, and `was` is the previous plan's window if that differs.
    A stored plan can be older than the requests: then a window may lack its `request`, and a request
    that the plan does not mention is `waiting`.
    """

    kind: Kind
    label: str
    tracks: list[str]
    closed: Span | None = None
    was: Span | None = None
    request: Request | None = None
    rejection: Rejection | None = None
    tags: list[str] = field(default_factory=list)


def blocks_of(scenario: Scenario, plan: Plan, previous: Plan | None) -> list[Block]:
    """All blocks of a plan. Rejections come first, since the chart opens on the first block."""
    return [
        *_rejection_blocks(scenario, plan, previous),
        *_window_blocks(scenario, plan, previous),
        *_waiting_blocks(scenario, plan),
        *_closure_blocks(scenario),
    ]


def _rejection_blocks(scenario: Scenario, plan: Plan, previous: Plan | None) -> Iterator[Block]:
    requests, old_windows = _requests_by_id(scenario), _windows_by_request(previous)
    for rejection in plan.rejected:
        request, old = requests.get(rejection.request), old_windows.get(rejection.request)
        revoked = rejection.revoked or (_span(old) if old else None)
        yield Block(
            "rejected",
            rejection.request,
            request.tracks if request else [],
            was=revoked,
            request=request,
            rejection=rejection,
            tags=[rejection.reason.replace("_", " "), *(["revoked"] if revoked else [])],
        )


def _window_blocks(scenario: Scenario, plan: Plan, previous: Plan | None) -> Iterator[Block]:
    requests, old_windows = _requests_by_id(scenario), _windows_by_request(previous)
    confirmed = {confirmation.id for confirmation in scenario.confirmed}
    for window in sorted(plan.windows, key=lambda window: seconds(window.start)):
        old = old_windows.get(window.request)
        was = _span(old) if old and _tracks_and_times(old) != _tracks_and_times(window) else None
        tags = {
            "confirmed": window.request in confirmed,
            "begun": scenario.now is not None and seconds(window.start) < seconds(scenario.now),
            "new": previous is not None and old is None,
            "changed": was is not None,
        }
        yield Block(
            "window",
            window.request,
            window.tracks,
            closed=_span(window),
            was=was,
            request=requests.get(window.request),
            tags=[tag for tag, applies in tags.items() if applies],
        )


def _waiting_blocks(scenario: Scenario, plan: Plan) -> Iterator[Block]:
    answered = {window.request for window in plan.windows} | {entry.request for entry in plan.rejected}
    for request in scenario.requests:
        if request.id not in answered:
            yield Block("waiting", request.id, request.tracks, request=request)


def _closure_blocks(scenario: Scenario) -> Iterator[Block]:
    """The timetable's closures, and other days' closures and windows, which this plan cannot move."""
    for closure in scenario.timetable.closures:
        yield Block("closure", "Closure", closure.tracks, _span(closure))
    if other_days := scenario.other_days:
        for closure in other_days.closures:
            yield Block("closure", "Closure", closure.tracks, _span(closure), tags=["other day"])
        for window in other_days.windows:
            yield Block("closure", window.request, window.tracks, _span(window), tags=["other day"])


def _requests_by_id(scenario: Scenario) -> dict[str, Request]:
    return {request.id: request for request in scenario.requests}


def _windows_by_request(plan: Plan | None) -> dict[str, Window]:
    return {window.request: window for window in plan.windows} if plan else {}


def _span(closed: Window | Closure) -> Span:
    return Span(start=closed.start, end=closed.end)


def _tracks_and_times(window: Window) -> tuple[set[str], int, int]:
    return set(window.tracks), seconds(window.start), seconds(window.end)
