"""The importer's doubts, in the form in which they travel with the timetable."""

import datetime as dt
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator

from trackwindow.importers.gtfs.links import Link, links_of
from trackwindow.importers.gtfs.published import Published
from trackwindow.importers.gtfs.runs import day_zero
from trackwindow.importers.gtfs.trips import DAY, Trip
from trackwindow_contracts import Track, UncertainWay, UnknownTraffic

# A faulty trip's times are not trusted to within this much. One without a time at an end may run for long.
_DOUBTFUL_SECONDS = 1800
_UNTIMED_SECONDS = 6 * 3600


class Doubts:
    """Turns doubts about the feed's sections and trips into doubts about a timetable's tracks and trains."""

    def __init__(self, published: Published) -> None:
        self._published, self._ways = published, published.layout.ways
        self._tracks: dict[Link, list[str]] = defaultdict(list)
        for section in published.network.sections.values():
            for link in section.links:
                self._tracks[link] += section.tracks

    def tracks(self) -> Iterator[Track]:
        """The tracks. They are `assumed` unless the layout file or a meeting confirms all their section."""
        layout = self._published.layout
        for section in self._published.network.sections.values():
            assumed = len(section.tracks) > 1 and not all(map(layout.is_confirmed, section.links))
            for track in section.tracks:
                yield Track(id=track, between=(section.first, section.second), assumed=assumed)

    def uncertain_ways(self) -> list[UncertainWay]:
        ways = self._ways
        trains: dict[Link, dict[str, None]] = defaultdict(dict)
        for run in self._published.runs:
            for link in ways.inferred_links(run.trip) & ways.rivals.keys():
                trains[link][run.id] = None
        doubts = [
            (links_of(ways.way(*link)), sorted(ways.rivals[link]), list(trains[link]))
            for link in sorted(trains)
        ]
        for link, others in ways.shared.items():
            doubts += [([link], others, []), *(([other], [link], []) for other in others)]
        found = []
        for taken, rivals, ids in doubts:
            tracks = self._on(taken)
            if tracks and (may_use := [track for track in self._on(rivals) if track not in tracks]):
                found.append(UncertainWay(tracks=tracks, may_use=may_use, trains=ids))
        return found

    def unknown_traffic(self) -> list[UnknownTraffic]:
        return [*self._bad_trips(), *self._days_before_the_feed()]

    def _bad_trips(self) -> Iterator[UnknownTraffic]:
        published, covered = self._published, self._published.covered
        feed, dates = published.feed, published.dates
        earliest = -1 - max((_hours_of(trip)[1] for trip in feed.bad_trips), default=0) // DAY
        for date in (dates[0] + dt.timedelta(days=days) for days in range(earliest, len(dates) + 1)):
            services, zero = feed.calendar.services_on(date), day_zero(feed, date)
            for trip in (trip for trip in feed.bad_trips if trip.service in services):
                start, end = (zero + time for time in _hours_of(trip))
                if date in dates or (start < covered.end and covered.start < end):
                    yield UnknownTraffic(
                        description=f"trip {trip.short_name or trip.id} of {date} was left out as faulty",
                        tracks=self._tracks_of_bad(trip),
                        start=published.moment(start),
                        end=published.moment(end),
                    )

    def _days_before_the_feed(self) -> Iterator[UnknownTraffic]:
        """One entry for each section that a train of such a day is assumed to use."""
        published, first = self._published, self._published.feed.calendar.first
        start, ends = published.covered.start, dict[tuple[str, ...], int]()
        for run in (run for run in published.runs if run.date < first):
            for here, there in itertools.pairwise(run.visits):
                tracks = published.network.section(here.station, there.station).tracks
                ends[tracks] = max(ends.get(tracks, start), there.arrival + _DOUBTFUL_SECONDS)
        for tracks, end in ends.items():
            if end > start:
                yield UnknownTraffic(
                    description=f"trains from before the feed's first date, {first}, are only assumed",
                    tracks=list(tracks),
                    start=published.moment(start),
                    end=published.moment(end),
                )

    def _tracks_of_bad(self, trip: Trip) -> list[str]:
        """Those between its stops and at its ends, since it may lack stops. Without any stop, all tracks."""
        ways, sections = self._ways, self._ways.sections()
        stops = [station for station in trip.pattern if station in self._published.feed.stations]
        if not stops:
            return self._on(self._tracks)
        links = {section for section in sections if stops[0] in section or stops[-1] in section}
        if not trip.lacks_stops and len(stops) == len(trip.pattern) > 1:
            links = set()
        for link in links_of(stops):
            way = ways.way(*link) if link in ways.links else ways.shortest(*link)
            links |= {*links_of(way)} if way else {one for one in sections if {*one} & {*link}}
        return self._on(sorted(links))

    def _on(self, links: Iterable[Link]) -> list[str]:
        return list(dict.fromkeys(track for link in links for track in self._tracks.get(link, ())))


def _hours_of(trip: Trip) -> tuple[int, int]:
    """The part of its service day in which a faulty trip may be on the move."""
    times = [time for call in trip.calls for time in (call.arrival, call.departure) if time is not None]
    times += trip.stated_times
    if not times or trip.repeats:
        return 0, max([DAY, *trip.starts]) + _UNTIMED_SECONDS
    before, after = (
        _UNTIMED_SECONDS if trip.lacks_stops or trip.calls[end].arrival is None else _DOUBTFUL_SECONDS
        for end in (0, -1)
    )
    return min(times) - before, max(times) + after
