"""How a track is followed into a timetable that names it otherwise.

A track that the other timetable lacks is matched by where it lies: between the nearest stations that both
have. In doubt more is closed, never less.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from trackwindow_contracts import StationWorks, Worksite

# Each track's two stations.
Ends = Mapping[str, tuple[str, str]]


class _Stretch(NamedTuple):
    """Connected tracks that only one timetable has, and their stations that the other has too."""

    tracks: set[str]
    anchors: set[str]


def closed_in(ends: Ends, tracks: Iterable[str], sites: Iterable[Worksite | StationWorks]) -> set[str]:
    """The timetable's tracks that are named, or that end at a closed station."""
    shut = {site.station for site in sites if site.tracks is None}
    ending = {track for track, stations in ends.items() if not shut.isdisjoint(stations)} if shut else set()
    return ending | {track for track in tracks if track in ends}


def followed(tracks: Collection[str], source: Ends, target: Ends) -> set[str] | None:
    """The tracks that `target` has in place of those of `source`. None if no station ties the two."""
    lost = {track for track in tracks if track in source and not _is_in(track, source, target)}
    if not lost:
        return set()
    new, found = _stretches(target, source), set[str]()
    for stretch in (one for one in _stretches(source, target) if not lost.isdisjoint(one.tracks)):
        if not stretch.anchors and any(not one.anchors for one in new):
            return None
        found |= _in_place_of(stretch, new)
    return found


def stand_ins(source: Ends, target: Ends) -> dict[str, set[str]]:
    """For each track of `source`, those with other ids in `target` that may be the same piece of line."""
    if source == target:
        return {}
    new, found = _stretches(target, source), {}
    for stretch in _stretches(source, target):
        tracks = _in_place_of(stretch, new)
        for track in stretch.tracks:
            # Two ids that both timetables have are two tracks, whatever their stations are called.
            if others := {one for one in tracks if track not in target or one not in source}:
                found[track] = others
    return dict(sorted(found.items()))


def _in_place_of(stretch: _Stretch, new: list[_Stretch]) -> set[str]:
    """One that no station ties to the other timetable may be any that is just as loose."""
    if not stretch.anchors:
        return {track for one in new if not one.anchors for track in one.tracks}
    shared = [(_anchors_shared(stretch, one), one) for one in new]
    most = max((count for count, _ in shared), default=0)
    return {track for count, one in shared if count >= min(2, most) > 0 for track in one.tracks}


def _anchors_shared(one: _Stretch, other: _Stretch) -> int:
    """Two stretches that merely meet at a junction share none."""
    shared = one.anchors & other.anchors
    return len(shared) if len(shared) > 1 or shared in (one.anchors, other.anchors) else 0


def _is_in(track: str, own: Ends, other: Ends) -> bool:
    return track in other and set(other[track]) == set(own[track])


def _stretches(own: Ends, other: Ends) -> list[_Stretch]:
    known = {station for stations in other.values() for station in stations}
    unmatched = {track for track in own if not _is_in(track, own, other)}
    at = defaultdict(list)
    for track in unmatched:
        for station in own[track]:
            at[station].append(track)
    stretches = []
    while unmatched:
        reached = [unmatched.pop()]
        # The list grows while it is walked.
        for track in reached:
            onward = {
                one for station in own[track] if station not in known for one in at[station]
            } & unmatched
            reached += onward
            unmatched -= onward
        stretches.append(_Stretch(set(reached), known.intersection(s for one in reached for s in own[one])))
    return stretches
