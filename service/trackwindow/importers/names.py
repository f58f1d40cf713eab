"""Finding a station or a track by what a person typed."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote

_PUNCTUATION = str.maketrans({**dict.fromkeys(range(0x2010, 0x2016), "-"), 0x2212: "-", 0x2019: "'"})
_LONGEST_COMPARED = 200
_MOST_SUGGESTIONS = 3
_MOST_EXAMPLES = 5


def fold(text: str) -> str:
    """`text` without differences of case, spacing, dashes and Unicode form."""
    plain = unicodedata.normalize("NFKC", text).casefold().translate(_PUNCTUATION)
    return re.sub(r" ?([-/]) ?", r"\1", " ".join(plain.split()))


def _loose(text: str) -> str:
    """`text` folded, and without accents."""
    letters = unicodedata.normalize("NFD", fold(text))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def suggestion(text: str, choices: Iterable[str]) -> str:
    """The end of a message: the choices nearest to `text`, or else a few examples."""
    by_key = {_loose(choice): choice for choice in choices}
    key = _loose(text[:_LONGEST_COMPARED])
    near = (
        difflib.get_close_matches(key, by_key, n=_MOST_SUGGESTIONS)
        or [other for other in by_key if key in other][:_MOST_SUGGESTIONS]
    )
    if near:
        return "did you mean " + " or ".join(quote(by_key[other]) for other in near) + "?"
    return "known are, for example, " + ", ".join(map(quote, list(by_key.values())[:_MOST_EXAMPLES]))


class Names:
    """An index of ids of one kind, by id and by name. An exact spelling wins over a loose one."""

    def __init__(self, kind: str, ids: Iterable[str], names: Iterable[tuple[str, str]] = ()) -> None:
        self._kind = kind
        self._ids = dict.fromkeys(ids)
        self._spellings = [*names, *((id_, id_) for id_ in self._ids)]
        self._folded: dict[str, set[str]] = defaultdict(set)
        self._loose: dict[str, set[str]] = defaultdict(set)
        for spelling, id_ in self._spellings:
            self._folded[fold(spelling)].add(id_)
            self._loose[_loose(spelling)].add(id_)

    def matches(self, text: str) -> list[str]:
        """Every id that `text` may mean."""
        if text in self._ids:
            return [text]
        return sorted(self._folded.get(fold(text)) or self._loose.get(_loose(text)) or ())

    def find(self, text: str) -> str:
        """The one id that `text` means."""
        found = self.matches(text)
        if len(found) == 1:
            return found[0]
        if found:
            options = " or ".join(map(quote, found[:_MOST_EXAMPLES]))
            raise InputError(f"more than one {self._kind} is called {quote(text)}; write {options}")
        hint = suggestion(text, (spelling for spelling, _ in self._spellings))
        raise InputError(f"unknown {self._kind} {quote(text)}; {hint}")
