"""The reader of a table of slots and a table of trains as a timetable."""

import datetime as dt
import re
from collections.abc import Sequence
from functools import partial

from trackwindow.importers.names import fold
from trackwindow.importers.sheets.facilities import FACILITY_COLUMNS, read_facilities
from trackwindow.importers.sheets.table import Columns, Row, read_table, unique_ids
from trackwindow.importers.sheets.times import DateOrder, TimeReader
from trackwindow.importers.sheets.trains import TrainReader, train_rows
from trackwindow_contracts import InputError, Slot, Station, Timetable, Track
from trackwindow_contracts.errors import quote
from trackwindow_contracts.times import zone_named

_SLOT_COLUMNS: Columns = {
    "id": ("slot", "slot id", "no", "number"),
    "from": ("from station",),
    "to": ("to station",),
    "track": (),
    "date": ("day",),
    "departure": ("departs", "departure time", "dep"),
    "arrival": ("arrives", "arrival time", "arr"),
    "category": (),
}
# Past this, an arrival "on the next morning" is taken for a typing error.
_LONGEST_OVERNIGHT_SLOT = dt.timedelta(hours=12)


def read_timetable(
    slots_raw: bytes,
    trains_raw: bytes,
    *,
    network: str,
    date: dt.date,
    timezone: str,
    sources: tuple[str, str] = ("slots", "trains"),
    encoding: str | None = None,
    date_order: DateOrder | None = None,
    headway_minutes: float | None = None,
    stations_raw: bytes | None = None,
    stations_source: str = "stations",
) -> Timetable:
    """Read CSV files of slots and trains. The stations and tracks are those that the slots name.

    Timetabled trains need `headway_minutes`. A third file may give turnbacks, crossovers and capacities.
    """
    zone = zone_named(timezone)
    rows = read_table(slots_raw, sources[0], _SLOT_COLUMNS, ["from", "to", "departure", "arrival"], encoding)
    if not rows:
        raise InputError(f"{sources[0]}: no slots below the header")
    catalogue = _Catalogue(rows, TimeReader(zone, rows, ("date", "departure", "arrival"), date_order), date)
    stations = list(catalogue.stations.values())
    rows = train_rows(trains_raw, sources[1], encoding, stations, has_headway=headway_minutes is not None)
    times = TimeReader(zone, rows, ("date", "ready"), date_order)
    category = partial(_first_spelling, catalogue.categories)
    return Timetable(
        network=network,
        date=date,
        timezone=timezone,
        stations=_stations(sorted(stations, key=_natural), stations_raw, stations_source, encoding),
        tracks=sorted(catalogue.tracks.values(), key=lambda track: _natural(track.id)),
        slots=catalogue.slots,
        trains=TrainReader(catalogue.slots, stations, category, times, date).trains(rows),
        headway_minutes=headway_minutes,
    )


class _Catalogue:
    """The slots, and the stations, tracks and categories they name, each in its first spelling."""

    def __init__(self, rows: Sequence[Row], reader: TimeReader, date: dt.date) -> None:
        self.stations: dict[str, str] = {}
        self.categories: dict[str, str] = {}
        self.tracks: dict[str, Track] = {}
        numbered = any("id" in row.cells for row in rows)
        ids = unique_ids(rows) if numbered else [str(number) for number in range(1, len(rows) + 1)]
        self.slots = [self._slot(id_, row, reader, date) for id_, row in zip(ids, rows, strict=True)]

    def _slot(self, id_: str, row: Row, reader: TimeReader, date: dt.date) -> Slot:
        here, there = (row.need(end, partial(_first_spelling, self.stations)) for end in ("from", "to"))
        if here == there:
            raise row.error(f"the slot begins and ends at {quote(here)}")
        day = reader.day(row, "date", date)
        departure = reader.start(row, "departure", day)
        arrival = reader.end(row, "arrival", departure, day)
        overnight = arrival.date() > departure.date() and arrival.time() <= departure.time()
        dated = re.search(r"\d[-/.]\d+[-/.]\d|[A-Za-z]{3}", row.cells["arrival"])
        if arrival <= departure or (
            overnight and not dated and arrival - departure > _LONGEST_OVERNIGHT_SLOT
        ):
            times = [quote(row.cells[column]) for column in ("arrival", "departure")]
            raise row.error(f"{times[0]} is not after the departure, {times[1]}", "arrival")
        return Slot(
            id=id_,
            track=self._track(row, here, there),
            from_=here,
            to=there,
            departure=departure,
            arrival=arrival,
            category=row.get("category", partial(_first_spelling, self.categories)),
        )

    def _track(self, row: Row, here: str, there: str) -> str:
        """A plain number or word tells a section's tracks apart; anything else is a track's whole id."""
        first, second = sorted((here, there), key=_natural)
        by_direction = "1" if here == first else "2"
        label = row.need("track", str) if "track" in row.columns else by_direction
        id_ = f"{first}-{second}/{label}" if label.isdigit() or label.isalpha() else label
        track = self.tracks.setdefault(fold(id_), Track(id=id_, between=(first, second)))
        if track.between != (first, second):
            ends = " and ".join(map(quote, track.between))
            raise row.error(f"in an earlier row, {quote(id_)} joins {ends}", "track")
        return track.id


def _stations(ids: list[str], raw: bytes | None, source: str, encoding: str | None) -> list[Station]:
    if raw is None:
        return [Station(id=id_) for id_ in ids]
    rows = read_table(raw, source, {"station": (), **FACILITY_COLUMNS}, ["station"], encoding, ids)
    facilities = read_facilities(rows, {id_: id_ for id_ in ids})
    return [facilities[id_].station(id_) for id_ in ids]


def _first_spelling(spellings: dict[str, str], text: str) -> str:
    return spellings.setdefault(fold(text), text)


def _natural(text: str) -> list[tuple[int, str]]:
    """A sort key that puts 2 before 10."""
    return [(len(part) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", fold(text))]
