"""The experiments on warm starts and early answers. Each can measure another version in the same run."""

import statistics
import tempfile
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path

import msgspec

from benchmarks.checkouts import Checkout, TimedPlan
from benchmarks.experiments import DEFAULT_LIMIT, BenchmarkRun, Experiment, Verdict
from benchmarks.latency import added_requests, measure
from benchmarks.measurements import TARGET_GAP, Instance
from testbed.days import next_day

NATIONAL = "national-0r"
# By size: the requests timed, and the target for their median in seconds.
LATENCY_REQUESTS, LATENCY_TARGETS = {"m": 20, "l": 3, NATIONAL: 3}, {"m": 0.2, "l": 1.0, NATIONAL: 1.0}
SERVICE_LIMIT = 10

_SCRATCH = tempfile.TemporaryDirectory()

# One figure of one version on one day, and the words for it.
Figure = tuple[float, str]


def _written(name: str, value: object) -> Path:
    file = Path(_SCRATCH.name, f"{name}.json")
    file.write_bytes(msgspec.json.encode(value))
    return file


@cache
def _cold(checkout: Checkout, day: Instance, limit: float) -> TimedPlan:
    return checkout.run_solve_command(limit, _written("day", day.load()))


def _seconds(solved: TimedPlan) -> str:
    return f"{solved.seconds:.2f} s" + ("" if solved.plan.status == "optimal" else " (unproven)")


def _cold_proof(run: BenchmarkRun, checkout: Checkout, day: Instance) -> Figure:
    cold = _cold(checkout, day, DEFAULT_LIMIT * run.time_scale)
    return cold.seconds, _seconds(cold)


def _same_day(run: BenchmarkRun, checkout: Checkout, day: Instance) -> Figure:
    limit = DEFAULT_LIMIT * run.time_scale
    cold = _cold(checkout, day, limit)
    warm = checkout.run_solve_command(limit, _written("day", day.load()), _written("plan", cold.plan))
    return cold.seconds / warm.seconds, f"cold {_seconds(cold)}, warm {_seconds(warm)}"


def _next_day(run: BenchmarkRun, checkout: Checkout, day: Instance) -> Figure:
    limit = DEFAULT_LIMIT * run.time_scale
    previous = _written("plan", _cold(checkout, day, limit).plan)
    tomorrow = _written("day", next_day(day.load(), day.seed))
    cold, warm = (checkout.solve(limit, tomorrow, *start, gap=TARGET_GAP) for start in ([], [previous]))

    def to_gap(solved: TimedPlan) -> str:
        stage = next(stage for stage in solved.plan.stages if stage.name == "time_on_network")
        reached = stage.value <= stage.bound * (1 + TARGET_GAP)
        return f"{solved.seconds:.2f} s" + ("" if reached else " (not reached)")

    return cold.seconds / warm.seconds, f"cold {to_gap(cold)}, warm {to_gap(warm)}"


def _latency(run: BenchmarkRun, checkout: Checkout, day: Instance) -> Figure:
    requests = added_requests(day, max(2, round(LATENCY_REQUESTS[day.size] * run.time_scale)))
    found = measure(day.load(), requests, checkout.folder, SERVICE_LIMIT)
    return statistics.median(found.assigned or found.rejected), str(found)


def _on_each_version(
    figure: Callable[[BenchmarkRun, Checkout, Instance], Figure], run: BenchmarkRun, day: Instance
) -> Verdict:
    # Another version may not know timetabled trains.
    checkouts = run.checkouts[:1] if day.size == NATIONAL else run.checkouts
    found = [figure(run, checkout, day) for checkout in checkouts]
    words = (f"{checkout.name}: {text}" for checkout, (_, text) in zip(checkouts, found, strict=True))
    return Verdict(None, "; ".join(words), size=day.size, by_version=[value for value, _ in found])


def _means(unit: str, is_met: Callable[[str, Sequence[float]], bool], verdicts: Sequence[Verdict]) -> Verdict:
    """`is_met` takes a size, and each version's geometric mean on it."""
    means: Mapping[str, list[float]] = {
        size: [
            statistics.geometric_mean(values)
            for values in zip(*(one.by_version for one in verdicts if one.size == size), strict=True)
        ]
        for size in dict.fromkeys(one.size for one in verdicts)
    }
    words = (f"{size}: " + " against ".join(f"{mean:.2f}" for mean in own) for size, own in means.items())
    met = all(is_met(size, own) for size, own in means.items())
    return Verdict(met, f"geometric means, {unit}: {'; '.join(words)}")


def _cold_means(verdicts: Sequence[Verdict]) -> Verdict:
    verdict = _means("in seconds", lambda _, means: means[-1] >= 2 * means[0], verdicts)
    return verdict if len(verdicts[0].by_version) > 1 else verdict._replace(met=None)


WARM_EXPERIMENTS = {
    "cold": Experiment(
        ("busy", "l"),
        "a cold proof, as a whole process, twice as fast as the version beside it",
        partial(_on_each_version, _cold_proof),
        _cold_means,
    ),
    "same-day": Experiment(
        ("busy", "l"),
        "the same day again, as a whole process, 3 times as fast as cold",
        partial(_on_each_version, _same_day),
        partial(_means, "cold over warm", lambda _, means: means[0] >= 3),
    ),
    "next-day": Experiment(
        ("l",),
        "the next day to 0.1% by the solver's own bound, warm twice as fast as cold",
        partial(_on_each_version, _next_day),
        partial(_means, "cold over warm", lambda _, means: means[0] >= 2),
    ),
    "latency": Experiment(
        tuple(LATENCY_TARGETS),
        "from XADD to window.assigned, a median of 0.2 s on m and of 1 s on the others",
        partial(_on_each_version, _latency),
        partial(_means, "in seconds", lambda size, means: means[0] <= LATENCY_TARGETS[size]),
    ),
}
