"""The planner's input for one date."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from trackwindow.planning.model.times import FOREVER, Interval, instant, interval, overlap, seconds
from trackwindow_contracts import Coverage, Leg, OtherDays, Plan, Scenario, Timetable, coverage_of


@dataclass(frozen=True)
class PlanningDay:
    """A scenario and the previous plan that came with it."""

    scenario: Scenario
    previous: Plan | None

    @property
    def timetable(self) -> Timetable:
        return self.scenario.timetable

    @property
    def baseline(self) -> Plan | None:
        """The previous plan if it is this day's; any other is only a warm start."""
        timetable, plan = self.timetable, self.previous
        return plan if plan and (plan.network, plan.date) == (timetable.network, timetable.date) else None

    @property
    def now(self) -> int:
        return -FOREVER if self.scenario.now is None else instant(self.scenario.now)

    @property
    def urgent_now(self) -> int:
        """The moment from which a train in the way of an imposed closure may change."""
        return self.now if self.scenario.urgent_now is None else instant(self.scenario.urgent_now)

    @property
    def others(self) -> OtherDays:
        return self.scenario.other_days or OtherDays()

    @cached_property
    def covers(self) -> Coverage:
        return coverage_of(self.timetable)

    @cached_property
    def hours_of_traffic(self) -> Interval:
        """From the first departure to the latest that any train can arrive."""
        timetable, start = self.timetable, self.covers.start
        delays = {
            slot: seconds(train.max_delay_minutes)
            for train in timetable.trains
            if train.max_delay_minutes
            for slot in train.planned or ()
        }
        times = [
            (instant(slot.departure), instant(slot.arrival) + delays.get(slot.id, 0))
            for slot in timetable.slots
        ] or [interval(start, start)]
        # A leg that has left may be later than a republished timetable allows.
        legs = published_legs(self.baseline).values() if self.baseline else ()
        late = (interval(leg.departure, leg.arrival) for run in legs for leg in run if leg.shift_minutes)
        times += [one for one in late if one[0] < self.now]
        return min(start for start, _ in times), max(end for _, end in times)


def published_legs(plan: Plan) -> dict[str, list[Leg]]:
    return {route.train: route.legs for route in plan.routes} | {c.train: c.legs for c in plan.cancelled}


def margin_during(days: Sequence[PlanningDay], own: PlanningDay, times: Interval) -> int:
    """The margin around something of one day, or another day's larger one if its trains run then."""
    margin = seconds(own.timetable.margin_minutes)
    for day in days:
        theirs = seconds(day.timetable.margin_minutes)
        if theirs > margin and overlap(day.hours_of_traffic, (times[0] - theirs, times[1] + theirs)):
            margin = theirs
    return margin
