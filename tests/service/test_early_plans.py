"""Early plans, the final ones that follow them, and the memory that a day keeps in Redis."""

import datetime as dt
import json

import pytest

from testbed.service import SUBMITTED, Client, command_event, kind_of, wait_until
from tests.service.audit import audit
from tests.service.line import article, at, one_train, request, windows
from tests.service.passenger_line import booked, passenger_day
from tests.service.staged_cli import StagedCli


def planned_article(client, net):
    """Has the article's day planned without its request. Gives the date and that request."""
    day, asked = article(net)
    client.publish(day)
    client.settle()
    return day["date"], asked


def kinds(client, plan):
    return [kind_of(event) for event in client.events(network=plan["network"], revision=plan["revision"])]


def is_searched_again(stage, net):
    return lambda: len(stage.solves(net)) == 3


@pytest.mark.usefixtures("audited")
def test_an_early_plan_has_proven_counts_and_the_final_one_tells_only_what_changed(client, stage, net):
    date, asked = planned_article(client, net)
    with stage.cue(net, "early"):
        client.submit(asked)
        final = client.plan(net, date)
    early = client.wait_for("plan.published", network=net, revision=2)["data"]

    assert (early["final"], early["status"], early["cancelled"]) == (False, "feasible", [])
    reasons = {stage["name"]: stage["unproven_reason"] for stage in early["stages"]}
    assert (reasons["firm_cancelled"], reasons["normal_granted"]) == (None, None)
    assert set(reasons.values()) == {None, "early"}
    assert kinds(client, early)[0] == "window.assigned"

    assert (final["final"], final["status"], final["revision"]) == (True, "optimal", 3)
    assert (final["totals"]["time_on_network_minutes"], final["totals"]["window_minutes"]) == (2470, 730)
    assert ("window.assigned" in kinds(client, final)) == (windows(early) != windows(final))
    told = [r for e in client.events("routes.changed", network=net, revision=3) for r in e["data"]["routes"]]
    assert told == [route for route in final["routes"] if route not in early["routes"]]


@pytest.mark.usefixtures("audited")
def test_a_window_confirmed_before_the_final_plan_holds(client, stage, net):
    date, asked = planned_article(client, net)
    with stage.cue(net, "early and hold"):
        client.submit(asked)
        wait_until(is_searched_again(stage, net), "the final plan's solve")
        early = client.wait_for("plan.published", network=net, final=False)["data"]
        start, _ = windows(early)["r1"]
        # The plan that is being held back has 730 minutes.
        end = f"{dt.datetime.fromisoformat(start) + dt.timedelta(minutes=600):%Y-%m-%dT%H:%M:%SZ}"
        client.accepted(client.confirm(net, "r1", start, end))
    final = client.plan(net, date)
    assert (final["final"], final["status"], windows(final)) == (True, "optimal", {"r1": (start, end)})
    later = client.events("plan.published", network=net)[2:]
    assert all(windows(event["data"]) == windows(final) for event in later)


@pytest.mark.usefixtures("audited")
def test_a_rejection_is_told_early_and_again_with_its_causes(client, stage, net):
    date, asked = planned_article(client, net)
    with stage.cue(net, "early"):
        client.submit(asked | {"duration_minutes": 1440})
        final = client.plan(net, date)
    early = client.wait_for("plan.published", network=net, final=False)["data"]
    told = [event["data"] for event in client.events("window.rejected", network=net)]
    assert "time_limit" not in [entry["reason"] for entry in early["rejected"]]
    assert [(one["reason"], one["cut_short"]) for one in told] == [("traffic", True), ("traffic", False)]
    assert told[1]["blocking_trains"] == final["rejected"][0]["blocking_trains"] != []


def test_submit_waits_for_the_final_plan(shared, client, stage, net, monkeypatch, tmp_path):
    _, asked = planned_article(client, net)
    (event := tmp_path / "request.json").write_bytes(command_event(SUBMITTED, asked))
    before = shared.replica.metric("solve_duration_seconds_count", outcome="early")
    with stage.cue(net, "early"):
        printed = StagedCli(shared.server, stage, monkeypatch)("submit", event, "--wait", "--json").stdout
    assert (json.loads(printed)["final"], json.loads(printed)["revision"]) == (True, 3)
    assert shared.replica.metric("solve_duration_seconds_count", outcome="early") == before + 1


def test_another_replica_makes_the_final_plan_of_one_that_was_killed(own):
    client = Client(server := own.server())
    victim = own.replica(server, staged=True, lease=1).wait_ready()
    date, asked = planned_article(client, "n")
    with own.stage.cue("n", "early and hold"):
        client.submit(asked)
        wait_until(is_searched_again(own.stage, "n"), "the final plan's solve")
        victim.kill()
    assert not client.events("plan.published")[-1]["data"]["final"]
    own.replica(server, staged=True, lease=1)
    final = client.plan("n", date)
    assert (final["final"], final["status"], final["totals"]["window_minutes"]) == (True, "optimal", 730)
    audit(client)


@pytest.mark.usefixtures("audited")
def test_a_confirmation_needs_no_search(client, stage, net):
    client.submit(request(net, "r1", "12:00", "13:00"))
    client.publish(day := one_train(net))
    client.settle()
    client.confirm(net, "r1", at("12:00"), at("13:00"))
    plan = client.plan(net, day["date"])
    assert (plan["windows"][0]["confirmed"], plan["status"], len(stage.solves(net))) == (True, "optimal", 1)
    assert kinds(client, plan) == ["plan.published"]


@pytest.mark.usefixtures("audited")
def test_a_request_is_granted_once_the_one_before_it_is_added(client, net):
    client.submit(request(net, "second", "14:00", "15:00", after=["first"]))
    client.publish(day := one_train(net))
    client.settle()
    client.submit(request(net, "first", "12:00", "13:00"))
    assert windows(client.plan(net, day["date"])).keys() == {"first", "second"}


@pytest.mark.usefixtures("audited")
@pytest.mark.parametrize("damage", [None, b"1.0.\xff\xfe"], ids=["deleted", "corrupt"])
def test_the_stored_memory_is_in_no_event_and_may_be_lost(shared, client, net, damage):
    day, asked = article(net)
    client.submit(asked)
    client.publish(day)
    first, key = client.plan(net, day["date"]), f"trackwindow:network:{net}:memory:{day['date']}"
    before = shared.replica.metric("planner_incidents_total", kind="memory_unreadable")
    assert client.redis.delete(key)
    if damage:
        client.redis.set(key, damage)

    client.submit(brief := asked | {"id": "r2", "duration_minutes": 1, "max_duration_minutes": 1})
    plan = client.plan(net, day["date"])
    assert (plan["status"], plan["routes"]) == ("optimal", first["routes"])
    assert client.redis.get(key) != damage
    after = shared.replica.metric("planner_incidents_total", kind="memory_unreadable")
    assert after - before == bool(damage)
    client.quote(client.ask(brief | {"id": "r4"}))
    assert not any('"memory"' in json.dumps(event) for event in client.events())


@pytest.mark.usefixtures("audited")
def test_a_corrupt_memory_is_removed_even_if_the_search_leaves_none(client, net):
    client.publish(day := passenger_day(net, booked("t1", "AB", "10:00-10:10")))
    client.settle()
    client.redis.set(key := f"trackwindow:network:{net}:memory:{day['date']}", "corrupt")
    client.submit(request(net, "r1", "12:00", "13:00"))
    assert client.plan(net, day["date"])["status"] == "optimal"
    assert not client.redis.exists(key)
