"""The last step of planning: the independent checker must pass every plan."""

from collections import Counter
from collections.abc import Iterator, Sequence

import msgspec
from msgspec.structs import replace

from trackwindow.planning.checker import check_plan
from trackwindow.planning.model.days import PlanningDay
from trackwindow_contracts import OtherDays, Plan, Stop, coverage_of
from trackwindow_contracts.published import traffic_of


class WrongPlanError(RuntimeError):
    """The planner made a plan that breaks a rule. That is a fault of trackwindow, not of the input."""


def pass_or_raise(days: Sequence[PlanningDay], plans: Sequence[Plan]) -> None:
    for plan, faults in faults_of(days, plans):
        raise WrongPlanError(
            f"the plan for {plan.network!r} on {plan.date} is wrong: {'; '.join(faults[:10])}"
        )


def faults_of(days: Sequence[PlanningDay], plans: Sequence[Plan]) -> Iterator[tuple[Plan, list[str]]]:
    """Each plan that breaks a rule, with its faults."""
    for day, plan in zip(days, plans, strict=True):
        neighbours = [
            (other, its_plan) for other, its_plan in zip(days, plans, strict=True) if other is not day
        ]
        scenario = (
            replace(day.scenario, other_days=_other_days(day, neighbours)) if neighbours else day.scenario
        )
        if faults := check_plan(scenario, plan, day.previous):
            yield plan, faults


def _other_days(day: PlanningDay, neighbours: Sequence[tuple[PlanningDay, Plan]]) -> OtherDays:
    """What the days planned together with `day` have published, as its `other_days`."""
    others = [day.others, *(other.others for other, _ in neighbours)]
    covers = [cover for other in others for cover in other.covers]
    closures = [closure for other in others for closure in other.closures]
    windows = [window for other in others for window in other.windows]
    requests = [request for other in others for request in other.requests]
    traffic = [*others, *(traffic_of(other.timetable, plan) for other, plan in neighbours)]
    # The days may all have been told of the same stops, and each counts once.
    stops = Counter[Stop]()
    for listed in others:
        stops |= Counter(listed.stops)
    for other, plan in neighbours:
        covers.append(coverage_of(other.scenario.timetable))
        closures += other.scenario.timetable.closures
        windows += plan.windows
        requests += other.scenario.requests
    return OtherDays(
        covers=covers,
        closures=closures,
        # The days may all have been told of the same windows and requests too.
        windows=list({msgspec.json.encode(window): window for window in windows}.values()),
        requests=list({request.id: request for request in requests}.values()),
        legs=[leg for other in traffic for leg in other.legs],
        booked_legs=[leg for other in traffic for leg in other.booked_legs],
        stops=[*stops.elements(), *(stop for other in traffic[len(others) :] for stop in other.stops)],
    )
