"""Words from the command line in the form that the spreadsheets' readers take."""

from trackwindow.importers.sheets.table import Row
from trackwindow_contracts import InputError

# The readers' advice to the author of a sheet, and what it means here.
_ADVICE = {
    "add a column via, with": "name a station between them too:",
    ", or give --date-order": "",
    ", or end the heading in 'minutes' to count from midnight": "",
    "; give the start and the end a column each": "",
}


class Typed(Row):
    """A row whose errors name an option, which is its `source`, and speak of no sheet."""

    @classmethod
    def of(cls, option: str, cells: dict[str, str]) -> "Typed":
        return cls(option, 0, cells, {})

    def error(self, message: str, column: str | None = None) -> InputError:
        for in_a_sheet, here in _ADVICE.items():
            message = message.replace(in_a_sheet, here)
        return InputError(f"{self.source}: {message}" if self.source else message)
