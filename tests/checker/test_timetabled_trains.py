"""The rules on one timetabled train, each at its bound and past it."""

import datetime as dt

import pytest
from msgspec.structs import replace

from tests.checker.building import at, closure, covers, leg, train
from tests.checker.timetabled import line, moved, running, slots_of, timetabled, turned
from tests.checker.verdicts import broken, faults
from trackwindow.planning.checker import check_plan
from trackwindow_contracts import Cancellation, OtherDays

SECOND = 1 / 60
AB, BC, CD = SLOTS = slots_of("t", "ABCD", 100, 110, 115, 120, 121, 140)
TURNBACKS = {"B": {"turnback": True}, "C": {"turnback": True}}


def day(fields=None, **settings):
    return line(SLOTS, [timetabled("t", SLOTS, **fields or {})], **settings)


def turning_day(**settings):
    return day({"may_turn": True}, **{"stations": TURNBACKS} | settings)


def whole(shifts=(0, 0, 0), tracks=(None, None, None), **fields):
    return running(t=map(moved, SLOTS, shifts, tracks), **fields)


def test_a_shift_is_whole_steps_up_to_the_greatest_delay():
    assert faults(day(), whole((30, 30, 30))) == []
    assert faults(day(), whole((0, 0, 31))) == [
        'retiming: slot "t3" of train "t" is shifted by 31 minutes, outside 0 to 30 minutes'
    ]
    assert broken(day(), whole((-1, 0, 0))) == ["retiming"]
    assert broken(day(), whole((0, 0, SECOND))) == ["retiming"]
    assert faults(day(step_minutes=2.5), whole((0, 5, 7.5))) == []
    assert faults(day(step_minutes=2.5), whole((0, 0, 6))) == [
        'retiming: slot "t3" of train "t" is shifted by 6 minutes, which is no multiple of 2.5 minutes'
    ]


@pytest.mark.parametrize(
    "last",
    [
        replace(moved(CD, 5), shift_minutes=0),
        replace(moved(CD), shift_minutes=5),
        replace(moved(CD), arrival=at(141)),
        replace(moved(CD), from_="D", to="C"),
        moved(CD, track="AB2"),
        moved(CD, track="nowhere"),
        replace(moved(CD), slot="unknown"),
    ],
)
def test_a_leg_is_its_slot_on_a_parallel_track_and_states_its_shift(last):
    assert faults(day(), whole(tracks=("AB3", None, "CD2"))) == []
    assert broken(day(), running(t=[moved(AB), moved(BC), last])) == ["retiming"]


@pytest.mark.parametrize("slots", [[], [AB, BC], [AB, CD], [BC, AB, CD]])
def test_a_route_is_all_the_planned_slots_in_order(slots):
    assert faults(day(), running(t=map(moved, slots))) == [
        'retiming: train "t" does not run its planned slots in their order'
    ]


def test_only_a_moved_leg_needs_coverage():
    assert faults(day(covers=covers(0, 145)), whole((0, 0, 5))) == []
    assert broken(day(covers=covers(0, 145 - SECOND)), whole((0, 0, 5))) == ["retiming"]
    assert faults(day(covers=covers(101, 130)), whole()) == []
    assert broken(day(covers=covers(101, 130)), whole(tracks=("AB2", None, None))) == ["retiming"]
    tomorrow = OtherDays(covers=[covers(130, 145)])
    assert faults(day(covers=covers(0, 130), other_days=tomorrow), whole((0, 0, 5))) == []


def test_a_catalogue_train_neither_takes_its_slots_nor_is_shifted():
    mixed = line(SLOTS, [timetabled("t", [BC, CD]), train("u", "AB"), train("v", "CD")])
    dropped = Cancellation(train="t", reason="window", message="")
    assert faults(mixed, running(dropped, u=[replace(leg(AB), shift_minutes=1)], v=[leg(CD)])) == [
        'slot: slot "t1" of train "u" states a shift of 1 minutes, but the train is not timetabled',
        'retiming: slot "t3" of train "v" belongs to timetabled train "t"',
    ]


def test_the_limits_of_catalogue_trains_do_not_apply():
    slots = [replace(AB, category="fast"), BC, CD]
    strict = {"min_dwell_minutes": 2, "max_dwell_minutes": 3, "max_legs": 1}
    assert faults(line(slots, [timetabled("t", slots, wait=0, travel=1)], **strict), whole()) == []


def test_a_closure_counts_the_legs_own_track_and_times():
    closed = day(closures=[closure(90, 105)])
    assert faults(closed, whole((5, 5, 5))) == faults(closed, whole(tracks=("AB2", None, None))) == []
    assert broken(closed, whole((4, 4, 4))) == ["closure"]


def test_stop():
    assert faults(day(), whole((1, 0, 0))) == [
        'stop: train "t" stops 4 minutes at "B", but needs 5 minutes there'
    ]
    assert faults(day(shortest_stop_minutes=2), whole((3, 0, 0))) == []
    assert broken(day(shortest_stop_minutes=2 + SECOND), whole((3, 0, 0))) == ["stop"]
    assert faults(day(shortest_stop_minutes=2), whole((1, 1, 1))) == []
    assert faults(day(shortest_stop_minutes=2), whole((1, 1, 0))) == [
        'stop: train "t" stops 0 minutes at "C", but needs 1 minutes there'
    ]
    assert broken(day(shortest_stop_minutes=0), whole((6, 0, 0))) == ["stop"]


@pytest.mark.parametrize(
    ("widths", "arrives", "leaves", "allowed"),
    [
        ((3, 3, 3), "AB", "BC", True),
        ((3, 3, 3), "AB", "BC2", False),
        ((3, 3, 3), "AB2", "BC", False),
        ((3, 3, 3), "AB3", "BC3", True),
        ((3, 3, 3), "AB2", "BC3", False),
        ((2, 3, 3), "AB2", "BC3", True),
        ((3, 2, 3), "AB3", "BC2", True),
    ],
)
def test_crossover(widths, arrives, leaves, allowed):
    found = whole(tracks=(arrives, leaves, None))
    fault = f'crossover: train "t" goes from track "{arrives}" to "{leaves}" at "B", which has no crossover'
    assert faults(day(widths=widths), found) == []
    assert faults(day(widths=widths, stations={"B": {"crossover": False}}), found) == [fault] * (not allowed)


@pytest.mark.parametrize(
    ("runs", "gap", "end"), [([BC, CD], [AB], "B"), ([AB, CD], [BC], "C"), ([AB], [BC, CD], "B")]
)
def test_a_short_turn_needs_leave_and_turnbacks(runs, gap, end):
    found = running(turned("t", map(moved, runs), *gap))
    assert faults(turning_day(), found) == []
    assert broken(day(stations=TURNBACKS), found) == ["short turn", "reason"]
    assert faults(turning_day(stations=TURNBACKS | {end: {}}), found)[0] == (
        f'short turn: train "t" is cancelled and runs on, but "{end}" is no turnback'
    )


def test_a_short_turn_has_exactly_one_gap():
    assert "more than one stretch" in faults(turning_day(), running(turned("t", [moved(BC)], AB, CD)))[0]
    assert "leaves out no leg" in faults(turning_day(), running(turned("t", map(moved, SLOTS), AB)))[0]


def test_each_part_obeys_the_rules_by_itself():
    stations = {name: {"turnback": True, "crossover": False, "capacity": 0} for name in "BC"}
    assert (
        faults(turning_day(stations=stations), running(turned("t", [moved(AB, 30, "AB2"), moved(CD)], BC)))
        == []
    )
    assert broken(turning_day(), running(turned("t", [moved(AB, 1), moved(BC)], CD))) == ["stop"]


def test_a_gap_is_stated_exactly_when_there_are_legs():
    entry = turned("t", [moved(AB)], BC, CD)
    for gap in (None, replace(entry.gap, to="C"), replace(entry.gap, arrival=None)):
        assert broken(turning_day(), running(replace(entry, gap=gap))) == ["short turn"]
    assert broken(turning_day(), running(replace(entry, legs=[]))) == ["short turn"]
    abroad = replace(entry.gap, arrival=CD.arrival.astimezone(dt.timezone(dt.timedelta(hours=1))))
    assert broken(turning_day(), running(replace(entry, gap=abroad))) == ["offset"]


def test_a_train_is_stranded_unless_its_legs_are_a_short_turn():
    stranded, short = (running(turned("t", [moved(AB)], BC, CD, why)) for why in ("stranded", "window"))
    assert faults(day(now=101), stranded) == faults(turning_day(now=101), short) == []
    assert broken(day(now=101), short) == ["reason"]
    assert faults(turning_day(now=101), stranded) == [
        'reason: train "t" is cancelled as "stranded", but it is turned short'
    ]
    onward = running(turned("t", [moved(AB), moved(BC)], CD, reason="stranded"))
    assert broken(day(now=101), onward) == ["short turn"]


def test_legs_already_run_stay_whatever_the_rules_now_say():
    before = whole((7, 2, 2), ("AB2", None, None))
    strict = {"step_minutes": 2, "stations": {"B": {"crossover": False, "capacity": 0}}}
    assert faults(day({"delay": 2}, now=118, **strict), before, before) == []
    assert broken(day({"delay": 2}, now=117, **strict), before, before) == ["stop", "crossover", "station"]
    assert broken(day(now=108), whole((7, 7, 7)), before) == ["past"]
    assert faults(day(now=107), whole((7, 7, 7)), before) == []
    assert broken(day(now=107), whole((6, 6, 6)), before) == ["past"]
    assert faults(day(now=107), whole((6, 6, 6)), trust_past=True) == []
    assert broken(day(now=101), whole((1, 1, 1))) == ["past"]
    assert "past" in broken(day(now=122), running(turned("t", map(moved, SLOTS), CD)))


def test_a_second_part_may_begin_before_the_first():
    before = running(turned("t", [moved(AB, 25), moved(CD)], BC))
    assert faults(turning_day(now=122), running(turned("t", [moved(AB, 22), moved(CD)], BC)), before) == []
    assert faults(turning_day(now=122), running(turned("t", [moved(CD)], AB, BC)), before) == []
    assert broken(turning_day(now=122), running(turned("t", [moved(AB, 25)], BC, CD)), before) == ["past"]
    assert broken(turning_day(now=122), whole((25, 25, 0)), before) == ["stop"]


def test_totals_count_whole_runs_as_they_are_run():
    assert check_plan(day(), whole((2, 4, 6), totals=(44, 34, 0, 6, 1))) == []
    assert check_plan(day(), whole(tracks=("AB2", None, None), totals=(40, 34, 0, 0, 1))) == []
    assert check_plan(day(), whole(totals=(40, 34, 0, 0, 1))) == ["totals: changes is 0, but is stated as 1"]
    assert (
        check_plan(turning_day(), running(turned("t", [moved(AB, 5)], BC, CD), totals=(0, 0, 0, 0, 1))) == []
    )


def test_changes_compare_tracks_and_times_under_any_slot_id():
    renamed = [replace(one, id=f"new {one.id}") for one in SLOTS]
    later = line(renamed, [timetabled("t", renamed)], now=103)
    before = whole((2, 2, 2))
    assert (
        check_plan(later, running(t=map(moved, renamed, (2, 2, 2)), totals=(40, 34, 0, 2, 0)), before) == []
    )
    assert (
        check_plan(later, running(t=map(moved, renamed, (2, 2, 3)), totals=(41, 34, 0, 3, 1)), before) == []
    )
