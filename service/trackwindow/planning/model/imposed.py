"""Imposed closures in seconds, and the trains that they release from the frozen past."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from trackwindow.planning.model.days import PlanningDay, published_legs
from trackwindow.planning.model.times import FOREVER, Interval, instant, interval, overlap, seconds
from trackwindow.planning.model.works import Imposed, Works, closed_tracks
from trackwindow_contracts import ClosureInForce, KnownClosure, Leg, Plan, Slot


class Imposition(NamedTuple):
    """An imposed closure on one day's tracks. No leg that departs from `since` on may enter it."""

    closure: KnownClosure
    works: Works
    times: Interval
    since: int


def impositions(day: PlanningDay) -> Iterator[Imposition]:
    for closure in day.scenario.imposed:
        since = instant(closure.since) if closure.since else day.now
        start = instant(closure.start) if closure.start else since
        times = start, instant(closure.end) if closure.end else FOREVER
        works = Works(
            "",
            tracks=closed_tracks([*closure.tracks, *closure.also_closed], closure.stations, day.timetable),
            stations=tuple((site.station, site.tracks) for site in closure.stations),
            imposed=Imposed(closure.id, times),
        )
        yield Imposition(closure, works, times, since)


def released_trains(day: PlanningDay) -> dict[str, int]:
    """The trains that may change from `urgent_now` on, each with the moment until which its legs stay.

    They are those in the way of a closure that the baseline does not know, and those that a plan made in
    haste for a closure has cancelled. A leg into a closure goes even if it was to leave earlier than that.
    """
    if day.now == -FOREVER or not day.scenario.imposed:
        return {}
    baseline, margin = day.baseline, seconds(day.timetable.margin_minutes)
    hasty = baseline.cancelled if baseline and not baseline.final and _has_undecided_trains(baseline) else ()
    released = dict.fromkeys((entry.train for entry in hasty), day.urgent_now)
    new = [one for one in impositions(day) if not (baseline and _is_listed(one, baseline.closures))]
    for train, legs in _baseline_legs(day).items() if new else ():
        for moment in (moment for one in new for moment in _meetings(one, legs, margin)):
            released[train] = min(moment, released.get(train, day.urgent_now))
    return released


def _has_undecided_trains(plan: Plan) -> bool:
    return any(
        not stage.proven for stage in plan.stages if stage.name.endswith(("_cancelled", "lost_minutes"))
    )


def _is_listed(one: Imposition, listed: Sequence[ClosureInForce]) -> bool:
    return any(
        instant(other.start) <= one.times[0]
        and (instant(other.end) if other.end else FOREVER) >= one.times[1]
        and set(one.works.tracks) <= set(other.tracks)
        and set(one.works.stations) <= {(site.station, site.tracks) for site in other.stations}
        for other in listed
        if other.id == one.closure.id
    )


def _baseline_legs(day: PlanningDay) -> dict[str, Sequence[Leg | Slot]]:
    if day.baseline:
        return dict(published_legs(day.baseline))
    slots = {slot.id: slot for slot in day.timetable.slots}
    return {train.id: [slots[name] for name in train.planned or ()] for train in day.timetable.trains}


def _meetings(one: Imposition, legs: Sequence[Leg | Slot], margin: int) -> Iterator[int]:
    """The departure of each leg that enters the closure; `FOREVER` for each stop at one of its stations."""
    closed, stations = (one.times[0] - margin, one.times[1] + margin), dict(one.works.stations)
    for leg in legs:
        if leg.track in one.works.tracks:
            times = interval(leg.departure, leg.arrival)
            if times[0] >= one.since and overlap(times, closed):
                yield times[0]
    for before, leg in pairwise(legs if stations else ()):
        if before.to == leg.from_ in stations and overlap(interval(before.arrival, leg.departure), one.times):
            yield FOREVER
