"""The form in which notes travel in a plan: text that names trains, tracks and times, not numbers."""

import base64
import binascii
import zlib

import msgspec

_FORMAT = "1"
_FASTEST_COMPRESSION = 1
_MOST_BYTES = 64 * 2**20


class _Part(msgspec.Struct, array_like=True, frozen=True):
    """The base of what is stored. Slots, owners and rows are places in the lists of `Stored`."""


class StoredRow(_Part, frozen=True):
    """A row's slots, its window terms as (request, starts before, ends after), and the train of a cut."""

    slots: list[int]
    windows: list[tuple[int, int, int]]
    train: int | None


class StoredLeaf(_Part, frozen=True):
    """A path as (owner, kind, values, side), and the duals of its levels and rows."""

    path: list[tuple[int, str, list[int], int]]
    levels: dict[str, float]
    rows: list[int]
    duals: list[float]


class Stored(_Part, frozen=True):
    """Times are seconds from noon on the first day, and days count from it.

    A slot is (day, track, station left, departure, arrival, category). An owner is its day and id, with
    the tracks of a request. The first `pooled` rows go with the `routes` and `windows`.
    """

    slots: list[tuple[int, str, str, int, int, str | None]]
    trains: list[tuple[int, str]]
    requests: list[tuple[int, str, list[str]]]
    horizons: list[int]
    routes: list[tuple[int, list[int]]]
    windows: list[tuple[int, int, int]]
    rows: list[StoredRow]
    pooled: int
    proofs: dict[str, tuple[int, list[StoredLeaf]]]


def packed(stored: Stored) -> str:
    # zlib ends with a checksum.
    return base64.b64encode(zlib.compress(msgspec.msgpack.encode(stored), _FASTEST_COMPRESSION)).decode()


def as_memory(days_after_first: int, payload: str) -> str:
    return f"{_FORMAT}.{days_after_first}.{payload}"


def unpacked(memory: str) -> tuple[int, Stored]:
    """How many days the plan came after the first one, and the notes. Raises ValueError for anything else."""
    version, days, payload = memory.split(".")
    if version != _FORMAT:
        raise ValueError("it has another format")
    try:
        stream = zlib.decompressobj()
        body = stream.decompress(base64.b64decode(payload, validate=True), _MOST_BYTES)
        if not stream.eof:
            raise ValueError("it is cut off or too large")
        return int(days), msgspec.msgpack.decode(body, type=Stored)
    except (binascii.Error, zlib.error, msgspec.DecodeError, RecursionError) as error:
        raise ValueError(str(error)) from None
