"""A place in one cell or in a calendar's event, put into the plain columns for stations and tracks."""

import dataclasses
import re

from trackwindow.importers.names import fold
from trackwindow.importers.sheets.cells import items
from trackwindow.importers.sheets.kilometres import kilometre_range
from trackwindow.importers.sheets.places import TrackFinder
from trackwindow.importers.sheets.remarks import Remarks
from trackwindow.importers.sheets.stretches import StretchReader, with_track_labels
from trackwindow.importers.sheets.table import Row
from trackwindow_contracts import InputError, Timetable
from trackwindow_contracts.errors import quote

_EXAMPLES = '"Alder - Birch", "Alder - Birch, track 1", a station or "km 12.4-13"'


class LocationReader:
    """A reader of the columns `location` and `km`, and of kilometres that stand for stations."""

    def __init__(self, timetable: Timetable, remarks: Remarks) -> None:
        self._names = {station.id: station.name or station.id for station in timetable.stations}
        self._stretches, self._tracks = StretchReader(self._names), TrackFinder(timetable)
        self._remarks = remarks

    def plain(self, row: Row) -> Row:
        """The row with its place in from, to, tracks, station, km_from and km_to. Those win if filled."""
        cells = dict(row.cells)
        for end in ("from", "to"):
            text = cells.get(end, "")
            if re.match(r"km ?\d", fold(text)) and not self._stretches.stations.matches(text):
                cells[f"km_{end}"] = cells.pop(end)
        if "km" in cells and cells.keys().isdisjoint(("km_from", "km_to")):
            cells |= _kilometres(cells["km"])
        placed = cells.keys() & {"from", "to"} or self._tracks.are_listed(cells.get("tracks", ""))
        if "location" in cells and not placed:
            try:
                found = row.need("location", self._cells)
            except InputError:
                if cells.keys().isdisjoint(("km_from", "km_to", "station")):
                    raise
                self._remarks.add(row, "the location is not known, so the station or the kilometres decide")
            else:
                if "tracks" in found and fold(cells.get("tracks", found["tracks"])) != fold(found["tracks"]):
                    raise row.error("the location names tracks too; name them once", "tracks")
                cells = found | cells
        return dataclasses.replace(row, cells=cells)

    def from_title(self, row: Row) -> Row:
        """An event without a location, with the one that its title names."""
        title = row.cells.get("description", "")
        for part in (title, *re.split(r": ", title, maxsplit=1)):
            try:
                self._cells(part)
            except InputError:
                continue
            return dataclasses.replace(row, cells={**row.cells, "location": part})
        if (ends := self._stretches.within(title)) is None:
            raise row.error(f"no place; write {_EXAMPLES} as the event's location")
        stretch = " - ".join(self._names[end] for end in ends)
        self._remarks.add(row, f"no location, so the title is read as all tracks of {quote(stretch)}")
        return dataclasses.replace(row, cells={**row.cells, "from": ends[0], "to": ends[1]})

    def _cells(self, text: str) -> dict[str, str]:
        stations = self._stretches.stations
        if stations.matches(text):
            return {"station": text}
        (head, labels), *others = with_track_labels(text)
        tracks = {"tracks": labels} if labels else {}
        if not others and (ends := self._stretches.ends(head)):
            via = {"via": "\n".join(ends[1:-1])} if len(ends) > 2 else {}
            return {"from": ends[0], "to": ends[-1], **via, **tracks}
        if self._tracks.are_listed(text):
            return {"tracks": text}
        if not others and re.match(r"km ?\d", fold(head)):
            return _kilometres(head) | tracks
        if not others and items(head) and all(map(stations.matches, items(head))):
            if len(items(head)) > 1:
                raise InputError(
                    f"{quote(text)} may be these stations or the line between them; write {_EXAMPLES}"
                )
            return {"station": head, **tracks}
        if others:
            self._tracks.listed(text)
        raise InputError(self._stretches.why_not(head))


def _kilometres(text: str) -> dict[str, str]:
    return dict(zip(("km_from", "km_to"), kilometre_range(text), strict=True))
