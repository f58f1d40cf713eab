"""Imposed closures as the rules read them, and the trains that they may change at short notice."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from trackwindow.planning.checker.runs import Run
from trackwindow_contracts import ClosureInForce, KnownClosure, Plan, Timetable
from trackwindow_contracts.errors import quote


class Fact(NamedTuple):
    """An imposed closure. It binds every leg that departs from `since` on."""

    id: str
    tracks: frozenset[str]
    stations: frozenset[tuple[str, int | None]]
    start: float
    end: float
    since: float

    def __str__(self) -> str:
        return f"the imposed closure {quote(self.id)}"

    def is_within(self, listed: ClosureInForce) -> bool:
        return (
            listed.id == self.id
            and self.tracks <= set(listed.tracks)
            and self.stations <= {(site.station, site.tracks) for site in listed.stations}
            and listed.start.timestamp() <= self.start
            and (listed.end is None or self.end <= listed.end.timestamp())
        )


def fact_of(closure: KnownClosure, timetable: Timetable, now: float) -> Fact:
    shut = {site.station for site in closure.stations if site.tracks is None}
    ending = (track.id for track in timetable.tracks if not shut.isdisjoint(track.between))
    since = closure.since.timestamp() if closure.since else now
    return Fact(
        closure.id,
        frozenset([*closure.tracks, *closure.also_closed, *ending]),
        frozenset((site.station, site.tracks) for site in closure.stations),
        closure.start.timestamp() if closure.start else since,
        closure.end.timestamp() if closure.end else math.inf,
        since,
    )


def frozen_until(
    facts: list[Fact],
    baseline: Mapping[str, list[Run]],
    previous: Plan | None,
    urgent_now: float,
    margin: float,
) -> dict[str, float]:
    """For each train that may change at short notice, the moment before which its legs stay."""
    new = [fact for fact in facts if not (previous and any(map(fact.is_within, previous.closures)))]
    frozen = {}
    about_trains = ("firm_cancelled", "cancellable_cancelled", "lost_minutes")
    unproven = {stage.name for stage in (previous.stages if previous else ()) if not stage.proven}
    if facts and previous and not previous.final and not unproven.isdisjoint(about_trains):
        frozen = {entry.train: urgent_now for entry in previous.cancelled}
    for train, runs in baseline.items() if new else ():
        if moments := [*_entries(new, runs, margin), *(urgent_now for _ in _stops(new, runs))]:
            frozen[train] = min(urgent_now, *moments)
    return frozen


def _entries(facts: Iterable[Fact], runs: list[Run], margin: float) -> Iterator[float]:
    return (
        run.departure
        for fact in facts
        for run in runs
        if run.track in fact.tracks
        and fact.since <= run.departure < fact.end + margin
        and run.arrival > fact.start - margin
    )


def _stops(facts: Iterable[Fact], runs: list[Run]) -> Iterator[Run]:
    return (
        run
        for fact in facts
        for station, _ in fact.stations
        for before, run in pairwise(runs)
        if before.to == run.from_ == station and before.arrival < fact.end and run.departure > fact.start
    )
