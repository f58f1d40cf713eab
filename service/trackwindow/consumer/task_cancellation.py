"""Reliable cancellation of asyncio tasks.

redis-py sends through `asyncio.wait_for`, which in Python 3.11 swallows a cancellation that arrives just as
the send completes. So a task that calls Redis is cancelled repeatedly until it has ended.
"""

import asyncio
from collections.abc import Coroutine
from typing import Any, TypeVar

T = TypeVar("T")
_RETRY_SECONDS = 0.1


async def cancel(*tasks: asyncio.Task[Any]) -> None:
    """Cancel the tasks, and return when all have ended."""
    while running := [task for task in tasks if not task.done()]:
        for task in running:
            task.cancel()
        await asyncio.wait(running, timeout=_RETRY_SECONDS)


async def within(seconds: float | None, work: Coroutine[Any, Any, T]) -> T:
    """The work's result. It ends after `seconds`, with TimeoutError, or when the caller is cancelled."""
    task = asyncio.create_task(work)
    try:
        if not (await asyncio.wait([task], timeout=seconds))[0]:
            raise TimeoutError
        return task.result()
    finally:
        await cancel(task)
