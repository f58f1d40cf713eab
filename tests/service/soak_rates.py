"""The service's rates of intake and planning, and its time to take over a job."""

import time
from contextlib import ExitStack
from pathlib import Path

import msgspec

from testbed.days import make_day
from testbed.service import SUBMITTED, Client, Replica, Server, command_event, wait_until
from tests.service.audit import position
from tests.service.line import DATE, one_train, request
from tests.service.stage import Staging

DURABLE = ("appendonly yes", "appendfsync everysec")


def intake_rate(folder, requests, networks):
    """Requests a second, from the first XADD to the last answer, while the same replica also plans."""
    with Server(folder, *DURABLE) as server, Replica(server):
        client = Client(server)
        for number in range(networks):
            client.publish(one_train(f"n{number}"))
        client.settle()
        with client.redis.pipeline(transaction=False) as burst:
            for number in range(requests):
                works = request(f"n{number % networks}", f"r{number}", "12:00", "20:00", 60)
                burst.xadd("trackwindow:commands", {"event": command_event(SUBMITTED, works)})
            first = burst.execute()[0].decode()
        wait_until(client.all_taken_in, "intake", 600)
        seconds = time.time() - position(first)[0] / 1000
        assert len(client.events("command.accepted")) == networks + requests
    return requests / seconds


def planning_rate(folder, replicas, networks, days=5):
    """Revisions a second on a backlog of generated days of size s, each planned once."""
    with ExitStack() as stack:
        server = stack.enter_context(Server(folder, *DURABLE))
        client = Client(server)
        for number in range(networks * days):
            scenario = make_day("s", number)
            for command in (*scenario.requests, scenario.timetable):
                send = client.publish if command is scenario.timetable else client.submit
                send(msgspec.structs.replace(command, network=f"n{number}"))
        with Replica(server, solvers=0):
            wait_until(client.all_taken_in, "intake")
        for replica in [Replica(server) for _ in range(replicas)]:
            stack.enter_context(replica)
        waiting, began = client.redis.xlen("trackwindow:planning"), time.monotonic()
        client.settle(600)
        seconds = time.monotonic() - began
        assert len(client.events("plan.published")) == networks * days
    return waiting / seconds


def takeover_seconds(folder):
    """From SIGKILL in mid-solve to the plan from another replica, with the default lease."""
    stage = Staging(Path(folder) / "stage")
    with Server(folder, *DURABLE) as server, Replica(server, stage) as doomed:
        client = Client(server)
        stage.give("n", "hold")
        client.publish(one_train("n"))
        wait_until(lambda: stage.solves("n"))
        with Replica(server):
            doomed.kill()
            began = time.monotonic()
            client.plan("n", DATE)
            return time.monotonic() - began
