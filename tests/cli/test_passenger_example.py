"""The passenger example tells the story that the README says it does."""

import subprocess
import sys
from importlib.resources import files
from pathlib import Path

from trackwindow.alterations import buses_by_stretch, runs_of, tally
from trackwindow.planning import plan
from trackwindow_contracts import decode_scenario

EXAMPLE = Path(__file__).parents[2] / "contracts/examples/passenger.json"


def test_one_window_gives_single_line_working_and_the_other_short_turns_on_both_sides():
    scenario = decode_scenario(EXAMPLE.read_bytes())
    best = plan(scenario)
    runs = runs_of([*best.routes, *best.cancelled], scenario.timetable)
    assert (best.status, len(best.windows)) == ("optimal", 2)
    assert tally(runs) == {
        "retimed": 3,
        "on the other track": 3,
        "turned short": 4,
        "stranded": 0,
        "cancelled": 0,
    }
    assert all(len(run.parts) == 2 for run in runs if run.bus)
    assert set(buses_by_stretch(runs)) == {("SB", "FH"), ("FH", "SB")}


def test_the_demo_ships_it_unchanged():
    shipped = files("trackwindow.cli.service_commands") / "passenger.json"
    assert shipped.read_bytes() == EXAMPLE.read_bytes()


def test_the_demo_sends_each_request_and_lists_the_buses():
    command = [sys.executable, "-m", "trackwindow", "demo", "--example", "passenger"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "on the other track (Mill Lane > Oak Cross)" in output
    assert "revision 3: optimal" in output
    assert "Stonebridge > Fern Hill: 2 buses" in output
