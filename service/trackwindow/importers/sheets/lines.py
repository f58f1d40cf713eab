"""The stretch of line that a row names by its stations."""

import itertools
import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping

from trackwindow.importers.names import Names
from trackwindow.importers.sheets.cells import items
from trackwindow.importers.sheets.table import Row
from trackwindow_contracts.errors import quote

log = logging.getLogger(__name__)


class LineFinder:
    """A graph of stations and sections that finds the line between the stations that a row names."""

    def __init__(self, names: Mapping[str, str], sections: Iterable[tuple[str, str]] = ()) -> None:
        self._name = names
        self._stations = Names("station", names, ((name, id_) for id_, name in names.items()))
        self._neighbours: dict[str, set[str]] = defaultdict(set)
        for here, there in sections:
            self._neighbours[here].add(there)
            self._neighbours[there].add(here)

    def stations(self, row: Row) -> list[str]:
        """The stations in the columns from, via and to."""
        via = row.get("via", self._listed) or ()
        return [row.need("from", self._stations.find), *via, row.need("to", self._stations.find)]

    def sections(self, row: Row) -> list[tuple[str, str]]:
        """The sections from the row's first station to its last."""
        return [
            section
            for here, there in itertools.pairwise(self.stations(row))
            for section in itertools.pairwise(self._way(here, there, row))
        ]

    def pair(self, here: str, there: str) -> str:
        """Two stations as a message names them."""
        return f"{quote(self._name[here])} and {quote(self._name[there])}"

    def _listed(self, text: str) -> list[str]:
        entries = [text] if self._stations.matches(text) else items(text)
        return [self._stations.find(entry) for entry in entries]

    def _way(self, start: str, goal: str, row: Row) -> list[str]:
        """The way over the fewest sections, which must be the only such way."""
        if start == goal:
            raise row.error(f"{quote(self._name[start])} is named twice; a track joins two stations")
        ways = {start: [[start]]}
        frontier = [start]
        while frontier and goal not in ways:
            reached: dict[str, list[list[str]]] = defaultdict(list)
            for here in frontier:
                for there in self._neighbours[here] - ways.keys():
                    reached[there] = [*reached[there], *([*way, there] for way in ways[here])][:2]
            ways.update(reached)
            frontier = sorted(reached)
        if goal not in ways:
            raise row.error(f"no tracks join {self.pair(start, goal)}")
        way, *others = ways[goal]
        if others:
            fork = next(pair for pair in zip(way, others[0], strict=True) if pair[0] != pair[1])
            options = " or ".join(quote(self._name[station]) for station in fork)
            raise row.error(f"two ways join {self.pair(start, goal)}; add a column via, with {options}")
        if len(way) > 2 and self._has_bypass(way):
            via = ", ".join(quote(self._name[station]) for station in way[1:-1])
            log.warning("%s: of several ways, took the one via %s", row.place, via)
        return way

    def _has_bypass(self, way: list[str]) -> bool:
        """Whether two stations of the way are also joined by other tracks."""
        on_way = {frozenset(section) for section in itertools.pairwise(way)}
        seen: set[str] = set()
        for start in way:
            if start in seen:
                return True
            seen.add(start)
            waiting = [start]
            while waiting:
                here = waiting.pop()
                new = [
                    s for s in self._neighbours[here] if s not in seen and frozenset((here, s)) not in on_way
                ]
                seen.update(new)
                waiting += new
        return False
