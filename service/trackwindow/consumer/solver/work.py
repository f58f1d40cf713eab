"""The solver's work on one task: decode the stored days, run the planner, and build the revisions."""

import datetime as dt
import time
from collections.abc import Callable
from dataclasses import dataclass

from msgspec.structs import replace

from trackwindow.consumer.events import Payload
from trackwindow.consumer.series import count_of
from trackwindow.consumer.solver.amendments import declined_events, wishes_of
from trackwindow.consumer.solver.baseline import (
    first_lost_departures,
    lost_legs,
    without_departed,
    without_void_windows,
)
from trackwindow.consumer.solver.changes import PlanChanges
from trackwindow.consumer.solver.fixed_days import FixedDays
from trackwindow.consumer.solver.no_search import needs_search, new_requests
from trackwindow.consumer.solver.publication import publication_sequence
from trackwindow.consumer.solver.rejections import with_single_rejections
from trackwindow.consumer.solver.task import SHARE_OF_NOTICE, DayTask, Revision, Solved, Task
from trackwindow.consumer.store.records import Published, Version, dump, load
from trackwindow.consumer.validity import has_works_rules, legs_by_train
from trackwindow.planning.amendments import Planner, plan_with_amendments
from trackwindow.planning.explain.growth import Decline
from trackwindow.planning.limits import Limits
from trackwindow.planning.refusing import plans_with_refusals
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

# The time limit of the first plan for a closure: so many seconds, more for each slot, and at most.
_URGENT_SECONDS, _URGENT_SECONDS_PER_SLOT, _MOST_URGENT_SECONDS = 0.2, 4e-5, 1.5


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

    @property
    def is_owed_a_revision(self) -> bool:
        """Whether the record of what it was planned from must change, even if its plan does not."""
        task, published = self.task, self.task.published
        followed = {one.request: one.also_closed for one in task.followed}
        return (
            task.outdated
            or not published
            or (published.closures, published.followed) != (task.heeded, followed)
        )

    def freeze_past(self, now: int) -> None:
        if self.old and self.task.published:
            start, orphans = without_departed(self.old, self.lost, now)
            self.start = without_void_windows(start, self.task, self.task.published, self.timetable, now)
            self.orphans += orphans

    def scenario(self, now: int, urgent_now: int, fixed: FixedDays, others: OtherDays) -> Scenario:
        return Scenario(
            timetable=fixed.tighten(self.timetable, self.task),
            requests=[stored.request for stored in self.task.requests],
            now=dt.datetime.fromtimestamp(now, dt.UTC),
            confirmed=[stored.confirmed for stored in self.task.requests if stored.confirmed],
            other_days=others,
            own_occurrences_only=True,
            imposed=self.task.closures,
            urgent_now=dt.datetime.fromtimestamp(urgent_now, dt.UTC),
            followed=self.task.followed,
        )


def solve(task: Task, planner: Planner, should_stop: Callable[[], bool]) -> Solved:
    """Plan the task's days together, and again from earlier on if a request may have paid for its wait."""
    began, timing = time.monotonic(), task.timing
    solved = _solve(task, planner, should_stop)
    if task.urgent or not solved.searched or not (denied := timing.missed.keys() - _granted(solved)):
        return solved
    now = min(timing.missed[name] for name in denied)
    left = now - timing.clock - (time.monotonic() - began)
    seconds = min(timing.seconds - (time.monotonic() - began), left * SHARE_OF_NOTICE)
    if seconds <= 0:
        return solved
    again = _solve(replace(task, timing=replace(timing, now=now, seconds=seconds)), planner, should_stop)
    return again if denied & _granted(again) else solved


def _granted(solved: Solved) -> set[str]:
    return {name for revision in solved.revisions for name in revision.published.windows}


def _solve(task: Task, planner: Planner, should_stop: Callable[[], bool]) -> Solved:
    days = [_DayToPlan.of(day) for day in task.days]
    now, seconds = _now_and_seconds(task, days)
    for day in days:
        day.freeze_past(now)
    fixed = FixedDays(task)
    others = fixed.other_days([leg for day in days for leg in day.orphans])
    urgent_now = min(now, task.timing.urgent_now)
    inputs = [(day.scenario(now, urgent_now, fixed, others), day.start) for day in days]
    wishes, plans = wishes_of(task), _without_search(task, inputs)
    declines, searched = list[Decline | None](), plans is None
    if plans is None:
        limits = Limits(seconds=seconds, should_stop=should_stop)
        plans, declines = plan_with_amendments(inputs, wishes, limits, planner)
        plans = with_single_rejections(task, plans)
    if task.urgent and any(plan.status != "optimal" for plan in plans):
        plans = [replace(plan, final=False) for plan in plans]
    answers = list(zip(wishes, declines, strict=True))
    changed = {
        PlanChanges(
            day.task,
            day.old,
            plan,
            task.open_series,
            declined_events(index, plan, day.timetable.timezone, answers),
        ): day
        for index, (day, plan) in enumerate(zip(days, plans, strict=True))
    }
    amended = {
        day.timetable.date: {
            wish.confirmation.id: not decline for wish, decline in answers if wish.day == index
        }
        for index, day in enumerate(days)
    }
    changed = {changes: day for changes, day in changed.items() if day.is_owed_a_revision or changes.differs}
    moments = (moment for changes, day in changed.items() for moment in changes.moments(day.timetable))
    changeable = urgent_now if any(day.closures for day in task.days) else now
    shown = next((plan for day, plan in zip(days, plans, strict=True) if day.task.outdated), plans[0])
    reasons = [entry.reason for plan in plans for entry in plan.rejected]
    reasons += [entry.reason for plan in plans for entry in plan.cancelled]
    return Solved(
        revisions=[
            _revision(changed[changes], changes, amended[changes.plan.date])
            for changes in publication_sequence(list(changed))
        ],
        now=now,
        seconds=seconds / (2 * len(wishes) or 1),
        first_change=min((moment for moment in moments if moment >= changeable), default=None),
        headline=replace(shown, windows=[], rejected=[], routes=[], cancelled=[]),
        undecided="time_limit" in reasons,
        searched=searched,
    )


def _without_search(task: Task, inputs: list[tuple[Scenario, Plan | None]]) -> list[Plan] | None:
    if task.open_series or needs_search(task.days):
        return None
    days = [(scenario, plan) for scenario, plan in inputs if plan]
    return plans_with_refusals(days, [new_requests(day) for day in task.days])


def _now_and_seconds(task: Task, days: list[_DayToPlan]) -> tuple[int, float]:
    """The planner's `now` and time limit.

    Both are brought forward if that still lets a train whose slot was removed be re-routed before it leaves.
    """
    timing, seconds = task.timing, task.timing.seconds
    if task.urgent:
        slots = sum(len(day.timetable.slots) for day in days)
        seconds = min(seconds, _URGENT_SECONDS + _URGENT_SECONDS_PER_SLOT * slots, _MOST_URGENT_SECONDS)
    departures = (moment for day in days if day.old for moment in first_lost_departures(day.old, day.lost))
    now = min((moment for moment in departures if timing.earliest_now <= moment < timing.now), default=None)
    if now is None:
        return timing.now, seconds
    return now, min(seconds, (now - timing.clock) * SHARE_OF_NOTICE)


def _revision(day: _DayToPlan, changes: PlanChanges, amended: dict[str, bool]) -> Revision:
    plan, events = changes.plan, list(changes.events())
    rejected = [event for event in events if isinstance(event, WindowRejected)]
    # A leg that has run may be later than a republished timetable allows.
    retimed = [leg for _, legs in legs_by_train(plan) for leg in legs if leg.shift_minutes]
    followed = {one.request: one.also_closed for one in day.task.followed}
    requests = (one.request for one in day.task.requests)
    asked = {one.id: one for one in requests if has_works_rules(one) or one.id in followed}
    known = {(one.kind, *one.requests, *one.trains) for one in (day.old.warnings if day.old else ())}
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
            closures=day.task.heeded,
            followed=followed,
            final=plan.final,
        ),
        events=[Payload.of(event) for event in (*events, plan)],
        status=plan.status,
        assigned=[event.request for event in events if isinstance(event, WindowAssigned)],
        revoked=sum(event.revoked is not None for event in rejected),
        rejection_reasons=[event.reason for event in rejected],
        cancellation_reasons=[
            entry.reason for event in events if isinstance(event, RoutesChanged) for entry in event.cancelled
        ],
        warning_kinds=[
            one.kind for one in plan.warnings if (one.kind, *one.requests, *one.trains) not in known
        ],
        amended=amended,
    )
