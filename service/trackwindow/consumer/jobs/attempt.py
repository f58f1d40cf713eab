"""One attempt at a job: read the newest state, solve, and commit or hand the job back."""

import asyncio
import datetime as dt
import logging
import time

from msgspec.structs import replace

from trackwindow.consumer.connection import REDIS_ERRORS
from trackwindow.consumer.context import Context
from trackwindow.consumer.events import Payload
from trackwindow.consumer.jobs import staleness
from trackwindow.consumer.jobs.commit import Commit
from trackwindow.consumer.jobs.grouping import choose_group
from trackwindow.consumer.jobs.outlines import with_whole_outlines
from trackwindow.consumer.jobs.queue import Job, Lease
from trackwindow.consumer.jobs.snapshot import Snapshot
from trackwindow.consumer.jobs.tasks import make_task
from trackwindow.consumer.jobs.turns import Turns
from trackwindow.consumer.jobs.watch import Watch
from trackwindow.consumer.logs import log, log_planner_record
from trackwindow.consumer.solver.planner_log import LogMessage, PlannerRecord
from trackwindow.consumer.solver.process import SolverProcess
from trackwindow.consumer.solver.task import Failed, Solved
from trackwindow.consumer.store.keys import entry_position
from trackwindow.consumer.store.records import DamageError, FormatError
from trackwindow.consumer.store.store import Transaction
from trackwindow.consumer.task_cancellation import cancel
from trackwindow_contracts import DeadLetter, PlanFailed

# A job that kills its replica is given up after this many expired leases. The number is high, since
# replicas also die for other reasons.
_MOST_EXPIRIES = 10
# A commit is tried this often while commands keep changing what is fixed.
_MOST_CONFLICTS = 100
# A discard for these is not the fault of a long solve, so the next one is no shorter.
_INTERRUPTIONS = ("shutdown", "closure", "deadline")
# After a solve that finished too late, the next one looks this much further ahead.
_LEAD_GROWTH = 2
_LEAD_MARGIN_SECONDS = 1


class Attempt:
    """One attempt to plan a network's due days under a lease.

    Every way out of `run` ends the lease, except an error of Redis, after which the job is postponed.
    """

    def __init__(self, context: Context, lease: Lease, job: Job, snapshot: Snapshot) -> None:
        self._context, self._lease, self._job, self._snapshot = context, lease, job, snapshot
        self._store, self._metrics = context.store, context.metrics
        self._keys = context.store.keys.of(job.network)
        self._dates = sorted(snapshot.due)
        self._deadline: int | None = None
        self._began = time.monotonic()

    async def run(self, solver: SolverProcess, stopping: asyncio.Event) -> None:
        try:
            await self._plan(solver, stopping)
        except (FormatError, *REDIS_ERRORS):
            raise
        except DamageError as error:
            await self._fail(Failed(cause="error", message=str(error)))
        except Exception as error:
            log(logging.ERROR, "job failed", traceback=True, network=self._job.network)
            await self._fail(Failed(cause="error", message=f"the service raised {type(error).__name__}"))

    async def _plan(self, solver: SolverProcess, stopping: asyncio.Event) -> None:
        context, clock = self._context, self._context.clock()
        snapshot = self._snapshot = await with_whole_outlines(self._store, self._snapshot, clock)
        group = choose_group(
            snapshot, clock, context.now(snapshot.now), Turns.at(context, snapshot.read_at_ms)
        )
        if group is None:
            transaction = self._lease.transaction()
            self._clear_due(transaction, sorted(snapshot.due))
            await self._lease.hand_back(Job(network=self._job.network), transaction)
            return None
        self._dates, self._deadline = group.dates, group.deadline
        if self._job.expiries >= _MOST_EXPIRIES:
            message = f"{_MOST_EXPIRIES} replicas in a row fell silent on this job"
            return await self._fail(Failed(cause="crash", message=message))
        task = await make_task(self._context, self._job, self._snapshot, group)
        self._log(logging.INFO, "solving", asof=self._snapshot.last)
        solving = asyncio.create_task(solver.solve(task, self._on_planner_log))
        try:
            stale_cause = await Watch(context, snapshot, group).until_done(solving)
            if stale_cause:
                await solver.abandon(solving)
        finally:
            await cancel(solving)
        if stale_cause:
            self._metrics.solve_duration.labels("abandoned", "none").observe(self._seconds)
            return await self._discard(stale_cause)
        if isinstance(solved := solving.result(), Failed):
            self._metrics.solve_duration.labels("failed", "none").observe(self._seconds)
            if staleness.timetable_replaced(group, await self._latest()):
                # The task may have had the new timetable with the rest of the old state.
                return await self._discard("timetable")
            return await self._fail(solved)
        if solved.searched:
            self._metrics.observe_solve(solved.headline, self._seconds)
        if stopping.is_set() and solved.undecided and not group.urgent:
            # The shutdown left trains or requests undecided, so let another replica plan the day.
            return await self._discard("shutdown")
        shortened = stopping.is_set() or solved.seconds < self._context.settings.time_limit
        # Only a day with new commands is solved again, so the second solve cannot cause a third.
        again = (
            solved.searched
            and group.first.outdated
            and solved.headline.final
            and (solved.undecided or (shortened and solved.headline.status != "optimal"))
        )
        return await self._publish(Commit(context, self._lease, snapshot, group, solved, again))

    @property
    def _seconds(self) -> float:
        return time.monotonic() - self._began

    async def _latest(self) -> Snapshot:
        return await Snapshot.read(self._store, self._job.network)

    async def _publish(self, commit: Commit) -> None:
        seen = [self._snapshot.fixed.encode(), self._snapshot.last.encode()]
        retries, conflicts = self._context.stalls.retries("commit", network=self._job.network), 0
        while True:
            try:
                *stamps, plans = await self._store.redis.hmget(self._keys.state, ["fixed", "last", "plans"])
                if plans == self._lease.entry.encode():
                    # The commit went through, and only its reply was lost.
                    break
                latest = self._snapshot if stamps == seen and not conflicts else await self._latest()
                if cause := commit.stale_cause(self._job, latest):
                    return await self._discard(cause)
                failed = await self._store.commit(await commit.transaction(latest))
            except REDIS_ERRORS as error:
                # The plan is worth keeping through a short outage: if it goes stale, the checks will say so.
                await retries.pause(error)
                continue
            if failed is None:
                break
            if failed != "field":
                return await self._discard("late" if failed == "deadline" else "lease")
            if (conflicts := conflicts + 1) == _MOST_CONFLICTS:
                return await self._discard("confirmation")
        self._report(commit.solved)
        return None

    def _clear_due(self, transaction: Transaction, dates: list[dt.date]) -> None:
        for date in dates:
            transaction.clear_due(
                self._keys, date, self._snapshot.changed.get(date, ""), self._snapshot.read_at_ms
            )

    async def _discard(self, cause: str) -> None:
        job = replace(self._job, expiries=0, discards=self._job.discards + (cause not in _INTERRUPTIONS))
        if cause == "late":
            needed = _LEAD_GROWTH * self._seconds + _LEAD_MARGIN_SECONDS
            job = replace(job, least_lead=max(needed, _LEAD_GROWTH * job.least_lead))
        self._metrics.discards.labels(cause).inc()
        self._log(logging.INFO, "plan discarded", cause=cause)
        transaction = self._lease.transaction()
        if self._deadline is not None:
            # It must not interrupt the job that interrupted it.
            transaction.add("HSET", self._keys.state, "deadline", self._deadline)
        await self._lease.hand_back(job, transaction)

    async def _fail(self, failure: Failed) -> None:
        job = replace(self._job, failures=self._job.failures + 1)
        self._metrics.solver_failures.labels(failure.cause).inc()
        self._log(
            logging.ERROR, "solve failed", attempt=job.failures, reason=failure.message, trace=failure.trace
        )
        if job.failures < self._context.settings.max_attempts and job.expiries < _MOST_EXPIRIES:
            await self._lease.hand_back(job)
            return
        dates = [date for date in self._dates if date in self._snapshot.due]
        reason = f"planning gave up at attempt {job.failures}: {failure.message}"
        clock, transaction = self._context.clock(), self._lease.transaction()
        letter = DeadLetter(kind="planning", reason=reason, network=job.network, dates=dates)
        transaction.add_dead_letter(Payload.of(letter).in_envelope(clock, job.network))
        for date in dates:
            event = PlanFailed(network=job.network, date=date, message=reason)
            transaction.publish(Payload.of(event).in_envelope(clock, job.network, self._snapshot.last))
            transaction.add("HSET", self._keys.failed, str(date), self._lease.entry)
        self._clear_due(transaction, dates)
        if await self._lease.hand_back(Job(network=job.network), transaction):
            self._metrics.new_dead_letters.labels("planning").inc()
            self._log(logging.ERROR, "dead letter", reason=reason)

    def _report(self, solved: Solved) -> None:
        metrics, snapshot = self._metrics, self._snapshot
        metrics.last_success.set_to_current_time()
        for revision in solved.revisions:
            metrics.revisions.labels(revision.status).inc()
            metrics.grants.inc(len(revision.assigned))
            metrics.revocations.inc(revision.revoked)
            for reason in revision.rejection_reasons:
                metrics.rejections.labels(reason).inc()
            for reason in revision.cancellation_reasons:
                metrics.cancellations.labels(reason).inc()
            for kind in revision.warning_kinds:
                metrics.warnings.labels(kind).inc()
            for granted in revision.amended.values():
                metrics.amendments.labels("granted" if granted else "declined").inc()
            for closure in snapshot.days[revision.date].newly_closed:
                waited = max(0, snapshot.read_at_ms - entry_position(closure.imposed)[0]) / 1000
                metrics.closure_to_plan.observe(waited + self._seconds)
            if revision.date in snapshot.due and snapshot.days[revision.date].outdated:
                waited = max(0, snapshot.read_at_ms - snapshot.due[revision.date]) / 1000
                metrics.command_to_plan.observe(waited + self._seconds)
            log(
                logging.INFO,
                "plan published",
                network=snapshot.network,
                date=revision.date,
                revision=revision.published.revision,
                status=revision.status,
                final=revision.published.final,
                start=solved.headline.warm_start.source,
                seconds=round(self._seconds, 3),
                asof=snapshot.last,
            )

    def _on_planner_log(self, logged: LogMessage) -> None:
        if isinstance(logged, PlannerRecord):
            log_planner_record(logged.log_level, logged.message, logged.fields, **self._subject)
            incidents = {logged.incident: 1} if logged.incident else {}
        else:
            level = logging.WARNING if logged.incidents else logging.INFO
            self._log(level, "planner records omitted", count=logged.count)
            incidents = logged.incidents
        for kind, count in incidents.items():
            self._metrics.count_incidents(kind, count)

    @property
    def _subject(self) -> dict[str, str]:
        return {"network": self._job.network, "date": ",".join(map(str, self._dates))}

    def _log(self, level: int, message: str, **fields: object) -> None:
        log(level, message, traceback=False, **self._subject, **fields)
