"""The search for a table in a file: its separator or its sheets, and its header."""

import itertools
import logging
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from trackwindow.importers.names import Names
from trackwindow.importers.sheets.grids import SEPARATORS, Grid, Record, SheetGrid, TextGrid
from trackwindow.importers.sheets.headings import MOST_COLUMNS_EXAMINED, Headings
from trackwindow.importers.sheets.mapping import ANY_OTHER, as_list
from trackwindow.importers.text import decode_text, is_workbook
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote

log = logging.getLogger(__name__)

MAX_BYTES = 64 * 2**20
_HEADER_WITHIN_ROWS = 50
_DATE_OR_TIME = re.compile(r"\d+[-:./]\d+")


class Header(NamedTuple):
    """A row of a grid that may be its header, with the count of columns that it names."""

    grid: Grid
    number: int
    cells: list[str]
    known: int

    @property
    def width(self) -> int:
        return len(set(self.cells) - {""})


def find_headers(
    raw: bytes, source: str, headings: Headings, encoding: str | None, names: Collection[str]
) -> list[Header]:
    """The header of a CSV file, or of each sheet that is to be read."""
    if len(raw) > MAX_BYTES:
        raise InputError(f"{source}: larger than {MAX_BYTES // 2**20} MiB")
    if is_workbook(raw):
        from trackwindow.importers.sheets.workbooks.reader import read_sheets

        return _of_sheets(read_sheets(raw, source), source, headings)
    if as_list(headings.mapping.sheet):
        log.warning("%s: this is no workbook, so there is no sheet to choose", source)
    text = decode_text(raw, source, encoding, names)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{source}, line {line}: a NUL character; save the sheet as CSV")
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(
            f"{source}: this is HTML or XML; open it in a spreadsheet, and save it as xlsx or CSV"
        )
    grids = [TextGrid(source, text, separator) for separator in SEPARATORS]
    return [_header(grids, headings) or _refuse(source, headings, empty=not text.strip())]


def _refuse(source: str, headings: Headings, empty: bool) -> Header:
    expected = ", ".join(dict.fromkeys([*headings.kind.required, *headings.kind.columns]))
    cause = "the file is empty" if empty else "no header row found"
    raise InputError(f"{source}: {cause}; the columns are {expected}")


def _of_sheets(sheets: Sequence[SheetGrid], source: str, headings: Headings) -> list[Header]:
    wanted = as_list(headings.mapping.sheet)
    if wanted and wanted != [ANY_OTHER]:
        by_name = {sheet.name: sheet for sheet in sheets}
        try:
            chosen = dict.fromkeys(map(Names("sheet", by_name).find, wanted))
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        return [
            _header([by_name[name]], headings) or _refuse(by_name[name].source, headings, empty=False)
            for name in chosen
        ]
    found = {one.name: header for one in sheets if not one.hidden and (header := _header([one], headings))}
    if not found:
        return [_refuse(source, headings, empty=not any(sheet.rows for sheet in sheets))]
    fitting = {name: one for name, one in found.items() if one.known and not headings.missing(one.cells)}
    if not fitting:
        return [max(found.values(), key=lambda header: header.known)]
    if not headings.mappable:
        most = max(header.known for header in fitting.values())
        fitting = {name: header for name, header in fitting.items() if header.known == most}
    if len(fitting) > 1 and not wanted:
        # One of them may be last year's, or hold the works that were called off.
        advice = 'choose with --sheet, or take all with --sheet "*"' if headings.mappable else "keep one"
        raise InputError(f"{source}: the sheets {', '.join(map(quote, fitting))} all fit; {advice}")
    if others := [sheet.name for sheet in sheets if sheet.rows and sheet.name not in fitting]:
        read, unread = (", ".join(map(quote, some)) for some in (fitting, others))
        log.warning("%s: read %s; sheets left unread: %s", source, read, unread)
    return list(fitting.values())


def _header(grids: Sequence[Grid], headings: Headings) -> Header | None:
    """The row that names most columns or, if that is no header, the first that is about as wide as any."""
    rows = [header for grid in grids for header in _candidates(grid, headings)]
    if headings.mapping.header_row is not None:
        rows = [header for header in rows if header.number == headings.mapping.header_row]
    if not rows:
        return None
    best = max(rows, key=lambda header: header.known)
    if best.known > 1 and (2 * best.known > best.width or not headings.missing(best.cells)):
        return best
    # A cell of the data may happen to read like a heading.
    widest = max(rows, key=lambda header: header.width)
    if widest.width < 2:
        return best if best.known else None
    return next(one for one in rows if one.grid is widest.grid and 3 * one.width >= 2 * widest.width)


def _candidates(grid: Grid, headings: Headings) -> Iterator[Header]:
    above: Record = (0, [])
    for number, cells in itertools.islice(grid.records(), _HEADER_WITHIN_ROWS):
        alone = Header(grid, number, cells, len(headings.present(cells)))
        if above[0] == number - 1 and not any(map(_DATE_OR_TIME.match, cells)):
            joined = _joined(above[1][:MOST_COLUMNS_EXAMINED], cells[:MOST_COLUMNS_EXAMINED], headings)
            known = len(headings.present(joined))
            if known > max(alone.known, len(headings.present(above[1]))) and _are_tiers(above[1], cells):
                alone = Header(grid, number, joined, known)
        yield alone
        above = number, cells


def _are_tiers(upper: Sequence[str], lower: Sequence[str]) -> bool:
    """Whether a cell of the upper row spans two of the lower, as `Date` spans `From` and `To`."""
    pairs = zip(itertools.pairwise([*upper, ""]), itertools.pairwise(lower), strict=False)
    return len(set(upper) - {""}) > 1 and any(
        top and beside in ("", top) and all(below) for (top, beside), below in pairs
    )


def _joined(upper: Sequence[str], lower: Sequence[str], headings: Headings) -> list[str]:
    """The headings of a header that takes two rows."""
    joined, group = [], ""
    for top, bottom in itertools.zip_longest(upper, lower, fillvalue=""):
        group = top or (group if bottom else "")
        both = f"{group} {bottom}".strip()
        if bottom in ("", top):
            joined.append(top)
        else:
            joined.append(bottom if not headings.name(both) and headings.name(bottom) else both)
    return joined
