"""`solve --html` with the real planner."""

import json
import subprocess
import sys
from pathlib import Path

from testbed.service import environment
from tests.report.day import Parsed

ARTICLE = Path(__file__).parents[2] / "contracts/examples/article.json"


def solve(folder, minutes, *options):
    scenario = json.loads(ARTICLE.read_bytes())
    scenario["requests"][0]["duration_minutes"] = minutes
    (folder / "day.json").write_text(json.dumps(scenario))
    command = [sys.executable, "-m", "trackwindow", "solve", "day.json", "--json", "--html", "plan.html"]
    done = subprocess.run(
        [*command, *options], cwd=folder, env=environment(), capture_output=True, check=True
    )
    (folder / "plan.json").write_bytes(done.stdout)
    return json.loads(done.stdout), Parsed((folder / "plan.html").read_text(encoding="utf-8"))


def test_the_page_shows_the_planners_offer_and_then_exactly_its_changes(tmp_path):
    _, page = solve(tmp_path, 1440)
    assert "Would fit 00:00 \N{EN DASH} 22:30" in page.text("list-rejected")

    plan, page = solve(tmp_path, 1100, "--previous", "plan.json", "--corridor", "5", "--corridor", "2")
    assert "r1 new 00:00 \N{EN DASH} 18:40" in page.text("list-window")
    data = page.data()
    changed = [train for train in data["trains"] if train["state"] == "changed"]
    assert 0 < len(changed) == plan["totals"]["changes"] - 1
    ends = data["corridors"][0][0], data["corridors"][0][-1]
    assert [data["stations"][end] for end in ends] == ["5", "2"]
