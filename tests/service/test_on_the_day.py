"""Turns by deadline, answers that need no search, renamed tracks, and windows across midnight."""

import datetime as dt

import pytest

from testbed.service import Client, wait_until
from tests.service.line import (
    DATE,
    NEXT,
    at,
    one_train,
    reasons,
    request,
    routes,
    slot,
    timetable,
    train,
    windows,
)
from tests.service.passenger_line import booked, passenger_day
from tests.service.test_closures import tracks, two_ways, warned
from trackwindow.consumer.following import followed

LATER = [str(dt.date(2031, 3, day)) for day in (6, 8, 10, 12)]


def test_an_emergency_for_today_interrupts_and_goes_before_four_future_days(client, stage, net):
    client.publish(one_train(net))
    client.settle()
    stage.set_clock(at("07:00"))
    with stage.cue(net, "hold"):
        for date in LATER:
            client.accepted(client.publish(one_train(net, date=date)))
        wait_until(lambda: len(stage.solves(net)) > 1, "a future day's solve")
        client.submit(request(net, "r1", "07:10", "08:10", priority="emergency"))
        wait_until(lambda: stage.solves(net)[-1]["dates"] == [DATE], "today's solve")
    client.settle()
    assert [one["data"]["date"] for one in client.events("plan.published", network=net)] == [
        DATE,
        DATE,
        *LATER,
    ]


def test_networks_take_turns_by_deadline_and_a_closure_takes_a_busy_solver(own):
    server = own.server()
    own.stage.set_clock(at("07:00"))
    replica, client = own.replica(server, staged=True).wait_ready(), Client(server)
    client.publish(one_train("today"))
    client.settle()
    with own.stage.cue("busy", "hold"):
        client.publish(one_train("busy", date=LATER[1]))
        wait_until(lambda: own.stage.solves("busy"), "the long solve")
        for name, date in (("far", LATER[3]), ("near", LATER[0])):
            client.accepted(client.publish(one_train(name, date=date)))
        client.impose("today", "rail", "AB")
        client.wait_for("plan.published", network="near")
    client.settle()
    assert [one["subject"] for one in client.events("plan.published")] == [
        "today",
        "today",
        "near",
        "busy",
        "far",
    ]
    assert replica.metric("plans_discarded_total", cause="deadline") == 1
    assert replica.metric("closure_to_plan_seconds_count") == 1
    assert not server.connect().exists("trackwindow:deadlines")


def test_a_request_that_came_in_time_does_not_pay_for_the_wait(client, stage, net):
    client.publish(one_train(net))
    client.settle()
    stage.set_clock(at("07:00"))
    with stage.cue(net, "crash"):
        client.submit(request(net, "r1", "07:11", "08:11"))
        client.wait_for("plan.failed", network=net)
    stage.set_clock(at("07:09"))
    client.submit(request(net, "late", "07:10", "08:10", track="BC"))
    plan = client.plan(net, DATE)
    assert (windows(plan), reasons(plan)) == ({"r1": (at("07:11"), at("08:11"))}, {"late": "in_the_past"})


def test_a_request_gets_back_the_only_gap_if_that_went_by_in_its_wait(client, stage, net):
    client.publish(one_train(net, "08:13", "12:00"))
    client.settle()
    stage.set_clock(at("07:00"))
    with stage.cue(net, "crash"):
        client.submit(request(net, "r1", "07:00", "12:00", 60))
        client.wait_for("plan.failed", network=net)
    stage.set_clock(at("07:04"))
    client.submit(request(net, "other", "15:00", "16:00"))
    assert windows(client.plan(net, DATE))["r1"] == (at("07:10"), at("08:13"))


def test_an_unknown_track_is_answered_without_a_solve(client, stage, net):
    client.publish(one_train(net))
    client.submit(request(net, "r1", "12:00", "13:00"))
    before, solves = client.plan(net, DATE), len(stage.solves(net))
    answer = client.accepted(client.submit(request(net, "r2", "12:00", "13:00", track="AC")))
    assert 'unknown track "AC"' in answer["message"]
    plan = client.plan(net, DATE)
    assert (reasons(plan), plan["status"], plan["revision"]) == (
        {"r2": "unknown_track"},
        "optimal",
        before["revision"] + 1,
    )
    assert (plan["windows"], plan["routes"], len(stage.solves(net))) == (
        before["windows"],
        before["routes"],
        solves,
    )
    client.submit(request(net, "r2", "12:00", "13:00", track="BC"))
    assert windows(client.plan(net, DATE)).keys() == {"r1", "r2"}


def test_no_request_waits_for_ever(own):
    server = own.server()
    own.stage.set_clock(at("07:00"))
    own.replica(server, staged=True, stream_retention_hours=0.0005).wait_ready()
    client = Client(server)
    server.connect().xgroup_create("trackwindow:events", "keep", "0", mkstream=True)
    answer = client.accepted(client.submit(request("nrth", "r1", "12:00", "13:00")))
    assert (answer["effect"], 'network "nrth" is unknown' in answer["message"]) == ("waiting", True)
    client.accepted(client.submit(request("nrth", "old", "12:00", "13:00", date="2020-01-01")))
    own.stage.set_clock(at("12:01"))
    client.wait_for("window.rejected", request="r1")
    rejections = [one["data"] for one in client.events("window.rejected")]
    assert [(one["request"], one["reason"], one["revision"]) for one in rejections] == [
        ("old", "in_the_past", 0),
        ("r1", "in_the_past", 0),
    ]


def test_a_night_window_is_in_the_next_days_plan_though_no_train_is_near(client, stage, net):
    for date in (DATE, NEXT):
        client.publish(one_train(net, date=date))
    client.settle()
    client.submit(request(net, "r1", "23:00", "30:00"))
    (window,) = client.plan(net, NEXT)["other_windows"]
    assert window == {
        "request": "r1",
        "tracks": ["AB"],
        "start": at("23:00"),
        "end": at("30:00"),
        "date": DATE,
    }
    client.confirm(net, "r1", at("23:00"), at("30:00"))
    assert client.plan(net, NEXT)["other_windows"] == [window | {"confirmed": True}]
    client.withdraw(net, "r1")
    assert client.plan(net, NEXT)["other_windows"] == []


def test_a_day_lists_no_window_that_comes_after_its_last_train_can_have_arrived(client, net):
    """It would get no revision when that window changes."""
    slow = booked("slow", "AB", "12:00-12:10", max_delay_minutes=120)
    client.publish(passenger_day(net, date=NEXT))
    client.submit(request(net, "near", "00:10", "00:30", date=NEXT, track="CD"))
    client.submit(request(net, "far", "01:00", "01:30", date=NEXT))
    client.publish(passenger_day(net, slow, booked("last", "CD", "23:40-23:50")))
    assert [window["request"] for window in client.plan(net, DATE)["other_windows"]] == ["near"]


@pytest.mark.parametrize("clock", ["07:00", "09:30"])
def test_a_pinned_window_follows_its_renamed_track(client, stage, net, clock):
    client.publish(two_ways(net))
    client.submit(request(net, "r1", "09:00", "12:00"))
    client.settle()
    if clock == "07:00":
        client.confirm(net, "r1", at("09:00"), at("12:00"))
    stage.set_clock(at(clock))
    for name in ("AB/1", "AB/up"):
        client.accepted(client.publish(two_ways(net, first=name)))
        client.submit(request(net, name, "15:00", "16:00", track="BC"))
        plan = client.plan(net, DATE)
        assert (tracks(plan), warned(plan)) == ({"t10": ["AB2"], "t11": ["AB2"]}, [("track_followed", "r1")])
    nothing_alike = timetable(
        net, stations=[{"id": "X"}, {"id": "Y"}], tracks=[{"id": "XY", "between": ["X", "Y"]}]
    )
    assert 'track "AB/up" is missing and cannot be followed' in client.refused(client.publish(nothing_alike))


@pytest.mark.parametrize("first", [True, False])
def test_a_window_follows_its_track_into_the_next_day(client, net, first):
    client.publish(two_ways(net) | {"covers": {"start": at("00:00"), "end": at("36:00")}})
    if first:
        client.publish(two_ways(net, NEXT, first="AB/1"))
    client.submit(request(net, "r1", "23:00", "34:30"))
    client.settle()
    client.confirm(net, "r1", at("23:00"), at("34:30"))
    client.publish(two_ways(net, NEXT, first="AB/1"))
    assert tracks(client.plan(net, NEXT)) == {"t10": ["AB2"], "t11": ["AB/1"]}
    assert warned(client.plan(net, DATE)) == [("track_followed", "r1")]


def ends(*tracks):
    return {track: (track[0], track[1]) for track in tracks}


@pytest.mark.parametrize(
    ("source", "target", "found"),
    [
        (("AB", "AB2", "BC"), ("AB1", "AB2", "BC"), {"AB1"}),
        (("AB", "AB2"), ("AB2",), set()),
        (("AB", "BC"), ("AM", "MB", "BC", "AZ"), {"AM", "MB"}),
        (("XA", "AB", "BC", "CY"), ("XA", "AC", "CY"), {"AC"}),
        (("XA", "AB"), ("XA", "AZ"), {"AZ"}),
        (("XA", "AB", "BC"), ("XA", "BC", "AC"), set()),
        (("AB",), ("XY",), None),
    ],
    ids=["renamed", "gone", "split", "merged", "station renamed", "another line", "nothing alike"],
)
def test_what_a_track_is_followed_to(source, target, found):
    assert followed(["AB"], ends(*source), ends(*target)) == found


@pytest.mark.parametrize("change", [{"ready": at("10:40")}, {"planned": ["AB 11:00"]}])
def test_a_timetable_cannot_say_that_a_train_under_way_has_not_left(client, stage, net, change):
    slots = [slot("AB", "10:00", "10:30"), slot("AB", "11:00", "11:30")]
    t1 = train("t1", "AB", "10:00", 60, planned=["AB 10:00"])
    client.publish(timetable(net, slots, [t1]))
    assert routes(client.plan(net, DATE)) == {"t1": ["AB 10:00"]}
    stage.set_clock(at("10:10"))
    refusal = client.refused(client.publish(timetable(net, slots, [t1 | change])))
    assert refusal.startswith(f"data.trains[0].{next(iter(change))}")
    assert f'has already left, or is about to, from "A" at {at("10:00")[:-1]}' in refusal


def test_the_criteria_send_trains_back_and_leave_other_windows_alone(client, net):
    day = two_ways(net)
    day["slots"][1]["arrival"] = day["slots"][3]["departure"]
    client.publish(day | {"criteria": ["window_moves", "off_plan", "changes"]})
    client.submit(request(net, "r1", "09:30", "11:30"))
    client.submit(request(net, "r2", "09:00", "13:00", 60))
    before = client.plan(net, DATE)
    assert tracks(before) == {"t10": ["AB2"], "t11": ["AB2"]}
    client.withdraw(net, "r1")
    after = client.plan(net, DATE)
    start, end = windows(after)["r2"]
    assert (start, end) == windows(before)["r2"]
    for hour in ("10", "11"):
        is_closed = start < at(f"{hour}:20") and end > at(f"{hour}:00")
        assert tracks(after)[f"t{hour}"] == ["AB2" if is_closed else "AB"]
