"""The records stored in Redis, and their encoding. Their field names are part of the stored format.

A *stamp* is the stream entry id of the command that made a change.
"""

import datetime as dt
import zlib
from collections import defaultdict
from collections.abc import Iterable
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from trackwindow.consumer.store.periods import Period, hull, overlap, period_of
from trackwindow_contracts import (
    Closure,
    Confirmation,
    InputError,
    KnownClosure,
    Leg,
    Rejection,
    Request,
    Slot,
    Timetable,
    Window,
    coverage_of,
)

T = TypeVar("T")

# The number in the key `format`, which shuts out earlier releases. Format 2 only adds to the records of 1.
FORMAT = 2
_RECORD_FORMAT = 1
_ZIPPED_FROM_BYTES = 4096
_FASTEST_COMPRESSION = 1
_NO_END = 2**40


class FormatError(InputError):
    """An error for stored state that a later release wrote."""

    def __init__(self, found: str) -> None:
        super().__init__(
            f"the state in Redis has format {found}, and this release reads formats up to {FORMAT}; "
            "nothing was changed: run a newer release, or use another --prefix"
        )


class DamageError(InputError):
    """An error for a stored value that cannot be read. It stops its own network, and no other."""


class Footprint(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The times that a timetable can occupy, in Unix seconds, and the rules that bind its neighbours too.

    `reach` spans each track's slots and closures, and every leg that a timetabled train could run on it.
    `retimed` spans all such legs. `headways` are in seconds by track, and `capacities` by station.
    `margin` is in seconds. `ends` has each track's two stations, unless the first release wrote the record.
    """

    stamp: str
    covers: Period
    reach: dict[str, Period]
    retimed: Period | None = None
    headways: dict[str, int] = {}
    capacities: dict[str, int] = {}
    margin: int = 0
    ends: dict[str, tuple[str, str]] | None = None

    @classmethod
    def of(cls, timetable: Timetable, stamp: str) -> "Footprint":
        covers, reach = coverage_of(timetable), _reach_of_timetabled_trains(timetable)
        headways = {
            track.id: timetable.headway_minutes if track.headway_minutes is None else track.headway_minutes
            for track in timetable.tracks
        }
        footprint = cls(
            stamp=stamp,
            covers=(int(covers.start.timestamp()), int(covers.end.timestamp())),
            reach=reach,
            retimed=hull(reach.values()) if reach else None,
            headways={
                track: round(minutes * 60) for track, minutes in headways.items() if minutes is not None
            },
            capacities={one.id: one.capacity for one in timetable.stations if one.capacity is not None},
            margin=round(timetable.margin_minutes * 60),
            ends=ends_of(timetable),
        )
        return footprint.widened(timetable.slots).widened(timetable.closures)

    @property
    def extent(self) -> Period:
        return hull([self.covers, *self.reach.values()])

    def reach_meets(self, period: Period) -> bool:
        """Whether `period` overlaps the time from the day's first use of any track to its last."""
        return bool(self.reach) and overlap(hull(self.reach.values()), period)

    def headway_with(self, other: "Footprint", track: str, its_track: str) -> int:
        """The seconds that the two days' legs keep apart on a track, which `other` calls `its_track`."""
        return max(self.headways.get(track, 0), other.headways.get(its_track, 0))

    def stricter_than(self, other: "Footprint") -> tuple[dict[str, int], dict[str, int]]:
        """The headways and the capacities that `other` states less strictly, or not at all."""
        # A headway of 0 is stricter than none: it forbids overtaking.
        return (
            {track: gap for track, gap in self.headways.items() if gap > other.headways.get(track, -1)},
            {
                name: room
                for name, room in self.capacities.items()
                if room < other.capacities.get(name, room + 1)
            },
        )

    def widened(self, uses: Iterable[Slot | Leg | Closure]) -> "Footprint":
        reach = dict(self.reach)
        for use in uses:
            start, end = period_of(use)
            for track in use.tracks if isinstance(use, Closure) else (use.track,):
                first, last = reach.get(track, (start, end))
                reach[track] = (min(first, start), max(last, end))
        return replace(self, reach=reach)


def ends_of(timetable: Timetable) -> dict[str, tuple[str, str]]:
    return {track.id: (min(track.between), max(track.between)) for track in timetable.tracks}


def _reach_of_timetabled_trains(timetable: Timetable) -> dict[str, Period]:
    """Each of their legs may run as late as its train allows, on any track between its stations."""
    delays = {
        slot: round(train.max_delay_minutes * 60)
        for train in timetable.trains
        if train.max_delay_minutes is not None
        for slot in train.planned or ()
    }
    sections: dict[frozenset[str], list[Period]] = defaultdict(list)
    for slot in timetable.slots:
        if slot.id in delays:
            departure, arrival = period_of(slot)
            sections[frozenset((slot.from_, slot.to))].append((departure, arrival + delays[slot.id]))
    return {
        track.id: hull(periods)
        for track in timetable.tracks
        if (periods := sections.get(frozenset(track.between)))
    }


class TimetableOutline(msgspec.Struct, frozen=True, kw_only=True):
    """The few facts about a timetable that the service needs without loading it.

    `former_ends` are the tracks of the date's replaced timetables that an imposed closure is followed from.
    """

    timezone: str
    has_closures: bool
    footprint: Footprint
    former_ends: list[dict[str, tuple[str, str]]] = []

    @classmethod
    def of(cls, timetable: Timetable, stamp: str) -> "TimetableOutline":
        return cls(
            timezone=timetable.timezone,
            has_closures=bool(timetable.closures),
            footprint=Footprint.of(timetable, stamp),
        )


class StoredRequest(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A request as it was submitted, with its stamps and its confirmation.

    `stamp` is that of its last submission, and `since` that of its first for this date: an id withdrawn and
    sent again is a new request.

    A series is one record. It has `confirmations` by occurrence, the occurrences that are `withdrawn`, and
    the `since` of each that was withdrawn and then `restored`. `done` are the windows of days that retention
    has dropped.

    `now` is the earliest start that the lead time allowed when it was submitted. `amendments` are the new
    times that wait for an answer, by the date of their window's plan.
    """

    request: Request
    since: str
    stamp: str
    confirmed: Confirmation | None = None
    confirmations: dict[dt.date, Confirmation] = {}
    withdrawn: list[dt.date] = []
    restored: dict[dt.date, str] = {}
    done: list[Window] = []
    now: int = 0
    amendments: dict[dt.date, Confirmation] = {}

    @property
    def wanted(self) -> Request:
        """The request without its withdrawn occurrences."""
        if (series := self.request.series) is None or not self.withdrawn:
            return self.request
        skip = sorted({*series.skip, *self.withdrawn})
        return replace(self.request, series=replace(series, skip=skip))

    def confirmation_on(self, date: dt.date) -> Confirmation | None:
        return self.confirmed or self.confirmations.get(date)

    def pinned_on(self, date: dt.date) -> list[Confirmation]:
        """That date's confirmed times, and those that an amendment asks for."""
        return [one for one in (self.confirmation_on(date), self.amendments.get(date)) if one]

    def with_confirmation(self, date: dt.date, confirmation: Confirmation) -> "StoredRequest":
        if self.request.series is None:
            return replace(self, confirmed=confirmation)
        return replace(self, confirmations=self.confirmations | {date: confirmation})

    def without_amendment(self, date: dt.date) -> "StoredRequest":
        return replace(self, amendments={day: one for day, one in self.amendments.items() if day != date})

    def with_amended_times(self, date: dt.date, times: Confirmation) -> "StoredRequest":
        """The record once an amendment is granted. A series keeps its span, for its other occurrences."""
        stored = self.without_amendment(date).with_confirmation(date, times)
        if self.request.series:
            return stored
        request = replace(
            self.request,
            earliest_start=times.start,
            latest_end=times.end,
            duration_minutes=(times.end.timestamp() - times.start.timestamp()) / 60,
            max_duration_minutes=None,
        )
        return replace(stored, request=request)

    def on(self, date: dt.date) -> "StoredRequest":
        """The record as one day sees it: a series looks like a request of that date."""
        if self.request.series is None:
            return self
        return StoredRequest(
            request=replace(self.wanted, date=date),
            since=self.restored.get(date, self.since),
            stamp=self.stamp,
            confirmed=self.confirmations.get(date),
            now=self.now,
            amendments={day: one for day, one in self.amendments.items() if day == date},
        )


class StoredClosure(msgspec.Struct, frozen=True, kw_only=True):
    """An imposed closure with its start filled in. `stamp` is that of its last change or its lifting."""

    closure: KnownClosure
    imposed: str
    stamp: str

    @property
    def period(self) -> Period:
        start, end = self.closure.start, self.closure.end
        return int(start.timestamp()) if start else 0, int(end.timestamp()) if end else _NO_END

    @property
    def places(self) -> list[str]:
        return [*self.closure.tracks, *(site.station for site in self.closure.stations)]


class Heeded(msgspec.Struct, frozen=True, kw_only=True):
    """The version of a closure that a plan obeys, and the tracks that it was followed to."""

    imposed: str
    stamp: str
    places: list[str]
    also_closed: list[str]


class Links(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What intake knows of a series or a successor without loading it: its dates, and what it follows."""

    first: dt.date
    last: dt.date
    series: bool = False
    after: list[str] = []

    @classmethod
    def of(cls, request: Request) -> "Links | None":
        if request.series is None:
            return cls(first=request.date, last=request.date, after=request.after) if request.after else None
        # The dates of occurrences depend on a zone that may not be known yet.
        slack = dt.timedelta(days=2)
        first, last = request.earliest_start.date() - slack, request.latest_end.date() + slack
        return cls(first=first, last=last, series=True, after=request.after)


class Version(msgspec.Struct, frozen=True, array_like=True):
    """The two stamps of a StoredRequest."""

    since: str
    stamp: str


class Published(msgspec.Struct, frozen=True, kw_only=True):
    """The outline of a day's last plan: its windows, and the versions of the input that it was made from.

    `orphans` are legs that were published and have departed, but whose slot or train has left the timetable.
    `asked` has the requests, as they were then, that have stations, crews, sole use, a sequence or a series.
    `unplaced` names the series with a count whose rejection stands in this plan. `followed` has what
    requests close besides their own tracks. A plan that is not `final` is owed another revision, and has
    what was last `told` of its rejections. `search` is when its search began, by Redis's clock, and
    `surroundings` a digest of the days that it was planned with and around.
    """

    revision: int
    changed: str
    footprint: Footprint
    requests: dict[str, Version]
    windows: dict[str, Window]
    orphans: list[Leg] = []
    asked: dict[str, Request] = {}
    unplaced: list[str] = []
    closures: dict[str, Heeded] = {}
    followed: dict[str, list[str]] = {}
    final: bool = True
    told: list[Rejection] = []
    search: int = 0
    surroundings: str = ""

    def window_of(self, stored: StoredRequest) -> Window | None:
        version = self.requests.get(stored.request.id)
        return self.windows.get(stored.request.id) if version and version.since == stored.since else None


def dump(record: msgspec.Struct) -> bytes:
    """The records' format number, then `j:` and JSON, or `z:` and JSON packed with zlib."""
    return packed(msgspec.json.encode(record))


def packed(text: bytes) -> bytes:
    """The stored form of a record's JSON."""
    if len(text) < _ZIPPED_FROM_BYTES:
        return b"%dj:%b" % (_RECORD_FORMAT, text)
    return b"%dz:%b" % (_RECORD_FORMAT, zlib.compress(text, _FASTEST_COMPRESSION))


def load(raw: bytes, kind: type[T]) -> T:
    header, _, body = raw.partition(b":")
    try:
        if (found := int(header[:-1])) <= FORMAT:
            return msgspec.json.decode(zlib.decompress(body) if header.endswith(b"z") else body, type=kind)
    except (ValueError, msgspec.DecodeError, zlib.error) as error:
        raise DamageError(f"a {kind.__name__} record in Redis is damaged: {error}") from None
    raise FormatError(str(found))
