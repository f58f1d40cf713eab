"""Replicas that are killed, frozen or told to stop, three at a time."""

import signal
import time

from testbed.service import PUBLISHED, Client, command_event, is_alive, wait_until
from tests.service.audit import audit
from tests.service.line import DATE, article, one_train, request, routes, windows
from trackwindow.consumer.settings import Settings

# Long enough that a busy machine does not make a living replica look dead too often.
LEASE = 2


def holder(own, replicas, network, solve=1):
    """The replica that runs the network's first, or second, solve."""
    wait_until(lambda: len(own.stage.solves(network)) >= solve, "the solve")
    pid = own.stage.solves(network)[solve - 1]["replica"]
    return next(replica for replica in replicas if replica.process.pid == pid)


def test_a_killed_replicas_job_resumes_and_even_its_stuck_solver_dies_with_it(own):
    server = own.server()
    replicas, client = own.replicas(server, staged=True, lease=LEASE), Client(server)
    with own.stage.cue("n", "hang"):
        client.submit(request("n", "r1", "12:00", "13:00"))
        client.publish(one_train("n"))
        victim = holder(own, replicas, "n")
    victim.kill()

    assert client.plan("n", DATE)["revision"] == 1
    wait_until(lambda: not is_alive(own.stage.solves("n")[0]["solver"]), "the solver's end")
    survivors = [replica for replica in replicas if replica is not victim]
    wait_until(lambda: sum(replica.metric("leases_expired_total") for replica in survivors) >= 1)
    audit(client)


def test_by_default_the_lease_leaves_half_of_the_promised_twenty_seconds_to_spare():
    assert Settings().lease <= 10


def test_a_replica_frozen_past_its_lease_publishes_nothing_when_it_wakes(own):
    server = own.server()
    replicas, client = own.replicas(server, staged=True, lease=LEASE), Client(server)
    with own.stage.cue("n", "hold"):
        client.publish(one_train("n"))
        sleeper = holder(own, replicas, "n")
        sleeper.signal(signal.SIGSTOP)
    # Its solver finishes meanwhile, and its pending read of the commands takes some of these.
    for number in range(10):
        client.accepted(client.submit(request("n", f"r{number}", "12:00", "13:00")))
    revision = client.plan("n", DATE)["revision"]

    sleeper.signal(signal.SIGCONT)
    wait_until(lambda: sleeper.logs("plan discarded", cause="lease"), "the fence")
    for other in replicas:
        if other is not sleeper:
            assert other.terminate() == 0
    client.withdraw("n", "r0")
    assert client.plan("n", DATE)["revision"] == revision + 1
    audit(client)


def test_commands_read_by_a_dead_replica_are_taken_in_first(own):
    server = own.server()
    client = Client(server)
    client.redis.xgroup_create("trackwindow:commands", "intake", "0", mkstream=True)
    client.submit(request("n", "r1", "12:00", "13:00"))
    trimmed = client.send_raw(command_event(PUBLISHED, one_train("other")))
    client.redis.xreadgroup("intake", "dead replica", {"trackwindow:commands": ">"})
    client.redis.xdel("trackwindow:commands", trimmed)
    withdrawal = client.withdraw("n", "r1")
    own.replica(server, solvers=0)

    client.accepted(withdrawal)
    assert [letter["data"]["entry"] for letter in client.dead_letters()] == [trimmed]
    audit(client)


def test_sigterm_in_mid_solve(own):
    server, grace = own.server(), 10
    replicas, client = own.replicas(server, staged=True, lease=600, shutdown_grace=grace), Client(server)

    def stop_in_mid_solve(network, cue, *, watch=False):
        timetable, works = article(network)
        with own.stage.cue(network, cue):
            client.submit(works)
            client.publish(timetable)
            replica = holder(own, replicas, network)
        began = time.monotonic()
        replica.signal(signal.SIGTERM)
        if watch:
            replica.wait_unready("shutting down")
            assert replica.get("/healthz")[0] == 200
        assert replica.process.wait(grace) == 0
        assert time.monotonic() - began < grace
        wait_until(lambda: not any(map(is_alive, replica.solver_pids())))
        return replica

    # The lease is ten minutes, so every plan below shows that the job was finished or handed back.
    assert stop_in_mid_solve("nearly done", "hold until stopped").logs("plan published")
    assert stop_in_mid_solve("barely begun", "dawdle until stopped").logs("plan discarded", cause="shutdown")
    plan = client.plan("barely begun", DATE)
    assert (plan["revision"], plan["status"], len(routes(plan))) == (1, "optimal", 12)

    stop_in_mid_solve("stuck", "hang", watch=True)
    own.replica(server)
    assert windows(client.plan("stuck", DATE))
    audit(client)
