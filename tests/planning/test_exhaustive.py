"""The planner against exhaustive search. TRACKWINDOW_TEST_DAYS=2000 compares that many days."""

import os

import pytest

from tests.planning.exhaustive import best_score, line_names, score
from tests.planning.timetabled_days import tiny_timetabled_day
from tests.planning.tiny_days import tiny_day
from tests.planning.works_days import tiny_works_day
from trackwindow.planning import check_plan, plan

DAYS = int(os.environ.get("TRACKWINDOW_TEST_DAYS", "300"))
BATCHES = 10
IN_MINUTES = ("lost_minutes", "time_on_network", "running_time", "window_length", "delay")


@pytest.mark.parametrize("make", [tiny_day, tiny_timetabled_day, tiny_works_day])
@pytest.mark.parametrize("batch", range(BATCHES))
def test_the_planner_finds_the_best_plan(batch, make):
    for seed in range(batch, DAYS, BATCHES):
        try:
            compare(*make(seed))
        except Exception as error:
            error.add_note(f"on {make.__name__}({seed})")
            raise


def compare(scenario, previous):
    found = plan(scenario, previous)
    assert check_plan(scenario, found, previous) == []
    assert found.status == "optimal"
    names = line_names(scenario)
    reached = dict(zip(names, score(scenario, previous, found), strict=True))
    assert reached == dict(zip(names, best_score(scenario, previous), strict=True))
    for stage in found.stages:
        if stage.name in reached:
            in_minutes = stage.name in IN_MINUTES
            assert stage.value == pytest.approx(
                abs(reached[stage.name]) / (60 if in_minutes else 1), abs=0.011
            )
