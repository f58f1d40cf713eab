"""The queue of quotes: two hashes, each with a field for every quote that is accepted and not yet answered.

The field is the command's entry id. `quotes` has what is asked, and `quote-tickets` who works on it. A claim
only saves doing the work twice: the answer is published once because its transaction deletes the ticket.
"""

import logging
from dataclasses import dataclass

import msgspec
from msgspec.structs import replace

from trackwindow.consumer.context import Context
from trackwindow.consumer.events import Payload
from trackwindow.consumer.logs import log
from trackwindow.consumer.store.keys import entry_position
from trackwindow.consumer.store.records import DamageError, dump, load
from trackwindow.consumer.store.store import Store, Transaction, as_fields, milliseconds
from trackwindow.quoting import no_quote
from trackwindow_contracts import DeadLetter, QuoteAnswered, QuotedCommand, Request

# A quote that kills its replica is given up after this many claims have run out.
_MOST_LAPSES = 5
# Each drop counts as if the quote had come this much later.
_SETBACK_MS = 10_000


class StoredQuote(msgspec.Struct, frozen=True, kw_only=True):
    """What a quote.requested asks, and who asks it."""

    request: Request
    command: QuotedCommand


class Ticket(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A quote's place in the queue. `accepted` is by the service's clock.

    `holder` has claimed it until `held_until_ms`, by Redis's clock. It has been put back `drops` times, and
    `lapses` of its claims have run out.
    """

    accepted: float
    holder: str = ""
    held_until_ms: int = 0
    drops: int = 0
    lapses: int = 0


@dataclass
class Waiting:
    """A quote in the queue, with its ticket as it was read at `read_at_ms` or as it was last written."""

    store: Store
    entry: str
    ticket: Ticket
    stored_form: bytes
    read_at_ms: int

    @property
    def is_free(self) -> bool:
        return self.ticket.held_until_ms <= self.read_at_ms

    @property
    def is_hopeless(self) -> bool:
        return self.is_free and self.ticket.lapses + bool(self.ticket.holder) >= _MOST_LAPSES

    async def claim(self, holder: str, seconds: float) -> bool:
        """Take the quote, or keep it, for that long. False if someone else has taken or answered it."""
        lapses = self.ticket.lapses + (self.ticket.holder not in ("", holder))
        until_ms = await self.store.time_ms() + round(seconds * 1000)
        return await self._write(replace(self.ticket, holder=holder, held_until_ms=until_ms, lapses=lapses))

    async def put_back(self) -> None:
        await self._write(replace(self.ticket, holder="", held_until_ms=0, drops=self.ticket.drops + 1))

    async def _write(self, ticket: Ticket) -> bool:
        key, transaction, raw = self.store.keys.quote_tickets, self.store.transaction(), dump(ticket)
        transaction.expect(key, self.entry, self.stored_form)
        transaction.add("HSET", key, self.entry, raw)
        if await self.store.commit(transaction) is not None:
            return False
        self.ticket, self.stored_form = ticket, raw
        return True

    async def quote(self) -> StoredQuote:
        return load(await self.store.redis.hget(self.store.keys.quotes, self.entry) or b"", StoredQuote)

    def ending(self) -> Transaction:
        """A transaction that takes the quote out of the queue, and fails if its ticket has changed."""
        keys, transaction = self.store.keys, self.store.transaction()
        transaction.expect(keys.quote_tickets, self.entry, self.stored_form)
        transaction.add("HDEL", keys.quote_tickets, self.entry)
        transaction.add("HDEL", keys.quotes, self.entry)
        return transaction


async def waiting_quotes(store: Store) -> list[Waiting]:
    """In the order of their turns: a long quote that keeps being dropped lets the others pass."""
    time, tickets = await store.read([("TIME",), ("HGETALL", store.keys.quote_tickets)])
    found = [
        Waiting(store, entry, _ticket(raw), raw, milliseconds(time))
        for entry, raw in as_fields(tickets).items()
    ]
    found.sort(key=lambda one: entry_position(one.entry))
    return sorted(found, key=lambda one: entry_position(one.entry)[0] + one.ticket.drops * _SETBACK_MS)


def _ticket(raw: bytes) -> Ticket:
    try:
        return load(raw, Ticket)
    except DamageError:
        # It is then overdue, and its sender is told.
        return Ticket(accepted=0)


async def publish_answer(
    context: Context, waiting: Waiting, quote: StoredQuote, answer: QuoteAnswered, asof: str | None = None
) -> None:
    """Publish the answer, unless the quote has had one or has passed to another replica."""
    transaction, clock = waiting.ending(), context.clock()
    payload = Payload.of(replace(answer, command=quote.command))
    transaction.publish(payload.in_envelope(clock, answer.network, asof))
    if await context.store.commit(transaction) is not None:
        return
    seconds = max(0.0, clock - waiting.ticket.accepted)
    context.metrics.quotes.labels(answer.outcome).inc()
    context.metrics.quote_duration.observe(seconds)
    log(
        logging.WARNING if answer.outcome in ("failed", "expired") else logging.INFO,
        "quote answered",
        network=answer.network,
        request=answer.request,
        command=quote.command.id,
        source=quote.command.source,
        outcome=answer.outcome,
        reason=answer.message,
        seconds=round(seconds, 3),
    )


async def readable_quote(context: Context, waiting: Waiting) -> StoredQuote | None:
    """None if it has been answered, or is damaged: then it names no sender, and becomes a dead letter."""
    try:
        return await waiting.quote()
    except DamageError as error:
        letter = DeadLetter(
            kind="command", reason=f"a quote cannot be answered: {error}", entry=waiting.entry
        )
        transaction = waiting.ending()
        transaction.add_dead_letter(Payload.of(letter).in_envelope(context.clock(), None))
        if await context.store.commit(transaction) is None:
            context.metrics.new_dead_letters.labels("command").inc()
            log(logging.WARNING, "dead letter", entry=waiting.entry, reason=letter.reason)
        return None


async def answer_overdue(context: Context) -> None:
    """Answer the quotes that will get no cost. Every replica does this, also one without solvers."""
    queue, timeout = await waiting_quotes(context.store), context.settings.quote_timeout
    context.metrics.quotes_waiting.set(len(queue))
    for waiting in queue:
        if waiting.is_hopeless:
            outcome, message = "failed", f"{_MOST_LAPSES} replicas in a row fell silent on this quote."
        elif context.clock() - waiting.ticket.accepted > timeout:
            outcome, message = "expired", f"No solver was free for long enough within {timeout:g} seconds."
        else:
            continue
        if quote := await readable_quote(context, waiting):
            await publish_answer(context, waiting, quote, no_quote(quote.request, outcome, message))
