"""Rules on each window by itself."""

import datetime as dt
from collections.abc import Iterator

from trackwindow.planning.checker.case import Case, in_minutes, seconds
from trackwindow.planning.checker.grants import Key


def span(case: Case) -> Iterator[str]:
    """A window closes the tracks asked for, lies within the span and lasts as long as the request allows."""
    for key, grant in case.grants.items():
        request, lasts = case.requests[key.request], grant.end - grant.start
        if grant.tracks != case.tracks_closed_by(request):
            yield f"{grant} does not close exactly the tracks asked for"
        if case.is_amended(key):
            continue
        earliest, latest = request.earliest_start.timestamp(), request.latest_end.timestamp()
        if grant.start < earliest or grant.end > latest:
            allowed = case.period(earliest, latest)
            yield f"{grant} is {case.period(grant.start, grant.end)}, outside {allowed}"
        shortest, longest = seconds(request.duration_minutes), seconds(request.max_duration_minutes)
        if lasts < shortest:
            yield f"{grant} lasts {in_minutes(lasts)}, less than the {in_minutes(shortest)} asked for"
        if lasts > longest:
            yield f"{grant} lasts {in_minutes(lasts)}, more than its maximum of {in_minutes(longest)}"


def step(case: Case) -> Iterator[str]:
    """A window that is not pinned starts at a multiple of `window_step_minutes` on the local clock."""
    if case.timetable.window_step_minutes is None:
        return
    every = seconds(case.timetable.window_step_minutes)
    for key, grant in case.grants.items():
        local = dt.datetime.fromtimestamp(grant.start, case.zone)
        if (local.minute * 60 + local.second) % every and not case.is_pinned(key):
            yield f"{grant} starts at {local.isoformat()}, not at a multiple of {in_minutes(every)}"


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
    for key, grant in case.grants.items():
        lasts, asked = grant.end - grant.start, seconds(case.requests[key.request].duration_minutes)
        if lasts > asked and not case.is_pinned(key):
            yield f"{grant} lasts {in_minutes(lasts)}, not the {in_minutes(asked)} asked for"


def begun(case: Case) -> Iterator[str]:
    """A begun window keeps its start, and may only grow while it lasts. No other starts before now."""
    for key, before in case.begun.items():
        grant = case.grants.get(key)
        may_grow = "window_length" in case.timetable.criteria and before.end > case.now
        # The tracks that end at a closed station are those of today's timetable.
        closes_station = any(taken is None for _, taken in before.stations)
        if grant is None:
            yield f"{before} began at {case.clock(before.start)}, but is not in the plan"
        elif grant.start != before.start or (grant.tracks != before.tracks and not closes_station):
            yield f"{before} began at {case.clock(before.start)}, but has another start or other tracks"
        elif grant.stations != before.stations:
            yield f"{before} began at {case.clock(before.start)}, but has other station works"
        elif grant.end < before.end or (grant.end > before.end and not may_grow):
            yield f"{before} was to end at {case.clock(before.end)}, but ends at {case.clock(grant.end)}"
    for key, grant in case.grants.items():
        if grant.start < case.now and not case.is_pinned(key):
            yield f"{grant} starts at {case.clock(grant.start)}, before now ({case.clock(case.now)})"


def confirmed(case: Case) -> Iterator[str]:
    """A confirmed window is in the plan exactly as confirmed, and no other is marked so."""
    for key, promise in case.confirmed.items():
        grant, times = case.grants.get(key), (promise.start.timestamp(), promise.end.timestamp())
        if grant is None or (grant.start, grant.end) != times:
            found = "is not in the plan" if grant is None else f"is {case.period(grant.start, grant.end)}"
            yield f"the window of {key} is confirmed for {case.period(*times)}, but {found}"
    for window in case.plan.windows:
        if window.confirmed and (key := Key(window.request, window.occurrence)) not in case.confirmed:
            yield f"the window of {key} is marked as confirmed, but the scenario does not confirm it"
