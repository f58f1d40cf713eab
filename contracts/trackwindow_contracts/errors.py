"""The error that bad input raises, and the wording that its messages share."""

import difflib
from collections.abc import Iterable
from itertools import islice

_LONGEST_QUOTE = 80
_MOST_CANDIDATES = 2000


class InputError(ValueError):
    """An error for input that cannot be used. Its text names the place and the cause."""


class LooseFormError(InputError):
    """An error for a form that the lenient decoder can correct, such as a time without an offset."""


def printable(text: str) -> str:
    """Spell out line breaks and control characters, so that users' text cannot steer a terminal or a log."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quote(text: str) -> str:
    """Users' text as it stands in a message: quoted, on one line and short."""
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "..."
    return f'"{printable(text)}"'


def suggestion(word: str, known: Iterable[str]) -> str:
    """A closing clause that offers the nearest known word, or nothing if none is near."""
    short = (name for name in islice(known, _MOST_CANDIDATES) if len(name) <= _LONGEST_QUOTE)
    by_folded = {name.casefold(): name for name in short}
    folded = word[:_LONGEST_QUOTE].strip().casefold()
    nearest = difflib.get_close_matches(folded, by_folded, n=1, cutoff=0.7)
    nearest = nearest or [name for name in by_folded if len(folded) > 3 and folded in name]
    return f"; did you mean {quote(by_folded[nearest[0]])}?" if nearest else ""
