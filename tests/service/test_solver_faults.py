"""A solver process that crashes, hangs or runs out of memory, with three replicas."""

import json
import os
import signal
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from testbed.service import Replica, Server, is_alive, run_cli, wait_until
from tests.service.audit import audit
from tests.service.line import DATE, NEXT, one_train, reasons, request, windows
from tests.service.stage import Staging
from trackwindow.consumer.jobs.queue import Job
from trackwindow.consumer.store.records import dump


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """Takes the place of the package's single replica."""
    folder = tmp_path_factory.mktemp("fleet")
    stage = Staging(folder / "stage")
    with ExitStack() as stack:
        server = stack.enter_context(Server(folder))
        settings = {"max_attempts": 2, "solver_timeout": 3, "solver_memory_mb": 2048}
        replicas = [Replica(server, stage, **settings) for _ in range(3)]
        for replica in replicas:
            stack.callback(replica.kill)
        yield SimpleNamespace(
            server=server, stage=stage, replicas=[replica.wait_ready() for replica in replicas]
        )


@pytest.mark.parametrize(
    ("cue", "cause", "words"),
    [
        ("crash", "crash", "died of signal 11"),
        ("hang", "hang", "no answer in 3 seconds"),
        ("hog", "memory", "memory"),
    ],
)
def test_bounded_retries_then_a_dead_letter_and_an_event(shared, client, stage, net, cue, cause, words):
    def failures():
        return sum(replica.metric("solver_failures_total", cause=cause) for replica in shared.replicas)

    before = failures()
    with stage.cue(net, cue):
        client.publish(one_train(net))
        client.publish(one_train(f"{net} too"))
        failed = client.wait_for("plan.failed", network=net, date=DATE)["data"]
        assert client.plan(f"{net} too", DATE)["revision"] == 1

    assert words in failed["message"]
    assert len(stage.solves(net)) == 2 == failures() - before
    letter = client.dead_letters()[-1]["data"]
    assert (letter["kind"], letter["network"], letter["dates"]) == ("planning", net, [DATE])
    wait_until(lambda: not any(is_alive(solve["solver"]) for solve in stage.solves(net)))

    client.submit(request(net, "r1", "12:00", "13:00"))
    assert windows(client.plan(net, DATE))
    audit(client)


def test_a_failed_day_spares_its_neighbour_and_is_planned_when_its_letter_is_resent(
    shared, client, stage, net
):
    with stage.cue(net, "crash"):
        client.publish(one_train(net, date=NEXT))
        client.wait_for("plan.failed", network=net)
    client.submit(request(net, "night", "23:00", "27:00"))
    client.publish(one_train(net))
    assert reasons(client.plan(net, DATE)) == {"night": "outside_timetable"}
    assert stage.solves(net)[-1]["dates"] == [DATE]

    letter = json.loads(run_cli(shared.server, "dead-letters", "list", "--json").stdout.splitlines()[-1])
    assert run_cli(shared.server, "dead-letters", "resend", letter["id"]).returncode == 0
    assert client.plan(net, NEXT)["revision"] == 1
    assert list(windows(client.plan(net, DATE))) == ["night"]
    assert net not in [letter["data"]["network"] for letter in client.dead_letters()]


def test_one_crash_costs_nothing_but_a_retry(client, stage, net):
    with stage.cue(net, "hold"):
        client.publish(one_train(net))
        os.kill(wait_until(lambda: stage.solves(net))[0]["solver"], signal.SIGKILL)

    assert client.plan(net, DATE)["revision"] == 1
    assert not client.events("plan.failed")


def test_a_job_on_which_replica_after_replica_has_died_ends_too(client, stage, net):
    with stage.cue(net, "hold"):
        client.publish(one_train(net))
        wait_until(lambda: stage.solves(net))
        with client.redis.pipeline() as swap:
            ((held, _),) = client.redis.xrange("trackwindow:planning")
            swap.xack("trackwindow:planning", "planners", held).xdel("trackwindow:planning", held)
            swap.xadd("trackwindow:planning", {"job": dump(Job(network=net, expiries=10))}).execute()
        assert "fell silent" in client.wait_for("plan.failed", network=net)["data"]["message"]
