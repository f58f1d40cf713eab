"""The validation of scenarios, commands and plans. Each refusal names the place and the cause."""

import datetime as dt
from collections.abc import Collection, Sequence
from itertools import pairwise

from trackwindow_contracts import limits
from trackwindow_contracts.errors import InputError, LooseFormError, quote
from trackwindow_contracts.fields import EARLIEST, LATEST, Place
from trackwindow_contracts.messages import Command, Withdrawal
from trackwindow_contracts.plan import Cancellation, Leg, Plan, Route, Span, Window
from trackwindow_contracts.scenario import (
    Closure,
    Confirmation,
    Coverage,
    OtherDays,
    Request,
    Scenario,
    Slot,
    Timetable,
    Train,
)
from trackwindow_contracts.times import zone_named
from trackwindow_contracts.timetabled import validate_timetabled_trains
from trackwindow_contracts.works import validate_confirmed_works, validate_works

_TOP = Place()
_REACH = limits.MAX_DAYS_FROM_DATE * 86400


def validate_scenario(scenario: Scenario) -> None:
    """Validate a scenario.

    A request with an unknown track or too short a span passes; the plan rejects it.
    """
    timetable = scenario.timetable
    validate_timetable(timetable, Place("timetable"))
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
    if scenario.other_days is not None:
        _other_days(Place("other_days"), scenario.other_days)


def validate_timetable(timetable: Timetable, place: Place = _TOP) -> None:
    """Check that ids differ, references resolve, slots run along their tracks and planned routes connect."""
    place.id("network", timetable.network)
    place.date("date", timetable.date)
    try:
        zone_named(timetable.timezone)
    except InputError as error:
        place.refuse("timezone", str(error))
    _settings(place, timetable)
    place.ids("stations", [station.id for station in timetable.stations], limits.MAX_STATIONS)
    place.ids("tracks", [track.id for track in timetable.tracks], limits.MAX_TRACKS)
    place.ids("slots", [slot.id for slot in timetable.slots], limits.MAX_SLOTS)
    place.ids("trains", [train.id for train in timetable.trains], limits.MAX_TRAINS)
    stations = dict.fromkeys(station.id for station in timetable.stations)
    _stations_and_tracks(place, timetable, stations)
    _slots(place, timetable)
    _trains(place, timetable, stations)
    _closures(place, timetable.closures, dict.fromkeys(track.id for track in timetable.tracks))
    if (covers := timetable.covers) is not None:
        place.at("covers").period(covers.start, covers.end)
        _near_date(place, "covers.start", covers.start, timetable.date)
        _near_date(place, "covers.end", covers.end, timetable.date)
    validate_timetabled_trains(place, timetable)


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
        if not isinstance(command, Withdrawal):
            place.period(command.start, command.end)
            place.ids("holds", command.holds, limits.MAX_NAMES, suffix="")


def validate_plan(plan: Plan) -> None:
    """Check that a plan is well formed. Whether it obeys the rules is for the checker to say."""
    _TOP.id("network", plan.network)
    _TOP.date("date", plan.date)
    if not 0 <= plan.revision < 2**53:
        _TOP.refuse("revision", "must be from 0 to 2^53")
    _windows(_TOP, plan.windows)
    for index, rejection in enumerate(plan.rejected):
        place = _TOP.item("rejected", index, "request", rejection.request)
        place.id("request", rejection.request)
        _periods(place, "alternatives", rejection.alternatives)
        if rejection.revoked is not None:
            place.at("revoked").period(rejection.revoked.start, rejection.revoked.end)
    _train_legs("routes", plan.routes)
    _train_legs("cancelled", plan.cancelled)


def _settings(place: Place, timetable: Timetable) -> None:
    shortest, longest = timetable.min_dwell_minutes, timetable.max_dwell_minutes
    place.minutes("min_dwell_minutes", shortest)
    place.minutes("max_dwell_minutes", longest)
    if longest is not None and longest < shortest:
        place.refuse("max_dwell_minutes", f"{longest:.10g} is less than min_dwell_minutes, {shortest:.10g}")
    if timetable.max_legs is not None and not 1 <= timetable.max_legs <= limits.MAX_LEGS:
        place.refuse("max_legs", f"must be from 1 to {limits.MAX_LEGS:,}; leave it out for no limit")
    place.ids("criteria", timetable.criteria, limits.MAX_VALUES, suffix="")
    place.minutes("headway_minutes", timetable.headway_minutes)
    place.minutes("shortest_stop_minutes", timetable.shortest_stop_minutes)
    place.minutes("margin_minutes", timetable.margin_minutes)
    place.minutes("window_step_minutes", timetable.window_step_minutes)
    if (step := timetable.window_step_minutes) is not None and (
        not round(step * 60) or 3600 % round(step * 60)
    ):
        place.refuse("window_step_minutes", f"must divide 60, and {step:.10g} does not")
    place.minutes("step_minutes", timetable.step_minutes)
    if not round(timetable.step_minutes * 60):
        place.refuse("step_minutes", f"must be at least a second, not {timetable.step_minutes:.10g}")


def _stations_and_tracks(top: Place, timetable: Timetable, stations: Collection[str]) -> None:
    for index, station in enumerate(timetable.stations):
        place = top.item("stations", index, "station", station.id)
        place.text("name", station.name)
        if station.capacity is not None and not 0 <= station.capacity <= limits.MAX_STATION_CAPACITY:
            place.refuse(
                "capacity", f"must be from 0 to {limits.MAX_STATION_CAPACITY:,}; leave it out for no limit"
            )
    for index, track in enumerate(timetable.tracks):
        if track.headway_minutes is not None:
            top.item("tracks", index, "track", track.id).minutes("headway_minutes", track.headway_minutes)
        one, other = track.between
        if one == other or one not in stations or other not in stations:
            place = top.item("tracks", index, "track", track.id)
            place.known("between[0]", one, "station", stations)
            place.known("between[1]", other, "station", stations)
            place.refuse("between", f"both ends are station {quote(one)}")


def _noon(date: dt.date) -> float:
    return dt.datetime.combine(date, dt.time(12), dt.UTC).timestamp()


def _near_date(place: Place, field: str, moment: dt.datetime, date: dt.date) -> None:
    if abs(place.time(field, moment) - _noon(date)) > _REACH:
        place.refuse(
            field,
            f"{moment.isoformat()} is more than {limits.MAX_DAYS_FROM_DATE} days "
            f"from the timetable's date, {date}",
        )


def _runs_within(run: Slot | Leg, earliest: float, latest: float) -> bool:
    departure, arrival = run.departure, run.arrival
    if departure.tzinfo is None or arrival.tzinfo is None or departure.microsecond or arrival.microsecond:
        return False
    return earliest <= departure.timestamp() < arrival.timestamp() <= latest


def _refuse_times(place: Place, run: Slot | Leg) -> None:
    place.time("departure", run.departure)
    place.time("arrival", run.arrival)
    place.refuse(
        "arrival", f"{run.arrival.isoformat()} is not later than the departure, {run.departure.isoformat()}"
    )


def _slots(top: Place, timetable: Timetable) -> None:
    # Slots are most of a day, so each gets one quick test, and only one that fails it is looked into.
    ends = {track.id: track.between for track in timetable.tracks}
    ways = {(track, *way) for track, (one, other) in ends.items() for way in ((one, other), (other, one))}
    noon = _noon(timetable.date)
    earliest, latest = max(EARLIEST, noon - _REACH), min(LATEST, noon + _REACH)
    categories: set[str | None] = {None}
    for index, slot in enumerate(timetable.slots):
        on_track = (slot.track, slot.from_, slot.to) in ways
        on_time = _runs_within(slot, earliest, latest)
        if on_track and on_time and slot.category in categories:
            continue
        place = top.item("slots", index, "slot", slot.id)
        place.id("category", slot.category)
        categories.add(slot.category)
        if not on_track:
            place.known("track", slot.track, "track", ends)
            one, other = ends[slot.track]
            place.refuse(
                "to" if slot.from_ in (one, other) else "from",
                f"the slot runs from {quote(slot.from_)} to {quote(slot.to)}, "
                f"but track {quote(slot.track)} lies between {quote(one)} and {quote(other)}",
            )
        if not on_time:
            _near_date(place, "departure", slot.departure, timetable.date)
            _near_date(place, "arrival", slot.arrival, timetable.date)
            _refuse_times(place, slot)


def _trains(top: Place, timetable: Timetable, stations: Collection[str]) -> None:
    any_planned = any(train.planned is not None for train in timetable.trains)
    slots = {slot.id: slot for slot in timetable.slots} if any_planned else {}
    for index, train in enumerate(timetable.trains):
        place = top.item("trains", index, "train", train.id)
        place.known("origin", train.origin, "station", stations)
        place.known("destination", train.destination, "station", stations)
        _near_date(place, "ready", train.ready, timetable.date)
        place.minutes("max_wait_minutes", train.max_wait_minutes)
        place.minutes("max_travel_minutes", train.max_travel_minutes)
        place.id("category", train.category)
        place.text("name", train.name)
        place.minutes("max_delay_minutes", train.max_delay_minutes)
        if train.planned is not None:
            _planned(place, train, train.planned, slots)


def _planned(place: Place, train: Train, planned: list[str], slots: dict[str, Slot]) -> None:
    if not planned:
        place.refuse("planned", "is empty; leave it out for a train without a booked route", LooseFormError)
    for index, name in enumerate(planned):
        if name not in slots:
            place.known(f"planned[{index}]", name, "slot", slots)
    route = [slots[name] for name in planned]
    if route[0].from_ != train.origin:
        place.refuse("planned", f"starts at {quote(route[0].from_)}, not at the origin {quote(train.origin)}")
    for index, (before, slot) in enumerate(pairwise(route), start=1):
        if slot.from_ != before.to:
            place.refuse(
                f"planned[{index}]",
                f"slot {quote(slot.id)} leaves from {quote(slot.from_)}, "
                f"but slot {quote(before.id)} arrives at {quote(before.to)}",
            )
        if slot.departure.timestamp() < before.arrival.timestamp():
            place.refuse(
                f"planned[{index}]", f"slot {quote(slot.id)} leaves before slot {quote(before.id)} arrives"
            )
    if route[-1].to != train.destination:
        place.refuse(
            "planned", f"ends at {quote(route[-1].to)}, not at the destination {quote(train.destination)}"
        )


def _closed_tracks(place: Place, tracks: list[str]) -> None:
    if not tracks:
        place.refuse("tracks", "is empty; name at least one track")
    place.ids("tracks", tracks, limits.MAX_TRACKS_CLOSED, suffix="")


def _closures(top: Place, closures: list[Closure], tracks: Collection[str] | None = None) -> None:
    top.at_most("closures", closures, limits.MAX_CLOSURES)
    for index, closure in enumerate(closures):
        place = top.item("closures", index)
        _closed_tracks(place, closure.tracks)
        place.period(closure.start, closure.end)
        if tracks is not None:
            for position, track in enumerate(closure.tracks):
                place.known(f"tracks[{position}]", track, "track", tracks)


def _request_fields(place: Place, request: Request) -> None:
    place.id("id", request.id)
    place.id("network", request.network)
    place.date("date", request.date)
    if request.tracks or not request.stations:
        _closed_tracks(place, request.tracks)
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


def _other_days(place: Place, other_days: OtherDays) -> None:
    # Other days may have tracks that this one lacks, so names are not looked up.
    _periods(place, "covers", other_days.covers)
    _closures(place, other_days.closures)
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


def _windows(top: Place, windows: list[Window]) -> None:
    for index, window in enumerate(windows):
        place = top.item("windows", index, "request", window.request)
        place.id("request", window.request)
        place.period(window.start, window.end)


def _train_legs(field: str, entries: Sequence[Route | Cancellation]) -> None:
    for index, entry in enumerate(entries):
        place = _TOP.item(field, index, "train", entry.train)
        place.id("train", entry.train)
        _legs(place, entry.legs)


def _legs(top: Place, legs: list[Leg], field: str = "legs") -> None:
    for index, leg in enumerate(legs):
        if not _runs_within(leg, EARLIEST, LATEST):
            _refuse_times(top.item(field, index, top.kind, top.name), leg)
        if leg.shift_minutes:
            top.item(field, index, top.kind, top.name).minutes("shift_minutes", leg.shift_minutes)
