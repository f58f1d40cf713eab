"""Tiny days on the line A-B-C, as plain JSON data. Times are UTC, and "25:00" is the next morning."""

import datetime as dt
import json

from testbed.service import ROOT

DATE = "2031-03-03"
NEXT = "2031-03-04"


def article(network="example"):
    """The article's timetable and request."""
    scenario = json.loads((ROOT / "contracts/examples/article.json").read_text())
    return scenario["timetable"] | {"network": network}, scenario["requests"][0] | {"network": network}


def at(clock, date=DATE):
    hours, minutes = map(int, clock.split(":"))
    moment = dt.datetime.fromisoformat(date) + dt.timedelta(hours=hours, minutes=minutes)
    return f"{moment.isoformat()}Z"


def slot(way, departure, arrival, date=DATE):
    """`way` is AB, BA, BC or CB. The slot's id is the way and the departure, such as "AB 10:00"."""
    ends = {"track": "".join(sorted(way)), "from": way[0], "to": way[1]}
    return {
        "id": f"{way} {departure}",
        **ends,
        "departure": at(departure, date),
        "arrival": at(arrival, date),
    }


def train(id, way, ready, wait=0, date=DATE, **fields):
    limits = {"max_wait_minutes": wait, "max_travel_minutes": 600}
    return {"id": id, "origin": way[0], "destination": way[1], "ready": at(ready, date), **limits, **fields}


def timetable(network, slots=(), trains=(), date=DATE, **fields):
    return {
        "network": network,
        "date": date,
        "timezone": "UTC",
        "stations": [{"id": name} for name in "ABC"],
        "tracks": [{"id": name, "between": list(name)} for name in ("AB", "BC")],
        "slots": list(slots),
        "trains": list(trains),
        **fields,
    }


def one_train(network, departure="10:00", arrival="10:30", date=DATE, **fields):
    """A day whose only train, t1, has only one slot."""
    slots = [slot("AB", departure, arrival, date)]
    return timetable(network, slots, [train("t1", "AB", departure, date=date, **fields)], date)


def request(network, id, start, end, minutes=None, date=DATE, track="AB", **fields):
    """Without `minutes` it asks for its whole span."""
    span = {"earliest_start": at(start, date), "latest_end": at(end, date)}
    if minutes is None:
        first, last = map(dt.datetime.fromisoformat, span.values())
        minutes = (last - first).total_seconds() / 60
    return (
        {"id": id, "network": network, "date": date, "tracks": [track], "duration_minutes": minutes}
        | span
        | fields
    )


def windows(plan):
    return {window["request"]: (window["start"], window["end"]) for window in plan["windows"]}


def reasons(plan):
    return {entry["request"]: entry["reason"] for entry in plan["rejected"]}


def routes(plan):
    return {route["train"]: [leg["slot"] for leg in route["legs"]] for route in plan["routes"]}
