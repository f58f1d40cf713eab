"""Plays "On the day" of docs/integration.md twice: with its commands, and with its messages."""

import json
import re
import shlex
from types import SimpleNamespace

import pytest

from testbed.service import Client, Replica, Server, kind_of
from tests.integration.schemas import ROOT, faults
from tests.service.stage import Staging
from tests.service.staged_cli import StagedCli

GUIDE = (ROOT / "docs/integration.md").read_text(encoding="utf-8")
SECTION = re.search(r"^## On the day\n(.*?)^## ", GUIDE, re.DOTALL | re.MULTILINE)[1]


def steps(language):
    """Each step's time, and its text up to the next step."""
    text = "".join(re.findall(rf"^```{language}\n(.*?)^```", SECTION, re.DOTALL | re.MULTILINE))
    return re.findall(r"^(\d\d:\d\d) (.*?)(?=^\d\d:\d\d |\Z)", text, re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day")
    stage = Staging(folder / "stage")

    def set_clock(time):
        stage.set_clock(f"2031-03-08T{time}:00+00:00")

    set_clock("05:00")
    with Server(folder) as server, Replica(server, stage):
        yield SimpleNamespace(server=server, stage=stage, set_clock=set_clock)


def test_the_commands_print_what_the_guide_shows(service, monkeypatch):
    monkeypatch.chdir(ROOT)
    cli, client = StagedCli(service.server, service.stage, monkeypatch), Client(service.server)
    assert len(steps("console")) == SECTION.count("$ trackwindow") > 0
    for time, step in steps("console"):
        service.set_clock(time)
        command, _, shown = step.removeprefix("$ trackwindow ").partition("\n")
        printed = cli(*shlex.split(command), status=int("DECLINED" in shown)).stdout
        assert re.fullmatch(".*".join(map(re.escape, shown.split("..."))), printed, re.DOTALL), printed
        client.settle()


def has(found, shown):
    """Whether the data has all that the guide shows of it."""
    if isinstance(shown, dict):
        return all(key in found and has(found[key], value) for key, value in shown.items())
    if isinstance(shown, list):
        return all(any(has(one, item) for one in found) for item in shown)
    return found == shown


def test_the_messages_get_the_events_that_the_guide_shows(service):
    def read(text):
        return json.loads(text.replace("Bay Line", "Bay Line by messages"))

    service.set_clock("05:00")
    client = Client(service.server, skip_earlier=True)
    scenario = read((ROOT / "contracts/examples/passenger.json").read_text())
    for request in scenario["requests"]:
        client.submit(request)
    client.publish(scenario["timetable"])
    client.settle()
    assert len(steps("text")) == len(re.findall(r"^\S+ send ", SECTION, re.MULTILINE)) > 0
    for time, step in steps("text"):
        service.set_clock(time)
        sent, *wanted = (part.split(None, 1) for part in re.split(r"\n +get ", step.removeprefix("send ")))
        seen = len(client.events())
        client.accepted(client.send(f"trackwindow.{sent[0]}.v1", read(sent[1])))
        client.settle()
        events = iter(client.events()[seen:])
        for kind, data in wanted:
            assert any(kind_of(one) == kind and has(one["data"], read(data)) for one in events), (time, kind)
    for event in client.events():
        assert faults("event", event) == []
    for command in client.sent.values():
        assert faults("command", json.loads(command)) == []
