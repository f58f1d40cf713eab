"""Each rule at its bound, and one second past it."""

import ast
import datetime as dt
from pathlib import Path

import pytest
from msgspec.structs import replace

from tests.checker.building import (
    at,
    closure,
    confirmation,
    covers,
    leg,
    plan,
    request,
    scenario,
    slot,
    train,
    window,
)
from tests.checker.verdicts import broken, faults
from trackwindow.planning import checker
from trackwindow_contracts import OtherDays, Stage

SECOND = 1 / 60
AB = slot("ab", "AB", 100, 120)
BC = slot("bc", "BC", 130, 145)
LATER_AB = slot("ab2", "AB", 200, 220)
LATER_BC = slot("bc2", "BC", 230, 250)
SLOTS = [AB, BC, LATER_AB, LATER_BC]


def through(fields=None, **settings):
    """The rules broken by one train that runs A - B - C at 100-120 and 130-145."""
    return broken(scenario(SLOTS, [train("t", "AC", **fields or {})], **settings), plan({"t": [AB, BC]}))


def test_the_checker_imports_nothing_of_the_solver():
    imported = set()
    for path in Path(checker.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                imported.add(node.module)
            elif isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
    own = {name for name in imported if name.split(".")[0] == "trackwindow"}
    assert {".".join(name.split(".")[:3]) for name in own} == {"trackwindow.planning.checker"}


def test_complete():
    day = scenario(SLOTS, [train("t", "AB"), train("u", "AB")], [request()])
    assert faults(day, plan({"t": [AB], "x": [AB]}, cancelled={"t": []})) == [
        'complete: train "t" is routed or cancelled 2 times, not once',
        'complete: train "u" is routed or cancelled 0 times, not once',
        'complete: train "x" is not in the scenario',
        'complete: request "r" is granted or rejected 0 times, not once',
    ]
    assert broken(scenario(), plan(network="other")) == ["complete"]
    assert broken(scenario(), plan(date=dt.date(2031, 3, 4))) == ["complete"]


def test_slot():
    day = scenario(SLOTS, [train("t", "AB")])
    assert faults(day, plan({"t": [replace(AB, id="x")]})) == [
        'slot: slot "x" of train "t" is not in the timetable'
    ]
    assert broken(day, plan({"t": [replace(AB, arrival=at(119))]})) == ["slot"]
    assert broken(day, plan({"t": [replace(AB, track="BC")]})) == ["slot"]


def test_start():
    assert through({"ready": 100, "wait": 0}) == through({"ready": 70, "wait": 30}) == []
    assert through({"ready": 100 + SECOND}) == through({"ready": 70, "wait": 30 - SECOND}) == ["start"]
    assert faults(scenario(SLOTS, [train("t", "AC")]), plan({"t": [BC]})) == [
        'start: train "t" leaves from "B", not from its origin "A"'
    ]


def test_chain():
    day = scenario(SLOTS, [train("t", "AC")])
    assert faults(day, plan({"t": []})) == ['chain: train "t" has no legs']
    assert faults(day, plan({"t": [AB]})) == ['chain: train "t" ends at "B", not at its destination "C"']
    assert faults(day, plan({"t": [AB, LATER_AB, LATER_BC]})) == [
        'chain: slot "ab2" of train "t" leaves from "A", but the train is at "B"'
    ]


def test_a_route_may_pass_its_destination():
    back = slot("ba", "BA", 150, 170)
    assert faults(scenario([*SLOTS, back], [train("t", "AB")]), plan({"t": [AB, back, LATER_AB]})) == []


def test_dwell():
    assert through(min_dwell_minutes=10, max_dwell_minutes=10) == []
    assert through(min_dwell_minutes=10 + SECOND) == through(max_dwell_minutes=10 - SECOND) == ["dwell"]
    assert faults(scenario(SLOTS, [train("t", "AC")]), plan({"t": [LATER_AB, BC]})) == [
        'dwell: train "t" stops -90 minutes at "B"; a stop lasts at least 0 minutes'
    ]


def test_travel():
    assert through({"travel": 45}) == []
    assert through({"travel": 45 - SECOND}) == ["travel"]


def test_legs():
    assert through(max_legs=2) == []
    assert through(max_legs=1) == ["legs"]


@pytest.mark.parametrize(
    ("of_slot", "of_train", "rules"),
    [(None, "fast", []), ("fast", "fast", []), ("fast", None, ["category"]), ("fast", "slow", ["category"])],
)
def test_category(of_slot, of_train, rules):
    day = scenario([replace(AB, category=of_slot)], [train("t", "AB", category=of_train)])
    assert broken(day, plan({"t": [AB]})) == rules


def test_capacity():
    twin = replace(AB, id="twin")
    day = scenario([AB, twin], [train("t", "AB"), train("u", "AB")])
    assert faults(day, plan({"t": [AB], "u": [twin]})) == []
    assert faults(day, plan({"t": [AB], "u": [AB]})) == [
        'capacity: slot "ab" of train "u" also carries train "t"'
    ]


@pytest.mark.parametrize(("departure", "rules"), [(120, []), (120 - SECOND, ["head-on"]), (80, [])])
def test_head_on(departure, rules):
    back = slot("ba", "BA", departure, departure + 20)
    day = scenario([AB, back], [train("t", "AB"), train("u", "BA")])
    assert broken(day, plan({"t": [AB], "u": [back]})) == rules


def test_a_slow_run_is_not_hidden_by_a_quick_one_after_it():
    slow, back = slot("slow", "AB", 90, 300), slot("ba", "BA", 200, 210)
    trains = [train("t", "AB"), train("u", "AB"), train("v", "BA")]
    day = scenario([slow, AB, back], trains, closures=[closure(250, 260)])
    assert broken(day, plan({"t": [slow], "u": [AB], "v": [back]})) == ["head-on", "closure"]


@pytest.mark.parametrize(
    ("start", "end", "rules"),
    [
        (120, 180, []),
        (40, 100, []),
        (100, 100, []),
        (120 - SECOND, 180, ["closure"]),
        (40, 100 + SECOND, ["closure"]),
        (110, 110, ["closure"]),
    ],
)
def test_closure(start, end, rules):
    day = scenario(SLOTS, [train("t", "AC")], [request(duration=0)])
    assert broken(day, plan({"t": [AB, BC]}, [window(start, end)])) == rules
    assert through(closures=[closure(start, end)]) == rules
    assert through(other_days=OtherDays(closures=[closure(start, end)])) == rules
    assert through(other_days=OtherDays(windows=[window(start, end)])) == rules


@pytest.mark.parametrize(
    ("granted", "rules"),
    [
        (window(300, 360), []),
        (window(330, 420), []),
        (window(300 - SECOND, 360), ["span"]),
        (window(360, 420 + SECOND), ["span"]),
        (window(300, 360 - SECOND), ["span"]),
        (window(300, 390 + SECOND), ["span"]),
        (window(300, 360, tracks=["AB", "BC"]), ["span"]),
    ],
)
def test_span(granted, rules):
    day = scenario(requests=[request(earliest=300, latest=420, max_duration_minutes=90)])
    assert broken(day, plan(windows=[granted])) == rules


def test_coverage():
    def rules(end, **settings):
        return broken(scenario(requests=[request(latest=3000)], **settings), plan(windows=[window(600, end)]))

    assert rules(1440) == rules(700, covers=covers(600, 700)) == []
    assert rules(1440 + SECOND) == rules(700, covers=covers(600 + SECOND, 700)) == ["coverage"]
    assert rules(1500, slots=[slot("night", "BC", 1400, 1500)]) == []
    assert rules(1500, other_days=OtherDays(covers=[covers(1440, 2880)])) == []
    assert rules(1500, other_days=OtherDays(covers=[covers(1440 + SECOND, 2880)])) == ["coverage"]


def test_length():
    day = scenario(requests=[request()], criteria=("changes",))
    assert faults(day, plan(windows=[window(0, 60)])) == []
    assert faults(day, plan(windows=[window(0, 61)])) == [
        'length: the window of request "r" lasts 61 minutes, not the 60 minutes asked for'
    ]


@pytest.mark.parametrize(
    ("asked", "due"),
    [
        (request(earliest=100, latest=160), "traffic"),
        (request(earliest=100, latest=159, tracks=["X"]), "invalid"),
        (request(max_duration_minutes=59), "invalid"),
        (request(latest=100, tracks=["AB", "X"]), "unknown_track"),
        (request(latest=160 - SECOND), "in_the_past"),
        (request(earliest=1380, latest=2000), "traffic"),
        (request(earliest=1380 + SECOND, latest=2000), "outside_timetable"),
    ],
)
def test_reason(asked, due):
    day = scenario(requests=[asked], now=100)
    for given in ("traffic", "invalid", "unknown_track", "in_the_past", "outside_timetable"):
        assert broken(day, plan(rejected={"r": given})) == ([] if given == due else ["reason"])


def test_no_window_on_an_unknown_track():
    day = scenario(requests=[request(tracks=["X"])])
    assert broken(day, plan(windows=[window(0, 60, tracks=["X"])])) == ["reason"]


def test_other_days_legs():
    def beside(other):
        return through(other_days=OtherDays(legs=[leg(other)]))

    assert beside(slot("ab", "AB", 101, 120)) == beside(slot("x", "BA", 120, 130)) == []
    assert beside(slot("x", "AB", 100, 120)) == ["capacity"]
    assert beside(slot("x", "BA", 119, 130)) == ["head-on"]
    day = scenario(requests=[request()], other_days=OtherDays(legs=[leg(AB)]))
    assert broken(day, plan(windows=[window(120, 180)])) == []
    assert broken(day, plan(windows=[window(119, 180)])) == ["closure"]


def test_past():
    def rules(now, **outcome):
        return broken(scenario(SLOTS, [train("t", "AC", planned=["ab", "bc"])], now=now), plan(**outcome))

    assert rules(100, routes={"t": [LATER_AB, LATER_BC]}) == rules(100, cancelled={"t": []}) == []
    assert rules(101, routes={"t": [LATER_AB, LATER_BC]}) == rules(101, cancelled={"t": []}) == ["past"]
    assert rules(130, routes={"t": [AB, LATER_BC]}) == rules(130, cancelled={"t": [AB]}) == []
    assert rules(131, routes={"t": [AB, LATER_BC]}) == rules(131, cancelled={"t": [AB, BC]}) == ["past"]
    assert rules(100, cancelled={"t": [AB]}) == ["past"]
    assert through(now=100) == []
    assert through(now=100 + SECOND) == ["past"]


def test_a_train_that_has_arrived_does_not_run_on():
    back = slot("ba", "BA", 150, 170)
    day = scenario([*SLOTS, back], [train("t", "AB", planned=["ab"])], now=110)
    assert faults(day, plan({"t": [AB, back, LATER_AB]})) == ['past: train "t" has arrived, but runs on']


def test_run_legs_are_facts_but_bind_what_is_new():
    trains = [train(name, "AC", ready=500, travel=10, planned=["ab", "bc"]) for name in "tu"]
    strict = {"min_dwell_minutes": 60, "max_legs": 1, "closures": [closure(0, 500)]}
    both = plan({"t": [AB, BC], "u": [AB, BC]})
    assert broken(scenario(SLOTS, trains, now=131, **strict), both) == []
    assert set(broken(scenario(SLOTS, trains, now=130, **strict), both)) == {
        "dwell",
        "travel",
        "legs",
        "capacity",
    }
    day = scenario(SLOTS, [train("t", "AC", planned=["ab", "bc"])], [request()], now=110)
    assert broken(day, plan({"t": [AB, BC]}, [window(110, 170)])) == ["closure"]


def test_the_previous_plan_replaces_the_planned_route_as_baseline():
    day = scenario(SLOTS, [train("t", "AC", planned=["ab", "bc"])], now=150)
    later = plan({"t": [LATER_AB, LATER_BC]})
    assert broken(day, later, later) == []
    assert broken(day, later) == broken(day, later, replace(later, date=dt.date(2031, 3, 2))) == ["past"]


def test_a_run_leg_may_be_renamed_but_not_swapped_for_its_twin():
    twin, previous = replace(AB, id="twin"), plan({"t": [AB]})
    assert broken(scenario([twin], [train("t", "AB")], now=110), plan({"t": [twin]}), previous) == []
    assert broken(scenario([AB, twin], [train("t", "AB")], now=110), plan({"t": [twin]}), previous) == [
        "past"
    ]


def test_trains_that_ran_in_twins_stay_in_two_slots_after_a_renaming():
    old, new = replace(AB, id="old"), replace(AB, id="new")
    day = scenario([AB, new], [train("t", "AB"), train("u", "AB")], now=110)
    previous = plan({"t": [AB], "u": [old]})
    assert broken(day, plan({"t": [AB], "u": [new]}), previous) == []
    assert broken(day, plan({"t": [AB], "u": [AB]}), previous) == ["capacity"]


def test_a_dropped_trains_slot_id_may_be_given_to_another_slot():
    reused = replace(LATER_AB, id="ab")
    assert (
        broken(scenario([reused], [train("t", "AB")], now=110), plan({"t": [reused]}), plan({"gone": [AB]}))
        == []
    )


def test_a_dropped_train_still_occupies_the_leg_it_is_running():
    day = scenario(requests=[request()], now=110)
    assert broken(day, plan(windows=[window(120, 180)]), plan({"gone": [AB]})) == []
    assert broken(day, plan(windows=[window(110, 180)]), plan({"gone": [AB]})) == ["closure"]


def test_begun():
    def rules(now, granted, **settings):
        answer = plan(windows=[granted]) if granted else plan(rejected={"r": "traffic"})
        return broken(
            scenario(requests=[request()], now=now, **settings), answer, plan(windows=[window(10, 90)])
        )

    assert rules(10, window(20, 80)) == rules(11, window(10, 90)) == rules(89, window(10, 95)) == []
    assert rules(11, window(20, 80)) == rules(11, window(10, 89)) == rules(11, None) == ["begun"]
    assert rules(90, window(10, 95)) == rules(11, window(10, 95), criteria=()) == ["begun"]
    assert rules(10, window(9, 90)) == ["begun"]
    assert rules(11, window(10, 90), criteria=(), covers=covers(50, 60)) == []
    assert rules(11, window(10, 95), covers=covers(50, 94)) == ["coverage"]
    other_days = OtherDays(legs=[leg(slot("x", "AB", 20, 30)), leg(AB)])
    assert rules(11, window(10, 100), other_days=other_days) == []
    assert rules(11, window(10, 101), other_days=other_days) == ["closure"]


def test_confirmed():
    settings = {"now": 500, "covers": covers(600, 700), "criteria": ()}
    day = scenario(requests=[request()], confirmed=[confirmation(10, 80)], **settings)
    assert broken(day, plan(windows=[window(10, 80)]), plan(windows=[window(0, 90)])) == []
    assert broken(day, plan(windows=[window(10, 81)])) == ["confirmed"]
    assert broken(day, plan(rejected={"r": "traffic"})) == ["confirmed"]


def test_trusting_the_past_still_checks_the_future():
    day = scenario(SLOTS, [train("t", "AC")], [request()], now=110)
    answer = plan({"t": [AB, BC]}, [window(0, 60)], totals=(45, 35, 60, 0, 7))
    assert broken(day, answer) == ["past", "begun"]
    assert checker.check_plan(day, answer, trust_past=True) == []
    assert broken(day, plan({"t": [AB, BC]}, [window(110, 170)]), trust_past=True) == ["closure"]


def test_offset():
    day = scenario(requests=[request()], timezone="Europe/Berlin")
    utc, zone = window(0, 60), dt.timezone(dt.timedelta(hours=1))
    local = replace(utc, start=utc.start.astimezone(zone), end=utc.end.astimezone(zone))
    assert faults(day, plan(windows=[local])) == []
    assert faults(day, plan(windows=[utc])) == [
        "offset: 2031-03-03T00:00:00+00:00 is written 2031-03-03T01:00:00+01:00 "
        "in Europe/Berlin (2 such in all)"
    ]


def test_totals():
    day = scenario(
        SLOTS, [train("t", "AC", planned=["ab", "bc"]), train("u", "AB", planned=["ab2"])], [request()]
    )
    outcome = {"routes": {"t": [AB, LATER_BC]}, "cancelled": {"u": []}, "windows": [window(0, 60.5)]}
    assert checker.check_plan(day, plan(**outcome, totals=(150, 40, 60.5, 105, 2))) == []
    assert checker.check_plan(day, plan(**outcome, totals=(151, 39, 60, float("nan"), 1))) == [
        "totals: time_on_network_minutes is 150, but is stated as 151",
        "totals: running_time_minutes is 40, but is stated as 39",
        "totals: window_minutes is 60.5, but is stated as 60",
        "totals: delay_minutes is 105, but is stated as nan",
        "totals: changes is 2, but is stated as 1",
    ]


def test_changes_from_the_previous_plan():
    trains = [train("renamed", "AB"), train("moved", "BC"), train("new", "AB"), train("cancelled", "BC")]
    day = scenario(SLOTS, trains, [request(name) for name in ("same", "longer", "lost", "won")])
    previous = plan(
        {"renamed": [replace(AB, id="old")], "moved": [LATER_BC], "dropped": [LATER_AB]},
        [window(0, 60, name) for name in ("same", "longer", "lost", "withdrawn")],
        cancelled={"cancelled": []},
    )
    answer = plan(
        {"renamed": [AB], "moved": [BC], "new": [LATER_AB]},
        [window(0, 60, "same"), window(0, 70, "longer"), window(0, 60, "won")],
        cancelled={"cancelled": []},
        rejected={"lost": "traffic"},
        totals=(55, 55, 190, 0, 0),
    )
    assert checker.check_plan(day, answer, previous) == ["totals: changes is 5, but is stated as 0"]


def test_status():
    def rules(status, bound, proven):
        stage = Stage(name="delay", value=5, bound=bound, proven=proven, seconds=0)
        return broken(scenario(), plan(status=status, stages=[stage]))

    assert rules("optimal", 5, True) == rules("feasible", 4, False) == []
    assert rules("optimal", 4, False) == rules("feasible", 4, True) == rules("best", 5, True) == ["status"]
    assert broken(scenario(requests=[request()]), plan(rejected={"r": "time_limit"})) == ["status"]
