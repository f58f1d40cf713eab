"""Rules on who uses a track when. Two things that are both settled are facts and are not compared."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate

from trackwindow.planning.checker.case import Case, in_minutes, seconds
from trackwindow.planning.checker.grants import Grant
from trackwindow.planning.checker.runs import Run
from trackwindow_contracts.errors import quote


def capacity(case: Case) -> Iterator[str]:
    """A slot carries at most one train. Between days, slots are told by track, direction and times."""
    # A timetabled train's slots are its own by the retiming rule.
    picking = {outcome.train.id for outcome in case.catalogue}
    for runs in case.traffic.values():
        elsewhere = {run.way for run in runs if run.train is None}
        users: dict[str, Run] = {}
        for run in runs:
            if run.train in picking:
                first = users.setdefault(run.slot, run)
                # Two trains that did run in one slot are a fact; two that ran in twins must stay in two.
                if first is not run and not (run.settled and first.ran_as == run.ran_as):
                    yield f"{run} also carries train {quote(first.train or '')}"
            if elsewhere and not run.settled and run.way in elsewhere:
                yield f"{run} also carries another day's train"


def head_on(case: Case) -> Iterator[str]:
    """Two slots that run opposite ways on one track and overlap in time are never both used."""
    for track, runs in _bunches(case, dict.fromkeys(case.traffic, 0)):
        last_to_arrive: dict[tuple[str, bool], Run] = {}
        for run in runs:
            for other in last_to_arrive.values():
                opposed = other.from_ != run.from_ and run.departure < other.arrival
                if opposed and not (other.settled and run.settled):
                    yield f"{other} meets {run} on track {quote(track)}"
            kind = run.from_, run.settled
            if kind not in last_to_arrive or run.arrival > last_to_arrive[kind].arrival:
                last_to_arrive[kind] = run


def headway(case: Case) -> Iterator[str]:
    """Two legs on a track keep its headway, unless both run planned slots unmoved."""
    for track, runs in _bunches(case, case.headways):
        least = case.headways[track]
        # Of earlier runs that are alike, only the last to depart and the last to arrive can be too close.
        latest: dict[tuple[str, bool, bool], tuple[Run, Run]] = {}
        for run in runs:
            for (from_, settled, as_booked), (to_depart, to_arrive) in latest.items():
                if (settled and run.settled) or (as_booked and run.as_booked):
                    continue
                if from_ != run.from_:
                    # An overlap is the head-on rule's to report.
                    if not 0 <= (lead := run.departure - to_arrive.arrival) < least:
                        continue
                    fault = f"departs {in_minutes(lead)} after {to_arrive} arrives the other way"
                elif (lead := run.departure - to_depart.departure) < least:
                    fault = f"departs {in_minutes(lead)} after {to_depart}"
                elif (lead := run.arrival - to_arrive.arrival) < 0:
                    fault = f"overtakes {to_arrive}"
                elif lead < least:
                    fault = f"arrives {in_minutes(lead)} after {to_arrive}"
                else:
                    continue
                yield f"{run} {fault}; track {quote(track)} has a headway of {in_minutes(least)}"
            kind = run.from_, run.settled, run.as_booked
            ahead = latest[kind][1] if kind in latest else run
            latest[kind] = run, ahead if ahead.arrival > run.arrival else run


def _bunches(case: Case, margins: Mapping[str, float]) -> Iterator[tuple[str, list[Run]]]:
    """Each track's runs, split wherever it is empty for its margin. A run that is alone is left out."""
    for track, margin in margins.items():
        runs = case.traffic.get(track, [])
        first, clear = 0, -math.inf
        for index, run in enumerate(runs):
            if run.departure >= clear:
                if index - first > 1:
                    yield track, runs[first:index]
                first = index
            if run.arrival + margin > clear:
                clear = run.arrival + margin
        if len(runs) - first > 1:
            yield track, runs[first:]


def closure(case: Case) -> Iterator[str]:
    """A slot on a closed track arrives by the start of the closure, or departs from its end on."""
    for run, what, start, end in _intrusions(case, 0):
        yield f"{run} is on track {quote(run.track)} in {what}, {case.period(start, end)}"


def margin(case: Case) -> Iterator[str]:
    """A leg on a closed track keeps `margin_minutes` clear of the window or closure."""
    if not (least := seconds(case.timetable.margin_minutes)):
        return
    for run, what, start, end in _intrusions(case, least):
        if run.arrival <= start:
            fault = f"arrives {in_minutes(start - run.arrival)} before"
        elif run.departure >= end:
            fault = f"departs {in_minutes(run.departure - end)} after"
        elif isinstance(what, Grant) and run.settled and _before_growth(case, what, run):
            fault = "arrives too shortly before the growth of"
        else:
            # It is inside, which is the closure rule's to report.
            continue
        yield f"{run} {fault} {what} on track {quote(run.track)}; the margin is {in_minutes(least)}"


def _before_growth(case: Case, grant: Grant, run: Run) -> bool:
    return grant.key in case.begun and run.arrival <= case.begun[grant.key].end


def _intrusions(case: Case, clear: float) -> Iterator[tuple[Run, Grant | str, float, float]]:
    """Each run that comes nearer than `clear` to a window or closure, with that and its times."""
    occupancy = _Occupancy(case.traffic)
    closed: list[tuple[Grant | str, Iterable[str], float, float]] = [
        (grant, grant.tracks, grant.start, grant.end) for grant in case.grants.values()
    ]
    for what, entries in (
        ("a fixed closure", (*case.timetable.closures, *case.other_days.closures)),
        ("another day's window", case.other_days.windows),
    ):
        closed += [(what, one.tracks, one.start.timestamp(), one.end.timestamp()) for one in entries]
    closed += [(str(fact), fact.tracks, fact.start, fact.end) for fact in case.imposed]
    for cause, tracks, start, end in closed:
        decided = case.open_part(cause) if isinstance(cause, Grant) else None
        for run in occupancy.during(tracks, start - clear, end + clear):
            if not run.settled or (decided and run.arrival > decided[0] - clear):
                yield run, cause, start, end


class _Occupancy:
    """An index of the runs on each track, which finds those in a stretch of time."""

    def __init__(self, traffic: dict[str, list[Run]]) -> None:
        self._traffic = traffic
        self._clear_from: dict[str, list[float]] = {}

    def during(self, tracks: Iterable[str], start: float, end: float) -> Iterator[Run]:
        for track in sorted(tracks):
            runs = self._traffic.get(track, [])
            if track not in self._clear_from:
                self._clear_from[track] = list(accumulate((run.arrival for run in runs), max))
            for index in reversed(range(bisect_left(runs, end, key=lambda run: run.departure))):
                if self._clear_from[track][index] <= start:
                    break
                if runs[index].arrival > start:
                    yield runs[index]
