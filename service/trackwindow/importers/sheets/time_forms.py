"""Other ways in which lists write their times, put into the plain columns for a date, a start and an end."""

import dataclasses
import re
from collections.abc import Sequence

from trackwindow.importers.names import fold
from trackwindow.importers.sheets.remarks import Remarks
from trackwindow.importers.sheets.table import LONGEST_PARSED, Row
from trackwindow.importers.sheets.times import TimeReader
from trackwindow_contracts.errors import quote

_CLOCKS = {"date": "earliest_start", "end_date": "latest_end"}
_TIME = r"\d\d?(?:[:.h]?\d\d)?(?: ?[ap]\.?m\.?)?"
_RANGE = re.compile(rf"({_TIME})(?:-| to | until )({_TIME})")
_DIGITS = re.compile(r"(?:(.+) )?(\d{1,4}) ?(?:hrs|h)?")
_DAY_MINUTES = 1440


class TimeForms:
    """A rewriter of one sheet's `2330`, `22:00-04:00` in one cell, and moments in a column for dates."""

    def __init__(self, rows: Sequence[Row], times: TimeReader, remarks: Remarks) -> None:
        self._times, self._remarks = times, remarks
        # Some programs write midnight after every date, so that alone does not make a moment.
        self._has_moments = any(times.has_clock(row.cells.get(day, "")) for row in rows for day in _CLOCKS)
        numbers = [
            cell
            for row in rows
            for column in _CLOCKS.values()
            if re.fullmatch(r"\d{3,4}", cell := row.cells.get(column, "")) and not row.columns.get(column)
        ]
        self._may_be_clocks = all(int(cell[-2:]) < 60 for cell in numbers if int(cell) <= _DAY_MINUTES)
        self._are_clocks = any(cell[0] == "0" or int(cell) > _DAY_MINUTES for cell in numbers)
        self._may_be_clocks |= self._are_clocks

    def plain(self, row: Row) -> Row:
        cells = dict(row.cells)
        if "period" in cells and cells.keys().isdisjoint(_CLOCKS.values()):
            if (found := _RANGE.fullmatch(fold(cells["period"][:LONGEST_PARSED]))) is None:
                raise row.error(f"{quote(cells['period'])} is not a period such as 22:00-04:00", "period")
            cells["earliest_start"], cells["latest_end"] = (_clock(part) or part for part in found.groups())
        for day, column in _CLOCKS.items():
            if column not in cells:
                if self._has_moments and self._times.has_clock(cells.get(day, "")) is not None:
                    cells[column] = cells.pop(day)
            elif not row.columns.get(column):
                cells[column] = self._with_colon(cells[column], row)
        return dataclasses.replace(row, cells=cells)

    def _with_colon(self, text: str, row: Row) -> str:
        found = _DIGITS.fullmatch(text[:LONGEST_PARSED])
        if found is None:
            return text
        date, digits = found.groups()
        if date:
            # The year of `5 Mar 2031` is no time.
            dated = re.search(r"\d{4}|\d\d?[./]\d\d?[./]\d\d", date) and len(digits) == 4
            return f"{date} {_clock(digits)}" if dated and _clock(digits) else text
        # A spreadsheet drops the zeros of 0030, but a bare 22 is more likely an hour.
        clock = _clock(digits.zfill(4) if digits == "0" else digits)
        if clock is None or not self._may_be_clocks:
            return text
        if not self._are_clocks:
            self._remarks.add(
                row,
                "a time such as 1030 is read as 10:30; to count from midnight, end the heading in 'minutes'",
            )
        return clock


def _clock(digits: str) -> str | None:
    found = re.fullmatch(r"(\d\d?)([0-5]\d)", digits)
    return f"{found[1]}:{found[2]}" if found else None
