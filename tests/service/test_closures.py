"""Imposed closures: what they stop, when, and what they outlast."""

import os
import signal

import pytest

from testbed.service import wait_until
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


def two_ways(net, date=DATE, first="AB"):
    """Trains at 10:00 and 11:00 from A to B, each with a slower slot two minutes later on a second track."""
    slots, trains = [], []
    for hour in ("10", "11"):
        booked = slot("AB", f"{hour}:00", f"{hour}:20", date) | {"track": first}
        slots += [booked, slot("AB", f"{hour}:02", f"{hour}:40", date) | {"track": "AB2"}]
        trains.append(train(f"t{hour}", "AB", f"{hour}:00", 5, date, planned=[booked["id"]]))
    tracks = [{"id": name, "between": ["A", "B"]} for name in (first, "AB2")]
    return timetable(net, slots, trains, date, tracks=[*tracks, {"id": "BC", "between": ["B", "C"]}])


def tracks(plan):
    return {route["train"]: [leg["track"] for leg in route["legs"]] for route in plan["routes"]}


def warned(plan):
    return [(one["kind"], *one["requests"], *one["trains"]) for one in plan["warnings"]]


def planned(client, stage, day, clock):
    client.publish(day)
    client.settle()
    stage.set_clock(at(clock))


def test_a_train_inside_the_lead_time_is_diverted_and_returns_after_the_lifting(client, stage, net):
    planned(client, stage, two_ways(net), "09:59")
    answer = client.accepted(client.impose(net, "rail", "AB", description="Broken rail"))
    assert (answer["effect"], answer["date"], answer["message"]) == ("planning", DATE, None)
    plan = client.plan(net, DATE)
    assert tracks(plan) == {"t10": ["AB2"], "t11": ["AB2"]}
    assert plan["closures"] == [
        {"id": "rail", "tracks": ["AB"], "start": at("09:59"), "description": "Broken rail"}
    ]
    assert (plan["final"], plan["warnings"]) == (True, [])

    stage.set_clock(at("10:30"))
    assert client.accepted(client.lift(net, "rail"))["effect"] == "planning"
    plan = client.plan(net, DATE)
    assert (tracks(plan), plan["closures"][0]["end"]) == ({"t10": ["AB2"], "t11": ["AB"]}, at("10:30"))
    assert client.accepted(client.lift(net, "rail"))["effect"] == "none"
    assert 'has no closure "rails"; did you mean "rail"' in client.refused(client.lift(net, "rails"))


def test_a_train_already_there_is_named_and_one_on_its_way_is_stopped(client, stage, net):
    slots = [slot("BC", "09:50", "10:10"), slot("AB", "09:55", "10:05"), slot("BC", "10:06", "10:20")]
    planned(
        client,
        stage,
        timetable(net, slots, [train("in", "BC", "09:50"), train("near", "AC", "09:55")]),
        "10:00",
    )
    client.impose(net, "rail", "BC")
    plan = client.plan(net, DATE)
    assert routes(plan) == {"in": ["BC 09:50"]}
    (stopped,) = plan["cancelled"]
    assert (stopped["reason"], [leg["slot"] for leg in stopped["legs"]]) == ("stranded", ["AB 09:55"])
    assert "closure rail (track BC, from 10:00 until it is lifted)" in stopped["message"]
    assert warned(plan) == [("train_in_closure", "rail", "in")]

    client.impose(net, "fire", stations=[{"station": "B"}])
    assert ("stranded_at_works", "fire", "near") in warned(client.plan(net, DATE))


def test_a_leg_that_was_to_leave_while_the_service_was_behind_is_taken_back(client, stage, net):
    planned(client, stage, one_train(net), "09:59")
    with stage.cue(net, "crash"):
        client.impose(net, "rail", "AB")
        client.wait_for("plan.failed", network=net)
    stage.set_clock(at("10:05"))
    client.submit(request(net, "r1", "15:00", "16:00", track="BC"))
    assert [one["reason"] for one in client.plan(net, DATE)["cancelled"]] == ["closure"]


def test_it_binds_later_days_and_republished_ones_and_the_same_id_replaces_it(client, stage, net):
    answer = client.accepted(client.impose(net, "rail", "AB"))
    assert (answer["effect"], f'network "{net}" is unknown' in answer["message"]) == ("waiting", True)
    for date in (DATE, NEXT):
        client.publish(two_ways(net, date))
    client.publish(two_ways(net) | {"min_dwell_minutes": 1})
    assert [tracks(client.plan(net, date))["t10"] for date in (DATE, NEXT)] == [["AB2"], ["AB2"]]

    assert client.accepted(client.impose(net, "rail", "AB"))["effect"] == "none"
    client.impose(net, "rail", "AB", end=at("10:30"))
    assert tracks(client.plan(net, DATE)) == {"t10": ["AB2"], "t11": ["AB"]}
    assert (tracks(plan := client.plan(net, NEXT))["t10"], plan["closures"]) == (["AB"], [])


def test_a_mistyped_track_is_stored_and_warned_of(client, stage, net):
    planned(client, stage, two_ways(net), "09:00")
    assert 'unknown track "AB3"' in client.accepted(client.impose(net, "rail", "AB", "AB3"))["message"]
    plan = client.plan(net, DATE)
    assert (tracks(plan)["t10"], warned(plan)) == (["AB2"], [("unknown_track", "rail")])
    assert "data.end" in client.refused(client.impose(net, "late", "AB", end=at("08:00")))


def test_it_interrupts_a_solve_and_no_plan_made_without_it_goes_out(client, stage, net):
    planned(client, stage, two_ways(net), "09:00")
    with stage.cue(net, "hold"):
        client.submit(request(net, "r1", "15:00", "16:00", track="BC"))
        wait_until(lambda: len(stage.solves(net)) == 2, "the long solve")
        client.impose(net, "rail", "AB")
        wait_until(lambda: len(stage.solves(net)) == 3, "the quick solve")
        assert stage.solves(net)[2]["seconds"] < 1
    assert windows(client.plan(net, DATE)).keys() == {"r1"}
    assert [tracks(one["data"])["t10"] for one in client.events("plan.published", network=net)] == [
        ["AB"],
        ["AB2"],
    ]


def test_a_plan_made_in_haste_rejects_nothing_and_a_final_one_follows(client, stage, net):
    planned(client, stage, two_ways(net), "09:00")
    with stage.cue(net, "dawdle"):
        client.submit(request(net, "r1", "10:45", "11:45", tracks=["AB", "AB2"], priority="low"))
        client.submit(request(net, "r2", "15:00", "16:00", track="BC"))
        wait_until(lambda: len(stage.solves(net)) > 1, "the long solve")
        stage.give(net, "rush")
        client.impose(net, "rail", "AB", end=at("10:30"))
        hasty = client.wait_for("plan.published", network=net, final=False)["data"]
    assert "AB" not in tracks(hasty).get("t10", ())
    before = [e["data"] for e in client.events("window.rejected", network=net, revision=hasty["revision"])]
    assert ("time_limit" in reasons(hasty).values(), before) == (True, [])
    assert client.plan(net, DATE)["final"]


@pytest.mark.parametrize("renamed", [DATE, NEXT])
def test_it_is_followed_to_a_renamed_track(client, stage, net, renamed):
    planned(client, stage, two_ways(net), "08:00")
    client.impose(net, "rail", "AB")
    client.settle()
    for name in ("AB/1", "AB/up"):
        client.accepted(client.publish(two_ways(net, renamed, first=name)))
        plan = client.plan(net, renamed)
        assert (tracks(plan)["t10"], warned(plan)) == (["AB2"], [("track_followed", "rail")])


def test_it_is_followed_from_a_timetable_that_was_replaced_before_its_plan(client, stage, net):
    with stage.cue(net, "dawdle"):
        client.publish(two_ways(net))
        client.impose(net, "rail", "AB")
        client.publish(two_ways(net, first="AB/1"))
        client.publish(two_ways(net, first="AB/up"))
        client.accepted(client.publish(two_ways(net, first="AB/up") | {"margin_minutes": 1}))
    plan = client.plan(net, DATE)
    assert (tracks(plan)["t10"], warned(plan)) == (["AB2"], [("track_followed", "rail")])


def test_a_solve_that_fails_on_a_replaced_timetable_does_not_count_as_an_attempt(shared, client, stage, net):
    planned(client, stage, two_ways(net), "08:00")
    with stage.cue(net, "dawdle"):
        # Nothing interrupts the solve for a closure.
        client.impose(net, "rail", "AB")
        wait_until(lambda: len(stage.solves(net)) > 1, "the quick solve")
        client.accepted(client.publish(two_ways(net, first="AB/1")))
        os.kill(stage.solves(net)[1]["solver"], signal.SIGKILL)
        wait_until(lambda: len(stage.solves(net)) > 2, "the next solve")
    assert tracks(client.plan(net, DATE))["t10"] == ["AB2"]
    assert not shared.replica.logs("solve failed", network=net)


def test_an_emergency_request_points_to_it(client, stage, net):
    planned(client, stage, two_ways(net), "09:55")
    client.submit(request(net, "now", "09:55", "11:55", priority="emergency"))
    client.submit(request(net, "long", "12:00", "84:00", priority="emergency"))
    client.submit(request(net, "soon", "09:55", "10:55", 30, priority="emergency"))
    plan = client.plan(net, DATE)
    assert reasons(plan) == {"now": "in_the_past", "long": "outside_timetable"}
    assert warned(plan) == [("emergency_waits", "soon", "t10")]
    assert all("send closure.imposed" in one["message"] for one in (*plan["rejected"], *plan["warnings"]))
