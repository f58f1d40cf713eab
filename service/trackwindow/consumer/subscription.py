"""A FastStream subscriber that hands over raw entries, acks nothing, and can be restarted."""

import logging
from collections.abc import Awaitable, Callable
from typing import Any

from faststream import AckPolicy
from faststream.message import StreamMessage
from faststream.redis import RedisBroker, StreamSub

from trackwindow.consumer.connection import BLOCK_MS
from trackwindow.consumer.store.store import Fields
from trackwindow.consumer.task_cancellation import cancel

Handler = Callable[[dict[str, Fields]], Awaitable[None]]


class ReadFailures:
    """A logger for FastStream that only notes failed reads, which FastStream reports nowhere else.

    After one, a subscriber stops for good, sleeps for five seconds or spins, depending on the error.
    """

    def __init__(self) -> None:
        self.happened = False

    def log(self, level: int, msg: Any, /, *, exc_info: Any = None, extra: Any = None) -> None:
        self.happened |= level >= logging.ERROR


class Subscription:
    """One consumer in a stream's consumer group, which passes each batch of entries to a handler."""

    def __init__(
        self,
        broker: RedisBroker,
        stream: str,
        group: str,
        consumer: str,
        batch_size: int,
        handler: Handler,
        on_error: Callable[[Exception], None],
    ) -> None:
        self.consumer = consumer
        self._handler, self._on_error = handler, on_error
        self.busy = False
        source = StreamSub(
            stream,
            group=group,
            consumer=consumer,
            batch=True,
            max_records=batch_size,
            polling_interval=BLOCK_MS,
        )
        self._subscriber = broker.subscriber(
            stream=source, parser=_parse, decoder=_decode, ack_policy=AckPolicy.MANUAL, no_reply=True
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

    @property
    def running(self) -> bool:
        return self._subscriber.running

    async def start(self) -> None:
        # Should the group have vanished just now, FastStream creates it here rather than at the stream's end.
        self._subscriber.last_id = "0"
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
