"""The generated documents match the Structs, and accept and refuse what the service does."""

import base64
import copy
import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

from tests.integration.schemas import CONTRACTS, asyncapi_faults, faults, load
from tests.report.day import make_day
from trackwindow_contracts import InputError, decode_command, decode_envelope, decode_scenario
from trackwindow_contracts.messages import COMMAND_TYPES, DEAD_LETTER_TYPE, EVENT_TYPES

ARTICLE = load("examples/article.json")
SUBMITTED = {
    "specversion": "1.0",
    "id": "1",
    "source": "/works",
    "type": "trackwindow.request.submitted.v1",
    "data": ARTICLE["requests"][0],
}
PUBLISHED = SUBMITTED | {
    "type": "trackwindow.plan.published.v1",
    "time": "2031-03-02T12:00:00Z",
    "datacontenttype": "application/json",
    "data": make_day().plan,
}


def generated(folder):
    paths = [folder / "asyncapi.json", *(folder / "schemas").iterdir()]
    return {path.name: path.read_text(encoding="utf-8") for path in paths}


def with_a_new_field(document):
    """Copies of the document, each with an unknown field in one kind of object."""
    if isinstance(document, dict):
        yield document | {"novelty": 1}
        for name, value in document.items():
            yield from (document | {name: changed} for changed in with_a_new_field(value))
    elif isinstance(document, list) and document:
        yield from ([changed, *document[1:]] for changed in with_a_new_field(document[0]))


def is_accepted(command):
    try:
        decode_command(decode_envelope(json.dumps(command).encode()))
    except InputError:
        return False
    return True


def test_the_committed_documents_are_those_that_the_structs_give(tmp_path):
    subprocess.run([sys.executable, CONTRACTS / "generate.py", tmp_path], check=True)
    committed, fresh = generated(CONTRACTS), generated(tmp_path)
    stale = [name for name in committed | fresh if committed.get(name) != fresh.get(name)]
    assert not stale, "run `make schemas`"


@pytest.mark.parametrize("path", sorted((CONTRACTS / "schemas").iterdir()), ids=lambda path: path.name)
def test_each_schema_is_valid(path):
    jsonschema.Draft202012Validator.check_schema(json.loads(path.read_bytes()))


def test_the_articles_example_is_valid():
    assert faults("scenario", ARTICLE) == faults("timetable", ARTICLE["timetable"]) == []


def test_a_scenario_refuses_an_unknown_field_anywhere():
    scenarios = list(with_a_new_field(make_day().scenario))
    assert len(scenarios) == 8
    for scenario in scenarios:
        (fault,) = faults("scenario", scenario)
        assert "novelty" in fault
        with pytest.raises(InputError, match="novelty"):
            decode_scenario(json.dumps(scenario).encode())


@pytest.mark.parametrize(
    ("attributes", "fields", "valid"),
    [
        ({}, {}, True),
        ({"traceparent": "00-ab-cd-01", "subject": "r1", "time": "2031-03-02T12:00:00Z"}, {}, True),
        (
            {},
            {"priority": "low", "max_duration_minutes": None, "description": "", "duration_minutes": 0.5},
            True,
        ),
        ({}, {"max_duration_minute": 700}, False),
        ({}, {"priority": "urgent"}, False),
        ({}, {"duration_minutes": -1}, False),
        ({}, {"tracks": []}, False),
        ({}, {"tracks": [], "stations": []}, False),
        ({}, {"tracks": [], "stations": [{"station": "4"}]}, True),
        ({}, {"id": ""}, False),
        ({}, {"id": "x" * 257}, False),
        ({}, {"earliest_start": "2031-03-03T00:00:00"}, False),
        ({}, {"date": "3.3.2031"}, False),
        ({"type": "trackwindow.request.withdrawn.v1"}, {}, False),
        ({"type": "trackwindow.request.postponed.v1"}, {}, False),
        ({"specversion": "0.3"}, {}, False),
        ({"source": ""}, {}, False),
    ],
)
def test_schemas_and_service_agree_on_a_command(attributes, fields, valid):
    command = SUBMITTED | attributes | {"data": SUBMITTED["data"] | fields}
    assert is_accepted(command) == valid
    assert (faults("command", command) == []) == valid
    if command["type"] in COMMAND_TYPES:
        assert (asyncapi_faults(command) == []) == valid


@pytest.mark.parametrize(
    ("fields", "valid"),
    [
        ({"tracks": ["4-5/1"]}, True),
        ({"stations": [{"station": "4"}]}, True),
        ({"tracks": [], "stations": [{"station": "4"}]}, True),
        ({"tracks": ["4-5/1"], "stations": []}, True),
        ({}, False),
        ({"tracks": []}, False),
        ({"stations": []}, False),
    ],
)
def test_schemas_and_service_agree_that_a_closure_must_close_something(fields, valid):
    data = {"network": "n", "id": "broken-rail"} | fields
    command = SUBMITTED | {"type": "trackwindow.closure.imposed.v1", "data": data}
    assert is_accepted(command) == valid
    assert (faults("command", command) == []) == (asyncapi_faults(command) == []) == valid


def test_a_command_needs_data_in_one_form_or_the_other():
    bare = {name: value for name, value in SUBMITTED.items() if name != "data"}
    packed = bare | {"data_base64": base64.b64encode(json.dumps(SUBMITTED["data"]).encode()).decode()}
    assert faults("command", bare) and not is_accepted(bare)
    assert not faults("command", packed) and is_accepted(packed)


def test_plans_and_events_let_an_unknown_field_pass_anywhere():
    events = list(with_a_new_field(PUBLISHED))
    assert len(events) == 10
    for event in events:
        assert faults("event", event) == asyncapi_faults(event) == faults("plan", event["data"]) == []


def test_unknown_reasons_and_event_types_pass():
    event = copy.deepcopy(PUBLISHED)
    event["data"]["rejected"][0]["reason"] = event["data"]["cancelled"][0]["reason"] = "no_crew"
    assert faults("event", event) == faults("plan", event["data"]) == []
    assert faults("event", event | {"type": "trackwindow.crew.assigned.v1", "data": {"crew": 7}}) == []


@pytest.mark.parametrize("kind", EVENT_TYPES)
def test_a_known_event_type_must_have_its_data(kind):
    event = PUBLISHED | {"type": kind, "data": {}, "causationid": "1", "causationsource": "/works"}
    assert "is a required property" in faults("event", event)[0]
    assert "is a required property" in asyncapi_faults(event)[0]


def test_an_answer_must_name_its_command():
    answer = PUBLISHED | {"type": "trackwindow.command.refused.v1", "data": {"message": "no"}}
    assert faults("event", answer | {"causationsource": "/works"}) == [
        "$: 'causationid' is a required property"
    ]


def parse_asyncapi(document):
    script = Path(__file__).with_name("parse_asyncapi.js")
    done = subprocess.run(["node", script], input=json.dumps(document), capture_output=True, text=True)
    assert done.returncode == 0, f"has `npm install` been run in {script.parent}?\n{done.stderr}"
    return json.loads(done.stdout)


@pytest.mark.system
def test_the_asyncapi_parser_accepts_the_document_but_not_a_damaged_one():
    document = load("asyncapi.json")
    assert parse_asyncapi(document) == {
        "complaints": [],
        "messages": [*COMMAND_TYPES, *EVENT_TYPES, DEAD_LETTER_TYPE],
    }
    del document["components"]["schemas"]["Leg"]
    assert "Leg" in parse_asyncapi(document)["complaints"][0]
