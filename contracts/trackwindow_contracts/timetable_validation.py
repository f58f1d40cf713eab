"""The validation of a timetable's stations, tracks, slots, trains and closures."""

import datetime as dt
from collections.abc import Collection
from itertools import pairwise

from trackwindow_contracts import limits
from trackwindow_contracts.doubt_validation import validate_doubts
from trackwindow_contracts.errors import InputError, LooseFormError, quote
from trackwindow_contracts.fields import EARLIEST, LATEST, Place
from trackwindow_contracts.plan import Leg
from trackwindow_contracts.scenario import (
    Closure,
    Slot,
    Station,
    Timetable,
    Train,
)
from trackwindow_contracts.times import zone_named
from trackwindow_contracts.timetabled import validate_timetabled_trains

_TOP = Place()
_REACH = limits.MAX_DAYS_FROM_DATE * 86400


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
    validate_closures(place, timetable.closures, dict.fromkeys(track.id for track in timetable.tracks))
    if (covers := timetable.covers) is not None:
        place.at("covers").period(covers.start, covers.end)
        _near_date(place, "covers.start", covers.start, timetable.date)
        _near_date(place, "covers.end", covers.end, timetable.date)
    validate_timetabled_trains(place, timetable)
    validate_doubts(place, timetable)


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
        _kilometres(place, station)
        for field, degrees, most in (("lat", station.lat, 90), ("lon", station.lon, 180)):
            if degrees is not None and not abs(degrees) <= most:
                place.refuse(field, f"must be from -{most} to {most} degrees, not {degrees:g}")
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


def _kilometres(place: Place, station: Station) -> None:
    place.at_most("km", station.km, limits.MAX_NAMES)
    for index, post in enumerate(station.km):
        place.id(f"km[{index}].line", post.line)
        if not abs(post.km) <= limits.MAX_KILOMETRES:
            place.refuse(f"km[{index}].km", f"must be within {limits.MAX_KILOMETRES:,} of 0, not {post.km:g}")
        if any(post.line == earlier.line for earlier in station.km[:index]):
            place.refuse(f"km[{index}]", "is the station's second kilometre on that line")


def _noon(date: dt.date) -> float:
    return dt.datetime.combine(date, dt.time(12), dt.UTC).timestamp()


def _near_date(place: Place, field: str, moment: dt.datetime, date: dt.date) -> None:
    if abs(place.time(field, moment) - _noon(date)) > _REACH:
        place.refuse(
            field,
            f"{moment.isoformat()} is more than {limits.MAX_DAYS_FROM_DATE} days "
            f"from the timetable's date, {date}",
        )


def runs_within(run: Slot | Leg, earliest: float, latest: float) -> bool:
    departure, arrival = run.departure, run.arrival
    if departure.tzinfo is None or arrival.tzinfo is None or departure.microsecond or arrival.microsecond:
        return False
    return earliest <= departure.timestamp() < arrival.timestamp() <= latest


def refuse_times(place: Place, run: Slot | Leg) -> None:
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
        on_time = runs_within(slot, earliest, latest)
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
            refuse_times(place, slot)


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
        if train.service_day is not None and train.max_delay_minutes is None:
            place.refuse("service_day", "is only for a timetabled train; add max_delay_minutes")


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


def validate_closed_tracks(place: Place, tracks: list[str]) -> None:
    if not tracks:
        place.refuse("tracks", "is empty; name at least one track")
    place.ids("tracks", tracks, limits.MAX_TRACKS_CLOSED, suffix="")


def validate_closures(top: Place, closures: list[Closure], tracks: Collection[str] | None = None) -> None:
    top.at_most("closures", closures, limits.MAX_CLOSURES)
    for index, closure in enumerate(closures):
        place = top.item("closures", index)
        validate_closed_tracks(place, closure.tracks)
        place.period(closure.start, closure.end)
        if tracks is not None:
            for position, track in enumerate(closure.tracks):
                place.known(f"tracks[{position}]", track, "track", tracks)
