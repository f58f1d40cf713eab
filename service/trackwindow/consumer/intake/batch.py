"""The intake of one batch of stream entries in one transaction.

It skips repeats, decides each command, stores the changes, publishes the answers and acknowledges the
entries.
"""

import asyncio
import hashlib
import logging
from dataclasses import dataclass

import msgspec

from trackwindow.consumer.connection import REDIS_ERRORS
from trackwindow.consumer.context import Context
from trackwindow.consumer.events import Payload
from trackwindow.consumer.intake import loading
from trackwindow.consumer.intake.closing import decide_closure_command
from trackwindow.consumer.intake.decisions import decide_request_command
from trackwindow.consumer.intake.publishing import decide_timetable
from trackwindow.consumer.intake.quoting import queue_quote
from trackwindow.consumer.intake.state import Decision, RequestCommand
from trackwindow.consumer.intake.unit_of_work import UnitOfWork
from trackwindow.consumer.logs import log
from trackwindow.consumer.store.keys import INTAKE_GROUP
from trackwindow.consumer.store.records import FormatError
from trackwindow.consumer.store.store import Fields
from trackwindow_contracts import (
    COMMAND_TYPES,
    Command,
    CommandAccepted,
    CommandRefused,
    DeadLetter,
    Envelope,
    ImposedClosure,
    InputError,
    Lifting,
    QuoteRequest,
    Timetable,
    WindowRejected,
    decode_command,
    decode_envelope,
    own_trains_only,
)
from trackwindow_contracts.errors import quote
from trackwindow_contracts.limits import MAX_BYTES

_BATCH_BYTES = 2**20
# A dead letter keeps its payload whole up to the first size, and otherwise cuts it to the second.
_KEPT_PAYLOAD_BYTES = 16 * 2**20
_TRUNCATED_PAYLOAD_BYTES = 4096
_OVERSIZED_HEAD_BYTES = 2**16
_MARKER_BYTES = 16
_KINDS = {name: kind.__name__.lower() for name, kind in COMMAND_TYPES.items()}
_INTERNAL_ERROR = "the service failed on this command and stored nothing; its log has the details"


@dataclass
class _Item:
    """A stream entry and what intake has made of it so far. Without an envelope it cannot be answered."""

    entry: str
    payload: bytes | None
    envelope: Envelope | None = None
    timezone: str | None = None
    command: Command | None = None
    fault: str = ""
    answer: CommandAccepted | CommandRefused | None = None
    rejection: WindowRejected | None = None


async def take_in(context: Context, entries: dict[str, Fields | None]) -> list[str]:
    """Take in a batch from the start of `entries`, which must be the oldest pending ones.

    Returns the ids that were acknowledged: none if another replica was quicker, or if a plan that a decision
    depended on has been replaced.
    """
    work, keys = UnitOfWork(context), context.store.keys
    items = await asyncio.to_thread(_read_batch, entries)
    ids = [item.entry for item in items]
    work.transaction.add("oldest", keys.commands, INTAKE_GROUP, *ids)
    new = await _without_repeats(work, items)
    await _decode(work, new)
    await loading.prefetch(work, (item.command for item, _ in new if item.command))
    for item, envelope in new:
        item.answer = await _answer(work, item, envelope)
        cause = (envelope.source, envelope.id)
        event = Payload.of(item.answer).in_envelope(context.clock(), envelope.network, item.entry, cause)
        work.transaction.publish(event)
        if item.rejection:
            rejection = Payload.of(item.rejection)
            work.transaction.publish(rejection.in_envelope(context.clock(), envelope.network, item.entry))
        work.transaction.add("ZADD", keys.seen, int(context.clock()), _marker(envelope))
    for item in items:
        if item.envelope is None:
            work.transaction.add_dead_letter(
                Payload.of(_dead_letter(item)).in_envelope(context.clock(), None)
            )
    work.flush()
    work.transaction.add("XACK", keys.commands, INTAKE_GROUP, *ids)
    if await context.store.commit(work.transaction):
        return []
    for item in items:
        _report(context, item)
    return ids


def _read_batch(entries: dict[str, Fields | None]) -> list[_Item]:
    """The first entries, up to a size limit or a timetable.

    A timetable ends the batch because the next command may need its zone and its stored form.
    """
    items, size = [], 0
    for entry, fields in entries.items():
        items.append(item := _read_entry(entry, fields))
        if item.envelope is not None:
            size += len(item.envelope.data)
            if size > _BATCH_BYTES or COMMAND_TYPES.get(item.envelope.type) is Timetable:
                break
    return items


def _read_entry(entry: str, fields: Fields | None) -> _Item:
    if not fields:
        return _Item(entry, None, fault="the entry was deleted from the stream before it was taken in")
    if b"event" not in fields:
        name, value = max(fields.items(), key=lambda field: len(field[1]))
        found = quote(name.decode(errors="replace"))
        return _Item(entry, value, fault=f'the entry has no field "event"; it has {found}')
    item = _Item(entry, fields[b"event"])
    try:
        item.envelope = _envelope(fields[b"event"])
    except Exception as error:
        item.fault = _fault(item, error)
    return item


def _envelope(payload: bytes) -> Envelope:
    if len(payload) <= MAX_BYTES:
        return decode_envelope(payload)
    # Its id and source usually come first, and then it can be answered.
    fault = f"the event holds more than the limit of {MAX_BYTES // 2**20} MiB"
    try:
        return msgspec.structs.replace(decode_envelope(payload[:_OVERSIZED_HEAD_BYTES]), fault=fault)
    except InputError:
        raise InputError(fault) from None


def _marker(envelope: Envelope) -> bytes:
    """The digest of a command's source and id, by which a repeat is recognised."""
    return hashlib.sha256(msgspec.json.encode([envelope.source, envelope.id])).digest()[:_MARKER_BYTES]


async def _without_repeats(work: UnitOfWork, items: list[_Item]) -> list[tuple[_Item, Envelope]]:
    first: dict[bytes, tuple[_Item, Envelope]] = {}
    for item in items:
        if item.envelope is not None:
            first.setdefault(_marker(item.envelope), (item, item.envelope))
    scores = await work.context.store.redis.zmscore(work.keys.seen, list(first)) if first else []
    return [pair for pair, score in zip(first.values(), scores, strict=True) if score is None]


async def _decode(work: UnitOfWork, new: list[tuple[_Item, Envelope]]) -> None:
    """Decode the commands in the zone of their network's latest timetable."""
    timezones = await loading.load_timezones(
        work, (envelope.network for _, envelope in new if envelope.network)
    )

    def decode_all() -> None:
        for item, envelope in new:
            item.timezone = timezones.get(envelope.network or "")
            try:
                item.command = decode_command(envelope, item.timezone)
            except Exception as error:
                item.fault = _fault(item, error)

    await asyncio.to_thread(decode_all)


async def _answer(work: UnitOfWork, item: _Item, envelope: Envelope) -> CommandAccepted | CommandRefused:
    if item.command is None:
        return CommandRefused(message=item.fault)
    try:
        command = await _in_zone_of_day(work, item, envelope, item.command)
        if isinstance(command, QuoteRequest):
            return await queue_quote(work, command, envelope, item.entry)
        decision = await _execute(work, command, item.entry)
        item.rejection = decision.rejection
        return decision.answer
    except (FormatError, *REDIS_ERRORS):
        raise
    except Exception as error:
        return CommandRefused(message=_fault(item, error))


async def _execute(work: UnitOfWork, command: Command, stamp: str) -> Decision:
    """Load, decide, and record the writes."""
    if isinstance(command, Timetable):
        present = await work.dates(work.keys.of(command.network).days)
        command = await asyncio.to_thread(own_trains_only, command, present)
        state = await loading.load_timetable_state(work, command)
        # Comparing large timetables would block the event loop.
        decision = await asyncio.to_thread(decide_timetable, command, state, stamp)
    elif isinstance(command, ImposedClosure | Lifting):
        decision = decide_closure_command(command, await loading.load_closure_state(work, command), stamp)
    else:
        decision = decide_request_command(command, await loading.load_request_state(work, command), stamp)
    await work.apply(decision, stamp)
    return decision


async def _in_zone_of_day(work: UnitOfWork, item: _Item, envelope: Envelope, command: Command) -> Command:
    """The command, decoded again if its own day has another zone than the network's latest timetable."""
    if not isinstance(command, RequestCommand):
        return command
    timezone = await loading.load_timezone_of_day(work, command)
    return command if timezone in (None, item.timezone) else decode_command(envelope, timezone)


def _fault(item: _Item, error: Exception) -> str:
    """The message of the refusal. A bug in the service also refuses the command, so the stream goes on."""
    if isinstance(error, InputError):
        return str(error)
    log(logging.ERROR, "command failed", traceback=True, entry=item.entry)
    return _INTERNAL_ERROR


def _dead_letter(item: _Item) -> DeadLetter:
    truncated = len(item.payload or b"") > _KEPT_PAYLOAD_BYTES
    payload = item.payload[:_TRUNCATED_PAYLOAD_BYTES] if item.payload and truncated else item.payload
    return DeadLetter(
        kind="command", reason=item.fault, entry=item.entry, payload=payload, truncated=truncated
    )


def _report(context: Context, item: _Item) -> None:
    envelope, answer = item.envelope, item.answer
    if envelope is None:
        context.metrics.commands.labels("unknown", "dead_letter").inc()
        context.metrics.new_dead_letters.labels("command").inc()
        log(logging.WARNING, "dead letter", entry=item.entry, reason=item.fault)
        return
    kind, details = _KINDS.get(envelope.type, "unknown"), dict[str, object]()
    if isinstance(answer, CommandAccepted):
        outcome, details = "accepted", {"date": answer.date, "effect": answer.effect}
        details |= {"doubt": answer.message} if answer.message else {}
    elif isinstance(answer, CommandRefused):
        outcome, details = "refused", {"reason": answer.message}
    else:
        outcome = "repeated"
    context.metrics.commands.labels(kind, outcome).inc()
    if item.rejection:
        context.metrics.rejections.labels(item.rejection.reason).inc()
    who = {"network": envelope.network, "command": envelope.id, "source": envelope.source}
    log(logging.INFO, f"command {outcome}", traceback=False, kind=kind, **who, **details, entry=item.entry)
