"""What the meetings of opposing trains say of the number of tracks. All days of the feed count."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from trackwindow.importers.gtfs.feed import Feed
from trackwindow.importers.gtfs.links import Link, link_of
from trackwindow.importers.gtfs.runs import Visit, visits_of
from trackwindow.importers.gtfs.trips import DAY
from trackwindow.importers.gtfs.ways import Ways

# Times are rounded to the minute, and a passing time is a guess, so a brief overlap proves nothing.
_ROUNDING_SECONDS = 60
_MOST_STARTS = 300
# A line is taken as single if its trains pass each other only in stations, at least this often a day, and
# either wait for each other there or do so at several stations.
_LEAST_CROSSINGS = 4
_LEAST_CROSSING_STATIONS = 3
_LONG_STOP_SECONDS = 120
# So is a whole branch on which this many trains a day take turns.
_LEAST_BRANCH_TRAINS = 20


class _Use(NamedTuple):
    """A train's time on a section or in a station. It `came_from` a station, and its stop may be a `wait`."""

    start: int
    end: int
    came_from: str
    goes_to: str
    slack: int = 0
    wait: bool = False


# Each use with the days on which it happens, one bit a day.
_Uses = dict[_Use, int]


@dataclass(frozen=True)
class Meetings:
    """The sections on which trains meet, which are `double`, and those taken as `single`, with the reason."""

    double: set[Link]
    single: dict[Link, str]


def meetings_of(feed: Feed, ways: Ways) -> Meetings:
    """A section that is in neither set has no evidence."""
    on_section, in_station = _uses(feed, ways)
    double, clear = set(), set()
    for section, uses in on_section.items():
        met = False
        for one, other, _ in _opposed(uses):
            overlap = min(one.end, other.end) - other.start
            met |= overlap > 0
            throughout = one[:2] == other[:2] and overlap >= _ROUNDING_SECONDS and not one.slack + other.slack
            if throughout or overlap > _ROUNDING_SECONDS + one.slack + other.slack:
                double.add(section)
                break
        if not met:
            clear.add(section)
    single: dict[Link, str] = {}
    ends = Counter(station for section in ways.sections() for station in section)
    for line, stations in _lines(clear, ways.sections()):
        if crossing := _crossing_stations({station: in_station[station] for station in stations}):
            names = ", ".join(feed.stations[station].name or station for station in crossing)
            single |= dict.fromkeys(line, f"trains pass each other only in stations: {names}")
        elif _is_busy_branch(line, ends, on_section) and not any(
            any(_opposed(in_station[s])) for s in stations
        ):
            end = next(feed.stations[s].name or s for section in line for s in section if ends[s] == 1)
            single |= dict.fromkeys(line, f"trains to and from {end} are never on the branch together")
    return Meetings(double, single)


def _uses(feed: Feed, ways: Ways) -> tuple[dict[Link, _Uses], dict[str, _Uses]]:
    days: dict[tuple[object, ...], int] = defaultdict(int)
    for trip in feed.trips:
        days[trip.shape, tuple(trip.calls), tuple(trip.starts)] |= feed.calendar.days_of(trip.service)
    on_section: dict[Link, _Uses] = defaultdict(lambda: defaultdict(int))
    in_station: dict[str, _Uses] = defaultdict(lambda: defaultdict(int))
    for trip in feed.trips:
        if not (runs_on := days.pop((trip.shape, tuple(trip.calls), tuple(trip.starts)), 0)):
            continue
        visits = list(visits_of(trip, ways))
        legs, stops = list(_legs(visits)), list(_stops(visits))
        for start in trip.starts[:_MOST_STARTS]:
            shift = start - visits[0].departure
            for uses, use in itertools.chain(
                ((on_section[link_of(leg.came_from, leg.goes_to)], leg) for leg in legs),
                ((in_station[station], stop) for station, stop in stops),
            ):
                day, time = divmod(use.start + shift, DAY)
                moved = use if time == use.start else _Use(time, time + use.end - use.start, *use[2:])
                uses[moved] |= runs_on << day
    return on_section, in_station


def _legs(visits: list[Visit]) -> Iterator[_Use]:
    for here, there in itertools.pairwise(visits):
        slack = 0 if here.timed and there.timed else _ROUNDING_SECONDS
        yield _Use(here.departure, there.arrival, here.station, there.station, slack)


def _stops(visits: list[Visit]) -> Iterator[tuple[str, _Use]]:
    usual = min((visit.departure - visit.arrival for visit in visits[1:-1] if visit.timed), default=0)
    for before, here, after in zip(visits, visits[1:], visits[2:], strict=False):
        if here.timed:
            stay = here.departure - here.arrival
            wait = stay >= min(usual + _ROUNDING_SECONDS, _LONG_STOP_SECONDS)
            yield here.station, _Use(here.arrival, here.departure, before.station, after.station, wait=wait)


def _opposed(uses: _Uses) -> Iterator[tuple[_Use, _Use, int]]:
    """The pairs of opposing trains whose times overlap or touch, with the days on which both run."""
    ordered = sorted(uses)
    for index, one in enumerate(ordered):
        for position in range(index + 1, len(ordered)):
            other = ordered[position]
            if other.start > one.end:
                break
            opposed = one.came_from == other.goes_to != one.goes_to == other.came_from
            if opposed and (days := uses[one] & uses[other]):
                yield one, other, days


def _lines(clear: set[Link], sections: Collection[Link]) -> Iterator[tuple[list[Link], list[str]]]:
    """The unbranched chains of `clear` sections, each with its inner stations."""
    at_station = defaultdict(list)
    for section in sections:
        for station in section:
            at_station[station].append(section)
    left = set(clear)
    for first in sorted(clear):
        if first in left:
            left.remove(first)
            line, inner = [first], []
            for section in line:
                for station in section:
                    onward = [other for other in at_station[station] if other in left]
                    if onward and len(at_station[station]) == 2:
                        left.difference_update(onward)
                        line += onward
                        inner.append(station)
            yield line, inner


def _is_busy_branch(line: list[Link], ends: Counter[str], on_section: dict[Link, _Uses]) -> bool:
    """Whether the line runs from a junction to a terminus. `ends` counts each station's sections."""
    sizes = [ends[station] for section in line for station in section]
    if len(line) < 2 or min(sizes) > 1 or max(sizes) <= 2:
        return False
    uses = on_section[line[0]]
    days = {runs_on & -runs_on for runs_on in uses.values()}
    both_ways = len({use.came_from for use in uses}) > 1
    return both_ways and any(
        sum(bool(on & day) for on in uses.values()) >= _LEAST_BRANCH_TRAINS for day in days
    )


def _crossing_stations(in_station: dict[str, _Uses]) -> list[str]:
    """The stations at which a line's trains cross, if they do so as on a single line."""
    crossings = [
        (station, one.wait or other.wait, days)
        for station, uses in sorted(in_station.items())
        for one, other, days in _opposed(uses)
    ]
    # The first day of each crossing is enough to find a busy day.
    days_tried = {days & -days for *_, days in crossings}
    of_a_day = max(
        ([one for one in crossings if one[2] & day] for day in sorted(days_tried)), key=len, default=[]
    )
    stations = list(dict.fromkeys(station for station, *_ in of_a_day))
    mostly_waits = 2 * sum(wait for _, wait, _ in of_a_day) > len(of_a_day)
    convincing = mostly_waits or len(stations) >= _LEAST_CROSSING_STATIONS
    return stations if len(of_a_day) >= _LEAST_CROSSINGS and convincing else []
