"""The watch over a running solve, for commands that make it stale and for work that cannot wait."""

import asyncio

from trackwindow.consumer.connection import REDIS_ERRORS
from trackwindow.consumer.context import Context
from trackwindow.consumer.deadlines import AT_ONCE
from trackwindow.consumer.jobs import staleness
from trackwindow.consumer.jobs.grouping import Group
from trackwindow.consumer.jobs.snapshot import Snapshot
from trackwindow.consumer.jobs.turns import pressing_until, waiting_before
from trackwindow.consumer.solver.task import Failed, Solved

_POLL_SECONDS = 0.04


class Watch:
    """Looks at Redis many times a second, so that an imposed closure is noticed at once."""

    def __init__(self, context: Context, snapshot: Snapshot, group: Group) -> None:
        self._context, self._network, self._group = context, snapshot.network, group
        self._seen = [snapshot.fixed.encode(), snapshot.last.encode()]
        self._rivals: set[str] = set()

    async def until_done(self, solving: asyncio.Task[Solved | Failed]) -> str | None:
        """Wait for the solve, unless there is cause to abandon it. Returns that cause."""
        while not (await asyncio.wait([solving], timeout=_POLL_SECONDS))[0]:
            try:
                # The plan for a closure takes less time than a new start would.
                if not self._group.urgent and (cause := await self._cause()):
                    return cause
            except REDIS_ERRORS as error:
                self._context.stalls.note("staleness", error, network=self._network)
        return None

    async def _cause(self) -> str | None:
        store, group = self._context.store, self._group
        nearer = min(group.deadline, pressing_until(self._context))
        stamps, own, pressing = await store.read(
            [
                ("HMGET", store.keys.of(self._network).state, "fixed", "last"),
                ("ZSCORE", store.keys.deadlines, self._network),
                ("ZCOUNT", store.keys.deadlines, "-inf", f"({nearer}"),
            ]
        )
        if own is not None and float(own) < nearer:
            return "closure" if float(own) == AT_ONCE else "deadline"
        if cause := await self._staleness([stamp or b"" for stamp in stamps]):
            return cause
        # A job that still waits at the second look has found no free solver.
        before, self._rivals = (
            self._rivals,
            await waiting_before(self._context, nearer) if pressing else set(),
        )
        return "deadline" if before & self._rivals else None

    async def _staleness(self, stamps: list[bytes]) -> str | None:
        group, fixed, changed = self._group, stamps[0] != self._seen[0], stamps[1] != self._seen[1]
        optional = not any(day.outdated for day in group.days)
        if fixed or (changed and optional):
            latest = await Snapshot.read(self._context.store, self._network)
            if staleness.timetable_replaced(group, latest):
                return "timetable"
            if staleness.closure_imposed(group, latest):
                return "closure"
            if optional and staleness.day_changed(group, latest):
                return "request"
        self._seen = stamps
        return None
