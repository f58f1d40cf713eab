"""The rule on the reasons that can be verified without solving."""

from collections.abc import Iterable, Iterator

from trackwindow.planning.checker.case import Case, seconds
from trackwindow.planning.checker.grants import Key
from trackwindow.planning.checker.occurrences import count_of
from trackwindow.planning.checker.sequence import first_missing, on_cycles
from trackwindow.planning.checker.timetabled import why_no_short_turn
from trackwindow_contracts import Request
from trackwindow_contracts.errors import quote

_VERIFIABLE = (
    *("invalid", "unknown_track", "unknown_station", "unknown_request"),
    *("in_the_past", "outside_timetable", "after"),
)
_RANKS = {"emergency": 0, "high": 1, "normal": 2, "low": 3}


def reason(case: Case) -> Iterator[str]:
    """A reason that needs no search is given exactly when it holds, and a flawed request gets no window."""
    cyclic = on_cycles(case.known_requests)
    flaws = {name: next(_flaws(case, request, cyclic), None) for name, request in case.requests.items()}
    for rejection in case.plan.rejected:
        key, given = Key(rejection.request, rejection.occurrence), rejection.reason
        due = _due(case, key, flaws[key.request])
        undecided = given == "time_limit" and "after" in due
        if (given if given in _VERIFIABLE else None) not in due and not undecided:
            truth = f"the reason is {due[0]}" if due[0] else "that does not hold"
            yield f"{key} is rejected as {quote(given)}, but {truth}"
    for key, grant in case.grants.items():
        if not case.is_pinned(key) and (flaw := flaws[key.request]):
            yield f"{grant} is granted, but {flaw[1]}"
    outcomes = {outcome.train.id: outcome for outcome in case.outcomes if outcome.cancelled}
    for one in case.plan.cancelled:
        stranded = bool(one.legs) and why_no_short_turn(case, outcomes[one.train]) is not None
        if one.reason != "time_limit" and (one.reason == "stranded") != stranded:
            moving = "it is stranded on its way" if stranded else "it is turned short"
            truth = moving if one.legs else "it has not left its origin"
            yield f"train {quote(one.train)} is cancelled as {quote(one.reason)}, but {truth}"


def _flaws(case: Case, request: Request, cyclic: set[str]) -> Iterator[tuple[str, str]]:
    """What bars a request at any time, as reasons with their causes, the first to be tested first."""
    if request.id in cyclic:
        yield "invalid", "it is on a cycle of after"
    for name in request.after:
        if (named := case.known_requests.get(name)) and _RANKS[named.priority] > _RANKS[request.priority]:
            yield "invalid", f"it follows request {quote(name)}, which has a lower priority"
    if request.stations and not seconds(request.duration_minutes):
        yield "invalid", "its station works have no duration"
    for site in request.stations:
        station = case.stations.get(site.station)
        if station and site.tracks and site.tracks > (station.capacity or 0):
            yield "invalid", f"station {quote(site.station)} has no capacity of {site.tracks} to take"
    if len(case.periods(request.id)) < (count_of(request) or 1):
        yield "invalid", "it has too few occurrences"
    for track in request.tracks:
        if track not in case.tracks:
            yield "unknown_track", f"the timetable has no track {quote(track)}"
    for site in request.stations:
        if site.station not in case.stations:
            yield "unknown_station", f"the timetable has no station {quote(site.station)}"
    for name in request.after:
        if name not in case.known_requests:
            yield "unknown_request", f"it follows request {quote(name)}, which is unknown"


def _due(case: Case, key: Key, flaw: tuple[str, str] | None) -> list[str | None]:
    """The reasons that a rejection may have. None stands for any that takes a search."""
    request = case.requests[key.request]
    duration = seconds(request.duration_minutes)
    span = request.latest_end.timestamp() - request.earliest_start.timestamp()
    if min(span, seconds(request.max_duration_minutes)) < duration:
        return ["invalid"]
    if flaw:
        return [flaw[0]]
    periods, wanted = case.periods(key.request), 1
    if (count := count_of(request)) is None:
        free = {key.occurrence: periods[key.occurrence]}
    else:
        facts = case.fixed_occurrences(key.request)
        free, wanted = {date: periods[date] for date in periods.keys() - facts}, count - len(facts)
    to_come = {date: (max(start, case.now), end) for date, (start, end) in free.items()}
    if sum(end - start >= duration for start, end in to_come.values()) < wanted:
        return ["in_the_past"]
    covered = [date for date, period in to_come.items() if _fits(period, case.covered, duration)]
    if len(covered) < wanted:
        return ["outside_timetable"]
    last = "after" if first_missing(case, key) else None
    # Whether the days of its other occurrences were planned together with this one cannot be seen here.
    if sum(Key(key.request, date) in case.keys for date in covered) < wanted:
        return [last, "outside_timetable"]
    return [last]


def _fits(period: tuple[float, float], stretches: Iterable[tuple[float, float]], duration: float) -> bool:
    return any(min(period[1], end) - max(period[0], start) >= duration for start, end in stretches)
