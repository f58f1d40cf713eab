"""A version of trackwindow's source, in a folder or from git, and timed solves with it."""

import os
import subprocess
import sys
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
    """A plan, and the wall and CPU time from the decoded scenario to it."""

    plan: Plan
    seconds: float
    cpu_seconds: float


@dataclass(frozen=True)
class Checkout:
    """A folder with trackwindow's source, and its name in reports."""

    name: str
    folder: Path

    def solve(self, time_limit: float, *files: Path) -> TimedPlan:
        """Solve in a fresh process. `files` are the scenario and, if there is one, the previous plan."""
        path = import_path(self.folder)
        command = [sys.executable, "-m", "benchmarks.timed_solve", str(time_limit), *map(str, files)]
        done = subprocess.run(command, cwd=ROOT, env=os.environ | {"PYTHONPATH": path}, capture_output=True)
        if done.returncode:
            raise CheckoutError(f"{self.name} failed on {files[0].name}:\n{done.stderr.decode()}")
        return msgspec.json.decode(done.stdout, type=TimedPlan)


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
