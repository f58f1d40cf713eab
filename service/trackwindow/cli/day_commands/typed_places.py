"""Tracks and stations as a controller types them: by id or name, or as the line between stations."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby, pairwise

from trackwindow.cli.day_commands.typed import Typed
from trackwindow.cli.output.notes import note
from trackwindow.importers.names import Names, suggestion
from trackwindow.importers.sheets import lines
from trackwindow.importers.sheets.places import TrackFinder
from trackwindow.naming import Naming
from trackwindow_contracts import InputError, Timetable
from trackwindow_contracts.errors import quote


class TypedPlaces:
    """A finder of one timetable's tracks and stations."""

    def __init__(self, timetable: Timetable) -> None:
        self._finder, self.naming = TrackFinder(timetable), Naming(timetable)
        self._names = {one.id: one.name or one.id for one in timetable.stations}
        self._stations = Names("station", self._names, ((name, id_) for id_, name in self._names.items()))
        self._ends = {track.id: track.between for track in timetable.tracks}

    def station(self, text: str) -> str:
        return self._stations.find(text)

    def with_ends(self, tracks: Sequence[str]) -> str:
        """The tracks, with those that have no name as in `AB1 and AB2 (A - B)`, so that a slip shows."""
        sections = groupby(
            self.naming.nameless(tracks), lambda track: " \N{EN DASH} ".join(self.naming.ends_of(track))
        )
        nameless = ", ".join(f"{' and '.join(own)} ({ends or 'not known'})" for ends, own in sections)
        return "; ".join(filter(None, [*self.naming.stretches(tracks), nameless]))

    def tracks(self, words: Sequence[str]) -> list[str]:
        """The tracks named or, if the words are stations, all tracks from the first to the last."""
        as_tracks = [self._listed(word) for word in words]
        are_stations = [bool(self._stations.matches(word)) for word in words]
        if all(as_tracks):
            if len(words) > 1 and all(are_stations):
                raise InputError(
                    f"these are both tracks and stations; for those tracks write {quote(','.join(words))}, "
                    f"and for the line between the stations {quote(','.join(self._between(words)))}"
                )
            return list(dict.fromkeys(track for tracks in as_tracks for track in tracks))
        if any(are_stations) and not any(as_tracks):
            if len(words) == 1:
                raise InputError(
                    f"{quote(words[0])} is a station; name a second one to close the line between them, "
                    "or close it with --station"
                )
            return self._between(words)
        unknown = words[as_tracks.index([])]
        if self._stations.matches(unknown):
            raise InputError(
                f"{quote(unknown)} is a station; name only tracks or only stations, or use --station"
            )
        if not any(as_tracks) and len(words) > 1:
            hint = suggestion(unknown, [*self._ends, *self._names.values()])
            raise InputError(f"unknown track or station {quote(unknown)}; {hint}")
        return self._finder.listed(unknown)

    def guesses(self, words: Sequence[str]) -> list[str]:
        """The tracks that are known, and the other words as they were typed."""
        return list(dict.fromkeys(track for word in words for track in self._listed(word) or [word]))

    def _listed(self, word: str) -> list[str]:
        try:
            return self._finder.listed(word)
        except InputError:
            return []

    def _between(self, stations: Sequence[str]) -> list[str]:
        with _ways_noted():
            rows = (Typed.of("", {"from": here, "to": there}) for here, there in pairwise(stations))
            return list(dict.fromkeys(track for row in rows for track in self._finder.tracks(row)))


@contextmanager
def _ways_noted() -> Iterator[None]:
    """The reader logs which of several ways it took, after the number of a row that is not there."""

    def tell(record: logging.LogRecord) -> bool:
        note(f"Warning: {record.getMessage().partition(': ')[2]}.")
        return False

    lines.log.addFilter(tell)
    try:
        yield
    finally:
        lines.log.removeFilter(tell)
