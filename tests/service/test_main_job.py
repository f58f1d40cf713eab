"""Commands sent with plain XADD to a real `serve` process, and its events read as plain JSON."""

import datetime as dt
import json

from testbed.service import Client, kind_of, wait_until
from tests.service.audit import audit
from tests.service.line import DATE, NEXT, article, at, one_train, request, windows


def test_the_article_sent_before_the_first_start_and_its_request_before_its_timetable(own):
    server = own.server()
    client = Client(server)
    timetable, works = article()
    early, late = client.submit(works), client.publish(timetable)
    replica = own.replica(server)

    plan = client.plan("example", DATE)

    assert client.accepted(early).items() >= {"network": "example", "date": DATE, "effect": "waiting"}.items()
    assert client.accepted(late) == {
        "network": "example",
        "date": DATE,
        "effect": "planning",
        "message": None,
    }
    assert [kind_of(event) for event in client.events()][2:] == [
        "window.assigned",
        "routes.changed",
        "plan.published",
    ]
    assert client.events("window.assigned")[0]["data"] == {
        "network": "example",
        "date": DATE,
        "revision": 1,
        "request": "r1",
        "tracks": ["4-5/1"],
        "start": at("06:30"),
        "end": at("18:40"),
    }
    assert (plan["status"], plan["totals"]["time_on_network_minutes"]) == ("optimal", 2470)
    assert len(client.events("routes.changed")[0]["data"]["routes"]) == 12
    answer = client.answer(early)
    assert (answer["specversion"], answer["causationsource"], answer["subject"]) == (
        "1.0",
        "tests",
        "example",
    )
    audit(client)

    replica.wait_ready()
    assert replica.get("/healthz") == (200, "ok\n")
    assert replica.get("/other")[0] == 404
    assert "# TYPE trackwindow_solve_duration_seconds histogram" in replica.get("/metrics")[1]
    assert replica.metric("solve_duration_seconds_count", outcome="optimal", start="none") == 1
    assert replica.metric("solve_duration_seconds_sum") > 0
    assert replica.metric("stage_duration_seconds_count", stage="time_on_network", outcome="proven") == 1
    assert replica.metric("solve_gap_ratio_bucket", le="0.0") == 1
    assert replica.metric("command_to_plan_seconds_count") == replica.metric("windows_assigned_total") == 1
    assert replica.metric("commands_total", outcome="accepted") == 2
    assert replica.metric("last_success_timestamp_seconds") > 0
    assert replica.metric("ready") == replica.metric("redis_up") == 1
    assert replica.logs("command accepted", network="example", date=DATE, command=early)
    assert replica.logs("plan published", network="example", date=DATE, revision=1)
    assert replica.logs("Redis has no append-only file, so its restart loses accepted commands")
    assert replica.terminate() == 0


def test_a_rejection_is_explained_and_its_alternative_is_granted(client, net):
    timetable, works = article(net)
    client.publish(timetable)
    client.submit(works | {"duration_minutes": 1440})

    rejected = client.wait_for("window.rejected")["data"]
    assert (rejected["reason"], len(rejected["blocking_trains"])) == ("traffic", 1)
    assert rejected["alternatives"][0] == {"start": at("00:00"), "end": at("22:30")}

    client.submit(works | {"duration_minutes": 1350, "latest_end": at("22:30")})
    assert windows(client.plan(net, DATE)) == {"r1": (at("00:00"), at("22:30"))}
    audit(client)


def test_warm_start_is_the_same_day_else_the_latest_earlier_one(shared, client, net):
    def kept(start):
        return shared.replica.metric("warm_start_routes_total", start=start, state="kept")

    timetable, works = article(net)
    client.publish(one_train(net, date="2031-02-01"))
    client.publish(timetable)
    client.publish(one_train(net, date="2031-04-01"))
    client.settle()
    before = {start: kept(start) for start in ("previous_day", "same_day")}

    week_later = (dt.date.fromisoformat(DATE) + dt.timedelta(days=7)).isoformat()
    moved = json.dumps(timetable).replace(NEXT, "2031-03-11").replace(DATE, week_later)
    client.publish(json.loads(moved))
    start = client.plan(net, week_later)["warm_start"]
    assert (start["source"], start["offered"], start["usable"]) == ("previous_day", 12, 12)
    wait_until(lambda: kept("previous_day") == before["previous_day"] + start["kept"])

    client.submit(works)
    start = client.plan(net, DATE)["warm_start"]
    assert (start["source"], start["offered"]) == ("same_day", 12)
    assert 0 < start["kept"] < 12
    wait_until(lambda: kept("same_day") == before["same_day"] + start["kept"])


def test_a_burst_of_requests_costs_a_handful_of_solves(client, stage, net):
    client.publish(one_train(net))
    client.settle()
    # How many solves a burst takes depends on how long one lasts, so the first is made to outlast it.
    with stage.cue(net, "hold"):
        commands = [client.submit(request(net, f"r{n}", "12:00", "20:00", 30 + n)) for n in range(100)]
        client.accepted(commands[-1])

    assert len(client.plan(net, DATE)["windows"]) == 100
    assert len(stage.solves(net)) <= 3
    audit(client)


def test_a_slow_network_holds_up_neither_intake_nor_other_networks(shared, client, stage, net):
    with stage.cue(net, "hold"):
        client.publish(one_train(net))
        wait_until(lambda: stage.solves(net))
        client.accepted(client.submit(request(net, "r1", "12:00", "13:00")))
        client.publish(one_train(f"{net} too"))
        client.wait_for("plan.published", network=f"{net} too")
        wait_until(lambda: shared.replica.metric("pending_entries", stream="planning") == 1)
        wait_until(lambda: shared.replica.metric("solvers_busy") == 1)
        assert not client.events("plan.published", network=net)
        assert len(stage.solves(net)) == 1
    audit(client)


def test_backlog_is_measured_where_nothing_plans(own):
    server = own.server()
    replica, client = own.replica(server, solvers=0).wait_ready(), Client(server)
    for name in ("a", "b", "a"):
        client.accepted(client.publish(one_train(name, date=NEXT if client.sent else DATE)))

    wait_until(lambda: replica.metric("backlog_entries", stream="planning") == 2)
    wait_until(lambda: replica.metric("oldest_entry_age_seconds", stream="planning") > 0)
    assert client.redis.xlen("trackwindow:planning") == 2
    wait_until(
        lambda: replica.metric("pending_entries") == replica.metric("backlog_entries", stream="commands") == 0
    )
