"""The headway and station rules, each at its bound and one second past it."""

import pytest
from msgspec.structs import replace

from tests.checker.building import at, leg, slot, train
from tests.checker.timetabled import line, moved, running, slots_of, timetabled
from tests.checker.verdicts import broken, faults
from trackwindow_contracts import OtherDays, Stop

SECOND = 1 / 60
FIRST = slot("first", "AB", 100, 120)


def behind(way, departure, arrival, booked=(), **settings):
    """The faults of a catalogue train that follows another, which runs from A to B at 100-120."""
    slots = {"t": FIRST, "u": slot("second", way, departure, arrival)}
    trains = [
        train(name, one.from_ + one.to, planned=[one.id] if name in booked else None)
        for name, one in slots.items()
    ]
    return faults(line(slots.values(), trains, **settings), running(t=[leg(FIRST)], u=[leg(slots["u"])]))


@pytest.mark.parametrize(
    ("way", "departure", "arrival", "fault"),
    [
        ("AB", 103 - SECOND, 130, 'departs 2.983 minutes after slot "first" of train "t"'),
        ("AB", 110, 123 - SECOND, 'arrives 2.983 minutes after slot "first" of train "t"'),
        ("AB", 105, 115, 'overtakes slot "first" of train "t"'),
        (
            "BA",
            123 - SECOND,
            130,
            'departs 2.983 minutes after slot "first" of train "t" arrives the other way',
        ),
    ],
)
def test_headway(way, departure, arrival, fault):
    assert behind("AB", 103, 123) == behind("BA", 123, 130) == []
    assert behind(way, departure, arrival) == [
        f'headway: slot "second" of train "u" {fault}; track "AB" has a headway of 3 minutes'
    ]


def test_a_tracks_own_headway_replaces_the_timetables():
    assert behind("AB", 101, 121, headways={"AB": 1}) == behind("AB", 103, 123, headways={"AB2": 9}) == []
    assert len(behind("AB", 103, 123, headways={"AB": 4}, headway_minutes=None)) == 1


def test_a_headway_of_zero_still_forbids_overtaking():
    assert behind("AB", 105, 115, headway_minutes=None) == behind("AB", 100, 115, headways={"AB": 0}) == []
    assert "overtakes" in behind("AB", 105, 115, headways={"AB": 0})[0]


def test_two_booked_legs_are_exempt_from_the_headway_only():
    assert behind("AB", 101, 115, booked="tu") == []
    assert len(behind("AB", 101, 115, booked="t")) == len(behind("AB", 101, 115, booked="u")) == 1
    assert [fault.partition(":")[0] for fault in behind("BA", 119, 130, booked="tu")] == ["head-on"]


def test_a_moved_leg_is_not_exempt_even_behind_exempt_ones():
    slots = [FIRST, slot("fast", "AB", 101, 105), slot("last", "AB", 110, 121)]
    day = line(slots, [timetabled(name, [one]) for name, one in zip("tuv", slots, strict=True)])
    verdicts = [
        broken(day, running(t=[moved(FIRST)], u=[moved(slots[1])], v=[moved(slots[2], shift)]))
        for shift in (0, 1, 2)
    ]
    assert verdicts == [[], ["headway"], []]


def test_a_train_keeps_the_headway_from_itself():
    out, back = slots = slots_of("t", "ABA", 100, 110, 111, 120)
    day = line(slots, [timetabled("t", slots)])
    assert [broken(day, running(t=[moved(out), moved(back, shift)])) for shift in (0, 1, 2)] == [
        [],
        ["headway"],
        [],
    ]


def test_other_days_legs_keep_the_headway_unless_booked():
    def beside(other, field, shift=0):
        day = line([FIRST], [timetabled("t", [FIRST])], other_days=OtherDays(**{field: [other]}))
        return broken(day, running(t=[moved(FIRST, shift)]))

    close, clear = leg(slot("x", "AB", 99, 119)), leg(slot("x", "AB", 97, 117))
    assert beside(close, "booked_legs") == beside(clear, "legs") == []
    assert beside(close, "legs") == beside(close, "booked_legs", 1) == ["headway"]
    assert beside(leg(FIRST), "booked_legs") == ["capacity"]
    assert beside(leg(slot("x", "BA", 90, 101)), "booked_legs") == ["head-on"]


def test_the_run_leg_of_a_dropped_train_is_not_exempt():
    second = slot("second", "AB", 102, 122)
    trains = [timetabled("t", [FIRST]), timetabled("u", [second])]
    before = running(t=[leg(FIRST)], u=[leg(second)])
    assert faults(line([FIRST, second], trains, now=101), before, before) == []
    assert broken(line([FIRST, second], trains[1:], now=101), running(u=[leg(second)]), before) == ["headway"]
    assert faults(line([FIRST, second], trains[1:], now=103), running(u=[leg(second)]), before) == []


STANDING = slots_of("t", "ABC", 100, 110, 120, 130)


def meeting(arrives, leaves, capacity=1, **settings):
    """The faults of a catalogue train at B, where a timetabled one stands at 110-120."""
    other = [replace(one, track=one.track + "2") for one in slots_of("u", "ABC", 50, arrives, leaves, 200)]
    trains = [timetabled("t", STANDING), train("u", "AC", planned=["u1", "u2"])]
    stations = {"A": {"capacity": 0}, "B": {"capacity": capacity}, "C": {"capacity": 0}}
    day = line([*STANDING, *other], trains, stations=stations, **settings)
    return faults(day, running(t=map(leg, STANDING), u=map(leg, other)))


def test_a_stop_includes_both_its_ends():
    assert meeting(120 + SECOND, 125) == meeting(105, 110 - SECOND) == meeting(112, 115, capacity=2) == []
    assert meeting(120, 120) == [
        'station: train "u" is at "B" at 2031-03-03T02:00:00+00:00, when it holds 2 with a capacity of 1'
    ]
    assert len(meeting(105, 110)) == 1


def test_a_stop_is_fixed_once_the_train_has_left():
    assert meeting(112, 115, now=120 + SECOND) == []
    assert meeting(112, 115, now=120) == [
        'station: train "t" is at "B" at 2031-03-03T01:52:00+00:00, when it holds 2 with a capacity of 1'
    ]


def test_other_days_stops_take_room_but_are_no_fault_themselves():
    def twice(arrives, leaves):
        return OtherDays(stops=[Stop(station="B", arrival=at(arrives), departure=at(leaves))] * 2)

    assert meeting(140, 150, other_days=twice(121, 139)) == []
    assert meeting(140, 150, capacity=3, other_days=twice(121, 140)) == []
    assert len(meeting(140, 150, capacity=2, other_days=twice(121, 140))) == 1
