"""The uses of trackwindow that the recorder makes of a release, and the tests repeat on the checkout."""

import json
import subprocess
import sys
from pathlib import Path

import msgspec

from testbed.service import PATIENCE_SECONDS, environment, run_cli
from tests.release.example import DATE, NETWORK
from trackwindow.importers import read_requests
from trackwindow_contracts import decode_timetable

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/python.json"))

# A recording ages, and retention must not sweep it away.
KEEP_EVERYTHING = dict.fromkeys(
    ("stream_retention_hours", "repeat_retention_hours", "day_retention_days"), 1e6
)


def load(path):
    return json.loads(path.read_bytes())


def as_json(struct):
    return json.loads(msgspec.json.encode(struct))


def trackwindow(*arguments):
    """The standard output of a command that needs no server, and that must succeed."""
    command = [sys.executable, "-m", "trackwindow", *arguments]
    done = subprocess.run(command, env=environment(), capture_output=True, timeout=PATIENCE_SECONDS)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def read_sheets(folder):
    """The timetable and the requests that the spreadsheets in this folder stand for."""

    day = ["--network", NETWORK, "--date", DATE, "--timezone", "Etc/GMT-2"]
    timetable = trackwindow("import-csv", folder / "slots.csv", folder / "trains.csv", *day)
    requests = read_requests((folder / "requests.csv").read_bytes(), decode_timetable(timetable))
    return {"timetable": json.loads(timetable), "requests": as_json(requests)}


def shown(server):
    """The stored plan and dead letters, as the command line prints them for programs."""

    def output(*arguments):
        done = run_cli(server, *arguments, "--json")
        assert done.returncode == 0, done.stderr
        return done.stdout

    return {
        "plan": json.loads(output("show", NETWORK, DATE)),
        "dead_letters": list(map(json.loads, output("dead-letters", "list").splitlines())),
    }
