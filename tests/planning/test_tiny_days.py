"""The comparison with exhaustive search is worth only as much as its days, so they are tested too."""

import math
from itertools import pairwise

import pytest
from msgspec.structs import replace

from tests.planning.exhaustive import COUNTS, Day, best_plan, best_score, line_names, score
from tests.planning.exhaustive_rules import is_timetabled
from tests.planning.exhaustive_search import by_backtracking, by_sets_of_slots
from tests.planning.timetabled_days import ALL_CRITERIA, tiny_timetabled_day
from tests.planning.tiny_days import CRITERIA, tiny_day
from trackwindow.planning.checker import check_plan
from trackwindow_contracts import OtherDays, validate_scenario

RULES = [
    *("start", "dwell", "travel", "legs", "category", "capacity", "head-on", "closure"),
    *("span", "coverage", "length", "past", "begun", "confirmed"),
]
# What exhaustive search can leave out on a timetabled day, and the rule of the checker that it belongs to.
CLAUSES = {
    **dict.fromkeys(("max delay", "step", "moved coverage", "own slots"), "retiming"),
    **dict.fromkeys(("crossover", "three tracks"), "crossover"),
    **dict.fromkeys(("may turn", "turnback"), "short turn"),
    **dict.fromkeys(("headway", "track headway", "own legs"), "headway"),
    **{rule: rule for rule in ("stop", "station", "past", "closure", "head-on", "capacity")},
}


def solved(draw):
    return [(*day, best_score(*day)) for day in map(draw, range(600))]


@pytest.fixture(scope="module")
def days():
    return solved(tiny_day)


@pytest.fixture(scope="module")
def timetabled_days():
    return solved(tiny_timetabled_day)


def test_a_seed_always_gives_the_same_day(days, timetabled_days):
    assert [tiny_day(seed) for seed in range(20)] == [day[:2] for day in days[:20]]
    assert [tiny_timetabled_day(seed) for seed in range(20)] == [day[:2] for day in timetabled_days[:20]]


def test_both_searches_find_the_same_score(days, timetabled_days):
    for scenario, previous, best in days[:200]:
        assert by_backtracking(Day(scenario, previous))[0] == best
    compared = 0
    for scenario, previous, best in timetabled_days:
        day = Day(scenario, previous)
        if not day.capacities and math.prod(len(day.journeys(train)) for train in day.trains) < 2000:
            assert by_sets_of_slots(day)[0] == best
            compared += 1
    assert compared >= 20


def test_the_checker_passes_what_exhaustive_search_finds(days, timetabled_days):
    for scenario, previous, best in (*days, *timetabled_days):
        validate_scenario(scenario)
        plan = best_plan(scenario, previous)
        assert score(scenario, previous, plan) == best
        assert check_plan(scenario, plan, previous) == []
        assert check_plan(scenario, plan, trust_past=plan.revision > 1) == []


def times_caught(days, without, rule):
    """On how many days, up to five, a better plan breaks the rule. The checker must see each."""
    caught = 0
    for scenario, previous, best in days:
        lawless = best_plan(scenario, previous, without)
        if score(scenario, previous, lawless) < best:
            assert any(fault.startswith(f"{rule}:") for fault in check_plan(scenario, lawless, previous))
            caught += 1
            if caught == 5:
                break
    return caught


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_binds_and_the_checker_sees_it_broken(days, rule):
    assert times_caught(days, rule, rule) >= 2


@pytest.mark.parametrize("clause", CLAUSES)
def test_each_clause_binds_on_timetabled_days_and_the_checker_sees_it_broken(timetabled_days, clause):
    assert times_caught(timetabled_days, clause, CLAUSES[clause]) == 5


@pytest.mark.parametrize("rule", ["headway", "station"])
def test_headways_and_stations_bind_on_catalogue_days(timetabled_days, rule):
    catalogue = [day for day in timetabled_days if not any(map(is_timetabled, day[0].timetable.trains))]
    assert times_caught(catalogue, rule, rule) == 5


def test_the_exemption_of_booked_legs_decides_some_days(timetabled_days):
    worse = [score(*day, best_plan(*day, without="exemption")) > best for *day, best in timetabled_days[:100]]
    assert sum(worse) >= 5


def never_deciding(days, names):
    """A line decides a day if leaving it out leads to a plan that is worse on it."""
    undecided = list(names)
    for scenario, previous, best in days:
        for index, name in enumerate(line_names(scenario)):
            if name in undecided and (best[index] or name.endswith(("cancelled", "moves"))):
                day = Day(scenario, previous)
                day.lines.remove(name)
                if name.endswith("_kept"):
                    day.lines.remove(name.replace("_kept", "_unchanged"))
                careless = day.as_plan(*day.search()[1:])
                if score(scenario, previous, careless)[index] > best[index]:
                    undecided.remove(name)
    return undecided


def test_each_line_of_the_order_decides_some_days(days, timetabled_days):
    # Emergencies yield to no train, so within one day they never compete with each other.
    assert never_deciding(days, (*COUNTS, *CRITERIA)) == ["emergency_kept", "emergency_unchanged"]
    assert never_deciding(timetabled_days, ("lost_minutes", *ALL_CRITERIA)) == []


def test_other_days_and_rare_shapes_occur(days):
    seen = set()
    for scenario, previous, best in days:
        plan = best_plan(scenario, previous)
        seen |= {one.reason for one in (*plan.rejected, *plan.cancelled)}
        if scenario.other_days and best_score(replace(scenario, other_days=None), previous) != best:
            seen.add("other days")
        for window in plan.windows:
            seen |= {"no duration"} if window.start == window.end else set()
            for route in plan.routes:
                legs = [leg for leg in route.legs if leg.track in window.tracks]
                if any(
                    one.arrival <= window.start and window.end <= two.departure for one, two in pairwise(legs)
                ):
                    seen.add("crossed before and after")
    assert seen == {
        *("traffic", "invalid", "unknown_track", "in_the_past", "outside_timetable", "stranded", "no_route"),
        *("other days", "no duration", "crossed before and after"),
    }


def shapes_of(entry, train, scenario):
    """What is remarkable about a timetabled train's part in a plan."""
    places = [train.planned.index(leg.slot) for leg in entry.legs]
    run = [bool(scenario.now) and leg.departure < scenario.now for leg in entry.legs]
    left_out = set(range(len(train.planned))).difference(places) if places else set()
    stranded = bool(left_out) and entry.reason == "stranded"
    ends = {0, len(train.planned) - 1}
    shapes = {
        "shifted": any(leg.shift_minutes for leg in entry.legs),
        "stranded": stranded,
        "gap at the start": not stranded and 0 in left_out,
        "gap at the end": not stranded and len(train.planned) - 1 in left_out,
        "gap in the middle": not stranded and bool(left_out) and left_out.isdisjoint(ends),
        "second part first": run != sorted(run, reverse=True),
        "reverses": any(one.from_ == two.to for one, two in pairwise(entry.legs)),
    }
    return {name for name, occurs in shapes.items() if occurs}


def test_rare_shapes_occur_on_timetabled_days(timetabled_days):
    seen, kinds = set(), set()
    for scenario, previous, _ in timetabled_days:
        kinds.add(frozenset(map(is_timetabled, scenario.timetable.trains)))
        trains = {train.id: train for train in scenario.timetable.trains if is_timetabled(train)}
        plan = best_plan(scenario, previous)
        for entry in (*plan.routes, *plan.cancelled):
            seen |= shapes_of(entry, trains[entry.train], scenario) if entry.train in trains else set()
    assert kinds >= {frozenset(kind) for kind in ([True], [False], [True, False])}
    assert seen == {
        *("shifted", "stranded", "reverses", "second part first"),
        *("gap at the start", "gap at the end", "gap in the middle"),
    }


@pytest.mark.parametrize("field", ["legs", "booked_legs", "stops"])
def test_the_traffic_of_other_days_decides_some_timetabled_days(timetabled_days, field):
    deciding = 0
    for scenario, previous, best in timetabled_days:
        if getattr(scenario.other_days or OtherDays(), field):
            alone = replace(scenario, other_days=replace(scenario.other_days, **{field: []}))
            if best_score(alone, previous) < best:
                assert check_plan(scenario, best_plan(alone, previous), previous)
                deciding += 1
    assert deciding >= 5
