"""What a plan occupies, as another day sees it."""

from msgspec.structs import replace

from tests.checker.building import at, leg, slot, train
from tests.checker.timetabled import line, moved, running, slots_of, timetabled, turned
from trackwindow_contracts import OtherDays, Stop
from trackwindow_contracts.published import is_unmoved, parts_of, traffic_of

AB, BC, CD = SLOTS = slots_of("t", "ABCD", 100, 110, 115, 120, 121, 140)


def test_a_leg_is_unmoved_on_its_slots_track_and_times():
    assert [is_unmoved(one, AB) for one in (moved(AB), moved(AB, 1), moved(AB, 0, "AB2"))] == [
        True,
        False,
        False,
    ]


def test_a_gap_in_the_middle_makes_two_parts():
    one, two, three = legs = list(map(leg, SLOTS))
    through = timetabled("t", SLOTS)
    assert list(parts_of(through, legs)) == [legs]
    assert list(parts_of(through, [two, three])) == [[two, three]]
    assert list(parts_of(through, [one, three])) == list(parts_of(None, [one, three])) == [[one], [three]]
    assert list(parts_of(through, [])) == []


def test_a_gap_that_ends_where_it_began_is_no_stop():
    slots = slots_of("t", "ABCBA", 0, 10, 20, 30, 40, 50, 60, 70)
    day = line(slots, [timetabled("t", slots, may_turn=True)])
    legs = [leg(slots[0]), leg(slots[3])]
    assert traffic_of(day.timetable, running(turned("t", legs, *slots[1:3]))) == OtherDays(booked_legs=legs)


def test_traffic_tells_booked_legs_from_the_rest_and_lists_the_stops():
    spare, booked = slot("spare", "AB", 200, 210), slot("booked", "AB", 300, 310)
    trains = [timetabled("t", SLOTS), train("u", "AB", planned=["booked"]), train("v", "AB")]
    legs = [moved(AB), moved(BC, 0, "BC2"), moved(CD, 4)]
    found = running(t=legs, u=[leg(spare)], v=[leg(booked)])
    traffic = traffic_of(line([*SLOTS, spare, booked], trains).timetable, found)
    assert replace(traffic, stops=[]) == OtherDays(
        legs=[*legs[1:], leg(spare)], booked_legs=[legs[0], leg(booked)]
    )
    assert traffic.stops == [
        Stop(station="B", arrival=at(110), departure=at(115)),
        Stop(station="C", arrival=at(120), departure=at(125)),
    ]
