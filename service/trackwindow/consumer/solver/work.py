"""The solver's work on one task: decode the stored days, run the planner, and build the revisions."""

import time
from collections.abc import Callable

from msgspec import UNSET
from msgspec.structs import replace

from trackwindow.consumer.solver.amendments import declined_events, wishes_of
from trackwindow.consumer.solver.baseline import (
    first_lost_departures,
)
from trackwindow.consumer.solver.changes import PlanChanges
from trackwindow.consumer.solver.days import DayToPlan, revision_of
from trackwindow.consumer.solver.fixed_days import FixedDays
from trackwindow.consumer.solver.no_search import (
    additions_since_last_search,
    may_stand,
    new_requests,
    only_added,
    surroundings_of,
)
from trackwindow.consumer.solver.publication import publication_sequence
from trackwindow.consumer.solver.rejections import with_single_rejections
from trackwindow.consumer.solver.task import SHARE_OF_NOTICE, Solved, Task
from trackwindow.consumer.solver.unmatched import CautiousPlanner
from trackwindow.planning.amendments import Planner, plan_with_amendments
from trackwindow.planning.cache import Cache
from trackwindow.planning.explain.growth import Decline
from trackwindow.planning.limits import ServiceLimits
from trackwindow.planning.refusing import plans_with_refusals
from trackwindow_contracts import (
    Plan,
    Scenario,
)

# The time limit of the first plan for a closure: so many seconds, more for each slot, and at most.
_URGENT_SECONDS, _URGENT_SECONDS_PER_SLOT, _MOST_URGENT_SECONDS = 0.2, 4e-5, 1.5
# How long a search may try for a final plan before an early one is taken, on days with few slots, with
# timetabled trains, and on others. An early window is the baseline from then on, so a good one matters.
_FEW_SLOTS, _SMALL_DAY_SECONDS, _TIMETABLED_SECONDS, _CATALOGUE_SECONDS = 1000, 3.0, 0.3, 0.05
# A group of days has this many timetables and plans at most, unless it is for a series.
_CACHE = Cache(size=5)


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
    days = [DayToPlan.of(day, _CACHE) for day in task.days]
    now, seconds = _now_and_seconds(task, days)
    for day in days:
        day.freeze_past(now)
    fixed, traffic = FixedDays(task), [day.traffic for day in days]
    others = fixed.other_days(traffic)
    urgent_now, surroundings = min(now, task.timing.urgent_now), surroundings_of(task, others)
    inputs = [(day.scenario(now, urgent_now, fixed, others), day.start) for day in days]
    if any(scenario.timetable is not day.timetable for (scenario, _), day in zip(inputs, days, strict=True)):
        # A failed day's stricter rules can go again while all else stays, and its bounds with them.
        surroundings = ""
    wishes, plans = wishes_of(task), _without_search(task, inputs)
    declines, searched = list[Decline | None](), plans is None
    if plans is None:
        limits = ServiceLimits(
            seconds=seconds,
            should_stop=should_stop,
            early_after=_early_after(task, days),
            additions=additions_since_last_search(task, surroundings),
            cache=_CACHE,
            search=task.read_at_ms,
        )
        cautious = CautiousPlanner(planner, traffic, fixed.days)
        plans, declines = plan_with_amendments(inputs, wishes, limits, cautious)
        # The next search must not build on what this one has proven beside obstacles.
        surroundings = "" if cautious.had_obstacles else surroundings
        plans = with_single_rejections(task, plans)
    if task.urgent and any(plan.status != "optimal" for plan in plans):
        plans = [replace(plan, final=False) for plan in plans]

    def search_of(day: DayToPlan) -> tuple[int, str]:
        earlier = day.task.published
        return (
            (earlier.search, earlier.surroundings)
            if earlier and not searched
            else (task.read_at_ms, surroundings)
        )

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
            revision_of(
                changed[changes], changes, amended[changes.plan.date], search_of(changed[changes]), _CACHE
            )
            for changes in publication_sequence(list(changed))
        ],
        now=now,
        seconds=seconds / (2 * len(wishes) or 1),
        first_change=min((moment for moment in moments if moment >= changeable), default=None),
        headline=replace(shown, windows=[], rejected=[], routes=[], cancelled=[], memory=UNSET),
        undecided="time_limit" in reasons,
        searched=searched,
    )


def _without_search(task: Task, inputs: list[tuple[Scenario, Plan | None]]) -> list[Plan] | None:
    if only_added(task) is None:
        return None
    days = [(scenario, plan) for scenario, plan in inputs if plan]
    has_explanations = any(
        one.reason in ("traffic", "time_limit") for _, plan in days for one in plan.rejected
    )
    if not all(may_stand(day, has_explanations) for day in task.days):
        return None
    return plans_with_refusals(days, [new_requests(day) for day in task.days])


def _early_after(task: Task, days: list[DayToPlan]) -> float | None:
    """An early plan is for someone who waits for an answer."""
    if task.urgent or not any(day.outdated and (day.published or day.requests) for day in task.days):
        return None
    if sum(len(day.timetable.slots) for day in days) < _FEW_SLOTS:
        return _SMALL_DAY_SECONDS
    return _TIMETABLED_SECONDS if any(day.footprint.retimed for day in task.days) else _CATALOGUE_SECONDS


def _now_and_seconds(task: Task, days: list[DayToPlan]) -> tuple[int, float]:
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
