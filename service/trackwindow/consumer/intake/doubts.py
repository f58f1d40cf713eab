"""What looks wrong about a command that is stored all the same. Its acceptance says so."""

from collections.abc import Sequence

from trackwindow.consumer.store.records import Footprint
from trackwindow_contracts import Worksite
from trackwindow_contracts.errors import quote, suggestion


def unknown_network(network: str) -> str:
    return f"network {quote(network)} is unknown: no timetable has been published for it"


def doubt_about_places(
    network: str, tracks: Sequence[str], sites: Sequence[Worksite], days: Sequence[Footprint]
) -> str | None:
    """Names the first track or station that none of the days has."""
    if not days:
        return unknown_network(network)
    if any(day.ends is None for day in days):
        return None
    known = [day.ends or {} for day in days]
    for track in tracks:
        if not any(track in ends for ends in known):
            return f"unknown track {quote(track)}{suggestion(track, {one for ends in known for one in ends})}"
    stations = {station for ends in known for pair in ends.values() for station in pair} if sites else set()
    for site in sites:
        if site.station not in stations:
            return f"unknown station {quote(site.station)}{suggestion(site.station, stations)}"
    return None
