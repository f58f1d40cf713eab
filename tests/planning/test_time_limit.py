"""Whenever the time runs out, the plan is valid and everything that it claims is true."""

import itertools
import math
import os
import random

import pytest

from testbed.days import make_day
from tests.checker.building import request, scenario, slot, train
from tests.planning.article import article
from tests.planning.exhaustive import best_score, line_names, score
from tests.planning.methods import METHODS, plan_with
from tests.planning.test_exhaustive import IN_MINUTES
from tests.planning.timetabled_days import tiny_timetabled_day
from tests.planning.tiny_days import tiny_day
from tests.planning.works_days import tiny_works_day
from trackwindow.planning import Limits, check_plan, plan
from trackwindow.planning.search.level import LevelSearch
from trackwindow.planning.timer import Timer
from trackwindow.planning.tuning import Tuning
from trackwindow_contracts import InputError

DAYS = int(os.environ.get("TRACKWINDOW_TEST_DAYS", "75"))


def after_looks(looks, tick=0.01, **options):
    """Each look at the clock takes `tick` seconds."""
    ticks = itertools.count()
    return Limits(seconds=looks * tick, clock=lambda: next(ticks) * tick, **options)


def assert_true_claims(day, previous, found):
    assert check_plan(day, found, previous) == []
    names = line_names(day)
    reached, best = (
        dict(zip(names, s, strict=True)) for s in (score(day, previous, found), best_score(day, previous))
    )
    if found.status == "optimal":
        assert reached == best
    for stage in found.stages:
        scale = 60 if stage.name in IN_MINUTES else 1
        optimum = abs(best[stage.name]) / scale
        assert min(stage.value, stage.bound) - 1e-6 <= optimum <= max(stage.value, stage.bound) + 1e-6
        if reached[stage.name] != best[stage.name]:
            assert not stage.proven
            break
    lost = [one for one in found.rejected if one.revoked and one.reason == "time_limit"]
    # Trains give way to an earlier grant. Where a change has set works against each other, one of them must.
    assert all("In the way: request" in one.message for one in lost)


@pytest.mark.parametrize(
    "tuning", [Tuning(), METHODS["tree"], METHODS["local"]], ids=["usual", "tree", "local"]
)
@pytest.mark.parametrize("make", [tiny_day, tiny_timetabled_day, tiny_works_day])
def test_a_plan_cut_off_anywhere_is_valid_and_honest(tuning, make):
    statuses = set()
    for seed in range(DAYS):
        day, previous = make(seed)
        draw = random.Random(seed)
        limits = after_looks(draw.randrange(150), draw.choice([0.001, 0.01, 1]))
        found = plan_with(tuning, day, previous, limits)
        statuses.add(found.status)
        try:
            assert_true_claims(day, previous, found)
        except AssertionError as error:
            error.add_note(f"on {make.__name__}({seed})")
            raise
    assert statuses == {"optimal", "feasible"}


def test_no_new_window_is_laid_over_a_train_that_there_was_no_time_for():
    day = scenario(
        [slot("a", "AB", 600, 630)], [train("t", "AB")], [request(duration=90, earliest=540, latest=660)]
    )
    found = plan(day, limits=after_looks(0, tick=1))
    assert [(c.train, c.reason) for c in found.cancelled] == [("t", "time_limit")]
    assert [(r.request, r.reason) for r in found.rejected] == [("r", "time_limit")]


def test_without_time_the_previous_plan_stands():
    first = plan(article())
    again = plan(article(), first, after_looks(0, tick=1))
    assert (again.windows, again.routes, again.status) == (first.windows, first.routes, "feasible")


def test_a_call_to_stop_gives_the_best_plan_so_far():
    seen = []
    limits = Limits(on_progress=seen.append, should_stop=lambda: any(p.stage == "running_time" for p in seen))
    found = plan(article(), limits=limits)
    proven = {stage.name: stage.proven for stage in found.stages}
    assert (found.status, proven["time_on_network"], proven["running_time"]) == ("feasible", True, False)
    assert found.totals.time_on_network_minutes == 2470


def test_a_level_that_cannot_be_proven_leaves_time_for_the_next(monkeypatch):
    now, relax = [0.0], LevelSearch.solve_root

    def never_on_time_on_network(stage, timer):
        if stage.index == 2:
            now[0] = timer.deadline
        relax(stage, timer)

    monkeypatch.setattr(LevelSearch, "solve_root", never_on_time_on_network)
    found = plan(make_day("s", 1), limits=Limits(seconds=100, clock=lambda: now[0]))
    assert [stage.name for stage in found.stages if not stage.proven] == ["time_on_network"]
    assert now[0] < 100


def test_routes_that_max_legs_rules_out_are_not_walked():
    """Billions of ways shuttle to and fro; only the direct one has few enough legs."""
    shuttles = [
        slot(f"{way}{step}.{twin}", way, 2 * step, 2 * step + 1)
        for step, way in enumerate(["AB", "BA"] * 5 + ["AB", "BC"])
        for twin in range(8)
    ]
    slots = [*shuttles, slot("direct", "AB", 0, 100), slot("on", "BC", 100, 200)]
    day = scenario(
        slots, [train("t", "AC", wait=0), train("u", "AC", wait=0)], max_legs=11, max_dwell_minutes=1
    )
    found = plan_with(METHODS["enumeration"], day, limits=after_looks(5000))
    assert (found.status, len(found.routes)) == ("optimal", 1)


@pytest.mark.parametrize(("wanted", "left"), [(1, 6), (8, 8), (20, 10)])
def test_a_step_borrows_time_only_within_the_whole_limit(wanted, left):
    timer = Timer.start(Limits(seconds=10, clock=lambda: 100.0)).shortened(4)
    assert timer.borrowing(wanted).left() == left


def test_an_infinite_limit_is_no_limit():
    made = plan(article(), limits=Limits(seconds=math.inf))
    assert (made.status, made.totals.time_on_network_minutes) == ("optimal", 2470)


def test_a_limit_that_is_no_number_is_refused():
    with pytest.raises(InputError, match=r"limits\.seconds"):
        plan(article(), limits=Limits(seconds=math.nan))
