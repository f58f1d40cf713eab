"""The conversion of raw bytes to JSON, with limits on its size checked before it is parsed."""

import codecs
import gzip
import io
import json
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from typing import Any

from trackwindow_contracts.errors import InputError, quote
from trackwindow_contracts.limits import MAX_BYTES, MAX_CONTAINERS, MAX_DEPTH, MAX_VALUES, MAX_VALUES_IN_A_ROW

_CHUNK = 2**20
_UNZIPPED_IN_ONE_PASS = 16 * 2**20
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))
_BRACES_AS_BRACKETS = bytes.maketrans(b"{}", b"[]")
_TOO_LARGE = f"more than the limit of {MAX_BYTES // 2**20} MiB"
TOO_DEEP = f"the JSON is nested deeper than the limit of {MAX_DEPTH} levels"


class Number(str):
    """A JSON number as it was written, so that an id keeps its digits and no size can overflow."""

    __slots__ = ()


class Repeated(dict[str, Any]):
    """An object that names `field` more than once."""

    field: str


def to_utf8(raw: bytes) -> bytes:
    """Unzip, drop a byte-order mark and convert UTF-16 or UTF-32."""
    if len(raw) > MAX_BYTES:
        raise InputError(f"the input holds {_TOO_LARGE}")
    if raw.startswith(b"\x1f\x8b"):
        raw = _unzip(raw)
    if raw.startswith(b"PK\x03\x04"):
        raise InputError("the input is a zip archive or a workbook, not JSON; a GTFS feed needs `import`")
    encoding = json.detect_encoding(raw)
    if encoding.startswith("utf-8"):
        return raw.removeprefix(codecs.BOM_UTF8)
    try:
        return raw.decode(encoding).encode()
    except UnicodeDecodeError as error:
        raise InputError(
            f"the input starts like {encoding.upper()} text, but byte {error.start} breaks it: {error.reason}"
        ) from None


def _unzip(raw: bytes) -> bytes:
    # Large content is measured before it is kept, so that refusing it takes little memory.
    kept, size = [], 0
    for chunk in _unzipped_chunks(raw):
        size += len(chunk)
        if size > MAX_BYTES:
            raise InputError(f"unzipped, the input holds {_TOO_LARGE}")
        if size <= _UNZIPPED_IN_ONE_PASS:
            kept.append(chunk)
    return b"".join(kept if size <= _UNZIPPED_IN_ONE_PASS else _unzipped_chunks(raw))


def _unzipped_chunks(raw: bytes) -> Iterator[bytes]:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(raw)) as file:
            while chunk := file.read(_CHUNK):
                yield chunk
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the input is gzipped, but damaged or cut short: {error}") from None


def check_size(text: bytes) -> None:
    """Refuse JSON that is too deep or holds too much, from its punctuation alone."""
    brackets, commas, row = bytearray(), 0, b""
    for punctuation in _punctuation(text):
        row += punctuation
        if len(row) >= MAX_VALUES_IN_A_ROW and b"," * MAX_VALUES_IN_A_ROW in row:
            raise InputError(
                f"a list or object holds more than the limit of {MAX_VALUES_IN_A_ROW:,} plain values"
            )
        row = row[len(row.rstrip(b",")) :]
        commas += punctuation.count(b",")
        brackets += punctuation.replace(b",", b"")
        if b"[" * (MAX_DEPTH + 1) in brackets[-len(punctuation) - MAX_DEPTH :]:
            raise InputError(TOO_DEEP)
        if len(brackets) > 2 * MAX_CONTAINERS:
            raise InputError(f"the JSON holds more than the limit of {MAX_CONTAINERS:,} objects and lists")
        if commas >= MAX_VALUES:
            raise InputError(f"the JSON holds more than the limit of {MAX_VALUES:,} values")
    for _ in range(MAX_DEPTH):
        brackets = brackets.replace(b"[]", b"")
    if b"[]" in brackets:
        raise InputError(TOO_DEEP)


def _punctuation(text: bytes) -> Iterator[bytes]:
    """The brackets and commas that stand outside strings, a chunk at a time."""
    carried = b""
    for start in range(0, len(text), _CHUNK):
        chunk = carried + text[start : start + _CHUNK]
        if b"\\" in chunk:
            chunk = chunk.replace(b"\\\\", b"").replace(b'\\"', b"")
        parts = chunk.translate(_BRACES_AS_BRACKETS, _NOT_STRUCTURE).replace(b'""', b"").split(b'"')
        in_string = len(parts) % 2 == 0
        carried = b'"' * in_string + b"\\" * chunk.endswith(b"\\")
        yield b"".join(parts[::2])


def repeats_a_field(text: bytes) -> bool:
    """Whether some object names a field twice; msgspec would keep the last value without a word."""
    repeats = []

    def note(pairs: list[tuple[str, Any]]) -> None:
        if len(dict(pairs)) < len(pairs):
            repeats.append(True)

    json.loads(text, object_pairs_hook=note, parse_int=str)
    return bool(repeats)


def parse(text: bytes) -> Any:
    """Plain lists, dicts and text, with `Number` and `Repeated` keeping what a parser would lose."""
    if not text.strip():
        raise InputError("the input is empty")
    try:
        return json.loads(
            text.decode(),
            object_pairs_hook=_object,
            parse_int=Number,
            parse_float=Number,
            parse_constant=Number,
        )
    except UnicodeDecodeError as error:
        line = text.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line}: byte 0x{text[error.start]:02x} is not UTF-8, and a code page cannot be told "
            "from the bytes; save the file as UTF-8"
        ) from None
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not JSON: {_cause(error)}") from None
    except RecursionError:
        raise InputError(TOO_DEEP) from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) == len(pairs):
        return fields
    repeated = Repeated(fields)
    repeated.field = Counter(name for name, _ in pairs).most_common(1)[0][0]
    return repeated


def _cause(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos : error.pos + 2]
    if not rest or error.msg.startswith("Unterminated"):
        return "the text ends too early; it may be cut short"
    if rest in ("//", "/*"):
        return "comments are not allowed"
    if rest[0] in "]}" and error.doc[: error.pos].rstrip().endswith(","):
        return "a comma stands before the closing bracket"
    if rest[0] in "'\u201c\u201d":
        return 'text needs straight double quotes (")'
    if error.msg == "Expecting value":
        return f"expected a value, found {quote(error.doc[error.pos : error.pos + 20])}"
    return re.sub(" at$", "", error.msg[0].lower() + error.msg[1:])
