"""The inference of which stations a train passes between two of its stops.

A link is either one section, or is *laid over* several.
"""

import heapq
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from trackwindow.importers.gtfs.alongside import alongside
from trackwindow.importers.gtfs.distances import Distances
from trackwindow.importers.gtfs.feed import Feed
from trackwindow.importers.gtfs.geometry import dead_ends
from trackwindow.importers.gtfs.graph import Graph
from trackwindow.importers.gtfs.links import Link, Way, forwards, link_of, links_of
from trackwindow.importers.gtfs.trips import Trip

# How much longer than the straight line a way may be for a link to be laid over it. The limits are
# generous: a train wrongly thought elsewhere would run through a window, while the opposite
# mistake only disturbs it needlessly.
_DETOUR = 1.5
_PLAIN_DETOUR = 1.3
_DETOUR_BY_TIME = 2.0
_DOUBTFUL_DETOUR = 2.2
# However winding a stopping train's way, an express that takes this share of its time may use it.
_SHARE_OF_TIME = 0.55
_SHARE_OF_TIME_WITHOUT_A_TRAIN = 0.7
_BESIDE_THE_LINE = math.radians(25)
_REJOIN_WITHIN_STOPS = 15


@dataclass(frozen=True)
class Guess:
    """A doubt about a link's way: its reason, and the stations that another way would pass."""

    reason: str
    other: Way = ()


class Ways:
    """The way of every link in a feed. `given` ways, from the layout file, are taken as they are.

    `rivals` has the sections that a link's trains may use instead of its way. `shared` has, for a section,
    the shorter ones that may be the same tracks for part of the way.
    """

    def __init__(self, feed: Feed, given: Iterable[Way]) -> None:
        self._patterns = sorted({trip.pattern for trip in feed.trips})
        self._distances = distances = Distances(feed)
        self.mapped, self.length, points = distances.mapped, distances.length, distances.points
        self._dead_ends = dead_ends(self._patterns, points)
        self._graph = Graph(distances, self._dead_ends)
        self._visits: dict[str, list[tuple[Way, int]]] = defaultdict(list)
        for pattern in self._patterns:
            for index, station in enumerate(pattern):
                self._visits[station].append((pattern, index))
        self._via: dict[Link, Way] = {}
        self._whole: dict[tuple[str, str, str], Way] = {}
        self._of_trips: dict[tuple[Way, str], Way] = {}
        self._inferred: dict[tuple[Way, str], set[Link]] = {}
        self.guesses: dict[Link, Guess] = {}
        self.rivals: dict[Link, set[Link]] = defaultdict(set)
        self.links = {link for pattern in self._patterns for link in links_of(pattern)}
        given = list(given)
        settled = {link_of(way[0], way[-1]) for way in given}
        self.traced = _not_overruled(feed.traces.ways, settled)
        drawn, disputed = self._drawn_ways(feed, settled)
        self._infer([*given, *drawn])
        for link, ways in disputed.items():
            self._doubt(link, ways, "the shapes of other trains go different ways")
        self._sections = {link for trip in feed.trips for link in links_of(self.of_trip(trip))}
        settled |= {part for way in given for part in links_of(way)} - self.links
        close = alongside(self._sections, points, feed.traces.courses) if points else {}
        self.shared = {
            link: doubtful
            for link, others in close.items()
            if link not in settled and (doubtful := [one for one in others if not self._in_line(link, one)])
        }
        for link, others in self.shared.items():
            stations = tuple(dict.fromkeys(s for other in others for s in other if s not in link))
            self.guesses[link] = Guess("it may share tracks with a branch alongside", stations)

    def way(self, here: str, there: str, shape: str = "") -> Way:
        """Every station from `here` to `there`, both included, for a trip with that shape."""
        key = shape if (shape, here, there) in self.traced else "", here, there
        if key not in self._whole:
            self._whole[key] = self._expand(self.traced.get(key, (here, there)))
        return self._whole[key]

    def of_trip(self, trip: Trip) -> Way:
        """Every station of a trip."""
        if (key := (trip.pattern, trip.shape)) not in self._of_trips:
            ways = (self.way(here, there, trip.shape) for here, there in itertools.pairwise(trip.pattern))
            self._of_trips[key] = (trip.pattern[0], *(station for way in ways for station in way[1:]))
        return self._of_trips[key]

    def shortest(self, here: str, there: str) -> Way | None:
        """The shortest way over sections between any two stations."""
        return self._graph.shortest(here, there, math.inf)

    def sections(self) -> set[Link]:
        """The links that are left when each is replaced by its way."""
        return self._sections

    def parts(self, link: Link) -> set[Link]:
        """`link`, and all the links that it is laid over."""
        return {link}.union(*map(self.parts, links_of(self._via.get(link, ()))))

    def inferred_parts(self, here: str, there: str, shape: str) -> set[Link]:
        """The links between two of a trip's stops whose doubts concern it. Its shape settles the others."""
        if way := self.traced.get((shape, here, there)):
            undrawn = (part for part in links_of(way) if part not in self._drawn)
            return (self.shared.keys() & links_of(way)).union(*map(self.parts, undrawn))
        return self.parts(link_of(here, there))

    def inferred_links(self, trip: Trip) -> set[Link]:
        """The same for a whole trip."""
        if (key := (trip.pattern, trip.shape)) not in self._inferred:
            parts = (self.inferred_parts(*pair, trip.shape) for pair in itertools.pairwise(trip.pattern))
            self._inferred[key] = set[Link]().union(*parts)
        return self._inferred[key]

    def _in_line(self, one: Link, other: Link) -> bool:
        """Whether some train runs over one section and, further on, the other, as round a tight bend."""
        ways = (way for way in self._of_trips.values() if one[0] in way and other[0] in way)
        return not {*one} & {*other} and any({one, other} <= {*links_of(way)} for way in ways)

    def _drawn_ways(self, feed: Feed, settled: set[Link]) -> tuple[list[Way], dict[Link, list[Way]]]:
        """The way that shapes give each link, for trips without one, and the links on which they differ."""
        votes: dict[Link, Counter[Way]] = defaultdict(Counter)
        for way in self.traced.values():
            if (link := link_of(way[0], way[-1])) not in settled:
                votes[link][forwards(way)] += 1
        self._drawn = feed.traces.courses.keys() - settled
        for link in self._drawn:
            votes[link][link] += 1
        # A link that is some trains' section cannot also be laid over others.
        usual = [min(ways, key=lambda w: (len(w) > 2, -ways[w], w)) for _, ways in sorted(votes.items())]
        unshaped = {
            link_of(*pair)
            for shape, pattern in {(trip.shape, trip.pattern) for trip in feed.trips}
            for pair in itertools.pairwise(pattern)
            if (shape, *pair) not in self.traced
        }
        return usual, {link: sorted(ways) for link, ways in votes.items() if link in unshaped}

    def _infer(self, known: list[Way]) -> None:
        fixed = {link_of(way[0], way[-1]) for way in known}
        for way in known:
            if len(way) > 2 and not self._runs_over(way, link_of(way[0], way[-1])):
                self._lay(way)
        links = self.links | {link for way in (*known, *self.traced.values()) for link in links_of(way)}
        candidates = {}
        for link in sorted(links - fixed, key=lambda link: (-self.length(*link), link)):
            candidates[link] = self._lay_over_stopping_trains(link)
        open_links = [(self.length(*link), link) for link in links - self._via.keys()]
        heapq.heapify(open_links)
        while open_links:
            _, link = heapq.heappop(open_links)
            if link in fixed or not self._lay_over_sections(link):
                self._graph.add(link)
            for new in links_of(self._via.get(link, ())):
                if new not in links:
                    links.add(new)
                    heapq.heappush(open_links, (self.length(*new), new))
        for link in sorted(links - fixed):
            self._doubt(link, candidates.get(link, ()), "other trains go another way")
            if link in self._via:
                taken = self._expand(link)
                limit = min(
                    _DOUBTFUL_DETOUR * self.length(*link), _PLAIN_DETOUR * self._distances.total(taken)
                )
                self._doubt(link, self._graph.other_ways(taken, limit), "another way is hardly longer")

    def _doubt(self, link: Link, others: Iterable[Way], reason: str) -> None:
        """Record the other ways that the link's trains may take."""
        for other in map(self._expand, others):
            if rivals := {*links_of(other)} - {*links_of(self._expand(link))}:
                self.rivals[link] |= rivals
                if link not in self.guesses:
                    self.guesses[link] = Guess(reason, other[1:-1])
                elif not self.guesses[link].other:
                    self.guesses[link] = Guess(f"{self.guesses[link].reason}; {reason}", other[1:-1])

    def _lay_over_stopping_trains(self, link: Link) -> list[Way]:
        """Follow the trains that call at both ends and in between. Returns their credible ways."""
        ways = sorted(set(self._between(*link)), key=lambda way: (self._distances.total(way), way))
        credible = []
        for way in ways:
            detour = self._distances.total(way) / self.length(*link)
            slow_enough = self._distances.share_of_time(link, way) >= _SHARE_OF_TIME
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
        joined = self._graph.shortest(*link, limit=_DOUBTFUL_DETOUR * straight)
        for way, reason in self._likely_ways(link, joined):
            if not self._distances.is_too_fast(link, way) and not self._runs_over(way, link):
                self._lay(way)
                self.guesses[link] = Guess(reason)
                self._doubt(link, [joined] if joined and joined != way else [], "there is also a longer way")
                return True
        if other := joined or self._graph.beside(*link, limit=_DOUBTFUL_DETOUR * straight):
            self._doubt(link, [other], "there is also a longer way over other sections")
        return False

    def _likely_ways(self, link: Link, joined: Way | None) -> Iterator[tuple[Way, str]]:
        """The ways that geometry and running times speak for, the likeliest first."""
        limit = _DETOUR * self.length(*link)
        if joined and self._distances.total(joined) <= limit:
            yield joined, "no train calls all along it, so the shortest way was taken"
        elif (
            joined
            and len(joined) > 3
            and self._distances.share_of_time(link, joined) >= _SHARE_OF_TIME_WITHOUT_A_TRAIN
        ):
            is_ring = any(link in links_of(p) and joined[1] in p for p, _ in self._visits[link[0]])
            if not is_ring:
                yield joined, "it is a long way round, but the running time fits"
        if way := self._graph.beside(*link, limit=limit):
            yield way, "it runs beside this line without a stop"
        for start, middle, end in self._skipped_stops(link) if self.mapped else ():
            yield (start, middle, end), "trains that skip different stops seem to share one line"

    def _skipped_stops(self, link: Link) -> Iterator[Way]:
        """The stops near the link's line whose trains join the link's own before it and after it."""
        for start, end in (link, link[::-1]):
            for middle in self._graph.neighbours[start]:
                if self._is_on_the_line(start, middle, end) and self._rejoin(start, middle, end):
                    yield start, middle, end
        start, end = link
        for middle in self._graph.nearby.within(self._distances.points[start], self.length(*link)):
            on_the_line = middle not in link and self._is_on_the_line(start, middle, end)
            if on_the_line and self._rejoin(start, middle, end) and self._rejoin(end, middle, start):
                yield start, middle, end

    def _is_on_the_line(self, start: str, middle: str, end: str) -> bool:
        angles = self._distances.angle(start, middle, end), self._distances.angle(end, middle, start)
        return max(angles) <= _BESIDE_THE_LINE and middle not in self._dead_ends

    def _rejoin(self, start: str, middle: str, end: str) -> bool:
        return not self._beyond(start, middle).isdisjoint(self._beyond(start, end))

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


def _not_overruled(
    traced: dict[tuple[str, str, str], Way], settled: set[Link]
) -> dict[tuple[str, str, str], Way]:
    """A given way overrules a link's shapes, unless they show that its trains go different ways."""
    shown = Counter(link_of(way[0], way[-1]) for way in set(map(forwards, traced.values())))
    overruled = {link for link in settled if shown[link] == 1}
    return {key: way for key, way in traced.items() if link_of(*key[1:]) not in overruled}
