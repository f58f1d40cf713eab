"""The coordination by which commands take effect in the stream's sequence, whichever replica reads them.

A transaction succeeds only for the oldest pending entries, and acknowledges them. So when a replica stalls on
its entries, any other may take them over, and only one of the two can commit.
"""

import asyncio
from contextlib import suppress
from itertools import takewhile

from trackwindow.consumer.connection import OUTAGE_RETRY_SECONDS, REDIS_ERRORS
from trackwindow.consumer.context import Context
from trackwindow.consumer.intake.batch import take_in
from trackwindow.consumer.store.keys import INTAKE_GROUP, entry_position
from trackwindow.consumer.store.store import Fields, Pending

BATCH_SIZE = 100
_TAKE_OVER_AFTER_SECONDS = 1.0
# The back-off while another replica has earlier entries, which it usually finishes within milliseconds.
_FIRST_PAUSE_SECONDS = 0.002
_PAUSE_GROWTH = 1.5
_LONGEST_PAUSE_SECONDS = 0.05


class Intake:
    """One replica's consumer of the commands stream."""

    def __init__(self, context: Context, consumer: str) -> None:
        self._context, self._consumer = context, consumer
        self._store, self._stream = context.store, context.store.keys.commands
        self._one_at_a_time = asyncio.Lock()

    async def take(self, entries: dict[str, Fields]) -> None:
        """Return when these entries, just read, have been taken in by this replica or another."""
        async with self._one_at_a_time:
            pause = 0.0
            while entries:
                await asyncio.sleep(pause)
                try:
                    pause = 0.0 if await self._advance(entries) else _longer(pause)
                except REDIS_ERRORS:
                    # The supervisor reports the outage. Reading on would only pile up pending entries.
                    pause = OUTAGE_RETRY_SECONDS

    async def take_abandoned(self) -> None:
        """Take in what a dead or frozen replica has read, even when no new command comes."""
        if not self._one_at_a_time.locked():
            async with self._one_at_a_time:
                with suppress(*REDIS_ERRORS):
                    while await self._take_over(await self._pending()):
                        pass

    async def _pending(self) -> list[Pending]:
        return await self._store.pending(self._stream, INTAKE_GROUP, BATCH_SIZE)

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
            done = await take_in(self._context, {entry: entries[entry] for entry in mine})
        for entry in done:
            del entries[entry]
        return bool(done)

    async def _take_over(self, pending: list[Pending]) -> bool:
        ids = [
            entry.id
            for entry in takewhile(lambda entry: entry.idle_seconds > _TAKE_OVER_AFTER_SECONDS, pending)
        ]
        if not ids:
            return False
        # Claiming resets their idle time, which keeps a third replica from doing the same work.
        await self._store.redis.xclaim(self._stream, INTAKE_GROUP, self._consumer, 0, ids[:1], justid=True)
        found = await self._store.entries(self._stream, ids[0], ids[-1])
        while ids and (done := await take_in(self._context, {entry: found.get(entry) for entry in ids})):
            ids = ids[len(done) :]
        return not ids


def _longer(pause: float) -> float:
    return min(_PAUSE_GROWTH * pause + _FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS)
