"""Tiny days with timetabled trains on the line A-B-C-D, as plain JSON data.

Each section has two tracks, each named after the way that it is booked for: AB and BA, and so on.
"""

from itertools import pairwise

from tests.service.line import DATE, at, timetable

STATIONS = "ABCD"


def booked(name, way, *times, date=DATE, **fields):
    """A timetabled train and its slots. `times` has "10:00-10:10" for each leg."""
    slots = [
        {"id": f"{name} {start}{end}", "track": start + end, "from": start, "to": end}
        | {"departure": at(leg.split("-")[0], date), "arrival": at(leg.split("-")[1], date)}
        for (start, end), leg in zip(pairwise(way), times, strict=True)
    ]
    train = {"id": name, "origin": way[0], "destination": way[-1], "ready": slots[0]["departure"]}
    train |= {"max_wait_minutes": 0, "max_travel_minutes": 600, "max_delay_minutes": 30}
    train |= {"planned": [slot["id"] for slot in slots], "cancellable": True, "may_turn": True}
    return without_none(train | fields), slots


def passenger_day(network, *trains, date=DATE, capacity=None, **fields):
    """Every station is a turnback, and `capacity` is that of B. A field given as None is left out."""
    day = timetable(
        network, [slot for _, slots in trains for slot in slots], [train for train, _ in trains], date
    )
    day["stations"] = [
        without_none({"id": name, "turnback": True, "capacity": capacity if name == "B" else None})
        for name in STATIONS
    ]
    day["tracks"] = [
        {"id": "".join(way), "between": list(ends)}
        for ends in pairwise(STATIONS)
        for way in (ends, ends[::-1])
    ]
    criteria = ["window_moves", "off_plan", "delay", "changes"]
    return without_none(day | {"headway_minutes": 3, "criteria": criteria} | fields)


def without_none(fields):
    return {name: value for name, value in fields.items() if value is not None}


def runs(plan):
    """The track and the shift of each leg, by train, of a plan or of a `routes.changed`."""
    return {
        entry["train"]: [(leg["track"], leg.get("shift_minutes", 0)) for leg in entry["legs"]]
        for entry in plan["routes"] + plan["cancelled"]
    }
