"""The validation of scenarios, commands and plans. Each refusal names the place and the cause."""

import datetime as dt
from collections.abc import Sequence

from trackwindow_contracts import limits
from trackwindow_contracts.errors import quote
from trackwindow_contracts.fields import EARLIEST, LATEST, Place
from trackwindow_contracts.messages import Amendment, Command
from trackwindow_contracts.plan import Cancellation, Leg, Plan, Route, Span, Window
from trackwindow_contracts.scenario import (
    Confirmation,
    Coverage,
    ImposedClosure,
    OtherDays,
    Request,
    Scenario,
    Timetable,
)
from trackwindow_contracts.timetable_validation import (
    refuse_times,
    runs_within,
    validate_closed_tracks,
    validate_closures,
    validate_timetable,
)
from trackwindow_contracts.works import validate_confirmed_works, validate_works, validate_worksites

_TOP = Place()


def validate_scenario(scenario: Scenario) -> None:
    """Validate a scenario.

    A request with an unknown track or too short a span passes; the plan rejects it.
    """
    validate_timetable(scenario.timetable, Place("timetable"))
    validate_beside_timetable(scenario)


def validate_beside_timetable(scenario: Scenario) -> None:
    """Validate the rest of a scenario whose timetable is valid."""
    timetable = scenario.timetable
    _TOP.ids("requests", [request.id for request in scenario.requests], limits.MAX_REQUESTS)
    for index, request in enumerate(scenario.requests):
        place = _TOP.item("requests", index, "request", request.id)
        _request_fields(place, request)
        _same_network(place, request.network, timetable)
        if request.date != timetable.date:
            place.refuse("date", f"is {request.date}, but the timetable is for {timetable.date}")
    if scenario.now is not None:
        _TOP.time("now", scenario.now)
    _confirmed(scenario)
    _imposed(scenario)
    _followed(scenario)
    if scenario.other_days is not None:
        _other_days(Place("other_days"), scenario.other_days)


def validate_request(request: Request, place: Place = _TOP) -> None:
    """Validate a request for the stream, which also refuses a span or a maximum shorter than the duration."""
    _request_fields(place, request)
    duration = round(request.duration_minutes * 60)
    asked = f"the duration of {request.duration_minutes:.10g} minutes"
    span = request.latest_end.timestamp() - request.earliest_start.timestamp()
    if span < 0:
        place.refuse("latest_end", f"is before earliest_start, {request.earliest_start.isoformat()}")
    if span < duration:
        place.refuse("latest_end", f"is {span / 60:.10g} minutes after earliest_start, less than {asked}")
    if request.max_duration_minutes is not None and round(request.max_duration_minutes * 60) < duration:
        place.refuse("max_duration_minutes", f"{request.max_duration_minutes:.10g} is less than {asked}")


def validate_command(command: Command, place: Place = _TOP) -> None:
    """Validate a command as far as that is possible without the stored state."""
    if isinstance(command, Timetable):
        validate_timetable(command, place)
    elif isinstance(command, Request):
        validate_request(command, place)
    else:
        place.id("network", command.network)
        place.id("id", command.id)
        if isinstance(command, Confirmation):
            place.period(command.start, command.end)
            place.ids("holds", command.holds, limits.MAX_NAMES, suffix="")
            if command.amended:
                place.refuse("amended", "is only for scenarios; send request.amended for new times")
        elif isinstance(command, Amendment):
            _open_period(place, command.start, command.end)
        elif isinstance(command, ImposedClosure):
            _closure_fields(place, command)


def validate_plan(plan: Plan) -> None:
    """Check that a plan is well formed. Whether it obeys the rules is for the checker to say."""
    _TOP.id("network", plan.network)
    _TOP.date("date", plan.date)
    if not 0 <= plan.revision < 2**53:
        _TOP.refuse("revision", "must be from 0 to 2^53")
    _windows(_TOP, plan.windows)
    _windows(_TOP, plan.other_windows, "other_windows")
    for index, closure in enumerate(plan.closures):
        _open_period(_TOP.item("closures", index, "closure", closure.id), closure.start, closure.end)
    for index, rejection in enumerate(plan.rejected):
        place = _TOP.item("rejected", index, "request", rejection.request)
        place.id("request", rejection.request)
        _periods(place, "alternatives", rejection.alternatives)
        if rejection.revoked is not None:
            place.at("revoked").period(rejection.revoked.start, rejection.revoked.end)
    _train_legs("routes", plan.routes)
    _train_legs("cancelled", plan.cancelled)


def _request_fields(place: Place, request: Request) -> None:
    place.id("id", request.id)
    place.id("network", request.network)
    place.date("date", request.date)
    if request.tracks or not request.stations:
        validate_closed_tracks(place, request.tracks)
    place.minutes("duration_minutes", request.duration_minutes)
    place.minutes("max_duration_minutes", request.max_duration_minutes)
    place.time("earliest_start", request.earliest_start)
    place.time("latest_end", request.latest_end)
    place.text("description", request.description)
    validate_works(place, request)


def _same_network(place: Place, network: str, timetable: Timetable) -> None:
    if network != timetable.network:
        place.refuse("network", f"is {quote(network)}, but the timetable is for {quote(timetable.network)}")


def _confirmed(scenario: Scenario) -> None:
    _TOP.at_most("confirmed", scenario.confirmed, limits.MAX_REQUESTS)
    requests = {request.id: request for request in scenario.requests}
    first: dict[tuple[str, dt.date | None], int] = {}
    for index, confirmation in enumerate(scenario.confirmed):
        place = _TOP.item("confirmed", index, "request", confirmation.id)
        if (earlier := first.setdefault((confirmation.id, confirmation.occurrence), index)) != index:
            _TOP.refuse(f"confirmed[{index}].id", f"{quote(confirmation.id)} repeats confirmed[{earlier}]")
        place.known("id", confirmation.id, "request", requests)
        _same_network(place, confirmation.network, scenario.timetable)
        place.period(confirmation.start, confirmation.end)
        if not confirmation.amended:
            _confirmation_fits(place, confirmation, requests[confirmation.id])
        validate_confirmed_works(place, confirmation, requests[confirmation.id], scenario)


def _confirmation_fits(place: Place, confirmation: Confirmation, request: Request) -> None:
    start, end = confirmation.start.timestamp(), confirmation.end.timestamp()
    if start < request.earliest_start.timestamp():
        place.refuse("start", f"is before the request's earliest_start, {request.earliest_start.isoformat()}")
    if end > request.latest_end.timestamp():
        place.refuse("end", f"is after the request's latest_end, {request.latest_end.isoformat()}")
    lasts = f"the window lasts {(end - start) / 60:.10g} minutes"
    if end - start < round(request.duration_minutes * 60):
        place.refuse("end", f"{lasts}, less than the {request.duration_minutes:.10g} asked for")
    if request.max_duration_minutes is not None and end - start > round(request.max_duration_minutes * 60):
        place.refuse("end", f"{lasts}, more than the maximum of {request.max_duration_minutes:.10g}")


def _imposed(scenario: Scenario) -> None:
    """A track that the timetable lacks passes, since a closure is never rejected; the plan warns of it."""
    _TOP.ids("imposed", [closure.id for closure in scenario.imposed], limits.MAX_IMPOSED_CLOSURES)
    now, urgent_now = scenario.now, scenario.urgent_now
    if urgent_now is not None and (now is None or _TOP.time("urgent_now", urgent_now) > now.timestamp()):
        _TOP.refuse("urgent_now", "needs a now that is no earlier")
    for index, closure in enumerate(scenario.imposed):
        place = _TOP.item("imposed", index, "closure", closure.id)
        _same_network(place, closure.network, scenario.timetable)
        _closure_fields(place, closure)
        place.ids("also_closed", closure.also_closed, limits.MAX_TRACKS, suffix="")
        if closure.since is not None:
            place.time("since", closure.since)
        if (start := closure.start or closure.since or now) is None:
            place.refuse("start", "is missing, and the scenario has no now")
        _open_period(place, start, closure.end)


def _followed(scenario: Scenario) -> None:
    names = dict.fromkeys(request.id for request in scenario.requests)
    _TOP.ids("followed", [one.request for one in scenario.followed], limits.MAX_REQUESTS, suffix=".request")
    for index, one in enumerate(scenario.followed):
        place = _TOP.item("followed", index)
        place.known("request", one.request, "request", names)
        place.ids("also_closed", one.also_closed, limits.MAX_TRACKS, suffix="")


def _closure_fields(place: Place, closure: ImposedClosure) -> None:
    if closure.tracks or not closure.stations:
        validate_closed_tracks(place, closure.tracks)
    validate_worksites(place, closure.stations)
    _open_period(place, closure.start, closure.end)
    place.text("description", closure.description)


def _open_period(place: Place, start: dt.datetime | None, end: dt.datetime | None) -> None:
    if start and end:
        place.period(start, end)
    elif moment := start or end:
        place.time("start" if start else "end", moment)


def _other_days(place: Place, other_days: OtherDays) -> None:
    # Other days may have tracks that this one lacks, so names are not looked up.
    _periods(place, "covers", other_days.covers)
    validate_closures(place, other_days.closures)
    _windows(place, other_days.windows)
    for index, request in enumerate(other_days.requests):
        _request_fields(place.item("requests", index, "request", request.id), request)
    _legs(place, other_days.legs)
    _legs(place, other_days.booked_legs, "booked_legs")
    for index, stop in enumerate(other_days.stops):
        at = place.item("stops", index, "station", stop.station)
        if at.time("arrival", stop.arrival) > at.time("departure", stop.departure):
            at.refuse(
                "departure", f"{stop.departure.isoformat()} is before the arrival, {stop.arrival.isoformat()}"
            )


def _periods(top: Place, field: str, periods: Sequence[Coverage | Span]) -> None:
    for index, period in enumerate(periods):
        top.item(field, index).period(period.start, period.end)


def _windows(top: Place, windows: list[Window], field: str = "windows") -> None:
    for index, window in enumerate(windows):
        place = top.item(field, index, "request", window.request)
        place.id("request", window.request)
        place.period(window.start, window.end)


def _train_legs(field: str, entries: Sequence[Route | Cancellation]) -> None:
    for index, entry in enumerate(entries):
        place = _TOP.item(field, index, "train", entry.train)
        place.id("train", entry.train)
        _legs(place, entry.legs)


def _legs(top: Place, legs: list[Leg], field: str = "legs") -> None:
    for index, leg in enumerate(legs):
        if not runs_within(leg, EARLIEST, LATEST):
            refuse_times(top.item(field, index, top.kind, top.name), leg)
        if leg.shift_minutes:
            top.item(field, index, top.kind, top.name).minutes("shift_minutes", leg.shift_minutes)
