"""The reader of the stations' kilometres in the layout file."""

import re
from collections import defaultdict
from collections.abc import Mapping

from trackwindow.importers.names import Names, fold
from trackwindow.importers.sheets.table import Columns, Row
from trackwindow_contracts import InputError, Kilometre
from trackwindow_contracts.errors import quote

KILOMETRE_COLUMNS: Columns = {"km": ("kilometre", "kilometres", "kilometer", "kilometers"), "line": ()}


def read_kilometres(rows: list[Row], names: Mapping[str, str]) -> dict[str, list[Kilometre]]:
    """Each station's kilometres. A junction has a row for each of its lines."""
    stations = Names("station", names, ((name, id_) for id_, name in names.items()))
    given: dict[tuple[str, str | None], tuple[float, Row]] = {}
    for row in (row for row in rows if "km" in row.cells):
        km = row.need("km", _kilometre)
        first, first_row = given.setdefault(
            (row.need("station", stations.find), row.get("line", str)), (km, row)
        )
        if first != km:
            cause = f"row {first_row.number} gives another kilometre for {quote(row.cells['station'])}"
            raise row.error(f"{cause}; if that is on another line, name each in the column line", "km")
    kilometres = defaultdict(list)
    for (station, line), (km, _) in given.items():
        kilometres[station].append(Kilometre(km=km, line=line))
    return dict(kilometres)


def _kilometre(text: str) -> float:
    """Kilometres are given to the metre, so 12.345 and 12,345 are never thousands."""
    found = re.fullmatch(r"(?:km ?)?(-?\d{1,5})(?:[.,](\d{1,15})| ?\+ ?(\d{3}))?(?: ?km)?", fold(text))
    if found is None:
        raise InputError(f"{quote(text)} is not a kilometre; write 12.4, 12,4 or 12+400")
    return float(f"{found[1]}.{found[2] or found[3] or 0}")
