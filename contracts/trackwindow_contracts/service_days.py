"""A timetable without the trains that it has borrowed from neighbouring service days."""

import datetime as dt
from collections.abc import Container

from msgspec.structs import replace

from trackwindow_contracts.scenario import Coverage, Timetable
from trackwindow_contracts.times import at_offset, coverage_of, zone_named


def own_trains_only(timetable: Timetable, present: Container[dt.date] = ()) -> Timetable:
    """The timetable as one of several days, among which no train comes twice.

    Trains of another `service_day` are left to that date's timetable, and `covers` shrinks to the hours in
    which none of them runs. The trains of earlier dates that are `present` among the days do not shrink it.
    """
    borrowed = {t.id: t for t in timetable.trains if t.service_day not in (None, timetable.date)}
    if not borrowed:
        return timetable
    days = {slot: t.service_day for t in borrowed.values() if t.service_day for slot in t.planned or ()}
    own = replace(
        timetable,
        trains=[train for train in timetable.trains if train.id not in borrowed],
        slots=[slot for slot in timetable.slots if slot.id not in days],
        uncertain_ways=[
            replace(way, trains=trains)
            for way in timetable.uncertain_ways
            if (trains := [train for train in way.trains if train not in borrowed]) or not way.trains
        ],
        couplings=[c for c in timetable.couplings if borrowed.keys().isdisjoint((c.arriving, c.departing))],
    )
    lost = [(days[slot.id], slot) for slot in timetable.slots if slot.id in days]
    before = [slot.arrival.timestamp() for day, slot in lost if day < own.date and day not in present]
    after = [slot.departure.timestamp() for day, slot in lost if day > own.date]
    return replace(own, covers=_between(own, coverage_of(timetable), before, after))


def _between(own: Timetable, covers: Coverage, before: list[float], after: list[float]) -> Coverage:
    """The time between other days' trains, less a headway where a moved train could come near them."""
    headway = round(60 * max((t.headway_minutes or own.headway_minutes or 0 for t in own.tracks), default=0))
    delay = 60 * max((train.max_delay_minutes or 0 for train in own.trains), default=0)
    start, end = covers.start.timestamp(), covers.end.timestamp()
    if before:
        near = any(slot.departure.timestamp() < max(before) + headway for slot in own.slots)
        start = min(end, max(start, max(before) + headway * near))
    if after:
        first = min(after)
        near = any(slot.arrival.timestamp() + delay > first - headway for slot in own.slots)
        end = max(start, min(end, first - headway * near))
    zone = zone_named(own.timezone)
    return Coverage(start=at_offset(start, zone), end=at_offset(end, zone))
