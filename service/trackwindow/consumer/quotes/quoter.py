"""The part of a replica that works on quotes, one at a time, while one of its solvers has nothing to do.

It has a solver process of its own, so that dropping a quote leaves the real solvers loaded and warm.
"""

import asyncio
import logging
import time
from dataclasses import replace

from trackwindow.consumer.connection import REDIS_ERRORS
from trackwindow.consumer.context import Context
from trackwindow.consumer.logs import log, rehearsing
from trackwindow.consumer.metrics import Metrics
from trackwindow.consumer.quotes.private_copy import OutdatedCopyError
from trackwindow.consumer.quotes.queue import (
    StoredQuote,
    Waiting,
    publish_answer,
    readable_quote,
    waiting_quotes,
)
from trackwindow.consumer.quotes.rehearsal import Rehearsal
from trackwindow.consumer.solver.process import SolverProcess
from trackwindow.consumer.store.keys import PLANNING_GROUP
from trackwindow.consumer.store.records import FormatError
from trackwindow.consumer.store.store import Fields
from trackwindow.consumer.subscription import Handler
from trackwindow.consumer.task_cancellation import cancel
from trackwindow.quoting import no_quote
from trackwindow_contracts import QuoteAnswered

POLL_SECONDS = 0.1
_RENEWALS_PER_LEASE = 4
_LONGEST_RENEWAL_SECONDS = 1.0
# The process is ended when it has had no quote for this long, which gives its memory back.
_IDLE_SECONDS = 60
_INTERNAL_ERROR = "the service failed on this quote; its log has the details"


class Quoter:
    """A replica's worker on the queue of quotes. It takes no network's lease, and writes only answers."""

    def __init__(self, context: Context, solver_module: str, name: str) -> None:
        self._context, self._name = context, name
        self._rehearsing = replace(context, metrics=Metrics())
        self._solver = SolverProcess(context.settings, solver_module, keeps_spare=False)
        self._free_solvers = context.settings.solvers
        self._wanted = asyncio.Event()
        self._last_used = time.monotonic()

    def giving_way_to(self, take_job: Handler) -> Handler:
        """A worker's handler, which also ends the work on a quote if it takes the last free solver."""

        async def take(entries: dict[str, Fields]) -> None:
            self._free_solvers -= 1
            if not self._free_solvers:
                self._wanted.set()
            try:
                await take_job(entries)
            finally:
                self._free_solvers += 1

        return take

    async def work(self) -> None:
        """Answer quotes until none waits or no solver is free."""
        while waiting := await self._claim_next():
            try:
                if quote := await readable_quote(self._context, waiting):
                    await self._answer(waiting, quote)
            finally:
                self._last_used = time.monotonic()
        if time.monotonic() - self._last_used > _IDLE_SECONDS:
            await self.close()

    async def close(self) -> None:
        await self._solver.close()

    async def _claim_next(self) -> Waiting | None:
        store, settings = self._context.store, self._context.settings
        if not self._free_solvers:
            return None
        self._wanted.clear()
        queue = [one for one in await waiting_quotes(store) if one.is_free and not one.is_hopeless]
        if not queue:
            return None
        length, _, taken, _ = await store.backlog(store.keys.planning, PLANNING_GROUP)
        for waiting in queue:
            if length > taken or self._wanted.is_set():
                break
            if await waiting.claim(self._name, settings.lease):
                return waiting
        return None

    async def _answer(self, waiting: Waiting, quote: StoredQuote) -> None:
        rehearsal = Rehearsal(self._rehearsing, self._solver, quote.request)
        try:
            if answer := await self._unless_interrupted(waiting, rehearsal, quote):
                return await self._publish(waiting, quote, answer, rehearsal.asof)
            cause = "job" if self._wanted.is_set() else "claim"
        except OutdatedCopyError:
            cause = "outdated"
        except (asyncio.CancelledError, *REDIS_ERRORS):
            # If this fails too, the claim runs out by itself.
            await waiting.put_back()
            raise
        self._context.metrics.quotes_dropped.labels(cause).inc()
        log(
            logging.INFO,
            "quote dropped",
            network=quote.request.network,
            command=quote.command.id,
            cause=cause,
        )
        return await waiting.put_back()

    async def _unless_interrupted(
        self, waiting: Waiting, rehearsal: Rehearsal, quote: StoredQuote
    ) -> QuoteAnswered | None:
        """The answer, or None as soon as a job wants the solver or the claim is lost."""
        lease = self._context.settings.lease
        interval = min(_LONGEST_RENEWAL_SECONDS, lease / _RENEWALS_PER_LEASE)
        running = asyncio.create_task(self._rehearse(rehearsal, quote))
        wanted = asyncio.create_task(self._wanted.wait())
        # Not from the loop below, which may be waiting for Redis.
        wanted.add_done_callback(lambda _: running.cancel())
        try:
            while not (
                await asyncio.wait([running, wanted], timeout=interval, return_when="FIRST_COMPLETED")
            )[0]:
                if not await waiting.claim(self._name, lease):
                    return None
            return running.result() if running.done() and not running.cancelled() else None
        finally:
            await cancel(running, wanted)

    async def _rehearse(self, rehearsal: Rehearsal, quote: StoredQuote) -> QuoteAnswered:
        try:
            with rehearsing():
                return await rehearsal.run()
        except (FormatError, *REDIS_ERRORS):
            raise
        except Exception:
            log(logging.ERROR, "quote failed", traceback=True, network=quote.request.network)
            return no_quote(quote.request, "failed", _INTERNAL_ERROR)

    async def _publish(
        self, waiting: Waiting, quote: StoredQuote, answer: QuoteAnswered, asof: str | None
    ) -> None:
        retries = self._context.stalls.retries("quote", network=answer.network)
        while True:
            try:
                return await publish_answer(self._context, waiting, quote, answer, asof)
            except REDIS_ERRORS as error:
                await retries.pause(error)
