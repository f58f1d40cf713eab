"""What a real `serve` sends, as other teams' tools see it."""

import datetime as dt
import json

import pytest
from cloudevents.core.formats.json import JSONFormat
from cloudevents.core.v1.event import CloudEvent

from testbed.service import SUBMITTED, Client, Replica, Server
from tests.integration.schemas import asyncapi_faults, faults, load
from tests.service.line import request
from tests.service.passenger_line import booked, passenger_day
from tests.service.stage import Staging
from trackwindow_contracts import COMMAND_TYPES, DEAD_LETTER_TYPE, EVENT_TYPES

ARTICLE = load("examples/article.json")
REQUEST = ARTICLE["requests"][0]
NOW = "2031-03-02T12:00:00+00:00"
NOT_JSON = b"\xff not JSON"


def sdk_command(data):
    attributes = {"id": "sdk", "source": "/sdk", "type": SUBMITTED, "specversion": "1.0"}
    extras = {"datacontenttype": "application/json", "traceparent": "00-ab-cd-01"}
    return JSONFormat().write(CloudEvent(attributes | extras, data))


@pytest.fixture(scope="module")
def streams(tmp_path_factory):
    """The entries of each stream after a run that causes every type of event."""
    folder = tmp_path_factory.mktemp("events")
    stage = Staging(folder / "stage")
    stage.set_clock(NOW)
    with Server(folder) as server, Replica(server, stage, max_attempts=1):
        client = Client(server)
        client.publish(ARTICLE["timetable"])
        client.send_raw(sdk_command(REQUEST))
        window = client.wait_for("window.assigned")["data"]
        client.accepted(client.confirm("example", "r1", window["start"], window["end"]))
        client.refused(client.submit(REQUEST | {"duration_minutes": 30}))
        client.amend("example", "r1", "2031-03-03T23:59:00Z", start="2031-03-03T00:00:00Z")
        client.wait_for("amendment.declined")
        client.impose("elsewhere", "rail", "AB")
        client.lift("elsewhere", "rail")
        client.withdraw("example", "r1")
        client.submit(REQUEST | {"id": "весь день", "duration_minutes": 1440})
        # A train that waits for one window, and is turned short at another.
        client.publish(passenger_day("line", booked("down", "ABC", "10:00-10:10", "10:12-10:22"), capacity=2))
        client.submit(request("line", "short", "09:00", "10:05") | {"tracks": ["AB", "BA"]})
        client.submit(request("line", "long", "09:00", "12:00") | {"tracks": ["BC", "CB"]})
        (turned,) = client.plan("line", "2031-03-03")["cancelled"]
        assert turned["gap"] and turned["legs"][0]["shift_minutes"] == 5
        shorter = request("line", "long", "09:00", "10:20") | {"tracks": ["BC", "CB"]}
        assert client.quote(client.ask(shorter))["impact"]["restored"]
        assert client.quote(client.ask(shorter | {"network": "none"}))["impact"] is None
        client.send_raw(NOT_JSON)
        with stage.cue("example", "crash"):
            client.submit(REQUEST | {"id": "r2"})
            client.wait_for("plan.failed")
        return {
            name: [fields[b"event"] for _, fields in client.redis.xrange(f"trackwindow:{name}s")]
            for name in ("command", "event", "dead-letter")
        }


@pytest.mark.parametrize(
    ("stream", "types"),
    [("command", COMMAND_TYPES), ("event", EVENT_TYPES), ("dead-letter", [DEAD_LETTER_TYPE])],
)
def test_every_type_of_message_obeys_its_schema_and_the_asyncapi_document(streams, stream, types):
    messages = [json.loads(raw) for raw in streams[stream] if raw != NOT_JSON]
    assert {message["type"] for message in messages} == set(types)
    for message in messages:
        assert faults(stream, message) == asyncapi_faults(message) == []


def test_the_cloudevents_sdk_reads_all_that_goes_out(streams):
    sent = streams["event"] + streams["dead-letter"]
    events = [JSONFormat().read(CloudEvent, raw) for raw in sent]
    assert len({(event.get_source(), event.get_id()) for event in events}) == len(sent)
    for event, raw in zip(events, sent, strict=True):
        assert event.get_data() == json.loads(raw)["data"]
        assert event.get_time() == dt.datetime.fromisoformat(NOW)


def test_a_command_written_by_the_cloudevents_sdk_is_accepted(streams):
    events = [JSONFormat().read(CloudEvent, raw) for raw in streams["event"]]
    (answer,) = (event for event in events if event.get_extension("causationsource") == "/sdk")
    assert (answer.get_type(), answer.get_extension("causationid")) == (
        "trackwindow.command.accepted.v1",
        "sdk",
    )
