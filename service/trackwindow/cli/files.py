"""Reading and writing the files named on the command line.

`-` is standard input, and every error names its file.
"""

import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from trackwindow_contracts import InputError
from trackwindow_contracts.errors import printable
from trackwindow_contracts.limits import MAX_BYTES

T = TypeVar("T")

STANDARD_INPUT = "-"
_CHUNK_BYTES = 2**20


def name_of(path: str) -> str:
    return "standard input" if path == STANDARD_INPUT else printable(path)


def is_works_list(path: str) -> bool:
    """Whether the file is named like a spreadsheet or a calendar."""
    return path.lower().endswith((".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".ics", ".ical"))


def read_bytes(path: str) -> bytes:
    """The file's content, unless it is over the limit on input."""
    too_large = InputError(f"{name_of(path)}: holds more than the limit of {MAX_BYTES // 2**20} MiB")
    piped = path == STANDARD_INPUT
    chunks: list[bytes] = []
    try:
        with open(sys.stdin.fileno() if piped else path, "rb", closefd=not piped) as file:
            if os.fstat(file.fileno()).st_size > MAX_BYTES:
                raise too_large
            while chunk := file.read(_CHUNK_BYTES):
                if len(chunks) * _CHUNK_BYTES + len(chunk) > MAX_BYTES:
                    raise too_large
                chunks.append(chunk)
    except OSError as error:
        raise InputError(f"{name_of(path)}: {error.strerror}") from None
    return b"".join(chunks)


def read(path: str, decode: Callable[[bytes], T], *, expects_json: bool = True) -> T:
    """The file's content, decoded."""
    raw = read_bytes(path)
    try:
        return decode(raw)
    except InputError as error:
        misplaced = expects_json and is_works_list(path)
        hint = "; a spreadsheet is for --requests or `import-csv`" if misplaced else ""
        raise InputError(f"{name_of(path)}: {error}{hint}") from None


def check_paths(inputs: Iterable[str | None], outputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any work is done, what would fail at the end or overwrite another of the files."""
    given = [path for path in inputs if path is not None]
    if given.count(STANDARD_INPUT) > 1:
        raise InputError("only one file can come from standard input")
    taken = {os.path.realpath(path) for path in given if path != STANDARD_INPUT}
    for path in filter(None, outputs):
        if not os.access(path if os.access(path, os.F_OK) else path.parent, os.W_OK):
            raise InputError(f"{printable(str(path))}: cannot be written; does its folder exist?")
        if os.path.realpath(path) in taken:
            raise InputError(f"{printable(str(path))}: would overwrite another file of this command")
        taken.add(os.path.realpath(path))


def write_bytes(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{printable(str(path))}: {error.strerror}") from None
