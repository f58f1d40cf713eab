"""Timed solves of days with timetabled trains, by the planner and by its peer. Each needs a fresh process."""

import importlib
import time
from collections import Counter
from dataclasses import dataclass

from benchmarks.measurements import Instance, peak_megabytes
from benchmarks.peer_result import PeerResult
from trackwindow_contracts import Plan, Scenario
from trackwindow_contracts.published import is_unmoved


@dataclass(frozen=True, kw_only=True)
class PassengerMeasurement:
    """The figures of one solve, summed over its days. `cancelled` includes the trains turned short.

    `moved` trains run their whole route, but not as booked. `turned_at` counts the parts that end or begin
    at a gap, by station. Of the cancelled trains, `both_sides` run on both sides of their gap.
    """

    trains: int
    requests: int
    granted: int
    cancelled: int
    both_sides: int
    turned_at: dict[str, int]
    moved: int
    delay_minutes: float
    unproven: list[str]
    seconds: float
    peak_megabytes: float


def solve(day: Instance, seconds: float) -> PassengerMeasurement:
    from trackwindow.planning import Limits, plan_days

    # The planner loads OR-Tools on first use. The peer's clock starts with it loaded, and so does this one.
    importlib.import_module("ortools.sat.python.cp_model")
    scenarios = day.load_days()
    began = time.perf_counter()
    plans = plan_days([(scenario, None) for scenario in scenarios], Limits(seconds=seconds))
    took = time.perf_counter() - began
    cancelled = [entry for plan in plans for entry in plan.cancelled]
    turns = [turn for pair in zip(scenarios, plans, strict=True) for turn in _turns(*pair)]
    return PassengerMeasurement(
        trains=sum(len(scenario.timetable.trains) for scenario in scenarios),
        requests=sum(len(scenario.requests) for scenario in scenarios),
        granted=sum(len(plan.windows) for plan in plans),
        cancelled=len(cancelled),
        both_sides=sum(len(stations) == 2 for stations in turns),
        turned_at=dict(Counter(station for stations in turns for station in stations).most_common()),
        moved=sum(map(_count_moved, scenarios, plans)),
        delay_minutes=sum(plan.totals.delay_minutes for plan in plans),
        unproven=[stage.name for stage in plans[0].stages if not stage.proven],
        seconds=took,
        peak_megabytes=peak_megabytes(),
    )


def solve_peer(day: Instance, seconds: float) -> tuple[PeerResult, float]:
    """The peer's result, and its peak memory in megabytes."""
    from benchmarks.retiming_peer import solve_by_retiming

    return solve_by_retiming(day.load(), seconds), peak_megabytes()


def _turns(scenario: Scenario, plan: Plan) -> list[list[str]]:
    """For each train with a gap, the ends of the gap that it reaches."""
    planned = {train.id: train.planned or [] for train in scenario.timetable.trains}
    turns = []
    for entry in plan.cancelled:
        if entry.gap and entry.legs:
            route = planned[entry.train]
            before = [entry.gap.from_] if entry.legs[0].slot == route[0] else []
            turns.append(before + ([entry.gap.to] if entry.legs[-1].slot == route[-1] else []))
    return turns


def _count_moved(scenario: Scenario, plan: Plan) -> int:
    slots = {slot.id: slot for slot in scenario.timetable.slots}
    planned = {train.id: train.planned for train in scenario.timetable.trains if train.planned}
    return sum(
        [leg.slot for leg in route.legs] != planned[route.train]
        or not all(is_unmoved(leg, slots[leg.slot]) for leg in route.legs)
        for route in plan.routes
        if route.train in planned
    )
