"""The construction of the solver's task from a snapshot."""

from msgspec.structs import replace

from trackwindow.consumer.context import Context
from trackwindow.consumer.jobs.contact import binds_works_more_strictly
from trackwindow.consumer.jobs.grouping import Group
from trackwindow.consumer.jobs.other_works import other_works
from trackwindow.consumer.jobs.queue import Job
from trackwindow.consumer.jobs.snapshot import DayState, Snapshot
from trackwindow.consumer.jobs.timing import timing_of
from trackwindow.consumer.solver.task import DayTask, FixedDay, Task
from trackwindow.consumer.store.periods import hull, overlaps_any, padded
from trackwindow_contracts import FollowedTracks


async def make_task(context: Context, job: Job, snapshot: Snapshot, group: Group) -> Task:
    """Load the group's timetables and plans, and those of the fixed days around it.

    They are read after the snapshot. If a timetable is newer than that, the commit will notice.
    """
    redis, keys = context.store.redis, context.store.keys.of(job.network)
    clearance = max(day.clearance for day in snapshot.days.values())
    periods = group.periods(clearance)
    days = []
    for state in group.days:
        start = _warm_start(snapshot, state)
        days.append(
            DayTask(
                timetable=await redis.get(keys.timetable(state.date)) or b"",
                footprint=state.outline.footprint,
                changed=state.changed,
                outdated=state.outdated,
                requests=[
                    replace(one, request=group.narrowed(one.request)) for one in state.requests.values()
                ],
                published=state.published,
                previous=await redis.get(keys.plan(start.date)) if start else None,
                memory=await redis.get(keys.memory(start.date)) if start else None,
                unsettled=state.unsettled,
                closures=[
                    replace(one.closure, also_closed=state.heeded[name].also_closed)
                    for name, one in state.closures.items()
                ],
                heeded=state.heeded,
                followed=[
                    FollowedTracks(request=name, also_closed=one) for name, one in state.followed.items()
                ],
            )
        )
    fixed = []
    for date, state in snapshot.days.items():
        near = any(overlaps_any(extent, periods) for extent in state.extents)
        if date not in group.dates and (
            near or any(overlaps_any(claim.period, periods) for claim in state.claims)
        ):
            plan = await redis.get(keys.plan(date)) if near else None
            in_detail = _needs_detail(state, group, clearance)
            needed = in_detail or (near and state.outline.has_closures)
            timetable = await redis.get(keys.timetable(date)) if needed else None
            binds = [member.date for member in group.days if binds_works_more_strictly(state, member)]
            fixed.append(
                FixedDay(
                    date=date,
                    ends=dict(state.ends),
                    published=state.published,
                    plan=plan,
                    timetable=timetable,
                    in_detail=in_detail,
                    binds=binds,
                )
            )
    works = await other_works(context.store, snapshot, group, clearance)
    return Task(
        days=days,
        fixed=fixed,
        works=works,
        open_series={name: len(dates) for name, dates in group.untried.items()},
        periods=periods,
        timing=timing_of(context, job, snapshot, group),
        urgent=group.urgent,
        read_at_ms=snapshot.read_at_ms,
    )


def _needs_detail(fixed: DayState, group: Group, clearance: int) -> bool:
    """Whether a headway, a capacity, station works or differing tracks can bind the day and the group."""
    if fixed.published is None:
        return False
    if any(claim.stations for day in group.days for claim in day.claims):
        return True
    theirs, ours = fixed.published.footprint, [one for day in group.days for one in day.footprints]
    if not any(one.headways or one.capacities or one.ends != theirs.ends for one in (theirs, *ours)):
        return False
    reaches = ([period for one in day.footprints for period in one.reach.values()] for day in group.days)
    return any(theirs.reach_meets(padded(hull(reach), clearance)) for reach in reaches if reach)


def _warm_start(snapshot: Snapshot, state: DayState) -> DayState | None:
    """The day itself if it has a plan, else the latest earlier day that has one."""
    planned = [day for day in snapshot.days.values() if day.published and day.date <= state.date]
    return planned[-1] if planned else None
