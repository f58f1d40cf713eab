"""How far apart a feed's stations are, in metres and in running time."""

import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping

from trackwindow.importers.gtfs.feed import Feed
from trackwindow.importers.gtfs.links import Link, Way, link_of, links_of
from trackwindow.importers.gtfs.stations import metres, points_of
from trackwindow.importers.gtfs.trips import Trip

# A train that would exceed 200 km/h on a way, in this share of its trains' time, has a high-speed line.
_HIGH_SPEED_METRES_A_SECOND = 56
_HIGH_SPEED_SHARE_OF_TIME = 0.4
_LEAST_DISTINCT_SHARE = 0.9
_DEFAULT_RUN_SECONDS = 60.0
_SHORTEST_RUN_SECONDS = 30.0


class Distances:
    """Lengths and running times. Unless the feed is `mapped`, it has no `points`."""

    def __init__(self, feed: Feed) -> None:
        self._positions = {id_: stop.position for id_, stop in feed.stations.items() if stop.position}
        self._seconds = _running_times(feed.trips)
        # Without a place of its own for each station, running times are used as distances.
        places = len(set(self._positions.values()))
        self.mapped = len(self._positions) == len(feed.stations) and places > _LEAST_DISTINCT_SHARE * len(
            feed.stations
        )
        self.points = points_of(feed.stations) if self.mapped else {}

    def total(self, way: Way) -> float:
        """A way's length."""
        return sum(itertools.starmap(self.length, itertools.pairwise(way)))

    def length(self, here: str, there: str) -> float:
        """Metres as the crow flies or, in a feed without positions, seconds of running."""
        if self.mapped:
            return max(1.0, metres(self._positions[here], self._positions[there]))
        return self._seconds.get(link_of(here, there), _DEFAULT_RUN_SECONDS)

    def share_of_time(self, link: Link, way: Way) -> float:
        """The link's running time as a share of the way's, or 0 if either is unknown."""
        return self._seconds.get(link, 0) / sum(self._seconds.get(part, math.inf) for part in links_of(way))

    def is_too_fast(self, link: Link, way: Way) -> bool:
        """Judged on the way's sections that have a running time, since its ends may be new ones."""
        timed = [part for part in links_of(way) if part in self._seconds]
        if not (self.mapped and timed and link in self._seconds):
            return False
        speed = self.total(way) / self._seconds[link]
        usual = sum(self.length(*part) for part in timed) / sum(self._seconds[part] for part in timed)
        return speed > _HIGH_SPEED_METRES_A_SECOND and usual < _HIGH_SPEED_SHARE_OF_TIME * speed

    def angle(self, corner: str, one: str, other: str) -> float:
        """The angle between two stations, seen from a third."""
        near, far, across = self.length(corner, one), self.length(corner, other), self.length(one, other)
        return math.acos(max(-1.0, min(1.0, (near**2 + far**2 - across**2) / (2 * near * far))))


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
