"""The reader of rows about stations: turnbacks, crossovers and capacities."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from trackwindow.importers.names import Names
from trackwindow.importers.sheets.cells import number, yes_or_no
from trackwindow.importers.sheets.table import Columns, Row
from trackwindow_contracts import InputError, Station
from trackwindow_contracts.errors import quote
from trackwindow_contracts.limits import MAX_STATION_CAPACITY

Value = TypeVar("Value")

FACILITY_COLUMNS: Columns = {"turnback": ("turnbacks",), "crossover": ("crossovers",), "capacity": ()}
_EVERY_STATION = "*"


@dataclass(frozen=True)
class Facilities:
    """What a sheet says of one station. None is what it leaves open."""

    turnback: bool | None = None
    crossover: bool | None = None
    capacity: int | None = None

    def station(self, id_: str, name: str | None = None, turnback: bool = False) -> Station:
        """The station with these facilities. `turnback` holds where the sheet leaves that open."""
        return Station(
            id=id_,
            name=name,
            capacity=self.capacity,
            crossover=self.crossover is not False,
            turnback=turnback if self.turnback is None else self.turnback,
        )


def read_facilities(rows: list[Row], names: Mapping[str, str]) -> dict[str, Facilities]:
    """Each station's facilities. A row for `*` fills in what a station's own rows leave open."""
    stations = Names("station", names, ((name, id_) for id_, name in names.items()))

    def find(text: str) -> str | None:
        return None if text == _EVERY_STATION else stations.find(text)

    for row in rows:
        if not row.cells.keys() & FACILITY_COLUMNS:
            raise row.error("says nothing; fill turnback, crossover or capacity")
    named = [(row.need("station", find), row) for row in rows]

    def column(name: str, parse: Callable[[str], Value]) -> dict[str, Value | None]:
        given: dict[str | None, tuple[Value, Row]] = {}
        for station, row in named:
            if (value := row.get(name, parse)) is not None:
                first, first_row = given.setdefault(station, (value, row))
                if first != value:
                    place = quote(row.cells["station"])
                    raise row.error(f"row {first_row.number} gives another value for {place}", name)
        values = {station: value for station, (value, _) in given.items()}
        return {id_: values.get(id_, values.get(None)) for id_ in names}

    turnbacks, crossovers = column("turnback", yes_or_no), column("crossover", yes_or_no)
    capacities = column("capacity", _capacity)
    return {id_: Facilities(turnbacks[id_], crossovers[id_], capacities[id_]) for id_ in names}


def _capacity(text: str) -> int:
    trains = number(text)
    if not trains.is_integer() or not 1 <= trains <= MAX_STATION_CAPACITY:
        raise InputError(
            f"{quote(text)} is not a whole number of trains from 1 to {MAX_STATION_CAPACITY:,}; "
            "a train that passes counts too"
        )
    return int(trains)
