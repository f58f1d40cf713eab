"""A small made-up passenger line, and a plan that alters its trains in every way."""

import datetime as dt
from itertools import pairwise

from tests.report.day import ExampleDay

DATE = "2031-03-08"
SIX = dt.datetime.fromisoformat(f"{DATE}T06:00+01:00")
STATIONS = {"A": "Ashby", "B": "Birch", "C": "Colne", "D": "Derwent", "E": "Eyam"}


def at(minutes):
    return (SIX + dt.timedelta(minutes=minutes)).isoformat()


def empty_day():
    timetable = {
        "network": "dale",
        "date": DATE,
        "timezone": "Europe/Berlin",
        "covers": {"start": at(0), "end": at(360)},
        "headway_minutes": 3,
        "criteria": ["off_plan", "delay"],
        "stations": [{"id": key, "name": name, "turnback": True} for key, name in STATIONS.items()],
        "tracks": [{"id": f"{a}{b}{n}", "between": [a, b]} for a, b in pairwise(STATIONS) for n in (1, 2)],
        "slots": [],
        "trains": [],
    }
    minutes = {f"{name}_minutes": 0 for name in ("time_on_network", "running_time", "window", "delay")}
    plan = {"network": "dale", "date": DATE, "revision": 1, "status": "optimal"}
    plan |= {name: [] for name in ("windows", "rejected", "routes", "cancelled", "stages")}
    return ExampleDay({"timetable": timetable, "requests": []}, plan | {"totals": minutes | {"changes": 0}})


def add_train(day, train, start, *, name=None, line="ABCDE", shifts=None, other=(), gap=(), reason="window"):
    """Books legs of 10 minutes with stops of 5 on track 1. `other` and `gap` number legs from 0."""
    slots = [
        {"id": f"{train}:{n}", "track": f"{min(a, b)}{max(a, b)}1", "from": a, "to": b}
        | {"departure": at(start + 15 * n), "arrival": at(start + 15 * n + 10)}
        for n, (a, b) in enumerate(pairwise(line))
    ]
    timetable = day.scenario["timetable"]
    timetable["slots"] += slots
    timetable["trains"].append(
        {"id": train, "name": name, "origin": line[0], "destination": line[-1], "ready": at(start)}
        | {"max_wait_minutes": 0, "max_travel_minutes": 90, "max_delay_minutes": 30, "may_turn": True}
        | {"planned": [slot["id"] for slot in slots]}
    )
    legs = [
        {"slot": slot["id"], "from": slot["from"], "to": slot["to"], "shift_minutes": shift}
        | {"track": slot["track"][:2] + ("2" if n in other else "1")}
        | {"departure": at(start + 15 * n + shift), "arrival": at(start + 15 * n + 10 + shift)}
        for n, (slot, shift) in enumerate(zip(slots, shifts or [0] * len(slots), strict=True))
        if n not in gap
    ]
    if not gap:
        day.plan["routes"].append({"train": train, "legs": legs})
        return
    first, last = slots[gap[0]], slots[gap[-1]]
    left_out = {"from": first["from"], "to": last["to"]}
    left_out |= {"departure": first["departure"], "arrival": last["arrival"]}
    entry = {"train": train, "reason": reason, "message": "The line is closed.", "legs": legs}
    day.plan["cancelled"].append(entry | {"gap": left_out if legs else None})


def passenger_day():
    day = empty_day()
    add_train(day, "plain", 0)
    add_train(day, "late", 60, name="Dalesman", shifts=[0, 4, 15, 11])
    add_train(day, "across", 120, other=[1, 2])
    add_train(day, "turned", 180, name="Rambler", gap=[1, 2])
    add_train(day, "lost", 240, line="EDCBA", gap=[0, 1, 2, 3])
    return day
