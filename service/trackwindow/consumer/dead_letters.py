"""Reading and resending dead letters."""

from collections.abc import AsyncIterator

import msgspec

from trackwindow.consumer.jobs.queue import Job
from trackwindow.consumer.store.records import dump
from trackwindow.consumer.store.store import Fields, Store
from trackwindow_contracts import DeadLetter, Event, InputError, decode_envelope

_LETTERS_PER_READ = 20


def _decode(fields: Fields) -> tuple[Event, DeadLetter]:
    event = msgspec.json.decode(fields[b"event"], type=Event)
    return event, msgspec.json.decode(event.data, type=DeadLetter)


async def letters(store: Store) -> AsyncIterator[tuple[str, Event, DeadLetter]]:
    """Each letter with its id, the oldest first."""
    after = "0-0"
    while page := await store.entries(store.keys.dead_letters, f"({after}", "+", _LETTERS_PER_READ):
        for after, fields in page.items():
            yield after, *_decode(fields)


async def letter(store: Store, entry: str) -> DeadLetter:
    found = await store.entries(store.keys.dead_letters, entry, entry)
    if entry not in found:
        raise InputError(f"there is no dead letter {entry}")
    return _decode(found[entry])[1]


async def resend(store: Store, entry: str, mended: bytes | None = None) -> None:
    """Put the letter's command back on the stream, or have its days planned again, and delete it."""
    keys, found, transaction = store.keys, await letter(store, entry), store.transaction()
    transaction.add("entry", keys.dead_letters, entry)
    if found.network is None:
        transaction.add("XADD", keys.commands, "*", "event", _answerable(entry, found, mended))
    elif mended is not None:
        raise InputError(f"dead letter {entry} is about planning, so it has no command for --file to replace")
    else:
        for date in found.dates:
            transaction.add("HSETNX", keys.of(found.network).due, str(date), await store.time_ms())
        transaction.enqueue(keys.of(found.network), dump(Job(network=found.network)))
    transaction.add("XDEL", keys.dead_letters, entry)
    if await store.commit(transaction):
        raise InputError(f"dead letter {entry} has just been resent or deleted by someone else")


def _answerable(entry: str, found: DeadLetter, mended: bytes | None) -> bytes:
    payload = mended if mended is not None else None if found.truncated else found.payload
    try:
        if payload is None:
            raise InputError("its content was not kept")
        decode_envelope(payload)
    except InputError as error:
        raise InputError(
            f"dead letter {entry} would come back: {error}; give a mended event with --file"
        ) from None
    return payload
