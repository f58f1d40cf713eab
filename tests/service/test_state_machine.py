"""Random commands and a moving clock over several days, audited after every revision.

Run more of it with STATE_MACHINE_SEEDS=200.
"""

import os
from collections import Counter

import pytest

from testbed.service import Client, kind_of
from tests.service.audit import Audit, by_request
from tests.service.audit_traffic import journeys, period
from tests.service.conftest import LEAD_MINUTES
from tests.service.controller import HITS, Controller
from tests.service.player import HOUR

STEPS, DEFAULT_SEEDS = 70, 8


class Game(Controller):
    def __init__(self, client, stage, network, seed):
        super().__init__(client, Audit(client.sent), network, seed)
        self.stage, self.seen = stage, 0
        stage.set_clock(self.clock)

    def tick(self):
        """Often to just before or after the moment at which a window or a leg freezes."""
        starts = sorted(
            period(item)[0] for item in self.legs() + self.assigned() if period(item)[0] > self.clock + 660
        )
        if starts and starts[0] < self.clock + 12 * HOUR:
            self.clock = starts[0] + 60 * self.random.choice([-LEAD_MINUTES - 1, -LEAD_MINUTES, -5, 1, 30])
        else:
            self.clock += 6 * HOUR
        self.stage.set_clock(self.clock)

    def look(self):
        events = self.client.events()
        self.audit.feed(events[self.seen :])
        self.seen = len(events)

    def race(self):
        """Commands and time pass while a solve is in flight."""
        with self.stage.cue(self.network, "hold"):
            for _ in range(4):
                self.client.answer(self.command())
                self.look()
            self.tick()

    def overrun(self):
        """A window is confirmed and amended, and may be amended again before the answer."""
        self.client.answer(self.confirm())
        self.client.settle()
        with self.stage.cue(self.network, "hold"):
            for _ in range(self.random.randint(1, 2)):
                self.look()
                self.client.answer(self.amend())

    def resubmit(self):
        """At rest, the answer to a changed request can be foretold."""
        if not self.assigned():
            return
        name = self.random.choice(self.assigned())["request"]
        stored, windows = (
            self.state.latest.requests[name],
            [w for w in self.assigned() if w["request"] == name],
        )
        fixed = stored["confirmed"] or min(map(period, windows))[0] < self.clock + 60 * LEAD_MINUTES
        answer = self.client.answer(
            self.client.submit(stored["data"] | {"description": str(self.random.random())})
        )
        assert kind_of(answer) == ("command.refused" if fixed else "command.accepted")

    def play(self):
        if self.passenger or self.works:
            # Otherwise the clock passes most nights before both of their timetables are there.
            for date in self.dates[:-1]:
                self.client.accepted(self.publish(date))
            self.look()
        for _ in range(STEPS):
            moves = [self.command, self.tick, self.race, self.overrun, self.resubmit]
            self.random.choices(moves, [10, 5, 2, 1, 1])[0]()
            self.client.settle()
            self.look()
            self.audit.finish()
            assert not self.state.failed, self.client.events("plan.failed")
            for plan in self.state.plans.values():
                assert plan["status"] == "optimal"
                assert all(entry["message"] for entry in by_request(plan["rejected"]).values())


@pytest.fixture(scope="module")
def seen():
    """What the audit has met in each seed's game."""
    return {}


def played(client, stage, network, seed):
    game = Game(client, stage, network, seed)
    game.play()
    changes = [event["data"] for event in client.events("routes.changed", network=network)]
    legs = [leg for change in changes for run in journeys(change).values() for leg in run]
    game.audit.seen["retimed legs"] = sum(bool(leg.get("shift_minutes")) for leg in legs)
    for event in client.events("window.assigned", network=network):
        game.audit.seen.update(event["data"].keys() & {"holds", "occurrence"})
    return game.audit


@pytest.mark.parametrize("seed", range(int(os.environ.get("STATE_MACHINE_SEEDS", DEFAULT_SEEDS))))
def test_promises_hold_after_every_revision(client, stage, net, seed, seen):
    audit = played(client, stage, net, seed)
    seen[seed] = audit.seen

    assert audit.revisions >= 10
    nows = [solve["now"] for solve in stage.solves(net)]
    assert nows[-1] > nows[0] + 12 * HOUR


def test_the_games_are_not_too_quiet(shared, stage, net, seen):
    for seed in set(range(DEFAULT_SEEDS)) - seen.keys():
        seen[seed] = played(Client(shared.server, skip_earlier=True), stage, f"{net}-{seed}", seed).seen
    total = sum(seen.values(), Counter())
    cases = (*HITS, "windows shortened", "train_in_closure warnings", "track_followed warnings")
    for case in (*cases, "other days' windows", "retimed legs", "holds", "occurrence"):
        assert total[case] >= 3, f"too few {case}: {total}"
