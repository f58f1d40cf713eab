"""Tracks that the days of one problem call by different ids.

Slots and legs are indexed under one id for each such track, so the rules need not know of the others.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

from trackwindow.planning.model.works import Works
from trackwindow_contracts import Timetable

# Each track's two stations, sorted.
Ends = Mapping[str, tuple[str, str]]


def renamed(source: Ends, target: Ends) -> dict[str, str]:
    """The new ids where, between two stations, each timetable has one track that the other lacks."""
    old, new = _lacked_by(target, source), _lacked_by(source, target)
    return {
        tracks[0]: new[stations][0]
        for stations, tracks in old.items()
        if len(tracks) == 1 == len(new.get(stations, ()))
    }


def _lacked_by(other: Ends, own: Ends) -> dict[tuple[str, str], list[str]]:
    lacked = defaultdict(list)
    for track in sorted(own.keys() - other.keys()):
        lacked[own[track]].append(track)
    return lacked


class RenamedTracks:
    """All the ids of each renamed track. Two tracks of one timetable are never taken for one."""

    def __init__(self, timetables: Sequence[Timetable]) -> None:
        self._ids: dict[str, tuple[str, ...]] = {}
        by_date = sorted(timetables, key=lambda timetable: timetable.date)
        days = [{t.id: (min(t.between), max(t.between)) for t in one.tracks} for one in by_date]
        for source, target in combinations(days, 2):
            for old, new in renamed(source, target).items():
                ids = tuple(sorted({*self._ids.get(old, (old,)), *self._ids.get(new, (new,))}))
                if all(sum(track in day for track in ids) < 2 for day in days):
                    self._ids |= dict.fromkeys(ids, ids)

    def __bool__(self) -> bool:
        return bool(self._ids)

    def shared_id(self, track: str) -> str:
        """The id under which the track is indexed."""
        return self._ids[track][0] if track in self._ids else track

    def shared_ids(self, tracks: Iterable[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(self.shared_id, tracks)))

    def with_aliases(self, works: Works) -> Works:
        others = (name for track in works.tracks for name in self._ids.get(track, ()))
        return works._replace(aliases=tuple(dict.fromkeys(one for one in others if one not in works.tracks)))
