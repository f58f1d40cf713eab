"""The benchmark's experiments, each with its target and the sizes of instance that it applies to."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from typing import NamedTuple

from benchmarks import measurements
from benchmarks.checkouts import THIS_CHECKOUT, Checkout
from benchmarks.measurements import TARGET_GAP, Instance, Measurement, in_fresh_process
from testbed.shapes import SHAPES

DEFAULT_LIMIT, PROOF_LIMIT, BASELINE_LIMIT = 60, 120, 300


class Verdict(NamedTuple):
    """An experiment's result on one instance. `met` is None if the experiment has no target.

    `speedups` are a proven peer's seconds over the planner's: all of them, and its solver's alone.
    `by_version` has a figure for each of the run's checkouts, to be averaged over the days of one `size`.
    """

    met: bool | None
    figures: str
    speedups: tuple[float, float] | None = None
    size: str = ""
    by_version: Sequence[float] = ()


class BestKnown(NamedTuple):
    """The best known solution of an instance: requests granted, and minutes of time on network."""

    granted: int
    minutes: float


@dataclass
class BenchmarkRun:
    """One run of the benchmark: its options, and the solves that its experiments share.

    `time_scale` multiplies time limits and repeats, but no target.
    """

    time_scale: float = 1.0
    best_known: dict[str, BestKnown] = field(default_factory=dict)
    checkouts: Sequence[Checkout] = (THIS_CHECKOUT,)
    _solved: dict[tuple[Instance, float], Measurement] = field(default_factory=dict)

    def solve(self, day: Instance, seconds: float) -> Measurement:
        if (day, seconds) not in self._solved:
            self._solved[day, seconds] = in_fresh_process(measurements.solve, day, seconds * self.time_scale)
        return self._solved[day, seconds]


class Experiment(NamedTuple):
    """A target, and the function that measures an instance against it. `summarise` judges all together."""

    sizes: tuple[str, ...]
    target: str
    evaluate: Callable[[BenchmarkRun, Instance], Verdict]
    summarise: Callable[[Sequence[Verdict]], Verdict] | None = None


def describe(solved: Measurement) -> str:
    near = "never" if solved.seconds_to_gap is None else f"after {solved.seconds_to_gap:.2f} s"
    proof = f"unproven: {', '.join(solved.unproven)}" if solved.unproven else "all proven"
    return (
        f"{solved.slots:,} slots, {solved.trains:,} trains; {solved.granted} of {solved.requests} granted, "
        f"{solved.cancelled} cancelled; {solved.minutes:,.0f} min, bound {solved.bound:,.0f}, "
        f"gap {solved.gap:.3%}, within 0.1% {near}; {proof}; "
        f"{solved.seconds:.2f} s, {solved.peak_megabytes:.0f} MB"
    )


def speedup_over_baseline(run: BenchmarkRun, day: Instance) -> Verdict:
    assert day.file is not None
    baseline = in_fresh_process(measurements.solve_baseline, day, BASELINE_LIMIT * run.time_scale)
    repeats = max(1, round(5 * run.time_scale))
    first, *later = in_fresh_process(
        measurements.solve_repeatedly, day, DEFAULT_LIMIT * run.time_scale, repeats
    )
    seconds = statistics.median(solved.seconds for solved in later)
    process = measurements.whole_process_seconds(day.file, repeats)
    agree = baseline.optima == first.optima and not first.unproven
    return Verdict(
        agree and baseline.seconds >= 300 * seconds and baseline.seconds >= 25 * process,
        f"baseline {baseline.seconds:.1f} s; "
        f"planner {seconds * 1000:.1f} ms, {baseline.seconds / seconds:.0f} times as fast "
        f"(a process's first solve: {first.seconds * 1000:.1f} ms, {baseline.seconds / first.seconds:.0f}); "
        f"whole process {process:.2f} s, {baseline.seconds / process:.0f} times as fast; "
        + ("the same optima" if agree else f"optima {baseline.optima} against the planner's {first.optima}"),
    )


def baseline_progress(run: BenchmarkRun, day: Instance) -> Verdict:
    baseline = in_fresh_process(measurements.solve_baseline, day, DEFAULT_LIMIT * run.time_scale)
    reached = f"{len(baseline.optima)} of 3 objectives proven" if baseline.has_plan else "no plan"
    planner = describe(run.solve(day, DEFAULT_LIMIT))
    return Verdict(None, f"baseline: {reached} after {baseline.seconds:.1f} s; planner: {planner}")


def time_to_proof(limit: float, within: float, run: BenchmarkRun, day: Instance) -> Verdict:
    solved = run.solve(day, limit)
    return Verdict(not solved.unproven and solved.seconds <= within, describe(solved))


def distance_to_best_known(run: BenchmarkRun, day: Instance) -> Verdict:
    solved = run.solve(day, 20)
    best = run.best_known.get(day.name)
    if best is None:
        longer = run.solve(day, PROOF_LIMIT) if solved.unproven else solved
        best = BestKnown(longer.granted, longer.minutes)
    excess = solved.minutes / best.minutes - 1
    return Verdict(
        not solved.cancelled and (solved.granted, -excess) >= (best.granted, -0.002),
        f"{describe(solved)}; best known {best.granted} granted, {best.minutes:,.0f} min ({excess:+.3%})",
    )


def gap_at_limit(limit: float, gap: float, megabytes: float, run: BenchmarkRun, day: Instance) -> Verdict:
    solved = run.solve(day, limit)
    # A generated day may hold a request that cannot be granted; then the proof of that stands for it.
    all_granted = solved.granted == solved.requests or "normal_granted" not in solved.unproven
    met = all_granted and not solved.cancelled and solved.gap <= gap and solved.peak_megabytes < megabytes
    return Verdict(met and _is_in_time(solved, limit), describe(solved))


def _is_in_time(solved: Measurement, limit: float) -> bool:
    return solved.seconds <= limit * 1.1 + 1


def growing_limits(run: BenchmarkRun, day: Instance) -> Verdict:
    runs: dict[float, Measurement] = {}
    for limit in (1, 4, 16):
        if all(solved.unproven for solved in runs.values()):
            runs[limit] = run.solve(day, limit)
    no_worse = all(
        (longer.cancelled, -longer.granted, longer.minutes)
        <= (shorter.cancelled, -shorter.granted, shorter.minutes * 1.01)
        for shorter, longer in combinations(runs.values(), 2)
    )
    return Verdict(
        no_worse and all(_is_in_time(solved, limit) for limit, solved in runs.items()),
        "; ".join(
            f"limit {limit} s: {solved.seconds:.2f} s, {solved.granted} of {solved.requests} granted, "
            f"{solved.cancelled} cancelled, {solved.minutes:,.0f} min, "
            + (f"gap {solved.gap:.2%}" if solved.unproven else "proven")
            for limit, solved in runs.items()
        ),
    )


def time_limit_overrun(run: BenchmarkRun, day: Instance) -> Verdict:
    runs = {limit: run.solve(day, limit) for limit in (1, 5)}
    return Verdict(
        all(_is_in_time(solved, limit) for limit, solved in runs.items()) and not runs[5].cancelled,
        "; ".join(
            f"limit {limit} s: {solved.seconds:.2f} s, {solved.granted} granted, {solved.cancelled} cancelled"
            for limit, solved in runs.items()
        ),
    )


def _reached_goal(day: Instance, solved: Measurement) -> bool:
    return solved.gap <= TARGET_GAP and not solved.cancelled if day.size == "l" else not solved.unproven


def added_request(run: BenchmarkRun, day: Instance) -> Verdict:
    limit = DEFAULT_LIMIT * run.time_scale
    solved = in_fresh_process(measurements.solve_one_more_request, day, limit, stop_at_gap=day.size == "l")
    in_time = solved.seconds <= (3 if day.size == "l" else 0.3)
    return Verdict(_reached_goal(day, solved) and in_time, describe(solved))


EXPERIMENTS = {
    "article": Experiment(
        ("article",), "300 times the baseline's speed; the whole process 25 times", speedup_over_baseline
    ),
    "printed": Experiment(("xs",), "none: how far the baseline gets in 60 s", baseline_progress),
    "s": Experiment(("s",), "every stage proven within 1 s", partial(time_to_proof, DEFAULT_LIMIT, 1)),
    "m": Experiment(("m",), "every stage proven within 1 s", partial(time_to_proof, DEFAULT_LIMIT, 1)),
    "busy": Experiment(
        ("busy",),
        "in 20 s, the best known grants, and within 0.2% of its time on network",
        distance_to_best_known,
    ),
    "l": Experiment(
        ("l",), "in 15 s, all granted, none cancelled, gap 0.1%, 1 GB", partial(gap_at_limit, 15, 0.001, 1000)
    ),
    "xl": Experiment(
        ("xl",),
        "in 180 s, all granted, none cancelled, gap 0.5%, 2 GB",
        partial(gap_at_limit, 180, 0.005, 2000),
    ),
    "limit": Experiment(
        ("busy", "l", "xl"),
        "a short limit holds within 10% and a second; none cancelled in 5 s",
        time_limit_overrun,
    ),
    "shapes": Experiment(
        tuple(SHAPES), "each limit holds, and a longer one gives a plan no more than 1% worse", growing_limits
    ),
    "one-more": Experiment(
        ("m", "l"), "one more request: m proven in 0.3 s, l within 0.1% in 3 s", added_request
    ),
    "proof": Experiment(
        ("busy", "l"), "every stage proven in 120 s", partial(time_to_proof, PROOF_LIMIT, PROOF_LIMIT)
    ),
}
