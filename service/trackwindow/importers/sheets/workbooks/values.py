"""The values of a workbook's cells, from calamine. This runs in a child process."""

import datetime as dt
import io
import re

import msgspec

from trackwindow.importers.sheets.workbooks.markup import MAX_CELLS, Markup, read_markup, too_many_cells
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote

Cell = str | float

# Excel keeps 28:30 as a moment just after one of its two epochs.
_EPOCHS = {1899: dt.datetime(1899, 12, 31), 1900: dt.datetime(1899, 12, 31), 1904: dt.datetime(1904, 1, 1)}
_LONG_TIME = re.compile(r"(-?)PT(\d{1,9})H(\d\d)M(\d\d(?:\.\d+)?)S")
_NARROWEST_BAND = 3


class Sheet(msgspec.Struct):
    """A sheet's filled rows with their numbers, and the warnings that some of them earn."""

    name: str
    hidden: bool
    rows: list[tuple[int, list[Cell]]]
    notes: dict[int, str]


class Workbook(msgspec.Struct):
    """A workbook's sheets. A `binary` one has no markup to say what the library leaves out."""

    sheets: list[Sheet]
    binary: bool


def read_values(raw: bytes) -> Workbook:
    import python_calamine as calamine

    markups = read_markup(raw)
    sheets, cells = [], 0
    try:
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
        for about in workbook.sheets_metadata:
            if about.typ != calamine.SheetTypeEnum.WorkSheet:
                continue
            sheet = workbook.get_sheet_by_name(about.name)
            cells += (sheet.end[0] + 1) * (sheet.end[1] + 1) if sheet.end else 0
            if cells > MAX_CELLS:
                raise too_many_cells(about.name)
            markup = Markup() if markups is None else markups.get(about.name, Markup())
            markup.merged += sheet.merged_cell_ranges or ()
            values: list[list[object]] = [list(row) for row in sheet.to_python(skip_empty_area=False)]
            if markups is None:
                markup.timed = _dates_beside_moments(values)
            hidden = about.visible != calamine.SheetVisibleEnum.Visible
            sheets.append(Sheet(about.name, hidden, _rows(values, markup), markup.notes))
    except calamine.PasswordError:
        raise InputError("the workbook has a password; save a copy without one") from None
    except calamine.CalamineError as error:
        raise InputError(f"not a workbook, or a damaged one: {quote(str(error))}") from None
    return Workbook(sheets, binary=markups is None)


def _dates_beside_moments(values: list[list[object]]) -> set[tuple[int, int]]:
    """The cells in which a date is taken for midnight, since their column or their neighbour has times."""
    moments = {
        (row, column)
        for row, cells in enumerate(values)
        for column, value in enumerate(cells)
        if isinstance(value, dt.datetime) and value.year not in _EPOCHS
    }
    columns = {column for _, column in moments}
    return {(row, column) for row in range(len(values)) for column in columns} | {
        (row, column + 1) for row, column in moments
    }


def _rows(values: list[list[object]], markup: Markup) -> list[tuple[int, list[Cell]]]:
    height = max([len(values), *(row + 1 for row, _ in markup.errors)])
    width = max([0, *map(len, values), *(column + 1 for _, column in markup.errors)])
    grid: list[list[Cell]] = [[""] * width for _ in range(height)]
    for row, cells in enumerate(values):
        for column, value in enumerate(cells):
            grid[row][column] = _cell(value, (row, column) in markup.timed)
    for (row, column), error in markup.errors.items():
        grid[row][column] = error
    # A row that only continues merged cells is no row of its own.
    filled = [sum(cell != "" for cell in cells) for cells in grid]
    for (top, left), (bottom, right) in markup.merged:
        if top >= height or left >= width or (filled[top] == 1 and right - left + 1 >= _NARROWEST_BAND):
            continue
        for covered in grid[top : bottom + 1]:
            covered[left : right + 1] = [grid[top][left]] * len(covered[left : right + 1])
    return [(row + 1, cells) for row, cells in enumerate(grid) if filled[row]]


def _cell(value: object, timed: bool) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, dt.timedelta):
        return _hours(value.total_seconds())
    if isinstance(value, dt.time):
        return _hours(value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6)
    if isinstance(value, dt.date):
        moment = value if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time())
        if moment.year in _EPOCHS:
            return _hours((moment - _EPOCHS[moment.year]).total_seconds())
        if moment is not value and not timed:
            return value.isoformat()
        # A sum of fractions of a day may fall a moment short of its minute.
        return (min(moment, dt.datetime(9999, 1, 1)) + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if found := _LONG_TIME.fullmatch(str(value)):
        return found[1] + _hours(int(found[2]) * 3600 + int(found[3]) * 60 + float(found[4]))
    return str(value)


def _hours(seconds: float) -> str:
    minutes, rest = divmod(round(abs(seconds)), 60)
    return f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")
