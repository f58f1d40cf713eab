"""`make soak`: many commands and many kills, then an audit; and the service's rates.

Every server and replica is its own, on the loopback interface.
"""

import datetime as dt
import random
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import click
import msgspec

from testbed.days import make_day
from testbed.service import SUBMITTED, Client, Replica, Server, command_event, wait_until
from tests.service.audit import Audit, position
from tests.service.line import DATE, one_train, request
from tests.service.player import Player
from tests.service.stage import Staging

DURABLE = ("appendonly yes", "appendfsync everysec")
# Retention in seconds, not days, so that memory can level off within the run.
SHORT_RETENTION = {"stream_retention_hours": 20 / 3600, "repeat_retention_hours": 60 / 3600}


@dataclass
class Chaos:
    """`memory` has rows of seconds, commands, and megabytes of the service, its solver and Redis."""

    commands: int = 0
    kills: int = 0
    repeats: int = 0
    garbage: int = 0
    revisions: int = 0
    expired_leases: int = 0
    memory: list = field(default_factory=list)


def megabytes(pid):
    """Resident memory, where the system has /proc."""
    status = Path(f"/proc/{pid}/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmRSS")), 0)


def chaos(folder, commands, networks, kills, seed=0, **settings):
    """Of three replicas, two are killed in turn at random points. The third shows memory over time."""
    draw, result, began = random.Random(seed), Chaos(), time.monotonic()
    with ExitStack() as stack:
        server = stack.enter_context(Server(folder, *DURABLE))
        client = Client(server)
        client.redis.xgroup_create("trackwindow:events", "audit", "0", mkstream=True)
        everyone = []

        def start():
            everyone.append(Replica(server, **SHORT_RETENTION | settings))
            stack.callback(everyone[-1].kill)
            return everyone[-1]

        survivor, *victims = [replica.wait_ready() for replica in [start() for _ in range(3)]]
        audit, seen = Audit(client.sent), 0
        players = [Player(client, audit, f"network {n}", seed * networks + n) for n in range(networks)]

        def look():
            nonlocal seen
            events = client.events()
            audit.feed(events[seen:])
            seen = len(events)
            client.redis.xgroup_setid("trackwindow:events", "audit", client.last_entry)

        per_kill = -(-commands // kills)
        for number in range(kills):
            victim, moment = victims[number % 2].wait_ready(), draw.randrange(per_kill)
            for step in range(per_kill):
                command = draw.choice(players).command()
                if draw.random() < 0.03:
                    client.send_raw(client.sent["tests", command])
                    result.repeats += 1
                if draw.random() < 0.005:
                    client.send_raw(draw.randbytes(20))
                    result.garbage += 1
                if step == moment:
                    victim.kill()
                    victims[number % 2] = start()
                # Spread out, so that the kill finds intake and planning anywhere in their work.
                time.sleep(draw.random() * 0.01)
            look()
            sizes = map(megabytes, (survivor.process.pid, survivor.solver_pids()[-1]))
            in_redis = client.redis.info("memory")["used_memory"] / 2**20
            result.memory.append((time.monotonic() - began, len(client.sent), *sizes, in_redis))

        client.settle(600)
        look()
        audit.finish()
        assert not client.events("plan.failed")
        assert len(client.dead_letters()) == result.garbage
        assert survivor.process.poll() is None and not survivor.logs(level="error")
        result.commands, result.kills, result.revisions = len(client.sent), kills, audit.revisions
        result.expired_leases = sum(len(replica.logs("lease expired")) for replica in everyone)
    return result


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


@click.command()
@click.option("--commands", type=click.IntRange(1), default=10_000, show_default=True)
@click.option("--networks", type=click.IntRange(1), default=20, show_default=True)
@click.option("--kills", type=click.IntRange(1), default=100, show_default=True)
@click.option("--seed", default=0, show_default=True)
@click.option("--only", type=click.Choice(["kills", "rates"]), help="Run one half.")
def main(commands, networks, kills, seed, only):
    """A broken promise is an error. A missed rate is reported and is none."""
    with tempfile.TemporaryDirectory() as folder:
        if only != "kills":
            rate = intake_rate(folder, commands, networks)
            click.echo(f"Intake on one replica: {rate:,.0f} requests a second (target: 1,000)")
            for replicas in (1, 2):
                rate = planning_rate(folder, replicas, networks)
                click.echo(f"Planning on {replicas} replica(s): {rate:.1f} days of size s a second")
            click.echo(
                f"A killed replica's job was published after {takeover_seconds(folder):.1f} s (promise: 20)"
            )
        if only != "rates":
            result = chaos(folder, commands, networks, kills, seed)
            click.echo("\n| time | commands | service MiB | solver MiB | Redis MiB |\n|---|---|---|---|---|")
            step = max(1, kills // 10)
            for seconds, sent, *sizes in result.memory[step - 1 :: step]:
                figures = " | ".join(f"{size:.0f}" for size in sizes)
                click.echo(f"| {dt.timedelta(seconds=round(seconds))} | {sent:,} | {figures} |")
            click.echo(
                f"\nAudit passed: {result.commands:,} commands on {networks} networks, each answered once; "
                f"{result.repeats} repeats; {result.garbage} broken entries, each a dead letter; "
                f"{result.kills} kills, which left {result.expired_leases} jobs to others; "
                f"{result.revisions:,} revisions."
            )


if __name__ == "__main__":
    main(prog_name="python -m tests.service.soak")
