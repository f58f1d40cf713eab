"""The audit's account of what a network's accepted commands add up to."""

import datetime as dt
import json
from functools import lru_cache
from zoneinfo import ZoneInfo

from testbed.service import AMENDED, CONFIRMED, IMPOSED, LIFTED, PUBLISHED, SUBMITTED
from tests.service.audit_closures import Closure
from tests.service.audit_traffic import period, seconds

DAY = dt.timedelta(days=1)


def count_of(request):
    return request.get("series", {}).get("count")


def is_nightly(request):
    """Whether it is a series that wants every occurrence."""
    return "series" in request and not count_of(request)


def occurrences(request, zone):
    """The start and the end of each, by date."""
    return _occurrences(json.dumps(request), zone)


@lru_cache(maxsize=2**12)
def _occurrences(text, zone):
    request, found = json.loads(text), {}
    series, earliest, latest = (
        request["series"],
        seconds(request["earliest_start"]),
        seconds(request["latest_end"]),
    )
    date = dt.date.fromisoformat(request["earliest_start"][:10]) - 2 * DAY
    while str(date - DAY) <= request["latest_end"][:10]:
        last_date = date if series["until"] > series["from"] else date + DAY
        start, end = (
            dt.datetime.fromisoformat(f"{day}T{clock}").replace(tzinfo=ZoneInfo(zone)).timestamp()
            for day, clock in ((date, series["from"]), (last_date, series["until"]))
        )
        start, end, weekday = max(start, earliest), min(end, latest), date.ctime()[:3].lower()
        wanted = weekday in series.get("weekdays", [weekday]) and str(date) not in series.get("skip", ())
        if wanted and end - start >= 60 * request["duration_minutes"]:
            found[str(date)] = start, end
        date += DAY
    return found


class Books:
    """`born` tells a request from an earlier namesake, and `reborn` an occurrence from a withdrawn one.

    A request has, by date, its `confirmed` windows and the times of the amendments that are `waiting`.
    On the dates in `amended`, its span and duration no longer bind.
    """

    def __init__(self):
        self.timetables, self.requests, self.closures = {}, {}, {}

    def apply(self, command):
        """A command comes with its `clock`, a confirmation with what it `fixes`, an amendment `amends`."""
        data = command["data"]
        if command["type"] == PUBLISHED:
            self.timetables[data["date"]] = data
            self.closures = {name: closure.seen_in([data]) for name, closure in self.closures.items()}
        elif command["type"] == IMPOSED:
            closure = Closure.imposed(data, command["clock"], self.closures.get(data["id"]))
            self.closures[data["id"]] = closure.seen_in(self.timetables.values())
        elif command["type"] == LIFTED:
            self.closures[data["id"]] = self.closures[data["id"]].lifted(command["clock"])
        elif command["type"] == AMENDED:
            self._amend(data["id"], *command["amends"])
        elif command["type"] == SUBMITTED:
            self._submit(data, command["id"])
        elif command["type"] == CONFIRMED:
            entry = self.requests[data["id"]]
            entry["confirmed"] = command["fixes"] | entry["confirmed"]
        elif "occurrence" in data and (entry := self.requests.get(data["id"])):
            entry["withdrawn"].add(data["occurrence"])
            entry["confirmed"].pop(data["occurrence"], None)
            entry["waiting"].pop(data["occurrence"], None)
            entry["amended"].discard(data["occurrence"])
            if not self.wanted(data["id"]):
                del self.requests[data["id"]]
        else:
            self.requests.pop(data["id"], None)

    def _submit(self, data, command):
        entry = {"born": command, "reborn": {}, "confirmed": {}, "waiting": {}, "amended": set()}
        if old := self.requests.get(data["id"]):
            assert not old["confirmed"] or old["data"] == data, "a confirmed request was changed"
            if len({"series" in one or one["date"] for one in (old["data"], data)}) == 1:
                entry = old | {"reborn": old["reborn"] | dict.fromkeys(old["withdrawn"], command)}
        self.requests[data["id"]] = entry | {"data": data, "withdrawn": set()}

    def _amend(self, name, date, window, wanted):
        entry = self.requests[name]
        (start, end), _ = entry["confirmed"].setdefault(date, window)
        entry["waiting"][date] = wanted
        if start <= wanted[0] and wanted[1] <= end:
            self.answer_amendment(name, date, granted=True)

    def answer_amendment(self, name, date, granted):
        entry = self.requests[name]
        wanted = entry["waiting"].pop(date)
        if granted:
            entry["confirmed"][date] = wanted, entry["confirmed"][date][1]
            entry["amended"].add(date)

    def wanted(self, name):
        """The dates of a series' occurrences that are not withdrawn."""
        entry, zone = self.requests[name], next((day["timezone"] for day in self.timetables.values()), "UTC")
        return occurrences(entry["data"], zone).keys() - entry["withdrawn"]

    def day(self, date):
        """The day's timetable and requests. That of a series has the `period` of its occurrence."""
        timetable, requests = self.timetables.get(date), {}
        for name, entry in self.requests.items():
            data = entry["data"]
            periods = occurrences(data, timetable["timezone"]) if timetable and "series" in data else {}
            if (date in periods if periods else date == data["date"]) and date not in entry["withdrawn"]:
                requests[name] = {"data": data, "born": entry["reborn"].get(date, entry["born"])}
                requests[name] |= {"period": periods[date]} if periods else {}
                if date in entry["confirmed"]:
                    requests[name]["confirmed"] = entry["confirmed"][date]
        return {"timetable": timetable, "requests": requests}

    def covers(self, wanted):
        reached = wanted[0]
        for start, end in sorted(map(coverage, self.timetables.values())):
            if start <= reached:
                reached = max(reached, end)
        return reached >= wanted[1]


def coverage(timetable):
    if "covers" in timetable:
        return period(timetable["covers"])
    midnight = dt.datetime.fromisoformat(timetable["date"]).replace(tzinfo=ZoneInfo(timetable["timezone"]))
    moments = [midnight.timestamp(), (midnight + DAY).timestamp()]
    moments += [moment for slot in timetable["slots"] for moment in period(slot)]
    return min(moments), max(moments)
