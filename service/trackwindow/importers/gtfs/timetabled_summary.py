"""The summary of an import of timetabled trains."""

from collections.abc import Iterator

from trackwindow.importers.gtfs import summary
from trackwindow.importers.gtfs.crowding import crowding_of
from trackwindow.importers.gtfs.published import Published
from trackwindow.importers.gtfs.trips import note
from trackwindow_contracts import Station, Timetable, coverage_of
from trackwindow_contracts.errors import quote

_MOST_STATIONS_LISTED = 30
_MOST_TRAINS_LISTED = 5


def summary_of(published: Published, timetable: Timetable) -> list[str]:
    """Counts, assumptions, guesses and remarks, and last what the published trains break."""
    assumed = [*_of_trains(timetable), *_of_stations(timetable.stations), _of_windows(timetable)]
    lines = [
        *summary.counts(published, timetable, f"{len(timetable.slots)} booked, which the planner retimes"),
        *summary.assumptions(published, "how trains may be moved", assumed),
        *summary.guesses(published),
        *summary.remarks(published),
    ]
    own = [run for run in published.runs if run.date in published.dates]
    covers = coverage_of(timetable)
    start, end = covers.start.timestamp(), covers.end.timestamp()
    note(
        lines,
        "Trains cannot be moved outside the time in which all traffic is known, which --days extends. "
        "Some run there",
        [run.id for run in own if run.visits[0].departure < start or run.visits[-1].arrival > end],
    )
    return [*lines, *_crowded_stations(published, timetable.stations)]


def _of_trains(timetable: Timetable) -> Iterator[str]:
    own = sum(track.headway_minutes is not None for track in timetable.tracks)
    yield (
        f"A moved train keeps a headway of {timetable.headway_minutes:g} minutes"
        + (f" (but by the layout file, another on {own} tracks)" if own else "")
        + ". Trains that run as published need none between them."
    )
    yield (
        f"A train may run up to {timetable.trains[0].max_delay_minutes:g} minutes late, in whole minutes, "
        f"and never early. It may cut a longer stop to {timetable.shortest_stop_minutes:g} minute."
    )
    yield "Any train may be cancelled or turned short. That does not affect its vehicle's next trip."


def _of_windows(timetable: Timetable) -> str:
    margin = timetable.margin_minutes
    return "Windows start on whole minutes. " + (
        f"Trains keep a margin of {margin:g} min before and after a window on their track."
        if margin
        else "A train may run right up to a window and right after it; --margin keeps them apart."
    )


def _of_stations(stations: list[Station]) -> Iterator[str]:
    turnbacks = [station for station in stations if station.turnback]
    yield (
        "Trains can turn where trips begin or end, at junctions, and at stops half an hour or more from "
        "every neighbouring stop, unless --layout says otherwise. "
        f"Turnbacks: {_listed(turnbacks)}."
    )
    without = [station for station in stations if not station.crossover]
    yield "Trains can change tracks at every station" + (
        f" but these, by the layout file: {_listed(without)}." if without else ". --layout overrides this."
    )
    limited = [station for station in stations if station.capacity is not None]
    yield "A station holds any number of trains" + (
        f", but for these, by the layout file: {_listed(limited)}."
        if limited
        else ". --layout overrides this."
    )


def _listed(stations: list[Station]) -> str:
    names = sorted(station.name or station.id for station in stations)
    more = len(names) - _MOST_STATIONS_LISTED
    return (", ".join(names[:_MOST_STATIONS_LISTED]) or "none") + (f" and {more} more" if more > 0 else "")


def _crowded_stations(published: Published, stations: list[Station]) -> Iterator[str]:
    capacities = {station.id: station.capacity for station in stations if station.capacity is not None}
    for crowding in crowding_of(published.runs, capacities):
        trains = ", ".join(map(quote, crowding.trains[:_MOST_TRAINS_LISTED]))
        more = ", ..." if len(crowding.trains) > _MOST_TRAINS_LISTED else ""
        yield (
            f"Capacity too low: {published.network.name(crowding.station)} holds "
            f"{capacities[crowding.station]} by the layout file, but the published trains need "
            f"{len(crowding.trains)} at {published.moment(crowding.time):%Y-%m-%d %H:%M:%S} "
            f"({trains}{more}; arrivals that find it full: {crowding.arrivals}). "
            "Every plan will delay or cancel trains there, even without works."
        )
