"""Timetabled trains in the service: their events, their past, and the rules between days. All is audited."""

import json

import pytest

from testbed.service import wait_until
from tests.service.line import DATE, NEXT, at, request, windows
from tests.service.passenger_line import booked, passenger_day, runs

pytestmark = pytest.mark.usefixtures("audited")

THIRD = "2031-03-05"
TIMES = ("10:00-10:10", "10:12-10:22", "10:24-10:34")
AS_BOOKED = [("AB", 0), ("BC", 0), ("CD", 0)]
LATE = [("AB", 15), ("BC", 15), ("CD", 15)]
CATALOGUE = {"max_delay_minutes": None, "may_turn": None}


def down(*times, **fields):
    return booked("down", "ABCD", *times or TIMES, **fields)


def close(client, net, name, tracks, start, end, **fields):
    return client.submit(request(net, name, start, end, **fields) | {"tracks": tracks})


def last_change(client, net, date=DATE):
    client.settle()
    return client.events("routes.changed", network=net, date=date)[-1]["data"]


def late_train_under_way(client, stage, net):
    """Works hold the train at A for 15 minutes. Then its first leg, and no other, is frozen."""
    client.publish(passenger_day(net, down()))
    close(client, net, "works", ["AB", "BA"], "09:00", "10:15")
    assert runs(client.plan(net, DATE)) == {"down": LATE}
    stage.set_clock(at("10:16"))


def test_a_retimed_train_on_the_other_track_arrives_as_an_event(client, net):
    up = booked("up", "BA", "09:55-10:05", max_delay_minutes=0)
    client.publish(passenger_day(net, down(), up))
    client.settle()
    close(client, net, "works", ["AB"], "09:00", "12:00")

    change = last_change(client, net)
    assert runs(change) == {"down": [("BA", 8), ("BC", 8), ("CD", 8)]}
    leg = change["routes"][0]["legs"][0]
    assert (leg["slot"], leg["departure"], leg["arrival"]) == ("down AB", at("10:08"), at("10:18"))


def test_a_short_turn_arrives_as_an_event_and_so_does_a_change_of_its_gap_alone(client, net):
    client.publish(passenger_day(net, down()))
    client.settle()
    close(client, net, "works", ["BC", "CB"], "09:00", "12:00")

    change = last_change(client, net)
    assert runs(change) == {"down": [("AB", 0), ("CD", 0)]}
    gap = {"from": "B", "to": "C", "departure": at("10:12"), "arrival": at("10:22")}
    assert change["cancelled"][0]["gap"] == gap

    client.publish(passenger_day(net, down(TIMES[0], "10:13-10:22", TIMES[2])))
    assert last_change(client, net)["cancelled"][0]["gap"] == gap | {"departure": at("10:13")}


def test_a_withdrawn_windows_trains_go_back_to_their_booked_runs(client, net):
    client.publish(passenger_day(net, down(), booked("up", "CB", "11:00-11:10")))
    close(client, net, "works", ["BC"], "09:00", "12:00")
    close(client, net, "more", ["CB"], "10:30", "12:00")
    assert runs(client.plan(net, DATE)) == {"down": [("AB", 0), ("CB", 0), ("CD", 0)], "up": []}

    client.withdraw(net, "works")
    client.withdraw(net, "more")
    assert runs(client.plan(net, DATE)) == {"down": AS_BOOKED, "up": [("CB", 0)]}


def test_a_retimed_train_under_way_keeps_its_past(client, stage, net):
    late_train_under_way(client, stage, net)
    client.withdraw(net, "works")
    close(client, net, "ahead", ["CD", "DC"], "10:30", "10:50")
    assert runs(client.plan(net, DATE)) == {"down": [("AB", 15), ("BC", 15), ("CD", 26)]}


def test_the_second_part_of_a_short_turn_is_still_planned_once_the_first_has_run(client, stage, net):
    client.publish(passenger_day(net, down()))
    close(client, net, "works", ["BC", "CB"], "09:00", "12:00")
    client.settle()
    stage.set_clock(at("10:05"))
    close(client, net, "ahead", ["CD"], "10:20", "12:00")
    assert runs(client.plan(net, DATE)) == {"down": [("AB", 0), ("DC", 0)]}


def test_a_timetable_republished_under_a_late_train_must_keep_what_it_has_run(client, stage, net):
    late_train_under_way(client, stage, net)
    as_run = passenger_day(net, down("10:15-10:25", "10:27-10:37", "10:39-10:49"))
    assert 'slot "down AB" is altered' in client.refused(client.publish(as_run))

    rebooked = passenger_day(net, down(*TIMES[:2], "10:50-11:00"), shortest_stop_minutes=2)
    renamed = json.loads(json.dumps(rebooked).replace("down ", "new "))
    client.accepted(client.publish(renamed))
    plan = client.plan(net, DATE)
    assert runs(plan) == {"down": [("AB", 15), ("BC", 15), ("CD", 0)]}
    assert plan["routes"][0]["legs"][0]["slot"] == "new AB"


def test_a_late_leg_stays_when_the_new_timetable_allows_less_delay(client, stage, net):
    late_train_under_way(client, stage, net)
    client.accepted(client.publish(passenger_day(net, down(max_delay_minutes=5, may_turn=False))))
    plan = client.plan(net, DATE)
    assert runs(plan) == {"down": [("AB", 15)]}
    assert plan["cancelled"][0]["gap"]["from"] == "B"


def test_a_running_train_may_become_a_catalogue_train_with_slots_for_its_past(client, stage, net):
    late_train_under_way(client, stage, net)
    assert 'slot "down AB"' in client.refused(client.publish(passenger_day(net, down(**CATALOGUE))))
    as_run = down("10:15-10:25", "10:27-10:37", "10:39-10:49", **CATALOGUE)
    client.accepted(client.publish(passenger_day(net, as_run)))
    assert runs(client.plan(net, DATE)) == {"down": AS_BOOKED}


def test_a_running_catalogue_train_may_become_timetabled(client, stage, net):
    client.publish(passenger_day(net, down(**CATALOGUE)))
    client.settle()
    stage.set_clock(at("10:01"))
    client.accepted(client.publish(passenger_day(net, down())))
    close(client, net, "ahead", ["CD", "DC"], "10:20", "10:30")
    assert runs(client.plan(net, DATE)) == {"down": [("AB", 0), ("BC", 0), ("CD", 6)]}


def test_a_rebooking_that_was_accepted_in_time_stands_when_its_solve_is_late(client, stage, net):
    client.publish(passenger_day(net, down()))
    close(client, net, "works", ["AB", "BA"], "09:00", "10:15")
    client.settle()
    with stage.cue(net, "hold"):
        solves = len(stage.solves(net))
        client.accepted(client.publish(passenger_day(net, down("11:00-11:10", "11:12-11:22", "11:24-11:34"))))
        wait_until(lambda: len(stage.solves(net)) > solves)
        stage.set_clock(at("10:20"))
    plan = client.plan(net, DATE)
    assert runs(plan) == {"down": AS_BOOKED}
    assert plan["routes"][0]["legs"][0]["departure"] == at("11:00")


def test_the_next_timetable_lets_a_train_run_late_into_its_day(client, net):
    client.publish(passenger_day(net, booked("last", "AB", "23:40-23:50")))
    close(client, net, "works", ["AB", "BA"], "23:00", "23:55")
    assert runs(client.plan(net, DATE)) == {"last": []}
    client.publish(passenger_day(net, date=NEXT))
    assert runs(client.plan(net, DATE)) == {"last": [("AB", 15)]}


def test_the_next_days_window_moves_a_train_that_is_only_there_because_it_is_late(client, net):
    client.publish(passenger_day(net, booked("last", "AB", "23:40-23:50")))
    client.publish(passenger_day(net, date=NEXT))
    close(client, net, "works", ["AB", "BA"], "23:00", "23:55")
    client.settle()
    close(client, net, "night", ["AB"], "00:00", "02:00", date=NEXT)
    assert list(windows(client.plan(net, NEXT))) == ["night"]
    assert runs(client.plan(net, DATE)) == {"last": [("BA", 15)]}


def publish_a_close_pair(client, net, headway):
    """The last train has only the track AB, on which the next day's first leaves at 00:01."""
    last = booked("last", "AB", "23:40-23:50")
    shut = {"tracks": ["BA"], "start": at("20:00"), "end": at("26:00")}
    client.publish(passenger_day(net, last, closures=[shut]))
    first = booked("first", "AB", "00:01-00:11", date=NEXT, **CATALOGUE)
    client.publish(passenger_day(net, first, date=NEXT, headway_minutes=headway))
    client.settle()


@pytest.mark.parametrize(("next_days_headway", "shift"), [(None, 24), (1, 24), (3, 24), (7, 28)])
def test_two_days_keep_the_larger_headway_across_midnight(client, net, next_days_headway, shift):
    publish_a_close_pair(client, net, next_days_headway)
    close(client, net, "works", ["AB"], "23:00", "23:59")
    assert runs(client.plan(net, DATE)) == {"last": [("AB", shift)]}
    assert runs(client.plan(net, NEXT)) == {"first": [("AB", 0)]}


def test_two_days_booked_legs_need_no_headway(client, net):
    client.publish(passenger_day(net, booked("last", "AB", "23:59-24:09")))
    client.publish(passenger_day(net, booked("first", "AB", "00:00-00:10", date=NEXT), date=NEXT))
    assert runs(client.plan(net, DATE)) | runs(client.plan(net, NEXT)) == {
        "last": [("AB", 0)],
        "first": [("AB", 0)],
    }


@pytest.mark.parametrize("capacities", [(1, 1), (1, None), (None, 1), (2, 1)])
def test_two_days_keep_the_smaller_capacity_across_midnight(client, net, capacities):
    last = booked("last", "ABC", "23:50-24:00", "24:20-24:30", max_delay_minutes=0)
    client.publish(passenger_day(net, last, capacity=capacities[0]))
    client.settle()
    first = booked("first", "CBA", "00:00-00:10", "00:12-00:22", date=NEXT)
    client.publish(passenger_day(net, first, date=NEXT, capacity=capacities[1]))
    assert runs(client.plan(net, NEXT)) == {"first": [("CB", 11), ("BA", 11)]}
    assert runs(client.plan(net, DATE)) == {"last": [("AB", 0), ("BC", 0)]}


def three_days(client, net, **third_days_rules):
    """Each night's trains meet, so a command for the first day plans the second too.

    The third day's train stands at B from 00:10 to 00:20, and leaves A two minutes after the second's last.
    """
    client.publish(passenger_day(net, booked("one", "CD", "24:00-24:10")))
    second = [
        booked("early", "CD", "00:20-00:30", date=NEXT),
        booked("ahead", "AB", "23:58-24:08", date=NEXT),
        booked("last", "CBA", "24:00-24:15", "24:16-24:26", date=NEXT),
    ]
    client.publish(passenger_day(net, *second, date=NEXT, capacity=1))
    third = booked("three", "ABC", "00:00-00:10", "00:20-00:30", date=THIRD, max_delay_minutes=0)
    client.publish(passenger_day(net, third, date=THIRD, **third_days_rules))
    expected = {"early": [("CD", 0)], "ahead": [("AB", 0)], "last": [("CB", 6), ("BA", 6)]}
    assert runs(client.plan(net, NEXT)) == expected
    return expected


def test_a_fixed_day_hands_over_its_stops_and_its_booked_legs(client, stage, net):
    expected = three_days(client, net)
    close(client, net, "works", ["AB"], "12:00", "13:00")
    assert runs(client.plan(net, NEXT)) == expected
    assert stage.solves(net)[-1]["dates"] == [DATE, NEXT]


def test_a_day_with_stricter_rules_is_planned_with_the_group(client, stage, net):
    expected = three_days(client, net, headway_minutes=4)
    close(client, net, "works", ["AB"], "12:00", "13:00")
    assert runs(client.plan(net, NEXT)) == expected
    assert stage.solves(net)[-1]["dates"] == [DATE, NEXT, THIRD]


def test_the_plan_of_a_day_that_has_failed_keeps_its_headway(client, stage, net):
    publish_a_close_pair(client, net, 7)
    with stage.cue(net, "crash"):
        close(client, net, "fatal", ["CD"], "12:00", "13:00", date=NEXT)
        client.wait_for("plan.failed", network=net, date=NEXT)
    close(client, net, "works", ["AB"], "23:00", "23:59")
    assert runs(client.plan(net, DATE)) == {"last": [("AB", 28)]}
    assert stage.solves(net)[-1]["dates"] == [DATE]


def test_the_day_that_gives_up_its_place_is_published_first(client, net):
    shut = {"tracks": ["BA"], "start": at("20:00"), "end": at("26:00")}
    client.publish(
        passenger_day(net, booked("last", "AB", "23:40-23:50", max_delay_minutes=19), closures=[shut])
    )
    client.publish(passenger_day(net, booked("first", "AB", "00:01-00:11", date=NEXT), date=NEXT))
    client.settle()
    close(client, net, "works", ["AB"], "23:00", "23:59")
    assert runs(client.plan(net, NEXT)) == {"first": [("AB", 1)]}
    assert [event["data"]["date"] for event in client.events("plan.published")[-2:]] == [NEXT, DATE]
