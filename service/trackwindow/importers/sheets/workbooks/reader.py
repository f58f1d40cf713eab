"""A workbook's sheets as grids of text, read within limits."""

import logging

from trackwindow.importers.sheets.grids import NumberCell, SheetGrid, trimmed
from trackwindow.importers.sheets.isolation import isolated
from trackwindow.importers.sheets.workbooks.values import Workbook, read_values
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote

log = logging.getLogger(__name__)

MAX_BYTES = 16 * 2**20


def read_sheets(raw: bytes, source: str) -> list[SheetGrid]:
    """Every worksheet, with dates, times and durations written as a CSV file would have them."""
    if len(raw) > MAX_BYTES:
        raise InputError(f"{source}: a workbook may have {MAX_BYTES // 2**20} MiB")
    workbook = isolated(read_values, Workbook, source, raw)
    if workbook.binary:
        log.warning(
            "%s: in this binary format a formula's error looks like an empty cell, and midnight like a date "
            "alone; to be sure of both, save it as xlsx",
            source,
        )
    return [
        SheetGrid(
            f"{source}, sheet {quote(sheet.name)}",
            sheet.name,
            sheet.hidden,
            [(number, [_text(cell) for cell in cells]) for number, cells in sheet.rows],
            sheet.notes,
        )
        for sheet in workbook.sheets
    ]


def _text(cell: str | float) -> str:
    return trimmed(cell) if isinstance(cell, str) else NumberCell(f"{cell:.15g}")
