"""`make soak`: many commands and many faults under an audit; and the service's rates.

Every server, proxy and replica is its own, on the loopback interface.
"""

import datetime as dt
import itertools
import random
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import click

from testbed.service import Server, wait_until
from tests.service.audit import Audit
from tests.service.controller import Controller
from tests.service.player import DAYS, FIRST_DATES, HOUR, Player
from tests.service.soak_faults import KINDS, Fleet, Sender
from tests.service.soak_rates import DURABLE, intake_rate, planning_rate, takeover_seconds
from tests.service.soak_release import RELEASE, Release, with_later_fields
from tests.service.stage import Staging

# Short retention, so that memory can level off within the run. The streams' goes by Redis's clock.
SETTINGS = {"lease": 2, "time_limit": 2, "lead_time": 600, "stream_retention_hours": 20 / 3600}
SETTINGS |= {"day_retention_days": DAYS + 1}
# The clock in each round, in hours from the first day's start: before all trains, then while many run.
ROUNDS = (-12, 23.75, 24.4, 47.9, 48.6)
LONGEST_BURST = 10
# With more commands unanswered, the players would aim at windows that have long gone.
MOST_UNANSWERED = 1000
# A round's commands for each network but the two that are flooded. Few enough for most solves to finish.
CALM_COMMANDS = 40
PATIENCE_SECONDS = 300


def megabytes(pid):
    """Resident memory, where the system has /proc."""
    status = Path(f"/proc/{pid}/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmRSS")), 0)


class Soak:
    """Commands and faults in rounds. After a round the service comes to rest, and then the clock moves.

    When their days are over, new networks and a new audit take over, so a command's cost does not grow.
    `memory` has rows of seconds, commands, and megabytes of the service, its solver and Redis.
    """

    def __init__(self, commands, faults, networks=8, per_round=2500, rate=500, seed=0):
        self.commands, self.faults, self.networks = commands, faults, networks
        self.per_round, self.rate, self.draw = per_round, rate, random.Random(seed)
        self.sent, self.seen, self.memory = 0, Counter(), []
        self._seed, self._began, self._due = seed, time.monotonic(), []

    def run(self, folder, release=None, niceness=0):
        """With a `release`, its replicas start the work, and their upgrade is the first fault."""
        with ExitStack() as stack:
            server = stack.enter_context(Server(folder, *DURABLE))
            self._client, self._stage = Sender(server), Staging(Path(folder) / "stage")
            self._stage.module = "tests.service.soak_replica"
            self._stage.variables["SOLVER_NICENESS"] = str(niceness)
            self._fleet, self._audit = None, Audit(self._client.sent)
            if release:
                self._upgrade(stack, server, release)
            else:
                self._fleet = Fleet(stack, server, self._stage, self.draw, SETTINGS)
            self._client.while_full = self._fleet.mend
            self._fleet.check_unharmed()
            self._schedule_faults(self.faults - bool(release))
            first_date = FIRST_DATES[self._seed % 2]
            while self.sent < self.commands:
                self._play_days(first_date)
                first_date += dt.timedelta(days=DAYS)
            self._fleet.check_unharmed()
            self.seen["sends refused by a full Redis"] = self._client.refusals
            self.seen["jobs taken over"] = sum(len(one.logs("lease expired")) for one in self._fleet.everyone)
            self.caused = self._fleet.caused + Counter(upgrade=int(bool(release)))
        return self

    def _schedule_faults(self, count):
        """One at a random command of each equal stretch. Each run of four has every kind."""
        kinds = [kind for _ in range(0, count, len(KINDS)) for kind in self.draw.sample(KINDS, len(KINDS))]
        stretch = (self.commands - self.sent) / max(count, 1)
        self._due = [(self.sent + int((n + self.draw.random()) * stretch), kinds[n]) for n in range(count)]

    def _upgrade(self, stack, server, revision):
        """Commands that the release knows flow until new replicas have taken over, and then some more."""
        release = Release(stack, server, revision, SETTINGS)
        seeds = [
            8 * (self._seed * self.networks + number) + self._seed % 2 for number in range(self.networks)
        ]
        players = [Player(self._client, self._audit, f"released {seed}", seed) for seed in seeds]
        self._send(players, 500)
        self._fleet = Fleet(stack, server, self._stage, self.draw, SETTINGS)
        wait_until(lambda: self._send(players, LONGEST_BURST) or release.is_replaced(), "the upgrade")
        self._send(players, 250)
        release.check_gone()
        self._rest()
        # The new commands must work on what the release has stored.
        self._send(
            [
                Controller(self._client, self._audit, p.network, s)
                for p, s in zip(players, seeds, strict=True)
            ],
            250,
        )
        self._rest()
        self._close_audit()

    def _play_days(self, first_date):
        # Every four networks have each kind of player.
        seeds = range(first := 8 * self.draw.randrange(10**6), first + 2 * self.networks, 2)
        players = [
            Controller(self._client, self._audit, f"{first_date} {seed}", seed, first_date) for seed in seeds
        ]
        self._stage.set_clock(Player.midnight(first_date) + ROUNDS[0] * HOUR)
        self._send_each(
            [partial(one.publish, date) for one in players for date in one.dates[:-1]], self.commands
        )
        for hours in ROUNDS:
            if self.sent >= self.commands:
                break
            self._stage.set_clock(clock := Player.midnight(first_date) + round(hours * HOUR))
            for player in players:
                player.clock = clock
            self._play_round(players, min(self.sent + self.per_round, self.commands))
        self._close_audit()

    def _play_round(self, players, last):
        """It begins and ends with aimed commands, since in the flood most are stale or soon replaced."""
        self._send_each([player.confirm for player in players] * 3, last)
        self._send(players, last - self.sent - len(players))
        wait_until(lambda: self._has_kept_up(0), "intake", PATIENCE_SECONDS)
        # In turn a little more time, and more than the timetables cover.
        more = itertools.cycle([300, 200 * HOUR][:: self.draw.choice([1, -1])])
        self._send_each([partial(player.amend, next(more)) for player in players], last)
        self._rest()

    def _send(self, players, count):
        """In bursts, no faster than `rate`, so that faults find the service anywhere in its work."""
        last, flooded = self.sent + count, self.draw.sample(players, min(2, len(players)))
        flood = max(CALM_COMMANDS, (count - CALM_COMMANDS * (len(players) - 2)) / 2)
        weights = [flood if player in flooded else CALM_COMMANDS for player in players]
        while self.sent < last:
            (player,), began = self.draw.choices(players, weights), time.monotonic()
            burst = min(self.draw.randint(1, LONGEST_BURST), last - self.sent)
            for _ in range(burst):
                self._send_one(player.command)
            wait_until(self._has_kept_up, "intake", PATIENCE_SECONDS)
            time.sleep(max(0, began + burst / self.rate - time.monotonic()))

    def _send_each(self, moves, last):
        for move in moves[: last - self.sent]:
            self._send_one(move)

    def _send_one(self, move):
        while self._due and self._due[0][0] <= self.sent:
            self._fleet.cause(self._due.pop(0)[1])
        command = move()
        self.sent += 1
        if self.draw.random() < 0.03:
            self._client.send_raw(self._client.sent["tests", command])
            self.seen["repeats"] += 1
        if self.draw.random() < 0.005:
            self._client.send_raw(self.draw.randbytes(20))
            self.seen["broken entries"] += 1
        if self._fleet:
            self._fleet.mend()

    def _has_kept_up(self, unanswered=MOST_UNANSWERED):
        self._look()
        if self._fleet:
            self._fleet.mend()
        return len(self._client.sent) - len(self._audit.answered) <= unanswered

    def _look(self):
        self._audit.feed(with_later_fields(self._client.new_events()))

    def _rest(self):
        client, survivor = self._client, self._fleet.survivor
        wait_until(lambda: self._fleet.mend() or self._fleet.is_whole(), "the end of the faults")
        client.settle(PATIENCE_SECONDS)
        self._look()
        self._audit.finish()
        assert not any(network.failed for network in self._audit.networks.values()), client.dead_letters()
        self.seen["dead letters"] += client.redis.xtrim("trackwindow:dead-letters", 0, approximate=False)
        assert self.seen["dead letters"] == self.seen["broken entries"]
        sizes = map(megabytes, (survivor.process.pid, *survivor.solver_pids()[-1:]))
        in_redis = client.redis.info("memory")["used_memory"] / 2**20
        self.memory.append((time.monotonic() - self._began, self.sent, *sizes, in_redis))

    def _close_audit(self):
        self.seen += self._audit.seen + Counter(revisions=self._audit.revisions)
        self._client.sent.clear()
        self._audit = Audit(self._client.sent)


def report_rates(folder):
    click.echo(
        f"Intake on one replica: {intake_rate(folder, 10_000, 20):,.0f} requests a second (target: 1,000)"
    )
    for replicas in (1, 2):
        rate = planning_rate(folder, replicas, 20)
        click.echo(f"Planning on {replicas} replica(s): {rate:.1f} days of size s a second")
    click.echo(f"A killed replica's job was published after {takeover_seconds(folder):.1f} s (promise: 20)")


def report_soak(soak):
    click.echo("\n| time | commands | service MiB | solver MiB | Redis MiB |\n|---|---|---|---|---|")
    step = max(1, len(soak.memory) // 10)
    for seconds, sent, *sizes in soak.memory[::-step][::-1]:
        figures = " | ".join(f"{size:.0f}" for size in sizes)
        click.echo(f"| {dt.timedelta(seconds=round(seconds))} | {sent:,} | {figures} |")
    faults = ", ".join(f"{kind}: {count}" for kind, count in sorted(soak.caused.items()))
    click.echo(f"\nAudited: {soak.sent:,} commands and {soak.caused.total()} faults ({faults}).")
    click.echo("\n| seen | count |\n|---|---|")
    for name, count in sorted(soak.seen.items()):
        click.echo(f"| {name} | {count:,} |")
    click.echo("\nThe audit passed.")


@click.command(context_settings={"show_default": True})
@click.option("--commands", type=click.IntRange(5000), default=10_000)
@click.option("--faults", type=click.IntRange(1), default=30)
@click.option("--networks", type=click.IntRange(1), default=8, help="Networks in play at a time.")
@click.option("--rate", type=click.IntRange(1), default=500, help="Commands a second, at most.")
@click.option("--seed", default=0)
@click.option("--upgrade/--no-upgrade", default=True, help=f"Begin on commit {RELEASE}, which git must have.")
@click.option("--only", type=click.Choice(["faults", "rates"]), help="Run one half.")
def main(upgrade, only, **size):
    """A broken promise is an error. A missed rate is reported and is none."""
    with tempfile.TemporaryDirectory() as folder:
        if only != "faults":
            report_rates(folder)
        if only != "rates":
            report_soak(Soak(**size).run(folder, RELEASE if upgrade else None, niceness=6))


if __name__ == "__main__":
    main(prog_name="python -m tests.service.soak")
