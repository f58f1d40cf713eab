"""One network's days as a single optimisation problem."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trackwindow.planning.cache import Cache
from trackwindow.planning.model.arrays import Mask
from trackwindow.planning.model.baseline import WrittenRoutes
from trackwindow.planning.model.days import PlanningDay
from trackwindow.planning.model.fixed import FixedClosure, FixedLeg, fixed_closures, fixed_legs, fixed_stops
from trackwindow.planning.model.movements import Movements
from trackwindow.planning.model.request_reader import read_requests
from trackwindow.planning.model.requests import WindowDemand, covered_parts
from trackwindow.planning.model.retiming import OptionIndex, Retiming, RetimingSettings
from trackwindow.planning.model.slots import Slots, SlotTable
from trackwindow.planning.model.stations import StationCapacities, Stop
from trackwindow.planning.model.successors import Successors
from trackwindow.planning.model.times import Interval, interval, merged
from trackwindow.planning.model.trains import TrainDemand, read_trains
from trackwindow.planning.model.twins import Twins, alike_slots
from trackwindow.planning.model.works import Key, Works


@dataclass(frozen=True)
class Problem:
    """The slots, trains and requests to plan, and what is fixed around them.

    Each train and each request is an *owner*, which chooses one column. Trains are numbered first.
    """

    days: Sequence[PlanningDay]
    twins: Sequence[Twins]
    table: SlotTable
    movements: Movements
    capacities: StationCapacities
    successors: Successors
    written: WrittenRoutes
    trains: Sequence[TrainDemand]
    requests: Sequence[WindowDemand]
    # The times for which all traffic is known.
    coverage: Sequence[Interval]
    # By track.
    fixed_legs: Mapping[str, Sequence[FixedLeg]]
    fixed_stops: Sequence[Stop]
    fixed_closures: Sequence[FixedClosure]
    # The slots that leave before any train's `now`, and those that new routes may use.
    past: Mask
    usable: Mask

    @property
    def owners(self) -> int:
        return len(self.trains) + len(self.requests)

    @cached_property
    def timetabled(self) -> dict[int, Retiming]:
        """The timetabled trains, by owner."""
        return {train: demand.retiming for train, demand in enumerate(self.trains) if demand.retiming}

    @cached_property
    def options_on(self) -> OptionIndex:
        return OptionIndex(self.timetabled)

    @cached_property
    def owner_of(self) -> dict[Key, int]:
        return {demand.works.key: owner for owner, demand in self.numbered_requests()}

    @cached_property
    def windows_slide(self) -> bool:
        """Whether windows have too many worthwhile starts to list: beside retimed legs, or other windows."""
        return bool(self.timetabled) or any(works.competes for works in self.all_works())

    def all_works(self) -> Iterator[Works]:
        return (one.works for ones in (self.requests, self.fixed_closures) for one in ones)

    def occurrences(self, series: int) -> list[int]:
        """The unpinned ones of a series with a count."""
        count = self.request(series).count
        return [self.owner_of[key] for key in (count.occurrences if count else ()) if key in self.owner_of]

    def open_occurrences(self, series: int) -> list[int]:
        """Those of them that can have a window."""
        return [owner for owner in self.occurrences(series) if self.request(owner).intervals]

    def request(self, owner: int) -> WindowDemand:
        return self.requests[owner - len(self.trains)]

    def numbered_requests(self) -> Iterator[tuple[int, WindowDemand]]:
        """Each request with its number as an owner."""
        return enumerate(self.requests, start=len(self.trains))

    def is_route(self, train: int, slots: Slots) -> bool:
        """Whether the route obeys the rules on its train alone, and its listed slots are usable."""
        listed = [slot for slot in slots if slot < len(self.table)]
        if not self.trains[train].retiming and self.movements.reserved[listed].any():
            return False
        return bool(self.usable[listed].all()) and self.trains[train].allows(self.table, slots)

    def covered(self, demand: WindowDemand, span: Interval, shortest: int) -> list[Interval]:
        return covered_parts(self.coverage, self.days[demand.day].now, span, shortest)


def known_times(days: Sequence[PlanningDay]) -> list[Interval]:
    """The times for which all traffic is known."""
    covers = [cover for day in days for cover in (day.covers, *day.others.covers)]
    return merged(interval(cover.start, cover.end) for cover in covers)


def build_problem(days: Sequence[PlanningDay], cache: Cache | None = None) -> Problem:
    """The problem before any rule is applied; `rules.formulate` then takes out what is fixed."""
    cache, timetables = cache or Cache(), [day.timetable for day in days]
    alike = cache.get("alike slots", timetables, None, lambda: [alike_slots(one.slots) for one in timetables])
    twins = [
        Twins(day, own, [other for other in days if other is not day])
        for day, own in zip(days, alike, strict=True)
    ]
    sets = [one.sets for one in twins]
    table = cache.get("table", timetables, tuple(map(tuple, sets)), lambda: SlotTable(timetables, sets))
    coverage = known_times(days)
    movements = cache.get("movements", [table], None, lambda: Movements(table, timetables))
    written = cache.get("written", [table], None, WrittenRoutes)
    trains = [
        demand
        for index, day in enumerate(days)
        for demand in read_trains(index, day, RetimingSettings(table, movements, day, coverage), written)
    ]
    requests = read_requests(days, coverage)
    closures = list(fixed_closures(days, requests, coverage))
    if table.renamed:
        requests = [replace(one, works=table.renamed.with_aliases(one.works)) for one in requests]
        closures = [one._replace(works=table.renamed.with_aliases(one.works)) for one in closures]
    capacities = StationCapacities(days, requests)
    legs = defaultdict(list)
    for leg in fixed_legs(days, table, movements, trains):
        legs[leg.movement.track].append(leg)
    nows = [day.now for day in days]
    for demand in trains:
        nows[demand.day] = min(nows[demand.day], demand.now)
    past = table.departure < np.array(nows)[table.days]
    return Problem(
        days=days,
        twins=twins,
        table=table,
        movements=movements,
        capacities=capacities,
        successors=cache.get("successors", [table], None, lambda: Successors(table)),
        written=written,
        trains=trains,
        requests=requests,
        coverage=coverage,
        fixed_legs=dict(legs),
        fixed_stops=list(fixed_stops(days, movements, trains, capacities.stations))
        if capacities.stations
        else [],
        fixed_closures=closures,
        past=past,
        usable=~past,
    )
