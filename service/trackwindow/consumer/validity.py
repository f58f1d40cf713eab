"""Checks of whether a plan's windows and legs are still valid after a request or a timetable changes.

Intake and the solver share them, so that the solver never refuses what intake has accepted.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from trackwindow.consumer.store.records import Period, period_of
from trackwindow_contracts import Leg, Plan, Request, Slot, Timetable

SlotKey = tuple[str, str, str, Period]


def admits(request: Request, tracks: Iterable[str], period: Period) -> bool:
    """Whether a window on `tracks` for `period` would satisfy the request."""
    start, end = period
    longest = request.max_duration_minutes
    return (
        set(tracks) == set(request.tracks)
        and request.earliest_start.timestamp() <= start
        and end <= request.latest_end.timestamp()
        and end - start >= round(request.duration_minutes * 60)
        and (longest is None or end - start <= round(longest * 60))
    )


def slot_key(leg: Leg | Slot) -> SlotKey:
    """A slot's track, direction and times, which identify it even after it is renamed."""
    return leg.track, leg.from_, leg.to, period_of(leg)


def slot_id(leg: Leg | Slot) -> str:
    return leg.slot if isinstance(leg, Leg) else leg.id


def first_missing_legs(timetable: Timetable, trains: Mapping[str, Sequence[Leg | Slot]]) -> dict[str, int]:
    """For each train with a leg that the timetable lacks, the position of the first such leg.

    A leg keeps its own slot, or else takes a spare one with the same key: slots may have been renamed.
    """
    known = {train.id for train in timetable.trains}
    keys = {slot.id: slot_key(slot) for slot in timetable.slots}
    spare = Counter(keys.values())
    lost = {train: 0 for train, legs in trains.items() if legs and train not in known}
    unmatched = []
    for train, legs in trains.items():
        for position, leg in enumerate(legs):
            if keys.get(slot_id(leg)) == (key := slot_key(leg)):
                spare[key] -= 1
            else:
                unmatched.append((train, position, key))
    for train, position, key in unmatched:
        spare[key] -= 1
        if spare[key] < 0:
            lost.setdefault(train, position)
    return lost


def legs_by_train(plan: Plan) -> Iterator[tuple[str, list[Leg]]]:
    """Each train with the legs that it occupies, cancelled or not."""
    yield from ((route.train, route.legs) for route in plan.routes)
    yield from ((cancellation.train, cancellation.legs) for cancellation in plan.cancelled)
