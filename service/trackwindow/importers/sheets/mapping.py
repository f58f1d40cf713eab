"""How an operator's own headings and values translate into those of a works list."""

import re
import tomllib
from collections.abc import Iterable
from typing import Literal

import msgspec
from msgspec.structs import replace

from trackwindow.importers.text import decode_text
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import printable, quote

MAX_BYTES = 2**20
ANY_OTHER = "*"


class SheetMapping(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The way to read one kind of export.

    `columns` gives a column's heading, several to be joined, or "" for none. `ignore` lists headings to leave
    unread. `values` replaces cells, by column; `defaults` fills empty ones.
    """

    sheet: str | list[str] = []
    header_row: int | None = None
    encoding: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    ignore: list[str] = []
    columns: dict[str, str | list[str]] = {}
    values: dict[str, dict[str, str | int]] = {}
    defaults: dict[str, str | int] = {}

    def with_options(
        self, columns: Iterable[str] = (), values: Iterable[str] = (), sheets: Iterable[str] = ()
    ) -> "SheetMapping":
        """This mapping, overridden by `--column NAME=HEADING`, `--value NAME:THEIRS=OURS` and `--sheet`."""
        headings: dict[str, list[str]] = {}
        for text in columns:
            name, equals, heading = text.partition("=")
            if not equals:
                raise InputError(f'--column {quote(text)}: write COLUMN=HEADING, such as "from=Point A"')
            headings.setdefault(name.strip(), []).append(heading.strip())
        replaced = {name: dict(pairs) for name, pairs in self.values.items()}
        for text in values:
            if (found := re.fullmatch(r"([^:=]+):(.+)=([^=]*)", text)) is None:
                raise InputError(
                    f'--value {quote(text)}: write COLUMN:THEIRS=OURS, such as "status:X=cancelled"'
                )
            replaced.setdefault(found[1].strip(), {})[found[2].strip()] = found[3].strip()
        return replace(
            self,
            sheet=list(sheets) or self.sheet,
            ignore=[*self.ignore, *headings.pop("ignore", ())],
            columns={**self.columns, **headings},
            values=replaced,
        )


def read_mapping(raw: bytes, source: str = "mapping") -> SheetMapping:
    """Read a mapping from a TOML file."""
    if len(raw) > MAX_BYTES:
        raise InputError(f"{source}: a mapping may have {MAX_BYTES // 2**20} MiB")
    text = decode_text(raw, source)
    try:
        return msgspec.convert(tomllib.loads(text), SheetMapping)
    except (ValueError, msgspec.ValidationError, RecursionError) as error:
        raise InputError(f"{source}: not a mapping in TOML: {printable(str(error))}") from None


def as_list(entry: str | list[str]) -> list[str]:
    """An entry that may be one text or several, without empty ones."""
    return [text for text in ([entry] if isinstance(entry, str) else entry) if text]
