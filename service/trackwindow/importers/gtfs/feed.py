"""The reader of a feed's rail trips, with their times as published."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from trackwindow.importers.gtfs.calendar import Calendar
from trackwindow.importers.gtfs.stations import Stop, place_missing, read_stops, stations_of
from trackwindow.importers.gtfs.tables import Tables, line_error
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote, suggestion
from trackwindow_contracts.limits import MAX_TRAINS
from trackwindow_contracts.times import zone_named

DAY = 86_400
_STOP_TIMES = "stop_times.txt"
# Times rounded in different ways may step back a little; they are then taken as equal.
_ROUNDING_SECONDS = 120
_MOST_EXAMPLES = 5
_CACHED_TIMES = 2**17
_MOST_DIGITS = 18


class Call(NamedTuple):
    """A stop of a trip. Times are seconds into the service day; both are None where the feed has none."""

    station: str
    arrival: int | None
    departure: int | None


class _StopTime(NamedTuple):
    """A row of stop_times.txt, with its line number."""

    sequence: int
    line: int
    stop: str
    arrival: int | None
    departure: int | None


@dataclass
class Trip:
    """A rail trip. It leaves at each of `starts`, which are several if frequencies.txt repeats it."""

    id: str
    service: str
    gtfs_route: str
    backwards: bool
    short_name: str = field(default="", compare=False)
    calls: list[Call] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)
    repeats: bool = False
    pattern: tuple[str, ...] = ()
    fault: InputError | None = None


@dataclass
class Feed:
    """The parts of a feed that the importer uses. `notes` say what was corrected or left out."""

    agency: str
    zone: ZoneInfo
    stations: dict[str, Stop]
    trips: list[Trip]
    calendar: Calendar
    notes: list[str]


def read_feed(tables: Tables, route_types: Collection[int]) -> Feed:
    """Read the trips of the GTFS routes that have one of `route_types`."""
    notes: list[str] = []
    routes, other_routes = _gtfs_routes(tables, route_types)
    agency, zone = _agency(tables, {agency for _, agency in routes.values()})
    trips, other_trips = _trips(tables, routes, other_routes)
    if left_out := Counter(other_trips.values()):
        kinds = ", ".join(f"{count} of type {kind}" for kind, count in sorted(left_out.items()))
        if not trips:
            raise InputError(f"the feed has no rail trips, only {kinds}; --route-types names those to import")
        notes.append(f"Trips of other route types are left out: {kinds}.")
    if not trips:
        raise InputError("trips.txt: no trips below the header")
    stops = read_stops(tables)
    times = _stop_times(tables, trips, other_trips, stops, notes)
    station, joined = stations_of(stops, {row.stop for rows in times.values() for row in rows})
    note(notes, "Stops of one name that lie together are taken as one station", joined)
    for trip in trips.values():
        _add_calls(trip, sorted(times.pop(trip.id, ()), key=lambda row: row[:2]), station)
    _frequencies(tables, trips, other_trips, notes)
    calendar = Calendar(tables, {trip.service for trip in trips.values()})
    note(
        notes,
        "Trips in no calendar are left out",
        [t.id for t in trips.values() if t.service not in calendar.known],
    )
    note(
        notes,
        "Trips with fewer than two stations are left out",
        [t.id for t in trips.values() if len(t.pattern) < 2],
    )
    running = [trip for _, trip in sorted(trips.items()) if len(trip.pattern) > 1]
    if not running:
        raise InputError(f"{_STOP_TIMES}: no rail trip calls at two stations")
    served = {id_ for trip in running for id_ in trip.pattern}
    stations = {stop.id: stop for stop in station.values() if stop.id in served}
    placed = place_missing(stations, {trip.pattern for trip in running})
    note(notes, "Stations without a position are placed between their neighbours", placed)
    return Feed(agency, zone, dict(sorted(stations.items())), running, calendar, notes)


def note(notes: list[str], what: str, examples: Collection[str]) -> None:
    """Add a line about `examples`, if there are any."""
    if examples:
        shown = ", ".join(quote(example) for example in list(examples)[:_MOST_EXAMPLES])
        notes.append(f"{what} ({len(examples)}): {shown}{', ...' if len(examples) > _MOST_EXAMPLES else '.'}")


def _gtfs_routes(
    tables: Tables, route_types: Collection[int]
) -> tuple[dict[str, tuple[str, str]], dict[str, int]]:
    """The name and agency of each GTFS route by rail, and the type of each other one."""
    rail, other = {}, {}
    optional = ("route_short_name", "route_long_name", "agency_id")
    for line, (id_, kind, short, long, agency) in tables.rows(
        "routes.txt", ("route_id", "route_type"), optional
    ):
        route_type = _whole(kind, "route_type", "routes.txt", line)
        if route_type in route_types:
            rail[id_] = (short or long or id_, agency)
        else:
            other[id_] = route_type
    return rail, other


def _agency(tables: Tables, rail_agencies: Collection[str]) -> tuple[str, ZoneInfo]:
    table = "agency.txt"
    rows = list(tables.rows(table, ["agency_timezone"], ("agency_name", "agency_id")))
    rows = [(line, cells) for line, cells in rows if cells[2] in rail_agencies] or rows
    if not rows:
        raise InputError(f"{table}: no agency below the header")
    line, (timezone, name, _) = rows[0]
    for other_line, (other, *_) in rows:
        if other != timezone:
            message = (
                f"agency_timezone is {quote(other)}, but {quote(timezone)} in line {line}; a feed has one"
            )
            raise line_error(table, other_line, message)
    try:
        return name, zone_named(timezone)
    except InputError as error:
        raise line_error(table, line, str(error)) from None


def _trips(
    tables: Tables, routes: dict[str, tuple[str, str]], other_routes: dict[str, int]
) -> tuple[dict[str, Trip], dict[str, int]]:
    table = "trips.txt"
    trips: dict[str, Trip] = {}
    other = {}
    columns = ("trip_id", "route_id", "service_id")
    optional = ("direction_id", "trip_short_name")
    for line, (id_, route, service, direction, name) in tables.rows(table, columns, optional):
        if route in routes:
            if not id_ or not service:
                raise line_error(table, line, f"{'service_id' if id_ else 'trip_id'} is empty")
            trip = Trip(id_, service, routes[route][0], backwards=direction.startswith("1"), short_name=name)
            if trips.setdefault(id_, trip) != trip:
                raise line_error(table, line, f"trip_id {quote(id_)} is used twice")
        elif route in other_routes:
            other[id_] = other_routes[route]
        else:
            raise line_error(
                table, line, f"route_id {quote(route)} is not in routes.txt{suggestion(route, routes)}"
            )
    return trips, other


def _stop_times(
    tables: Tables,
    trips: dict[str, Trip],
    other_trips: Collection[str],
    stops: dict[str, Stop],
    notes: list[str],
) -> dict[str, list[_StopTime]]:
    times: dict[str, list[_StopTime]] = defaultdict(list)
    unknown_trips: dict[str, int] = {}
    columns = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
    for line, (trip, stop, sequence, arrival, departure) in tables.rows(_STOP_TIMES, columns):
        if trip not in trips:
            if not trip:
                raise line_error(_STOP_TIMES, line, "trip_id is empty")
            if trip not in other_trips:
                unknown_trips.setdefault(trip, line)
            continue
        if stop not in stops:
            raise line_error(
                _STOP_TIMES, line, f"stop_id {quote(stop)} is not in stops.txt{suggestion(stop, stops)}"
            )
        try:
            clock = _seconds(arrival or departure), _seconds(departure or arrival)
        except InputError as error:
            raise line_error(_STOP_TIMES, line, str(error)) from None
        number = _whole(sequence, "stop_sequence", _STOP_TIMES, line)
        times[trip].append(_StopTime(number, line, stops[stop].id, *clock))
    # An unknown trip id is harmless, unless a known trip has no stops: then the id is probably misspelt.
    if unknown_trips and (bare := [id_ for id_ in trips if id_ not in times]):
        unknown, line = next(iter(unknown_trips.items()))
        cause = f"trip_id {quote(unknown)} is not in trips.txt, whose trip {quote(bare[0])} has no stops"
        raise line_error(_STOP_TIMES, line, cause)
    note(notes, "Trips in stop_times.txt that trips.txt lacks are left out", unknown_trips)
    return times


def _add_calls(trip: Trip, rows: list[_StopTime], station: dict[str, Stop]) -> None:
    """Give a trip its calls. A fault in its times is kept, and raised only if the trip matters."""
    calls = trip.calls
    latest, past_midnight = 0, 0

    def fault(row: _StopTime, cause: str) -> None:
        trip.fault = trip.fault or line_error(_STOP_TIMES, row.line, f"trip {quote(trip.id)} {cause}")

    for index, row in enumerate(rows):
        if index and row.sequence == rows[index - 1].sequence:
            if row[2:] == rows[index - 1][2:]:
                continue
            fault(row, f"has stop_sequence {row.sequence} twice")
        times: list[int | None] = []
        for time in (row.arrival, row.departure):
            if time is not None:
                # Contrary to the GTFS reference, some feeds write 00:05 for 24:05.
                past_midnight += DAY if latest - (time + past_midnight) > DAY / 2 else 0
                if latest - (time + past_midnight) > _ROUNDING_SECONDS:
                    fault(row, "goes back in time here")
                time = latest = max(latest, time + past_midnight)
            elif index in (0, len(rows) - 1):
                fault(row, f"needs a time at its {'last' if index else 'first'} stop")
            times.append(time)
        call = Call(station[row.stop].id, *times)
        if calls and calls[-1].station == call.station:
            known = [time for time in (*calls.pop()[1:], *times) if time is not None]
            call = Call(call.station, min(known, default=None), max(known, default=None))
        calls.append(call)
    trip.pattern = tuple(call.station for call in calls)
    trip.starts = [calls[0].departure or 0] if calls else []


def _frequencies(
    tables: Tables, trips: dict[str, Trip], other_trips: Collection[str], notes: list[str]
) -> None:
    table = "frequencies.txt"
    starts: dict[str, set[int]] = defaultdict(set)
    inexact: dict[str, None] = {}
    columns = ("trip_id", "start_time", "end_time", "headway_secs")
    for line, (id_, first, last, headway, exact) in tables.rows(
        table, columns, ["exact_times"], may_lack=True
    ):
        if id_ in other_trips:
            continue
        if id_ not in trips:
            raise line_error(table, line, f"trip_id {quote(id_)} is not in trips.txt{suggestion(id_, trips)}")
        try:
            start, end = _seconds(first), _seconds(last)
        except InputError as error:
            raise line_error(table, line, str(error)) from None
        step = _whole(headway, "headway_secs", table, line)
        if start is None or end is None or end < start or step == 0:
            raise line_error(table, line, "needs a start_time, a later end_time and a headway_secs above 0")
        if len(starts[id_]) + (end - start) // step > MAX_TRAINS:
            raise line_error(table, line, f"makes more than {MAX_TRAINS:,} trains")
        # No trip starts at end_time itself, unless the period is that one moment.
        starts[id_].update(range(start, max(end, start + 1), step))
        if not exact.startswith("1"):
            inexact[id_] = None
    for id_, times in starts.items():
        trips[id_].starts, trips[id_].repeats = sorted(times), True
    note(notes, "Trips that promise only a frequency are taken to keep it exactly", inexact)


@lru_cache(maxsize=_CACHED_TIMES)
def _seconds(text: str) -> int | None:
    if not text:
        return None
    found = re.fullmatch(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d))?", text)
    if found is None:
        raise InputError(f"{quote(text)} is not a time written as HH:MM:SS")
    return int(found[1]) * 3600 + int(found[2]) * 60 + int(found[3] or 0)


def _whole(text: str, column: str, table: str, line: int) -> int:
    digits = text.removesuffix(".0")
    if not digits.isdecimal() or len(digits) > _MOST_DIGITS:
        raise line_error(table, line, f"{column} is {quote(text)}, not a whole number of 0 or more")
    return int(digits)
