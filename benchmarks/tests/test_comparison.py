"""The side-by-side benchmark runs the other checkout's code, and notices when optima differ."""

import shutil
import subprocess
import sys

import pytest

from benchmarks import checkouts
from benchmarks.checkouts import ROOT, CheckoutError, find_checkout
from benchmarks.comparison import conflict
from trackwindow_contracts import Stage

# A planner that grants nothing, and so proves another optimum.
IGNORE_REQUESTS = """
import msgspec
_plan = plan
def plan(scenario, previous, limits):
    return _plan(msgspec.structs.replace(scenario, requests=[]), previous, limits)
"""


def stages(*ranges):
    return [
        Stage(name=f"stage{number}", value=value, bound=bound, proven=value == bound, seconds=0)
        for number, (value, bound) in enumerate(ranges, start=1)
    ]


def bench(*arguments):
    command = [sys.executable, "-m", "benchmarks", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


@pytest.fixture
def copy(tmp_path):
    for folder in ("service", "contracts"):
        shutil.copytree(ROOT / folder, tmp_path / "copy" / folder)
    return tmp_path / "copy"


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ([(2, 2), (90, 90)], [(2, 2), (90, 90)], None),
        ([(2, 2), (90, 90)], [(2, 2), (91, 91)], "stage2 90 against 91"),
        ([(90, 90)], [(95, 85)], None),
        ([(90, 90)], [(89, 85)], "stage1 90 against 89 (bound 85)"),
        ([(2, 2)], [(3, 4)], "stage1 2 against 3 (bound 4)"),
        ([(2, 2), (90, 90)], [(1, 2), (80, 80)], None),
    ],
)
def test_a_conflict_is_a_contradiction_between_proofs(one, other, expected):
    assert conflict(stages(*one), stages(*other)) == expected


def test_a_copy_reaches_the_same_optima(copy):
    done = bench("--against", copy, "--size", "xs", "--case", "one-more", "--repeat", "1")
    assert done.returncode == 0, done.stderr
    line = done.stdout.splitlines()[-1]
    assert line.startswith("| xs/1 | one-more |") and "| same |" in line and "time_on_network" in line


def test_another_optimum_is_flagged(copy):
    with (copy / "service/trackwindow/planning/__init__.py").open("a") as file:
        file.write(IGNORE_REQUESTS)
    done = bench("--against", copy, "--size", "article", "--repeat", "1")
    assert done.returncode == 1
    assert "| DIFFERENT: " in done.stdout


@pytest.mark.system
def test_a_revision_is_unpacked_as_committed(tmp_path, monkeypatch):
    repository, scratch = tmp_path / "repository", tmp_path / "scratch"
    for package in ("service/trackwindow", "contracts/trackwindow_contracts"):
        (repository / package).mkdir(parents=True)
        (repository / package / "__init__.py").write_text("committed")
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], ["commit", "-m", "First"]):
        subprocess.run([*git, *step], cwd=repository, check=True, capture_output=True)
    (repository / "service/trackwindow/__init__.py").write_text("edited")
    scratch.mkdir()
    monkeypatch.setattr(checkouts, "ROOT", repository)

    assert (
        find_checkout("HEAD", scratch).folder / "service/trackwindow/__init__.py"
    ).read_text() == "committed"
    with pytest.raises(CheckoutError, match="neither a checkout nor a revision"):
        find_checkout("unknown", scratch)
