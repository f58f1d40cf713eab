"""The connection to Redis for the commands that need one."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, TypeVar

import click

from trackwindow.consumer.settings import Connection
from trackwindow.consumer.task_cancellation import within

if TYPE_CHECKING:
    from trackwindow.consumer.client import Client

T = TypeVar("T")


def with_client(connection: Connection, action: Callable[["Client"], Awaitable[T]]) -> T:
    """Run `action` with a connected client. A Redis error ends the command with exit status 1."""
    # FastStream takes a while to load, and --help should not wait for it.
    from trackwindow.consumer.client import connect
    from trackwindow.consumer.connection import REDIS_ERRORS, describe

    async def run() -> T:
        async with connect(connection) as client:
            return await action(client)

    try:
        return asyncio.run(within(None, run()))
    except BrokenPipeError:
        raise
    except REDIS_ERRORS as error:
        raise click.ClickException(f"Redis at {connection.address}: {describe(error, connection)}") from None
