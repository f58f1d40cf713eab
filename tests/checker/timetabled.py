"""Timetabled trains and hand-made plans on the line A - B - C - D, with times in minutes after midnight."""

from msgspec.structs import replace

from tests.checker.building import DATE, at, leg, plan, slot, train
from trackwindow_contracts import (
    Cancellation,
    Gap,
    Route,
    Scenario,
    Station,
    Timetable,
    Track,
    validate_scenario,
)

WAYS = ("AB", "BC", "CD")


def timetabled(name, slots, delay=30, **fields):
    way, planned = slots[0].from_ + slots[-1].to, [one.id for one in slots]
    return train(name, way, planned=planned, max_delay_minutes=delay, **fields)


def line(
    slots, trains, now=None, other_days=None, stations=None, widths=(3, 3, 3), headways=None, **settings
):
    """The tracks between A and B are AB, AB2 and AB3. `stations` maps names to their fields."""
    names = [
        way + number for way, width in zip(WAYS, widths, strict=True) for number in ("", "2", "3")[:width]
    ]
    timetable = Timetable(
        **{"network": "line", "date": DATE, "timezone": "UTC", "headway_minutes": 3} | settings,
        stations=[Station(id=name, **(stations or {}).get(name, {})) for name in "ABCD"],
        tracks=[
            Track(id=name, between=(name[0], name[1]), headway_minutes=(headways or {}).get(name))
            for name in names
        ],
        slots=list(slots),
        trains=list(trains),
    )
    made = Scenario(timetable=timetable, requests=[], now=now and at(now), other_days=other_days)
    validate_scenario(made)
    return made


def moved(booked, shift=0, track=None):
    later = at(shift) - at(0)
    times = {"departure": booked.departure + later, "arrival": booked.arrival + later}
    return replace(leg(booked), track=track or booked.track, shift_minutes=shift, **times)


def running(*cancelled, totals=(0, 0, 0, 0, 0), **routes):
    """A plan with the cancellations, and the legs of each train named."""
    entries = [Route(train=name, legs=list(legs)) for name, legs in routes.items()]
    return replace(plan(totals=totals), routes=entries, cancelled=list(cancelled))


def turned(name, legs, first, last=None, reason="window"):
    """A cancellation whose gap reaches from the slot `first` to the slot `last`."""
    last = last or first
    gap = Gap(from_=first.from_, to=last.to, departure=first.departure, arrival=last.arrival)
    return Cancellation(train=name, reason=reason, message="", legs=list(legs), gap=gap)


def slots_of(name, stations, *times):
    """A chain of slots through the stations; `times` are each one's departure and arrival in turn."""
    return [
        slot(f"{name}{index + 1}", stations[index : index + 2], *times[2 * index : 2 * index + 2])
        for index in range(len(stations) - 1)
    ]
