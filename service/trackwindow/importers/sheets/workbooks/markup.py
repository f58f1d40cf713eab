"""What calamine does not tell of an xlsx or ods file, from one pass over its XML.

The library reads a formula's error as an empty cell and midnight as a date alone, and either would change a
request. It also builds each sheet's whole rectangle, so the size is checked here first.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, ParseError, iterparse

from trackwindow.importers.sheets.grids import NOT_CALCULATED
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote

Position = tuple[int, int]

MAX_UNPACKED_BYTES = 128 * 2**20
MAX_CELLS = 2_000_000
_HIDDEN = "the row is hidden, but is read like any other"
_STRUCK = "text is struck through, but is read like any other; to drop a row, delete it or set its status"
_DATE_AND_TIME_FORMAT = "22"
_ON = ("1", "true")


@dataclass
class Markup:
    """One sheet's errors, dates that show a time and merged ranges, from (0, 0), and notes by row number."""

    errors: dict[Position, str] = field(default_factory=dict)
    timed: set[Position] = field(default_factory=set)
    merged: list[tuple[Position, Position]] = field(default_factory=list)
    notes: dict[int, str] = field(default_factory=dict)


def too_many_cells(sheet: str) -> InputError:
    return InputError(
        f"sheet {quote(sheet)} passes the workbook's limit of {MAX_CELLS:,} cells, counted from A1 to the "
        "last filled row and column; is there a stray cell far from the table?"
    )


class _Extent:
    """The count of cells in the rectangles of the sheets so far."""

    def __init__(self) -> None:
        self._sheet, self._earlier, self._height, self._width = "", 0, 0, 0

    def begin(self, sheet: str) -> None:
        self._earlier += self._height * self._width
        self._sheet, self._height, self._width = sheet, 0, 0

    def reach(self, height: int, width: int) -> None:
        self._height, self._width = max(self._height, height), max(self._width, width)
        if self._earlier + self._height * self._width > MAX_CELLS:
            raise too_many_cells(self._sheet)


def read_markup(raw: bytes) -> dict[str, Markup] | None:
    """Each sheet's markup by name, or None for the binary formats xls and xlsb."""
    if not raw.startswith(b"PK"):
        return None
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"a workbook may unpack to {MAX_UNPACKED_BYTES // 2**20} MiB")
            parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
            if "content.xml" in parts:
                return _open_document(archive)
            if "xl/workbook.xml" in parts:
                return _excel(archive, parts)
            if "xl/workbook.bin" in parts:
                return None
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, ParseError, LookupError, ValueError, RuntimeError) as error:
        raise InputError(
            f"the workbook is damaged or has a password ({quote(str(error))}); "
            "save it anew, or save the sheet as CSV"
        ) from None
    raise InputError("this is an archive, but no workbook; unpack it, or save the sheet as CSV")


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


def _elements(archive: zipfile.ZipFile, part: str | None, *names: str) -> Iterator[Element]:
    """The elements of these names, each whole and then forgotten."""
    if part is not None:
        with archive.open(part) as file:
            for _, element in iterparse(file):
                if _name(element) in names:
                    yield element
                    element.clear()


def _excel(archive: zipfile.ZipFile, parts: dict[str, str]) -> dict[str, Markup]:
    targets = {
        link.attrib["Id"]: posixpath.normpath(posixpath.join("/xl", link.attrib["Target"])).lower()[1:]
        for link in _elements(archive, parts["xl/_rels/workbook.xml.rels"], "Relationship")
    }
    timed, struck = _excel_styles(archive, parts.get("xl/styles.xml"))
    markups, extent = {}, _Extent()
    for sheet in map(_attributes, _elements(archive, parts["xl/workbook.xml"], "sheet")):
        markup = markups[sheet["name"]] = Markup()
        extent.begin(sheet["name"])
        number = 0
        for row in _elements(archive, parts.get(targets.get(sheet["id"], "")), "row"):
            number, column = int(row.get("r", number + 1)), -1
            for cell in row:
                column = _column(cell.attrib["r"]) if "r" in cell.attrib else column + 1
                content = {_name(child): child.text for child in cell}
                if not content:
                    continue
                extent.reach(number, column + 1)
                if cell.get("t") == "e":
                    markup.errors[number - 1, column] = content.get("v") or "#N/A"
                elif "f" in content and not content.get("v") and cell.get("t", "n") == "n":
                    markup.errors[number - 1, column] = NOT_CALCULATED
                if cell.get("s") in timed:
                    markup.timed.add((number - 1, column))
                if cell.get("s") in struck or row.get("hidden") in _ON:
                    markup.notes[number] = _HIDDEN if row.get("hidden") in _ON else _STRUCK
    return markups


def _excel_styles(archive: zipfile.ZipFile, part: str | None) -> tuple[set[str], set[str]]:
    """The cell styles that show hours, and those that strike through."""
    formats, fonts, styles = {_DATE_AND_TIME_FORMAT}, set(), []
    for group in _elements(archive, part, "numFmts", "fonts", "cellXfs"):
        for index, entry in enumerate(group):
            if _name(group) == "cellXfs":
                styles.append((entry.get("numFmtId"), entry.get("fontId")))
            elif "h" in re.sub(r'"[^"]*"|\[[^]]*]|\\.', "", entry.get("formatCode", "").lower()):
                formats.add(entry.attrib["numFmtId"])
            elif any(_name(trait) == "strike" and trait.get("val", "1") in _ON for trait in entry):
                fonts.add(str(index))
    return (
        {str(index) for index, style in enumerate(styles) if style[0] in formats},
        {str(index) for index, style in enumerate(styles) if style[1] in fonts},
    )


def _column(reference: str) -> int:
    number = 0
    for letter in reference.upper().rstrip("0123456789"):
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def _open_document(archive: zipfile.ZipFile) -> dict[str, Markup]:
    markups, markup, extent, struck, top = {}, Markup(), _Extent(), set(), 0
    with archive.open("content.xml") as file:
        for event, element in iterparse(file, ("start", "end")):
            name = _name(element)
            if (event, name) == ("start", "table"):
                sheet, markup, top = _attributes(element).get("name", ""), Markup(), 0
                markups[sheet] = markup
                extent.begin(sheet)
            elif (event, name) == ("end", "style"):
                if any(_attributes(one).get("text-line-through-style", "none") != "none" for one in element):
                    struck.add(_attributes(element)["name"])
            elif (event, name) == ("end", "table-row"):
                top = _open_document_row(element, top, markup, extent, struck)
                element.clear()
    return markups


def _open_document_row(row: Element, top: int, markup: Markup, extent: _Extent, struck: set[str]) -> int:
    """Note what a row holds, which may stand for many. Return the index of the next."""
    about, right = _attributes(row), 0
    bottom = top + int(about.get("number-rows-repeated", 1))
    hidden = about.get("visibility", "visible") != "visible"
    for cell in row:
        traits = _attributes(cell)
        left, right = right, right + int(traits.get("number-columns-repeated", 1))
        shown = "".join(text for child in cell if _name(child) == "p" for text in child.itertext())
        uncalculated = "formula" in traits and "value-type" not in traits and not len(cell)
        if not (shown or uncalculated or "value-type" in traits):
            continue
        extent.reach(bottom, right)
        positions = [(down, across) for down in range(top, bottom) for across in range(left, right)]
        if uncalculated or "error" in (value for key, value in cell.items() if key.endswith("value-type")):
            markup.errors.update(dict.fromkeys(positions, shown or NOT_CALCULATED))
        if "date-value" in traits and (":" in shown or (not shown and "T" in traits["date-value"])):
            markup.timed.update(positions)
        rows, columns = (int(traits.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if rows * columns > 1:
            markup.merged += [(at, (at[0] + rows - 1, at[1] + columns - 1)) for at in positions]
        if hidden or traits.get("style-name") in struck:
            markup.notes.update(dict.fromkeys(range(top + 1, bottom + 1), _HIDDEN if hidden else _STRUCK))
    return bottom
