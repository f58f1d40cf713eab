"""The inference of which stations a train passes between two of its stops.

A *link* joins two consecutive stops of a trip, and its *way* is the chain of stations that it runs through. A
link is either one section, or is *laid over* several.
"""

import heapq
import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from trackwindow.importers.gtfs.feed import Feed, Trip
from trackwindow.importers.gtfs.stations import metres

Link = tuple[str, str]
Way = tuple[str, ...]

# How much longer than the straight line a way may be for a link to be laid over it. The limits are
# generous: a train wrongly thought elsewhere would run through a window, while the opposite
# mistake only disturbs it needlessly.
_DETOUR = 1.5
_PLAIN_DETOUR = 1.3
_DETOUR_BY_TIME = 2.0
_DOUBTFUL_DETOUR = 2.2
# However winding a stopping train's way, an express that takes this share of its time may use it.
_SHARE_OF_TIME = 0.55
_BESIDE_THE_LINE = math.radians(25)
_ALONGSIDE = math.radians(15)
_REJOIN_WITHIN_STOPS = 15
_LEAST_DISTINCT_SHARE = 0.9
_DEFAULT_RUN_SECONDS = 60.0
_SHORTEST_RUN_SECONDS = 30.0


def link_of(here: str, there: str) -> Link:
    """The link between two stations, which is the same in both directions."""
    return (here, there) if here < there else (there, here)


def links_of(stops: Sequence[str]) -> list[Link]:
    """The links between consecutive stops."""
    return [link_of(here, there) for here, there in itertools.pairwise(stops)]


@dataclass(frozen=True)
class Guess:
    """A doubt about a link's way: its reason, and the stations that the other way would pass."""

    reason: str
    other: Way = ()


class Ways:
    """The way of every link in a feed. `given` ways, from the layout file, are taken as they are."""

    def __init__(self, feed: Feed, given: Iterable[Way]) -> None:
        self._positions = {id_: stop.position for id_, stop in feed.stations.items() if stop.position}
        self._patterns = sorted({trip.pattern for trip in feed.trips})
        self._seconds = _running_times(feed.trips)
        # Without a place of its own for each station, running times are used as distances.
        places = len(set(self._positions.values()))
        self.mapped = len(self._positions) == len(feed.stations) and places > _LEAST_DISTINCT_SHARE * len(
            feed.stations
        )
        self._visits: dict[str, list[tuple[Way, int]]] = defaultdict(list)
        for pattern in self._patterns:
            for index, station in enumerate(pattern):
                self._visits[station].append((pattern, index))
        self._via: dict[Link, Way] = {}
        self._neighbours: dict[str, list[str]] = defaultdict(list)
        self.guesses: dict[Link, Guess] = {}
        self.links = {link for pattern in self._patterns for link in links_of(pattern)}
        self._infer(list(given))

    def way(self, here: str, there: str) -> Way:
        """Every station from `here` to `there`, both included."""
        return self._expand((here, there))

    def sections(self) -> set[Link]:
        """The links that are left when each is replaced by its way."""
        return {section for link in self.links for section in links_of(self.way(*link))}

    def parts(self, link: Link) -> set[Link]:
        """`link`, and all the links that it is laid over."""
        return {link}.union(*map(self.parts, links_of(self._via.get(link, ()))))

    def length(self, here: str, there: str) -> float:
        """Metres as the crow flies or, in a feed without positions, seconds of running."""
        if self.mapped:
            return max(1.0, metres(self._positions[here], self._positions[there]))
        return self._seconds.get(link_of(here, there), _DEFAULT_RUN_SECONDS)

    def _infer(self, given: list[Way]) -> None:
        fixed = {link_of(way[0], way[-1]) for way in given}
        for way in given:
            if len(way) > 2 and not self._runs_over(way, link_of(way[0], way[-1])):
                self._lay(way)
        links = self.links | {link for way in given for link in links_of(way)}
        candidates = {}
        for link in sorted(links - fixed, key=lambda link: (-self.length(*link), link)):
            candidates[link] = self._lay_over_stopping_trains(link)
        open_links = [(self.length(*link), link) for link in links - self._via.keys()]
        heapq.heapify(open_links)
        while open_links:
            _, link = heapq.heappop(open_links)
            if link in fixed or not self._lay_over_sections(link):
                self._neighbours[link[0]].append(link[1])
                self._neighbours[link[1]].append(link[0])
            for new in links_of(self._via.get(link, ())):
                if new not in links:
                    links.add(new)
                    heapq.heappush(open_links, (self.length(*new), new))
        for link, ways in candidates.items():
            taken = self.way(*link)
            if other := next((way for way in map(self._expand, ways) if way != taken), None):
                self.guesses.setdefault(link, Guess("other trains go another way", other[1:-1]))

    def _lay_over_stopping_trains(self, link: Link) -> list[Way]:
        """Follow the trains that call at both ends and in between. Returns their credible ways."""
        ways = sorted(set(self._between(*link)), key=lambda way: (self._total(way), way))
        credible = []
        for way in ways:
            detour = self._total(way) / self.length(*link)
            times = [self._seconds.get(part) for part in links_of(way)]
            slow_enough = self._seconds.get(link, 0) >= _SHARE_OF_TIME * sum(t or math.inf for t in times)
            if detour <= _DOUBTFUL_DETOUR or slow_enough:
                if self._runs_over(way, link):
                    continue
                credible.append(way)
            near = detour <= (_DETOUR if self.mapped else _DETOUR_BY_TIME)
            if (near or slow_enough) and link not in self._via:
                self._lay(way)
                if detour > (_PLAIN_DETOUR if self.mapped else _DETOUR_BY_TIME):
                    self.guesses[link] = Guess("stopping trains go this way, but it is a long way round")
        return credible

    def _between(self, here: str, there: str) -> Iterator[Way]:
        """The stops of other patterns from `here` to `there`. Those that also run the link are skipped."""
        ends = defaultdict(list)
        for pattern, index in self._visits[there]:
            ends[id(pattern)].append(index)
        for pattern, start in self._visits[here]:
            for end in ends.get(id(pattern), ()):
                way = pattern[start : end + 1] if start < end else pattern[end : start + 1][::-1]
                if len(set(way)) == len(way) > 2 and link_of(here, there) not in links_of(pattern):
                    yield way

    def _lay_over_sections(self, link: Link) -> bool:
        """Lay a link that no single pattern explains over shorter ones, if they lead nearly straight."""
        straight = self.length(*link)
        way = self._shortest(*link, limit=_DOUBTFUL_DETOUR * straight)
        if way and self._total(way) <= _DETOUR * straight:
            self._lay(way)
            self.guesses[link] = Guess("no train calls all along it, so the shortest way was taken")
            return True
        for start, end in (link, link[::-1]):
            for middle in self._neighbours[start] if self.mapped else ():
                angles = self._angle(start, middle, end), self._angle(end, middle, start)
                if max(angles) <= _BESIDE_THE_LINE and self._beyond(start, middle) & self._beyond(start, end):
                    if self._runs_over((start, middle, end), link):
                        continue
                    self._lay((start, middle, end))
                    self.guesses[link] = Guess("trains that skip different stops seem to share one line")
                    return True
                if angles[0] <= _ALONGSIDE:
                    self.guesses[link] = Guess("it may share tracks with a branch alongside", (middle,))
        if way:
            self.guesses[link] = Guess("there is also a longer way over other sections", way[1:-1])
        return False

    def _shortest(self, start: str, goal: str, limit: float) -> Way | None:
        waiting: list[tuple[float, Way]] = [(0.0, (start,))]
        seen = set()
        while waiting:
            length, way = heapq.heappop(waiting)
            if way[-1] == goal:
                return way
            if way[-1] not in seen:
                seen.add(way[-1])
                for there in self._neighbours[way[-1]]:
                    if (longer := length + self.length(way[-1], there)) <= limit:
                        heapq.heappush(waiting, (longer, (*way, there)))
        return None

    def _angle(self, corner: str, one: str, other: str) -> float:
        """The angle between two stations, seen from a third."""
        near, far, across = self.length(corner, one), self.length(corner, other), self.length(one, other)
        return math.acos(max(-1.0, min(1.0, (near**2 + far**2 - across**2) / (2 * near * far))))

    def _beyond(self, start: str, towards: str) -> set[str]:
        """`towards`, and the next stops of the trains that go on from there, away from `start`."""
        beyond = {towards}
        away = self.length(start, towards)
        for pattern, index in self._visits[towards]:
            for onward in (pattern[index + 1 :], pattern[:index][::-1]):
                if onward and self.length(start, onward[0]) > away and start not in onward:
                    beyond.update(onward[:_REJOIN_WITHIN_STOPS])
        return beyond

    def _lay(self, way: Way) -> None:
        self._via[link_of(way[0], way[-1])] = way

    def _runs_over(self, way: Way, link: Link) -> bool:
        """Whether laying `link` over `way` would lay it over itself."""
        return any(link in self.parts(part) for part in links_of(way))

    def _expand(self, stops: Sequence[str]) -> Way:
        way = [stops[0]]
        for here, there in itertools.pairwise(stops):
            via = self._via.get(link_of(here, there))
            passed = (there,) if via is None else self._expand(via if via[0] == here else via[::-1])[1:]
            for station in passed:
                # A stopping train may run up a stub and back, which a train that skips that stop does not.
                if station in way:
                    del way[way.index(station) :]
                way.append(station)
        return tuple(way)

    def _total(self, way: Way) -> float:
        return sum(itertools.starmap(self.length, itertools.pairwise(way)))


def _running_times(trips: Iterable[Trip]) -> Mapping[Link, float]:
    """Each link's median time, from one departure to the next arrival."""
    times = defaultdict(list)
    for trip in trips:
        timed = [(index, call) for index, call in enumerate(trip.calls) if call.arrival is not None]
        for (start, first), (end, last) in itertools.pairwise(timed):
            each = ((last.arrival or 0) - (first.departure or 0)) / (end - start)
            for link in links_of(trip.pattern[start : end + 1]):
                times[link].append(max(each, _SHORTEST_RUN_SECONDS))
    return {link: statistics.median(seconds) for link, seconds in times.items()}
