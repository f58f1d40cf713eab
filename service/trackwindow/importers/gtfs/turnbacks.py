"""The stations at which trains can presumably turn. The whole feed decides, so that all days agree."""

import itertools
from collections import Counter

from trackwindow.importers.gtfs.feed import Feed
from trackwindow.importers.gtfs.trips import Trip
from trackwindow.importers.gtfs.ways import Ways

_SECTIONS_AT_A_JUNCTION = 3
_MAIN_LINE_SECONDS = 30 * 60


def turnbacks_of(feed: Feed, ways: Ways) -> dict[str, str]:
    """Each turnback, with the reason."""
    sections = Counter(station for section in ways.sections() for station in section)
    return {
        **dict.fromkeys(_main_line_stations(feed.trips), "half an hour or more from every neighbouring stop"),
        **{station: "a junction" for station, count in sections.items() if count >= _SECTIONS_AT_A_JUNCTION},
        **{trip.pattern[end]: "trips begin or end here" for trip in feed.trips for end in (0, -1)},
    }


def _main_line_stations(trips: list[Trip]) -> set[str]:
    """The stops that lie far from every neighbouring stop. Such a place is a station, not a halt."""
    far, near = set[str](), set[str]()
    for trip in trips:
        for here, there in itertools.pairwise(trip.calls):
            running = 0 if here.departure is None or there.arrival is None else there.arrival - here.departure
            (far if running >= _MAIN_LINE_SECONDS else near).update((here.station, there.station))
    return far - near
