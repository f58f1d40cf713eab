"""The page of a sweep, in a browser."""

import json

import pytest

from tests.cli.test_quote import line_day, run

pytestmark = pytest.mark.system


def test_the_grid_is_coloured_by_cost_and_a_click_shows_the_trains_as_text(visit, tmp_path):
    scenario, name = line_day(), "<script>alert(1)</script>"
    scenario["timetable"]["trains"][1]["name"] = name
    (day := tmp_path / "day.json").write_text(json.dumps(scenario))
    run("quote", day, "AB", "--from", "10:00,11:00", "--for", "1h,2h", "--html", tmp_path / "sweep.html")
    page = visit((tmp_path / "sweep.html").read_text(encoding="utf-8"))

    colours = page.tab.eval_on_selector_all(
        "td", "cells => cells.map(c => getComputedStyle(c).backgroundColor)"
    )
    assert colours[0] == colours[1] and len(set(colours)) == 3
    assert page.text("tbody") == "10:00 1 cancelled ★ 1 cancelled 11:00 ★ free no: 2 trains"
    assert "in the way" not in page.text("aside")
    page.click("td.rejected a")
    assert f"Trains in the way: {name}" in page.text("aside")
