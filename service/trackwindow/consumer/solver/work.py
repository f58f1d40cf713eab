"""The solver's work on one task: decode the stored days, run the planner, and build the revisions."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from trackwindow.consumer.events import Payload
from trackwindow.consumer.series import count_of
from trackwindow.consumer.solver.baseline import (
    first_lost_departures,
    lost_legs,
    without_departed,
    without_void_windows,
)
from trackwindow.consumer.solver.changes import PlanChanges
from trackwindow.consumer.solver.fixed_days import FixedDays
from trackwindow.consumer.solver.publication import publication_sequence
from trackwindow.consumer.solver.rejections import with_single_rejections
from trackwindow.consumer.solver.task import DayTask, Revision, Solved, Task
from trackwindow.consumer.store.records import Published, Version, dump, load
from trackwindow.consumer.validity import has_works_rules, legs_by_train
from trackwindow.planning.limits import Limits
from trackwindow_contracts import (
    Leg,
    OtherDays,
    Plan,
    RoutesChanged,
    Scenario,
    Timetable,
    WindowAssigned,
    WindowRejected,
)

Planner = Callable[[Sequence[tuple[Scenario, Plan | None]], Limits], list[Plan]]
# A solve that must finish before a train leaves may use this share of the time until then.
_SHARE_OF_NOTICE = 0.5


@dataclass
class _DayToPlan:
    """A day of the task, decoded. `old` is its last plan, and `start` what the planner gets in its place."""

    task: DayTask
    timetable: Timetable
    old: Plan | None
    start: Plan | None
    lost: dict[str, list[int]]
    orphans: list[Leg]

    @classmethod
    def of(cls, task: DayTask) -> "_DayToPlan":
        timetable = load(task.timetable, Timetable)
        previous = load(task.previous, Plan) if task.previous else None
        if previous is None or task.published is None:
            return cls(task, timetable, None, previous, {}, [])
        republished = task.published.footprint.stamp != task.footprint.stamp
        lost = lost_legs(previous, timetable) if republished else {}
        return cls(task, timetable, previous, previous, lost, list(task.published.orphans))

    def freeze_past(self, now: int) -> None:
        if self.old and self.task.published:
            start, orphans = without_departed(self.old, self.lost, now)
            self.start = without_void_windows(start, self.task, self.task.published, self.timetable, now)
            self.orphans += orphans

    def scenario(self, now: int, fixed: FixedDays, others: OtherDays) -> Scenario:
        return Scenario(
            timetable=fixed.tighten(self.timetable, self.task),
            requests=[stored.request for stored in self.task.requests],
            now=dt.datetime.fromtimestamp(now, dt.UTC),
            confirmed=[stored.confirmed for stored in self.task.requests if stored.confirmed],
            other_days=others,
            own_occurrences_only=True,
        )


def solve(task: Task, planner: Planner, should_stop: Callable[[], bool]) -> Solved:
    """Plan the task's days together."""
    days = [_DayToPlan.of(day) for day in task.days]
    now, seconds = _now_and_seconds(task, days)
    for day in days:
        day.freeze_past(now)
    fixed = FixedDays(task)
    others = fixed.other_days([leg for day in days for leg in day.orphans])
    limits = Limits(seconds=seconds, should_stop=should_stop)
    plans = planner([(day.scenario(now, fixed, others), day.start) for day in days], limits)
    plans = with_single_rejections(task, plans)
    changed = {
        PlanChanges(day.task, day.old, plan, task.open_series): day
        for day, plan in zip(days, plans, strict=True)
    }
    changed = {changes: day for changes, day in changed.items() if day.task.outdated or changes.differs}
    moments = (moment for changes, day in changed.items() for moment in changes.moments(day.timetable))
    shown = next((plan for day, plan in zip(days, plans, strict=True) if day.task.outdated), plans[0])
    reasons = [entry.reason for plan in plans for entry in plan.rejected]
    reasons += [entry.reason for plan in plans for entry in plan.cancelled]
    return Solved(
        revisions=[_revision(changed[changes], changes) for changes in publication_sequence(list(changed))],
        now=now,
        seconds=seconds,
        first_change=min((moment for moment in moments if moment >= now), default=None),
        headline=replace(shown, windows=[], rejected=[], routes=[], cancelled=[]),
        undecided="time_limit" in reasons,
    )


def _now_and_seconds(task: Task, days: list[_DayToPlan]) -> tuple[int, float]:
    """The planner's `now` and time limit.

    Both are brought forward if that still lets a train whose slot was removed be re-routed before it leaves.
    """
    departures = (moment for day in days if day.old for moment in first_lost_departures(day.old, day.lost))
    now = min((moment for moment in departures if task.earliest_now <= moment < task.now), default=None)
    if now is None:
        return task.now, task.seconds
    return now, min(task.seconds, (now - task.clock) * _SHARE_OF_NOTICE)


def _revision(day: _DayToPlan, changes: PlanChanges) -> Revision:
    plan, events = changes.plan, list(changes.events())
    rejected = [event for event in events if isinstance(event, WindowRejected)]
    # A leg that has run may be later than a republished timetable allows.
    retimed = [leg for _, legs in legs_by_train(plan) for leg in legs if leg.shift_minutes]
    asked = {one.request.id: one.request for one in day.task.requests if has_works_rules(one.request)}
    return Revision(
        date=plan.date,
        plan=dump(plan),
        published=Published(
            revision=plan.revision,
            changed=day.task.changed,
            footprint=day.task.footprint.widened(day.orphans + retimed),
            requests={stored.request.id: Version(stored.since, stored.stamp) for stored in day.task.requests},
            windows={window.request: window for window in plan.windows},
            orphans=day.orphans,
            asked=asked,
            unplaced=[e.request for e in plan.rejected if e.request in asked and count_of(asked[e.request])],
        ),
        events=[Payload.of(event) for event in (*events, plan)],
        status=plan.status,
        assigned=[event.request for event in events if isinstance(event, WindowAssigned)],
        revoked=sum(event.revoked is not None for event in rejected),
        rejection_reasons=[event.reason for event in rejected],
        cancellation_reasons=[
            entry.reason for event in events if isinstance(event, RoutesChanged) for entry in event.cancelled
        ],
    )
