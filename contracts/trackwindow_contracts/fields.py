"""Checks of single values, each reported at its place in the input."""

import datetime as dt
import re
from collections.abc import Collection, Sequence, Sized
from typing import NamedTuple, NoReturn

from trackwindow_contracts import limits
from trackwindow_contracts.errors import InputError, LooseFormError, quote, suggestion
from trackwindow_contracts.times import OUT_OF_RANGE

# Neither survives the trip through UTF-8, C strings and other programs' databases.
_NOT_TEXT = re.compile("[\x00\ud800-\udfff]")
EARLIEST = dt.datetime(limits.FIRST_YEAR, 1, 1, tzinfo=dt.UTC).timestamp()
LATEST = dt.datetime(limits.LAST_YEAR + 1, 1, 1, tzinfo=dt.UTC).timestamp() - 1


def text_fault(text: str, longest: int = limits.MAX_ID_LENGTH) -> str | None:
    """Why the text cannot serve as an id, or None if it can."""
    if not text:
        return "is empty"
    if len(text) > longest:
        return f"has {len(text):,} characters; the limit is {longest:,}"
    if found := _NOT_TEXT.search(text):
        what = "a NUL character" if found[0] == "\x00" else "half of a surrogate pair, which is no character"
        return f"{quote(text)} holds {what}"
    return None


class Place(NamedTuple):
    """The location of an object in the input (path, kind and id), with checks that name it in errors."""

    path: str = ""
    kind: str = ""
    name: str = ""

    def at(self, field: str) -> "Place":
        return Place(f"{self.path}.{field}".strip("."), self.kind, self.name)

    def item(self, field: str, index: int, kind: str = "", name: str = "") -> "Place":
        return Place(f"{self.path}.{field}[{index}]".lstrip("."), kind, name)

    def refuse(self, field: str, cause: str, error: type[InputError] = InputError) -> NoReturn:
        owner = f" ({self.kind} {quote(self.name)})" if self.name else ""
        raise error(f"{self.at(field).path}{owner}: {cause}")

    def id(self, field: str, text: str | None) -> None:
        if text is not None and (fault := text_fault(text)):
            self.refuse(field, fault, InputError if text else LooseFormError)

    def text(self, field: str, text: str | None) -> None:
        if text and (fault := text_fault(text, limits.MAX_TEXT_LENGTH)):
            self.refuse(field, fault)

    def at_most(self, field: str, items: Sized, most: int) -> None:
        if len(items) > most:
            self.refuse(field, f"has {len(items):,} entries; the limit is {most:,}")

    def ids(self, field: str, ids: Sequence[str], most: int, suffix: str = ".id") -> None:
        """The list is not too long, and its ids are well formed and differ."""
        self.at_most(field, ids, most)
        lengths = set(map(len, ids))
        well_formed = 0 not in lengths and max(lengths, default=0) <= limits.MAX_ID_LENGTH
        if well_formed and len(set(ids)) == len(ids) and not _NOT_TEXT.search("".join(ids)):
            return
        first: dict[str, int] = {}
        for index, name in enumerate(ids):
            self.id(f"{field}[{index}]{suffix}", name)
            if first.setdefault(name, index) != index:
                self.refuse(f"{field}[{index}]{suffix}", f"{quote(name)} repeats {field}[{first[name]}]")

    def known(self, field: str, name: str, kind: str, known: Collection[str]) -> None:
        if name not in known:
            self.refuse(field, f"unknown {kind} {quote(name)}{suggestion(name, known)}")

    def minutes(self, field: str, value: float | None) -> None:
        if value is not None and not 0 <= value <= limits.MAX_MINUTES:
            self.refuse(field, f"must be from 0 to {limits.MAX_MINUTES:,} minutes, not {value:.10g}")

    def date(self, field: str, date: dt.date) -> None:
        if not limits.FIRST_YEAR <= date.year <= limits.LAST_YEAR:
            self.refuse(field, f"{date} {OUT_OF_RANGE}")

    def time(self, field: str, moment: dt.datetime) -> float:
        """The moment's timestamp, once it is known to have an offset and whole seconds."""
        if moment.tzinfo is None:
            self.refuse(field, f"{moment.isoformat()} has no offset", LooseFormError)
        if moment.microsecond:
            self.refuse(field, f"{moment.isoformat()} is not a whole second", LooseFormError)
        timestamp = moment.timestamp()
        if not EARLIEST <= timestamp <= LATEST:
            self.refuse(field, f"{moment.isoformat()} {OUT_OF_RANGE}")
        return timestamp

    def period(self, start: dt.datetime, end: dt.datetime) -> None:
        if self.time("start", start) > self.time("end", end):
            self.refuse("end", f"{end.isoformat()} is before the start, {start.isoformat()}")
