"""The reader of a whole feed."""

from collections import Counter
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from trackwindow.importers.gtfs.agencies import read_operators
from trackwindow.importers.gtfs.calendar import Calendar
from trackwindow.importers.gtfs.options import SharedOptions
from trackwindow.importers.gtfs.stations import Stop, place_missing, points_of, read_stops, stations_of
from trackwindow.importers.gtfs.tables import Tables
from trackwindow.importers.gtfs.traces import Traces, trace
from trackwindow.importers.gtfs.trips import (
    Trip,
    add_calls,
    note,
    read_frequencies,
    read_stop_times,
    read_trips,
)
from trackwindow_contracts import InputError


@dataclass
class Feed:
    """The parts of a feed that the importer uses. `notes` say what was corrected or left out.

    The `bad_trips` have a fault, and say nothing about the network.
    """

    first_agency: str
    main_agency: str
    zone: ZoneInfo
    stations: dict[str, Stop]
    trips: list[Trip]
    bad_trips: list[Trip]
    calendar: Calendar
    traces: Traces
    notes: list[str]


def read_feed(tables: Tables, options: SharedOptions) -> Feed:
    """Read the trips that have one of the route types."""
    notes: list[str] = []
    trips, station = _trips_with_calls(tables, options, notes)
    calendar = Calendar(tables, {trip.service for trip in trips})
    note(notes, "Trips in no calendar are left out", [t.id for t in trips if t.service not in calendar.known])
    short = {
        trip.id: None
        for trip in trips
        if len(trip.pattern) < 2 and not (trip.fault and options.skip_bad_trips)
    }
    note(notes, "Trips with fewer than two stations are left out", short)
    running = sorted((trip for trip in trips if trip.id not in short), key=lambda trip: trip.id)
    sound, bad = [trip for trip in running if not trip.fault], [trip for trip in running if trip.fault]
    if not sound:
        raise (bad and bad[0].fault) or InputError("stop_times.txt: no rail trip calls at two stations")
    trains = Counter(dict.fromkeys((trip.agency for trip in trips), 0))
    for trip in sound:
        trains[trip.agency] += len(trip.starts) * calendar.days_of(trip.service).bit_count()
    operators = read_operators(tables, trains, calendar, options.timezone, notes)
    served = {id_ for trip in sound for id_ in trip.pattern}
    stations = dict(sorted({stop.id: stop for stop in station.values() if stop.id in served}.items()))
    placed = place_missing(stations, {trip.pattern for trip in sound})
    note(notes, "Stations without a position are placed between their neighbours", placed)
    return Feed(*operators, stations, sound, bad, calendar, _traces(tables, sound, stations, notes), notes)


def _trips_with_calls(
    tables: Tables, options: SharedOptions, notes: list[str]
) -> tuple[list[Trip], dict[str, Stop]]:
    """The rail trips, and the station of each stop that they use."""
    trips, other_trips = read_trips(tables, options.route_types, options.skip_bad_trips)
    if left_out := Counter(other_trips.values()):
        kinds = ", ".join(f"{count} of type {kind}" for kind, count in sorted(left_out.items()))
        if not trips:
            raise InputError(f"the feed has no rail trips, only {kinds}; --route-types names those to import")
        notes.append(f"Trips of other route types are left out: {kinds}.")
    if not trips:
        raise InputError("trips.txt: no trips below the header")
    stops = read_stops(tables)
    times = read_stop_times(tables, trips, other_trips, stops, options.skip_bad_trips, notes)
    station, joined = stations_of(stops, {row.stop for rows in times.values() for row in rows})
    note(notes, "Stops of one name that lie together are taken as one station", joined)
    for trip in trips.values():
        add_calls(trip, sorted(times.pop(trip.id, ()), key=lambda row: row[:2]), station)
    read_frequencies(tables, trips, other_trips, options.skip_bad_trips, notes)
    return list(trips.values()), station


def _traces(tables: Tables, trips: list[Trip], stations: dict[str, Stop], notes: list[str]) -> Traces:
    """A feed can be imported without its shapes, so a fault in them is only reported."""
    try:
        traces = trace(tables, {(trip.shape, trip.pattern) for trip in trips}, points_of(stations))
    except InputError as error:
        notes.append(f"Warning: the shapes are not used: {error}.")
        return Traces()
    note(notes, "Shapes that miss a stop of their trip are not used for it", traces.misfits)
    return traces
