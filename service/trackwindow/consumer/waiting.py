"""The end of a request's wait for a timetable: once its span has passed, it is rejected without one."""

import logging

from trackwindow.consumer.context import Context
from trackwindow.consumer.events import Payload
from trackwindow.consumer.logs import log
from trackwindow.consumer.series import is_listed
from trackwindow.consumer.store.keys import parse_named_member
from trackwindow.consumer.store.records import DamageError, StoredRequest, TimetableOutline, load
from trackwindow.consumer.store.store import as_fields
from trackwindow_contracts import Request, WindowRejected
from trackwindow_contracts.times import parse_date

_AT_ONCE = 500


def last_start(request: Request) -> int:
    return int(request.latest_end.timestamp()) - round(request.duration_minutes * 60)


def past_rejection(request: Request, clock: float) -> WindowRejected | None:
    """The rejection of a request that has no timetable, if it can no longer start."""
    if last_start(request) >= clock:
        return None
    return WindowRejected(
        network=request.network,
        date=request.date,
        revision=0,
        request=request.id,
        reason="in_the_past",
        message=f"Too little is left of the span, which ends at {request.latest_end.isoformat()}. "
        f"No timetable has been published for {request.date}.",
    )


async def reject_overdue(context: Context) -> None:
    """Reject the requests whose spans have passed while they waited."""
    store, clock = context.store, context.clock()
    overdue = await store.redis.zrangebyscore(store.keys.waiting, "-inf", f"({clock}", start=0, num=_AT_ONCE)
    for member in overdue:
        network, name = parse_named_member(member)
        keys, transaction = store.keys.of(network), store.transaction()
        last, raw, days = await store.read(
            [("HGET", keys.state, "last"), ("HGET", keys.requests, name), ("HGETALL", keys.days)]
        )
        transaction.expect(keys.state, "last", last)
        transaction.add("member", store.keys.waiting, member)
        transaction.add("ZREM", store.keys.waiting, member)
        if rejection := raw and _rejection(raw, as_fields(days), clock):
            transaction.publish(Payload.of(rejection).in_envelope(clock, network, last and last.decode()))
        if await store.commit(transaction) is None and rejection:
            context.metrics.rejections.labels(rejection.reason).inc()
            log(logging.INFO, "request rejected without a timetable", network=network, request=name)


def _rejection(raw: bytes, days: dict[str, bytes], clock: float) -> WindowRejected | None:
    try:
        stored = load(raw, StoredRequest)
        zones = {parse_date(date): load(one, TimetableOutline).timezone for date, one in days.items()}
    except DamageError as error:
        log(logging.WARNING, "a waiting request cannot be read", reason=str(error))
        return None
    is_answered = stored.done or any(is_listed(stored, date, zone) for date, zone in zones.items())
    return None if is_answered else past_rejection(stored.request, clock)
