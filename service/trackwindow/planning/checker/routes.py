"""Rules on a catalogue train's legs, and on every train's past. No rule is checked among legs already run."""

from collections.abc import Iterator
from itertools import pairwise

from trackwindow.planning.checker.case import Case, in_minutes, seconds
from trackwindow.planning.checker.runs import Outcome, Run, run_of
from trackwindow_contracts.errors import quote


def _still_to_arrive(case: Case) -> Iterator[Outcome]:
    return (outcome for outcome in case.catalogue_routes if not outcome.runs[-1].settled)


def slot(case: Case) -> Iterator[str]:
    """Each leg is a slot of the timetable, as the timetable states it."""
    for outcome in case.catalogue:
        for run in outcome.runs:
            if run.slot not in case.slots:
                yield f"{run} is not in the timetable"
            elif run_of(case.slots[run.slot], None).way != run.way:
                yield f"{run} has another track, other ends or other times in the timetable"
            elif run.shift:
                yield f"{run} states a shift of {in_minutes(run.shift)}, but the train is not timetabled"


def start(case: Case) -> Iterator[str]:
    """A route leaves the origin between `ready` and `ready + max_wait_minutes`."""
    for outcome in case.catalogue_routes:
        train, first = outcome.train, outcome.runs[0]
        if first.settled:
            continue
        if first.from_ != train.origin:
            yield f"{outcome} leaves from {quote(first.from_)}, not from its origin {quote(train.origin)}"
        earliest = train.ready.timestamp()
        latest = earliest + seconds(train.max_wait_minutes)
        if not earliest <= first.departure <= latest:
            allowed = case.period(earliest, latest)
            yield f"{outcome} leaves at {case.clock(first.departure)}, outside {allowed}"


def chain(case: Case) -> Iterator[str]:
    """Each leg leaves where the last one arrived, and the last one arrives at the destination."""
    for outcome in case.catalogue:
        if not outcome.runs and not outcome.cancelled:
            yield f"{outcome} has no legs"
    for outcome in case.catalogue_routes:
        for before, run in pairwise(outcome.runs):
            if not run.settled and run.from_ != before.to:
                yield f"{run} leaves from {quote(run.from_)}, but the train is at {quote(before.to)}"
        end, destination = outcome.runs[-1].to, outcome.train.destination
        if end != destination:
            yield f"{outcome} ends at {quote(end)}, not at its destination {quote(destination)}"


def dwell(case: Case) -> Iterator[str]:
    """Each stop between two legs lasts from `min_dwell_minutes` to `max_dwell_minutes`."""
    shortest, longest = seconds(case.timetable.min_dwell_minutes), seconds(case.timetable.max_dwell_minutes)
    for outcome in case.catalogue_routes:
        for before, run in pairwise(outcome.runs):
            stop = run.departure - before.arrival
            if not run.settled and not shortest <= stop <= longest:
                bound = (
                    f"at least {in_minutes(shortest)}"
                    if stop < shortest
                    else f"at most {in_minutes(longest)}"
                )
                yield f"{outcome} stops {in_minutes(stop)} at {quote(before.to)}; a stop lasts {bound}"


def travel(case: Case) -> Iterator[str]:
    """Arrival minus first departure is at most `max_travel_minutes`."""
    for outcome in _still_to_arrive(case):
        taken = outcome.runs[-1].arrival - outcome.runs[0].departure
        allowed = seconds(outcome.train.max_travel_minutes)
        if taken > allowed:
            yield f"{outcome} travels {in_minutes(taken)}, more than its {in_minutes(allowed)}"


def legs(case: Case) -> Iterator[str]:
    """A route has at most `max_legs` legs."""
    most = case.timetable.max_legs
    for outcome in _still_to_arrive(case):
        if most is not None and len(outcome.runs) > most:
            yield f"{outcome} has {len(outcome.runs)} legs, more than {most}"


def category(case: Case) -> Iterator[str]:
    """A slot with a category carries only trains of that category."""
    for outcome in case.catalogue_routes:
        for run in outcome.runs:
            kept_for = case.slots[run.slot].category if run.slot in case.slots else None
            if not run.settled and kept_for is not None and kept_for != outcome.train.category:
                yield f"{run} is only for trains of category {quote(kept_for)}"


def past(case: Case) -> Iterator[str]:
    """The legs run before `now` stay, no other leaves before `now`, and a train that has arrived is done."""
    for outcome in case.timetabled:
        yield from _past_of_timetabled(case, outcome)
    for outcome in case.catalogue:
        kept = sum(run.settled for run in outcome.runs)
        new = outcome.runs[kept:]
        if kept < len(outcome.already_run):
            lost = outcome.already_run[kept]
            yield f"{lost} left at {case.clock(lost.departure)}, but is not its leg {kept + 1} in the plan"
        elif kept and outcome.runs[kept - 1].to == outcome.train.destination:
            if new or outcome.cancelled:
                yield f"{outcome} has arrived, but {'is cancelled' if outcome.cancelled else 'runs on'}"
        elif outcome.cancelled and new:
            yield f"{outcome} is cancelled, but lists slot {quote(new[0].slot)}, which it has not run"
        elif early := next((run for run in new if run.departure < case.now_of(outcome.train.id)), None):
            yield _too_early(case, outcome, early)


def _past_of_timetabled(case: Case, outcome: Outcome) -> Iterator[str]:
    before_now = [run for run in outcome.runs if run.departure < case.now_of(outcome.train.id)]
    kept = {(run.way, run.shift) for run in before_now}
    if lost := next((fact for fact in outcome.already_run if (fact.way, fact.shift) not in kept), None):
        yield f"{lost} left at {case.clock(lost.departure)}, but does not run so in the plan"
    elif early := next((run for run in before_now if not run.settled), None):
        yield _too_early(case, outcome, early)
    elif outcome.cancelled and len(before_now) == len(outcome.booked):
        yield f"{outcome} has arrived, but is cancelled"


def _too_early(case: Case, outcome: Outcome, run: Run) -> str:
    now = case.now_of(outcome.train.id)
    return f"{run} leaves at {case.clock(run.departure)}, before now ({case.clock(now)})"
