"""The planner's input for one date."""

from dataclasses import dataclass

from trackwindow.planning.model.times import FOREVER, instant
from trackwindow_contracts import OtherDays, Plan, Scenario, Timetable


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
    def others(self) -> OtherDays:
        return self.scenario.other_days or OtherDays()
