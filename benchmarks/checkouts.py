"""A version of trackwindow's source, in a folder or from git, and timed solves with it."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import msgspec

from testbed.source import PACKAGES, import_path, unpack
from trackwindow_contracts import Plan

ROOT = Path(__file__).parents[1]
ARTICLE = ROOT / "contracts/examples/article.json"


class CheckoutError(Exception):
    """A checkout cannot be found, or has failed to solve."""


class TimedPlan(msgspec.Struct, frozen=True):
    """A plan, and the wall and CPU time that it took."""

    plan: Plan
    seconds: float
    cpu_seconds: float


@dataclass(frozen=True)
class Checkout:
    """A folder with trackwindow's source, and its name in reports."""

    name: str
    folder: Path

    def solve(self, time_limit: float, *files: Path, gap: float = 0.0) -> TimedPlan:
        """Solve in a fresh process. `files` are the scenario and, if there is one, the previous plan."""
        printed = self._run(files[0], "benchmarks.timed_solve", time_limit, gap, *files)
        return msgspec.json.decode(printed, type=TimedPlan)

    def run_solve_command(self, time_limit: float, scenario: Path, previous: Path | None = None) -> TimedPlan:
        """`trackwindow solve --json`, timed from its start to its exit."""
        options = ["--json", "--time-limit", time_limit, *(["--previous", previous] if previous else [])]
        wall, cpu = time.perf_counter(), os.times()
        printed = self._run(scenario, "trackwindow", "solve", scenario, *options)
        seconds, cpu_seconds = time.perf_counter() - wall, sum(os.times()[2:4]) - sum(cpu[2:4])
        return TimedPlan(msgspec.json.decode(printed, type=Plan), seconds, cpu_seconds)

    def _run(self, scenario: Path, module: str, *arguments: object) -> bytes:
        command, path = [sys.executable, "-m", module, *map(str, arguments)], import_path(self.folder)
        done = subprocess.run(command, cwd=ROOT, env=os.environ | {"PYTHONPATH": path}, capture_output=True)
        if done.returncode:
            raise CheckoutError(f"{self.name} failed on {scenario.name}:\n{done.stderr.decode()}")
        return done.stdout


THIS_CHECKOUT = Checkout("this checkout", ROOT)


def find_checkout(name: str, scratch: Path) -> Checkout:
    """The checkout in the folder `name`, or else that git revision, unpacked into `scratch`."""
    # Were a package missing, Python would import the installed one and measure that unnoticed.
    if all(Path(name, package, "__init__.py").is_file() for package in PACKAGES):
        return Checkout(name, Path(name).resolve())
    try:
        unpack(ROOT, name, scratch)
    except LookupError as reason:
        raise CheckoutError(
            f"{name} is neither a checkout nor a revision of trackwindow ({reason})"
        ) from None
    return Checkout(name, scratch)
