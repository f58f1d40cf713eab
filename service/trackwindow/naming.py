"""What people call a timetable's stations, tracks and trains.

Messages, the summary, the chart and the exports all take their names from here. Whatever has no name, or
is not in the timetable, goes by its id. Namesakes get an addition that tells them apart.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from zoneinfo import ZoneInfo

from trackwindow_contracts import Timetable, Train

# Only words that say no more than "station". "Junction", "Central" or "Hbf" can tell two places apart.
_STATION_WORD = (
    r"(?:(?:railway|railroad|rail|train) )?(?:station|stn\.?)|bahnhof|bhf\.?|bf\.?|gare|stazione|estaci[oó]n"
)
_STATION_WORDS = re.compile(
    rf"^(?:{_STATION_WORD}) (?:d[eiu] |d')?(?=\S)|(?<=\S),? (?:{_STATION_WORD}|\((?:{_STATION_WORD})\))$",
    re.IGNORECASE,
)
# What is added to the name that several trains share: the first of these that tells them all apart.
_TRAIN_ADDITIONS = (
    "from {origin}",
    "{date}",
    "{date} from {origin}",
    "{time} from {origin}",
    "{date} {time} from {origin}",
    "{time} from {origin} to {destination}",
)


def without_station_word(name: str) -> str:
    """`San Carlos` for `San Carlos Station`."""
    return _STATION_WORDS.sub("", name)


class Naming:
    """The names in some timetables of one network. Where those differ, the last one's hold."""

    def __init__(self, *timetables: Timetable) -> None:
        self._timetables = timetables

    def station(self, station: str) -> str:
        return self._stations.get(station, station)

    def whole_station(self, station: str) -> str:
        """As in `station Birch`, unless the name itself says that it is a station."""
        name = self.station(station)
        return f"station {name}" if without_station_word(name) == name else name

    def train(self, train: str) -> str:
        """As in `IC 7`, or `IC 7 (from Alder)` if another train of its timetable has that name too."""
        return self._trains.get(train, train)

    def track(self, track: str) -> str:
        """As in `Alder - Birch, track 1`."""
        return self.tracks([track])

    def tracks(self, tracks: Iterable[str]) -> str:
        """As in `Alder - Birch - Cedar, tracks 1 and 2; Cedar - Elm, track 1`."""
        listed = list(dict.fromkeys(tracks))
        return "; ".join(filter(None, [*self.stretches(listed), ", ".join(self.nameless(listed))]))

    def stretches(self, tracks: Iterable[str]) -> list[str]:
        """The tracks that have a name. Sections that follow each other with the same numbers are joined."""
        sections: dict[frozenset[str], list[str]] = defaultdict(list)
        for track in dict.fromkeys(tracks):
            if track in self._numbers:
                sections[frozenset(self._ends[track])].append(track)
        lines: list[tuple[list[str], list[str]]] = []
        for own in sections.values():
            ends = self._ends[own[0]]
            numbers = sorted(map(self._numbers.__getitem__, own), key=lambda number: (len(number), number))
            if lines and lines[-1][1] == numbers and (longer := _extended(lines[-1][0], ends)):
                lines[-1] = longer, numbers
            else:
                lines.append((list(ends), numbers))
        return [f"{' - '.join(map(self.station, line))}, {_numbered(numbers)}" for line, numbers in lines]

    def nameless(self, tracks: Iterable[str]) -> list[str]:
        """Those that go by their ids: unknown ones, and those between two stations without names."""
        return [track for track in tracks if track not in self._numbers]

    def track_number(self, track: str) -> str:
        """What tells a track from the others of its section: `1` for `ML-OC/1`, or else its id."""
        return self._numbers.get(track, track)

    def ends_of(self, track: str) -> tuple[str, ...]:
        """The ids of its two stations. Empty if it is unknown."""
        return self._ends.get(track, ())

    @cached_property
    def _stations(self) -> dict[str, str]:
        stations = (station for timetable in self._timetables for station in timetable.stations)
        return _told_apart({station.id: station.name or station.id for station in stations})

    @cached_property
    def _ends(self) -> dict[str, tuple[str, str]]:
        return {track.id: track.between for timetable in self._timetables for track in timetable.tracks}

    @cached_property
    def _numbers(self) -> dict[str, str]:
        numbers = {
            track: track.rpartition("/")[2].strip() or track
            for track, ends in self._ends.items()
            if any(self.station(end) != end for end in ends)
        }
        uses = Counter((frozenset(self._ends[track]), number) for track, number in numbers.items())
        return {
            track: number if uses[frozenset(self._ends[track]), number] == 1 else track
            for track, number in numbers.items()
        }

    @cached_property
    def _trains(self) -> dict[str, str]:
        names: dict[str, str] = {}
        for timetable in self._timetables:
            names |= _told_apart(dict(self._train_names(timetable)))
        return names

    def _train_names(self, timetable: Timetable) -> Iterator[tuple[str, str]]:
        namesakes: dict[str, list[Train]] = defaultdict(list)
        for train in timetable.trains:
            namesakes[train.name or train.id].append(train)
        for name, trains in namesakes.items():
            additions = self._additions(trains, ZoneInfo(timetable.timezone)) if trains[1:] else {}
            for train in trains:
                yield train.id, f"{name} ({additions[train.id]})" if additions else name

    def _additions(self, trains: Sequence[Train], zone: ZoneInfo) -> dict[str, str]:
        """Empty if only their ids differ."""
        facts = {
            train.id: {
                "origin": self.station(train.origin),
                "destination": self.station(train.destination),
                "date": f"{ready.day} {ready:%b}",
                "time": f"{ready:%H:%M}",
            }
            for train in trains
            for ready in [train.ready.astimezone(zone)]
        }
        for form in _TRAIN_ADDITIONS:
            additions = {train: form.format_map(own) for train, own in facts.items()}
            if len(set(additions.values())) == len(trains):
                return additions
        return {}


def _told_apart(names: dict[str, str]) -> dict[str, str]:
    """The names by id, with the id added to those that are shared."""
    uses = Counter(names.values())
    return {id_: name if uses[name] == 1 or name == id_ else f"{name} ({id_})" for id_, name in names.items()}


def _extended(line: list[str], ends: tuple[str, str]) -> list[str] | None:
    """The line with this section at its end. A line of one section may be turned round for that."""
    for stations in (line, line[::-1]) if len(line) == 2 else (line,):
        for here, there in (ends, ends[::-1]):
            if stations[-1] == here:
                return [*stations, there]
    return None


def _numbered(numbers: Sequence[str]) -> str:
    *others, last = numbers
    return f"tracks {', '.join(others)} and {last}" if others else f"track {last}"
