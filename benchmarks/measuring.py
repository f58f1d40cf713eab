"""One measurement each. They run in a fresh process, so that peak memory is theirs alone.

The planner is imported only there: a child's peak counts from its parent's size.
"""

import multiprocessing
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from testbed.days import make_day, next_day, one_more_request
from trackwindow_contracts import Plan, Scenario, WarmStart, decode_scenario

if TYPE_CHECKING:
    from benchmarks.article_model import Printed

P = ParamSpec("P")
T = TypeVar("T")

NEAR = 0.001


@dataclass(frozen=True)
class Day:
    """A scenario file, or else the generator's day of that size and seed. The seed also draws variations."""

    size: str
    seed: int = 1
    file: Path | None = None

    @property
    def name(self) -> str:
        return self.file.name.partition(".")[0] if self.file else f"{self.size}/{self.seed}"

    def load(self) -> Scenario:
        return decode_scenario(self.file.read_bytes()) if self.file else make_day(self.size, self.seed)


@dataclass(frozen=True, kw_only=True)
class Solved:
    """`seconds` run from the decoded scenario to the checked plan.

    `minutes`, `bound` and `gap` are of the time on network; `near_after` is when the gap reached 0.1%.
    """

    slots: int
    trains: int
    requests: int
    granted: int
    cancelled: int
    optima: list[float]
    minutes: float
    bound: float
    unproven: list[str]
    warm_start: WarmStart
    seconds: float
    near_after: float | None
    peak_megabytes: float

    @property
    def gap(self) -> float:
        return (self.minutes - self.bound) / (self.bound or 1)


def apart(measure: Callable[P, T], *arguments: P.args, **options: P.kwargs) -> T:
    """Run a measurement in a process of its own."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *arguments, **options).result()


def count_slots(day: Day) -> int:
    return len(day.load().timetable.slots)


def solve(day: Day, seconds: float) -> Solved:
    return _timed(day.load(), None, seconds)[1]


def solve_repeatedly(day: Day, seconds: float, repeats: int) -> list[Solved]:
    """The first solve of a process also pays for whatever is set up once."""
    scenario = day.load()
    return [_timed(scenario, None, seconds)[1] for _ in range(1 + repeats)]


def solve_one_more_request(day: Day, seconds: float, until_near: bool) -> Solved:
    scenario = day.load()
    solved, _ = _timed(scenario, None, seconds)
    return _to_goal(one_more_request(scenario, day.seed), [solved], seconds, until_near)[0]


def solve_next_day(day: Day, seconds: float, until_near: bool) -> list[Solved]:
    """The next day from cold, and from the day's plan."""
    scenario = day.load()
    solved, _ = _timed(scenario, None, seconds)
    return _to_goal(next_day(scenario, day.seed), [None, solved], seconds, until_near)


def _to_goal(scenario: Scenario, starts: list[Plan | None], seconds: float, until_near: bool) -> list[Solved]:
    """To a proof, or to a plan within 0.1% of the bound that a full run reaches beforehand."""
    bound = _timed(scenario, starts[-1], seconds)[1].bound if until_near else None
    return [_timed(scenario, start, seconds, bound)[1] for start in starts]


def solve_printed(day: Day, seconds: float) -> "Printed":
    from benchmarks.article_model import solve_as_printed

    scenario = day.load()
    timetable = scenario.timetable
    return solve_as_printed(scenario, seconds, timetable.max_legs or len(timetable.stations) - 1)


def request_latency(day: Day, requests: int) -> tuple[bool, str]:
    """Whether a real service meets its target on this day, and its figures."""
    from benchmarks.latency import measure

    found = measure(day.load(), requests)
    return found.met, str(found)


def whole_process_seconds(file: Path, repeats: int) -> float:
    """The median time of `trackwindow solve FILE`, from start to exit."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "trackwindow", "solve", file], check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def _timed(
    scenario: Scenario, previous: Plan | None, seconds: float, stop_near: float | None = None
) -> tuple[Plan, Solved]:
    """`stop_near` is a bound known beforehand; planning stops within 0.1% of it."""
    from trackwindow.planning import Limits, Progress, plan

    near: list[float] = []

    def watch(progress: Progress) -> None:
        if progress.stage == "time_on_network" and progress.value <= (stop_near or progress.bound) * (
            1 + NEAR
        ):
            near.append(progress.seconds)

    limits = Limits(seconds=seconds, on_progress=watch, should_stop=lambda: bool(stop_near and near))
    began = time.perf_counter()
    made = plan(scenario, previous, limits)
    took = time.perf_counter() - began

    totals = made.totals
    stage = next((stage for stage in made.stages if stage.name == "time_on_network"), None)
    # Linux counts kibibytes, and macOS bytes.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return made, Solved(
        slots=len(scenario.timetable.slots),
        trains=len(scenario.timetable.trains),
        requests=len(scenario.requests),
        granted=len(made.windows),
        cancelled=len(made.cancelled),
        optima=[totals.time_on_network_minutes, totals.running_time_minutes, totals.window_minutes],
        minutes=stage.value if stage else totals.time_on_network_minutes,
        bound=stop_near or (stage.bound if stage else 0),
        unproven=[stage.name for stage in made.stages if not stage.proven],
        warm_start=made.warm_start,
        seconds=took,
        near_after=min(near, default=None),
        peak_megabytes=peak / 1e6,
    )
