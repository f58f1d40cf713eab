"""Checks of whether a plan's windows and legs are still valid after a request or a timetable changes.

Intake and the solver share them, so that the solver never refuses what intake has accepted.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from trackwindow.consumer.series import count_of, occurrence_on
from trackwindow.consumer.store.periods import Period, period_of
from trackwindow_contracts import Leg, Plan, Request, Slot, Timetable, Window

SlotKey = tuple[str, str, str, Period]


def admits(request: Request, window: Window, asked: Request | None, timezone: str) -> bool:
    """Whether the window would satisfy the request. `asked` is what it was assigned for, if that is kept."""
    start, end = period_of(window)
    span: Period | None = int(request.earliest_start.timestamp()), int(request.latest_end.timestamp())
    if request.series is not None:
        span = occurrence_on(request, window.occurrence, timezone) if window.occurrence else None
    needs, longest = set(request.needs), request.max_duration_minutes
    return (
        # The window's own tracks include those of a closed station.
        set((asked or window).tracks) == set(request.tracks)
        and {(one.station, one.tracks) for one in window.stations}
        == {(one.station, one.tracks) for one in request.stations}
        and set(window.holds) in ([needs | {name} for name in request.needs_one_of] or [needs])
        and span is not None
        and span[0] <= start
        and end <= span[1]
        and end - start >= round(request.duration_minutes * 60)
        and (longest is None or end - start <= round(longest * 60))
    )


def has_new_rules(request: Request, asked: Request | None) -> bool:
    """Whether the request now asks something of other windows that its own was not checked for."""
    if asked is None:
        return request.sole_use or bool(request.after)
    return (
        request.sole_use > asked.sole_use
        or request.transfer_minutes > asked.transfer_minutes
        or not set(request.after) <= set(asked.after)
        or count_of(request) != count_of(asked)
    )


def has_works_rules(request: Request) -> bool:
    """Whether the request is more than one window on open line."""
    needs = request.needs or request.needs_one_of
    return bool(needs or request.stations or request.sole_use or request.after or request.series)


def slot_key(leg: Leg | Slot) -> SlotKey:
    """The track, direction and times of a slot or a leg, which identify it whatever its id."""
    return leg.track, leg.from_, leg.to, period_of(leg)


def slot_id(leg: Leg | Slot) -> str:
    return leg.slot if isinstance(leg, Leg) else leg.id


def missing_legs(timetable: Timetable, trains: Mapping[str, Sequence[Leg | Slot]]) -> dict[str, list[int]]:
    """For each train with legs that the timetable lacks, their positions.

    The train's kind in this timetable decides what a leg needs, whichever kind it was before.
    """
    known = {train.id for train in timetable.trains}
    planned = {t.id: t.planned or [] for t in timetable.trains if t.max_delay_minutes is not None}
    missing = defaultdict(set)
    for train, position in (
        *_without_slot(
            timetable, planned, {name: legs for name, legs in trains.items() if name not in planned}
        ),
        *_without_booking(
            timetable, planned, {name: legs for name, legs in trains.items() if name in planned}
        ),
        *((name, position) for name in trains if name not in known for position in range(len(trains[name]))),
    ):
        missing[train].add(position)
    return {train: sorted(positions) for train, positions in missing.items()}


def legs_that_stand(legs: Sequence[Leg | Slot], missing: Iterable[int], now: int) -> int:
    """How many legs come before the first that is missing and has departed.

    An earlier missing one may still lie ahead: the second part of a short turn can leave before the first.
    """
    return next((position for position in missing if legs[position].departure.timestamp() < now), len(legs))


def _without_slot(
    timetable: Timetable, planned: Mapping[str, list[str]], trains: Mapping[str, Sequence[Leg | Slot]]
) -> Iterator[tuple[str, int]]:
    """A catalogue train's leg keeps its own slot, or else takes a spare one with the same key.

    Slots may have been renamed. Those `planned` for timetabled trains are theirs alone.
    """
    owned = {slot for slots in planned.values() for slot in slots}
    keys = {slot.id: slot_key(slot) for slot in timetable.slots if slot.id not in owned}
    spare = Counter(keys.values())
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
            yield train, position


def _without_booking(
    timetable: Timetable, planned: Mapping[str, list[str]], trains: Mapping[str, Sequence[Leg | Slot]]
) -> Iterator[tuple[str, int]]:
    """A timetabled train's leg needs a planned slot with its stations and booked times, and its own track."""
    slots = {slot.id: slot for slot in timetable.slots}
    ends = {track.id: set(track.between) for track in timetable.tracks}
    for train, legs in trains.items():
        bookings = {_booking(slots[name]) for name in planned[train]}
        for position, leg in enumerate(legs):
            if _booking(leg) not in bookings or ends.get(leg.track) != {leg.from_, leg.to}:
                yield train, position


def _booking(leg: Leg | Slot) -> tuple[str, str, int, int]:
    """The stations, and the times without the shift."""
    departure, arrival = period_of(leg)
    shift = round(leg.shift_minutes * 60) if isinstance(leg, Leg) else 0
    return leg.from_, leg.to, departure - shift, arrival - shift


def legs_by_train(plan: Plan) -> Iterator[tuple[str, list[Leg]]]:
    """Each train with the legs that it occupies, cancelled or not."""
    yield from ((route.train, route.legs) for route in plan.routes)
    yield from ((cancellation.train, cancellation.legs) for cancellation in plan.cancelled)
