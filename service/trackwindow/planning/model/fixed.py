"""Traffic and closures that no plan can move."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from trackwindow.planning.model.days import PlanningDay, margin_during, published_legs
from trackwindow.planning.model.imposed import impositions
from trackwindow.planning.model.movements import NO_HEADWAY, Movement, Movements
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.slots import SlotTable
from trackwindow.planning.model.stations import Stop, stops_between
from trackwindow.planning.model.times import HOUR, Interval, instant, interval, overlap
from trackwindow.planning.model.trains import TrainDemand
from trackwindow.planning.model.works import Works, published_works
from trackwindow_contracts import Leg


class FixedLeg(NamedTuple):
    """A leg that has been run, or that another day has published.

    `train` is given if it is one of this problem's, and `slot` if it also runs in a listed slot.
    """

    movement: Movement
    slot: int | None = None
    train: str | None = None

    @property
    def times(self) -> Interval:
        return self.movement.departure, self.movement.arrival


class FixedClosure(NamedTuple):
    """Works that take place whatever the plan: a closure, which has no id, or a window."""

    works: Works
    times: Interval
    margin: int

    @property
    def request(self) -> str | None:
        return self.works.id or None

    @property
    def tracks(self) -> tuple[str, ...]:
        return self.works.tracks + self.works.aliases

    @property
    def closed(self) -> Interval:
        """The time for which it keeps legs off its tracks."""
        return self.times[0] - self.margin, self.times[1] + self.margin


def fixed_legs(
    days: Sequence[PlanningDay], table: SlotTable, movements: Movements, trains: Sequence[TrainDemand]
) -> Iterator[FixedLeg]:
    for demand in trains:
        for slot in demand.run:
            yield FixedLeg(movements.of(slot), slot if slot < len(table) else None, demand.train.id)
    for day in days:
        for legs, booked in (
            ([*day.others.legs, *_run_by_removed_trains(day)], False),
            (day.others.booked_legs, True),
        ):
            for leg in legs:
                times, track = interval(leg.departure, leg.arrival), table.renamed.shared_id(leg.track)
                yield FixedLeg(Movement(*times, track, leg.from_, booked, NO_HEADWAY))


def fixed_stops(
    days: Sequence[PlanningDay], movements: Movements, trains: Sequence[TrainDemand], stations: Container[str]
) -> Iterator[Stop]:
    """Those at `stations`: between two legs already run, and other days'. Days may list the same ones."""
    for demand in trains:
        yield from stops_between(
            movements, demand.retiming.legs(()) if demand.retiming else demand.run, stations
        )
    listed = Counter[Stop]()
    for day in days:
        stops = (one for one in day.others.stops if one.station in stations)
        listed |= Counter(Stop(one.station, *interval(one.arrival, one.departure)) for one in stops)
    yield from listed.elements()


def _run_by_removed_trains(day: PlanningDay) -> Iterator[Leg]:
    if day.baseline:
        trains = {train.id for train in day.timetable.trains}
        for train, legs in published_legs(day.baseline).items():
            if train not in trains:
                yield from (leg for leg in legs if instant(leg.departure) < day.now)


def fixed_closures(
    days: Sequence[PlanningDay], requests: Sequence[WindowDemand], coverage: Sequence[Interval]
) -> Iterator[FixedClosure]:
    yield from _imposed_closures(days, coverage)
    known = {
        request.id: request for day in days for request in (*day.others.requests, *day.scenario.requests)
    }
    listed: set[FixedClosure] = set()
    for day in days:
        closures = (*day.timetable.closures, *day.others.closures)
        spans = [(Works("", tracks=tuple(one.tracks)), interval(one.start, one.end)) for one in closures]
        spans += [
            (published_works(one, known.get(one.request)), interval(one.start, one.end))
            for one in day.others.windows
        ]
        own = [FixedClosure(works, times, margin_during(days, day, times)) for works, times in spans]
        # Days that are planned together may all have been told of the same ones.
        seen = {closure[:2] for closure in listed}
        yield from (closure for closure in own if closure[:2] not in seen)
        listed.update(own)
    for demand in requests:
        if demand.pinned and not demand.count:
            # An amended window may lie beyond its span, and so near another day's trains.
            margin = max(demand.margin, margin_during(days, days[demand.day], demand.pinned))
            yield FixedClosure(demand.works, demand.pinned, margin)


def _imposed_closures(days: Sequence[PlanningDay], coverage: Sequence[Interval]) -> Iterator[FixedClosure]:
    """Each once, on the tracks of all the days. They are cut to times that matter, since some have no end."""
    found: dict[str, FixedClosure] = {}
    for day in days:
        for closure, works, (start, end), _ in impositions(day):
            hours = [*coverage, *(other.hours_of_traffic for other in days)]
            first, last = min(first for first, _ in hours) - HOUR, max(last for _, last in hours) + HOUR
            margin = margin_during(days, day, (start, end))
            if closure.id in found:
                margin = max(margin, found[closure.id].margin)
                works = works._replace(tracks=tuple(dict.fromkeys(found[closure.id].tracks + works.tracks)))
            if overlap((start - margin, end + margin), (first, last)):
                found[closure.id] = FixedClosure(
                    works, (min(end, max(start, first)), max(start, min(end, last))), margin
                )
    yield from found.values()


def in_station(closure: FixedClosure, stop: Stop) -> bool:
    """Whether the closure has works at the stop's station during it."""
    return stop.station in dict(closure.works.stations) and overlap(closure.times, stop[1:])
