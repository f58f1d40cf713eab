"""The replacement of an operator's own values in a row, by a mapping."""

import dataclasses
import re

from trackwindow.importers.names import fold
from trackwindow.importers.sheets.headings import Headings
from trackwindow.importers.sheets.kinds import is_known_kind
from trackwindow.importers.sheets.mapping import ANY_OTHER
from trackwindow.importers.sheets.statuses import is_known_status
from trackwindow.importers.sheets.table import Row

# The values for `station` hold wherever a station is named.
_STATION_COLUMNS = ("from", "to", "via", "location")
_KNOWS = {"status": is_known_status, "kind": is_known_kind}


class Translator:
    """A mapping's values and defaults, by column."""

    def __init__(self, headings: Headings) -> None:
        self._defaults = {headings.column(name): str(one) for name, one in headings.mapping.defaults.items()}
        self._values: dict[str, dict[str, str]] = {}
        for name, pairs in headings.mapping.values.items():
            own = self._values.setdefault(headings.column(name), {})
            own.update((fold(theirs), str(ours)) for theirs, ours in pairs.items())
        for column in _STATION_COLUMNS:
            self._values[column] = self._values.get("station", {}) | self._values.get(column, {})

    def translated(self, row: Row) -> Row:
        cells = {column: self._cell(column, text) for column, text in row.cells.items()}
        filled = {column: text for column, text in cells.items() if text.strip()}
        defaults = {column: text for column, text in self._defaults.items() if text}
        return dataclasses.replace(row, cells=defaults | filled)

    def _cell(self, column: str, text: str) -> str:
        """The whole cell's replacement or, failing that, each entry's."""
        values = self._values.get(column)
        if not values:
            return text
        if fold(text) in values:
            return values[fold(text)]
        if column in _KNOWS:
            # "Any other" must not turn a speed limit into a closure, or revive a cancelled row.
            return "\n".join(
                values.get(fold(line), line if _KNOWS[column](line) else values.get(ANY_OTHER, line))
                for line in re.split(r"[;|\n]", text)
            )
        parts = re.split(r"([,;|\n] ?| [-\u2013] )", text)
        if any(fold(part) in values for part in parts[::2]):
            return "".join(part if at % 2 else values.get(fold(part), part) for at, part in enumerate(parts))
        return values.get(ANY_OTHER, text)
