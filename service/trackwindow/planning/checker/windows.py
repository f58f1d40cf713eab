"""Rules on each request's window, and on the reasons that can be verified without solving."""

from collections.abc import Iterator

from trackwindow.planning.checker.case import Case, in_minutes, seconds
from trackwindow.planning.checker.timetabled import why_no_short_turn
from trackwindow_contracts import Request
from trackwindow_contracts.errors import quote

_STATIC_REASONS = ("invalid", "unknown_track", "in_the_past", "outside_timetable")


def span(case: Case) -> Iterator[str]:
    """A window closes the tracks asked for, lies within the span and lasts as long as the request allows."""
    for grant in case.grants.values():
        request, lasts = grant.request, grant.end - grant.start
        if grant.tracks != set(request.tracks):
            yield f"{grant} does not close exactly the tracks asked for"
        earliest, latest = request.earliest_start.timestamp(), request.latest_end.timestamp()
        if grant.start < earliest or grant.end > latest:
            allowed = case.period(earliest, latest)
            yield f"{grant} is {case.period(grant.start, grant.end)}, outside {allowed}"
        shortest, longest = seconds(request.duration_minutes), seconds(request.max_duration_minutes)
        if lasts < shortest:
            yield f"{grant} lasts {in_minutes(lasts)}, less than the {in_minutes(shortest)} asked for"
        if lasts > longest:
            yield f"{grant} lasts {in_minutes(lasts)}, more than its maximum of {in_minutes(longest)}"


def coverage(case: Case) -> Iterator[str]:
    """A window lies where the traffic is known."""
    for grant in case.grants.values():
        part = case.open_part(grant)
        if part and not case.is_covered(*part):
            period = case.period(grant.start, grant.end)
            yield f"{grant} is {period}, but traffic is known only for {case.known()}"


def length(case: Case) -> Iterator[str]:
    """Where `window_length` is no criterion, a window is exactly as long as asked."""
    if "window_length" in case.timetable.criteria:
        return
    for name, grant in case.grants.items():
        lasts, asked = grant.end - grant.start, seconds(grant.request.duration_minutes)
        if lasts > asked and name not in case.confirmed and name not in case.begun:
            yield f"{grant} lasts {in_minutes(lasts)}, not the {in_minutes(asked)} asked for"


def begun(case: Case) -> Iterator[str]:
    """A begun window keeps its start, and may only grow while it lasts. No other starts before now."""
    for name, before in case.begun.items():
        grant = case.grants.get(name)
        may_grow = "window_length" in case.timetable.criteria and before.end > case.now
        if grant is None:
            yield f"{before} began at {case.clock(before.start)}, but is not in the plan"
        elif (grant.start, grant.tracks) != (before.start, before.tracks):
            yield f"{before} began at {case.clock(before.start)}, but has another start or other tracks"
        elif grant.end < before.end or (grant.end > before.end and not may_grow):
            yield f"{before} was to end at {case.clock(before.end)}, but ends at {case.clock(grant.end)}"
    for name, grant in case.grants.items():
        if grant.start < case.now and name not in case.begun and name not in case.confirmed:
            yield f"{grant} starts at {case.clock(grant.start)}, before now ({case.clock(case.now)})"


def confirmed(case: Case) -> Iterator[str]:
    """A confirmed window is in the plan exactly as confirmed."""
    for name, promise in case.confirmed.items():
        grant = case.grants.get(name)
        if grant is None or (grant.start, grant.end) != (promise.start, promise.end):
            found = "is not in the plan" if grant is None else f"is {case.period(grant.start, grant.end)}"
            yield f"{promise} is confirmed for {case.period(promise.start, promise.end)}, but {found}"


def reason(case: Case) -> Iterator[str]:
    """A reason that needs no search is given exactly when it holds."""
    tracks = {track.id for track in case.timetable.tracks}
    for rejection in case.plan.rejected:
        due = _static_reason(case, case.requests[rejection.request], tracks)
        if rejection.reason != due and (due or rejection.reason in _STATIC_REASONS):
            truth = f"the reason is {due}" if due else "that does not hold"
            yield f"request {quote(rejection.request)} is rejected as {quote(rejection.reason)}, but {truth}"
    for name, grant in case.grants.items():
        if name not in case.confirmed and name not in case.begun and (unknown := grant.tracks - tracks):
            yield f"{grant} is granted, but the timetable has no track {quote(min(unknown))}"
    outcomes = {outcome.train.id: outcome for outcome in case.outcomes if outcome.cancelled}
    for one in case.plan.cancelled:
        stranded = bool(one.legs) and why_no_short_turn(case, outcomes[one.train]) is not None
        if one.reason != "time_limit" and (one.reason == "stranded") != stranded:
            moving = "it is stranded on its way" if stranded else "it is turned short"
            truth = moving if one.legs else "it has not left its origin"
            yield f"train {quote(one.train)} is cancelled as {quote(one.reason)}, but {truth}"


def _static_reason(case: Case, request: Request, tracks: set[str]) -> str | None:
    duration = seconds(request.duration_minutes)
    earliest, latest = request.earliest_start.timestamp(), request.latest_end.timestamp()
    if min(latest - earliest, seconds(request.max_duration_minutes)) < duration:
        return "invalid"
    if not tracks.issuperset(request.tracks):
        return "unknown_track"
    earliest = max(earliest, case.now)
    if latest - earliest < duration:
        return "in_the_past"
    if all(min(latest, end) - max(earliest, start) < duration for start, end in case.covered):
        return "outside_timetable"
    return None
