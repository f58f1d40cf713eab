"""The timed solve of several days of works. It needs a fresh process."""

import importlib
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from benchmarks.measurements import Instance, peak_megabytes
from trackwindow_contracts import Plan, Scenario


@dataclass(frozen=True, kw_only=True)
class WorksMeasurement:
    """The figures of one solve, over all its days. A series counts as one of the `works`.

    A work is `granted` if it has a window and no rejection, and `unanswered` if it has neither.
    `rejections` and `cancellations` are counted by reason.
    """

    trains: int
    works: int
    granted: int
    unanswered: int
    windows: int
    rejections: dict[str, int]
    cancellations: dict[str, int]
    unproven: list[str]
    seconds: float
    peak_megabytes: float


def solve(days: Instance, seconds: float) -> WorksMeasurement:
    from trackwindow.planning import Limits, plan_days

    # The planner loads OR-Tools on first use, and imports are not timed.
    importlib.import_module("ortools.sat.python.cp_model")
    scenarios = days.load_days()
    began = time.perf_counter()
    plans = plan_days([(scenario, None) for scenario in scenarios], Limits(seconds=seconds))
    return figures_of(scenarios, plans, time.perf_counter() - began)


def figures_of(scenarios: Sequence[Scenario], plans: Sequence[Plan], seconds: float) -> WorksMeasurement:
    works = {request.id for scenario in scenarios for request in scenario.requests}
    windows = [window.request for plan in plans for window in plan.windows]
    # Each day that lists a series with a count repeats its rejection.
    reasons = {(one.request, one.occurrence): one.reason for plan in plans for one in plan.rejected}
    rejected = {request for request, _ in reasons}
    return WorksMeasurement(
        trains=sum(len(scenario.timetable.trains) for scenario in scenarios),
        works=len(works),
        granted=len(set(windows) - rejected),
        unanswered=len(works - set(windows) - rejected),
        windows=len(windows),
        rejections=dict(Counter(reasons.values())),
        cancellations=dict(Counter(entry.reason for plan in plans for entry in plan.cancelled)),
        unproven=[stage.name for stage in plans[0].stages if not stage.proven],
        seconds=seconds,
        peak_megabytes=peak_megabytes(),
    )
