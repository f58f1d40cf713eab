"""Parsers of numbers, durations and choices as people type them."""

import re
from collections.abc import Mapping
from typing import TypeVar

from trackwindow.importers.names import fold, suggestion
from trackwindow.importers.sheets.grids import NumberCell
from trackwindow.importers.sheets.table import LONGEST_PARSED, Row
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote

Choice = TypeVar("Choice")

BARE_NUMBER = re.compile(r"[\d.,' ]+(e[+-]?\d+)?")
_NUMBER = r"\d[\d.,' ]*"
_HOURS_AND_MINUTES = re.compile(
    rf"(?:(?P<hours>{_NUMBER})(?:hours?|hrs?|h) ?)?(?:(?P<minutes>{_NUMBER})(?:minutes?|mins?|m)?)?\.?"
)
_YES_OR_NO = {
    **dict.fromkeys(("yes", "y", "true", "1", "x", "ja", "wahr", "oui", "vrai", "да", "истина"), True),
    **dict.fromkeys(("no", "n", "false", "0", "nein", "falsch", "non", "faux", "нет", "ложь"), False),
}


def number(text: str) -> float:
    """A number of 0 or more, with a decimal point or comma."""
    plain = fold(text)
    if isinstance(text, NumberCell) and re.fullmatch(r"\d{1,9}\.\d+", plain):
        return float(plain)
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", plain):
        whole, rest = re.split("[.,]", plain)
        decimals = (rest.rstrip("0") or "0") if rest.endswith("0") else rest + "0"
        raise InputError(f"{quote(text)} is ambiguous; write {whole}{rest} or {whole}.{decimals}")
    if grouped := re.fullmatch(r"[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", plain):
        plain = plain.replace(grouped[1], "")
    if not re.fullmatch(r"\d{1,9}([.,]\d*)?|[.,]\d+|\d([.,]\d+)?e[+-]?0?\d", plain):
        raise InputError(f"{quote(text)} is not a number of 0 or more")
    return float(plain.replace(",", "."))


def duration(text: str, unit: str | None = None) -> float:
    """Minutes, from `90`, `1:30`, `1,5 h` or `1 h 30 min`. A bare number counts in `unit`."""
    plain = fold(text)
    if clock := re.fullmatch(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d))?(?: ?h)?", plain):
        return int(clock[1]) * 60 + int(clock[2]) + int(clock[3] or 0) / 60
    if BARE_NUMBER.fullmatch(plain):
        return number(text) * (60 if unit == "hours" else 1)
    parts = _HOURS_AND_MINUTES.fullmatch(plain[:LONGEST_PARSED])
    if parts is None:
        raise InputError(f"{quote(text)} is not a duration of 0 or more; write 90, 1:30 or 1.5 h")
    return number(parts["hours"] or "0") * 60 + number(parts["minutes"] or "0")


def minutes_in(row: Row, column: str) -> float:
    """A duration cell, in the unit of its heading."""
    return row.need(column, lambda text: duration(text, row.columns.get(column)))


def choice(text: str, choices: Mapping[str, Choice]) -> Choice:
    """The choice that `text` names, in any letter case."""
    key = fold(text).rstrip(".")
    if key not in choices:
        raise InputError(f"unknown value {quote(text)}; {suggestion(text, choices)}")
    return choices[key]


def yes_or_no(text: str) -> bool:
    """A tick, as spreadsheets in several languages write it."""
    return choice(text, _YES_OR_NO)


def items(text: str) -> list[str]:
    """The entries of a list typed into one cell."""
    return [item.strip() for item in re.split(r"[,;|\n]| \+ ", text) if item.strip()]
