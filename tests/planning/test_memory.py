"""A plan's memory saves work on the same day again, and nothing in it can change the optimum."""

import base64
import datetime as dt
import math
import os
import random
import zlib
from collections import Counter

import msgspec
import pytest
from msgspec import UNSET
from msgspec.structs import replace

from testbed.days import make_day, next_day
from tests.planning.article import article
from tests.planning.exhaustive import best_score, score
from tests.planning.methods import METHODS, plan_with
from tests.planning.test_incidents import incidents
from tests.planning.test_twins import twin_day
from tests.planning.test_warm_start import values
from tests.planning.timetabled_days import tiny_timetabled_day
from tests.planning.tiny_days import a_day_earlier, tiny_day
from tests.planning.works_days import tiny_works_day
from trackwindow.planning import Limits, plan
from trackwindow.planning.master.lp import Master
from trackwindow.planning.memory.stored import StoredLeaf, StoredRow, as_memory, packed, unpacked
from trackwindow.planning.model.columns import UNIT
from trackwindow.planning.search.proofs import ProofCheck
from trackwindow_contracts import Closure

DAYS = int(os.environ.get("TRACKWINDOW_TEST_DAYS", "20"))
DAY = make_day("xs", 1)


@pytest.fixture(scope="module")
def first():
    return plan(DAY)


@pytest.fixture
def work(monkeypatch):
    """Counts the LP solves, and the proofs that hold and that fail."""
    counted, solve, surviving = Counter(), Master.solve, ProofCheck.surviving

    def counting_solve(*arguments, **options):
        counted["LP solves"] += 1
        return solve(*arguments, **options)

    def counting_check(*arguments):
        bounds = surviving(*arguments)
        counted["held" if bounds else "failed"] += 1
        return bounds

    monkeypatch.setattr(Master, "solve", counting_solve)
    monkeypatch.setattr(ProofCheck, "surviving", counting_check)
    return counted


def a_day_later(day):
    """The same day under other slot ids."""
    tomorrow, shift = next_day(day, 1), dt.timedelta(days=1)
    trains = [
        replace(new, ready=old.ready + shift)
        for old, new in zip(day.timetable.trains, tomorrow.timetable.trains, strict=True)
    ]
    return replace(tomorrow, timetable=replace(tomorrow.timetable, trains=trains))


@pytest.mark.parametrize("day", [DAY, a_day_later(DAY)], ids=["same day", "next day"])
def test_the_same_day_again_is_proven_from_memory(day, first, work):
    without = plan(day, replace(first, memory=UNSET))
    solves = work.pop("LP solves")
    again = plan(day, first)
    assert values(again) == values(without)
    assert work["held"] and not work["failed"]
    assert work["LP solves"] < solves / 2
    assert unpacked(again.memory)[1].proofs == unpacked(first.memory)[1].proofs


def with_timetable(**fields):
    return replace(DAY, timetable=replace(DAY.timetable, **fields))


def stale_days():
    timetable, (request, *others) = DAY.timetable, DAY.requests
    slot, hour = timetable.slots[len(timetable.slots) // 2], dt.timedelta(hours=1)
    shorter = replace(request, duration_minutes=request.duration_minutes / 2)
    closure = Closure(tracks=[slot.track], start=slot.departure, end=slot.departure + 3 * hour)
    booked = {name for train in timetable.trains for name in train.planned or ()}
    return {
        "next day": next_day(DAY, 1),
        "fewer trains": with_timetable(trains=timetable.trains[2:]),
        "fewer requests": replace(DAY, requests=others),
        "a shorter request": replace(DAY, requests=[shorter, *others]),
        "fewer slots": with_timetable(
            slots=[z for n, z in enumerate(timetable.slots) if n % 7 or z.id in booked]
        ),
        "a closure": with_timetable(closures=[closure]),
        "other criteria": with_timetable(criteria=timetable.criteria[::-1]),
        "another network": article(),
    }


@pytest.mark.parametrize("change", stale_days())
def test_a_stale_or_foreign_memory_leaves_the_optimum_alone(change, first, caplog):
    day = stale_days()[change]
    assert values(plan(day, first)) == values(plan(day, replace(first, memory=UNSET)))
    assert not incidents(caplog)


def with_body(body):
    return as_memory(0, base64.b64encode(zlib.compress(body, 1)).decode())


def edited(memory, **fields):
    return as_memory(0, packed(replace(unpacked(memory)[1], **fields)))


def with_leaves(memory, *leaves):
    proofs = unpacked(memory)[1].proofs
    return edited(memory, proofs={name: (value, list(leaves)) for name, (value, _) in proofs.items()})


DAMAGES = {
    "truncated": lambda text: text[: len(text) // 8 * 4],
    "a flipped bit": lambda text: text[:99] + chr(ord(text[99]) ^ 1) + text[100:],
    "not ascii": lambda text: text[:99] + "\ufffd" + text[100:],
    "another format": lambda text: "2" + text[1:],
    "any text": lambda _: "remember me",
    "a date out of range": lambda text: text.replace(".0.", f".{10**20}.", 1),
    "another shape": lambda _: with_body(msgspec.msgpack.encode({"slots": []})),
    "deeply nested": lambda text: with_body(
        b"\x9a" + msgspec.msgpack.encode(unpacked(text)[1])[1:] + b"\x91" * 10**5 + b"\x00"
    ),
    "a decompression bomb": lambda _: with_body(bytes(65 * 2**20)),
    "an unknown slot": lambda text: edited(text, routes=[(0, [10**6])]),
    "a negative slot": lambda text: edited(text, rows=[StoredRow([-1], [], None)]),
    "a train as a request": lambda text: edited(text, windows=[(0, 0, 60)]),
    "a huge horizon": lambda text: edited(text, horizons=[2**63] * len(DAY.timetable.trains)),
    "an unknown row": lambda text: with_leaves(text, StoredLeaf([], {}, [10**6], [1.0])),
    "a row without a dual": lambda text: with_leaves(text, StoredLeaf([], {}, [0], [])),
    "an endless path": lambda text: with_leaves(text, StoredLeaf([(0, "dropped", [], 1)] * 3000, {}, [], [])),
    "endless leaves": lambda text: with_leaves(text, *[StoredLeaf([], {}, [], [])] * 3000),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_an_unreadable_memory_is_an_incident_and_is_replaced(damage, first, caplog):
    made = plan(DAY, replace(first, memory=DAMAGES[damage](first.memory)))
    assert incidents(caplog) == {"memory_unreadable"}
    assert made.totals == replace(first.totals, changes=0) and made.status == "optimal"
    assert unpacked(made.memory)[1].proofs


def test_a_plan_without_a_memory_has_no_such_field():
    made = plan(replace(with_timetable(trains=[]), requests=[]))
    assert "memory" not in msgspec.to_builtins(made)


class Liar:
    """Makes up a well-formed memory, from a true one's names."""

    DUALS = (0.25, 0.5, 1, 1, 2, 10, 1e3, 1e7, 1e300, 1e-300, 0, -1, math.nan, math.inf)

    def __init__(self, stored, seed):
        self.true, self.draw = stored, random.Random(seed)
        self.trains = range(len(stored.trains))
        self.requests = range(len(stored.trains), len(stored.trains) + len(stored.requests))
        self.times = [t for slot in stored.slots for t in slot[3:5]] + [
            t for _, *w in stored.windows for t in w
        ]

    def some(self, make, most):
        return [make() for _ in range(self.draw.randint(0, most))]

    def slots(self, most):
        return self.some(lambda: self.draw.randrange(len(self.true.slots)), most) if self.true.slots else []

    def time(self):
        return self.draw.choice([*self.times, 0, 10**9]) + self.draw.choice([0, 0, 0, -1, 1])

    def windows(self, most):
        return self.some(
            lambda: (self.draw.choice(self.requests), self.time(), self.time()), most * bool(self.requests)
        )

    def row(self):
        train = self.draw.choice([None, None, *self.trains[:1], *self.trains[-1:]])
        return StoredRow(self.slots(2), self.windows(1), train)

    def leaves(self, rows, levels, path=()):
        if len(path) < 3 and self.draw.random() < 0.5:
            kind = self.draw.choice(["dropped", "slot", "slot", "start", "end", "new"])
            owner = self.draw.choice((self.trains if kind == "slot" else self.requests) or [0])
            named = {"dropped": [], "slot": self.slots(2)[:1]}.get(kind, [self.time()])
            sides = self.draw.choice([(0, 1), (0, 1), (0, 1), (0,), (1,), (1, 2)])
            return [
                x for side in sides for x in self.leaves(rows, levels, (*path, (owner, kind, named, side)))
            ]
        priced = self.some(lambda: self.draw.randrange(rows), 6)
        held = {name: self.draw.choice(self.DUALS) for name in levels if self.draw.random() < 0.3}
        return [StoredLeaf(list(path), held, priced, [self.draw.choice(self.DUALS) for _ in priced])]

    def memory(self, claims):
        """It claims to have proven that each level can do no better than in `claims`."""
        true, rows = self.true, [*self.true.rows, self.row(), *self.some(self.row, 8)]
        routes = [(train, self.slots(3)) for train in self.trains]
        routes += [(train, slots) for train in self.trains for _, slots in true.routes]
        proofs = {
            name: (
                value,
                true.proofs[name][1]
                if name in true.proofs and self.draw.random() < 0.3
                else self.leaves(len(rows), claims),
            )
            for name, value in claims.items()
        }
        horizons = [self.draw.choice([0, 1, 10**6]) for _ in self.trains]
        lies = {"routes": routes, "windows": self.windows(4), "rows": rows, "pooled": len(rows)}
        return as_memory(0, packed(replace(true, **lies, proofs=proofs, horizons=horizons)))


def lie_about(make, seed):
    """The claims are the values with which each level's search begins, so a lie believed ends it there."""
    (day, previous), tuning, claims = make(seed), METHODS["tree"], {}

    def note(progress):
        if not progress.stage.endswith(("_kept", "_unchanged", "_granted")):
            claims.setdefault(progress.stage, abs(round(progress.value * UNIT)))

    honest = plan_with(tuning, day, previous, Limits(on_progress=note))
    if honest.memory is UNSET:
        return
    claims |= {name: -claims[name] for name in claims.keys() & {"window_length"}}
    claims |= {one.name: UNIT for one in honest.stages if one.name not in claims}
    best, liar = best_score(day, previous), Liar(unpacked(honest.memory)[1], seed)
    carrier = previous or a_day_earlier(replace(honest, routes=[], windows=[], cancelled=[]))
    for memory in (honest.memory, liar.memory(claims), liar.memory(claims)):
        made = plan_with(tuning, day, replace(carrier, memory=memory))
        assert (made.status, score(day, previous, made)) == ("optimal", best)


def test_a_memory_that_lies_leaves_the_optimum_alone(work, caplog):
    for seed in range(DAYS):
        make = [tiny_day, twin_day, tiny_timetabled_day, tiny_works_day][seed % 4]
        try:
            lie_about(make, seed)
        except Exception as error:
            error.add_note(f"on {make.__name__}({seed})")
            raise
    assert work["held"] > DAYS / 10 < work["failed"]
    assert not incidents(caplog)
