"""The tables of a feed, from a zip file or a folder."""

import csv
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from operator import itemgetter
from pathlib import Path, PurePosixPath
from typing import IO

from trackwindow.importers.text import HEAD_BYTES, decode_text, marked_encoding
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import printable, suggestion

MAX_TABLE_BYTES = 4 * 2**30
# A larger table is read line by line, so its code page cannot be guessed beforehand.
_READ_WHOLE_BYTES = 16 * 2**20
_LONGEST_LINE = 2**20
# zipfile raises RuntimeError for a password, and its subclass for a compression that it lacks.
_UNREADABLE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_MOST_ARCHIVES_NAMED = 5


def line_error(table: str, line: int, message: str) -> InputError:
    """An error that names a line of a table."""
    return InputError(f"{table}, line {line}: {message}")


class Tables:
    """A feed's tables by name. Nothing is unpacked to disk."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self._path, self._encoding = path, encoding
        with self._reading(str(path)):
            if path.is_dir():
                files = [*path.glob("*"), *path.glob("*/*")]
                sizes = {
                    file.relative_to(path).as_posix(): file.stat().st_size for file in files if file.is_file()
                }
            else:
                with zipfile.ZipFile(path) as archive:
                    sizes = {member.filename: member.file_size for member in archive.infolist()}
        places = {PurePosixPath(name.replace("\\", "/").lower()): name for name in sizes}
        folders = sorted({place.parent for place in places if place.name == "stop_times.txt"})
        if not folders:
            inner = [name for name in sizes if name.lower().endswith(".zip")]
            hint = f"; unpack it and import {' or '.join(inner[:_MOST_ARCHIVES_NAMED])}" if inner else ""
            raise InputError(printable(f"{path}: no stop_times.txt, so not a GTFS feed{hint}"))
        if len(folders) > 1 and folders[0].parts:
            raise InputError(printable(f"{path}: holds feeds in {folders[0]} and {folders[1]}; import one"))
        self._files = {
            place.name: (name, sizes[name]) for place, name in places.items() if place.parent == folders[0]
        }

    def __contains__(self, table: str) -> bool:
        return table in self._files

    def rows(
        self, table: str, required: Sequence[str], optional: Sequence[str] = (), may_lack: bool = False
    ) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and its trimmed cells, in the sequence asked for."""
        if table not in self._files:
            if may_lack:
                return
            raise InputError(f"{printable(str(self._path))}: the feed has no {table}")
        with self._reading(table), self._text(table) as text:
            records = _records(text, table)
            line, header = next(records, (1, []))
            if not header and may_lack:
                return
            header = [heading.strip().lower() for heading in header]
            for column in required:
                if column not in header:
                    hint = suggestion(column, set(header) - {*required, *optional})
                    raise line_error(table, line, f"the header has no {column}{hint}")
            width = len(header)
            # An absent column reads the empty cell that is appended to each row.
            pick = itemgetter(
                *(header.index(name) if name in header else -1 for name in (*required, *optional))
            )
            for line, cells in records:
                if len(cells) != width:
                    if any(cell.strip() for cell in cells[width:]):
                        raise line_error(
                            table, line, "more cells than the header has; is a quotation mark lost?"
                        )
                    cells += [""] * (width - len(cells))
                cells.append("")
                yield line, [cell.strip() for cell in pick(cells)]

    @contextmanager
    def _text(self, table: str) -> Iterator[IO[str]]:
        name, size = self._files[table]
        if size > MAX_TABLE_BYTES:
            raise InputError(f"{table}: larger than {MAX_TABLE_BYTES // 2**30} GiB")
        with self._binary(name) as binary:
            if size <= _READ_WHOLE_BYTES:
                yield io.StringIO(decode_text(binary.read(), table, self._encoding), newline=None)
                return
            encoding = marked_encoding(binary.read(HEAD_BYTES)) or self._encoding or "utf-8"
            binary.seek(0)
            try:
                yield io.TextIOWrapper(binary, encoding)
            except UnicodeError:
                raise InputError(f"{table}: not {encoding} text; name its --encoding") from None

    @contextmanager
    def _binary(self, name: str) -> Iterator[IO[bytes]]:
        if self._path.is_dir():
            with (self._path / name).open("rb") as file:
                yield file
        else:
            with zipfile.ZipFile(self._path) as archive, archive.open(name) as member:
                yield member

    @contextmanager
    def _reading(self, place: str) -> Iterator[None]:
        try:
            yield
        except _UNREADABLE as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(printable(f"{place}: cannot be read as a GTFS zip or folder: {cause}")) from None


def _records(text: IO[str], table: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty. The reference wants commas, but a spreadsheet may have saved the table."""
    ended = False
    skipped, first = 0, text.readline(_LONGEST_LINE)
    while first and (not first.strip() or first.lower().startswith("sep=")):
        skipped, first = skipped + 1, text.readline(_LONGEST_LINE)

    def lines() -> Iterator[str]:
        nonlocal ended
        yield first
        while line := text.readline(_LONGEST_LINE):
            yield line
        ended = True

    reader = csv.reader(lines(), delimiter=max(",;\t|", key=first.count), skipinitialspace=True)
    line = skipped + 1
    try:
        for cells in reader:
            if ended:
                raise line_error(table, line, "a quotation mark is never closed")
            if "".join(cells).strip():
                yield line, cells
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise line_error(table, line, f"{error}; is a quotation mark left open?") from None
