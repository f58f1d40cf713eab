"""The tiny days with works: each rule binds on some of them, and the checker sees it broken."""

import pytest
from msgspec.structs import replace

from tests.planning.exhaustive import COUNTS, best_plan, best_score, score
from tests.planning.exhaustive_rules import is_timetabled
from tests.planning.test_tiny_days import never_deciding, times_caught
from tests.planning.timetabled_days import ALL_CRITERIA
from tests.planning.works_days import tiny_works_day
from trackwindow.planning.checker import check_plan
from trackwindow_contracts import validate_scenario

# What exhaustive search can leave out, and the rule of the checker that it belongs to.
CLAUSES = {
    "margin": "margin",
    **dict.fromkeys(("window step", "local clock"), "step"),
    **dict.fromkeys(("station tracks", "closed station"), "station works"),
    **dict.fromkeys(("needs", "one of", "transfer", "kept holds"), "needs"),
    "sole use": "sole use",
    **dict.fromkeys(("order", "whole"), "after"),
    **dict.fromkeys(("occurrence", "count"), "series"),
    "flaws": "reason",
    **{rule: rule for rule in ("begun", "confirmed", "coverage")},
}


@pytest.fixture(scope="module")
def days():
    return [(*day, best_score(*day)) for day in map(tiny_works_day, range(600))]


@pytest.fixture(scope="module")
def plans(days):
    return [best_plan(scenario, previous) for scenario, previous, _ in days]


def test_a_seed_always_gives_the_same_day(days):
    assert [tiny_works_day(seed) for seed in range(20)] == [day[:2] for day in days[:20]]


def test_the_checker_passes_what_exhaustive_search_finds(days, plans):
    for (scenario, previous, best), plan in zip(days, plans, strict=True):
        validate_scenario(scenario)
        assert score(scenario, previous, plan) == best
        assert check_plan(scenario, plan, previous) == []
        assert check_plan(scenario, plan, trust_past=plan.revision > 1) == []


@pytest.mark.parametrize("clause", CLAUSES)
def test_each_clause_binds_and_the_checker_sees_it_broken(days, clause):
    assert times_caught(days, clause, CLAUSES[clause]) == 5


@pytest.mark.parametrize("kinds", [{False}, {True}, {False, True}], ids=["catalogue", "timetabled", "mixed"])
@pytest.mark.parametrize("clause", ["margin", "station tracks", "needs"])
def test_works_bind_beside_each_kind_of_train(days, kinds, clause):
    alike = [day for day in days if set(map(is_timetabled, day[0].timetable.trains)) == kinds]
    assert times_caught(alike, clause, CLAUSES[clause]) >= 3


def with_series(scenario, **fields):
    requests = [
        replace(one, series=one.series and replace(one.series, **fields)) for one in scenario.requests
    ]
    return replace(scenario, requests=requests)


def with_other_windows(scenario, **fields):
    others = scenario.other_days
    windows = [replace(one, **fields) for one in others.windows] if others else []
    return replace(scenario, other_days=others and replace(others, windows=windows))


def with_other_requests(scenario, **fields):
    others = scenario.other_days
    requests = [replace(one, **fields) for one in others.requests] if others else []
    return replace(scenario, other_days=others and replace(others, requests=requests))


LOOSENINGS = {
    "weekdays": (lambda day: with_series(day, weekdays=[]), "complete"),
    "skip": (lambda day: with_series(day, skip=[]), "complete"),
    "own occurrences": (lambda day: replace(day, own_occurrences_only=False), "complete"),
    "other days' holds": (lambda day: with_other_windows(day, holds=[]), "needs"),
    "other days' stations": (lambda day: with_other_windows(day, stations=[]), "station works"),
    "other days' transfer": (lambda day: with_other_requests(day, transfer_minutes=0), "needs"),
    "other days' sole use": (lambda day: with_other_requests(day, sole_use=False), "sole use"),
    "other days' after": (lambda day: with_other_requests(day, after=[]), "after"),
}


@pytest.mark.parametrize("field", LOOSENINGS)
def test_each_field_decides_some_days_and_the_checker_sees_it_ignored(days, field):
    loosen, rule = LOOSENINGS[field]
    caught = 0
    for scenario, previous, best in days:
        looser = loosen(scenario)
        if looser != scenario and best_score(looser, previous) < best:
            faults = check_plan(scenario, best_plan(looser, previous), previous)
            assert faults
            caught += any(fault.startswith(f"{rule}:") for fault in faults)
    assert caught >= 2


def test_each_line_of_the_order_decides_some_days(days):
    assert never_deciding(days, (*COUNTS, *ALL_CRITERIA)) == []


def shapes_of(window, scenario, previous):
    """What is remarkable about a granted window."""
    requests = {one.id: one for one in scenario.requests}
    request = requests[window.request]
    named = [requests[name] for name in request.after if name in requests]
    key = window.request, window.occurrence
    earlier = (
        next((one for one in previous.windows if (one.request, one.occurrence) == key), None)
        if previous
        else None
    )
    begun = bool(earlier and scenario.now and earlier.start < scenario.now and not window.confirmed)
    shapes = {
        "confirmed occurrence": window.confirmed and window.occurrence,
        "begun occurrence": begun and window.occurrence,
        "grows with a crew": begun and window.holds and window.end > earlier.end,
        "changes its crew": earlier and earlier.holds != window.holds,
        "one of several": request.series and (request.series.count or 0) > 1,
        "chain": any(one.after for one in named),
        "series after a series": request.series and any(one.series for one in named),
        "series after one": request.series and any(not one.series for one in named),
        "one after a series": not request.series and any(one.series for one in named),
        "after another day": len(named) < len(request.after) and not window.confirmed,
        "occurrence as the clocks change": window.occurrence
        and window.start.utcoffset() != window.end.utcoffset(),
    }
    return {name for name, occurs in shapes.items() if occurs}


def test_every_reason_and_rare_shapes_occur(days, plans):
    assert {one.reason for plan in plans for one in plan.rejected} == {
        *("invalid", "unknown_track", "unknown_station", "unknown_request"),
        *("in_the_past", "outside_timetable", "after", "traffic"),
    }
    seen = set()
    for (scenario, previous, _), plan in zip(days, plans, strict=True):
        seen.update(*(shapes_of(window, scenario, previous) for window in plan.windows))
    assert seen == {
        *(
            "confirmed occurrence",
            "begun occurrence",
            "grows with a crew",
            "changes its crew",
            "one of several",
        ),
        *("chain", "series after a series", "series after one", "one after a series", "after another day"),
        "occurrence as the clocks change",
    }
