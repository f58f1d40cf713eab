"""Rules on the plan as a document: whom it answers, and what it says about itself."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from functools import cache
from zoneinfo import ZoneInfo

from trackwindow.planning.checker.case import Case, entries_of
from trackwindow.planning.checker.grants import Key
from trackwindow.planning.checker.occurrences import count_of, own_part, periods_of
from trackwindow.planning.checker.runs import Outcome, run_of
from trackwindow_contracts import Cancellation, Plan, Scenario
from trackwindow_contracts.errors import quote

# Minutes may be rounded to two decimals on their way out.
_TOLERANCE = 0.011


def complete(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """The plan is for the scenario's day, and answers each train, request and occurrence exactly once."""
    timetable = scenario.timetable
    if (plan.network, plan.date) != (timetable.network, timetable.date):
        yield (
            f"the plan is for {quote(plan.network)} on {plan.date}, "
            f"but the scenario is for {quote(timetable.network)} on {timetable.date}"
        )
        return
    trains = [entry.train for entry in entries_of(plan)]
    counts = Counter(trains)
    for train in timetable.trains:
        if (count := counts.pop(train.id, 0)) != 1:
            yield f"train {quote(train.id)} is routed or cancelled {count} times, not once"
    for name in counts:
        yield f"train {quote(name)} is not in the scenario"
    yield from _answers(scenario, plan)


def _answers(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """A series with `count`, or with no occurrence, is rejected as a whole; any other one date by date."""
    zone = ZoneInfo(scenario.timetable.timezone)
    granted = Counter(Key(one.request, one.occurrence) for one in plan.windows)
    rejected = Counter(Key(one.request, one.occurrence) for one in plan.rejected)
    for request in scenario.requests:
        periods = periods_of(request, zone)
        keys = [Key(request.id, date) for date in own_part(periods, scenario)]
        whole, counted = Key(request.id, None), count_of(request) is not None
        if periods and not counted:
            counts = {key: granted.pop(key, 0) + rejected.pop(key, 0) for key in keys}
        else:
            # Whether a count is met is for the rule `series`.
            counts = {key: granted.pop(key) for key in keys if key in granted}
            if whole in rejected or not counted:
                counts[whole] = rejected.pop(whole, 0)
        for key, count in counts.items():
            if count != 1:
                yield f"{key} is granted or rejected {count} times, not once"
    asked = {request.id for request in scenario.requests}
    for verdict, keys_left in (("granted", granted), ("rejected", rejected)):
        for key in keys_left:
            if key.request not in asked:
                yield f"{key} is not in the scenario"
            elif key.occurrence is None:
                yield f"{key} is a series, but is {verdict} without an occurrence"
            else:
                yield f"{key} is {verdict}, but the scenario asks for no such answer"


def offset(case: Case) -> Iterator[str]:
    """Times going out are whole seconds and carry the offset of the timetable's zone."""
    plan = case.plan
    times = [time for window in plan.windows for time in (window.start, window.end)]
    for rejection in plan.rejected:
        spans = [*rejection.alternatives, *([rejection.revoked] if rejection.revoked else [])]
        times += [time for span in spans for time in (span.start, span.end)]
    times += [
        time for entry in entries_of(plan) for leg in entry.legs for time in (leg.departure, leg.arrival)
    ]
    gaps = [one.gap for one in plan.cancelled if one.gap]
    times += [time for gap in gaps for time in (gap.departure, gap.arrival) if time]
    offset_at = cache(lambda stamp: dt.datetime.fromtimestamp(stamp, case.zone).utcoffset())
    wrong = [time for time in times if time.microsecond or time.utcoffset() != offset_at(time.timestamp())]
    if wrong:
        yield (
            f"{wrong[0].isoformat()} is written {case.clock(round(wrong[0].timestamp()))} "
            f"in {case.timetable.timezone} ({len(wrong)} such in all)"
        )


def totals(case: Case) -> Iterator[str]:
    """The totals are the plan's own, over whole runs only."""
    stated = case.plan.totals
    sums = {
        "time_on_network_minutes": sum(one.runs[-1].arrival - one.runs[0].departure for one in case.routes),
        "running_time_minutes": sum(run.arrival - run.departure for one in case.routes for run in one.runs),
        "window_minutes": sum(grant.end - grant.start for grant in case.grants.values()),
        "delay_minutes": sum(_delay(case, one) for one in case.routes),
    }
    for name, total in sums.items():
        if not abs(getattr(stated, name) - total / 60) <= _TOLERANCE:
            yield f"{name} is {total / 60:.10g}, but is stated as {getattr(stated, name):.10g}"
    if not case.trust_past:
        changes, doubtful = _changes_from(case, case.previous) if case.previous else (_off_planned(case), 0)
        if not changes <= stated.changes <= changes + doubtful:
            yield f"changes is {changes}, but is stated as {stated.changes}"


def _delay(case: Case, outcome: Outcome) -> float:
    if not outcome.train.planned:
        return 0
    return max(0, outcome.runs[-1].arrival - case.slots[outcome.train.planned[-1]].arrival.timestamp())


def _off_planned(case: Case) -> int:
    return sum(
        outcome.cancelled
        or [run.slot for run in outcome.runs] != outcome.train.planned
        or (outcome.timetabled and not all(run.as_booked for run in outcome.runs))
        for outcome in case.outcomes
        if outcome.train.planned
    )


def _changes_from(case: Case, previous: Plan) -> tuple[int, int]:
    """The trains and windows that differ, and how many more trains may fairly be counted.

    A renamed slot that has a twin with the same track and times could be either of the two.
    """
    changes = sum(case.earlier_grants.get(key) != case.grants.get(key) for key in case.keys)
    entries = {entry.train: entry for entry in entries_of(previous)}
    renamed = []
    for outcome in case.outcomes:
        entry = entries.get(outcome.train.id)
        if entry is None or isinstance(entry, Cancellation) != outcome.cancelled:
            changes += 1
            continue
        runs = [run_of(leg, entry.train) for leg in entry.legs]
        if outcome.timetabled:
            changes += [run.way for run in runs] != [run.way for run in outcome.runs]
        elif len(runs) != len(outcome.runs) or not all(map(case.is_same_slot, runs, outcome.runs)):
            changes += 1
        elif ways := [new.way for old, new in zip(runs, outcome.runs, strict=True) if old.slot != new.slot]:
            renamed.append(ways)
    twins = Counter(run_of(slot, None).way for slot in case.slots.values()) if renamed else {}
    return changes, sum(any(twins.get(way, 0) > 1 for way in ways) for ways in renamed)


def warning(case: Case) -> Iterator[str]:
    """Every train that was already in an imposed closure, which is not over, is named in a warning."""
    warned = {(name, train) for one in case.plan.warnings for name in one.requests for train in one.trains}
    for fact in (fact for fact in case.imposed if fact.end > case.now):
        for run in (run for track in sorted(fact.tracks) for run in case.traffic.get(track, ())):
            inside = run.settled and run.departure < fact.end and run.arrival > fact.start
            if inside and run.train in case.trains and (fact.id, run.train) not in warned:
                yield f"{run} is in {fact}, and no warning says so"


def status(case: Case) -> Iterator[str]:
    """`optimal` and `proven` are claimed only with the bounds that prove them."""
    plan = case.plan
    if plan.status not in ("optimal", "feasible"):
        yield f"{quote(plan.status)} is neither optimal nor feasible"
    for stage in plan.stages:
        if stage.proven and not abs(stage.value - stage.bound) <= _TOLERANCE:
            value, bound = f"{stage.value:.10g}", f"{stage.bound:.10g}"
            yield f"stage {quote(stage.name)} is proven at {value}, but its bound is {bound}"
        if plan.status == "optimal" and not stage.proven:
            yield f"the plan is optimal, but stage {quote(stage.name)} is not proven"
    for rejection in plan.rejected:
        if plan.status == "optimal" and rejection.reason == "time_limit":
            yield f"the plan is optimal, but request {quote(rejection.request)} is undecided"
