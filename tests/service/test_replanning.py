"""A request's life, and commands that race with a solve. The lead time is ten minutes."""

import pytest

from testbed.service import kind_of, wait_until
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

EXACT = {"criteria": ["time_on_network", "changes"]}


pytestmark = pytest.mark.usefixtures("audited")


def kinds_of_revision(client, revision, date=DATE):
    return [kind_of(event) for event in client.events(revision=revision, date=date)]


def wait_for_solve(stage, net, number):
    wait_until(lambda: len(stage.solves(net)) >= number, f"solve {number}")


def granted(client, net, day, *works):
    for one in works:
        client.submit(one)
    client.publish(day)
    return windows(client.plan(net, DATE))


def test_the_same_data_again_is_accepted_and_causes_no_revision(client, net):
    day, works = one_train(net), request(net, "r1", "12:00", "13:00")
    granted(client, net, day, works)
    client.accepted(client.confirm(net, "r1", at("12:00"), at("13:00")))
    revision = client.plan(net, DATE)["revision"]

    again = [client.publish(day), client.submit(works), client.confirm(net, "r1", at("12:00"), at("13:00"))]

    assert [client.accepted(command)["effect"] for command in again] == ["none"] * 3
    assert client.plan(net, DATE)["revision"] == revision

    assert [client.accepted(client.withdraw(net, "r1"))["effect"] for _ in range(2)] == ["planning", "none"]
    assert client.plan(net, DATE)["revision"] == revision + 1


def test_events_tell_only_what_changed(client, net):
    slots = [slot("AB", "10:00", "10:30"), slot("AB", "14:00", "14:30"), slot("BC", "10:00", "10:30")]
    trains = [train("t1", "AB", "10:00", 300, planned=["AB 10:00"]), train("t2", "BC", "10:00")]
    refused = request(net, "no", "09:00", "11:00", track="BC")
    granted(client, net, timetable(net, slots, trains), request(net, "r1", "20:00", "21:00"), refused)

    client.submit(request(net, "r2", "09:00", "11:00"))
    client.settle()
    assert kinds_of_revision(client, 2) == ["window.assigned", "routes.changed", "plan.published"]
    assert routes(client.events("routes.changed", revision=2)[0]["data"]) == {"t1": ["AB 14:00"]}

    client.publish(timetable(net, slots, trains[:1]))
    client.settle()
    assert client.events("routes.changed", revision=3)[0]["data"]["removed"] == ["t2"]
    assert [event["data"]["request"] for event in client.events("window.assigned", revision=3)] == ["no"]


def rivals(client, net):
    """t1 needs one of two slots, so `first` and `second` cannot both be granted."""
    slots = [slot("AB", "10:00", "10:30"), slot("AB", "14:00", "14:30")]
    day = timetable(net, slots, [train("t1", "AB", "10:00", 300)])
    granted(client, net, day, request(net, "first", "09:00", "11:00"))
    return request(net, "second", "13:00", "15:00")


def test_a_grant_is_kept_against_its_own_priority_and_a_withdrawal_gives_another_chance(client, net):
    client.submit(rivals(client, net))
    assert reasons(client.plan(net, DATE)) == {"second": "traffic"}

    client.withdraw(net, "first")
    assert list(windows(client.plan(net, DATE))) == ["second"]
    assert kinds_of_revision(client, 3) == [
        "window.released",
        "window.assigned",
        "routes.changed",
        "plan.published",
    ]


def test_a_lost_grant_says_to_what(client, net):
    client.submit(rivals(client, net) | {"priority": "high"})

    lost = client.wait_for("window.rejected", request="first")["data"]
    assert (lost["blocking_requests"], lost["revoked"]) == (
        ["second"],
        {"start": at("09:00"), "end": at("11:00")},
    )


def test_a_confirmed_window_yields_to_nothing(client, net):
    second = rivals(client, net)
    client.accepted(client.confirm(net, "first", at("09:00"), at("11:00")))
    client.submit(second | {"priority": "high"})

    assert reasons(client.plan(net, DATE)) == {"second": "traffic"}
    assert "send request.amended" in client.refused(client.submit(request(net, "first", "09:00", "12:00")))


def test_an_id_withdrawn_and_sent_again_is_a_new_request(client, stage, net):
    second = rivals(client, net)
    with stage.cue(net, "hold"):
        client.submit(second)
        wait_for_solve(stage, net, 2)
        client.withdraw(net, "first")
        client.submit(request(net, "first", "09:00", "11:00", priority="normal", description="again"))
        assert "no assigned window" in client.refused(client.confirm(net, "first", at("09:00"), at("11:00")))
        client.accepted(client.submit(second | {"latest_end": at("23:00"), "duration_minutes": 600}))

    # Without a grant to keep, the longer window wins on window_length.
    assert list(windows(client.plan(net, DATE))) == ["second"]
    assert client.events("window.released", request="first")
    assert client.events("window.rejected", request="first")[0]["data"]["revoked"] is None


def test_a_confirmation_must_match_the_assignment(client, net):
    works = request(net, "r1", "12:00", "16:00", 60)
    assert "has no request" in client.refused(client.confirm(net, "r1", at("12:00"), at("13:00")))
    assert "has no request" in client.refused(client.withdraw(net, "r1"))
    client.submit(works)
    assert "no assigned window" in client.refused(client.confirm(net, "r1", at("12:00"), at("13:00")))
    assert granted(client, net, one_train(net)) == {"r1": (at("12:00"), at("16:00"))}

    assert client.refused(client.confirm(net, "r1", at("11:59"), at("13:00"))).startswith("data.start: ")
    assert client.refused(client.confirm(net, "r1", at("15:00"), at("16:01"))).startswith("data.end: ")
    assert "less than the 60" in client.refused(client.confirm(net, "r1", at("13:00"), at("13:59")))
    client.accepted(client.confirm(net, "r1", at("13:00"), at("15:00")))
    assert "already confirmed" in client.refused(client.confirm(net, "r1", at("13:00"), at("14:00")))
    assert windows(client.plan(net, DATE)) == {"r1": (at("13:00"), at("15:00"))}


def test_a_window_cannot_be_confirmed_for_a_request_that_has_changed_since(client, stage, net):
    granted(client, net, one_train(net), request(net, "r1", "12:00", "13:00"))
    with stage.cue(net, "hold"):
        client.submit(request(net, "r1", "12:00", "13:00", track="BC"))
        assert "has changed" in client.refused(client.confirm(net, "r1", at("12:00"), at("13:00")))
    assert client.plan(net, DATE)["windows"][0]["tracks"] == ["BC"]


def test_a_plan_that_a_confirmation_overtook_does_not_go_out(shared, client, stage, net):
    second, discarded = (
        rivals(client, net),
        shared.replica.metric("plans_discarded_total", cause="confirmation"),
    )
    with stage.cue(net, "hold"):
        client.submit(second | {"priority": "high"})
        wait_for_solve(stage, net, 2)
        client.accepted(client.confirm(net, "first", at("09:00"), at("11:00")))

    plan = client.plan(net, DATE)
    assert (plan["revision"], reasons(plan)) == (2, {"second": "traffic"})
    assert shared.replica.metric("plans_discarded_total", cause="confirmation") == discarded + 1


def test_a_confirmation_that_a_plan_overtook_is_refused(client, net):
    client.submit(rivals(client, net) | {"priority": "high"})
    client.settle()
    assert "no assigned window" in client.refused(client.confirm(net, "first", at("09:00"), at("11:00")))


def test_a_timetable_republished_in_mid_solve_ends_that_solve(client, stage, net):
    with stage.cue(net, "hold"):
        client.publish(one_train(net))
        wait_for_solve(stage, net, 1)
        client.publish(one_train(net, "11:00", "11:30"))
        wait_for_solve(stage, net, 2)
        client.accepted(client.publish(one_train(net, "12:00", "12:30")))

    plan = client.plan(net, DATE)
    assert (plan["revision"], routes(plan)) == (1, {"t1": ["AB 12:00"]})
    assert [solve["seconds"] for solve in stage.solves(net)] == [60, 60, 30]


def test_a_steady_flow_of_changes_does_not_starve_publication(client, stage, net):
    """Every solve is overtaken by a new request and by a change to the one that it is about to assign."""
    stage.give(net, "hold")
    client.submit(request(net, "restless", "12:00", "13:00"))
    client.publish(one_train(net))
    for number in range(1, 5):
        wait_for_solve(stage, net, number)
        client.submit(request(net, f"r{number}", "20:00", "21:00"))
        client.accepted(client.submit(request(net, "restless", f"12:0{number}", "13:00")))
        stage.give(net, "dawdle" if number % 2 else "hold")
    wait_for_solve(stage, net, 5)

    assert len(client.events("plan.published")) == 2
    stage.release(net)


def test_what_the_time_limit_left_undecided_is_tried_once_more(client, stage, net):
    with stage.cue(net, "rush"):
        client.submit(request(net, "r1", "09:00", "11:00"))
        client.publish(one_train(net))
        plan = client.plan(net, DATE)
    assert "time_limit" in [entry["reason"] for entry in plan["rejected"] + plan["cancelled"]]
    assert (plan["status"], len(stage.solves(net))) == ("feasible", 2)
    assert plan["revision"] == 1


def test_a_request_moved_to_another_date_is_released_before_it_is_assigned(client, net):
    later = "2031-03-10"
    client.publish(one_train(net))
    client.publish(one_train(net, date=later))
    client.submit(request(net, "r1", "12:00", "13:00", date=later))
    client.settle()

    client.submit(request(net, "r1", "12:00", "13:00"))
    client.settle()
    told = [(kind_of(event), event["data"]["date"]) for event in client.events(request="r1")]
    assert told == [("window.assigned", later), ("window.released", later), ("window.assigned", DATE)]

    assert (
        client.accepted(client.submit(request(net, "r1", "12:00", "13:00", date=NEXT)))["effect"] == "waiting"
    )
    assert not client.plan(net, DATE)["windows"]


def two_legs(net, onward=("11:00", "11:30"), first=("10:00", "10:30"), **fields):
    slots = [slot("AB", *first), *([slot("BC", *onward)] if onward else [])]
    return timetable(net, slots, [train("t1", "AC", "10:00", 120)], **fields)


def test_a_begun_window_cannot_be_changed_but_can_be_withdrawn(client, stage, net):
    granted(client, net, one_train(net), request(net, "r1", "12:00", "13:00"))
    stage.set_clock(at("11:51"))

    assert "send request.amended" in client.refused(client.submit(request(net, "r1", "14:00", "15:00")))
    client.withdraw(net, "r1")
    client.submit(request(net, "r1", "11:00", "15:00", 60))
    assert windows(client.plan(net, DATE)) == {"r1": (at("12:01"), at("15:00"))}


def test_a_change_accepted_in_time_stands_though_the_window_begins_before_its_solve(client, stage, net):
    granted(client, net, one_train(net), request(net, "r1", "12:00", "13:00"))
    stage.set_clock(at("11:50"))
    with stage.cue(net, "hold"):
        client.submit(request(net, "other", "20:00", "21:00"))
        wait_for_solve(stage, net, 2)
        client.accepted(client.submit(request(net, "r1", "14:00", "15:00")))
        stage.set_clock(at("12:30"))

    assert windows(client.plan(net, DATE))["r1"] == (at("14:00"), at("15:00"))


def test_a_timetable_may_not_alter_what_has_run(client, stage, net):
    granted(client, net, two_legs(net))
    stage.set_clock(at("10:15"))

    assert 'slot "AB 10:00"' in client.refused(client.publish(two_legs(net, first=("10:00", "10:35"))))
    assert 'train "t1" is missing' in client.refused(client.publish(two_legs(net) | {"trains": []}))
    renamed = two_legs(net, onward=("12:00", "12:30"))
    renamed["slots"][0]["id"] = "renamed"
    client.publish(renamed)
    assert routes(client.plan(net, DATE)) == {"t1": ["renamed", "BC 12:00"]}


def test_a_train_under_way_is_stranded_and_no_window_covers_its_running_leg(client, stage, net):
    granted(client, net, two_legs(net, **EXACT))
    stage.set_clock(at("10:05"))
    client.submit(request(net, "r1", "10:00", "11:00", 30, priority="emergency"))
    client.publish(two_legs(net, onward=None, **EXACT))

    plan = client.plan(net, DATE)
    (stranded,) = plan["cancelled"]
    assert (stranded["reason"], [leg["slot"] for leg in stranded["legs"]]) == ("stranded", ["AB 10:00"])
    assert windows(plan) == {"r1": (at("10:30"), at("11:00"))}


@pytest.mark.parametrize(("solved_at", "leg"), [("09:58", "AB 10:02"), ("10:05", "AB 10:40")])
def test_a_slot_taken_away_in_time_does_not_wedge_the_day_when_its_solve_is_late(
    client, stage, net, solved_at, leg
):
    granted(client, net, two_legs(net, onward=("11:20", "11:50")))
    retimed = two_legs(net, onward=("11:20", "11:50"), first=("10:02", "10:31"))
    retimed["slots"].append(slot("AB", "10:40", "11:10"))
    retimed["criteria"] = ["running_time"]
    stage.set_clock(at("09:50"))
    with stage.cue(net, "hold"):
        client.submit(request(net, "other", "20:00", "21:00"))
        wait_for_solve(stage, net, 2)
        client.accepted(client.publish(retimed))
        stage.set_clock(at(solved_at))

    assert routes(client.plan(net, DATE))["t1"][0] == leg
    if solved_at == "10:05":
        # The train may have left by the plan that stood, so its old leg stays clear of windows.
        client.submit(request(net, "r1", "10:15", "10:35", 10))
        assert reasons(client.plan(net, DATE)) == {"r1": "traffic"}


def test_a_plan_that_would_start_before_the_clock_does_not_go_out(client, stage, net):
    stage.set_clock(at("12:00"))
    with stage.cue(net, "hold"):
        client.submit(request(net, "r1", "12:00", "15:00", 60))
        client.publish(timetable(net))
        wait_for_solve(stage, net, 1)
        stage.set_clock(at("12:11"))

    plan = client.plan(net, DATE)
    assert (plan["revision"], windows(plan)) == (1, {"r1": (at("12:21"), at("15:00"))})


def test_now_does_not_follow_a_clock_that_goes_back(client, stage, net):
    stage.set_clock(at("12:00"))
    granted(client, net, timetable(net), request(net, "r1", "12:00", "15:00", 60))
    stage.set_clock(at("11:00"))

    client.submit(request(net, "r2", "11:00", "15:00", 60))
    assert windows(client.plan(net, DATE))["r2"][0] == at("12:10")


def test_two_run_slots_with_equal_times_cannot_be_merged_into_one(client, stage, net):
    twins = [slot("AB", "10:00", "10:30") | {"id": name} for name in ("one", "two")]
    trains = [train(name, "AB", "10:00") for name in ("t1", "t2")]
    granted(client, net, timetable(net, twins, trains))
    stage.set_clock(at("10:15"))

    assert 'slot "two"' in client.refused(client.publish(timetable(net, twins[:1], trains)))
    client.publish(timetable(net, [twins[0], twins[1] | {"id": "three"}], trains))
    assert sorted(routes(client.plan(net, DATE)).values()) == [["one"], ["three"]]


def without_track_bc(day):
    return day | {"tracks": day["tracks"][:1], "slots": day["slots"][:1]}


@pytest.mark.parametrize(
    "alter",
    [
        without_track_bc,
        lambda day: day | {"timezone": "Asia/Tokyo"},
        lambda day: day | {"max_legs": 1, "min_dwell_minutes": 500},
        lambda day: day | {"covers": {"start": at("20:00"), "end": at("21:00")}},
        lambda day: day | {"closures": [{"tracks": ["AB", "BC"], "start": at("00:00"), "end": at("24:00")}]},
        lambda day: day | {"trains": [train("t1", "AB", "10:00", category="other")]},
        lambda day: day | {"trains": [*day["trains"], train("t2", "AB", "10:00", planned=["AB 10:00"])]},
    ],
)
def test_no_accepted_timetable_wedges_a_day_that_is_under_way(client, stage, net, alter):
    works = [
        request(net, "begun", "10:00", "10:50", track="BC"),
        request(net, "sure", "20:00", "22:00", track="BC"),
    ]
    before = granted(client, net, two_legs(net), *works)
    client.accepted(client.confirm(net, "sure", at("20:00"), at("22:00")))
    client.settle()
    stage.set_clock(at("10:15"))

    client.accepted(client.publish(alter(two_legs(net))))
    plan = client.plan(net, DATE)
    assert (plan["revision"], windows(plan).keys()) == (3, before.keys())
