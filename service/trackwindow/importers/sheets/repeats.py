"""What a row says about repeating: nightly or continuous, on which weekdays, and on how many nights."""

import re
from dataclasses import dataclass
from functools import partial

from trackwindow.importers.names import fold
from trackwindow.importers.sheets.cells import choice, yes_or_no
from trackwindow.importers.sheets.table import Columns, Row
from trackwindow.importers.sheets.weekdays import weekdays_in
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote
from trackwindow_contracts.limits import MAX_SERIES_DAYS

REPEAT_COLUMNS: Columns = {
    "repeat": (
        *("repeats", "recurrence", "frequency", "pattern", "working pattern"),
        *("nightly or continuous", "nightly/continuous", "continuous or nightly", "continuous/nightly"),
    ),
    "nightly": (),
    "continuous": (),
    "weekdays": ("weekday", "days", "days of week", "days of the week", "day of week"),
    "nights": ("how many nights", "number of nights", "no of nights", "nights needed", "shifts"),
}
_NUMBER_WORDS = {"any": 1} | {
    word: number for number, word in enumerate(("one", "two", "three", "four", "five", "six", "seven"), 1)
}


@dataclass(frozen=True)
class Repeat:
    """What a cell or a row says. `recurs` is None where it leaves open whether the work is continuous.

    Work `by_night` needs clock times, since a night has no fixed hours.
    """

    recurs: bool | None = None
    by_night: bool = False
    count: int | None = None
    weekdays: frozenset[int] = frozenset()


_CONTINUOUS, _NIGHTLY = Repeat(recurs=False), Repeat(recurs=True, by_night=True)
_PATTERNS = {
    "nightly": _NIGHTLY,
    "continuous": _CONTINUOUS,
    "any night": Repeat(recurs=True, by_night=True, count=1),
    "daily": Repeat(recurs=True),
    "any day": Repeat(recurs=True, count=1),
    **dict.fromkeys(("every night", "each night", "nights"), _NIGHTLY),
    **dict.fromkeys(("every day", "each day", "periodical", "periodic"), Repeat(recurs=True)),
    **dict.fromkeys(("continuously", "once", "no", "none"), _CONTINUOUS),
}


def repeat_of(row: Row, overnight: bool) -> Repeat:
    """All that the row's cells say, which must agree. `overnight` is whether its hours pass midnight."""
    said = {
        column: row.need(column, partial(repeat_in, column, overnight=overnight))
        for column in REPEAT_COLUMNS
        if column in row.cells
    }
    for column, one in said.items():
        for other_column, other in said.items():
            if column != other_column and _contradicts(one, other):
                raise row.error(
                    f"{quote(row.cells[column])} contradicts {quote(row.cells[other_column])} "
                    f"in the column {other_column}; empty one of them",
                    column,
                )
    cells = said.values()
    return Repeat(
        recurs=next((one.recurs for one in cells if one.recurs is not None), None),
        by_night=any(one.by_night for one in cells),
        count=next((one.count for one in cells if one.count), None),
        weekdays=frozenset(day for one in cells for day in one.weekdays),
    )


def repeat_in(column: str, text: str, overnight: bool = False) -> Repeat:
    """What a cell in one of the REPEAT_COLUMNS says."""
    if column in ("nightly", "continuous") and fold(text) not in _PATTERNS.keys() - {"no", "none"}:
        if yes_or_no(text):
            return _PATTERNS[column]
        return Repeat(recurs=column == "continuous")
    if column == "weekdays" and fold(text) == "any":
        return Repeat()
    if column == "weekdays":
        days = frozenset(weekdays_in(text, overnight))
        return Repeat(weekdays=days, count=1 if re.search(r"\b(any|or)\b", fold(text)) else None)
    if column == "nights" or re.search(r"\d", text):
        return _nights(text, overnight, is_count=column == "nights")
    return choice(text, _PATTERNS)


def _nights(text: str, overnight: bool, is_count: bool) -> Repeat:
    """How many nights or, as some lists use that heading, which."""
    plain = fold(text)
    if plain in _PATTERNS.keys() - {"no", "none"}:
        return _PATTERNS[plain]
    if plain in ("all", "every", "each"):
        return _NIGHTLY
    found = re.fullmatch(r"(?:any )?(\d{1,9}|[a-z]+?) ?(nights?|shifts?)?", plain)
    if found and (is_count or found[2]) and (found[1].isdecimal() or found[1] in _NUMBER_WORDS):
        count = _NUMBER_WORDS.get(found[1]) or int(found[1])
        if 1 <= count <= MAX_SERIES_DAYS:
            return Repeat(recurs=True, by_night=True, count=count)
    if not is_count:
        return choice(text, _PATTERNS)
    try:
        weekdays_in(text)
    except InputError:
        raise InputError(
            f"{quote(text)} is not a number of nights from 1 to {MAX_SERIES_DAYS}; "
            "leave the cell empty for every night"
        ) from None
    which = repeat_in("weekdays", text, overnight)
    return Repeat(recurs=True, by_night=True, count=which.count, weekdays=which.weekdays)


def _contradicts(one: Repeat, other: Repeat) -> bool:
    return (
        (one.recurs is False and bool(other.recurs or other.count or len(other.weekdays) > 1))
        or bool(one.count and other.count and one.count != other.count)
        or bool(one.weekdays and other.weekdays and one.weekdays != other.weekdays)
    )
