"""A replica of this release beside one of release 0.1.0, which is taken from the repository's history."""

import signal
import subprocess
from types import SimpleNamespace

import pytest

from testbed.service import ROOT, SUBMITTED, Client, Replica, command_event, run_cli, wait_until
from tests.service.audit import audit
from tests.service.line import DATE, one_train, request, windows

RELEASE = "3e76277"
FORMAT = "trackwindow:format"


@pytest.fixture
def released(tmp_path, own):
    """A launcher of the release's own staged replica."""
    folder = tmp_path / "release"
    folder.mkdir()
    command = ["git", "archive", RELEASE, "service", "contracts", "tests/__init__.py", "tests/service"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout lacks the release's history: {archive.stderr.decode()}")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    paths = {"PYTHONPATH": f"{folder}/service:{folder}/contracts:{folder}", "PYTHONSAFEPATH": "1"}
    return SimpleNamespace(module=own.stage.module, variables=own.stage.variables | paths)


def test_a_new_replica_stops_the_old_ones_and_takes_over_their_work(own, released):
    server = own.server()
    client = Client(server)
    with own.stage.cue("n", "hold"), Replica(server, released, lease=1) as old:
        client.submit(request("n", "r1", "12:00", "13:00"))
        client.accepted(client.publish(one_train("n")))
        wait_until(lambda: own.stage.solves("n"))
        assert client.redis.get(FORMAT) == b"1"

        # The old replica is frozen with a job in hand, and a command on its way to it.
        old.signal(signal.SIGSTOP)
        command = client.submit(request("n", "r2", "14:00", "15:00"))
        intake = own.replica(server, solvers=0, lease=60)
        wait_until(lambda: client.redis.get(FORMAT) == b"2")
        own.stage.release("n")
        old.signal(signal.SIGCONT)
        assert old.process.wait(60) == 2
        assert "has format 2" in old.logs("stored state refused")[0]["reason"]

    client.accepted(command)
    assert not client.events("plan.published"), "the old replica's lease held, so only the format stopped it"
    assert not old.logs("command accepted", command=command) and intake.get("/healthz")[0] == 200
    restarted, new = Replica(server, released), own.replica(server, lease=1)
    assert restarted.process.wait(60) == 2
    plan = client.plan("n", DATE)
    assert (plan["revision"], list(windows(plan))) == (1, ["r1", "r2"])
    assert new.logs("lease expired", network="n")
    assert client.redis.get(f"trackwindow:network:n:plan:{DATE}").startswith(b"1j:")
    audit(client)


def test_the_commands_work_on_format_1_and_leave_it(own, tmp_path):
    """test_commands.py runs them on format 2."""
    server = own.server()
    client = Client(server)
    with own.replica(server, solvers=0):
        client.send_raw(b"broken")
        client.send_raw(b"also broken")
        client.accepted(client.publish(one_train("n")))
    client.redis.set(FORMAT, 1)
    first, second = (entry.decode() for entry, _ in client.redis.xrange("trackwindow:dead-letters"))
    (mended := tmp_path / "event.json").write_bytes(
        command_event(SUBMITTED, request("n", "r1", "12:00", "13:00"))
    )

    for arguments in (
        ["show"],
        ["submit", mended],
        ["watch", "--after", 0, "--count", 1],
        ["dead-letters", "resend", first, "--file", mended],
        ["dead-letters", "delete", second],
    ):
        done = run_cli(server, *arguments)
        assert done.returncode == 0, done.stderr
    assert (client.redis.xlen("trackwindow:commands"), client.dead_letters()) == (5, [])
    assert client.redis.get(FORMAT) == b"1"
