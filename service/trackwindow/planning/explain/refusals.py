"""The messages of the rejections that need no search."""

from collections.abc import Sequence

from trackwindow.planning.explain.solved import Solved
from trackwindow.planning.model.days import PlanningDay
from trackwindow.planning.model.requests import Count, WindowDemand
from trackwindow.planning.model.times import Interval
from trackwindow.planning.model.wording import Wording, counted, length, named, request_name
from trackwindow.planning.model.works import Key

MOST_COVERAGE_NAMED = 3


def refusal_text(
    day: PlanningDay, coverage: Sequence[Interval], demand: WindowDemand, wording: Wording
) -> str:
    if demand.fault:
        return demand.fault
    if demand.count:
        return _too_few_periods_text(demand, demand.count)
    duration, span = length(demand.duration), wording.hours(demand.span)
    if demand.refusal == "in_the_past":
        now = wording.clock(day.now)
        return f"Nothing can start before {now}, which leaves less than {duration} of the span {span}."
    known_hours = ", ".join(map(wording.hours, coverage[-MOST_COVERAGE_NAMED:]))
    return (
        f"No {duration} of the span {span} lie where the traffic is known ({known_hours}). "
        "It needs a timetable that covers those hours."
    )


def missing_predecessors(solved: Solved, owner: int) -> list[Key]:
    """What the request must come after, but is not granted."""
    problem = solved.problem
    required = (key for one in (owner, *problem.occurrences(owner)) for key in problem.request(one).requires)
    return [
        key
        for key in dict.fromkeys(required)
        if key not in problem.owner_of or not solved.solution.window(problem.owner_of[key])
    ]


def predecessors_text(missing: list[Key]) -> str:
    has = "has" if len(missing) == 1 else "have"
    return f"It must come after {named('request', map(request_name, missing))}, which {has} no window."


def days_to_come_text(count: Count) -> str:
    waits = "period waits" if count.waiting == 1 else "periods wait"
    return (
        f"Days are still to come: {count.waiting} {waits} for a timetable, "
        "and the series is tried again with each."
    )


def _too_few_periods_text(demand: WindowDemand, count: Count) -> str:
    wants = f"The series still wants {counted(count.wanted, 'window')}"
    if demand.refusal == "in_the_past":
        return f"{wants}, but fewer of its periods are left."
    if not count.waiting:
        return f"{wants}, but fewer of its periods are on days whose timetables have all that it asks for."
    return f"{wants}, but the traffic is known for fewer of its periods. {days_to_come_text(count)}"
