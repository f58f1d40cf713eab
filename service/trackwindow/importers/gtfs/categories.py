"""The categories of a catalogue, which say whose slots a train may use.

Trains of one stopping pattern share their slots, which makes the spare ones go further. Where that would let
a train leave a station before its time, the pattern is split into several categories.
"""

import itertools
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator

from trackwindow.importers.gtfs.runs import Run
from trackwindow.importers.gtfs.spares import SectionSlots

_LONGEST_NAME = 60

# Each train's slots, section by section, by its place in the list of runs.
_Paths = dict[int, list[SectionSlots]]


def categories_of(runs: list[Run], paths: list[list[SectionSlots]]) -> list[str]:
    """Each run's category. `R #2` is GTFS route R's second pattern, and `R #2.1` is split off from it."""
    patterns: dict[tuple[str, ...], _Paths] = defaultdict(dict)
    for index, (run, path) in enumerate(zip(runs, paths, strict=True)):
        patterns[run.trip.pattern][index] = path
    categories: dict[int, str] = {}
    numbers: Counter[str] = Counter()
    for trains in patterns.values():
        route = runs[min(trains)].trip.gtfs_route[:_LONGEST_NAME]
        numbers[route] += 1
        for part, group in enumerate(_safe_groups(trains)):
            categories |= dict.fromkeys(group, f"{route} #{numbers[route]}" + (f".{part}" if part else ""))
    return [categories[index] for index in range(len(runs))]


def _safe_groups(trains: _Paths) -> Iterator[list[int]]:
    """Groups of one pattern's trains, in none of which a train can leave early."""
    starts = [slots.booked.start for slots in next(iter(trains.values()))]
    if len(set(starts)) < len(starts):
        # On its first visit to a station, a train could take the slot of another train's second visit.
        yield from ([train] for train in trains)
        return
    early = _can_leave_early(trains)
    if not early:
        yield list(trains)
        return
    if len(early) <= len(trains) / 2:
        groups = [[train for train in trains if train not in early], sorted(early)]
    else:
        # Most trains catch up with a neighbour, so part the neighbours.
        groups = [list(trains)[::2], list(trains)[1::2]]
    for group in groups:
        yield from _safe_groups({train: trains[train] for train in group})


def _can_leave_early(trains: _Paths) -> set[int]:
    """The trains that, having left a station on time, can reach a slot that leaves the next one early."""
    early = set()
    arrivals: dict[int, int] = {}
    for section in zip(*trains.values(), strict=True):
        passages = sorted(p for slots in section for p in (slots.booked, *slots.retimed, *slots.relief))
        departures = [passage.departure for passage in passages]
        soonest = list(itertools.accumulate((passage.arrival for passage in reversed(passages)), min))[::-1]
        for train, slots in zip(trains, section, strict=True):
            on_time = bisect_left(departures, slots.booked.departure)
            if train in arrivals and bisect_left(departures, arrivals[train]) < on_time:
                early.add(train)
            arrivals[train] = soonest[on_time]
    return early
