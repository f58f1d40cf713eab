"""Worksites: the stretches of line and the stations at which works lie, named and in the network's order."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from trackwindow.naming import Naming
from trackwindow.report.corridors import Section, section_of
from trackwindow.report.works import Work
from trackwindow_contracts import StationWorks, Timetable, Worksite


def _short(name: str) -> str:
    return re.sub(r" station$", "", name, flags=re.IGNORECASE)


@dataclass(frozen=True, order=True)
class Site:
    """A place that works share, whichever of its parallel tracks they take."""

    order: tuple[int, ...]
    name: str


class Sites:
    """A finder of the site of a request, a window or a closure."""

    def __init__(self, timetables: Sequence[Timetable]) -> None:
        naming = Naming(*timetables)
        full = {one.id: naming.station(one.id) for timetable in timetables for one in timetable.stations}
        uses = Counter(map(_short, full.values()))
        self._names = {id_: _short(name) if uses[_short(name)] == 1 else name for id_, name in full.items()}
        self._sections: dict[str, Section] = {}
        for timetable in timetables:
            self._sections |= {track.id: section_of(*track.between) for track in timetable.tracks}
        self._places = {station: place for place, station in enumerate(self._along_the_lines())}

    def of_work(self, work: Work) -> Site:
        where = work.request or next(iter(work.windows), None)
        return self.of(where.tracks, where.stations) if where else self.of([], [])

    def of(self, tracks: Sequence[str], stations: Sequence[StationWorks | Worksite]) -> Site:
        closed = {site.station for site in stations if site.tracks is None}
        # A closed station stands for the tracks that end there.
        sections = {self._sections[track] for track in tracks if track in self._sections}
        sections = {section for section in sections if closed.isdisjoint(section)}
        names = [f"{_short(self._names.get(site.station, site.station))} station" for site in stations]
        names += self._stretches(sections)
        names += [track for track in tracks if track not in self._sections]
        touched = {site.station for site in stations} | {end for section in sections for end in section}
        order = sorted(self._places.get(station, len(self._places)) for station in touched)
        return Site(tuple(order or [len(self._places)]), ", ".join(names) or "Withdrawn")

    def _along_the_lines(self) -> list[str]:
        """The stations as a walk from an end of a line meets them. A timetable may list them by name."""
        neighbours: dict[str, list[str]] = defaultdict(list)
        for one, other in dict.fromkeys(self._sections.values()):
            neighbours[one].append(other)
            neighbours[other].append(one)
        met: dict[str, None] = {}
        ahead = sorted(self._names, key=lambda station: len(neighbours[station]) != 1)[::-1]
        while ahead:
            if (station := ahead.pop()) not in met:
                met[station] = None
                ahead += reversed(neighbours[station])
        return list(met)

    def _stretches(self, sections: set[Section]) -> Iterator[str]:
        """Each connected stretch by its ends, or a ring by all its stations."""
        left = sorted(sections, key=lambda section: sorted(map(self._places.__getitem__, section)))
        while left:
            uses = Counter(left.pop(0))
            while joined := [section for section in left if not uses.keys().isdisjoint(section)]:
                uses.update(end for section in joined for end in section)
                left = [section for section in left if section not in joined]
            ends = [station for station, count in uses.items() if count == 1]
            named = sorted(ends if len(ends) > 1 else uses, key=self._places.__getitem__)
            yield " \N{EN DASH} ".join(self._names[station] for station in named)
