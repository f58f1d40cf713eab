"""A cancellation that the Redis client swallows must not leave a task running."""

import asyncio
from contextlib import suppress

import pytest

from trackwindow.consumer.task_cancellation import within


def test_work_that_swallows_a_cancellation_still_ends():
    ended = []

    async def stubborn():
        try:
            with suppress(asyncio.CancelledError):
                await asyncio.Event().wait()
            await asyncio.Event().wait()
        finally:
            ended.append(True)

    async def main():
        with pytest.raises(TimeoutError):
            await within(0.01, stubborn())
        assert ended

    asyncio.run(main())
