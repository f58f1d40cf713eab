"""The reader of a table of trains. A row with a `max_delay` is a timetabled train."""

import datetime as dt
import logging
import math
from collections.abc import Callable, Collection, Sequence

from trackwindow.importers.names import Names
from trackwindow.importers.sheets.cells import items, minutes_in, yes_or_no
from trackwindow.importers.sheets.table import Columns, Row, read_table, unique_ids
from trackwindow.importers.sheets.times import TimeReader
from trackwindow_contracts import Slot, Train
from trackwindow_contracts.errors import quote

log = logging.getLogger(__name__)

_COLUMNS: Columns = {
    "id": ("train", "train id", "no", "number"),
    "origin": ("from",),
    "destination": ("to",),
    "date": ("day",),
    "ready": ("ready time",),
    "max_wait": ("maximum wait",),
    "max_travel": ("maximum travel",),
    "category": (),
    "cancellable": ("cancelable",),
    "planned": ("planned slots",),
    "name": ("train name",),
    "max_delay": ("maximum delay",),
    "may_turn": (),
}
_TIMETABLED = ("max_delay", "may_turn")
# A timetabled train may leave these to its planned slots.
_IMPLIED = ("origin", "destination", "ready", "max_wait", "max_travel")


def train_rows(
    raw: bytes, source: str, encoding: str | None, stations: Collection[str], has_headway: bool
) -> list[Row]:
    """The table's rows. Without a headway no train can be timetabled, so those columns are left unread."""
    inessential = ("name",) if has_headway else ("name", *_TIMETABLED)
    stand_ins = dict.fromkeys(_IMPLIED, "max_delay")
    rows = read_table(raw, source, _COLUMNS, ["id", *_IMPLIED], encoding, stations, inessential, stand_ins)
    unread = [name for name in _TIMETABLED if any(name in row.cells for row in rows)]
    if has_headway or not unread:
        return rows
    for row in rows:
        if "max_delay" in row.cells and not row.cells.keys() >= set(_IMPLIED):
            raise row.error("a timetabled train needs a headway; give --headway", "max_delay")
    log.warning("%s: columns left unread without --headway: %s", source, ", ".join(unread))
    return [
        Row(row.source, row.number, {k: v for k, v in row.cells.items() if k not in unread}, row.columns)
        for row in rows
    ]


class TrainReader:
    """The reader of trains that run in these slots. `category` gives a category's usual spelling."""

    def __init__(
        self,
        slots: Sequence[Slot],
        stations: Collection[str],
        category: Callable[[str], str],
        times: TimeReader,
        date: dt.date,
    ) -> None:
        self._slots = {slot.id: slot for slot in slots}
        self._slot_names = Names("slot", self._slots)
        self._stations = Names("station", stations)
        self._category, self._times, self._date = category, times, date

    def trains(self, rows: Sequence[Row]) -> list[Train]:
        """A train for each row."""
        return [
            self._timetabled(id_, row) if "max_delay" in row.cells else self._of_catalogue(id_, row)
            for id_, row in zip(unique_ids(rows), rows, strict=True)
        ]

    def _of_catalogue(self, id_: str, row: Row) -> Train:
        if row.get("may_turn", yes_or_no):
            raise row.error("is only for a timetabled train; fill max_delay", "may_turn")
        return Train(
            id=id_,
            origin=row.need("origin", self._stations.find),
            destination=row.need("destination", self._stations.find),
            ready=self._ready(row),
            max_wait_minutes=minutes_in(row, "max_wait"),
            max_travel_minutes=minutes_in(row, "max_travel"),
            category=row.get("category", self._category),
            cancellable=row.get("cancellable", yes_or_no) or False,
            planned=row.get("planned", self._planned),
            name=row.get("name", _one_line),
        )

    def _timetabled(self, id_: str, row: Row) -> Train:
        planned = row.get("planned", self._planned)
        if not planned:
            raise row.error("a train with a max_delay needs its booked slots", "planned")
        first, last = self._slots[planned[0]], self._slots[planned[-1]]
        for column, station in (("origin", first.from_), ("destination", last.to)):
            if row.get(column, self._stations.find) not in (None, station):
                raise row.error(f"by the planned slots it is {quote(station)}", column)
        delay = minutes_in(row, "max_delay")
        longest = math.ceil((last.arrival.timestamp() - first.departure.timestamp()) / 60 + delay)
        return Train(
            id=id_,
            origin=first.from_,
            destination=last.to,
            ready=self._ready(row) if "ready" in row.cells else first.departure,
            max_wait_minutes=minutes_in(row, "max_wait") if "max_wait" in row.cells else delay,
            max_travel_minutes=minutes_in(row, "max_travel") if "max_travel" in row.cells else longest,
            category=row.get("category", self._category),
            cancellable=row.get("cancellable", yes_or_no) or False,
            planned=planned,
            name=row.get("name", _one_line),
            max_delay_minutes=delay,
            may_turn=row.get("may_turn", yes_or_no) or False,
        )

    def _ready(self, row: Row) -> dt.datetime:
        return self._times.start(row, "ready", self._times.day(row, "date", self._date))

    def _planned(self, text: str) -> list[str]:
        entries = [[entry] if self._slot_names.matches(entry) else entry.split() for entry in items(text)]
        return [self._slot_names.find(word) for entry in entries for word in entry]


def _one_line(text: str) -> str:
    return " ".join(text.split())
