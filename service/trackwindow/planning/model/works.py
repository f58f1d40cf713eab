"""What a window takes up besides its time: tracks, station tracks and crews, and its place in a sequence."""

import datetime as dt
from collections.abc import Iterable
from typing import NamedTuple

from trackwindow.planning.model.times import Interval, seconds
from trackwindow_contracts import Request, Timetable, Window, Worksite

# A request's id, and the date of an occurrence if it is a series.
Key = tuple[str, dt.date | None]


class Imposed(NamedTuple):
    """An imposed closure's id and whole period."""

    id: str
    times: Interval


class Works(NamedTuple):
    """One request's or one occurrence's works. Those of a closure have no `id`."""

    id: str
    occurrence: dt.date | None = None
    tracks: tuple[str, ...] = ()
    # Each station with the number of its tracks that are taken, or None if it is closed.
    stations: tuple[tuple[str, int | None], ...] = ()
    # The window holds all `needs`, and one of the `choices` if there are any.
    needs: frozenset[str] = frozenset()
    choices: tuple[str, ...] = ()
    transfer: int = 0
    sole_use: bool = False
    after: frozenset[str] = frozenset()
    # Whether it belongs to a series without a count. Between two such, `after` holds date by date.
    nightly: bool = False
    imposed: Imposed | None = None
    # The other ids that the problem's days have for its `tracks`.
    aliases: tuple[str, ...] = ()

    @property
    def key(self) -> Key:
        return self.id, self.occurrence

    @property
    def competes(self) -> bool:
        """Whether it can be in the way of another window."""
        return bool(self.stations or self.needs or self.choices or self.sole_use or self.after)

    def holds(self, choice: str | None) -> frozenset[str]:
        return self.needs if choice is None else self.needs | {choice}

    def holding(self, names: frozenset[str]) -> "Works":
        """The same works with the crews settled."""
        return self._replace(needs=names, choices=())

    def comes_after(self, other: "Works") -> bool:
        by_date = self.nightly and other.nightly
        return other.id in self.after and (not by_date or self.occurrence == other.occurrence)


def closed_tracks(
    tracks: Iterable[str], sites: Iterable[Worksite], timetable: Timetable | None
) -> tuple[str, ...]:
    """A closed station closes every track of the `timetable` that ends there."""
    closed = {site.station for site in sites if site.tracks is None}
    ending = (
        (track.id for track in timetable.tracks if closed.intersection(track.between))
        if closed and timetable
        else ()
    )
    return tuple(dict.fromkeys((*tracks, *ending)))


def works_of(
    request: Request, occurrence: dt.date | None, timetable: Timetable | None, also_closed: Iterable[str] = ()
) -> Works:
    return Works(
        id=request.id,
        occurrence=occurrence,
        tracks=closed_tracks((*request.tracks, *also_closed), request.stations, timetable),
        stations=tuple((site.station, site.tracks) for site in request.stations),
        needs=frozenset(request.needs),
        choices=tuple(request.needs_one_of),
        transfer=seconds(request.transfer_minutes),
        sole_use=request.sole_use,
        after=frozenset(request.after),
        nightly=request.series is not None and request.series.count is None,
    )


def published_works(window: Window, request: Request | None) -> Works:
    """The works of a window that has been published, with what its request adds if that is known."""
    works = (
        works_of(request, window.occurrence, None) if request else Works(window.request, window.occurrence)
    )
    stations = tuple((site.station, site.tracks) for site in window.stations)
    return works._replace(tracks=tuple(window.tracks), stations=stations).holding(frozenset(window.holds))
