"""A FastStream subscriber that hands over raw entries, acks nothing, and can be restarted."""

import logging
import os
from collections.abc import Awaitable, Callable
from typing import Any, Literal, Self

from faststream import AckPolicy
from faststream.message import StreamMessage
from faststream.redis import RedisBroker, StreamSub

from trackwindow.consumer.connection import BLOCK_MS
from trackwindow.consumer.store.store import Fields
from trackwindow.consumer.task_cancellation import cancel

Handler = Callable[[dict[str, Fields]], Awaitable[None]]


class ReadFailures:
    """A logger for FastStream that only notes failed reads, which FastStream reports nowhere else.

    After one, a subscriber stops for good or sleeps for five seconds, depending on the error.
    """

    def __init__(self) -> None:
        self._error: BaseException | None = None
        # FastStream's supervisor would restart a refused read in a hot loop, and log it only once.
        os.environ["FASTSTREAM_SUPERVISOR_DISABLED"] = "1"

    def log(self, level: int, msg: Any, /, *, exc_info: Any = None, extra: Any = None) -> None:
        if level >= logging.ERROR:
            self._error = exc_info if isinstance(exc_info, BaseException) else OSError(msg)

    def take(self) -> BaseException | None:
        """The last failure since the last call, if there was one."""
        error, self._error = self._error, None
        return error


class _Source(StreamSub[Literal[True]]):
    """A stream whose `max_records` can be changed while it is read."""

    def add_prefix(self, prefix: str) -> Self:
        # FastStream would read from a copy. The broker has no prefix to add.
        return self


class Subscription:
    """One consumer in a stream's consumer group, which passes each batch of entries to a handler."""

    def __init__(
        self,
        broker: RedisBroker,
        stream: str,
        group: str,
        consumer: str,
        batch_size: Callable[[], int],
        handler: Handler,
        on_error: Callable[[Exception], None],
    ) -> None:
        self.consumer = consumer
        self._handler, self._on_error = handler, on_error
        self._batch_size = batch_size
        self.busy = False
        self._source = _Source(
            stream,
            group=group,
            consumer=consumer,
            batch=True,
            max_records=batch_size(),
            polling_interval=BLOCK_MS,
        )
        self._subscriber = broker.subscriber(
            stream=self._source, parser=_parse, decoder=_decode, ack_policy=AckPolicy.MANUAL, no_reply=True
        )

        @self._subscriber
        async def handle(entries: dict[str, Fields]) -> None:
            await self._handle(entries)

    async def _handle(self, entries: dict[str, Fields]) -> None:
        self.busy = True
        try:
            await self._handler(entries)
        except Exception as error:
            # FastStream would swallow it.
            self._on_error(error)
        finally:
            self.busy = False
            self._source.max_records = self._batch_size()

    @property
    def running(self) -> bool:
        return self._subscriber.running

    @property
    def failure(self) -> BaseException | None:
        """The error that ended its reading, such as a refusal by Redis."""
        ended = (task for task in self._subscriber.tasks if task.done() and not task.cancelled())
        return next((task.exception() for task in ended), None)

    async def start(self) -> None:
        # Should the group have vanished just now, FastStream creates it here rather than at the stream's end.
        self._subscriber.last_id = "0"
        self._source.max_records = self._batch_size()
        await self._subscriber.start()

    async def stop(self) -> None:
        """Stop reading. A handler at work gets the broker's graceful timeout, and is then cancelled."""
        tasks = list(self._subscriber.tasks)
        await self._subscriber.stop()
        await cancel(*tasks)


async def _parse(raw: Any) -> StreamMessage[Any]:
    # FastStream's own parser fails on a value that is not UTF-8, and leaves its entry pending.
    return StreamMessage(raw_message=raw, body=b"")


async def _decode(message: StreamMessage[Any]) -> Any:
    raw = message.raw_message
    return {entry.decode(): fields for entry, fields in zip(raw["message_ids"], raw["data"], strict=True)}
