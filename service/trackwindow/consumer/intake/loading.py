"""The reads from Redis that give each decision its input.

Only a timetable command loads a whole timetable or plan. The others read a few fields of hashes.
"""

import asyncio
import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from trackwindow.consumer.intake.affected_days import listed_days
from trackwindow.consumer.intake.decisions import needs_window
from trackwindow.consumer.intake.publishing import drops_places
from trackwindow.consumer.intake.state import ClosureState, RequestCommand, RequestState, TimetableState
from trackwindow.consumer.intake.unit_of_work import HashField, UnitOfWork
from trackwindow.consumer.store.records import Links, StoredRequest, load
from trackwindow_contracts import (
    Command,
    ImposedClosure,
    Lifting,
    Plan,
    Request,
    Timetable,
    Window,
    Withdrawal,
)


async def load_timezones(work: UnitOfWork, networks: Iterable[str]) -> dict[str, str]:
    """The zone of the latest timetable of each network that has one."""
    fields = {network: (work.keys.of(network).state, "timezone") for network in networks}
    await work.prefetch(fields.values())
    return {network: zone.decode() for network, field in fields.items() if (zone := await work.get(*field))}


async def prefetch(work: UnitOfWork, commands: Iterable[Command]) -> None:
    """Read in one round trip all that a batch of new requests needs."""
    fields: list[HashField] = []
    links = []
    for command in commands:
        if isinstance(command, RequestCommand):
            keys = work.keys.of(command.network)
            fields.append((keys.requests, command.id))
            links.append(keys.links)
            if isinstance(command, Request):
                fields += [(keys.days, str(command.date)), (keys.counts, str(command.date))]
    await work.prefetch(fields)
    await work.prefetch_whole(links)


async def load_timezone_of_day(work: UnitOfWork, command: RequestCommand) -> str | None:
    """The zone of the timetable that decides the command's request, if there is one."""
    if isinstance(command, Request):
        date = command.date
    elif stored := await work.request(command.network, command.id):
        date = command.occurrence or stored.request.date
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

    links = await work.links(network)
    successors = _successors(command.id, links)
    versions = [request for request in (command, stored and stored.request) if isinstance(request, Request)]
    dates = counted = {request.date for request in versions}
    if successors or any(request.series for request in versions):
        dates, counted = await work.dates(keys.days), await work.dates(keys.counts)
    if stored is not None and (stored.request.series or stored.amendments):
        # Retention writes to a series' record too, and a job to one whose amendment it answers.
        work.expect_unchanged(keys.requests, command.id)
    outline = await work.outline(network, command.date) if isinstance(command, Request) else None
    state = RequestState(
        stored=stored,
        timezones={date: one.timezone for date in dates if (one := await work.outline(network, date))},
        counts={date: int(await work.get(keys.counts, str(date)) or 0) for date in counted},
        links=links,
        successors=successors,
        today=dt.datetime.fromtimestamp(work.context.clock(), dt.UTC).date(),
        clock=int(work.context.clock()),
        earliest=work.context.now(0),
        footprint=outline.footprint if outline else None,
        network_is_known=await work.get(keys.state, "timezone") is not None,
    )
    # Reading a plan makes the batch fail if a job commits meanwhile, so it is read only where needed.
    return await _with_windows(work, stored, state) if stored and needs_window(command, stored) else state


def _successors(name: str, links: Mapping[str, Links]) -> tuple[Links, ...]:
    """Indirect ones count too, since a change can make or break a cycle."""
    followers = defaultdict(list)
    for successor, its_links in links.items():
        for predecessor in its_links.after:
            followers[predecessor].append(successor)
    found, waiting = {name}, [name]
    while waiting:
        waiting += (new := set(followers[waiting.pop()]) - found)
        found |= new
    return tuple(links[successor] for successor in found - {name})


async def _with_windows(work: UnitOfWork, stored: StoredRequest, state: RequestState) -> RequestState:
    request, windows, asked = stored.request, {}, {}
    now, dates = await work.now(request.network), listed_days(stored, state)
    await work.prefetch((work.keys.of(request.network).published, str(date)) for date in dates)
    for date in dates:
        published = await work.published(request.network, date)
        if published and (window := published.window_of(stored.on(date))):
            windows[date] = window
            if request.id in published.asked:
                asked[date] = published.asked[request.id]
    if request.series:
        return replace(state, occurrences=windows, asked=asked, now=now)
    return replace(state, window=windows.get(request.date), asked=asked, now=now)


async def load_timetable_state(work: UnitOfWork, timetable: Timetable) -> TimetableState:
    keys, redis = work.keys.of(timetable.network), work.context.store.redis
    now, stored, plan = await work.now(timetable.network), None, None
    if (raw := await redis.get(keys.timetable(timetable.date))) is not None:
        stored = await asyncio.to_thread(load, raw, Timetable)
        if stored != timetable and (raw := await redis.get(keys.plan(timetable.date))) is not None:
            plan = await asyncio.to_thread(load, raw, Plan)
    rezoned = stored is not None and stored.timezone != timetable.timezone
    series = await _series_with_windows(work, timetable.network, timetable.date) if rezoned else ()
    state = TimetableState(now=now, stored=stored, plan=plan, series=series, clock=int(work.context.clock()))
    state = replace(state, outline=await work.outline(timetable.network, timetable.date))
    if stored is None or not drops_places(stored, timetable):
        return state
    network, published = timetable.network, await work.published(timetable.network, timetable.date)
    await work.prefetch((keys.requests, name) for name in (published.windows if published else ()))
    requests = {name: await work.request(network, name) for name in (published.windows if published else ())}
    closures = [await work.closure(network, name) for name in await work.fields(keys.closures)]
    return replace(
        state,
        published=published,
        requests={name: one for name, one in requests.items() if one},
        closures=tuple(filter(None, closures)),
    )


async def load_closure_state(work: UnitOfWork, command: ImposedClosure | Lifting) -> ClosureState:
    network, keys = command.network, work.keys.of(command.network)
    await work.prefetch_whole([keys.closures, keys.days])
    outlines = {date: await work.outline(network, date) for date in await work.dates(keys.days)}
    return ClosureState(
        clock=int(work.context.clock()),
        stored=await work.closure(network, command.id),
        ids=await work.fields(keys.closures),
        days={date: outline.footprint for date, outline in outlines.items() if outline},
    )


async def _series_with_windows(
    work: UnitOfWork, network: str, date: dt.date
) -> tuple[tuple[StoredRequest, Window], ...]:
    published, found = await work.published(network, date), []
    for name in published.asked if published else ():
        stored = await work.request(network, name)
        if published and stored and stored.request.series and date not in stored.withdrawn:
            found += [(stored.on(date), window)] if (window := published.window_of(stored.on(date))) else []
    return tuple(found)
