"""The service opens what a release left in Redis, carries on from it, and keeps its routes and metrics."""

import json

import msgspec
import pytest

from testbed.service import Client, Replica, Server, kind_of, run_cli
from tests.release import example, redis_dump, surface
from tests.release.compatibility import breaking_changes, losses
from tests.release.example import DATE, NETWORK, NEXT, request
from tests.release.running import KEEP_EVERYTHING, as_json, load, shown
from tests.service.line import one_train, reasons, windows
from trackwindow_contracts import EVENT_TYPES


@pytest.fixture
def server(release, tmp_path):
    with Server(tmp_path) as server:
        redis_dump.restore(server.connect(), load(release / "redis.json"))
        yield server


def stored_commands(client):
    """The well-formed commands on the stream, as they were sent."""
    entries = client.redis.xrange("trackwindow:commands")
    return [fields[b"event"] for _, fields in entries if fields[b"event"] != b"broken"]


def test_stored_plans_dead_letters_and_events_open_whole(release, server):
    assert losses(load(release / "shown.json"), shown(server)) == []
    events = Client(server).events()
    assert "plan.published" in map(kind_of, events)
    for event in events:
        read = msgspec.json.decode(json.dumps(event["data"]), type=EVENT_TYPES[event["type"]])
        assert losses(event["data"], as_json(read)) == []


def test_planning_carries_on_from_the_stored_state(release, server):
    client, before = Client(server, skip_earlier=True), load(release / "shown.json")["plan"]
    commands = stored_commands(client)
    with Replica(server, **KEEP_EVERYTHING):
        # The withdrawal that was due and the unread request are all that changes.
        plan = client.plan(NETWORK, DATE)
        assert plan["revision"] > before["revision"] and plan["warm_start"]["source"] == "same_day"
        assert [event["data"]["request"] for event in client.events("window.released")] == ["withdrawn"]
        assert [event["data"]["request"] for event in client.events("window.assigned")] == ["unread"]
        assert windows(plan).keys() == {"confirmed", "granted", "costly", "unread"}
        assert reasons(plan) == {"rejected": "traffic"}
        assert losses(before["routes"], plan["routes"]) == []
        assert not client.events("routes.changed") and not client.events("window.rejected")

        seen = len(client.events())
        for command in commands:
            client.send_raw(command)
        client.settle()
        assert len(client.events()) == seen, "each repeat is recognised"

        # A command has no effect only if the stored data equals its own in every field.
        for command in map(json.loads, commands):
            data = command["data"]
            if data.get("network") == NETWORK and data.get("id") != "withdrawn":
                assert client.accepted(client.send(command["type"], data))["effect"] == "none"
        assert "is confirmed" in client.refused(client.submit(request("confirmed", "02:00", "03:00")))

        client.publish(one_train(NETWORK, date=NEXT) | {"timezone": "Etc/GMT-2"})
        assert list(windows(client.plan(NETWORK, NEXT))) == ["waiting"]

        failed, _broken = load(release / "shown.json")["dead_letters"]
        assert run_cli(server, "dead-letters", "resend", failed["id"]).returncode == 0
        assert client.plan("failed", DATE)["revision"] == 1


def test_a_series_can_follow_a_request_that_the_release_stored(server):
    client = Client(server, skip_earlier=True)
    with Replica(server, **KEEP_EVERYTHING):
        client.publish(one_train(NETWORK, date=NEXT) | {"timezone": "Etc/GMT-2"})
        client.settle()
        works = request("any night", "04:00", "06:00") | {
            "latest_end": f"{NEXT}T23:00:00Z",
            "after": ["confirmed"],
        }
        works["series"] = {"from": "04:00", "until": "07:00", "count": 1, "skip": [DATE]}
        works["tracks"] = ["AB"]
        client.accepted(client.submit(works | {"priority": "low"}))
        assert "any night" in windows(client.plan(NETWORK, NEXT))

        client.withdraw(NETWORK, "confirmed")
        assert reasons(client.plan(NETWORK, NEXT))["any night"] == "unknown_request"


def test_the_released_routes_and_metrics_are_kept(release, server):
    with Replica(server, **KEEP_EVERYTHING) as replica:
        client = Client(server)
        # Some series appear only with the first solve of their kind, here one from booked routes.
        for works in example.REQUESTS:
            client.submit(works | {"network": "new"})
        client.publish(example.TIMETABLE | {"network": "new"})
        client.plan("new", DATE)
        assert breaking_changes(load(release / "http.json"), surface.http(replica)) == []
