"""Whether two days touch: whether their trains and works come near enough in time to affect each other."""

from trackwindow.consumer.following import stand_ins
from trackwindow.consumer.jobs.snapshot import DayState
from trackwindow.consumer.store.periods import hull, overlap, padded
from trackwindow.consumer.store.records import Footprint


def touch(one: DayState, other: DayState) -> bool:
    return depends_on(one, other) or depends_on(other, one) or _trains_may_meet(one, other)


def depends_on(one: DayState, other: DayState) -> bool:
    """Whether the requests of `one` depend on the plan of `other`, or its trains on that coverage."""
    if _may_run_into_new_coverage(one, other) or has_moved(one, other) or _works_compete(one, other):
        return True
    margin = max(one.margin, other.margin)
    for footprint, extent in zip(other.footprints, other.extents, strict=True):
        for claim in one.claims:
            if not overlap(claim.period, padded(extent, margin)):
                continue
            if other.new_timetable and overlap(claim.period, footprint.covers):
                return True
            if claim.meets_traffic(footprint, margin):
                return True
    return False


def has_moved(one: DayState, other: DayState) -> bool:
    """Whether a request has moved to `one` from `other`, which must release it no later than it is assigned.

    A series is on many days without having moved.
    """
    return other.published is not None and any(
        not (one.requests[name].request.series and name in other.asked and other.asked[name].series)
        for name in one.requests.keys() & other.published.requests.keys()
    )


def binds_more_strictly(day: DayState, member: DayState) -> bool:
    """Whether the plan of `day` may meet `member`, and needs more room than the member's timetable states."""
    if day.published is None:
        return False
    ours, theirs = member.outline.footprint, day.published.footprint
    return (any(theirs.stricter_than(ours)) and _meet(ours, theirs)) or binds_works_more_strictly(day, member)


def binds_works_more_strictly(day: DayState, member: DayState) -> bool:
    """Whether the two days' works and closures may meet where `day` has a larger margin or less capacity."""
    if day.published is None:
        return False
    ours, theirs = member.outline.footprint, day.published.footprint
    wider, (_, smaller) = theirs.margin > ours.margin, theirs.stricter_than(ours)
    if not wider and not smaller:
        return False
    if (
        wider
        and (day.outline.has_closures or member.outline.has_closures)
        and _meet(ours, theirs, theirs.margin)
    ):
        return True
    return any(
        (wider and claim.meets_traffic(footprint, theirs.margin))
        or (
            not claim.stations.isdisjoint(smaller)
            and (claim.meets_traffic(footprint, 0) or any(map(claim.competes_with, other.claims)))
        )
        for one, other, footprint in ((member, day, theirs), (day, member, ours))
        for claim in one.claims
    )


def _works_compete(one: DayState, other: DayState) -> bool:
    near = padded(other.period, max(one.longest_transfer, other.longest_transfer))
    ours = [claim for claim in one.claims if overlap(claim.period, near)]
    exclusive = [claim for claim in other.claims if claim.is_exclusive] if ours else []
    return any(
        any(map(claim.competes_with, other.claims if claim.is_exclusive else exclusive)) for claim in ours
    )


def _may_run_into_new_coverage(one: DayState, other: DayState) -> bool:
    """Whether the timetable of `other` changes how late the trains of `one` may run."""
    covers, retimed = one.outline.footprint.covers, one.outline.footprint.retimed
    if not other.new_timetable or retimed is None or hull([covers, retimed]) == covers:
        return False
    return any(overlap(retimed, footprint.covers) for footprint in other.footprints)


def _trains_may_meet(one: DayState, other: DayState) -> bool:
    """Whether their trains could come within a headway of each other, or fill a station together."""
    if not overlap(padded(hull(one.extents), max(one.clearance, other.clearance)), hull(other.extents)):
        return False
    margin = max(one.margin, other.margin) if one.outline.has_closures or other.outline.has_closures else 0
    return any(_meet(ours, theirs, margin) for ours in one.footprints for theirs in other.footprints)


def _meet(ours: Footprint, theirs: Footprint, margin: int = 0) -> bool:
    # A train can wait at a station between any two of the day's legs, so stations are not told apart.
    if (
        (ours.capacities or theirs.capacities)
        and ours.reach
        and theirs.reach_meets(hull(ours.reach.values()))
    ):
        return True
    widest = max([margin, *ours.headways.values(), *theirs.headways.values()])
    if not (ours.reach and theirs.reach_meets(padded(hull(ours.reach.values()), widest))):
        return False
    others = stand_ins(ours.ends or {}, theirs.ends or {})
    return any(
        overlap(padded(period, max(margin, ours.headway_with(theirs, track, other))), theirs.reach[other])
        for track, period in ours.reach.items()
        for other in (track, *others.get(track, ()))
        if other in theirs.reach
    )
