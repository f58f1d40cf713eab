"""The deletion of old days, stream entries and repeat markers, which keeps Redis's memory bounded.

Every replica runs it, and it works on a Redis that is full.
"""

import datetime as dt
import logging
from contextlib import suppress
from typing import TypeVar

from trackwindow.consumer.context import Context
from trackwindow.consumer.done_work import forget_old_work, keep_done_work
from trackwindow.consumer.logs import log
from trackwindow.consumer.settings import Settings
from trackwindow.consumer.store.keys import INTAKE_GROUP, PLANNING_GROUP, parse_day_member, parse_named_member
from trackwindow.consumer.store.records import DamageError, Published, StoredRequest, load
from trackwindow.consumer.store.store import as_fields
from trackwindow.consumer.waiting import reject_overdue

T = TypeVar("T")
_DAYS_AT_ONCE = 500
_HOUR = 3600
_DAY = 24 * _HOUR
_SWEEPS_PER_RETENTION = 4
_SHORTEST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 60.0


def seconds_between_sweeps(settings: Settings) -> float:
    shortest = _HOUR * min(settings.stream_retention_hours, settings.repeat_retention_hours)
    return min(_LONGEST_PAUSE_SECONDS, max(_SHORTEST_PAUSE_SECONDS, shortest / _SWEEPS_PER_RETENTION))


async def sweep(context: Context) -> None:
    """Drop all that has outlived its retention."""
    settings, store, keys = context.settings, context.store, context.store.keys
    stream_seconds, day_seconds = settings.stream_retention_hours * _HOUR, settings.day_retention_days * _DAY
    await store.trim(keys.commands, stream_seconds, INTAKE_GROUP)
    await store.trim(keys.planning, stream_seconds, PLANNING_GROUP)
    await store.trim(keys.events, stream_seconds)
    await store.trim(keys.dead_letters, day_seconds)

    # A repeat that waits in the stream must still find its marker, however long the service was down.
    *_, waited = await store.backlog(keys.commands, INTAKE_GROUP)
    markers = store.transaction()
    horizon = context.clock() - waited - settings.repeat_retention_hours * _HOUR
    markers.add("ZREMRANGEBYSCORE", keys.seen, "-inf", f"({int(horizon)}")
    await store.commit(markers, when_full=True)

    horizon = context.clock() - waited - day_seconds
    for member in await store.redis.zrangebyscore(keys.days, "-inf", horizon, start=0, num=_DAYS_AT_ONCE):
        await _forget(context, member, horizon)
    await forget_old_work(context, horizon)
    for member in await store.redis.zrangebyscore(keys.closures, "-inf", horizon, start=0, num=_DAYS_AT_ONCE):
        await _forget_closure(context, member, horizon)
    await reject_overdue(context)


async def _forget_closure(context: Context, member: bytes, horizon: float) -> None:
    store, (network, name) = context.store, parse_named_member(member)
    keys, transaction = store.keys.of(network), store.transaction()
    score, last, closures, days = await store.read(
        [
            ("ZSCORE", store.keys.closures, member),
            ("HGET", keys.state, "last"),
            ("HLEN", keys.closures),
            ("HLEN", keys.changed),
        ]
    )
    if score is not None and float(score) <= horizon:
        transaction.expect(keys.state, "last", last)
        transaction.add("HDEL", keys.closures, name)
        transaction.add("ZREM", store.keys.closures, member)
        if closures <= 1 and not days:
            transaction.add("DEL", keys.state)
        await store.commit(transaction, when_full=True)


async def _forget(context: Context, member: bytes, horizon: float) -> None:
    store, (network, date) = context.store, parse_day_member(member)
    keys = store.keys.of(network)
    score, (last, plans), dates, requests, withdrawn, published = await store.read(
        [
            ("ZSCORE", store.keys.days, member),
            ("HMGET", keys.state, "last", "plans"),
            ("HKEYS", keys.changed),
            ("HGETALL", keys.requests),
            ("HGETALL", keys.withdrawn),
            ("HGETALL", keys.published),
        ]
    )
    if score is None or float(score) > horizon:
        return
    transaction = store.transaction()
    transaction.expect(keys.state, "last", last)
    transaction.expect(keys.state, "plans", plans)
    records = _readable(as_fields(requests), StoredRequest)
    outlines = _readable(as_fields(published), Published)
    by_date = {dt.date.fromisoformat(name): outline for name, outline in outlines.items()}
    for name, stored in records.items():
        keep_done_work(transaction, store.keys, stored, date, by_date)
        if stored.request.date == date:
            transaction.add("HDEL", keys.requests, name)
            transaction.add("HDEL", keys.links, name)
    for name, its_date in as_fields(withdrawn).items():
        if its_date == str(date).encode():
            transaction.add("HDEL", keys.withdrawn, name)
    for key in keys.by_date:
        transaction.add("HDEL", key, str(date))
    for key in (keys.timetable(date), keys.plan(date), keys.plan_before(date), keys.memory(date)):
        transaction.add("DEL", key)
    transaction.add("ZREM", store.keys.days, member)
    if set(dates) <= {str(date).encode()}:
        transaction.expect(keys.state, "job", None)
        for key in (keys.state, keys.requests, keys.links):
            transaction.add("DEL", key)
    else:
        # Intake and a job in flight read again, in case they depended on this day.
        transaction.add("HSET", keys.state, "plans", f"forgot {date}", "fixed", f"forgot {date}")
    if await store.commit(transaction, when_full=True) is None:
        log(logging.INFO, "day forgotten", network=network, date=date)


def _readable(fields: dict[str, bytes], kind: type[T]) -> dict[str, T]:
    """A damaged record must not keep its day for ever."""
    records = {}
    for name, raw in fields.items():
        with suppress(DamageError):
            records[name] = load(raw, kind)
    return records
