"""One running service: wires intake, workers and probes together, and keeps them going through outages."""

import asyncio
import logging
import os
import signal
import socket
import sys
import threading
import time
import uuid
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib.metadata import version

from faststream.redis import RedisBroker
from redis.exceptions import ReadOnlyError

from trackwindow.consumer import retention
from trackwindow.consumer.connection import BLOCK_MS, REDIS_ERRORS, describe, make_broker
from trackwindow.consumer.context import Context
from trackwindow.consumer.intake.sequencing import Intake
from trackwindow.consumer.jobs.postponement import resume_postponed
from trackwindow.consumer.jobs.queue import requeue_expired, requeue_own
from trackwindow.consumer.jobs.worker import Worker
from trackwindow.consumer.logs import configure_logs, log
from trackwindow.consumer.measuring import measure, warn_of_unsafe_redis
from trackwindow.consumer.metrics import Metrics
from trackwindow.consumer.probes import Probes
from trackwindow.consumer.quotes.queue import answer_overdue
from trackwindow.consumer.quotes.quoter import POLL_SECONDS, Quoter
from trackwindow.consumer.settings import Settings
from trackwindow.consumer.solver.process import SOLVER_MODULE, SolverProcess
from trackwindow.consumer.store.keys import INTAKE_GROUP, PLANNING_GROUP
from trackwindow.consumer.store.records import FormatError
from trackwindow.consumer.store.store import Store
from trackwindow.consumer.subscription import ReadFailures, Subscription
from trackwindow.consumer.task_cancellation import cancel
from trackwindow_contracts import InputError

_TICK_SECONDS = 0.5
_SILENCE_SECONDS = 3.0
_SOLVER_CHECK_SECONDS = 1.0
# A read that finds nothing reports nothing, so reads count as working once two have had time to fail.
_READS_PROVEN_SECONDS = 2 * BLOCK_MS / 1000 + _TICK_SECONDS
# The steps of a shutdown, as shares of its grace period.
_STOP_SOLVE_AFTER = 0.1
_HAND_BACK_AFTER = 0.6
_EXIT_AFTER = 0.95


def serve(
    settings: Settings, clock: Callable[[], float] = time.time, solver_module: str = SOLVER_MODULE
) -> int:
    """Run until SIGTERM or SIGINT, and return the exit status."""
    if sys.platform == "win32":
        raise InputError("serve needs Linux or macOS; on Windows, run the container image or use WSL")
    configure_logs(settings)
    return asyncio.run(_serve(settings, clock, solver_module))


async def _serve(settings: Settings, clock: Callable[[], float], solver_module: str) -> int:
    failures = ReadFailures()
    # The rest of the grace period is for handing back what has not finished by then.
    broker = make_broker(
        settings, logger=failures, graceful_timeout=_HAND_BACK_AFTER * settings.shutdown_grace
    )
    store = Store(await broker.connect(), settings.key_prefix, fenced=True)
    context = Context(settings=settings, store=store, metrics=Metrics(settings.time_limit), clock=clock)
    try:
        return await Replica(context, broker, failures, solver_module).run()
    finally:
        with suppress(*REDIS_ERRORS):
            await broker.stop()


class Replica:
    """One process of the service.

    It holds no state of its own, so any number can run and any can be killed.
    """

    def __init__(
        self, context: Context, broker: RedisBroker, failures: ReadFailures, solver_module: str
    ) -> None:
        self._context, self._failures = context, failures
        self._settings, self._store, self._metrics = context.settings, context.store, context.metrics
        self._stopping = asyncio.Event()
        self._status = 0
        self._outage: str | None = "not yet connected"
        self._answered_at = self._read_failed_at = time.monotonic()
        self._name = f"{socket.gethostname()}-{os.getpid()}-{uuid.uuid4().hex[:8]}"
        keys = self._store.keys
        self._intake = Intake(context, self._name)
        self._commands = Subscription(
            broker,
            keys.commands,
            INTAKE_GROUP,
            self._name,
            lambda: self._intake.limit.entries,
            self._intake.take,
            self._abort,
        )
        self._quoter = Quoter(context, solver_module, self._name)
        self._jobs: dict[Subscription, SolverProcess] = {}
        for number in range(self._settings.solvers):
            solver, consumer = SolverProcess(self._settings, solver_module), f"{self._name}-{number}"
            worker = Worker(context, solver, consumer, self._stopping)
            take = self._quoter.giving_way_to(worker.take)
            jobs = Subscription(broker, keys.planning, PLANNING_GROUP, consumer, lambda: 1, take, self._abort)
            self._jobs[jobs] = solver
        self._subscriptions = [self._commands, *self._jobs]
        self._metrics.solvers.set(len(self._jobs))
        self._metrics.redis_up.set_function(lambda: self._redis_fault() is None)
        self._metrics.ready.set_function(lambda: self._why_unready() is None)

    async def run(self) -> int:
        probes = Probes(self._settings, self._metrics, self._why_unready)
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self._stopping.set)
        self._log_start(probes.socket.getsockname()[1])
        http = asyncio.create_task(probes.serve([probes.socket]))
        context, sweep_seconds = self._context, retention.seconds_between_sweeps(self._settings)
        upkeep: list[tuple[float, Callable[[], Awaitable[object]]]] = [
            (_TICK_SECONDS, self._supervise),
            (_TICK_SECONDS, self._take_abandoned),
            (_TICK_SECONDS, lambda: requeue_expired(context)),
            (_TICK_SECONDS, lambda: resume_postponed(context)),
            (_TICK_SECONDS, lambda: measure(context)),
            (_TICK_SECONDS, lambda: answer_overdue(context)),
            *((_SOLVER_CHECK_SECONDS, solver.start) for solver in self._jobs.values()),
        ]
        loops = [asyncio.create_task(self._every(seconds, action, "upkeep")) for seconds, action in upkeep]
        sweeps = self._every(sweep_seconds, lambda: retention.sweep(context), "retention")
        loops.append(asyncio.create_task(sweeps))
        loops.append(asyncio.create_task(self._every(POLL_SECONDS, self._quoter.work, "quote")))
        await self._stopping.wait()
        log(logging.INFO, "stopping")
        self._exit_within(_EXIT_AFTER * self._settings.shutdown_grace)
        await cancel(*loops)
        await self._quoter.close()
        await self._drain()
        probes.should_exit = True
        await http
        log(logging.INFO, "stopped")
        return self._status

    def _log_start(self, port: int) -> None:
        settings = self._settings
        place = {"redis": settings.address, "prefix": settings.key_prefix, "http_port": port}
        log(
            logging.INFO,
            "starting",
            traceback=False,
            version=version("trackwindow"),
            replica=self._name,
            **place,
        )
        if settings.lead_seconds < settings.time_limit:
            log(
                logging.WARNING,
                "the lead time is below the time limit, so a slow solve may be too late to use",
            )

    async def _every(self, seconds: float, action: Callable[[], Awaitable[object]], step: str) -> None:
        while not self._stopping.is_set():
            try:
                await action()
            except REDIS_ERRORS as error:
                # An outage has its own record.
                if not self._outage:
                    self._context.stalls.note(step, error)
                await asyncio.sleep(_TICK_SECONDS)
            except Exception as error:
                self._abort(error)
            else:
                await asyncio.sleep(seconds)

    def _abort(self, error: Exception) -> None:
        """Stop for good. Call it while handling the error."""
        if isinstance(error, FormatError):
            log(logging.ERROR, "stored state refused", reason=str(error))
        else:
            log(logging.ERROR, "replica failed", traceback=True)
        self._status = 2 if isinstance(error, FormatError) else 1
        self._stopping.set()

    async def _supervise(self) -> None:
        if self._note_failed_reads() or self._outage:
            for subscription in self._subscriptions:
                if not subscription.busy:
                    await subscription.stop()
        try:
            await self._store.prepare()
            self._answered_at = time.monotonic()
            await self._resume()
            if self._outage:
                # Before readiness, so that a ready replica has given its warnings.
                await warn_of_unsafe_redis(self._context)
        except REDIS_ERRORS as error:
            await self._note_outage(error)
        else:
            if self._outage:
                self._outage = None
                log(logging.INFO, "Redis is available")

    def _note_failed_reads(self) -> bool:
        """Whether a read has failed since the last call. Reads that keep failing are a stall."""
        stalls, errors = self._context.stalls, [each.failure for each in self._subscriptions]
        error = self._failures.take() or next(filter(None, errors), None)
        if error is not None:
            # The reply may have been too large for the link, or for a limit of Redis's.
            self._intake.limit.shrink()
            self._read_failed_at = time.monotonic()
            stalls.failed("reading", stalls.note("reading", error))
        elif time.monotonic() - self._read_failed_at > _READS_PROVEN_SECONDS:
            stalls.end("reading")
        return error is not None

    async def _take_abandoned(self) -> None:
        if self._commands.running:
            await self._intake.take_abandoned()

    async def _resume(self) -> None:
        if not self._commands.running:
            await self._commands.start()
        for jobs, solver in self._jobs.items():
            if solver.usable and not jobs.running:
                await requeue_own(self._store, jobs.consumer)
                await jobs.start()
            elif not solver.usable and not jobs.busy:
                await jobs.stop()

    async def _note_outage(self, error: Exception) -> None:
        reason = describe(error, self._settings)
        if reason != self._outage:
            log(logging.ERROR, "Redis is unavailable", redis=self._settings.address, reason=reason)
        self._outage = reason
        if isinstance(error, ReadOnlyError) and not self._settings.redis_cluster:
            # After a failover behind one name, only a new connection finds the new master.
            await self._store.redis.connection_pool.disconnect(inuse_connections=False)

    def _redis_fault(self) -> str | None:
        silent = time.monotonic() - self._answered_at > _SILENCE_SECONDS
        return self._outage or ("no answer" if silent else None)

    def _why_unready(self) -> str | None:
        if self._stopping.is_set():
            return "shutting down"
        if fault := self._redis_fault():
            return f"Redis: {fault}"
        if stall := self._context.stalls.why_unready:
            return stall
        if not all(solver.usable for solver in self._jobs.values()):
            return "a solver has not started"
        if not all(subscription.running for subscription in self._subscriptions):
            return "not yet reading the streams"
        return None

    def _exit_within(self, seconds: float) -> None:
        """Exit after `seconds` even if something hangs, such as a call to a frozen Redis.

        The leases then expire, and the kernel kills the solvers.
        """
        timer = threading.Timer(seconds, os._exit, [self._status])
        timer.daemon = True
        timer.start()

    async def _drain(self) -> None:
        for solver in self._jobs.values():
            # A solve that is nearly done should not be cut short, only to be done again.
            asyncio.get_running_loop().call_later(
                _STOP_SOLVE_AFTER * self._settings.shutdown_grace, solver.stop_early
            )
        await asyncio.gather(*(subscription.stop() for subscription in self._subscriptions))
        for jobs, solver in self._jobs.items():
            await solver.close()
            try:
                await requeue_own(self._store, jobs.consumer)
            except (FormatError, *REDIS_ERRORS) as error:
                # The lease then expires by itself.
                self._context.stalls.note("shutdown", error)
