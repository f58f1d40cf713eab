"""The meaning of a table's headings: which column each one names, and in which unit."""

import difflib
import logging
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from trackwindow.importers.names import fold, suggestion
from trackwindow.importers.sheets.grids import column_letters
from trackwindow.importers.sheets.mapping import SheetMapping, as_list
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote

log = logging.getLogger(__name__)

# Each column's name, with the other headings that it goes by.
Columns = Mapping[str, Sequence[str]]

# Longer text is cut before it meets a regular expression.
LONGEST_PARSED = 100
MOST_COLUMNS_EXAMINED = 200
_MOST_COLUMNS_LISTED = 20
_RESEMBLANCE = 0.8
_UNITS = {
    **dict.fromkeys(("minutes", "minute", "mins", "min"), "minutes"),
    **dict.fromkeys(("hours", "hour", "hrs", "h"), "hours"),
}


@dataclass(frozen=True, kw_only=True)
class TableKind:
    """The columns of one kind of table.

    A `required` column may be absent if the sheet has its entry in `stand_ins`. Of each group in `one_of`,
    named by what it tells, one column is needed. A heading that looks like a misspelt column is refused,
    unless that column is `inessential`. Other columns of a sheet may resemble the `yielding` ones, so a near
    miss or a second heading of those is only warned of. Every column for a `gathered` one is read.
    """

    columns: Columns
    required: Collection[str] = ()
    one_of: Mapping[str, Collection[str]] = field(default_factory=dict)
    inessential: Collection[str] = ()
    stand_ins: Mapping[str, str] = field(default_factory=dict)
    yielding: Collection[str] = ()
    gathered: Collection[str] = ()


@dataclass(frozen=True)
class Layout:
    """Each column's positions in a row, and its unit."""

    positions: dict[str, list[int]]
    units: dict[str, str | None]


class Headings:
    """A reader of headings for one kind of table. Only a table with a `mapping` advises on mapping."""

    def __init__(self, kind: TableKind, mapping: SheetMapping | None = None) -> None:
        self.kind, self.mappable, self.mapping = kind, mapping is not None, mapping or SheetMapping()
        self._all = {_key(one): name for name, others in kind.columns.items() for one in (name, *others)}
        self.mapped: dict[str, list[str]] = {}
        self._mapped_units = {}
        for written, headings in self.mapping.columns.items():
            name = self.column(written)
            self.mapped[name], self._mapped_units[name] = as_list(headings), _named(written, self._all)[1]
        self._ignored = set(map(_key, self.mapping.ignore))
        self._taken = {_key(one): name for name, headings in self.mapped.items() for one in headings}
        self._known = {key: name for key, name in self._all.items() if name not in self.mapped}

    def column(self, written: str) -> str:
        """The column that a mapping names."""
        if (name := _named(written, self._all)[0]) is None:
            raise InputError(
                f"the mapping names the unknown column {quote(written)}; trackwindow's name comes first, "
                f'as in "from=Point A"; {suggestion(written, self.kind.columns)}'
            )
        return name

    def name(self, heading: str) -> str | None:
        """The column that a heading names."""
        key = _key(heading)
        return self._taken.get(key) or (None if key in self._ignored else _named(heading, self._known)[0])

    def present(self, header: Sequence[str]) -> set[str]:
        return {name for heading in header[:MOST_COLUMNS_EXAMINED] if (name := self.name(heading))}

    def missing(self, header: Sequence[str]) -> list[str]:
        """What the table needs, and the header lacks."""
        present = self.present(header) | {name for name, headings in self.mapped.items() if headings}
        present |= set(map(self.column, self.mapping.defaults))
        return [
            *(name for name in self.kind.required if not present & {name, self.kind.stand_ins.get(name)}),
            *(what for what, names in self.kind.one_of.items() if present.isdisjoint(names)),
        ]

    def layout(self, header: Sequence[str], place: str) -> Layout:
        """Where the columns are. A column's own name wins over another that it goes by."""
        layout, unknown = self._mapped_layout(header, place), []
        used = {index for positions in layout.positions.values() for index in positions}
        exact = set(map(_key, header)) - self._taken.keys() - self._ignored
        for index, heading in enumerate(header):
            if not heading or index in used or _key(heading) in self._ignored:
                continue
            name, unit = _named(heading, self._known)
            if name and name in self.kind.gathered:
                layout.positions.setdefault(name, []).append(index)
                layout.units[name] = None
            elif name is None or (_key(name) in exact and not _key(heading).startswith(_key(name))):
                unknown.append(heading)
            elif name not in layout.units:
                layout.positions[name], layout.units[name] = [index], unit
            elif name in self.kind.yielding:
                unknown.append(heading)
            else:
                advice = f', or choose with --column "{name}=column {column_letters(index)}"' * self.mappable
                raise InputError(
                    f"{place}: {quote(heading)} is a second column for {name}; rename one of them{advice}"
                )
        self._check_spelling(unknown, layout, place)
        if missing := self.missing(header):
            advice = '; say which is which with --column, as in "from=Point A", or --mapping' * self.mappable
            raise InputError(f"{place}: no column for {' or '.join(missing)}; {_has(header)}{advice}")
        if unknown:
            log.warning("%s: columns left unread: %s", place, _listed(unknown))
        return layout

    def _mapped_layout(self, header: Sequence[str], place: str) -> Layout:
        layout = Layout({}, {})
        for name, headings in self.mapped.items():
            for heading in headings:
                found = [index for index, own in enumerate(header) if _key(own) == _key(heading)] or [
                    index for index in range(len(header)) if fold(heading) == _lettered(index)
                ]
                if len(found) != 1:
                    advice = f'write, for example, "column {column_letters(found[0])}"' if found else ""
                    raise InputError(
                        f"{place}: {'several columns are' if found else 'no column is'} headed "
                        f"{quote(heading)}, which is mapped to {name}; {advice or _has(header)}"
                    )
                layout.positions.setdefault(name, []).extend(found)
                last_word = ["", *re.findall(r"[^\W_]+", fold(header[found[0]]))][-1]
                layout.units[name] = self._mapped_units[name] or _UNITS.get(last_word)
        return layout

    def _check_spelling(self, unknown: Sequence[str], layout: Layout, place: str) -> None:
        """Refuse a heading that is one slip of the pen from an absent column's, and warn of a near one."""
        absent = {
            key: name
            for key, name in self._known.items()
            if name not in layout.units and name not in self.kind.inessential
            if name not in self.kind.gathered or key == name
        }
        units = "|".join((*_UNITS, "seconds", "days"))
        for heading in unknown[:MOST_COLUMNS_EXAMINED]:
            bare = _key(re.sub(rf"[(\[].*|[ _]({units})$", "", fold(heading[:LONGEST_PARSED])))
            near = difflib.get_close_matches(bare, absent, cutoff=_RESEMBLANCE)
            for key in near:
                if absent[key] not in self.kind.yielding and _one_slip_apart(bare, key):
                    advice = f" If not, give --column {quote(f'ignore={heading}')}" * self.mappable
                    raise InputError(
                        f"{place}: unknown column {quote(heading)}; did you mean {absent[key]}?{advice}"
                    )
            if near:
                log.warning("%s: unknown column %s; did you mean %s?", place, quote(heading), absent[near[0]])


@lru_cache(maxsize=4096)
def _key(heading: str) -> str:
    return "no" if heading == "#" else "".join(re.findall(r"[^\W_]+", fold(heading))) or heading


def _named(heading: str, known: Mapping[str, str]) -> tuple[str | None, str | None]:
    """The column that a heading names, and its unit."""
    key = _key(heading)
    if key in known:
        return known[key], _UNITS.get(key)
    for word, unit in _UNITS.items() if key.endswith(tuple(_UNITS)) else ():
        for ending in (word, f"in{word}"):
            if key.endswith(ending) and key.removesuffix(ending) in known:
                return known[key.removesuffix(ending)], unit
    return known.get(re.sub(r"(hhmm|hhmmss|local|localtime|ddmmyyyy|yyyymmdd)$", "", key)), None


def _one_slip_apart(one: str, other: str) -> bool:
    """Whether at most one letter is added, dropped or changed, or two neighbours are swapped."""
    same = next((at for at, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1]), None)
    if same is None:
        return abs(len(one) - len(other)) <= 1
    one, other = one[same:], other[same:]
    return other in (one[1:], one[1::-1] + one[2:]) or other[1:] in (one, one[1:])


def _lettered(index: int) -> str:
    return f"column {column_letters(index).lower()}"


def _listed(headings: Sequence[str]) -> str:
    more = len(headings) - _MOST_COLUMNS_LISTED
    return ", ".join(map(quote, headings[:_MOST_COLUMNS_LISTED])) + (f" and {more} more" if more > 0 else "")


def _has(header: Sequence[str]) -> str:
    return f"the header has {_listed([heading for heading in header if heading])}"
