"""The queue of planning jobs: a stream with one entry for each network that has a due day.

Whoever reads an entry holds the network's lease, and the entry's id is the fencing token: an entry is never
passed on, only replaced by a new one, so its holder's writes fail from then on.
"""

import logging
from dataclasses import dataclass

import msgspec

from trackwindow.consumer.context import Context
from trackwindow.consumer.logs import log
from trackwindow.consumer.store.keys import PLANNING_GROUP
from trackwindow.consumer.store.records import DamageError, dump, load
from trackwindow.consumer.store.store import Fields, Pending, Store, Transaction

MOST_LEASES = 10_000
# The consumer that holds the jobs which postponement.py has set aside. No worker may take them from it.
POSTPONED = "postponed"


class Job(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A network to plan, and what has gone wrong since its last commit.

    `least_lead` is the head start in seconds that a solve needs after one that finished too late.
    `since_ms` is when it joined the queue, if it has since been sent to the back.
    """

    network: str
    failures: int = 0
    expiries: int = 0
    discards: int = 0
    postponements: int = 0
    least_lead: float = 0.0
    since_ms: int = 0


def job_in(fields: Fields | None) -> Job | None:
    """The job in an entry, or None if the entry was deleted or the service did not write it."""
    try:
        return load((fields or {}).get(b"job", b""), Job)
    except DamageError:
        return None


@dataclass(frozen=True)
class Lease:
    """One consumer's exclusive hold on a planning entry, and so on its network."""

    store: Store
    entry: str
    consumer: str

    def transaction(self) -> Transaction:
        """A transaction that fails with `lease` unless the lease still holds."""
        transaction = self.store.transaction()
        transaction.add("lease", self.store.keys.planning, PLANNING_GROUP, self.entry, self.consumer)
        return transaction

    async def renew(self) -> bool:
        transaction = self.transaction()
        transaction.add(
            "XCLAIM", self.store.keys.planning, PLANNING_GROUP, self.consumer, 0, self.entry, "JUSTID"
        )
        return await self.store.commit(transaction, when_full=True) is None

    def end(self, transaction: Transaction, then: Job | None) -> None:
        """Finish the entry. If days are still due, `then` joins the back of the queue."""
        keys = self.store.keys
        transaction.add("XACK", keys.planning, PLANNING_GROUP, self.entry)
        transaction.add("XDEL", keys.planning, self.entry)
        if then is not None:
            transaction.enqueue(keys.of(then.network), dump(then))

    async def hand_back(self, job: Job | None, transaction: Transaction | None = None) -> bool:
        transaction = transaction or self.transaction()
        self.end(transaction, job)
        return await self.store.commit(transaction, when_full=True) is None


async def requeue_expired(context: Context) -> None:
    """Queue again the jobs of replicas that have died or frozen."""
    store, seconds = context.store, context.settings.lease
    for held in await store.pending(store.keys.planning, PLANNING_GROUP, MOST_LEASES):
        if held.idle_seconds >= seconds and held.consumer != POSTPONED:
            lease, job = await _look_up(store, held)
            transaction = lease.transaction()
            transaction.add("silent", store.keys.planning, PLANNING_GROUP, held.id, round(seconds * 1000))
            again = job and msgspec.structs.replace(job, expiries=job.expiries + 1)
            if await lease.hand_back(again, transaction):
                context.metrics.expired_leases.inc()
                log(logging.WARNING, "lease expired", network=job and job.network, holder=held.consumer)


async def requeue_own(store: Store, consumer: str) -> None:
    """Queue again what a stopped subscriber had read, without waiting for the lease to run out."""
    for held in await store.pending(store.keys.planning, PLANNING_GROUP, MOST_LEASES):
        if held.consumer == consumer:
            lease, job = await _look_up(store, held)
            await lease.hand_back(job)


async def _look_up(store: Store, held: Pending) -> tuple[Lease, Job | None]:
    found = await store.entries(store.keys.planning, held.id, held.id)
    return Lease(store, held.id, held.consumer), job_in(found.get(held.id))
