"""Rules on who uses a track when. Two things that are both settled are facts and are not compared."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import accumulate

from trackwindow.planning.checker.case import Case, Run
from trackwindow_contracts.errors import quote


def capacity(case: Case) -> Iterator[str]:
    """A slot carries at most one train. Between days, slots are told by track, direction and times."""
    for runs in case.traffic.values():
        elsewhere = {run.way for run in runs if run.train is None}
        users: dict[str, Run] = {}
        for run in runs:
            if run.train not in case.trains:
                continue
            first = users.setdefault(run.slot, run)
            # Two trains that did run in one slot are a fact; two that ran in twins must stay in two.
            if first is not run and not (run.settled and first.ran_as == run.ran_as):
                yield f"{run} also carries train {quote(first.train or '')}"
            if not run.settled and run.way in elsewhere:
                yield f"{run} also carries another day's train"


def head_on(case: Case) -> Iterator[str]:
    """Two slots that run opposite ways on one track and overlap in time are never both used."""
    for track, runs in case.traffic.items():
        last_to_arrive: dict[tuple[str, bool], Run] = {}
        for run in runs:
            for other in last_to_arrive.values():
                opposed = other.from_ != run.from_ and run.departure < other.arrival
                if opposed and not (other.settled and run.settled):
                    yield f"{other} meets {run} on track {quote(track)}"
            kind = run.from_, run.settled
            if kind not in last_to_arrive or run.arrival > last_to_arrive[kind].arrival:
                last_to_arrive[kind] = run


def closure(case: Case) -> Iterator[str]:
    """A slot on a closed track arrives by the start of the closure, or departs from its end on."""
    occupancy = _Occupancy(case.traffic)
    for grant in case.grants.values():
        closed = [run for run in occupancy.during(grant.tracks, grant.start, grant.end) if not run.settled]
        if part := case.open_part(grant):
            closed += [run for run in occupancy.during(grant.tracks, *part) if run.settled]
        for run in closed:
            yield f"{run} is on track {quote(run.track)} in {grant}, {case.period(grant.start, grant.end)}"

    fixed = [
        ("a fixed closure", one.tracks, one.start, one.end)
        for one in (*case.timetable.closures, *case.other_days.closures)
    ]
    fixed += [("another day's window", one.tracks, one.start, one.end) for one in case.other_days.windows]
    for what, tracks, start, end in fixed:
        times = start.timestamp(), end.timestamp()
        for run in occupancy.during(tracks, *times):
            if not run.settled:
                yield f"{run} is on track {quote(run.track)} in {what}, {case.period(*times)}"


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
