"""Each method alone against exhaustive search, and against the others on days too large for that."""

import os
from collections import Counter

import pytest
from msgspec.structs import replace

from testbed.days import make_day
from tests.planning.exhaustive import best_score, score
from tests.planning.methods import BARE, METHODS, plan_with
from tests.planning.tiny_days import tiny_day
from trackwindow.planning import plan
from trackwindow.planning.solver import dive, neighbourhood, separation, stage, tree
from trackwindow.planning.solver.tuning import Tuning

DAYS = int(os.environ.get("TRACKWINDOW_TEST_DAYS", "120"))


@pytest.fixture
def calls(monkeypatch):
    """Counts the calls that gave something, for each method."""
    counted = Counter()

    def spy(holder, name, label):
        real = getattr(holder, name)

        def counting(*arguments, **options):
            result = real(*arguments, **options)
            result = list(result) if label == "cuts" else result
            counted[label] += result is None or bool(result)
            return result

        monkeypatch.setattr(holder, name, counting)

    spy(dive, "_halve_windows", "dive")
    spy(stage, "solve_over", "listing")
    spy(tree.Tree, "_choose", "tree")
    spy(neighbourhood.LocalSearch, "_improve", "local")
    spy(separation, "_train_window_cuts", "cuts")
    return counted


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_the_best_plan(method, calls):
    for seed in range(DAYS):
        scenario, previous = tiny_day(seed)
        found = plan_with(METHODS[method], scenario, previous)
        assert found.status == "optimal", seed
        assert score(scenario, previous, found) == best_score(scenario, previous), seed
        assert not any(rejection.cut_short for rejection in found.rejected), seed
    assert calls[method] > 0
    assert calls["cuts"] > 0


@pytest.mark.parametrize(
    ("seed", "criteria"),
    [
        (1, ("time_on_network", "running_time", "window_length")),
        (2, ("running_time", "window_length", "time_on_network")),
        (3, ("window_length", "time_on_network")),
    ],
)
def test_the_methods_agree_on_a_small_railway(seed, criteria):
    day = make_day("xs", seed)
    scenario = replace(day, timetable=replace(day.timetable, criteria=criteria))
    expected = [(line.name, line.value, True) for line in plan(scenario).stages]
    for tuning in (*METHODS.values(), Tuning(**BARE, neighbourhood=5)):
        assert [(s.name, s.value, s.proven) for s in plan_with(tuning, scenario).stages] == expected


def test_the_same_input_gives_the_same_plan():
    first, second = (replace(plan(make_day("s", 4)), stages=[]) for _ in range(2))
    assert first == second
