"""A solve's `now` and its time limit."""

import math

from trackwindow.consumer.context import Context
from trackwindow.consumer.jobs.grouping import Group
from trackwindow.consumer.jobs.queue import Job
from trackwindow.consumer.jobs.snapshot import Snapshot
from trackwindow.consumer.solver.task import SHARE_OF_NOTICE, Timing

_SHORTEST_SOLVE_SECONDS = 1.0
_SHORTEST_NOTICE_SECONDS = 2.0
_SHORTENING = 0.5
# A train in the way of an imposed closure is changed from this long after its solve could end.
_URGENT_NOTICE_SECONDS = 3.0


def timing_of(context: Context, job: Job, snapshot: Snapshot, group: Group) -> Timing:
    """A request that came in time does not pay for its wait, which comes out of the lead time instead."""
    clock, limit = context.clock(), context.settings.time_limit
    usual = context.now(snapshot.now, job.least_lead)
    earliest = max(snapshot.now, math.ceil(clock + max(job.least_lead, _SHORTEST_NOTICE_SECONDS)))
    # All days count, since the network's `now` never goes back.
    due = (day for day in snapshot.days.values() if day.due)
    now = min([usual, *(last for day in due for _, last in day.open_starts.values() if last >= earliest)])
    starts = {name: one for day in group.days for name, one in day.open_starts.items() if one[1] >= earliest}
    half = max(earliest, math.ceil(clock + context.settings.lead_seconds / 2))
    missed = {name: max(first, half) for name, (first, _) in starts.items()}
    # Solves that keep going stale get shorter, until one fits between two commands.
    seconds = limit * _SHORTENING ** max(0, job.discards - 1)
    if now < usual or any(last < usual + limit for _, last in starts.values()):
        # A plan that came too late would cost such a request its last chance.
        seconds = min(seconds, (now - clock) * SHARE_OF_NOTICE)
    seconds = max(seconds, min(limit, _SHORTEST_SOLVE_SECONDS))
    solve = _SHORTEST_NOTICE_SECONDS if group.urgent else seconds / SHARE_OF_NOTICE
    return Timing(
        clock=clock,
        now=now,
        earliest_now=earliest,
        urgent_now=math.ceil(clock + max(job.least_lead, solve + _URGENT_NOTICE_SECONDS)),
        seconds=seconds,
        missed={name: start for name, start in missed.items() if start + _SHORTEST_NOTICE_SECONDS < now},
    )
