"""The reader of a feed's rail trips, with their times as published."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from trackwindow.importers.gtfs.stations import Stop
from trackwindow.importers.gtfs.tables import Tables, line_error
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote, suggestion
from trackwindow_contracts.limits import MAX_TRAINS

DAY = 86_400
SKIP_HINT = " (--skip-bad-trips leaves such trips out)"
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
    agency: str = ""
    shape: str = field(default="", compare=False)
    fault: InputError | None = field(default=None, compare=False)
    # Of a faulty trip: whether rows could not be read, and its times before any was mended.
    lacks_stops: bool = field(default=False, compare=False)
    stated_times: list[int] = field(default_factory=list)

    @property
    def duration(self) -> int:
        """The seconds from its first departure to its last arrival."""
        return max(call.arrival or 0 for call in self.calls) - (self.calls[0].departure or 0)

    def spoil(self, fault: InputError, skip_bad: bool) -> None:
        """Keep a fault in one of its rows, if bad trips are to be left out, and else raise it."""
        if not skip_bad:
            raise InputError(f"{fault}{SKIP_HINT}") from None
        self.fault = self.fault or fault


def note(notes: list[str], what: str, examples: Collection[str]) -> None:
    """Add a line about `examples`, if there are any."""
    if examples:
        shown = ", ".join(quote(example) for example in list(examples)[:_MOST_EXAMPLES])
        notes.append(f"{what} ({len(examples)}): {shown}{', ...' if len(examples) > _MOST_EXAMPLES else '.'}")


def _gtfs_routes(
    tables: Tables, route_types: Collection[int]
) -> tuple[dict[str, tuple[str, str]], dict[str, int]]:
    """The name and agency of each GTFS route, and the type of those that are not by rail."""
    routes, other = {}, {}
    optional = ("route_short_name", "route_long_name", "agency_id")
    for line, (id_, kind, short, long, agency) in tables.rows(
        "routes.txt", ("route_id", "route_type"), optional
    ):
        route_type = _whole(kind, "route_type", "routes.txt", line)
        routes[id_] = (short or long or id_, agency)
        if route_type not in route_types:
            other[id_] = route_type
    return routes, other


def read_trips(
    tables: Tables, route_types: Collection[int], skip_bad: bool
) -> tuple[dict[str, Trip], dict[str, int]]:
    """The trips by rail, as yet without calls, and the route type of each other one."""
    table = "trips.txt"
    routes, other_routes = _gtfs_routes(tables, route_types)
    trips: dict[str, Trip] = {}
    other = {}
    columns = ("trip_id", "route_id", "service_id")
    optional = ("direction_id", "trip_short_name", "shape_id", "trip_route_type")
    for line, (id_, route, service, direction, name, shape, own_type) in tables.rows(
        table, columns, optional
    ):
        # An extension to GTFS marks the buses that replace some of a rail route's trains.
        own_type = own_type.removesuffix(".0")
        if (
            own_type.isdecimal()
            and (kind := _whole(own_type, "trip_route_type", table, line)) not in route_types
        ):
            other[id_] = kind
        elif route in other_routes and not own_type.isdecimal():
            other[id_] = other_routes[route]
        else:
            if not id_ or not service:
                raise line_error(table, line, f"{'service_id' if id_ else 'trip_id'} is empty")
            route_name, agency = routes.get(route, (route, ""))
            trip = Trip(id_, service, route_name, direction.startswith("1"), name, agency=agency, shape=shape)
            if route not in routes:
                cause = f"route_id {quote(route)} is not in routes.txt{suggestion(route, routes)}"
                trip.spoil(line_error(table, line, cause), skip_bad)
            if trips.setdefault(id_, trip) != trip:
                raise line_error(table, line, f"trip_id {quote(id_)} is used twice")
    return trips, other


def read_stop_times(
    tables: Tables,
    trips: dict[str, Trip],
    other_trips: Collection[str],
    stops: dict[str, Stop],
    skip_bad: bool,
    notes: list[str],
) -> dict[str, list[_StopTime]]:
    """Each trip's rows."""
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
        try:
            if stop not in stops:
                hint = "" if skip_bad else suggestion(stop, stops)
                raise line_error(_STOP_TIMES, line, f"stop_id {quote(stop)} is not in stops.txt{hint}")
            number = _whole(sequence, "stop_sequence", _STOP_TIMES, line)
        except InputError as error:
            trips[trip].spoil(error, skip_bad)
            trips[trip].lacks_stops = True
            continue
        try:
            clock = _seconds(arrival or departure), _seconds(departure or arrival)
        except InputError as error:
            trips[trip].spoil(line_error(_STOP_TIMES, line, str(error)), skip_bad)
            clock = None, None
        times[trip].append(_StopTime(number, line, stops[stop].id, *clock))
    # An unknown trip id is harmless, unless a known trip has no stops: then the id is probably misspelt.
    if unknown_trips and (bare := [id_ for id_ in trips if id_ not in times]):
        unknown, line = next(iter(unknown_trips.items()))
        cause = f"trip_id {quote(unknown)} is not in trips.txt, whose trip {quote(bare[0])} has no stops"
        for id_ in bare:
            trips[id_].spoil(line_error(_STOP_TIMES, line, cause), skip_bad)
    note(notes, "Trips in stop_times.txt that trips.txt lacks are left out", unknown_trips)
    return times


def add_calls(trip: Trip, rows: list[_StopTime], station: dict[str, Stop]) -> None:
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
    if trip.fault:
        trip.stated_times = [row.arrival for row in rows if row.arrival is not None]
    trip.pattern = tuple(call.station for call in calls)
    trip.starts = [calls[0].departure or 0] if calls else []


def read_frequencies(
    tables: Tables, trips: dict[str, Trip], other_trips: Collection[str], skip_bad: bool, notes: list[str]
) -> None:
    """Give each trip that frequencies.txt repeats all its starts."""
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
            starts[id_].update(_starts(first, last, headway, line, room=MAX_TRAINS - len(starts[id_])))
        except InputError as error:
            trips[id_].spoil(error, skip_bad)
        if not exact.startswith("1"):
            inexact[id_] = None
    for id_, times in starts.items():
        trips[id_].starts, trips[id_].repeats = sorted(times), True
    note(notes, "Trips that promise only a frequency are taken to keep it exactly", inexact)


def _starts(first: str, last: str, headway: str, line: int, room: int) -> range:
    table = "frequencies.txt"
    try:
        start, end = _seconds(first), _seconds(last)
    except InputError as error:
        raise line_error(table, line, str(error)) from None
    step = _whole(headway, "headway_secs", table, line)
    if start is None or end is None or end < start or step == 0:
        raise line_error(table, line, "needs a start_time, a later end_time and a headway_secs above 0")
    if (end - start) // step > room:
        raise line_error(table, line, f"makes more than {MAX_TRAINS:,} trains")
    # No trip starts at end_time itself, unless the period is that one moment.
    return range(start, max(end, start + 1), step)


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
