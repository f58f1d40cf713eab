"""The records stored in Redis, and their encoding. Their field names are part of the stored format.

A *stamp* is the stream entry id of the command that made a change.
"""

import zlib
from collections.abc import Iterable
from typing import TypeVar

import msgspec

from trackwindow_contracts import (
    Closure,
    Confirmation,
    InputError,
    Leg,
    Request,
    Slot,
    Timetable,
    Window,
    coverage_of,
)

T = TypeVar("T")
Period = tuple[int, int]

FORMAT = 1
_ZIPPED_FROM_BYTES = 4096
_FASTEST_COMPRESSION = 1


class FormatError(InputError):
    """An error for stored state that a later release wrote."""

    def __init__(self, found: str) -> None:
        super().__init__(
            f"the state in Redis has format {found}, and this release reads format {FORMAT}; "
            "nothing was changed: run a newer release, or use another --prefix"
        )


class DamageError(InputError):
    """An error for a stored value that cannot be read. It stops its own network, and no other."""


class Footprint(msgspec.Struct, frozen=True, kw_only=True):
    """The times that a timetable occupies, in Unix seconds. `reach` spans each track's slots and closures."""

    stamp: str
    covers: Period
    reach: dict[str, Period]

    @property
    def extent(self) -> Period:
        return hull([self.covers, *self.reach.values()])

    def widened(self, uses: Iterable[Slot | Leg | Closure]) -> "Footprint":
        reach = dict(self.reach)
        for use in uses:
            start, end = period_of(use)
            for track in use.tracks if isinstance(use, Closure) else (use.track,):
                first, last = reach.get(track, (start, end))
                reach[track] = (min(first, start), max(last, end))
        return msgspec.structs.replace(self, reach=reach)


class TimetableOutline(msgspec.Struct, frozen=True, kw_only=True):
    """The few facts about a timetable that the service needs without loading it."""

    timezone: str
    has_closures: bool
    footprint: Footprint

    @classmethod
    def of(cls, timetable: Timetable, stamp: str) -> "TimetableOutline":
        covers = coverage_of(timetable)
        bare = Footprint(
            stamp=stamp, covers=(int(covers.start.timestamp()), int(covers.end.timestamp())), reach={}
        )
        return cls(
            timezone=timetable.timezone,
            has_closures=bool(timetable.closures),
            footprint=bare.widened(timetable.slots).widened(timetable.closures),
        )


class StoredRequest(msgspec.Struct, frozen=True, kw_only=True):
    """A request with its stamps and its confirmation.

    `stamp` is that of its last submission, and `since` that of its first for this date: an id withdrawn and
    sent again is a new request.
    """

    request: Request
    since: str
    stamp: str
    confirmed: Confirmation | None = None


class Version(msgspec.Struct, frozen=True, array_like=True):
    """The two stamps of a StoredRequest."""

    since: str
    stamp: str


class Published(msgspec.Struct, frozen=True, kw_only=True):
    """The outline of a day's last plan: its windows, and the versions of the input that it was made from.

    `orphans` are legs that were published and have departed, but whose slot or train has left the timetable.
    """

    revision: int
    changed: str
    footprint: Footprint
    requests: dict[str, Version]
    windows: dict[str, Window]
    orphans: list[Leg] = []

    def window_of(self, stored: StoredRequest) -> Window | None:
        version = self.requests.get(stored.request.id)
        return self.windows.get(stored.request.id) if version and version.since == stored.since else None


def period_of(use: Slot | Leg | Closure | Window | Confirmation) -> Period:
    if isinstance(use, Slot | Leg):
        return int(use.departure.timestamp()), int(use.arrival.timestamp())
    return int(use.start.timestamp()), int(use.end.timestamp())


def hull(periods: Iterable[Period]) -> Period:
    starts, ends = zip(*periods, strict=True)
    return min(starts), max(ends)


def overlap(one: Period, other: Period) -> bool:
    """Whether two periods overlap. Touching is no overlap."""
    return one[0] < other[1] and other[0] < one[1]


def dump(record: msgspec.Struct) -> bytes:
    """The format's number, then `j:` and JSON, or `z:` and JSON packed with zlib."""
    text = msgspec.json.encode(record)
    if len(text) < _ZIPPED_FROM_BYTES:
        return b"%dj:%b" % (FORMAT, text)
    return b"%dz:%b" % (FORMAT, zlib.compress(text, _FASTEST_COMPRESSION))


def load(raw: bytes, kind: type[T]) -> T:
    header, _, body = raw.partition(b":")
    try:
        if (found := int(header[:-1])) <= FORMAT:
            return msgspec.json.decode(zlib.decompress(body) if header.endswith(b"z") else body, type=kind)
    except (ValueError, msgspec.DecodeError, zlib.error) as error:
        raise DamageError(f"a {kind.__name__} record in Redis is damaged: {error}") from None
    raise FormatError(str(found))
