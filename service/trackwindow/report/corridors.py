"""The choice of corridors: the lines of stations along which the chart is drawn."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

from trackwindow.naming import Naming, without_station_word
from trackwindow.report.trains import ComparedTrain
from trackwindow_contracts import InputError, Timetable
from trackwindow_contracts.errors import quote, suggestion

# Two neighbouring stations, sorted. All tracks between them share one band of the chart.
Section = tuple[str, str]
Corridor = list[str]

# A corridor is extended to this many stations, and further only where the trains of its first section go.
CONTEXT_STATIONS = 8


def section_of(one: str, other: str) -> Section:
    return (one, other) if one <= other else (other, one)


class Corridors:
    """The chart's corridors, each of which follows the main flow of trains through its first section."""

    def __init__(self, timetable: Timetable, trains: Iterable[ComparedTrain]) -> None:
        self.found: list[Corridor] = []
        self._stations, self._naming = timetable.stations, Naming(timetable)
        self._station_indexes = {station.id: index for index, station in enumerate(timetable.stations)}
        self._sections = {track.id: section_of(*track.between) for track in timetable.tracks}
        self._corridors_of: dict[Section, set[int]] = defaultdict(set)
        self._neighbours: dict[str, list[str]] = defaultdict(list)
        for one, other in dict.fromkeys(self._sections.values()):
            self._neighbours[one].append(other)
            self._neighbours[other].append(one)
        self._trains: dict[Section, set[int]] = defaultdict(set)
        for number, legs in enumerate(legs for train in trains for legs in (train.legs, train.baseline)):
            for leg in legs:
                self._trains[section_of(leg.from_, leg.to)].add(number)
        self._slots = Counter(self._sections[slot.track] for slot in timetable.slots)

    def add_named(self, names: Sequence[str]) -> None:
        """Adds the corridor through these stations, given by id or name, filling in those between."""
        stops = [self._station(name) for name in names]
        if len(set(stops)) < 2:
            raise InputError("corridor: name at least two different stations")
        corridor = stops[:1]
        for index, stop in enumerate(stops[1:], 1):
            way = self._way(corridor[-1], stop, avoid={*corridor, *stops[index + 1 :]})
            if way is None:
                raise InputError(
                    f"corridor: no line leads from {quote(names[index - 1])} to {quote(names[index])}"
                    " without passing a station twice"
                )
            corridor += way
        self._add(corridor)

    def add_through(self, tracks: Iterable[str]) -> int | None:
        """Puts each of these tracks on a corridor, and returns the one that holds most of them."""
        wanted = list(dict.fromkeys(self._sections[track] for track in tracks if track in self._sections))
        if not wanted:
            return None
        if not set.intersection(*(self._corridors_of[section] for section in wanted)):
            self._add(self._grow(wanted[0], set(wanted)))
        self._cover(wanted, set(wanted))
        held = Counter(index for section in wanted for index in sorted(self._corridors_of[section]))
        return held.most_common(1)[0][0] if held else None

    def add_at(self, station: str) -> int | None:
        """Puts the station on a corridor, that of its busiest section, and returns the first that has it."""
        sections = [section_of(station, other) for other in self._neighbours.get(station, ())]
        if sections and not any(station in corridor for corridor in self.found):
            self._add(self._grow(max(sections, key=lambda section: len(self._trains[section])), set()))
        return next((index for index, corridor in enumerate(self.found) if station in corridor), None)

    def add_rest(self) -> None:
        """Adds corridors, the busiest first, until every track lies on one."""
        sections = dict.fromkeys(self._sections.values())
        self._cover(sorted(sections, key=lambda section: -len(self._trains[section])), set())

    def _cover(self, sections: Iterable[Section], wanted: set[Section]) -> None:
        for section in sections:
            if not self._corridors_of[section]:
                self._add(self._grow(section, wanted))

    def _add(self, corridor: Corridor) -> None:
        if corridor in self.found:
            return
        for pair in pairwise(corridor):
            self._corridors_of[section_of(*pair)].add(len(self.found))
        self.found.append(corridor)

    def _grow(self, seed: Section, wanted: set[Section]) -> Corridor:
        """Extend `seed` at both ends, preferring `wanted` sections, then those that its trains use most."""
        line = deque(seed)
        on_line = set(seed)

        def score(end: str, inner: str, station: str) -> tuple[bool, int, int, int]:
            section = section_of(end, station)
            through = self._trains[section] & self._trains[section_of(inner, end)]
            return section in wanted, len(through & self._trains[seed]), len(through), self._slots[section]

        while steps := [
            (score(end, inner, station), end, station)
            for end, inner in ((line[0], line[1]), (line[-1], line[-2]))
            for station in self._neighbours[end]
            if station not in on_line
        ]:
            (is_wanted, own_trains, *_), end, station = max(steps, key=lambda step: step[0])
            if not (is_wanted or own_trains) and len(line) >= CONTEXT_STATIONS:
                break
            line.insert(0 if end == line[0] else len(line), station)
            on_line.add(station)
        if self._station_indexes[line[0]] > self._station_indexes[line[-1]]:
            line.reverse()
        return list(line)

    def _station(self, name: str) -> str:
        if name in self._station_indexes:
            return name
        matches = self._spelt(name, str.strip) or self._spelt(name, without_station_word)
        if len(matches) == 1:
            return matches[0]
        if matches:
            ids = ", ".join(map(quote, matches))
            raise InputError(f"corridor: {quote(name)} names several stations; give one of the ids {ids}")
        hint = suggestion(name, (station.name or station.id for station in self._stations))
        raise InputError(f"corridor: the timetable has no station {quote(name)}{hint}")

    def _spelt(self, name: str, plain: Callable[[str], str]) -> list[str]:
        """The stations whose id or name is `name`, in any letter case, once both are made `plain`."""
        wanted = plain(name.strip()).casefold()
        return [
            one.id
            for one in self._stations
            for spellings in [
                (one.id.replace("_", " "), one.id, one.name or one.id, self._naming.station(one.id))
            ]
            if wanted in (plain(spelling).casefold() for spelling in spellings)
        ]

    def _way(self, start: str, goal: str, avoid: set[str]) -> list[str] | None:
        """The fewest stations that lead from `start` to `goal`, without `start`."""
        ways: dict[str, list[str]] = {start: []}
        queue = deque([start])
        while queue and goal not in ways:
            here = queue.popleft()
            for station in self._neighbours[here]:
                if station not in ways and station not in avoid:
                    ways[station] = [*ways[here], station]
                    queue.append(station)
        return ways.get(goal)
