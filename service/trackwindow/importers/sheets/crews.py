"""The crews and machines that a row needs."""

import re
from collections.abc import Iterable

from trackwindow.importers.names import fold
from trackwindow.importers.sheets.cells import items
from trackwindow.importers.sheets.remarks import Remarks
from trackwindow.importers.sheets.table import Columns, Row
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote

CREW_COLUMNS: Columns = {
    "crew": ("crews", "gang", "gangs", "team", "teams"),
    "machine": ("machines", "plant"),
    "needs": ("crew or machine", "crew/machine", "crews and machines", "resource", "resources"),
    "one_of": (
        *("needs one of", "any of", "one of crews", "crew one of", "crews one of", "any crew of"),
        *("alternative crews", "possible crews"),
    ),
}
_NOBODY = ("none", "no", "nil", "0")
_UNDECIDED = ("tbd", "tba", "tbc", "?", "any", "unknown", "open")
_TICKS = ("yes", "y", "x", "true", "false")
_OR = re.compile(r" or | / ", re.IGNORECASE)


class CrewReader:
    """A reader of one sheet's crews and machines, each in its first spelling. `known` names come first."""

    def __init__(self, known: Iterable[str], remarks: Remarks) -> None:
        self._remarks = remarks
        self._spellings: dict[str, str] = {}
        self._lookalikes: dict[str, str] = {}
        for name in known:
            self._spellings.setdefault(fold(name), name)
            self._lookalikes.setdefault(_letters(name), name)

    def needs(self, row: Row) -> tuple[list[str], list[str]]:
        """Those that the work needs all of, and those that it needs one of."""
        needs: list[str] = []
        one_of: list[str] = []
        for column in CREW_COLUMNS:
            for options in row.get(column, choices_in if column == "one_of" else needs_in) or ():
                names = [name for text in options if (name := self._name(text, row, column))]
                if len(options) == 1 and column != "one_of":
                    needs += names
                elif one_of and names:
                    raise row.error(
                        "a row can offer one choice of crews or machines, and this is a second", column
                    )
                else:
                    one_of += names
        if both := [name for name in one_of if name in needs]:
            raise row.error(f"{quote(both[0])} is both needed and one of a choice; name it once")
        return list(dict.fromkeys(needs)), list(dict.fromkeys(one_of))

    def _name(self, text: str, row: Row, column: str) -> str | None:
        if fold(text) in _UNDECIDED:
            self._remarks.add(row, f"{quote(text)} names no crew or machine, so none is reserved for it")
        if fold(text) in _NOBODY + _UNDECIDED:
            return None
        if text.isdecimal():
            # Crew 1 is not machine 1.
            text = f"{'machine' if column == 'machine' else 'crew'} {text}"
        name = self._spellings.setdefault(fold(text), " ".join(text.split()))
        if (other := self._lookalikes.setdefault(_letters(name), name)) != name:
            self._remarks.add(
                row, f"{quote(name)} and {quote(other)} count as two; if they are one, spell them alike"
            )
        return name


def needs_in(text: str) -> list[list[str]]:
    """A cell's entries, each with its alternatives: `Tamper, North or South` has two entries."""
    if fold(text) in _TICKS:
        raise InputError(f"{quote(text)} is no name; write which crew or machine the work needs")
    return [[name.strip() for name in _OR.split(entry) if name.strip()] for entry in items(text)]


def choices_in(text: str) -> list[list[str]]:
    """A cell whose names are all alternatives, as one entry."""
    names = [name for entry in needs_in(text) for name in entry]
    # One name is no choice, so a slash in it parts two.
    return [names if len(names) != 1 else [name.strip() for name in names[0].split("/") if name.strip()]]


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, fold(name)))
