"""Work that was done, kept after retention has dropped its day, so that it still counts.

It counts towards its series' count, and for the requests that come `after` it.
"""

import datetime as dt
from collections.abc import Mapping
from contextlib import suppress

from msgspec.structs import replace

from trackwindow.consumer.context import Context
from trackwindow.consumer.store.keys import Keys, named_member, parse_named_member
from trackwindow.consumer.store.records import DamageError, Links, Published, StoredRequest, dump, load
from trackwindow.consumer.store.store import Transaction
from trackwindow_contracts.limits import MAX_SERIES_DAYS

# How much longer than its day a request that nothing follows is remembered.
_KEPT_SECONDS = MAX_SERIES_DAYS * 86_400
_AT_ONCE = 500


def keep_done_work(
    transaction: Transaction,
    keys: Keys,
    stored: StoredRequest,
    dropped: dt.date,
    published: Mapping[dt.date, Published],
) -> None:
    """Move the request's window on the dropped day into its record, and that to `done` if it goes too."""
    request = stored.request
    goes_too = request.date == dropped
    windows = [
        window
        for date in (published if goes_too and request.series else [dropped])
        if date in published and date not in stored.withdrawn
        if (window := published[date].window_of(stored.on(date)))
    ]
    done, network = [*stored.done, *windows], keys.of(request.network)
    if goes_too and done:
        record = StoredRequest(
            request=replace(stored.wanted, description=None),
            since=stored.since,
            stamp=stored.stamp,
            done=done,
        )
        transaction.add("HSET", network.done, request.id, dump(record))
        member = named_member(request.network, request.id)
        transaction.add("ZADD", keys.done, int(request.latest_end.timestamp()), member)
    elif windows and request.series:
        transaction.add("HSET", network.requests, request.id, dump(replace(stored, done=done)))


async def forget_old_work(context: Context, horizon: float) -> None:
    """Drop what was done long before `horizon`, unless a stored request follows it."""
    store = context.store
    old = await store.redis.zrangebyscore(
        store.keys.done, "-inf", horizon - _KEPT_SECONDS, start=0, num=_AT_ONCE
    )
    for member in old:
        network, name = parse_named_member(member)
        keys, transaction = store.keys.of(network), store.transaction()
        last, links, record = await store.read(
            [("HGET", keys.state, "last"), ("HVALS", keys.links), ("HGET", keys.done, name)]
        )
        transaction.expect(keys.state, "last", last)
        transaction.expect(keys.done, name, record)
        if any(_follows(raw, name) for raw in links):
            transaction.add("ZADD", store.keys.done, int(horizon), member)
        else:
            transaction.add("HDEL", keys.done, name)
            transaction.add("ZREM", store.keys.done, member)
        await store.commit(transaction, when_full=True)


def _follows(links: bytes, name: str) -> bool:
    with suppress(DamageError):
        return name in load(links, Links).after
    return True
