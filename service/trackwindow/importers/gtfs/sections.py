"""The sections that the trains run over, and their tracks."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from trackwindow.importers.gtfs.feed import Feed
from trackwindow.importers.gtfs.layout import Layout
from trackwindow.importers.gtfs.links import Link, Way, link_of, links_of
from trackwindow.importers.gtfs.runs import Run, Visit
from trackwindow.importers.gtfs.trips import Trip
from trackwindow.importers.gtfs.ways import Ways


@dataclass(frozen=True)
class Section:
    """The line between two neighbouring stations. Track 1 is for trains from `first` to `second`.

    `links` are its parts in the whole feed: several where it passes stations that are left out.
    """

    first: str
    second: str
    tracks: tuple[str, ...]
    links: tuple[Link, ...]

    def usual_track(self, start: str) -> str:
        """The track of the trains that leave `start`."""
        return self.tracks[0 if start == self.first or len(self.tracks) == 1 else 1]

    def relief_track(self, start: str) -> str | None:
        """The track used if the usual one is closed: a third or fourth one, or else the opposite one."""
        forwards = start == self.first
        if len(self.tracks) > 2:
            return self.tracks[2 if forwards else -1]
        return self.tracks[1 if forwards else 0] if len(self.tracks) == 2 else None


@dataclass(frozen=True)
class Loop:
    """A station assumed on a single-track `section`, with the trains that meet there and when, in order."""

    station: str
    section: Section
    meetings: list[tuple[Run, Run, int]]


class Network:
    """The stations that are kept, by id and name, and the sections between them."""

    def __init__(self, feed: Feed, layout: Layout, kept: Collection[str]) -> None:
        self.names = {id_: stop.name for id_, stop in feed.stations.items() if id_ in kept}
        self.sections: dict[Link, Section] = {}
        self._stems: set[str] = set()
        shapes: dict[Link, tuple[str, str, int, tuple[Link, ...]]] = {}
        for way in _oriented_ways(feed, layout.ways):
            places = [index for index, station in enumerate(way) if station in kept]
            for start, end in itertools.pairwise(places):
                if way[start] != way[end]:
                    links = tuple(links_of(way[start : end + 1]))
                    count = min(map(layout.track_count, links))
                    shapes.setdefault(link_of(way[start], way[end]), (way[start], way[end], count, links))
        for shape in shapes.values():
            self._add(*shape)

    def section(self, here: str, there: str) -> Section:
        """The section between two neighbouring stations."""
        return self.sections[link_of(here, there)]

    def name(self, station: str) -> str:
        """What a station is called."""
        return self.names[station] or station

    def keep_only(self, runs: list[Run]) -> None:
        """Drop the sections that no train runs over."""
        used = {link for run in runs for link in links_of([visit.station for visit in run.visits])}
        self.sections = {link: section for link, section in self.sections.items() if link in used}

    def add_passing_places(self, runs: list[Run]) -> list[Loop]:
        """Split each single track on which published trains meet.

        If the trains run as published, there is a loop that the feed does not list. Leaving them a
        second track instead would let them run through a window on the first.
        """
        crossings: dict[Link, list[tuple[Run, Visit, Visit]]] = defaultdict(list)
        for run in runs:
            for here, there in itertools.pairwise(run.visits):
                if len(self.section(here.station, there.station).tracks) == 1:
                    crossings[link_of(here.station, there.station)].append((run, here, there))
        added = []
        for link, legs in crossings.items():
            legs.sort(key=lambda leg: leg[1].departure)
            meetings = list(_meetings(legs))
            if not meetings:
                continue
            section = self.sections.pop(link)
            loop = _unused(f"{section.first}~{section.second}", self.names)
            self.names[loop] = f"Loop between {self.name(section.first)} and {self.name(section.second)}"
            self._add(section.first, loop, 1, section.links)
            self._add(loop, section.second, 1, section.links)
            _call_at_loop(loop, legs, meetings)
            trains = [(legs[one][0], legs[other][0], time) for one, other, time in meetings]
            added.append(Loop(loop, section, trains))
        return added

    def _add(self, first: str, second: str, count: int, links: tuple[Link, ...]) -> None:
        stem = _unused(f"{first}-{second}", self._stems)
        self._stems.add(stem)
        tracks = tuple(f"{stem}/{number}" for number in range(1, count + 1))
        self.sections[link_of(first, second)] = Section(first, second, tracks, links)


def stations_needed(trips: Collection[Trip], ways: Ways) -> set[str]:
    """The trips' stops, and the stations where their ways part, or a shared track would count twice."""
    sections = {link for way in set(map(ways.of_trip, trips)) for link in links_of(way)}
    ends = Counter(station for section in sections for station in section)
    return {s for trip in trips for s in trip.pattern} | {s for s, count in ends.items() if count > 2}


def _oriented_ways(feed: Feed, ways: Ways) -> Iterator[Way]:
    """Each pattern's stations, reversed where needed so that track 1 keeps its direction along a line.

    The whole feed decides, so that a track has the same id whichever day is imported.
    """
    patterns = {(trip.pattern, trip.backwards, ways.of_trip(trip)) for trip in feed.trips}
    begins: dict[Link, str] = {}
    for _, backwards, whole in sorted(patterns, key=lambda one: (-len(one[0]), one[1], one)):
        way = whole
        pairs = list(itertools.pairwise(way))
        votes = sum(1 if begins[link_of(*p)] == p[0] else -1 for p in pairs if link_of(*p) in begins)
        if votes < 0 or (votes == 0 and backwards):
            way = way[::-1]
        for here, there in itertools.pairwise(way):
            begins.setdefault(link_of(here, there), here)
        yield way


def _meetings(legs: list[tuple[Run, Visit, Visit]]) -> Iterator[tuple[int, int, int]]:
    """The pairs of legs that run against each other, with the middle of the time they share."""
    for one, (_, start, end) in enumerate(legs):
        for other in range(one + 1, len(legs)):
            _, other_start, other_end = legs[other]
            if other_start.departure >= end.arrival:
                break
            if other_start.station != start.station:
                middle = (other_start.departure + min(end.arrival, other_end.arrival)) // 2
                yield one, other, max(middle, other_start.departure + 1)


def _call_at_loop(
    loop: str, legs: list[tuple[Run, Visit, Visit]], meetings: list[tuple[int, int, int]]
) -> None:
    """A train stays in the loop from its first meeting to its last, so both are there when they meet."""
    times = defaultdict(list)
    for one, other, time in meetings:
        times[one].append(time)
        times[other].append(time)
    for index, (run, start, end) in enumerate(legs):
        stay = times.get(index) or [(start.departure + end.arrival) // 2]
        position = next(place for place, visit in enumerate(run.visits) if visit is end)
        run.visits.insert(position, Visit(loop, min(stay), max(stay)))
        # A meeting in a leg's last second would leave its second half without a duration.
        end.arrival = max(end.arrival, max(stay) + 1)
        end.departure = max(end.departure, end.arrival)


def _unused(id_: str, taken: Collection[str]) -> str:
    return next(
        c for c in itertools.chain([id_], (f"{id_}({n})" for n in itertools.count(2))) if c not in taken
    )
