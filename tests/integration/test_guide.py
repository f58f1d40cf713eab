"""Runs the examples of docs/integration.md as they are printed there."""

import json
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from testbed.service import PATIENCE_SECONDS, Client, Replica, Server, environment, kind_of, wait_until
from tests.integration.schemas import ROOT, faults
from tests.service.stage import Staging

GUIDE = (ROOT / "docs/integration.md").read_text(encoding="utf-8").partition("\n## On the day\n")[0]
BLOCKS = re.findall(r"^```\w+\n(.*?)^```", GUIDE, re.DOTALL | re.MULTILINE)
PUBLISH, PROGRAM, PROGRAM_OUTPUT, BY_HAND, NIGHTS, NIGHTS_OUTPUT = BLOCKS
EVENTS, GROUP = "trackwindow:events", "works-office"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guide")
    stage = Staging(folder / "stage")
    stage.set_clock("2031-03-02T12:00:00+00:00")
    with Server(folder) as server, Replica(server, stage):
        shell(server, PUBLISH)
        yield server


def shell(server, script):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = environment(redis_url=server.url) | {"PATH": path}
    done = subprocess.run(
        ["sh", "-ec", script],
        cwd=ROOT,
        env=variables,
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@contextmanager
def program(server, output):
    with output.open("w") as file:
        command = [sys.executable, "-u", "-c", PROGRAM]
        process = subprocess.Popen(command, env=environment(redis_url=server.url), stdout=file, stderr=file)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_the_python_example_confirms_once_even_if_it_is_run_again(server, tmp_path):
    client, output = Client(server), tmp_path / "output"

    def run():
        with program(server, output) as process:
            wait_until(lambda: output.read_text().count("\n") >= 2 or process.poll() is not None)
            assert output.read_text() == PROGRAM_OUTPUT
            client.settle()
            wait_until(lambda: not client.redis.xpending(EVENTS, GROUP)["pending"])
        return [
            kind_of(event) for event in client.events() if event.get("causationsource") == "/works-office"
        ]

    assert run() == ["command.accepted", "command.accepted"]
    # As if it had died before acknowledging anything.
    client.redis.xgroup_setid(EVENTS, GROUP, "0")
    client.redis.xreadgroup(GROUP, "worker-1", {EVENTS: ">"})
    assert run() == ["command.accepted", "command.accepted"]
    for _, fields in client.redis.xrange("trackwindow:commands"):
        assert faults("command", json.loads(fields[b"event"])) == []


def test_the_python_example_outlives_a_redis_that_comes_back_empty(tmp_path):
    output = tmp_path / "output"
    with Server(tmp_path) as server, program(server, output) as process:
        client = Client(server)
        wait_until(lambda: client.redis.exists("trackwindow:commands"))
        server.stop()
        wait_until(lambda: output.read_text())
        server.start()
        wait_until(lambda: process.poll() is not None or client.redis.exists("trackwindow:commands"))
        assert process.poll() is None, output.read_text()
        refusal = {"type": "trackwindow.command.refused.v1", "causationsource": "/works-office"}
        client.redis.xadd(EVENTS, {"event": json.dumps(refusal | {"data": {"message": "heard"}})})
        wait_until(lambda: "refused: heard" in output.read_text())


@pytest.mark.system
def test_the_redis_cli_example_withdraws_the_request(server):
    client = Client(server)
    client.settle()
    created, _, stream, _, field, answer, acknowledged, destroyed = shell(server, BY_HAND)
    assert (created, stream, field, acknowledged, destroyed) == ("OK", EVENTS, "event", "1", "1")
    assert kind_of(json.loads(answer)) == "command.accepted"
    assert json.loads(answer)["causationsource"] == "/by-hand"
    assert client.wait_for("window.released", network="example")["data"]["request"] == "r1"


def test_the_any_night_job_and_the_series(server):
    client = Client(server, skip_earlier=True)
    done = subprocess.run(
        [sys.executable, "-c", NIGHTS],
        env=environment(redis_url=server.url),
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    assert (done.stdout, done.stderr) == (NIGHTS_OUTPUT, "")
    assert "still to come" in client.wait_for("window.rejected", request="tamping")["data"]["message"]
    assert client.plan("branch", "2031-03-04")["windows"][0]["confirmed"]
    assert not client.events("command.refused")
    for event in client.events():
        assert faults("event", event) == []
    for _, fields in client.redis.xrange("trackwindow:commands"):
        assert faults("command", json.loads(fields[b"event"])) == []
