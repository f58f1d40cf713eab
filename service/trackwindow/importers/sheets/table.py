"""The reader of a CSV file as rows with named cells. It finds the separator and the header itself."""

import csv
import difflib
import io
import itertools
import logging
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from trackwindow.importers.names import fold
from trackwindow.importers.text import decode_text
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote

log = logging.getLogger(__name__)

Value = TypeVar("Value")
# Each column's name, with the other headings that it goes by.
Columns = Mapping[str, Sequence[str]]

MAX_BYTES = 64 * 2**20
_HEADER_WITHIN_ROWS = 50
_UNITS = {
    **dict.fromkeys(("minutes", "minute", "mins", "min"), "minutes"),
    **dict.fromkeys(("hours", "hour", "hrs", "h"), "hours"),
}
_NOTHING = {"", "-", "n/a", "null"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|#{2,})")
_WHOLE_WITH_POINT = re.compile(r"^(\d+)[.,]0$")
_INVISIBLE = dict.fromkeys((0x200B, 0x200E, 0x200F, 0xFEFF))
# Longer text is cut before it meets a regular expression.
LONGEST_PARSED = 100
_MOST_COLUMNS_EXAMINED = 200
_MOST_COLUMNS_LISTED = 20
_MISSPELLING_SIMILARITY = 0.8


@dataclass(frozen=True)
class Row:
    """One row's filled cells by column. `columns` holds the sheet's columns, each with its heading's unit."""

    source: str
    number: int
    cells: Mapping[str, str]
    columns: Mapping[str, str | None]

    def error(self, message: str, column: str | None = None) -> InputError:
        """An error that names this row."""
        place = f"{self.source}, row {self.number}" + (f", {column}" if column else "")
        return InputError(f"{place}: {message}")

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
    """The rows below the header, numbered as a spreadsheet numbers them.

    A heading that looks like a misspelt column is refused, unless that column is `inessential`. A required
    column may be absent if the sheet has its entry in `stand_ins`. Other columns of a sheet may resemble the
    `yielding` ones, so a near miss or a second heading of those is only warned of.
    """
    if len(raw) > MAX_BYTES:
        raise InputError(f"{source}: larger than {MAX_BYTES // 2**20} MiB")
    text = decode_text(raw, source, encoding, names)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{source}, line {line}: a NUL character; save the sheet as CSV")
    known = {_key(heading): name for name, others in columns.items() for heading in (name, *others)}
    separator, header_number, header = _find_header(text, source, known, required)
    present = {_heading(heading, known)[0] for heading in header}
    required = [name for name in required if (stand_ins or {}).get(name, "") not in present]
    layout, units = _layout(header, f"{source}, row {header_number}", known, required, inessential, yielding)
    rows = []
    for number, cells in _records(text, source, separator, strict_after=header_number):
        if number <= header_number or cells == header or _is_decoration(cells, f"{source}, row {number}"):
            continue
        filled = {
            name: _WHOLE_WITH_POINT.sub(r"\1", cells[index])
            for index, name in layout.items()
            if index < len(cells) and fold(cells[index]) not in _NOTHING
        }
        row = Row(source, number, filled, units)
        if any(cells[len(header) :]):
            raise row.error(f"more cells than the header has; quote any cell that holds {separator!r}")
        for name, cell in filled.items():
            if _SPREADSHEET_ERROR.fullmatch(cell):
                raise row.error(f"the spreadsheet left the error {cell} here", name)
        rows.append(row)
    return rows


def unique_ids(rows: Sequence[Row]) -> list[str]:
    """The rows' ids, none of which may be missing or repeated."""
    first_rows: dict[str, int] = {}
    for row in rows:
        id_ = row.need("id", str)
        if first_rows.setdefault(id_, row.number) != row.number:
            raise row.error(f"{quote(id_)} is already the id of row {first_rows[id_]}", "id")
    return list(first_rows)


def _records(
    text: str, source: str, separator: str, strict_after: int | None = None
) -> Iterator[tuple[int, list[str]]]:
    """Rows with trimmed cells. Past row `strict_after`, a quote left open is an error."""
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        yield from io.StringIO(text, newline=None)
        ended = True

    number = 0
    try:
        for number, cells in enumerate(csv.reader(lines(), delimiter=separator, skipinitialspace=True), 1):
            if ended and strict_after is not None and number > strict_after:
                raise InputError(f"{source}, row {number}: a quotation mark is never closed")
            yield number, [cell.translate(_INVISIBLE).strip() for cell in cells]
    except csv.Error as error:
        if strict_after is not None:
            raise InputError(f"{source}, row {number + 1}: {error}; is a quotation mark left open?") from None


def _key(heading: str) -> str:
    return "no" if heading == "#" else "".join(re.findall(r"[^\W_]+", fold(heading)))


def _heading(heading: str, known: Mapping[str, str]) -> tuple[str | None, str | None]:
    """The column that a heading names, and its unit."""
    key = _key(heading)
    if key in known:
        return known[key], _UNITS.get(key)
    for word, unit in _UNITS.items():
        for ending in (word, f"in{word}"):
            if key.endswith(ending) and key.removesuffix(ending) in known:
                return known[key.removesuffix(ending)], unit
    return known.get(re.sub(r"(hhmm|hhmmss|local|localtime)$", "", key)), None


def _find_header(
    text: str, source: str, known: Mapping[str, str], required: Collection[str]
) -> tuple[str, int, list[str]]:
    """The separator and the row under which most headings are known."""
    most, best = 0, None
    for separator in ",;\t|":
        for number, cells in itertools.islice(_records(text, source, separator), _HEADER_WITHIN_ROWS):
            count = len({_heading(cell, known)[0] for cell in cells[:_MOST_COLUMNS_EXAMINED]} - {None})
            if count > most:
                most, best = count, (separator, number, cells)
    if best is None:
        expected = ", ".join(dict.fromkeys([*required, *known.values()]))
        cause = "no header row found" if text.strip() else "the file is empty"
        raise InputError(f"{source}: {cause}; the columns are {expected}")
    return best


def _layout(
    header: Sequence[str],
    place: str,
    known: Mapping[str, str],
    required: Collection[str],
    inessential: Collection[str],
    yielding: Collection[str],
) -> tuple[dict[int, str], dict[str, str | None]]:
    """Each column's position and unit. Its own name wins over another that it goes by."""
    layout: dict[int, str] = {}
    units: dict[str, str | None] = {}
    unknown = []
    exact = {_key(heading) for heading in header}
    for index, heading in enumerate(header):
        name, unit = _heading(heading, known)
        if name is None or (_key(name) in exact and not _key(heading).startswith(_key(name))):
            unknown += [heading] if heading else []
            continue
        if name in units and name in yielding:
            unknown.append(heading)
            continue
        if name in units:
            raise InputError(f"{place}: {quote(heading)} is a second column for {name}; rename one of them")
        layout[index] = name
        units[name] = unit
    # Unknown columns are ignored, unless one looks like a misspelling of a column that is absent.
    absent = {key: name for key, name in known.items() if name not in units and name not in inessential}
    strict = {key: name for key, name in absent.items() if name not in yielding}
    for heading in unknown[:_MOST_COLUMNS_EXAMINED]:
        bare = re.sub(rf"[(\[].*|[ _]({'|'.join(_UNITS)}|seconds|days)$", "", fold(heading[:LONGEST_PARSED]))
        if near := difflib.get_close_matches(_key(bare), strict, n=1, cutoff=_MISSPELLING_SIMILARITY):
            raise InputError(f"{place}: unknown column {quote(heading)}; did you mean {absent[near[0]]}?")
        if near := difflib.get_close_matches(_key(bare), absent, n=1, cutoff=_MISSPELLING_SIMILARITY):
            log.warning("%s: unknown column %s; did you mean %s?", place, quote(heading), absent[near[0]])
    if missing := [name for name in required if name not in units]:
        found = ", ".join(quote(heading) for heading in header[:_MOST_COLUMNS_LISTED] if heading)
        raise InputError(f"{place}: no column for {' or '.join(missing)}; the header has {found}")
    if unknown:
        log.warning(
            "%s: columns left unread: %s", place, ", ".join(map(quote, unknown[:_MOST_COLUMNS_LISTED]))
        )
    return layout, units


def _is_decoration(cells: Sequence[str], place: str) -> bool:
    """Whether a row is empty, a divider, a comment or a sum."""
    filled = [cell for cell in cells if cell.strip("-=_*` ")]
    if not filled:
        return True
    is_comment = len(filled) == 1 and filled[0].startswith("#")
    is_sum = fold(filled[0]).rstrip(":") in ("total", "totals", "sum", "grand total") and all(
        re.fullmatch(r"[\d\s.,]+", cell) for cell in filled[1:]
    )
    if is_comment or is_sum:
        log.warning("%s: passed over as a %s", place, "sum" if is_sum else "comment")
    return is_comment or is_sum
