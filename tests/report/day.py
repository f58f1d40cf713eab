"""A small made-up day with one of everything that the page shows, and its plan."""

import datetime as dt
from dataclasses import dataclass, replace
from html.parser import HTMLParser

import msgspec

from trackwindow.report import render_page
from trackwindow_contracts import Plan, Scenario, decode_plan, decode_scenario

# Berlin's clocks go back on this day, from 03:00 CEST to 02:00 CET, so it has 25 hours.
DATE = "2031-10-26"
MIDNIGHT = dt.datetime.fromisoformat(f"{DATE}T00:00+02:00")
STATIONS = {"A": "Ashby", "B": "Birch", "C": "Colne", "D": "Derwent", "E": "Eyam"}

# Slot: track, from, to, and departure in hours after midnight. Each takes half an hour.
SLOTS = {
    "a1": ("AB1", "A", "B", 1), "a2": ("BC1", "B", "C", 2.5), "a3": ("CD1", "C", "D", 3.5),
    "b1": ("AB1", "A", "B", 9), "b2": ("BC1", "B", "C", 10), "b3": ("BC2", "B", "C", 11),
    "c1": ("CD1", "D", "C", 10), "c2": ("BC1", "C", "B", 12),
    "d1": ("BC2", "C", "B", 17), "d2": ("BE1", "B", "E", 18),
    "spare": ("AB1", "B", "A", 14),
}  # fmt: skip
PLANNED = {
    "early": ["a1", "a2", "a3"],
    "moved": ["b1", "b2"],
    "dropped": ["c1", "c2"],
    "branch": ["d1", "d2"],
}


def at(hours):
    return (MIDNIGHT + dt.timedelta(hours=hours)).isoformat()


def span(start, end):
    return {"start": at(start), "end": at(end)}


def run(slot):
    track, origin, destination, departure = SLOTS[slot]
    times = {"departure": at(departure), "arrival": at(departure + 0.5)}
    return {"track": track, "from": origin, "to": destination, **times}


def legs(*slots):
    return [{"slot": slot, **run(slot)} for slot in slots]


def request(name, tracks, start, end, hours):
    times = {"earliest_start": at(start), "latest_end": at(end), "duration_minutes": hours * 60}
    return {"id": name, "network": "dale", "date": DATE, "tracks": tracks, **times}


def train(name, slots):
    first, last = run(slots[0]), run(slots[-1])
    ends = {"origin": first["from"], "destination": last["to"], "ready": first["departure"]}
    return {"id": name, **ends, "max_wait_minutes": 0, "max_travel_minutes": 180, "planned": list(slots)}


def plan(revision, windows, rejected, routes, cancelled):
    minutes = {"time_on_network": 420, "running_time": 210, "window": 240, "delay": 60}
    return {
        "network": "dale",
        "date": DATE,
        "revision": revision,
        "status": "optimal",
        "windows": windows,
        "rejected": rejected,
        "routes": [{"train": name, "legs": legs(*slots)} for name, slots in routes.items()],
        "cancelled": cancelled,
        "totals": {f"{name}_minutes": value for name, value in minutes.items()} | {"changes": 2},
        "stages": [{"name": "time_on_network", "value": 600, "bound": 600, "proven": True, "seconds": 0.1}],
    }


@dataclass
class ExampleDay:
    """Plain JSON values, for tests to alter."""

    scenario: dict
    plan: dict
    previous: dict | None = None

    def decoded(self) -> tuple[Scenario, Plan, Plan | None]:
        scenario, plan, previous = map(msgspec.json.encode, (self.scenario, self.plan, self.previous))
        return decode_scenario(scenario), decode_plan(plan), self.previous and decode_plan(previous)

    def page(self, corridor=None):
        return render_page(*self.decoded(), corridor)

    def revised(self):
        """With an earlier revision, in which all trains ran as planned and both requests had windows."""
        windows = [
            {"request": "tamping", "tracks": ["BC1"], **span(13, 17)},
            {"request": "bridge", "tracks": ["BC1", "BC2"], **span(19, 21)},
        ]
        return replace(self, plan=self.plan | {"revision": 2}, previous=plan(1, windows, [], PLANNED, []))


def make_day():
    tracks = ["AB1", "BC1", "BC2", "CD1", "BE1"]
    timetable = {
        "network": "dale",
        "date": DATE,
        "timezone": "Europe/Berlin",
        "stations": [{"id": key, "name": name} for key, name in STATIONS.items()],
        "tracks": [{"id": track, "between": list(track[:2])} for track in tracks],
        "slots": [{"id": slot, **run(slot)} for slot in SLOTS],
        "trains": [train(name, slots) for name, slots in PLANNED.items()],
        "closures": [{"tracks": ["CD1"], **span(20, 23)}],
    }
    requests = [
        request("tamping", ["BC1"], 8, 15, 4) | {"description": "Tamp the down line"},
        request("bridge", ["BC1", "BC2"], 16, 19, 2),
    ]
    rejection = {
        "request": "bridge",
        "reason": "traffic",
        "message": "No gap of 2 h.",
        "blocking_trains": ["branch"],
        "blocking_requests": ["tamping"],
        "alternatives": [span(17.5, 19), span(17.5, 19.5)],
    }
    return ExampleDay(
        {"timetable": timetable, "requests": requests},
        plan(
            1,
            [{"request": "tamping", "tracks": ["BC1"], **span(9, 13)}],
            [rejection],
            {"early": PLANNED["early"], "moved": ["b1", "b3"], "branch": PLANNED["branch"]},
            [{"train": "dropped", "reason": "window", "message": "Cancelled for the tamping."}],
        ),
    )


def with_text(day, suffix):
    """Every id, name and message with `suffix` added."""
    fixed = {"date", "timezone", "status", "start", "end", "earliest_start", "latest_end"}
    fixed |= {"departure", "arrival", "ready"}

    def extended(value):
        if isinstance(value, dict):
            return {key: item if key in fixed else extended(item) for key, item in value.items()}
        if isinstance(value, list):
            return [extended(item) for item in value]
        return value + suffix if isinstance(value, str) else value

    return ExampleDay(extended(day.scenario), extended(day.plan), extended(day.previous))


class Parsed(HTMLParser):
    """A page's tags, and the text within each element that has an id."""

    def __init__(self, html):
        super().__init__()
        self.tags, self._open, self._texts = [], [], {}
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._open.append((tag, dict(attributes).get("id")))
        self.handle_data(" " if tag in ("p", "dt", "dd", "td", "span") else "")

    def handle_endtag(self, tag):
        while self._open.pop()[0] != tag:
            pass

    def handle_data(self, data):
        for _, name in self._open:
            self._texts[name] = self._texts.get(name, "") + data

    def text(self, name):
        return " ".join(self._texts.get(name, "").split())

    def data(self):
        return msgspec.json.decode(self._texts["data"])
