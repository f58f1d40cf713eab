"""Timed solves of one instance: cold, warm-started, and with the article's model.

Each runs in a fresh process, so that the peak memory is its own. The planner is imported only there,
because a child's peak memory starts at its parent's size.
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

from testbed.days import make_day, one_more_request
from testbed.passenger import blockade_days, make_passenger_day
from testbed.shapes import SHAPES, make_shaped_day
from testbed.works import with_crews, works_week
from trackwindow_contracts import Plan, Scenario, WarmStart, decode_scenario

if TYPE_CHECKING:
    from benchmarks.article_model import BaselineResult

P = ParamSpec("P")
T = TypeVar("T")

TARGET_GAP = 0.001
# Each passenger size has a shape and a number of single-line closure requests.
PASSENGER_SIZES = {
    f"{shape}-{closures}r": (shape, closures)
    for shape, counts in {
        "line": (1, 4),
        "suburban": (1, 5),
        "metropolitan": (1,),
        "national": (0, 1, 20),
    }.items()
    for closures in counts
}
BLOCKADE = "blockade"
# Each size of works has a number of days.
DAYTIME_WORKS = "works-daytime"
WORKS_SIZES = {f"works-{days}d": days for days in (1, 2, 4, 7, 14)} | {DAYTIME_WORKS: 7}


@dataclass(frozen=True)
class Instance:
    """A benchmark instance: a scenario file, or else the generated day of this size and seed.

    The seed also chooses the added request and the next day's changes. The requests share `crews`, unless
    some name their own.
    """

    size: str
    seed: int = 1
    file: Path | None = None
    crews: int = 0

    @property
    def name(self) -> str:
        return self.file.name.partition(".")[0] if self.file else f"{self.size}/{self.seed}"

    def load(self) -> Scenario:
        (scenario,) = self.load_days()
        if self.crews and not any(request.needs or request.needs_one_of for request in scenario.requests):
            return with_crews(scenario, self.crews, self.seed)
        return scenario

    def load_days(self) -> list[Scenario]:
        """The days that are planned together. Only a blockade and works have more than one."""
        if self.file:
            return [decode_scenario(self.file.read_bytes())]
        if self.size == BLOCKADE:
            return blockade_days(self.seed)
        if self.size in WORKS_SIZES:
            return works_week(self.seed, WORKS_SIZES[self.size], daytime=self.size == DAYTIME_WORKS)
        if self.size in PASSENGER_SIZES:
            shape, closures = PASSENGER_SIZES[self.size]
            return [make_passenger_day(shape, self.seed, closures)]
        return [(make_shaped_day if self.size in SHAPES else make_day)(self.size, self.seed)]


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """The figures of one solve. `seconds` run from the decoded scenario to the checked plan.

    `minutes`, `bound` and `gap` are the value, lower bound and relative gap of the time on network.
    `seconds_to_gap` is when that gap first reached TARGET_GAP.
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
    seconds_to_gap: float | None
    peak_megabytes: float

    @property
    def gap(self) -> float:
        return (self.minutes - self.bound) / (self.bound or 1)


def in_fresh_process(measure: Callable[P, T], *arguments: P.args, **options: P.kwargs) -> T:
    """Run a measurement in a process of its own."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *arguments, **options).result()


def peak_megabytes() -> float:
    # Linux counts kibibytes, and macOS bytes.
    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    )


def outline(day: Instance) -> tuple[int, bool]:
    """The day's number of slots, and whether it has timetabled trains."""
    timetable = day.load().timetable
    return len(timetable.slots), any(train.max_delay_minutes is not None for train in timetable.trains)


def solve(day: Instance, seconds: float) -> Measurement:
    return _timed_solve(day.load(), None, seconds)[1]


def solve_repeatedly(day: Instance, seconds: float, repeats: int) -> list[Measurement]:
    """A first solve, which includes the process's one-time set-up, and then `repeats` more."""
    scenario = day.load()
    return [_timed_solve(scenario, None, seconds)[1] for _ in range(1 + repeats)]


def solve_one_more_request(day: Instance, seconds: float, stop_at_gap: bool) -> Measurement:
    """A warm start: to optimality, or to TARGET_GAP of the bound from a full run."""
    scenario = day.load()
    solved, _ = _timed_solve(scenario, None, seconds)
    scenario = one_more_request(scenario, day.seed)
    bound = _timed_solve(scenario, solved, seconds)[1].bound if stop_at_gap else None
    return _timed_solve(scenario, solved, seconds, bound)[1]


def solve_baseline(day: Instance, seconds: float) -> "BaselineResult":
    from benchmarks.article_model import solve_as_printed

    scenario = day.load()
    timetable = scenario.timetable
    return solve_as_printed(scenario, seconds, timetable.max_legs or len(timetable.stations) - 1)


def whole_process_seconds(file: Path, repeats: int) -> float:
    """The median time of `trackwindow solve FILE`, from start to exit."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "trackwindow", "solve", file], check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def _timed_solve(
    scenario: Scenario, previous: Plan | None, seconds: float, known_bound: float | None = None
) -> tuple[Plan, Measurement]:
    """The plan and its figures. With a `known_bound`, planning stops within TARGET_GAP of it."""
    from trackwindow.planning import Limits, Progress, plan

    within_gap: list[float] = []

    def watch(progress: Progress) -> None:
        good_enough = (known_bound or progress.bound) * (1 + TARGET_GAP)
        if progress.stage == "time_on_network" and progress.value <= good_enough:
            within_gap.append(progress.seconds)

    limits = Limits(seconds=seconds, on_progress=watch, should_stop=lambda: bool(known_bound and within_gap))
    began = time.perf_counter()
    made = plan(scenario, previous, limits)
    took = time.perf_counter() - began

    totals = made.totals
    stage = next((stage for stage in made.stages if stage.name == "time_on_network"), None)
    return made, Measurement(
        slots=len(scenario.timetable.slots),
        trains=len(scenario.timetable.trains),
        requests=len(scenario.requests),
        granted=len(made.windows),
        cancelled=len(made.cancelled),
        optima=[totals.time_on_network_minutes, totals.running_time_minutes, totals.window_minutes],
        minutes=stage.value if stage else totals.time_on_network_minutes,
        bound=known_bound or (stage.bound if stage else 0),
        unproven=[stage.name for stage in made.stages if not stage.proven],
        warm_start=made.warm_start,
        seconds=took,
        seconds_to_gap=min(within_gap, default=None),
        peak_megabytes=peak_megabytes(),
    )
