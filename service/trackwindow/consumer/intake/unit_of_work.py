"""The reads and writes of one batch of commands, which are committed as one transaction."""

import asyncio
import datetime as dt
from collections.abc import Iterable
from typing import Any, TypeVar

import msgspec

from trackwindow.consumer.context import Context
from trackwindow.consumer.deadlines import routine_deadline
from trackwindow.consumer.intake.state import Decision
from trackwindow.consumer.jobs.queue import Job
from trackwindow.consumer.store.keys import day_member, entry_position, named_member
from trackwindow.consumer.store.records import (
    Links,
    Published,
    StoredClosure,
    StoredRequest,
    TimetableOutline,
    dump,
    load,
)
from trackwindow.consumer.store.store import as_fields
from trackwindow.consumer.waiting import last_start

T = TypeVar("T")
# The key of a hash, and the name of one of its fields.
HashField = tuple[str, str]


class UnitOfWork:
    """A cache of hash fields that holds back its writes, so each command sees those of the ones before it."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.keys = context.store.keys
        self.transaction = context.store.transaction()
        self._values: dict[HashField, bytes | None] = {}
        self._records: dict[HashField, Any] = {}
        self._written: dict[HashField, None] = {}
        # The fields of each hash that has been read whole.
        self._fields: dict[str, set[str]] = {}
        self._guarded: set[str] = set()
        self._due: dict[tuple[str, dt.date], int] = {}
        self._kept_until: dict[str, int] = {}
        self._deadlines: dict[str, int] = {}

    async def prefetch(self, fields: Iterable[HashField]) -> None:
        """Read in one round trip what `get` will be asked for."""
        missing = [field for field in dict.fromkeys(fields) if field not in self._values]
        if missing:
            values = await self.context.store.read([("HGET", *field) for field in missing])
            self._values.update(zip(missing, values, strict=True))

    async def prefetch_whole(self, keys: Iterable[str]) -> None:
        """Read whole hashes in one round trip."""
        if missing := [key for key in dict.fromkeys(keys) if key not in self._fields]:
            replies = await self.context.store.read([("HGETALL", key) for key in missing])
            for key, reply in zip(missing, replies, strict=True):
                stored = as_fields(reply)
                self._values = {(key, field): value for field, value in stored.items()} | self._values
                self._fields[key] = {field for its_key, field in self._values if its_key == key}

    async def fields(self, key: str) -> list[str]:
        await self.prefetch_whole([key])
        return [field for field in self._fields[key] if self._values[key, field] is not None]

    async def dates(self, key: str) -> set[dt.date]:
        return set(map(dt.date.fromisoformat, await self.fields(key)))

    def expect_unchanged(self, key: str, field: str) -> None:
        """Make the transaction fail if someone else has written the field since it was read."""
        if (key, field) not in self._written:
            self.transaction.expect(key, field, self._values[key, field])

    async def get(self, key: str, field: str) -> bytes | None:
        if (key, field) not in self._values:
            await self.prefetch([(key, field)])
        return self._values[key, field]

    async def request(self, network: str, request_id: str) -> StoredRequest | None:
        return await self._record(self.keys.of(network).requests, request_id, StoredRequest)

    async def closure(self, network: str, closure_id: str) -> StoredClosure | None:
        return await self._record(self.keys.of(network).closures, closure_id, StoredClosure)

    async def links(self, network: str) -> dict[str, Links]:
        key = self.keys.of(network).links
        return {name: one for name in await self.fields(key) if (one := await self._record(key, name, Links))}

    async def outline(self, network: str, date: dt.date) -> TimetableOutline | None:
        return await self._record(self.keys.of(network).days, str(date), TimetableOutline)

    async def published(self, network: str, date: dt.date) -> Published | None:
        await self._guard_against_new_plans(network)
        return await self._record(self.keys.of(network).published, str(date), Published)

    async def now(self, network: str) -> int:
        await self._guard_against_new_plans(network)
        return self.context.now(int(await self.get(self.keys.of(network).state, "now") or 0))

    async def apply(self, decision: Decision, stamp: str) -> None:
        """Record the writes of an accepted command."""
        network, keys = decision.network, self.keys.of(decision.network)
        if decision.timetable is not None:
            timetable, outline = decision.timetable
            self.transaction.add(
                "SET", keys.timetable(timetable.date), await asyncio.to_thread(dump, timetable)
            )
            self._put(keys.days, str(timetable.date), outline)
            self._put(keys.state, "timezone", timetable.timezone)
        if decision.request is not None:
            request = decision.request.request
            self._put(keys.requests, request.id, decision.request)
            await self._put_links(keys.links, request.id, Links.of(request))
            if decision.request.since == stamp:
                # Successors now wait for this request, not for an earlier one with its id.
                self._put(keys.done, request.id, None)
            if decision.answer.effect == "waiting":
                member = named_member(network, request.id)
                self.transaction.add("ZADD", self.keys.waiting, last_start(request), member)
        if (stored := decision.closure) is not None:
            self._put(keys.closures, stored.closure.id, stored)
            member = named_member(network, stored.closure.id)
            self.transaction.add("ZADD", self.keys.closures, stored.period[1], member)
        if decision.withdrawn is not None:
            self._put(keys.requests, decision.withdrawn.id, None)
            self._put(keys.withdrawn, decision.withdrawn.id, str(decision.withdrawn.date))
            await self._put_links(keys.links, decision.withdrawn.id, None)
        if decision.changes_something:
            self._put(keys.state, "last", stamp)
        for counted_date, count in decision.counts.items():
            self._put(keys.counts, str(counted_date), count)
        if decision.may_invalidate_solve:
            self._put(keys.state, "fixed", stamp)
        if decision.keep_until is not None:
            self._keep_until(network, *decision.keep_until)
        days = dict.fromkeys(decision.dependent_days, True) | dict(decision.changed_days)
        for changed_date, due in days.items():
            self._mark_changed(network, changed_date, stamp, due)
            if due:
                deadline = decision.deadline
                if deadline is None:
                    deadline = routine_deadline(changed_date, self.context.now(0))
                self._deadlines[network] = min(deadline, self._deadlines.get(network, deadline))
        for dependent_date in decision.dependent_days:
            self._put(keys.unsettled, str(dependent_date), stamp)

    def add_quote(self, entry: str, quote: msgspec.Struct, ticket: msgspec.Struct) -> None:
        self._put(self.keys.quotes, entry, quote)
        self._put(self.keys.quote_tickets, entry, ticket)

    def flush(self) -> None:
        """Add the recorded writes to the transaction."""
        transaction = self.transaction
        for key, field in self._written:
            if (value := self._values[key, field]) is None:
                transaction.add("HDEL", key, field)
            else:
                transaction.add("HSET", key, field, value)
        for member, moment in self._kept_until.items():
            transaction.add("ZADD", self.keys.days, "GT", moment, member)
        for (network, date), since_ms in self._due.items():
            transaction.add("HSETNX", self.keys.of(network).due, str(date), since_ms)
        for network, deadline in self._deadlines.items():
            transaction.add("ZADD", self.keys.deadlines, "LT", deadline, network)
            transaction.enqueue(self.keys.of(network), dump(Job(network=network)))

    async def _record(self, key: str, field: str, kind: type[T]) -> T | None:
        if (key, field) not in self._records:
            raw = await self.get(key, field)
            self._records[key, field] = None if raw is None else load(raw, kind)
        record: T | None = self._records[key, field]
        return record

    async def _guard_against_new_plans(self, network: str) -> None:
        """Make the transaction fail if a job commits from here on. Call it before reading what jobs write."""
        if network not in self._guarded:
            self._guarded.add(network)
            state = self.keys.of(network).state
            await self.prefetch([(state, "plans"), (state, "now")])
            self.transaction.expect(state, "plans", self._values[state, "plans"])

    def _put(self, key: str, field: str, value: msgspec.Struct | str | int | None) -> None:
        raw = dump(value) if isinstance(value, msgspec.Struct) else str(value).encode()
        self._values[key, field] = None if value is None else raw
        self._records.pop((key, field), None)
        self._written[key, field] = None
        if key in self._fields:
            self._fields[key].add(field)

    async def _put_links(self, key: str, name: str, links: Links | None) -> None:
        await self.prefetch_whole([key])
        if links is not None or name in self._fields[key]:
            self._put(key, name, links)

    def _mark_changed(self, network: str, date: dt.date, stamp: str, due: bool) -> None:
        keys = self.keys.of(network)
        self._put(keys.changed, str(date), stamp)
        end_of_date = dt.datetime.combine(date + dt.timedelta(days=1), dt.time(), dt.UTC).timestamp()
        self._keep_until(network, date, max(end_of_date, self.context.clock()))
        if due:
            arrived_ms, _ = entry_position(stamp)
            self._due.setdefault((network, date), arrived_ms)

    def _keep_until(self, network: str, date: dt.date, moment: float) -> None:
        """Start the day's retention period no earlier than `moment`."""
        member = day_member(network, date)
        self._kept_until[member] = max(int(moment), self._kept_until.get(member, 0))
