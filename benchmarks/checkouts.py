"""A version of trackwindow's source, in a folder or from git, and timed solves with it."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import msgspec

from trackwindow_contracts import Plan

ROOT = Path(__file__).parents[1]
ARTICLE = ROOT / "contracts/examples/article.json"
_PACKAGES = ("service/trackwindow", "contracts/trackwindow_contracts")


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
        path = os.pathsep.join(str((self.folder / package).parent) for package in _PACKAGES)
        command = [sys.executable, "-m", "benchmarks.timed_solve", str(time_limit), *map(str, files)]
        done = subprocess.run(command, cwd=ROOT, env=os.environ | {"PYTHONPATH": path}, capture_output=True)
        if done.returncode:
            raise CheckoutError(f"{self.name} failed on {files[0].name}:\n{done.stderr.decode()}")
        return msgspec.json.decode(done.stdout, type=TimedPlan)


def find_checkout(name: str, scratch: Path) -> Checkout:
    """The checkout in the folder `name`, or else that git revision, unpacked into `scratch`."""
    # Were a package missing, Python would import the installed one and measure that unnoticed.
    if all(Path(name, package, "__init__.py").is_file() for package in _PACKAGES):
        return Checkout(name, Path(name).resolve())
    command = ["git", "archive", "--end-of-options", name, *_PACKAGES]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        reason = archive.stderr.decode().strip()
        raise CheckoutError(f"{name} is neither a checkout nor a revision of trackwindow ({reason})")
    subprocess.run(["tar", "-x", "-f", "-", "-C", scratch], input=archive.stdout, check=True)
    return Checkout(name, scratch)
