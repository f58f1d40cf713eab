"""The rule on works in stations. Fixed stops, pinned works and other days' works are facts."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, groupby
from operator import itemgetter

from trackwindow.planning.checker.case import Case
from trackwindow.planning.checker.grants import Claim, Grant, Key
from trackwindow.planning.checker.stations import Stop, stops_at
from trackwindow_contracts.errors import quote

# What happens at one time, in order: works do not take their ends, and stops do.
_WORKS_END, _ARRIVAL, _DEPARTURE, _WORKS_START = range(4)


def station_works(case: Case) -> Iterator[str]:
    """Works and trains together fit a station's capacity, and no train is at a closed station."""
    for key, grant in case.grants.items():
        if grant.stations != {(site.station, site.tracks) for site in case.requests[key.request].stations}:
            yield f"{grant} does not list exactly the station works asked for"
    closing, taking = defaultdict(list), defaultdict(list)
    imposed = [
        Claim(
            Grant(Key(fact.id, None), fact.tracks, fact.stations, frozenset(), fact.start, fact.end),
            None,
            True,
            None,
        )
        for fact in case.imposed
    ]
    for claim in (*case.claims, *imposed):
        for name, tracks in claim.grant.stations:
            if claim.grant.start == claim.grant.end:
                continue
            if tracks is None:
                closing[name].append(claim)
            else:
                taking[name].append((claim, tracks))
    stops = stops_at(case, {*closing, *taking})
    for name in sorted(closing):
        for claim, (_, _, train) in _trapped(closing[name], stops[name]):
            who = "a train whose stop is fixed" if train is None else f"train {quote(train)}"
            period = case.period(claim.grant.start, claim.grant.end)
            yield f"{who} is at {quote(name)}, which is closed in {claim.grant}, {period}"
    for name in sorted(taking.keys() & case.stations.keys()):
        if (capacity := case.stations[name].capacity) is not None:
            for time, taken, trains in _overfull(taking[name], stops[name], capacity):
                yield (
                    f"at {case.clock(time)}, works take {taken} and trains {trains} "
                    f"of the tracks of {quote(name)}, which has a capacity of {capacity}"
                )


def _trapped(claims: list[Claim], stops: list[Stop]) -> Iterator[tuple[Claim, Stop]]:
    """Each stop that overlaps a window which closes its station, unless both are facts."""
    stops = sorted(stops, key=itemgetter(0))
    clear_from = list(accumulate((departure for _, departure, _ in stops), max))
    for claim in claims:
        for index in reversed(range(bisect_left(stops, claim.grant.end, key=itemgetter(0)))):
            if clear_from[index] <= claim.grant.start:
                break
            _, departure, train = stops[index]
            compared = claim.decided if train is None else (claim.grant.start, claim.grant.end)
            if compared and departure > compared[0]:
                yield claim, stops[index]


def _overfull(
    works: list[tuple[Claim, int]], stops: list[Stop], capacity: int
) -> Iterator[tuple[float, int, int]]:
    """Each time from which works and trains are too many, not all of them facts, with the two numbers."""
    # Each event changes the tracks taken, the trains, and how many of those present are new.
    events = []
    for claim, tracks in works:
        start, end = claim.grant.start, claim.grant.end
        events += [(start, _WORKS_START, tracks, 0, 0), (end, _WORKS_END, -tracks, 0, 0)]
        if claim.decided:
            events += [(claim.decided[0], _WORKS_START, 0, 0, 1), (end, _WORKS_END, 0, 0, -1)]
    for arrival, departure, train in stops:
        new = int(train is not None)
        events += [(arrival, _ARRIVAL, 0, 1, new), (departure, _DEPARTURE, 0, -1, -new)]
    taken = trains = new = 0
    for (time, kind), together in groupby(sorted(events), key=itemgetter(0, 1)):
        for _, _, more_taken, more_trains, more_new in together:
            taken, trains, new = taken + more_taken, trains + more_trains, new + more_new
        if kind in (_ARRIVAL, _WORKS_START) and taken and new and taken + trains > capacity:
            yield time, taken, trains
