"""The reader of a CSV file or a workbook as rows with named cells."""

import logging
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from trackwindow.importers.names import fold
from trackwindow.importers.sheets.grids import NOT_CALCULATED, column_letters
from trackwindow.importers.sheets.headers import Header, find_headers
from trackwindow.importers.sheets.headings import LONGEST_PARSED, Columns, Headings, TableKind
from trackwindow.importers.sheets.left_out import LeftOut
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote

__all__ = ["LONGEST_PARSED", "Columns", "Row", "read_rows", "read_table", "unique_ids"]

log = logging.getLogger(__name__)

Value = TypeVar("Value")

_NOTHING = {"", "-", "n/a", "null"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|#{2,})|Err:\d{3}")
_WHOLE_WITH_POINT = re.compile(r"(\d+)[.,]0")


@dataclass(frozen=True)
class Row:
    """One row's filled cells by column. `columns` holds the sheet's columns, each with its heading's unit.

    A row with a `fault` cannot be used. `note` is a warning about how the row looks in its workbook.
    """

    source: str
    number: int
    cells: Mapping[str, str]
    columns: Mapping[str, str | None]
    fault: str | None = None
    note: str | None = None

    @property
    def noun(self) -> str:
        return "row"

    @property
    def place(self) -> str:
        return f"{self.source}, {self.noun} {self.number}"

    def error(self, message: str, column: str | None = None) -> InputError:
        """An error that names this row."""
        return InputError(self.place + (f", {column}" if column else "") + f": {message}")

    def get(self, column: str, parse: Callable[[str], Value]) -> Value | None:
        """The parsed cell, or None if it is empty."""
        return self.need(column, parse) if column in self.cells else None

    def need(self, column: str, parse: Callable[[str], Value]) -> Value:
        """The parsed cell, which must be filled."""
        if column not in self.cells:
            raise self.error("the cell is empty", column)
        try:
            return parse(self.cells[column])
        except InputError as error:
            raise self.error(str(error), column) from None

    def check(self) -> None:
        """Refuse a row with a fault, or with a formula that has no value."""
        if self.fault:
            raise self.error(self.fault)
        for name, cell in self.cells.items():
            if cell == NOT_CALCULATED:
                raise self.error("the formula has no saved value; open the workbook and save it", name)
            if _SPREADSHEET_ERROR.fullmatch(cell):
                raise self.error(f"the spreadsheet left the error {cell} here", name)


def read_table(
    raw: bytes,
    source: str,
    columns: Columns,
    required: Collection[str],
    encoding: str | None = None,
    names: Collection[str] = (),
    inessential: Collection[str] = ("description",),
    stand_ins: Mapping[str, str] | None = None,
    yielding: Collection[str] = (),
) -> list[Row]:
    """The rows below the header, none of which may have a fault. TableKind explains the arguments."""
    kind = TableKind(
        columns=columns,
        required=required,
        inessential=inessential,
        stand_ins=stand_ins or {},
        yielding=yielding,
    )
    rows = read_rows(raw, source, Headings(kind), encoding, names, LeftOut())
    for row in rows:
        row.check()
        if row.note:
            log.warning("%s: %s", row.place, row.note)
    return rows


def read_rows(
    raw: bytes,
    source: str,
    headings: Headings,
    encoding: str | None,
    names: Collection[str],
    left_out: LeftOut,
) -> list[Row]:
    """The rows below the header, sound or not, numbered as a spreadsheet numbers them."""
    headers = find_headers(raw, source, headings, encoding, names)
    return [row for header in headers for row in _rows_below(header, headings, left_out)]


def unique_ids(rows: Sequence[Row]) -> list[str]:
    """The rows' ids, none of which may be missing or repeated."""
    first_rows: dict[str, int] = {}
    for row in rows:
        id_ = row.need("id", str)
        if first_rows.setdefault(id_, row.number) != row.number:
            raise row.error(f"{quote(id_)} is already the id of row {first_rows[id_]}", "id")
    return list(first_rows)


def _rows_below(header: Header, headings: Headings, left_out: LeftOut) -> Iterator[Row]:
    grid, width = header.grid, len(header.cells)
    layout = headings.layout(header.cells, f"{grid.source}, row {header.number}")
    blank, unheaded = [index for index, heading in enumerate(header.cells) if not heading], set()
    for number, cells in grid.records(strict_after=header.number):
        if number <= header.number or cells == header.cells:
            continue
        place = f"{grid.source}, row {number}"
        if _is_decoration(cells, place):
            continue
        if headings.mappable and (text := _lone_text(cells)):
            # Most likely a subheading, but it may be a job that was typed into one cell.
            log.warning("%s: passed over, since it holds only %s", place, quote(text))
            left_out.passed_over += 1
            continue
        filled = {}
        for name, positions in layout.positions.items():
            parts = [
                _value(cells[at]) for at in positions if at < len(cells) and fold(cells[at]) not in _NOTHING
            ]
            if parts:
                joint = "\n" if name in headings.kind.gathered else " "
                filled[name] = parts[0] if len(parts) == 1 else joint.join(parts)
        unheaded |= {at for at in blank if at < len(cells) and cells[at]}
        fault = None
        if any(cells[width:]):
            fault = f"more cells than the header has; quote any cell that holds {grid.separator!r}"
        yield Row(grid.source, number, filled, layout.units, fault, grid.notes.get(number))
    if unheaded := unheaded.difference(*layout.positions.values()):
        letters = ", ".join(map(column_letters, sorted(unheaded)[:10]))
        log.warning("%s: cells without a heading are left unread, in column %s", grid.source, letters)


def _value(cell: str) -> str:
    whole = _WHOLE_WITH_POINT.fullmatch(cell)
    return whole[1] if whole else cell


def _is_decoration(cells: Sequence[str], place: str) -> bool:
    """Whether a row is empty, a divider, a comment or a sum."""
    filled = _filled(cells)
    if not filled:
        return True
    if len(filled) == 1 and filled[0].startswith("#"):
        log.warning("%s: passed over as a comment", place)
    elif fold(filled[0]).rstrip(":") in ("total", "totals", "sum", "grand total") and all(
        re.fullmatch(r"[\d\s.,:]+", cell) for cell in filled[1:]
    ):
        log.warning("%s: passed over as a sum", place)
    else:
        return False
    return True


def _lone_text(cells: Sequence[str]) -> str | None:
    """The row's text, if it has only one, as a subheading does."""
    first, *others = dict.fromkeys(_filled(cells))
    # One cell with several separators is a row that was saved another way.
    return None if others or len(re.findall(r"[;\t|]|,\S", first)) > 1 else first


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if cell.strip("-=_*` ")]
