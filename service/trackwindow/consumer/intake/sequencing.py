"""The coordination by which commands take effect in the stream's sequence, whichever replica reads them.

A transaction succeeds only for the oldest pending entries, and acknowledges them. So when a replica stalls on
its entries, any other may take them over, and only one of the two can commit.
"""

import asyncio
from itertools import islice, takewhile

from trackwindow.consumer.connection import OUTAGE_RETRY_SECONDS, REDIS_ERRORS
from trackwindow.consumer.context import Context
from trackwindow.consumer.intake.batch import take_in
from trackwindow.consumer.intake.batch_limit import MOST_BYTES, MOST_ENTRIES, BatchLimit
from trackwindow.consumer.store.keys import INTAKE_GROUP, entry_position
from trackwindow.consumer.store.store import Fields, Pending

_TAKE_OVER_AFTER_SECONDS = 1.0
# The back-off while another replica has earlier entries, which it usually finishes within milliseconds.
_FIRST_PAUSE_SECONDS = 0.002
_PAUSE_GROWTH = 1.5
_LONGEST_PAUSE_SECONDS = 0.05
_STALLED_PAUSE_SECONDS = 1.0


class Intake:
    """One replica's consumer of the commands stream.

    It stalls when its tries keep failing on the same oldest command. It then claims nothing, which leaves
    the commands to the other replicas, and tries on slowly, since no later command may go first.
    """

    def __init__(self, context: Context, consumer: str) -> None:
        self._context, self._consumer, self._stalls = context, consumer, context.stalls
        self._store, self._stream = context.store, context.store.keys.commands
        self._one_at_a_time = asyncio.Lock()
        self._oldest: str | None = None
        self.limit = BatchLimit()

    async def take(self, entries: dict[str, Fields]) -> None:
        """Return when these entries, just read, have been taken in by this replica or another."""
        async with self._one_at_a_time:
            pause = 0.0
            while entries:
                await asyncio.sleep(_STALLED_PAUSE_SECONDS if self._stalls.is_stalled("intake") else pause)
                try:
                    pause = 0.0 if await self._advance(entries) else _longer(pause)
                except REDIS_ERRORS as error:
                    # Reading on would only pile up pending entries.
                    self._note(error, self._oldest or next(iter(entries)))
                    pause = OUTAGE_RETRY_SECONDS

    async def take_abandoned(self) -> None:
        """Take in what a dead or frozen replica, or a failed read, has left, even if no command comes."""
        if not self._one_at_a_time.locked():
            async with self._one_at_a_time:
                try:
                    while await self._take_over(await self._pending()):
                        pass
                except REDIS_ERRORS as error:
                    self._note(error, self._oldest)

    def _note(self, error: Exception, entry: str | None) -> None:
        self.limit.shrink()
        reason = self._stalls.note("intake", error, entry=entry)
        if entry is not None:
            self._stalls.failed("intake", f"entry {entry}: {reason}")

    async def _pending(self) -> list[Pending]:
        pending = await self._store.pending(self._stream, INTAKE_GROUP, MOST_ENTRIES)
        if not pending or pending[0].id != self._oldest:
            self._stalls.end("intake")
        self._oldest = pending[0].id if pending else None
        return pending

    async def _advance(self, entries: dict[str, Fields]) -> bool:
        """Remove from `entries` what is done. Returns whether the stream moved on."""
        pending = await self._pending()
        done = [
            entry for entry in entries if not pending or entry_position(entry) < entry_position(pending[0].id)
        ]
        if not done:
            mine = list(takewhile(entries.__contains__, (entry.id for entry in pending)))
            if not mine:
                return await self._take_over(pending)
            done = await self._take_in({entry: entries[entry] for entry in mine})
        for entry in done:
            del entries[entry]
        return bool(done)

    async def _take_over(self, pending: list[Pending]) -> bool:
        idle = takewhile(lambda entry: entry.idle_seconds > _TAKE_OVER_AFTER_SECONDS, pending)
        ids = [entry.id for entry in islice(idle, self.limit.entries)]
        if not ids:
            return False
        claimant = None if self._stalls.is_stalled("intake") else self._consumer
        found = await self._store.take_over(ids, claimant, MOST_BYTES)
        while found and (done := await self._take_in(found)):
            found = dict(islice(found.items(), len(done), None))
        return not found

    async def _take_in(self, entries: dict[str, Fields | None]) -> list[str]:
        self._oldest = next(iter(entries))
        done = await take_in(self._context, dict(islice(entries.items(), self.limit.entries)))
        if done:
            self.limit.adapt([entries[entry] for entry in done])
            self._oldest = None
            self._stalls.end("intake")
        elif (pending := await self._pending()) and pending[0].id in entries:
            self._stalls.failed("intake", f"entry {self._oldest}: the state changes before it is committed")
        return done


def _longer(pause: float) -> float:
    return min(_PAUSE_GROWTH * pause + _FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS)
