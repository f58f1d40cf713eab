"""Each method against exhaustive search, and against the others on days too large for that."""

import dataclasses
import os

import pytest
from msgspec.structs import replace

from testbed.days import make_day
from testbed.shapes import make_shaped_day
from tests.planning.article import article
from tests.planning.exhaustive import best_score, score
from tests.planning.methods import BARE, METHODS, plan_with
from tests.planning.timetabled_days import tiny_timetabled_day
from tests.planning.tiny_days import tiny_day
from tests.planning.works_days import tiny_works_day
from trackwindow.planning import plan
from trackwindow.planning.heuristics import local_search, weighted_dive
from trackwindow.planning.heuristics.greedy import Greedy
from trackwindow.planning.incidents import OutOfTimeError
from trackwindow.planning.master.relaxation import Relaxation
from trackwindow.planning.rules import closure
from trackwindow.planning.search.driver import Driver
from trackwindow.planning.tuning import Tuning

DAYS = int(os.environ.get("TRACKWINDOW_TEST_DAYS", "60"))


@pytest.mark.parametrize("make", [tiny_day, tiny_timetabled_day, tiny_works_day])
@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_the_best_plan(method, make, caplog):
    for seed in range(DAYS):
        scenario, previous = make(seed)
        found = plan_with(METHODS[method], scenario, previous)
        assert found.status == "optimal", seed
        assert score(scenario, previous, found) == best_score(scenario, previous), seed
        assert not any(rejection.cut_short for rejection in found.rejected), seed
        assert not caplog.records, seed


# Nothing but each level's root relaxation. No tree stands behind a method that is added to this.
ROOT_ONLY = Tuning(**BARE, dives=False, widest_enumerated_gap=-1, most_nodes=0, neighbourhood=0)


def values(made):
    return [stage.value for stage in made.stages]


@pytest.fixture(scope="module")
def fractional_days():
    """Days on which the root relaxations miss the optimum, with that optimum."""
    days = [(*day, values(plan(*day))) for day in map(tiny_day, range(400))]
    return [day for day in days if values(plan_with(ROOT_ONLY, *day[:2])) != day[2]]


@pytest.mark.parametrize(
    "method",
    [{"dives": True}, {"widest_enumerated_gap": 1e9}, {"most_nodes": None}],
    ids=["dive", "enumeration", "tree"],
)
def test_a_method_by_itself_reaches_optima_that_the_root_misses(fractional_days, method):
    tuning = dataclasses.replace(ROOT_ONLY, **method)
    reached = [values(plan_with(tuning, day, previous)) == best for day, previous, best in fractional_days]
    assert sum(reached) >= max(3, len(reached) / 2)


def test_enumeration_by_itself_proves_what_the_root_cannot(fractional_days):
    tuning = dataclasses.replace(ROOT_ONLY, widest_enumerated_gap=1e9)
    assert {plan_with(tuning, *day[:2]).status for day in fractional_days} == {"optimal"}


def test_local_search_by_itself_runs_trains_and_grants_requests(monkeypatch):
    """No relaxation of the whole day is solved, so only neighbourhoods can improve on the empty plan."""
    day, solve = make_day("s", 2), Relaxation.solve
    best = values(plan(day))

    def only_in_neighbourhoods(relaxation, *arguments, **options):
        if len(relaxation.space.problem.trains) == len(day.timetable.trains):
            raise OutOfTimeError
        return solve(relaxation, *arguments, **options)

    monkeypatch.setattr(Relaxation, "solve", only_in_neighbourhoods)
    monkeypatch.setattr(Greedy, "route_the_rest", lambda greedy, *_, **__: greedy.solution)
    assert values(plan_with(Tuning(greedy=False, neighbourhood=0), day))[0] == len(day.timetable.trains)
    assert values(plan_with(Tuning(greedy=False, neighbourhood=15), day))[:2] == best[:2]


def test_the_greedy_pass_by_itself_runs_most_trains(monkeypatch):
    monkeypatch.setattr(Driver, "run", lambda driver, _: driver.incumbent.solution)
    assert len(plan_with(Tuning(), article(0)).routes) >= 10
    assert not plan_with(Tuning(greedy=False), article(0)).routes


@pytest.mark.parametrize("seed", [1, 3])
def test_ejection_chains_run_trains_that_find_no_free_route(seed, monkeypatch):
    monkeypatch.setattr(Driver, "run", lambda driver, _: driver.incumbent.solution)
    day = replace(make_day("busy", seed), requests=[])
    without, with_chains = (len(plan_with(Tuning(neighbourhood=size), day).cancelled) for size in (0, 120))
    assert 4 * with_chains < without


@pytest.mark.parametrize("make", [tiny_day, tiny_timetabled_day, tiny_works_day])
def test_ejection_chains_and_inserted_windows_keep_every_rule(make, monkeypatch):
    monkeypatch.setattr(weighted_dive, "RELAXATION_SHARE", 0)
    for seed in range(DAYS // 2):
        scenario, previous = make(seed)
        found = plan_with(Tuning(neighbourhood=1), scenario, previous)
        assert score(scenario, previous, found) == best_score(scenario, previous), seed


def test_windows_are_inserted_where_no_relaxation_ends(monkeypatch):
    def never(*_, **__):
        raise OutOfTimeError

    monkeypatch.setattr(Relaxation, "solve", never)
    day = make_shaped_day("single-line", 3)
    without, inserted = (plan_with(Tuning(neighbourhood=size), day) for size in (0, 120))
    assert (len(without.windows), len(inserted.windows), inserted.cancelled) == (0, 3, [])


def test_a_small_hard_day_whose_dive_is_cut_off_gets_windows_and_local_search(monkeypatch):
    day, solve = make_shaped_day("single-line", 3), Relaxation.solve
    day = replace(day, timetable=replace(day.timetable, criteria=["time_on_network"]))

    def only_on_neighbourhoods(relaxation, *arguments, **options):
        if len(relaxation.master.space.problem.trains) == len(day.timetable.trains):
            raise OutOfTimeError
        return solve(relaxation, *arguments, **options)

    def planned(most_trains):
        monkeypatch.setattr(local_search, "MOST_IN_A_SMALL_ONE", most_trains)
        return plan(day)

    monkeypatch.setattr(Relaxation, "solve", only_on_neighbourhoods)
    monkeypatch.setattr(weighted_dive.WeightedDive, "_search_if_relaxation_is_slow", lambda *_: None)
    inserted, searched = planned(0), planned(4)
    assert len(inserted.windows) == len(searched.windows) == 3
    assert searched.totals.time_on_network_minutes < inserted.totals.time_on_network_minutes


def test_train_window_cuts_tighten_the_root_bound(monkeypatch):
    def proven_at_the_root():
        return sum(plan_with(ROOT_ONLY, *tiny_day(seed)).status == "optimal" for seed in range(200))

    with_cuts = proven_at_the_root()
    monkeypatch.setattr(closure, "CUT_VIOLATION", 10)
    assert proven_at_the_root() < with_cuts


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
