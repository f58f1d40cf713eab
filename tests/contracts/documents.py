"""A small scenario that uses every field, as plain JSON to be spoilt in one place at a time."""

import copy
import json

import pytest

from trackwindow_contracts import InputError, decode_command, decode_envelope

# Not a bare object(), whose address would make the names of tests differ between processes.
GONE = ...


def time(clock):
    return f"2031-03-03T{clock}:00+01:00"


def run(track, from_, to, departure, arrival):
    return {"track": track, "from": from_, "to": to, "departure": time(departure), "arrival": time(arrival)}


TIMETABLE = {
    "network": "7",
    "date": "2031-03-03",
    "timezone": "Europe/Berlin",
    "stations": [{"id": "1", "name": "Köln"}, {"id": "2"}, {"id": "3"}],
    "tracks": [{"id": "12", "between": ["1", "2"]}, {"id": "23", "between": ["2", "3"]}],
    "slots": [
        {"id": "101", **run("12", "1", "2", "08:00", "08:20")},
        {"id": "102", **run("23", "2", "3", "08:25", "08:45"), "category": "fast"},
    ],
    "trains": [
        {
            "id": "9",
            "origin": "1",
            "destination": "3",
            "ready": time("07:30"),
            "max_wait_minutes": 60,
            "max_travel_minutes": 90.5,
            "category": "fast",
            "cancellable": True,
            "planned": ["101", "102"],
        }
    ],
    "min_dwell_minutes": 2,
    "max_dwell_minutes": 30,
    "max_legs": 5,
    "closures": [{"tracks": ["23"], "start": time("01:00"), "end": time("02:00")}],
    "criteria": ["changes", "delay"],
    "covers": {"start": time("00:00"), "end": time("23:00")},
}
REQUEST = {
    "id": "5",
    "network": "7",
    "date": "2031-03-03",
    "tracks": ["12"],
    "duration_minutes": 60,
    "earliest_start": time("09:00"),
    "latest_end": time("12:00"),
    "max_duration_minutes": 120,
    "priority": "high",
    "description": "Замена рельсов",
}
SCENARIO = {
    "timetable": TIMETABLE,
    "requests": [REQUEST],
    "now": time("06:00"),
    "confirmed": [{"network": "7", "id": "5", "start": time("09:00"), "end": time("10:00")}],
    "other_days": {"legs": [{"slot": "x", **run("12", "2", "1", "00:10", "00:30")}]},
}
EVENT = {
    "specversion": "1.0",
    "id": "c1",
    "source": "depot",
    "type": "trackwindow.request.submitted.v1",
    "data": REQUEST,
}


def encoded(document):
    return json.dumps(document).encode()


def changed(document, path, value):
    """A copy with the value at a path such as `timetable.slots.0.id` replaced, added or GONE."""
    document = holder = copy.deepcopy(document)
    *steps, last = [int(step) if step.isdigit() else step for step in path.split(".")]
    for step in steps:
        holder = holder[step]
    if value is GONE:
        del holder[last]
    else:
        holder[last] = value
    return document


def scenario_with(*changes):
    """The encoded scenario with each of these dicts of paths and values applied in turn."""
    document = SCENARIO
    for path, value in (item for change in changes for item in (change or {}).items()):
        document = changed(document, path, value)
    return encoded(document)


def refusal(decode, raw):
    with pytest.raises(InputError) as caught:
        decode(raw)
    return str(caught.value)


def command(raw, timezone=None):
    return decode_command(decode_envelope(raw), timezone)
