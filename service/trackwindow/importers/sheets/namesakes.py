"""Columns that are headed like one for works, but hold something else.

Lists have a `Crew` that counts heads, `Days` that count days, or the nearest `Station`. Such a list is a
valid sheet without that column, so the column is left unread, with a warning.
"""

import dataclasses
import logging
import re
from collections.abc import Callable, Sequence
from functools import partial

from trackwindow.importers.sheets.cells import duration
from trackwindow.importers.sheets.crews import needs_in
from trackwindow.importers.sheets.repeats import REPEAT_COLUMNS, repeat_in
from trackwindow.importers.sheets.sequence import SequenceReader
from trackwindow.importers.sheets.table import Row
from trackwindow.importers.sheets.worksites import WorksiteFinder
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote

log = logging.getLogger(__name__)

_LINE = ("from", "to", "tracks")
# With one of these filled as documented, the sheet was written for works, and all its cells must be right.
_TELLING = {*REPEAT_COLUMNS, "transfer", "sole_use", "one_of"} - {"weekdays"}


def without_namesakes(rows: Sequence[Row], sites: WorksiteFinder, sequence: SequenceReader) -> Sequence[Row]:
    """The rows without the columns of which no cell has the meaning that the heading has here."""
    tests: dict[str, Callable[[str], object]] = {
        **{column: partial(repeat_in, column) for column in REPEAT_COLUMNS},
        **dict.fromkeys(("crew", "machine", "needs"), _names),
        "transfer": duration,
        "after": partial(_ids, sequence),
    }
    causes = {column: cause for column, test in tests.items() if (cause := _misfit(rows, column, test))}
    filled = {column for row in rows for column in row.cells}
    if any(sites.station_at_both_ends(row) or _only_in_a_station(row) for row in rows):
        return rows
    if (filled - causes.keys()) & _TELLING or {"station", "station_tracks"} <= filled:
        return rows
    if "station" in filled:
        causes["station"] = (
            'every row names a line; to work in the station too, add station_tracks: a number or "all"'
        )
    elif "station_tracks" in filled:
        causes["station_tracks"] = "no row names a station"
    for column, cause in causes.items():
        log.warning("%s: the column for %s is left unread: %s", rows[0].source, column, cause)
    return [
        dataclasses.replace(row, cells={name: cell for name, cell in row.cells.items() if name not in causes})
        for row in rows
    ]


def _only_in_a_station(row: Row) -> bool:
    return "station" in row.cells and row.cells.keys().isdisjoint(_LINE)


def _misfit(rows: Sequence[Row], column: str, test: Callable[[str], object]) -> str | None:
    """Why the first cell fails the test, if all do and none looks like a slip of the pen."""
    cause = None
    for row in rows:
        if column in row.cells:
            try:
                test(row.cells[column])
            except InputError as error:
                if "did you mean" not in str(error):
                    cause = cause or f"in row {row.number}, {error}"
                    continue
            return None
    return cause


def _names(text: str) -> None:
    if not needs_in(text) or text.isdecimal() or text.casefold() == "no":
        raise InputError(f"{quote(text)} may be a count; write a name, such as Crew 4")


def _ids(sequence: SequenceReader, text: str) -> None:
    def is_id(entry: str) -> bool:
        is_time = re.fullmatch(r"\d\d?:\d\d|\d{1,4}([-./])\d\d?\1\d{1,4}", entry)
        return sequence.knows(entry) or (not is_time and (" " not in entry or entry[-1].isdigit()))

    if not any(map(is_id, sequence.entries(text) or ["none"])):
        raise InputError(f"{quote(text)} is not the id of a request")
