"""The worker that runs jobs on one solver, and renews each job's lease while the attempt lasts."""

import asyncio
import logging

from trackwindow.consumer.connection import REDIS_ERRORS
from trackwindow.consumer.context import Context
from trackwindow.consumer.jobs.attempt import Attempt
from trackwindow.consumer.jobs.postponement import postpone
from trackwindow.consumer.jobs.queue import Job, Lease, job_in
from trackwindow.consumer.jobs.snapshot import Snapshot
from trackwindow.consumer.jobs.turns import step_aside
from trackwindow.consumer.logs import log
from trackwindow.consumer.solver.process import SolverProcess
from trackwindow.consumer.store.store import Fields
from trackwindow.consumer.task_cancellation import cancel

_RENEWALS_PER_LEASE = 4
_LONGEST_RENEWAL_SECONDS = 1.0
# An attempt's own commit also ends the lease, so it gets this long to return before it is cancelled.
_COMMIT_GRACE_SECONDS = 0.25


class Worker:
    """One solver's consumer of the planning stream."""

    def __init__(
        self, context: Context, solver: SolverProcess, consumer: str, stopping: asyncio.Event
    ) -> None:
        self._context, self._solver, self._consumer, self._stopping = context, solver, consumer, stopping

    async def take(self, entries: dict[str, Fields]) -> None:
        for entry, fields in entries.items():
            lease, job = Lease(self._context.store, entry, self._consumer), job_in(fields)
            tried = False
            try:
                if job is None or self._stopping.is_set() or self._context.stalls.passes_on(job.network):
                    await lease.hand_back(job)
                    continue
                tried = True
                if not await step_aside(self._context, lease, job):
                    with self._context.metrics.solvers_busy.track_inprogress():
                        await self._work(lease, job)
            except REDIS_ERRORS as error:
                await postpone(self._context, lease, job, error, tried=tried)

    async def _work(self, lease: Lease, job: Job) -> None:
        interval = min(_LONGEST_RENEWAL_SECONDS, self._context.settings.lease / _RENEWALS_PER_LEASE)
        attempt = asyncio.create_task(self._attempt(lease, job))
        try:
            # Renewing from here, not from a task of its own, means that nothing renews a forgotten lease.
            while not (await asyncio.wait([attempt], timeout=interval))[0]:
                if (
                    await self._lost(lease)
                    and not (await asyncio.wait([attempt], timeout=_COMMIT_GRACE_SECONDS))[0]
                ):
                    self._context.metrics.discards.labels("lease").inc()
                    log(logging.WARNING, "plan discarded", network=job.network, cause="lease")
                    return
            attempt.result()
        finally:
            await cancel(attempt)

    async def _lost(self, lease: Lease) -> bool:
        """Renew the lease, and say whether it has ended. An outage does not count as a loss."""
        try:
            return not await lease.renew()
        except REDIS_ERRORS as error:
            self._context.stalls.note("lease", error)
            return False

    async def _attempt(self, lease: Lease, job: Job) -> None:
        # Loading a solver takes a while, and the state should be as new as it can be.
        await self._solver.start()
        transaction = lease.transaction()
        transaction.hold_deadline(self._context.store.keys.of(job.network))
        await self._context.store.commit(transaction, when_full=True)
        snapshot = await Snapshot.read(self._context.store, job.network)
        await Attempt(self._context, lease, job, snapshot).run(self._solver, self._stopping)
