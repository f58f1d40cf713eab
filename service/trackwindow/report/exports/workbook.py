"""The plan as an Excel workbook, with real date cells, and in which no text can act as a formula."""

import datetime as dt
import io
from functools import cache
from typing import Any

import xlsxwriter  # type: ignore[import-untyped]

from trackwindow.report.clock import Clock
from trackwindow.report.exports.tables import Cell, Table, tables_of
from trackwindow.report.programme import Programme
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import printable

# Excel's limits.
_MOST_ROWS, _MOST_UTF16_UNITS = 1_048_576, 32_767
_CUT = " [cut short]"
# Widths are in characters. A heading needs room for its filter's button.
_WIDEST_COLUMN, _PADDING, _FILTER_BUTTON, _DATE_WIDTH, _TIME_WIDTH = 70, 2, 4, 16, 24
_DATE, _HEADING_COLOUR, _URGENT_COLOUR = "ddd yyyy-mm-dd", "#E4E7EB", "#B3173C"


def workbook_file(programme: Programme) -> bytes:
    """The file. Its times are local, since a cell has no zone."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        writer = _Writer(book, programme.words.clock)
        for table in tables_of(programme):
            writer.add(table)
    return out.getvalue()


class _Writer:
    """A writer of tables as sheets, which gives each cell its type and never lets the library guess."""

    def __init__(self, book: Any, clock: Clock) -> None:
        self._book, self._clock = book, clock
        self._style = cache(lambda **style: book.add_format({"align": "left", "valign": "top", **style}))

    def add(self, table: Table) -> None:
        if len(table.rows) >= _MOST_ROWS:
            raise InputError(f"--xlsx: {table.title} has more rows than a sheet can hold; show fewer days")
        sheet = self._book.add_worksheet(table.title)
        for column, heading in enumerate(table.columns):
            sheet.write_string(0, column, heading, self._style(bold=True, bg_color=_HEADING_COLOUR))
            cells = [row.get(heading) for row in table.rows]
            for number, cell in enumerate(cells, 1):
                self._write(sheet, number, column, cell)
            width = max([len(heading) + _FILTER_BUTTON, *map(_width, cells)])
            sheet.set_column(column, column, min(width, _WIDEST_COLUMN))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(table.rows), len(table.columns) - 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        if table.is_urgent:
            sheet.set_tab_color(_URGENT_COLOUR)

    def _write(self, sheet: Any, row: int, column: int, cell: Cell) -> None:
        if isinstance(cell, dt.datetime):
            local = self._clock.local(cell)
            sheet.write_datetime(
                row, column, local.replace(tzinfo=None), self._style(num_format=_form(local))
            )
        elif isinstance(cell, dt.date):
            sheet.write_datetime(row, column, cell, self._style(num_format=_DATE))
        elif isinstance(cell, int | float):
            sheet.write_number(row, column, cell, self._style())
        elif cell:
            # The quote prefix keeps it text even after someone edits the cell.
            text, style = _text(cell), self._style(quote_prefix=True, text_wrap=True)
            if text.startswith("<r>"):
                # The library would take this for its own markup, and write it unescaped.
                sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
            else:
                sheet.write_string(row, column, text, style)


def _form(local: dt.datetime) -> str:
    """A time in the hour that comes twice shows its zone."""
    comes_twice = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return f"{_DATE} hh:mm" + ":ss" * bool(local.second) + f' "{local:%Z}"' * comes_twice


def _text(cell: str) -> str:
    text = "\n".join(map(printable, cell.splitlines()))
    units = text.encode("utf-16-le")
    if len(units) <= 2 * _MOST_UTF16_UNITS:
        return text
    return units[: 2 * (_MOST_UTF16_UNITS - len(_CUT))].decode("utf-16-le", "ignore") + _CUT


def _width(cell: Cell) -> int:
    if isinstance(cell, dt.date):
        return _TIME_WIDTH + _PADDING if isinstance(cell, dt.datetime) else _DATE_WIDTH
    return len(cell) + _PADDING if isinstance(cell, str) else 0
