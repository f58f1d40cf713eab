"""The parser of a stretch of line in words, such as `Alder - Birch, track 1`."""

import re
from collections.abc import Iterator, Mapping

from trackwindow.importers.names import Names
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote

_LONGEST_STRETCH = 2000
_MOST_WORDS_IN_A_NAME = 6
_JOINT = re.compile(r" ?(?:<?-+>|[-\u2010-\u2015\u2212\u2192\u2194]+) ?| (?:to|and) ", re.IGNORECASE)
_OPENING = re.compile(r"^(?:between|from) ", re.IGNORECASE)
# After the first, a label is short, so that it is not the beginning of the next entry.
_LABEL = r"(?:\d{1,4}[a-z]?|[a-z]\d{0,3}|[iv]{2,4})(?= ?(?:[,;|)+&\n]|and\b|$))"
_LABELS = rf"(?:tracks? (?P<labels>\w+(?:(?:, ?| and | ?[+&] ?){_LABEL})*)|(?:all|both) tracks)"
_SUFFIX = re.compile(rf"(?:, ?| \(| ){_LABELS}\)?(?= ?(?:[,;|\n]|$))", re.IGNORECASE)


def _listed(found: re.Match[str]) -> str:
    return re.sub(r" and |[+&]", ",", found["labels"] or "all", flags=re.IGNORECASE)


def track_labels(text: str) -> str | None:
    """`1,2` for `tracks 1 and 2` or `1+2`."""
    for written in (text, f"track {text}"):
        if found := re.fullmatch(_LABELS, written[:_LONGEST_STRETCH], re.IGNORECASE):
            return _listed(found)
    return None


def with_track_labels(text: str) -> Iterator[tuple[str, str | None]]:
    """The text before each `, track 1`, with those labels, and then the rest."""
    position = 0
    for found in _SUFFIX.finditer(text):
        yield text[position : found.start()].strip(",;| \n"), _listed(found)
        position = found.end()
    if (rest := text[position:].strip(",;| \n")) or not position:
        yield rest or text, None


class StretchReader:
    """A reader of several stations in one text. Their names may hold dashes themselves."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self.stations = Names("station", names, ((name, id_) for id_, name in names.items()))

    def ends(self, text: str) -> tuple[str, ...] | None:
        """The ids of the stations along the stretch that the whole text names, if it has one reading."""
        plain = _plain(text)
        joints = [(0, 0), *(joint.span() for joint in _JOINT.finditer(plain)), (len(plain), len(plain))]
        # Up to two readings of the text before each joint.
        readings: list[list[tuple[str, ...]]] = [[()]]
        for index, (end, _) in enumerate(joints[1:], 1):
            found = [
                (*before, station)
                for earlier in range(max(0, index - _MOST_WORDS_IN_A_NAME), index)
                for before in readings[earlier]
                for station in self.stations.matches(plain[joints[earlier][1] : end])
            ]
            readings.append(list(dict.fromkeys(found))[:2])
        return readings[-1][0] if len(readings[-1]) == 1 and len(readings[-1][0]) > 1 else None

    def within(self, text: str) -> tuple[str, str] | None:
        """The one stretch among other words, as in `Tamping Birch - Cedar tonight`."""
        pairs = {
            self._pair(self._longest(left, at_end=True), self._longest(right, at_end=False))
            for left, right in _halves(text)
        } - {None}
        return pairs.pop() if len(pairs) == 1 else None

    def why_not(self, text: str) -> str:
        """Why the text is no stretch."""
        parts = re.split(r" [-\u2013] ", _plain(text))
        halves = sorted(_halves(text), key=lambda pair: not any(map(self.stations.matches, pair)))
        try:
            for name in parts if len(parts) > 1 else halves[0] if halves else (text,):
                self.stations.find(name)
        except InputError as error:
            return str(error)
        return f"{quote(text)} is not one stretch of line; name two stations, as in Alder - Birch"

    def _pair(self, left: str, right: str) -> tuple[str, str] | None:
        here, there = self.stations.matches(left), self.stations.matches(right)
        return (here[0], there[0]) if len(here) == len(there) == 1 else None

    def _longest(self, text: str, at_end: bool) -> str:
        words = text.split()
        for count in range(min(len(words), _MOST_WORDS_IN_A_NAME), 0, -1):
            name = " ".join(words[-count:] if at_end else words[:count])
            for spelling in (name, name.strip(",.;:()")):
                if self.stations.matches(spelling):
                    return spelling
        return ""


def _plain(text: str) -> str:
    return _OPENING.sub("", " ".join(text.split())) if len(text) <= _LONGEST_STRETCH else ""


def _halves(text: str) -> list[tuple[str, str]]:
    plain = _plain(text)
    return [(plain[: joint.start()], plain[joint.end() :]) for joint in _JOINT.finditer(plain)]
