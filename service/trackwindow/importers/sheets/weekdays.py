"""The parser of weekdays as people list them."""

import re
from typing import get_args

from trackwindow.importers.names import fold, suggestion
from trackwindow.importers.sheets.table import LONGEST_PARSED
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote
from trackwindow_contracts.scenario import Weekday

WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)

_ENGLISH = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GERMAN = ("montag", "dienstag", "mittwoch", "donnerstag", "freitag", "samstag", "sonntag")
# Two letters tell any two days apart, in either language and between them.
_NUMBERS = {
    name[:length]: number
    for names in (_ENGLISH, _GERMAN)
    for number, name in enumerate(names)
    for length in range(2, len(name) + 1)
}
_GROUPS = {
    **dict.fromkeys(("all", "any", "daily", "nightly", "every", "each"), range(7)),
    **dict.fromkeys(("weekday", "weeknight", "workday"), range(5)),
    "weekend": range(5, 7),
}
_FILLERS = ("and", "or", "on", "only", "night", "nights", "day", "days")


def weekdays_in(text: str, overnight: bool = False) -> set[int]:
    """The days in `Mon Wed`, `Sun-Thu` or `weekends`, with Monday as 0."""
    plain = re.sub(r" (to|through|thru|until|bis) ", "-", fold(text[:LONGEST_PARSED]).replace(".", " "))
    plain = re.sub(r"^(every|each|any|all) (?!(night|day)s?$)", "", re.sub(" *- *", "-", plain))
    days: set[int] = set()
    for word in re.findall(r"[^\s,;|+&]+", plain):
        if word not in _FILLERS:
            parts = [_days_of(part) for part in word.split("/")]
            if overnight and len(parts) == 2 and parts[1] == {(day + 1) % 7 for day in parts[0]}:
                first, second = (WEEKDAYS[min(part)].title() for part in parts)
                raise InputError(
                    f"{first}/{second} may be one night or two; name the evenings: "
                    f"{quote(first)} or {quote(f'{first} {second}')}"
                )
            days.update(*parts)
    if not days:
        raise InputError(f"{quote(text)} names no weekday; write Mon Wed, or Mon-Fri")
    return days


def _days_of(word: str) -> set[int]:
    if group := _GROUPS.get(word.removesuffix("s")):
        return set(group)
    first, dash, last = word.partition("-")
    start, end = _number(first), _number(last if dash else first)
    return {(start + step) % 7 for step in range((end - start) % 7 + 1)}


def _number(word: str) -> int:
    number = _NUMBERS.get(word, _NUMBERS.get(word.removesuffix("s")))
    if number is None:
        raise InputError(f"unknown weekday {quote(word)}; {suggestion(word, (*WEEKDAYS, *_ENGLISH))}")
    return number
