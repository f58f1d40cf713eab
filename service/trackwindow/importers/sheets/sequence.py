"""The works that a row must come after."""

from collections.abc import Iterable

from trackwindow.importers.names import Names, fold
from trackwindow.importers.sheets.cells import items
from trackwindow.importers.sheets.remarks import Remarks
from trackwindow.importers.sheets.table import Columns, Row
from trackwindow_contracts.errors import quote

SEQUENCE_COLUMNS: Columns = {
    "after": (
        "follows",
        "must follow",
        "comes after",
        "depends on",
        "predecessor",
        "predecessors",
        "after id",
    )
}


class SequenceReader:
    """A reader of the column `after`, which names requests by id."""

    def __init__(self, ids: Iterable[str], remarks: Remarks) -> None:
        self._ids, self._remarks = Names("request", ids), remarks

    def after(self, row: Row) -> list[str]:
        """The ids in the cell. One that is not known here is kept, since the service may have it."""
        found = []
        for entry in row.get("after", self._listed) or ():
            if not self.knows(entry):
                self._remarks.add(
                    row,
                    f"after: no row has the id {quote(entry)}; without such a request, this one is rejected",
                )
            if entry == row.cells["id"]:
                raise row.error("a work cannot come after itself", "after")
            found.append(entry)
        return list(dict.fromkeys(found))

    def _listed(self, text: str) -> list[str]:
        return [self._ids.find(entry) if self.knows(entry) else entry for entry in self.entries(text)]

    def knows(self, text: str) -> bool:
        return bool(self._ids.matches(text))

    def entries(self, text: str) -> list[str]:
        """A cell's ids as typed. Spaces and `and` part them only if that gives known ids."""
        if self.knows(text):
            return [text]
        entries = []
        for entry in items(text):
            words = [word for word in entry.split() if fold(word) not in ("and", "&")]
            if self.knows(entry) or fold(entry) != "none":
                entries += (
                    words if words and not self.knows(entry) and all(map(self.knows, words)) else [entry]
                )
        return entries
