"""Access to Redis through Lua scripts: consistent reads and atomic, conditional writes."""

import datetime as dt
from collections.abc import Iterable, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

from trackwindow.consumer.store.keys import INTAKE_GROUP, PLANNING_GROUP, Keys, NetworkKeys
from trackwindow.consumer.store.records import FORMAT, FormatError

Word = str | bytes | int
Step = tuple[Word, ...]
Fields = dict[bytes, bytes]
_LONGEST_FORMAT_SHOWN = 20
_KNOWN_FORMATS = [b"%d" % number for number in range(1, FORMAT + 1)]
_ANY_FORMAT = b" ".join(_KNOWN_FORMATS)


class Pending(NamedTuple):
    """An entry that a consumer has read and not acknowledged."""

    id: str
    consumer: str
    idle_seconds: float


class Transaction:
    """A list of conditions and writes for lua/transaction.lua, which defines the conditions."""

    def __init__(self, keys: Keys) -> None:
        self._keys = keys
        self.touched = {keys.format: None}
        self.steps: list[Step] = []

    def add(self, name: str, key: str, *words: Word) -> None:
        """A condition, or a Redis command that writes."""
        self.touched[key] = None
        self.steps.append((name, key, *words))

    def expect(self, key: str, field: str, value: bytes | str | None) -> None:
        self.add("field", key, field, value or "")

    def rotate(self, key: str, key_before: str, value: bytes) -> None:
        """Set `key`, and keep what it held."""
        self.touched[key_before] = None
        self.add("COPY", key, key_before, "REPLACE")
        self.add("SET", key, value)

    def publish(self, event: bytes) -> None:
        self.add("XADD", self._keys.events, "*", "event", event)

    def add_dead_letter(self, letter: bytes) -> None:
        self.add("XADD", self._keys.dead_letters, "*", "event", letter)

    def clear_due(self, network: NetworkKeys, date: dt.date, stamp: str, read_at_ms: int) -> None:
        """Mark the day as no longer due, unless a command has changed it since `stamp`."""
        self.touched[network.changed] = None
        self.add("clear_due", network.due, network.changed, str(date), stamp, read_at_ms)

    def settle(self, network: NetworkKeys, date: dt.date, stamp: str) -> None:
        """Mark the day as in no need of a search, unless a command has changed it since `stamp`."""
        self.touched[network.changed] = None
        self.add("clear_due", network.unsettled, network.changed, str(date), stamp, stamp)

    def enqueue(self, network: NetworkKeys, job: bytes) -> None:
        """Give the network a job if it has a due day and no job."""
        self.touched |= {network.state: None, network.due: None, self._keys.deadlines: None}
        self.add(
            "enqueue",
            self._keys.planning,
            network.state,
            network.due,
            job,
            self._keys.deadlines,
            network.name,
        )

    def hold_deadline(self, network: NetworkKeys) -> None:
        """Keep the network's deadline with its running job, so that only later commands give it a new one."""
        self.touched[self._keys.deadlines] = None
        self.add("hold_deadline", network.state, self._keys.deadlines, network.name)

    def send_back(self, network: NetworkKeys, entry: str, job: bytes) -> None:
        """Move a job to the back of the queue, unless a solver has taken it."""
        self.touched[network.state] = None
        self.add("send_back", self._keys.planning, PLANNING_GROUP, entry, network.state, job)


class Store:
    """The service's view of Redis. `redis` is an asynchronous client, plain, Sentinel or Cluster.

    A `fenced` store, a replica's, adds to the state only while the format shuts out earlier releases.
    """

    def __init__(self, redis: Any, prefix: str, *, fenced: bool = False) -> None:
        self.redis, self._fenced = redis, fenced
        self.keys = Keys(prefix)
        self._read = self._script("read", "no-writes")
        self._backlog = self._script("backlog", "no-writes")
        self._prepare = self._script("prepare")
        self._transaction = self._script("transaction")
        self._housekeeping = self._script("transaction", "allow-oom")
        self._take_over = self._script("take_over", "allow-oom")
        self._trim = self._script("trim", "allow-oom")

    def _script(self, name: str, flags: str = "") -> Any:
        folder = files(__package__) / "lua"
        parts = [(folder / f"{part}.lua").read_text("utf-8") for part in ("steps", name)]
        return self.redis.register_script("\n".join([f"#!lua flags={flags}", *parts]))

    async def prepare(self) -> None:
        """Create the consumer groups and raise the format, if need be. Raises unless Redis takes writes."""
        keys = self.keys
        names = [keys.format, keys.commands, keys.planning, keys.events, keys.dead_letters]
        _check_format(await self._prepare(names, [FORMAT, INTAKE_GROUP, PLANNING_GROUP, _ANY_FORMAT]))

    async def check_format(self) -> None:
        _check_format(await self.redis.get(self.keys.format))

    async def read(self, steps: Sequence[Step]) -> list[Any]:
        """The raw replies to commands that only read."""
        keys = dict.fromkeys([self.keys.format, *(step[1] for step in steps if len(step) > 1)])
        return list(await self._read(list(keys), _flat(steps)))

    async def time_ms(self) -> int:
        """Redis's clock, by which it numbers stream entries."""
        (time,) = await self.read([("TIME",)])
        return milliseconds(time)

    def transaction(self) -> Transaction:
        return Transaction(self.keys)

    async def commit(self, transaction: Transaction, *, when_full: bool = False) -> str | None:
        """Run the transaction. Returns the condition that failed, or None once all is written.

        `when_full` lets it run on a full Redis, and is for transactions that take no room.
        """
        script = self._housekeeping if when_full else self._transaction
        formats = FORMAT if self._fenced and not when_full else _ANY_FORMAT
        reply: bytes = await script(list(transaction.touched), [formats, *_flat(transaction.steps)])
        if reply == b"format":
            # This raises for a newer format, but not if Redis has merely lost its data.
            await self.check_format()
        return None if reply == b"ok" else reply.decode()

    async def pending(self, stream: str, group: str, count: int) -> list[Pending]:
        """The group's oldest pending entries."""
        rows = await self.redis.xpending_range(stream, group, "-", "+", count)
        return [
            Pending(row["message_id"].decode(), row["consumer"].decode(), row["time_since_delivered"] / 1000)
            for row in rows
        ]

    async def entries(
        self, stream: str, first: str, last: str, count: int | None = None
    ) -> dict[str, Fields]:
        rows = await self.redis.xrange(stream, first, last, count)
        return {entry_id.decode(): fields for entry_id, fields in rows}

    async def take_over(self, ids: list[str], claimant: str | None, size: int) -> dict[str, Fields | None]:
        """The first of these pending commands, up to `size` bytes but at least one. A deleted one is None."""
        rows = await self._take_over([self.keys.commands], [INTAKE_GROUP, claimant or "", size, *ids])
        found = (dict(zip(row[::2], row[1::2], strict=True)) or None for row in rows)
        return dict(zip(ids, found, strict=False))

    async def backlog(self, stream: str, group: str) -> tuple[int, int, int, float]:
        """The stream's length, its unread and its pending entries, and the oldest one's age in seconds."""
        length, unread, pending, age_ms = await self._backlog([stream], [group])
        return length, unread, pending, age_ms / 1000

    async def trim(self, stream: str, seconds: float, own_group: str | None = None) -> None:
        words = [_ANY_FORMAT, round(seconds * 1000), *filter(None, [own_group])]
        await self._trim([self.keys.format, stream], words)


def milliseconds(time: Sequence[bytes]) -> int:
    """The reply to TIME."""
    return int(time[0]) * 1000 + int(time[1]) // 1000


def as_fields(reply: Sequence[bytes]) -> dict[str, bytes]:
    """A script's reply to HGETALL."""
    return {name.decode(): value for name, value in zip(reply[::2], reply[1::2], strict=True)}


def _flat(steps: Iterable[Step]) -> list[Word]:
    return [word for step in steps for word in (len(step), *step)]


def _check_format(found: bytes | None) -> None:
    if found is not None and found not in _KNOWN_FORMATS:
        raise FormatError(ascii(found[:_LONGEST_FORMAT_SHOWN])[2:-1])
