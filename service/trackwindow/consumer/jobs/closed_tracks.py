"""The tracks that requests and closures close in a day's timetable, beside those that they name."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from trackwindow.consumer.claims import Claim
from trackwindow.consumer.following import Ends, closed_in, followed
from trackwindow.consumer.store.periods import overlap, padded, period_of
from trackwindow.consumer.store.records import StoredClosure
from trackwindow_contracts import Window

if TYPE_CHECKING:
    from trackwindow.consumer.jobs.snapshot import DayState


def also_closed_by_request(name: str, day: "DayState", days: Iterable["DayState"]) -> list[str] | None:
    """Those of its own day, if a published window has lost its own, and of the days that it may reach.

    None if there are none, and the day still has the request's tracks.
    """
    stored, ends = day.requests[name], day.ends
    request = stored.request
    named = closed_in(ends, request.tracks, request.stations)
    closed, is_lost = set(named), False
    if day.published and ends and day.is_current(name):
        stations = {station for pair in ends.values() for station in pair} if request.stations else set()
        source, window = day.published.footprint.ends or {}, day.windows[name]
        is_lost = not named.issuperset(request.tracks) or any(
            s.station not in stations for s in request.stations
        )
        if is_lost or any(source.get(track) != ends[track] for track in named):
            closed |= _carried(window.tracks, source, ends)
    claim = Claim.of_request(request, day.outline.timezone)
    periods = [*([claim.period] if claim else []), *map(period_of, stored.pinned_on(day.date))]
    own = set(closed)
    for other in days:
        reach = padded(other.outline.footprint.extent, max(day.margin, other.margin))
        if other is not day and any(overlap(period, reach) for period in periods):
            closed |= closed_in(other.ends, (), request.stations) | (followed(own, ends, other.ends) or set())
    return sorted(closed - named - set(request.tracks)) or ([] if is_lost else None)


def also_closed_by_window(window: Window, day: "DayState", days: Iterable["DayState"]) -> list[str]:
    """Those of other days, whose timetables may be newer than the window."""
    source = (day.published and day.published.footprint.ends) or day.ends
    found = set[str]()
    for other in days:
        if overlap(period_of(window), padded(other.outline.footprint.extent, max(day.margin, other.margin))):
            found |= closed_in(other.ends, (), window.stations) | _carried(window.tracks, source, other.ends)
    return sorted(found.difference(window.tracks))


def also_closed_by_closure(stored: StoredClosure, day: "DayState", days: Sequence["DayState"]) -> list[str]:
    """Those that stand for tracks which this day lacks. They are followed from any day that has them."""
    closure, ends = stored.closure, day.ends
    named = closed_in(ends, closure.tracks, closure.stations)
    shut = {site.station for site in closure.stations if site.tracks is None}
    if named.issuperset(closure.tracks) and shut <= {station for track in named for station in ends[track]}:
        return []
    found = set[str]()
    for other in days:
        for theirs in (other.ends, *other.outline.former_ends):
            found |= followed(closed_in(theirs, closure.tracks, closure.stations), theirs, ends) or set()
        if other.published and (source := other.published.footprint.ends):
            heeded = other.published.closures.get(closure.id)
            earlier = heeded.also_closed if heeded and heeded.places == stored.places else ()
            found |= _carried([*closed_in(source, closure.tracks, closure.stations), *earlier], source, ends)
    return sorted(found - named)


def _carried(tracks: Sequence[str], source: Ends, target: Ends) -> set[str]:
    kept = {track for track in tracks if track in source and track in target}
    return kept | (followed(tracks, source, target) or set())
