"""The lookup of the tracks that a row of a works list names."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from trackwindow.importers.names import Names, fold
from trackwindow.importers.sheets.cells import choice, items
from trackwindow.importers.sheets.lines import LineFinder
from trackwindow.importers.sheets.stretches import StretchReader, track_labels, with_track_labels
from trackwindow.importers.sheets.table import Row
from trackwindow_contracts import InputError, Timetable
from trackwindow_contracts.errors import quote

_DIRECTIONS = {
    **dict.fromkeys(("both", "all", "both directions", "both ways", "bidirectional"), "both"),
    **dict.fromkeys(("< >", "<>", "<->", "<=>", "\N{LEFT RIGHT ARROW}", "\u21c4", "\u21d4"), "both"),
    **dict.fromkeys(("one", "one way", "one-way", "one direction", "forward"), "one"),
    **dict.fromkeys((">", "->", "=>", "\N{RIGHTWARDS ARROW}"), "one"),
    **dict.fromkeys(("reverse", "backward", "<", "<-", "<=", "\N{LEFTWARDS ARROW}"), "reverse"),
}


def _direction(row: Row) -> str:
    return row.get("direction", lambda text: choice(text, _DIRECTIONS)) or "both"


def is_one_way(row: Row) -> bool:
    """Whether the row closes the tracks of one direction only."""
    return _direction(row) != "both"


class _Unplaced(Row):
    """A stretch within a cell. The cell's own row names the place of an error."""

    @property
    def place(self) -> str:
        return " - ".join(self.cells.values())

    def error(self, message: str, column: str | None = None) -> InputError:
        return InputError(message)


class TrackFinder:
    """An index of a timetable's tracks, by id, by name and by the stations that they join."""

    def __init__(self, timetable: Timetable) -> None:
        self._timetable = timetable
        self._name = {station.id: station.name or station.id for station in timetable.stations}
        self._lines = LineFinder(self._name, (track.between for track in timetable.tracks))
        self._tracks = Names("track", (track.id for track in timetable.tracks), self._track_names())
        self._stretches = StretchReader(self._name)
        self._between: dict[tuple[str, str], list[str]] = defaultdict(list)
        for track in timetable.tracks:
            for here, there in (track.between, track.between[::-1]):
                self._between[here, there].append(track.id)

    def tracks(self, row: Row) -> list[str]:
        """The tracks named in `tracks`, or those on the way between `from` and `to`."""
        if "from" not in row.cells and "to" not in row.cells:
            if "tracks" not in row.cells:
                raise row.error("no tracks; fill the column tracks, or from and to, or station")
            if is_one_way(row):
                raise row.error("one direction needs the stations from and to", "direction")
            return row.need("tracks", self.listed)
        return self.on(self.sections(row), row)

    def sections(self, row: Row) -> list[tuple[str, str]]:
        """The sections between the row's `from` and `to`."""
        return self._lines.sections(row)

    def on(self, sections: list[tuple[str, str]], row: Row) -> list[str]:
        """The tracks of these sections that the row's `tracks` or `direction` picks."""
        if "tracks" in row.cells:
            return row.need("tracks", lambda text: self._on_sections(text, sections))
        if _direction(row) == "reverse":
            return self._usual_tracks([(there, here) for here, there in sections], row)
        if is_one_way(row):
            return self._usual_tracks(sections, row)
        return list(dict.fromkeys(track for here, there in sections for track in self._between[here, there]))

    def _track_names(self) -> Iterator[tuple[str, str]]:
        """A track also goes by its stations' names, either way round, and its number."""
        for track in self._timetable.tracks:
            if "/" in track.id:
                number = track.id.rpartition("/")[2]
                for here, there in (track.between, track.between[::-1]):
                    yield f"{self._name.get(here)} - {self._name.get(there)}/{number}", track.id

    def listed(self, text: str) -> list[str]:
        """The tracks that a cell names by id or name."""
        found: list[str] = []
        for entry, labels in [(text, None)] if self._tracks.matches(text) else self._entries(text):
            ends = None if self._tracks.matches(entry) else self.ends(entry)
            # Two stations far apart with no track named may as well be a mistyped id.
            if ends and (labels or all(pair in self._between for pair in pairwise(ends))):
                rows = (_Unplaced("", 0, {"from": here, "to": there}, {}) for here, there in pairwise(ends))
                found += self._on_sections(
                    labels or "all", [one for row in rows for one in self.sections(row)]
                )
                continue
            if labels:
                raise InputError(self._stretches.why_not(entry))
            words = entry.split()
            spaced = not self._tracks.matches(entry) and all(map(self._tracks.matches, words))
            found += [self._tracks.find(word) for word in (words if spaced else [entry])]
        return list(dict.fromkeys(found))

    def are_listed(self, text: str) -> bool:
        """Whether a cell names tracks in full, and not by their numbers alone."""
        try:
            return bool(text and self.listed(text))
        except InputError:
            return False

    def ends(self, text: str) -> tuple[str, ...] | None:
        """The stations of a stretch such as `Alder - Birch`."""
        return self._stretches.ends(text)

    def _entries(self, text: str) -> Iterator[tuple[str, str | None]]:
        """A list's entries, each with the tracks that follow it, as in `Alder - Birch, track 1`."""
        for head, labels in with_track_labels(text):
            *others, last = [head] if self.ends(head) else items(head) or [head]
            yield from ((other, None) for other in others)
            yield last, labels

    def _on_sections(self, text: str, sections: list[tuple[str, str]]) -> list[str]:
        """Beside `from` and `to`, the tracks cell picks tracks by number or id on each section."""
        found = []
        wanted = items(track_labels(text) or text) or [text]
        unused = dict.fromkeys(wanted)
        for here, there in sections:
            tracks = self._between[here, there]
            picked = [
                (entry, track)
                for track in tracks
                for entry in wanted
                if fold(entry) in ("all", "both", fold(track), fold(track.rpartition("/")[2]))
            ]
            if not picked:
                raise InputError(
                    f"no track {quote(text)} between {self._lines.pair(here, there)}; "
                    f"there are {', '.join(map(quote, tracks))}"
                )
            for entry, track in picked:
                unused.pop(entry, None)
                found.append(track)
        if unused:
            raise InputError(f"no track {quote(next(iter(unused)))} between these stations")
        return list(dict.fromkeys(found))

    def _usual_tracks(self, sections: list[tuple[str, str]], row: Row) -> list[str]:
        """The tracks of the trains booked that way or, where none is booked, of the slots."""
        planned = {slot for train in self._timetable.trains for slot in train.planned or ()}
        found: list[str] = []
        for section in sections:
            slots = [slot for slot in self._timetable.slots if (slot.from_, slot.to) == section]
            tracks = [slot.track for slot in [slot for slot in slots if slot.id in planned] or slots]
            if not tracks:
                raise row.error(f"nothing runs that way between {self._lines.pair(*section)}", "direction")
            found += tracks
        return list(dict.fromkeys(found))
