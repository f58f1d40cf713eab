"""The next plans of days whose only new requests are refused without a search."""

from collections.abc import Collection, Sequence

from msgspec.structs import replace

from trackwindow.planning.explain.refusals import refusal_text
from trackwindow.planning.gate import faults_of
from trackwindow.planning.model.days import PlanningDay
from trackwindow.planning.model.problem import known_times
from trackwindow.planning.model.request_reader import read_requests
from trackwindow.planning.model.wording import Wording, emergency_hint
from trackwindow.planning.surroundings import with_surroundings
from trackwindow_contracts import Plan, Rejection, Scenario, Stage, WarmStart

_RELATIVE_STAGES = ("changes", "window_moves")


def plans_with_refusals(
    days: Sequence[tuple[Scenario, Plan]], new: Sequence[Collection[str]]
) -> list[Plan] | None:
    """Each day's last plan with rejections for its `new` requests. None if a search is needed.

    Nothing else may have changed, except that windows are confirmed as they are. That and time have
    only taken choices away, so what was proven still is. The checker has the last word, since time can
    also overtake a rejection's reason.
    """
    planning = [PlanningDay(*day) for day in days]
    coverage, refusals = known_times(planning), [list[Rejection]() for _ in days]
    for demand in read_requests(planning, coverage):
        day = planning[demand.day]
        if demand.id in new[demand.day]:
            if demand.refusal is None:
                return None
            text = refusal_text(day, coverage, demand, Wording(day.timetable))
            message = " ".join([text, *emergency_hint(demand.priority, day.scenario)])
            refusals[demand.day].append(
                Rejection(
                    request=demand.id,
                    reason=demand.refusal,
                    message=message,
                    occurrence=demand.works.occurrence,
                )
            )
    plans = with_surroundings(
        planning, [_next(*day, names, own) for day, names, own in zip(days, new, refusals, strict=True)]
    )
    return None if any(faults_of(planning, plans)) else plans


def _next(scenario: Scenario, plan: Plan, new: Collection[str], refusals: list[Rejection]) -> Plan:
    places = {request.id: place for place, request in enumerate(scenario.requests)}
    standing = [
        replace(one, revoked=None)
        for one in plan.rejected
        if one.request in places and one.request not in new
    ]
    routes, confirmed = len(plan.routes), {(one.id, one.occurrence) for one in scenario.confirmed}
    return replace(
        plan,
        revision=plan.revision + 1,
        windows=[replace(one, confirmed=(one.request, one.occurrence) in confirmed) for one in plan.windows],
        rejected=sorted([*standing, *refusals], key=lambda one: places[one.request]),
        totals=replace(plan.totals, changes=0),
        stages=list(map(_repeated, plan.stages)),
        warm_start=WarmStart(source="same_day", offered=routes, usable=routes, kept=routes),
    )


def _repeated(stage: Stage) -> Stage:
    stage = replace(stage, seconds=0.0)
    return replace(stage, value=0.0, bound=0.0) if stage.name in _RELATIVE_STAGES else stage
