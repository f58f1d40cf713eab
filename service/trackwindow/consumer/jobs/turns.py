"""Whose turn it is, among a network's due days and among the networks that wait for a solver.

Imposed closures go first. Then come the deadlines that one more solve could miss, then what has waited
long, and then the nearest deadline.
"""

import logging
from typing import NamedTuple

from msgspec.structs import replace

from trackwindow.consumer.context import Context
from trackwindow.consumer.jobs.queue import MOST_LEASES, Job, Lease, job_in
from trackwindow.consumer.logs import log
from trackwindow.consumer.store.keys import PLANNING_GROUP, entry_position
from trackwindow.consumer.store.records import dump

# What has waited for this many time limits, and at least this long, goes before deadlines that can wait.
_PATIENCE_LIMITS, _LEAST_PATIENCE_SECONDS = 2, 30.0
_PRESSING, _OVERDUE, _ROUTINE = range(3)
_MOST_RIVALS = 100


class Turns(NamedTuple):
    """The order at one moment. `time_ms` is by Redis's clock."""

    pressing_until: float
    patience_ms: float
    time_ms: int

    @classmethod
    def at(cls, context: Context, time_ms: int) -> "Turns":
        patience = max(_LEAST_PATIENCE_SECONDS, _PATIENCE_LIMITS * context.settings.time_limit)
        return cls(pressing_until(context), 1000 * patience, time_ms)

    def place(self, deadline: float, since_ms: int) -> tuple[int, float, int]:
        """A key that sorts first what goes first."""
        if deadline <= self.pressing_until:
            return _PRESSING, deadline, since_ms
        if self.time_ms - since_ms > self.patience_ms:
            return _OVERDUE, 0, since_ms
        return _ROUTINE, deadline, since_ms


def pressing_until(context: Context) -> float:
    return context.now(0) + context.settings.time_limit


async def waiting_before(context: Context, deadline: float) -> set[str]:
    """The networks with a nearer deadline whose jobs no solver has taken."""
    store = context.store
    found = await store.redis.zrangebyscore(store.keys.deadlines, "-inf", f"({deadline}", 0, _MOST_RIVALS)
    networks = [network.decode() for network in found]
    if not networks:
        return set()
    pending, *entries = await store.read(
        [
            ("XPENDING", store.keys.planning, PLANNING_GROUP, "-", "+", MOST_LEASES),
            *(("HGET", store.keys.of(network).state, "job") for network in networks),
        ]
    )
    taken = {None, *(row[0] for row in pending)}
    return {network for network, entry in zip(networks, entries, strict=True) if entry not in taken}


async def step_aside(context: Context, lease: Lease, job: Job) -> bool:
    """If another network's turn comes first, put this job back and sort the queue. Says whether it did."""
    store = context.store
    own = await store.redis.zscore(store.keys.deadlines, job.network)
    if own is None or not await waiting_before(context, own):
        return False
    turns = Turns.at(context, await store.time_ms())
    deadlines = dict(await store.redis.zrange(store.keys.deadlines, 0, -1, withscores=True))
    taken = {held.id for held in await store.pending(store.keys.planning, PLANNING_GROUP, MOST_LEASES)}
    queue = {
        entry: replace(one, since_ms=one.since_ms or entry_position(entry)[0])
        for entry, fields in (await store.entries(store.keys.planning, "-", "+")).items()
        if (entry == lease.entry or entry not in taken) and (one := job_in(fields))
    }
    # A job of the first release has no deadline, and keeps its place.
    order = sorted(
        queue,
        key=lambda one: turns.place(deadlines.get(queue[one].network.encode(), own), queue[one].since_ms),
    )
    if lease.entry not in queue or order[0] == lease.entry:
        return False
    transaction = lease.transaction()
    for entry in order:
        if entry == lease.entry:
            lease.end(transaction, queue[entry])
        else:
            transaction.send_back(store.keys.of(queue[entry].network), entry, dump(queue[entry]))
    await store.commit(transaction, when_full=True)
    log(logging.DEBUG, "job stepped aside", network=job.network, first=queue[order[0]].network)
    return True
