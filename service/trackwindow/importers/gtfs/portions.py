"""Coupled portions and duplicate trips, which are one train where they run together."""

import itertools
from collections import defaultdict
from dataclasses import replace

from trackwindow.importers.gtfs.layout import USUAL_TRACKS
from trackwindow.importers.gtfs.links import Link, link_of, links_of
from trackwindow.importers.gtfs.runs import Run, Visit
from trackwindow.importers.gtfs.sections import Network
from trackwindow_contracts import Coupling

# Where trains run side by side, two with the same times are one only if they keep them this long.
_LONG_RUN_SECONDS = 20 * 60
# Trains that leave this close together, more than once, need more than one track for their direction.
_SIDE_BY_SIDE_SECONDS = 90

# The trains that leave a station for the next one at a time of a service day, with that visit's index.
_Leaving = dict[tuple[object, ...], list[tuple[Run, int]]]


def join_portions(runs: list[Run], network: Network) -> tuple[list[Run], list[Coupling]]:
    """The trains, and the stations at which coaches pass from one to another.

    The longest trip stays whole and carries the others. Each of those is a train only where it runs alone.
    """
    trains: list[Run] = []
    couplings = []
    wide = _side_by_side(runs, network)
    leaving: _Leaving = defaultdict(list)
    for run in sorted(runs, key=lambda run: (run.visits[0].departure - run.visits[-1].arrival, run.id)):
        parts, alone = _parts(run, leaving, wide), list[Run]()
        holders = []
        for first, last, carrier in parts:
            if carrier is None:
                id_ = f"{run.id}#{len(alone) + 1}" if alone else run.id
                alone.append(replace(run, id=id_, visits=run.visits[first : last + 1], portions=[]))
            elif all(run is not portion for portion in carrier.portions):
                carrier.portions.append(run)
            holders.append((run.visits[first].station, carrier or alone[-1]))
        couplings += [
            Coupling(station=station, arriving=before.id, departing=after.id)
            for (_, before), (station, after) in itertools.pairwise(holders)
            if before is not after
        ]
        for train in alone:
            for index, visit in enumerate(train.visits[:-1]):
                if visit.timed:
                    leaving[_key(train, index)].append((train, index))
        trains += alone
    trains.sort(key=lambda run: (run.visits[0].departure, run.id))
    return trains, list(dict.fromkeys(couplings))


def _side_by_side(runs: list[Run], network: Network) -> set[Link]:
    """The sections on which two trains can run the same way at once, as in a city's four-track tunnel."""
    departures = defaultdict(set)
    for run in runs:
        for here, there in itertools.pairwise(run.visits):
            if here.timed:
                departures[here.station, there.station].add(here.departure)
    return {link for link, section in network.sections.items() if len(section.tracks) > USUAL_TRACKS} | {
        link_of(*ends)
        for ends, times in departures.items()
        if sum(b - a <= _SIDE_BY_SIDE_SECONDS for a, b in itertools.pairwise(sorted(times))) > 1
    }


def _key(run: Run, index: int) -> tuple[object, ...]:
    here, there = run.visits[index : index + 2]
    return run.date, here.station, here.departure, there.station


def _parts(run: Run, leaving: _Leaving, wide: set[Link]) -> list[tuple[int, int, Run | None]]:
    """The run's stretches, as the indices of their ends, each with the train that carries it, if any."""
    parts: list[tuple[int, int, Run | None]] = []
    done = index = 0
    last = len(run.visits) - 1
    while index < last:
        others = leaving.get(_key(run, index), ()) if run.visits[index].timed else ()
        shared = [(_sections_together(run.visits, index, other.visits, at), other) for other, at in others]
        sections, carrier = max(shared, key=lambda one: one[0], default=(0, None))
        together = run.visits[index : index + sections + 1]
        is_brief = sections < last and together[-1].arrival - together[0].departure < _LONG_RUN_SECONDS
        side_by_side = is_brief and not wide.isdisjoint(links_of([visit.station for visit in together]))
        if sections and not side_by_side:
            parts += [(done, index, None)] if done < index else []
            parts.append((index, index + sections, carrier))
            done = index + sections
        index += sections or 1
    return [*parts, (done, last, None)] if done < last else parts


def _sections_together(one: list[Visit], start: int, other: list[Visit], other_start: int) -> int:
    """How far two trains that leave together stay together. One may list stops that the other does not."""
    sections = 0
    for count, (ours, theirs) in enumerate(zip(one[start + 1 :], other[other_start + 1 :], strict=False), 1):
        both_timed = ours.timed and theirs.timed
        if ours.station != theirs.station or (both_timed and ours.arrival != theirs.arrival):
            break
        if both_timed:
            sections = count
            if ours.departure != theirs.departure:
                break
    return sections
