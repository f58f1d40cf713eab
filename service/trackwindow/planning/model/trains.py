"""What is left to decide for each train, once the past is frozen."""

from dataclasses import dataclass, replace
from itertools import islice, pairwise, product
from operator import contains

from trackwindow.planning.model.baseline import (
    PublishedBaselines,
    TrainBaseline,
    WrittenRoutes,
    planned_baseline,
)
from trackwindow.planning.model.days import PlanningDay
from trackwindow.planning.model.imposed import released_trains
from trackwindow.planning.model.retiming import Retiming, RetimingSettings
from trackwindow.planning.model.slots import Slots, SlotTable
from trackwindow.planning.model.times import FOREVER, instant, seconds
from trackwindow_contracts import Train

# Renamed twin slots multiply the routes that count as no change; at most this many are listed.
MOST_UNCHANGED_ROUTES = 64


@dataclass(frozen=True, slots=True)
class TrainDemand:
    """A train's remaining way, in seconds and indices.

    A catalogue train leaves `origin` from `earliest` to `latest`; if it is under way, that is its next
    station. A timetabled train follows its `retiming` instead.
    """

    train: Train
    day: int
    # None of its new legs leaves earlier.
    now: int
    origin: int
    destination: int
    category: int
    earliest: int
    latest: int
    max_travel: int
    max_legs: int
    # The slots already run, and the first one's departure.
    run: Slots
    started: int | None
    arrived: bool
    planned_arrival: int
    # The rest of the planned route, if the train has kept to it so far.
    on_plan: Slots | None
    # See `TrainBaseline.ahead`.
    baseline: tuple[Slots, ...] | None
    counts_changes: bool
    retiming: Retiming | None
    # Whether `earliest` was put off until `now`.
    held: bool = False

    def is_off_plan(self, slots: Slots) -> bool:
        return bool(self.train.planned) and (slots != self.on_plan or not (slots or self.arrived))

    def is_explicit(self, slots: Slots) -> bool:
        """Whether the route is on plan or no change."""
        return slots == self.on_plan or not self.is_change(slots)

    def is_change(self, slots: Slots) -> bool:
        if self.baseline is None or len(slots) != len(self.baseline):
            return self.counts_changes
        return not all(map(contains, self.baseline, slots))

    def unchanged_routes(self) -> list[Slots]:
        """The routes that count as no change, up to `MOST_UNCHANGED_ROUTES`."""
        return [] if self.baseline is None else list(islice(product(*self.baseline), MOST_UNCHANGED_ROUTES))

    def allows(self, table: SlotTable, slots: Slots) -> bool:
        """Whether a route obeys the rules on one train, such as start, chain, dwell and travel."""
        if self.retiming:
            return bool(slots) and self.retiming.allows(slots)
        if self.arrived or not 0 < len(slots) <= self.max_legs:
            return False
        departure = table.departures[slots[0]]
        started = departure if self.started is None else self.started
        shortest, longest = int(table.min_dwell[slots[0]]), int(table.max_dwell[slots[0]])
        return bool(
            table.source[slots[0]] == self.origin
            and table.target[slots[-1]] == self.destination
            and self.earliest <= departure <= self.latest
            and table.arrivals[slots[-1]] - started <= self.max_travel
            and all(table.given[slot].category in (None, self.train.category) for slot in slots)
            and all(
                table.given[a].to == table.given[b].from_
                and shortest <= table.departures[b] - table.arrivals[a] <= longest
                for a, b in pairwise(slots)
            )
        )


def read_trains(
    index: int, day: PlanningDay, settings: RetimingSettings, written: WrittenRoutes
) -> list[TrainDemand]:
    table, released, urgent = settings.table, released_trains(day), settings.from_moment(day.urgent_now)
    published = (
        PublishedBaselines(table, settings.movements, index, day.baseline, written) if day.baseline else None
    )
    demands = []
    for train in day.timetable.trains:
        planned = tuple(map(table.by_id[index].__getitem__, train.planned or ()))
        frozen = released.get(train.id, day.now)
        baseline = (
            published.of(train, planned, frozen) if published else planned_baseline(table, planned, frozen)
        )
        demand = _demand(index, day, urgent if train.id in released else settings, train, planned, baseline)
        if released and not demand.retiming and demand.earliest < demand.now and demand.latest >= urgent.now:
            # The slots before its own `now` are open to the released trains.
            demand = replace(demand, earliest=demand.now, held=True)
        demands.append(demand)
    return demands


def _demand(
    index: int,
    day: PlanningDay,
    settings: RetimingSettings,
    train: Train,
    planned: Slots,
    baseline: TrainBaseline,
) -> TrainDemand:
    table, run, max_legs = settings.table, baseline.run, day.timetable.max_legs
    retiming = None
    if train.max_delay_minutes is not None:
        by_position = {planned.index(number % len(table)): number for number in run}
        retiming = Retiming(settings, planned, by_position, seconds(train.max_delay_minutes), train.may_turn)
    picked = () if retiming else run
    origin, earliest, latest = _next_departure(table, index, train, picked)
    return TrainDemand(
        train=train,
        day=index,
        now=settings.now,
        origin=origin,
        destination=table.stations[index, train.destination],
        category=table.categories[train.category],
        earliest=earliest,
        latest=latest,
        max_travel=seconds(train.max_travel_minutes),
        max_legs=FOREVER if max_legs is None else max_legs - len(run),
        run=run,
        started=table.departures[picked[0]] if picked else None,
        arrived=len(run) == len(planned)
        if retiming
        else bool(run) and table.given[run[-1]].to == train.destination,
        planned_arrival=table.arrivals[planned[-1]] if planned else FOREVER,
        on_plan=planned[len(run) :] if planned and planned[: len(run)] == run else None,
        baseline=baseline.ahead,
        counts_changes=day.baseline is not None or bool(planned),
        retiming=retiming,
    )


def _next_departure(table: SlotTable, day: int, train: Train, run: Slots) -> tuple[int, int, int]:
    """The station that the train leaves next, and the earliest and latest time at which it may."""
    if not run:
        ready = instant(train.ready)
        return table.stations[day, train.origin], ready, ready + seconds(train.max_wait_minutes)
    last = run[-1]
    arrival = table.arrivals[last]
    return int(table.target[last]), arrival + int(table.min_dwell[last]), arrival + int(table.max_dwell[last])
