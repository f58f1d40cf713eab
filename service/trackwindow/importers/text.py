"""The decoding of text files, with detection of their encoding."""

import codecs
import logging
import re
from collections.abc import Collection
from pathlib import Path

from trackwindow_contracts import InputError
from trackwindow_contracts.errors import printable

log = logging.getLogger(__name__)

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 949)),
    "gb18030",
)
_CELL_BEYOND_ASCII = re.compile(rb'(?<![^,;\t\r\n"])[^,;\t\r\n"\x80-\xff]*[\x80-\xff][^,;\t\r\n"]*')
# How much of a file is looked at to recognise UTF-16, and the share of zero bytes that shows it.
HEAD_BYTES = 200
_UTF16_ZERO_SHARE = 1 / 8
_MOST_CELLS_SAMPLED = 500
_LONGEST_EXAMPLE = 40


def read_file(path: Path) -> bytes:
    """A file's content."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{printable(str(path))}: {error.strerror}") from None


def is_workbook(raw: bytes) -> bool:
    """Whether a file is in one of the containers that workbooks use."""
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def is_calendar(raw: bytes) -> bool:
    """Whether a file begins as iCalendar does."""
    head = raw[:HEAD_BYTES].decode(marked_encoding(raw) or "ascii", "ignore")
    return head.lstrip().upper().startswith("BEGIN:VCALENDAR")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away: a byte-order mark, or the zeros of UTF-16."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    head = head[:HEAD_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) * _UTF16_ZERO_SHARE:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode_text(raw: bytes, source: str, encoding: str | None = None, names: Collection[str] = ()) -> str:
    """Decode a text file. `names` are words that it may hold, which help to tell its code page."""
    if is_workbook(raw):
        raise InputError(f"{source}: this is a workbook or an archive; save the sheet as CSV")
    chosen = marked_encoding(raw) or encoding
    if chosen is None:
        try:
            return raw.decode("utf-8")
        except UnicodeDecodeError:
            # Mostly sound UTF-8 is a damaged file; read as a code page, all its names would be garbled.
            lenient = raw.decode("utf-8", "replace")
            damaged = lenient.count("\ufffd")
            sound = len(lenient) - len(lenient.encode("ascii", "ignore")) - damaged
            chosen = "utf-8" if sound >= damaged else _code_page(raw, source, names)
    try:
        return raw.decode(chosen)
    except LookupError:
        raise InputError(f"unknown encoding {chosen!r}; try one such as windows-1250") from None
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{source}, line {line}: not {chosen} text; save the file as UTF-8 or name its --encoding"
        ) from None


def _code_page(raw: bytes, source: str, names: Collection[str]) -> str:
    import chardet  # slow to load, and seldom needed

    cells = list(dict.fromkeys(_CELL_BEYOND_ASCII.findall(raw)))[:_MOST_CELLS_SAMPLED]
    sample = b"\n".join(cells)
    non_ascii = [name.casefold() for name in names if not name.isascii()]
    found = {}
    for page in _CODE_PAGES:
        text = sample.decode(page, "replace").casefold()
        found[page] = sum(name in text for name in non_ascii)
    candidates = [page for page in _CODE_PAGES if found[page] == max(found.values())]
    if len(candidates) == 1:
        return candidates[0]
    detected = chardet.detect(sample, include_encodings=candidates, no_match_encoding=candidates[0])
    chosen = detected["encoding"] or candidates[0]
    example = cells[0].decode(chosen, "replace")[:_LONGEST_EXAMPLE]
    log.warning("%s: read as %s, as in %r; if that is garbled, name the --encoding", source, chosen, example)
    return chosen
