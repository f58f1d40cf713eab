"""A copy of one network's stored state in memory, on which intake and jobs can run without any effect."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import msgspec
from redis.exceptions import WatchError

from trackwindow.consumer.jobs.queue import Job
from trackwindow.consumer.store.keys import NetworkKeys
from trackwindow.consumer.store.records import load
from trackwindow.consumer.store.store import Step, Store, Transaction, Word, as_fields, milliseconds
from trackwindow_contracts import DeadLetter, Event

Hashes = dict[str, dict[str, bytes]]
# The fields of a network's state of which one changes whenever a plan or a timetable does.
_VERSION = ("plans", "fixed")


class OutdatedCopyError(WatchError):
    """An error for a timetable or a plan that was replaced before the copy came to read it."""


@dataclass
class _Original:
    """The real store as it was at `read_at_ms`. Timetables and plans are read when they are first wanted."""

    store: Store
    network: NetworkKeys
    version: list[bytes | None]
    read_at_ms: int
    began: float = field(default_factory=time.monotonic)
    values: dict[str, bytes | None] = field(default_factory=dict)

    async def get(self, key: str) -> bytes | None:
        if key not in self.values:
            version, value = await self.store.read([("HMGET", self.network.state, *_VERSION), ("GET", key)])
            if version != self.version:
                raise OutdatedCopyError
            self.values[key] = value
        return self.values[key]


class PrivateCopy(Store):
    """A store that holds one network, and never writes to Redis. It is also its own client, as `redis`.

    What a transaction writes outside the network is dropped, except that `job` is the last one queued and
    `failures` are the dead letters. A command that it does not know is an error.
    """

    def __init__(self, original: _Original, hashes: Hashes, values: dict[str, bytes | None]) -> None:
        self.redis, self.keys = self, original.store.keys
        self._original, self._hashes, self._values = original, hashes, values
        self.job = Job(network=original.network.name)
        self.failures: list[DeadLetter] = []

    @classmethod
    async def of(cls, store: Store, network: str) -> "PrivateCopy":
        keys = store.keys.of(network)
        names = [keys.state, keys.requests, keys.withdrawn, keys.links, keys.done, keys.closures]
        names += keys.by_date
        now, *replies = await store.read([("TIME",), *(("HGETALL", name) for name in names)])
        hashes = {name: as_fields(reply) for name, reply in zip(names, replies, strict=True)}
        version = [hashes[keys.state].get(name) for name in _VERSION]
        return cls(_Original(store, keys, version, milliseconds(now)), hashes, {})

    def fork(self) -> "PrivateCopy":
        hashes = {key: dict(fields) for key, fields in self._hashes.items()}
        return PrivateCopy(self._original, hashes, dict(self._values))

    async def get(self, key: str) -> bytes | None:
        return self._values[key] if key in self._values else await self._original.get(key)

    async def hget(self, key: str, name: Word) -> bytes | None:
        return self._hashes[key].get(_text(name))

    async def hmget(self, key: str, names: Sequence[Word]) -> list[bytes | None]:
        return [self._hashes[key].get(_text(name)) for name in names]

    async def read(self, steps: Sequence[Step]) -> list[Any]:
        return [await self._reply(step) for step in steps]

    @property
    def _now_ms(self) -> int:
        return self._original.read_at_ms + round((time.monotonic() - self._original.began) * 1000)

    async def _reply(self, step: Step) -> object:
        match step:
            case ("TIME",):
                seconds, rest = divmod(self._now_ms, 1000)
                return [seconds, rest * 1000]
            case ("GET", str(key)):
                return await self.get(key)
            case ("HGET", str(key), name):
                return await self.hget(key, name)
            case ("HMGET", str(key), *names):
                return await self.hmget(key, names)
            case ("HGETALL", str(key)):
                return [word for name, value in self._hashes[key].items() for word in (name.encode(), value)]
            case ("ZSCORE" | "ZCOUNT", self.keys.deadlines, *_):
                # No other work waits here.
                return None
        raise NotImplementedError(f"a private copy cannot read with {step[0]!r}")

    async def commit(self, transaction: Transaction, *, when_full: bool = False) -> str | None:
        # Nobody else writes here, so time is the only condition that can fail.
        if any(step[0] == "deadline" and self._now_ms > int(step[2]) for step in transaction.steps):
            return "deadline"
        for step in transaction.steps:
            self._write(step)
        return None

    def _write(self, step: Step) -> None:
        match step:
            case ("HSET", str(key), *words):
                self._hashes[key].update(zip(map(_text, words[::2]), map(_raw, words[1::2]), strict=True))
            case ("HSETNX", str(key), name, value):
                self._hashes[key].setdefault(_text(name), _raw(value))
            case ("HDEL", str(key), *names):
                for name in names:
                    self._hashes[key].pop(_text(name), None)
            case ("SET", str(key), value, *_):
                self._values[key] = _raw(value)
            case ("DEL", str(key)):
                self._values[key] = None
            case ("clear_due", str(key), _, date, *_):
                self._hashes[key].pop(_text(date), None)
            case ("enqueue", _, _, _, bytes(job), *_):
                self.job = load(job, Job)
            case ("XADD", self.keys.dead_letters, *_, bytes(letter)):
                data = msgspec.json.decode(letter, type=Event).data
                self.failures.append(msgspec.json.decode(data, type=DeadLetter))
            case ("field" | "lease" | "deadline" | "COPY" | "XADD" | "XACK" | "XDEL" | "ZADD" | "ZREM", *_):
                # Conditions, the plan before the last, and the keys that all networks share.
                pass
            case _:
                raise NotImplementedError(f"a private copy cannot write with {step[0]!r}")


def _raw(word: Word) -> bytes:
    return word if isinstance(word, bytes) else str(word).encode()


def _text(word: Word) -> str:
    return _raw(word).decode()
