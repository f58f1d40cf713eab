"""Finding a station or a track by what a person typed."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable

from trackwindow.naming import without_station_word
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


def _bare_station(text: str) -> str:
    """A station's loose spelling without a word such as "Station". In an id, "_" stands for a space."""
    return without_station_word(_loose(text.replace("_", " ")))


def _bare_track(text: str) -> str:
    """`alder-birch/1` for `Alder Station - Birch, track 1`, which is how a track is shown."""
    section, slash, number = re.sub(r",? track (?=\S)", "/", _loose(text)).rpartition("/")
    return "-".join(map(without_station_word, section.split("-"))) + slash + number


_BARE = {"station": _bare_station, "track": _bare_track}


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
    """An index of ids of one kind, by id and by name. An exact spelling wins over a loose one.

    The loosest leaves out a word such as "Station". No other part of a name may be missing, since "Wayne"
    is not "Wayne Junction".
    """

    def __init__(self, kind: str, ids: Iterable[str], names: Iterable[tuple[str, str]] = ()) -> None:
        self._kind = kind
        self._ids = dict.fromkeys(ids)
        named = list(names)
        self._spellings = [*named, *((id_, id_) for id_ in self._ids)]
        # Namesakes are shown with their ids, and may be typed so.
        shown = [(f"{name} ({id_})", id_) for name, id_ in named if kind == "station"]
        self._indexes: dict[Callable[[str], str], dict[str, set[str]]] = {}
        for key in (fold, _loose, *([_BARE[kind]] if kind in _BARE else [])):
            index = self._indexes[key] = defaultdict(set)
            for spelling, id_ in (*self._spellings, *shown):
                index[key(spelling)].add(id_)

    def matches(self, text: str) -> list[str]:
        """Every id that `text` may mean."""
        if text in self._ids:
            return [text]
        found = (index.get(key(text)) for key, index in self._indexes.items())
        return sorted(next(filter(None, found), ()))

    def find(self, text: str) -> str:
        """The one id that `text` means."""
        found = self.matches(text)
        if len(found) == 1:
            return found[0]
        if found:
            options = " or ".join(quote(self._own_spelling(id_)) for id_ in found[:_MOST_EXAMPLES])
            raise InputError(f"more than one {self._kind} is called {quote(text)}; write {options}")
        hint = suggestion(text, (spelling for spelling, _ in self._spellings))
        raise InputError(f"unknown {self._kind} {quote(text)}; {hint}")

    def _own_spelling(self, id_: str) -> str:
        """Its name if that means nothing else, and otherwise its id."""
        own = (spelling for spelling, its in self._spellings if its == id_)
        return next(spelling for spelling in own if self.matches(spelling) == [id_])
