"""What a plan occupies, read together with its timetable: parts of routes, stops, and booked legs."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from trackwindow_contracts.plan import Cancellation, Leg, Plan, Route
from trackwindow_contracts.scenario import OtherDays, Slot, Stop, Timetable, Train


def parts_of(train: Train | None, legs: Sequence[Leg]) -> Iterator[Sequence[Leg]]:
    """A train's legs in unbroken stretches: two if there is a gap in the middle, else one or none."""
    planned = train.planned if train and train.max_delay_minutes is not None else None
    position = {slot: index for index, slot in enumerate(planned or ())}
    first = 0
    for index, (before, leg) in enumerate(pairwise(legs), start=1):
        both_known = before.slot in position and leg.slot in position
        if before.to != leg.from_ or (both_known and position[leg.slot] != position[before.slot] + 1):
            yield legs[first:index]
            first = index
    if legs:
        yield legs[first:]


def is_unmoved(leg: Leg, slot: Slot) -> bool:
    """Whether the leg runs on the slot's track at the slot's times."""
    times = leg.departure.timestamp(), leg.arrival.timestamp()
    return leg.track == slot.track and times == (slot.departure.timestamp(), slot.arrival.timestamp())


def traffic_of(timetable: Timetable, plan: Plan) -> OtherDays:
    """The plan's legs and stops, as another day has to work around them."""
    trains = {train.id: train for train in timetable.trains}
    planned = {slot for train in timetable.trains for slot in train.planned or ()}
    booked = {slot.id: slot for slot in timetable.slots if slot.id in planned}
    traffic = OtherDays()
    entries: list[Route | Cancellation] = [*plan.routes, *plan.cancelled]
    for entry in entries:
        for leg in entry.legs:
            as_booked = leg.slot in booked and is_unmoved(leg, booked[leg.slot])
            (traffic.booked_legs if as_booked else traffic.legs).append(leg)
        traffic.stops.extend(
            Stop(station=before.to, arrival=before.arrival, departure=leg.departure)
            for part in parts_of(trains.get(entry.train), entry.legs)
            for before, leg in pairwise(part)
        )
    return traffic
