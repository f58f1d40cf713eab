"""A file's cells as trimmed text, before any heading is understood."""

import csv
import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from trackwindow_contracts import InputError

Record = tuple[int, list[str]]

SEPARATORS = ",;\t|"
# What stands in the cell of a formula that was saved without its value.
NOT_CALCULATED = "#NOT CALCULATED"
_INVISIBLE = dict.fromkeys((0x200B, 0x200E, 0x200F, 0xFEFF))


class NumberCell(str):
    """The text of a workbook's number, in which a point is always the decimal point."""


class Grid(Protocol):
    """A table's rows, numbered as a spreadsheet numbers them. `notes` has a warning for some of them."""

    @property
    def source(self) -> str: ...

    @property
    def separator(self) -> str | None: ...

    @property
    def notes(self) -> Mapping[int, str]: ...

    def records(self, strict_after: int | None = None) -> Iterator[Record]: ...


@dataclass(frozen=True)
class TextGrid:
    """A CSV file as one separator parts it."""

    source: str
    text: str
    separator: str
    notes: Mapping[int, str] = field(default_factory=dict)

    def records(self, strict_after: int | None = None) -> Iterator[Record]:
        """Past row `strict_after`, a quote left open is an error."""
        ended = False

        def lines() -> Iterator[str]:
            nonlocal ended
            yield from io.StringIO(self.text, newline=None)
            ended = True

        number = 0
        reader = csv.reader(lines(), delimiter=self.separator, skipinitialspace=True)
        try:
            for number, cells in enumerate(reader, 1):
                if ended and strict_after is not None and number > strict_after:
                    raise InputError(f"{self.source}, row {number}: a quotation mark is never closed")
                yield number, [trimmed(cell) for cell in cells]
        except csv.Error as error:
            if strict_after is not None:
                raise InputError(
                    f"{self.source}, row {number + 1}: {error}; is a quotation mark left open?"
                ) from None


@dataclass(frozen=True)
class SheetGrid:
    """One sheet of a workbook."""

    source: str
    name: str
    hidden: bool
    rows: list[Record]
    notes: Mapping[int, str]
    separator: None = None

    def records(self, strict_after: int | None = None) -> Iterator[Record]:
        return iter(self.rows)


def trimmed(cell: str) -> str:
    return cell.translate(_INVISIBLE).strip()


def column_letters(index: int) -> str:
    """A column's name in a spreadsheet: A for 0, AA for 26."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
