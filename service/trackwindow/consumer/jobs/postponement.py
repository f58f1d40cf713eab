"""The postponement of a job whose reads or writes Redis refuses, so that its solver is free for others.

The entry stays pending under a consumer that no replica uses. So the network keeps its one job, and the last
holder's writes fail. After a pause, any replica queues the job again.
"""

import logging

from msgspec.structs import replace

from trackwindow.consumer.connection import REDIS_ERRORS, describe
from trackwindow.consumer.context import Context
from trackwindow.consumer.jobs.queue import MOST_LEASES, POSTPONED, Job, Lease, job_in
from trackwindow.consumer.logs import log
from trackwindow.consumer.store.keys import PLANNING_GROUP
from trackwindow.consumer.store.store import Store

_LONGEST_PAUSE_SECONDS = 60.0
_MOST_DOUBLINGS = 16


def pause_seconds(stall_timeout: float, postponements: int) -> float:
    """The stall timeout, doubled for each earlier postponement, up to a minute."""
    return min(_LONGEST_PAUSE_SECONDS, stall_timeout * 2.0 ** min(postponements, _MOST_DOUBLINGS))


async def postpone(context: Context, lease: Lease, job: Job | None, error: Exception, *, tried: bool) -> None:
    """Give up the lease after an error of Redis. If that fails too, the lease expires by itself.

    A job that was not `tried` gets the shortest pause: this replica could not even hand it back, and may be
    the first to read it again, time after time, while another could plan it.
    """
    reason, network = describe(error, context.settings), job.network if job else None
    log(logging.WARNING, "job interrupted", network=network, reason=reason)
    whole_pause = pause_seconds(context.settings.stall_timeout, job.postponements if job else 0)
    seconds = whole_pause if tried else pause_seconds(context.settings.stall_timeout, 0)
    # The entry's idle time counts towards its pause.
    idle_ms = round(1000 * (whole_pause - seconds))
    transaction, stream = lease.transaction(), context.store.keys.planning
    transaction.add("XCLAIM", stream, PLANNING_GROUP, POSTPONED, 0, lease.entry, "IDLE", idle_ms, "JUSTID")
    try:
        if await context.store.commit(transaction, when_full=True) or job is None:
            return
    except REDIS_ERRORS as second_error:
        context.stalls.note("lease", second_error, network=network)
        return
    log(logging.WARNING, "job postponed", network=network, seconds=seconds)
    context.stalls.begin("planning", reason, network)


async def resume_postponed(context: Context) -> None:
    """Queue again the jobs whose pause is over, and end this replica's stalls whose jobs have got through."""
    store = context.store
    for held in await store.pending(store.keys.planning, PLANNING_GROUP, MOST_LEASES):
        if held.consumer == POSTPONED:
            job = await _job_at(store, held.id)
            if not job or held.idle_seconds >= pause_seconds(
                context.settings.stall_timeout, job.postponements
            ):
                again = job and replace(job, postponements=job.postponements + 1)
                await Lease(store, held.id, POSTPONED).hand_back(again)
    for network in context.stalls.networks:
        if await _got_through(store, network):
            context.stalls.end("planning", network)


async def _got_through(store: Store, network: str) -> bool:
    """Whether the network's job is done, or is a new one that has never been postponed."""
    (entry,) = await store.read([("HGET", store.keys.of(network).state, "job")])
    if entry is None:
        return True
    current, pending = await store.read(
        [
            ("HGET", store.keys.of(network).state, "job"),
            ("XPENDING", store.keys.planning, PLANNING_GROUP, entry, entry, 1, POSTPONED),
        ]
    )
    job = await _job_at(store, entry.decode()) if current == entry and not pending else None
    return job is not None and not job.postponements


async def _job_at(store: Store, entry: str) -> Job | None:
    return job_in((await store.entries(store.keys.planning, entry, entry)).get(entry))
