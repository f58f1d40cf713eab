"""The sections that a row names by kilometres."""

import itertools
import re
from collections import defaultdict
from typing import NamedTuple

from trackwindow.importers.names import fold, suggestion
from trackwindow.importers.sheets.table import LONGEST_PARSED, Columns, Row
from trackwindow_contracts import InputError, Timetable
from trackwindow_contracts.errors import quote

KILOMETRE_COLUMNS: Columns = {
    "km_from": ("from km", "start km", "km start", "begin km", "kilometre from", "from kilometre", "von km"),
    "km_to": ("to km", "end km", "km end", "kilometre to", "to kilometre", "bis km"),
    "km": ("kilometre", "kilometres", "kilometer", "kilometers", "chainage"),
    "line": ("line number", "line no"),
}
# A station has one kilometre, but its tracks and points stretch to either side of it.
_STATION_REACH_KM = 1
_KILOMETRE = re.compile(r"(?:km ?)?(-?\d{1,5}(?:[.,]\d+)?)(?: ?\+ ?(\d{1,4}))?(?: ?km)?")


class _Section(NamedTuple):
    low: float
    high: float
    low_end: str
    high_end: str


def has_kilometres(row: Row) -> bool:
    return "km_from" in row.cells or "km_to" in row.cells


def kilometre(text: str) -> float:
    """A place along a line: `12.4`, `12,400` or `12+400`."""
    if (found := _KILOMETRE.fullmatch(fold(text[:LONGEST_PARSED]))) is None:
        raise InputError(f"{quote(text)} is not a kilometre; write 12.4 or 12+400")
    metres = int(found[2] or 0) * (-1 if found[1].startswith("-") else 1)
    return round(float(found[1].replace(",", ".")) + metres / 1000, 6)


def kilometre_range(text: str) -> tuple[str, str]:
    """The two ends of `12.4-13`, or one kilometre twice."""
    first, *rest = re.split(r"(?<=\d)(?: ?km)?(?:-| to )", fold(text[:LONGEST_PARSED]), maxsplit=1)
    return first, rest[0] if rest else first


class KilometreFinder:
    """An index of each line's sections by the kilometres of their stations."""

    def __init__(self, timetable: Timetable) -> None:
        self._name = {station.id: station.name or station.id for station in timetable.stations}
        self._posts: dict[str, dict[str, float]] = defaultdict(dict)
        for station in timetable.stations:
            for post in station.km:
                self._posts[post.line or ""][station.id] = post.km
        pairs = {frozenset(track.between) for track in timetable.tracks}
        self._sections = {
            line: sorted(
                _Section(posts[low], posts[high], low, high)
                for pair in pairs
                if pair <= posts.keys()
                for low, high in [sorted(pair, key=lambda end: (posts[end], end))]
            )
            for line, posts in self._posts.items()
        }

    def find(self, row: Row) -> str | list[tuple[str, str]]:
        """The station at the row's one kilometre, or the sections that its kilometres touch, in order."""
        if not self._posts:
            raise row.error(
                "the timetable has no kilometres; give the stations' in the layout file, or fill from and to"
            )
        first, last = _ends(row)
        low, high = sorted((first, last))
        written = _written(low, high)
        lines = self._lines(row)
        reached = [
            line for line in lines if any(one.low <= high and low <= one.high for one in self._sections[line])
        ]
        if len(reached) > 1:
            options = " or ".join(map(quote, reached))
            raise row.error(f"several lines have {written}; add a column line, with {options}")
        if not reached:
            raise row.error(f"no section is known at {written}; {'; '.join(map(self._extent, lines[:5]))}")
        (line,) = reached
        stations = [station for station, km in self._posts[line].items() if km == low == high]
        chain = [one for one in self._sections[line] if one.low < high and low < one.high]
        if len(stations) == 1 and not chain:
            return stations[0]
        for one, other in itertools.pairwise(chain):
            if other.low < one.high or (other.low == one.high and other.low_end != one.high_end):
                raise row.error(
                    f"{written} lies on both {self._called(one)} and {self._called(other)}; "
                    "fill from and to, or name the lines in the layout file"
                )
        unbroken = all(one.high_end == other.low_end for one, other in itertools.pairwise(chain))
        if stations and low == high:
            raise row.error(f"{written} is both a station and another place; fill from and to, or station")
        if not chain or not unbroken or low < chain[0].low or high > chain[-1].high:
            raise row.error(f"the known sections hold only a part of {written}; {self._extent(line)}")
        sections = [(one.low_end, one.high_end) for one in chain]
        return sections if first <= last else [(there, here) for here, there in reversed(sections)]

    def check_within(self, row: Row, stations: set[str]) -> None:
        """Refuse kilometres that are known to reach beyond the stations that the row names."""
        named = fold(row.cells.get("line", ""))
        lines = [line for line in self._posts if fold(line) == named] or ([] if named else list(self._posts))
        spans = [
            (min(kms), max(kms))
            for line in lines
            if stations <= self._posts[line].keys()
            for kms in [[self._posts[line][station] for station in stations]]
        ]
        if not spans:
            return
        low, high = sorted(_ends(row))
        if all(low < start - _STATION_REACH_KM or high > end + _STATION_REACH_KM for start, end in spans):
            raise row.error(
                f"{_written(low, high)} reaches beyond the place that is named, at {_written(*spans[0])}; "
                "correct the stations or the kilometres"
            )

    def _lines(self, row: Row) -> list[str]:
        if "line" not in row.cells:
            return list(self._posts)
        text = row.cells["line"]
        if found := [line for line in self._posts if fold(line) == fold(text)]:
            return found
        # A list for a whole country has the same kilometres on other lines.
        named = [line for line in self._posts if line]
        hint = suggestion(text, named) if named else "name it in the layout file, or give --column line="
        raise row.error(f"the timetable has no kilometres for the line {quote(text)}; {hint}", "line")

    def _called(self, section: _Section) -> str:
        return quote(f"{self._name[section.low_end]} - {self._name[section.high_end]}")

    def _extent(self, line: str) -> str:
        kms = self._posts[line].values()
        return f"the stations{f' of {quote(line)}' * bool(line)} lie from km {min(kms):g} to {max(kms):g}"


def _written(low: float, high: float) -> str:
    return f"km {low:.8g}" + (f" to {high:.8g}" if high > low else "")


def _ends(row: Row) -> tuple[float, float]:
    first, last = row.get("km_from", kilometre), row.get("km_to", kilometre)
    if first is None:
        raise row.error("the cell is empty", "km_from")
    return first, first if last is None else last
