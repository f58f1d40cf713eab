"""The reads from Redis that give each decision its input.

Only a timetable command loads a whole timetable or plan. The others read a few fields of hashes.
"""

import asyncio
import datetime as dt
from collections.abc import Iterable

from trackwindow.consumer.intake.decisions import RequestCommand, RequestState, TimetableState, needs_window
from trackwindow.consumer.intake.unit_of_work import HashField, UnitOfWork
from trackwindow.consumer.store.records import load
from trackwindow_contracts import Command, Plan, Request, Timetable, Withdrawal


async def load_timezones(work: UnitOfWork, networks: Iterable[str]) -> dict[str, str]:
    """The zone of the latest timetable of each network that has one."""
    fields = {network: (work.keys.of(network).state, "timezone") for network in networks}
    await work.prefetch(fields.values())
    return {network: zone.decode() for network, field in fields.items() if (zone := await work.get(*field))}


async def prefetch(work: UnitOfWork, commands: Iterable[Command]) -> None:
    """Read in one round trip all that a batch of new requests needs."""
    fields: list[HashField] = []
    for command in commands:
        if not isinstance(command, Timetable):
            keys = work.keys.of(command.network)
            fields.append((keys.requests, command.id))
            if isinstance(command, Request):
                fields += [(keys.days, str(command.date)), (keys.counts, str(command.date))]
    await work.prefetch(fields)


async def load_timezone_of_day(work: UnitOfWork, command: RequestCommand) -> str | None:
    """The zone of the timetable that decides the command's request, if there is one."""
    if isinstance(command, Request):
        date = command.date
    elif stored := await work.request(command.network, command.id):
        date = stored.request.date
    else:
        return None
    outline = await work.outline(command.network, date)
    return outline.timezone if outline else None


async def load_request_state(work: UnitOfWork, command: RequestCommand) -> RequestState:
    network, keys = command.network, work.keys.of(command.network)
    stored = await work.request(network, command.id)
    if stored is None and isinstance(command, Withdrawal):
        withdrawn = await work.get(keys.withdrawn, command.id)
        return RequestState(withdrawn_from=dt.date.fromisoformat(withdrawn.decode()) if withdrawn else None)

    timezones, counts = {}, {}
    for request in (command, stored and stored.request):
        if isinstance(request, Request):
            counts[request.date] = int(await work.get(keys.counts, str(request.date)) or 0)
            if outline := await work.outline(network, request.date):
                timezones[request.date] = outline.timezone

    window, now = None, 0
    # Reading the plan makes the batch fail if a job commits meanwhile, so it is read only where needed.
    if stored is not None and needs_window(command, stored):
        published = await work.published(network, stored.request.date)
        window, now = published.window_of(stored) if published else None, await work.now(network)
    return RequestState(stored=stored, timezones=timezones, counts=counts, window=window, now=now)


async def load_timetable_state(work: UnitOfWork, timetable: Timetable) -> TimetableState:
    keys, redis = work.keys.of(timetable.network), work.context.store.redis
    now, stored, plan = await work.now(timetable.network), None, None
    if (raw := await redis.get(keys.timetable(timetable.date))) is not None:
        stored = await asyncio.to_thread(load, raw, Timetable)
        if stored != timetable and (raw := await redis.get(keys.plan(timetable.date))) is not None:
            plan = await asyncio.to_thread(load, raw, Plan)
    return TimetableState(now=now, stored=stored, plan=plan)
