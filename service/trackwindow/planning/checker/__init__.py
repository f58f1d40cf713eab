"""An independent check of a plan. It shares no code with the search, so one mistake cannot pass both."""

from collections.abc import Callable, Iterator

from trackwindow.planning.checker import (
    reasons,
    record,
    rivals,
    routes,
    sequence,
    series,
    station_works,
    stations,
    timetabled,
    traffic,
    windows,
)
from trackwindow.planning.checker.case import Case
from trackwindow_contracts import Plan, Scenario

__all__ = ["check_plan"]

RULES: dict[str, Callable[[Case], Iterator[str]]] = {
    "slot": routes.slot,
    "start": routes.start,
    "chain": routes.chain,
    "dwell": routes.dwell,
    "travel": routes.travel,
    "legs": routes.legs,
    "category": routes.category,
    "retiming": timetabled.retiming,
    "stop": timetabled.stop,
    "crossover": timetabled.crossover,
    "short turn": timetabled.short_turn,
    "past": routes.past,
    "capacity": traffic.capacity,
    "head-on": traffic.head_on,
    "headway": traffic.headway,
    "station": stations.station,
    "station works": station_works.station_works,
    "closure": traffic.closure,
    "margin": traffic.margin,
    "span": windows.span,
    "series": series.series,
    "step": windows.step,
    "coverage": windows.coverage,
    "length": windows.length,
    "needs": rivals.needs,
    "sole use": rivals.sole_use,
    "after": sequence.after,
    "begun": windows.begun,
    "confirmed": windows.confirmed,
    "reason": reasons.reason,
    "offset": record.offset,
    "totals": record.totals,
    "warning": record.warning,
    "status": record.status,
}


def check_plan(
    scenario: Scenario, plan: Plan, previous: Plan | None = None, *, trust_past: bool = False
) -> list[str]:
    """Every broken rule, each line starting with the rule's name. Whether the plan is best is not judged.

    `trust_past` is for a plan whose previous plan is not at hand: what it shows before `now` is taken
    to have happened, and its count of changes is taken as stated.
    """
    # The other rules look trains and requests up, so they wait until these are known to match.
    if faults := [f"complete: {fault}" for fault in record.complete(scenario, plan)]:
        return faults
    case = Case(scenario, plan, previous, trust_past)
    return [f"{name}: {fault}" for name, rule in RULES.items() for fault in rule(case)]
