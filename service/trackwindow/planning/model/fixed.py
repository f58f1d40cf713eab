"""Traffic and closures that no plan can move."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from trackwindow.planning.model.baseline import published_legs
from trackwindow.planning.model.days import PlanningDay
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.slots import SlotTable
from trackwindow.planning.model.times import Interval, instant, interval
from trackwindow.planning.model.trains import TrainDemand
from trackwindow_contracts import Leg


class FixedLeg(NamedTuple):
    """A leg that has been run, or that another day has published.

    `slot` and `train` are given only if the leg is one of this problem's trains'.
    """

    track: str
    from_: str
    times: Interval
    slot: int | None = None
    train: str | None = None


class FixedClosure(NamedTuple):
    """Tracks that are closed whatever the plan: by a timetable's closure, or by the window of `request`."""

    tracks: tuple[str, ...]
    times: Interval
    request: str | None = None


def fixed_legs(
    days: Sequence[PlanningDay], table: SlotTable, trains: Sequence[TrainDemand]
) -> Iterator[FixedLeg]:
    for demand in trains:
        for slot in demand.run:
            given = table.given[slot]
            yield FixedLeg(given.track, given.from_, table.times(slot), slot, demand.train.id)
    for day in days:
        for leg in (*day.others.legs, *_run_by_removed_trains(day)):
            yield FixedLeg(leg.track, leg.from_, interval(leg.departure, leg.arrival))


def _run_by_removed_trains(day: PlanningDay) -> Iterator[Leg]:
    if day.baseline:
        trains = {train.id for train in day.timetable.trains}
        for train, legs in published_legs(day.baseline).items():
            if train not in trains:
                yield from (leg for leg in legs if instant(leg.departure) < day.now)


def fixed_closures(days: Sequence[PlanningDay], requests: Sequence[WindowDemand]) -> Iterator[FixedClosure]:
    for day in days:
        for closure in (*day.timetable.closures, *day.others.closures):
            yield FixedClosure(tuple(closure.tracks), interval(closure.start, closure.end))
        for window in day.others.windows:
            times = interval(window.start, window.end)
            yield FixedClosure(tuple(window.tracks), times, window.request)
    for demand in requests:
        if demand.pinned:
            yield FixedClosure(demand.tracks, demand.pinned, demand.id)
