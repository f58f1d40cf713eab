"""The warnings about a sheet's rows."""

import logging
from collections import defaultdict
from collections.abc import Sequence

from trackwindow.importers.sheets.table import Row

log = logging.getLogger(__name__)

_MOST_ROWS_LISTED = 10


class Remarks:
    """A collection of warnings, in which rows that earn the same one share a line."""

    def __init__(self) -> None:
        self._rows: dict[str, list[Row]] = defaultdict(list)

    def add(self, row: Row, message: str) -> None:
        rows = self._rows[message]
        if not rows or rows[-1] is not row:
            rows.append(row)

    def log(self) -> None:
        for message, rows in self._rows.items():
            log.warning("%s, row %s: %s", rows[0].source, row_numbers(rows), message)


def row_numbers(rows: Sequence[Row]) -> str:
    """The first few rows' numbers, as a message lists them."""
    listed = ", ".join(str(row.number) for row in rows[:_MOST_ROWS_LISTED])
    return listed + (", ..." if len(rows) > _MOST_ROWS_LISTED else "")
