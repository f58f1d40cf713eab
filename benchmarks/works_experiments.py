"""The experiments on works with crews: a freight day, and one to fourteen passenger days."""

import dataclasses
import math
from functools import cache

from benchmarks import experiments, works_measurements
from benchmarks.experiments import BenchmarkRun, Experiment, Verdict
from benchmarks.measurements import WORKS_SIZES, Instance, in_fresh_process
from benchmarks.works_measurements import WorksMeasurement

CREWS, CREWS_LIMIT, CREWS_GAP = 5, 30, 0.002
WEEK_SECONDS, WEEK_MEGABYTES = 60, 2000


def shared_crews(run: BenchmarkRun, day: Instance) -> Verdict:
    solved = run.solve(dataclasses.replace(day, crews=CREWS), CREWS_LIMIT)
    in_time = solved.seconds <= CREWS_LIMIT * 1.1 + 1
    return Verdict(solved.gap <= CREWS_GAP and in_time, experiments.describe(solved))


@cache
def _solve(days: Instance, time_scale: float) -> WorksMeasurement:
    # The limit may be overrun by 10% and a second.
    limit = (WEEK_SECONDS * math.ceil(WORKS_SIZES[days.size] / 7) - 1) / 1.1
    return in_fresh_process(works_measurements.solve, days, limit * time_scale)


def _by_reason(counts: dict[str, int]) -> str:
    return ", ".join(f"{count} as {reason}" for reason, count in sorted(counts.items())) or "none"


def describe(solved: WorksMeasurement) -> str:
    proof = f"unproven: {', '.join(solved.unproven)}" if solved.unproven else "all proven"
    return (
        f"{solved.trains:,} trains; {solved.granted} of {solved.works} works granted whole, "
        + (f"{solved.unanswered} unanswered, " if solved.unanswered else "")
        + f"{solved.windows} windows; rejected: {_by_reason(solved.rejections)}; "
        f"cancelled: {_by_reason(solved.cancellations)}; {proof}; "
        f"{solved.seconds:.2f} s, {solved.peak_megabytes:.0f} MB"
    )


def judge_week(solved: WorksMeasurement) -> Verdict:
    """Every work is answered, and no work or train is dropped for lack of time."""
    decided = not solved.unanswered and "time_limit" not in solved.rejections | solved.cancellations
    within = solved.seconds <= WEEK_SECONDS and solved.peak_megabytes < WEEK_MEGABYTES
    return Verdict(decided and within, describe(solved))


def week(run: BenchmarkRun, days: Instance) -> Verdict:
    return judge_week(_solve(days, run.time_scale))


def growth(run: BenchmarkRun, days: Instance) -> Verdict:
    return Verdict(None, describe(_solve(days, run.time_scale)))


WORKS_EXPERIMENTS = {
    "crews": Experiment(("l",), "with 5 crews, gap 0.2% in 30 s", shared_crews),
    "week": Experiment(("works-7d",), "all decided, nothing as time_limit, within 60 s and 2 GB", week),
    "growth": Experiment(tuple(WORKS_SIZES), "none: time and memory from 1 to 14 days", growth),
}
