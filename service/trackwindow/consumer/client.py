"""The command line's client of the service: it sends commands, follows events and reads stored days."""

import asyncio
import datetime as dt
import uuid
from collections.abc import AsyncIterator, Collection, Container, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass

import msgspec
from msgspec.structs import replace

from trackwindow.consumer.connection import BLOCK_MS, REDIS_ERRORS, make_broker
from trackwindow.consumer.jobs.snapshot import Snapshot
from trackwindow.consumer.settings import Connection
from trackwindow.consumer.store.keys import INTAKE_GROUP, entry_position, parse_day_member, parse_named_member
from trackwindow.consumer.store.records import load
from trackwindow.consumer.store.store import Fields, Store, milliseconds
from trackwindow_contracts import (
    COMMAND_TYPES,
    EVENT_TYPES,
    Command,
    Event,
    FollowedTracks,
    Plan,
    PlanFailed,
    Scenario,
    Timetable,
)
from trackwindow_contracts.series import occurrences_of
from trackwindow_contracts.times import zone_named

_TYPE_NAMES = {kind: name for name, kind in COMMAND_TYPES.items()}
_ANSWER_POLL_SECONDS = 0.05
_PLAN_POLL_SECONDS = 0.1
_EVENTS_PER_READ = 100


@dataclass(frozen=True)
class StoredDay:
    """A day's current scenario and its last two plans. While `outdated`, the plan lags the scenario."""

    scenario: Scenario
    plan: Plan | None
    previous: Plan | None
    outdated: bool


class _Dated(msgspec.Struct):
    """The field by which an event names its day."""

    date: dt.date | None = None


def as_event(command: Command, source: str) -> bytes:
    """A command in its envelope, under a new id."""
    head = {"specversion": "1.0", "id": str(uuid.uuid4()), "source": source}
    return msgspec.json.encode(head | {"type": _TYPE_NAMES[type(command)], "data": command})


@asynccontextmanager
async def connect(connection: Connection) -> AsyncIterator["Client"]:
    broker = make_broker(connection)
    try:
        store = Store(await broker.connect(), connection.key_prefix)
        await store.check_format()
        yield Client(store)
    finally:
        with suppress(*REDIS_ERRORS):
            await broker.stop()


class Client:
    """A client that works directly on Redis, so it needs a running replica only to get answers."""

    def __init__(self, store: Store) -> None:
        self.store, self._redis, self._keys = store, store.redis, store.keys

    async def send(self, event: bytes) -> str:
        """Add a command to the stream, and return its entry's id."""
        entry: bytes = await self._redis.xadd(self._keys.commands, {"event": event})
        return entry.decode()

    async def end_of_events(self) -> str:
        last = await self._redis.xrevrange(self._keys.events, count=1)
        return str(last[0][0].decode()) if last else "0-0"

    async def events_after(self, entry: str, *, wait: bool = True) -> list[tuple[str, bytes]]:
        """The next few entries' ids and events. With `wait` it takes up to a second to find none."""
        reply = await self._redis.xread(
            {self._keys.events: entry}, count=_EVENTS_PER_READ, block=BLOCK_MS if wait else None
        )
        rows: list[tuple[bytes, Fields]] = reply[0][1] if reply else []
        return [(entry_id.decode(), fields.get(b"event", b"")) for entry_id, fields in rows]

    async def answers(self, entries: Sequence[str], after: str) -> dict[str, Event]:
        """The answer to each of these commands' entries. A repeat has none."""
        found, wanted = {}, set(entries)
        while True:
            # Checked before reading: a command is answered and acknowledged in one step, so none is missed.
            all_taken_in = await self._taken_in(entries[-1])
            async for position, event in self.events_since(after):
                after = position
                if event.causationid is not None and event.asof in wanted:
                    found[event.asof] = event
            if all_taken_in:
                return found
            await asyncio.sleep(_ANSWER_POLL_SECONDS)

    async def _taken_in(self, entry: str) -> bool:
        for group in await self._redis.xinfo_groups(self._keys.commands):
            if group["name"] == INTAKE_GROUP.encode():
                pending = await self.store.pending(self._keys.commands, INTAKE_GROUP, 1)
                read = entry_position(group["last-delivered-id"].decode()) >= entry_position(entry)
                return read and not (pending and entry_position(pending[0].id) <= entry_position(entry))
        return False

    async def events_since(self, after: str) -> AsyncIterator[tuple[str, Event]]:
        """The entries' ids and events, up to the stream's present end."""
        while rows := await self.events_after(after, wait=False):
            for after, raw in rows:
                yield after, msgspec.json.decode(raw, type=Event)

    async def revisions(
        self, network: str, date: dt.date, entry: str, after: str
    ) -> AsyncIterator[list[Event]]:
        """The events of each of the day's revisions that reflect a command, until the day is no longer due.

        `entry` is the command's, and `after` an entry of the events from before it. A failure counts as one.
        """
        events: list[Event] = []
        while True:
            # Checked before reading: a revision is published and its day marked as planned in one step.
            is_due = await self._redis.hexists(self._keys.of(network).due, str(date))
            async for position, event in self.events_since(after):
                after = position
                if event.subject != network or event.causationid is not None:
                    continue
                is_later = event.asof is None or entry_position(event.asof) >= entry_position(entry)
                if is_later and msgspec.json.decode(event.data, type=_Dated).date == date:
                    events.append(event)
                    if EVENT_TYPES.get(event.type) in (Plan, PlanFailed):
                        yield events
                        events = []
            if not is_due:
                return
            await asyncio.sleep(_ANSWER_POLL_SECONDS)

    async def wait_for_plan(self, network: str, date: dt.date) -> bool:
        """Wait for the day's final plan for the commands accepted so far. False if none is coming."""
        wanted = None
        while state := (await Snapshot.read(self.store, network)).days.get(date):
            wanted, published = wanted or entry_position(state.changed), state.published
            # The quick plan for a closure leaves amendments for the next, even if it is final.
            waiting = (one for one in state.requests.values() if one.amendments)
            if (
                published
                and published.final
                and entry_position(published.changed) >= wanted
                and not any(waiting)
            ):
                return True
            if not state.due:
                break
            await asyncio.sleep(_PLAN_POLL_SECONDS)
        return False

    async def days_concerned(
        self, network: str, entries: Container[str], names: Collection[str]
    ) -> list[dt.date]:
        """The days with a timetable that these command entries changed, or that list these requests."""
        days = (await Snapshot.read(self.store, network)).days
        return [
            date
            for date, day in days.items()
            if day.changed in entries or not day.requests.keys().isdisjoint(names)
        ]

    async def occurrences_waiting(self, network: str, names: Collection[str]) -> dict[str, list[dt.date]]:
        """For each series among these requests, its occurrences whose timetables are not there."""
        snapshot, waiting = await Snapshot.read(self.store, network), {}
        zone = zone_named(await self.timezone(network) or "UTC")
        for name, stored in snapshot.requests.items():
            if name in names:
                known = {*snapshot.days, *(window.occurrence for window in stored.done)}
                waiting[name] = [date for date in occurrences_of(stored.wanted, zone) if date not in known]
        return {name: dates for name, dates in waiting.items() if dates}

    async def dates(self) -> dict[str, list[dt.date]]:
        """Each network's dates that have a timetable or a request."""
        found: dict[str, list[dt.date]] = {}
        for network, date in sorted(map(parse_day_member, await self._redis.zrange(self._keys.days, 0, -1))):
            found.setdefault(network, []).append(date)
        return found

    async def networks(self) -> list[str]:
        """Those that have a timetable, a request or a closure."""
        closures = map(parse_named_member, await self._redis.zrange(self._keys.closures, 0, -1))
        return sorted({*await self.dates(), *(network for network, _ in closures)})

    async def withdrawn(self, network: str) -> list[str]:
        """The ids of the withdrawn requests that the service still remembers."""
        return [name.decode() for name in await self._redis.hkeys(self._keys.of(network).withdrawn)]

    async def clock(self) -> float:
        """Redis's time in Unix seconds, which is nearer to the replicas' than a laptop's may be."""
        return milliseconds((await self.store.read([("TIME",)]))[0]) / 1000

    async def timezone(self, network: str) -> str | None:
        zone: bytes | None = await self._redis.hget(self._keys.of(network).state, "timezone")
        return zone.decode() if zone else None

    async def timetable(self, network: str, date: dt.date) -> Timetable | None:
        raw = await self._redis.get(self._keys.of(network).timetable(date))
        return load(raw, Timetable) if raw else None

    async def revision(self, network: str, date: dt.date, number: int) -> Plan | None:
        """That revision of the day's plan, if it is one of the last two."""
        keys = self._keys.of(network)
        stored = await self.store.read([("GET", keys.plan_before(date)), ("GET", keys.plan(date))])
        return next((plan for raw in stored if raw and (plan := load(raw, Plan)).revision == number), None)

    async def day(self, network: str, date: dt.date) -> StoredDay | None:
        """None if the day has no timetable."""
        keys, snapshot = self._keys.of(network), await Snapshot.read(self.store, network)
        timetable = await self.timetable(network, date)
        if timetable is None or date not in snapshot.days:
            return None
        day = snapshot.days[date]
        requests = day.requests.values()
        scenario = Scenario(
            timetable=timetable,
            requests=[stored.request for stored in requests],
            confirmed=[stored.confirmed for stored in requests if stored.confirmed],
            own_occurrences_only=any(stored.request.series for stored in requests),
            imposed=[
                replace(one.closure, also_closed=day.heeded[name].also_closed)
                for name, one in day.closures.items()
            ],
            followed=[FollowedTracks(request=name, also_closed=more) for name, more in day.followed.items()],
        )
        plans = await self.store.read([("GET", keys.plan(date)), ("GET", keys.plan_before(date))])
        plan, previous = (load(raw, Plan) if raw else None for raw in plans)
        return StoredDay(scenario, plan, previous, outdated=day.outdated)
