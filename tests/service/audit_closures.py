"""The audit's rules on imposed closures."""

import itertools
import math
from typing import NamedTuple

from tests.service.audit_traffic import LONGEST_LEAD, journeys, overlap, period, seconds, stops_of


class Closure(NamedTuple):
    """An imposed closure, accepted at `since`. `known` are its tracks that a timetable has had since then."""

    data: dict
    since: float
    start: float
    end: float
    known: frozenset = frozenset()

    @classmethod
    def imposed(cls, data, clock, replaced):
        in_force = replaced and replaced.start <= clock < replaced.end
        start = seconds(data["start"]) if data.get("start") else replaced.start if in_force else clock
        return cls(data, clock, start, seconds(data["end"]) if data.get("end") else math.inf)

    def seen_in(self, timetables):
        ids = {track["id"] for timetable in timetables for track in timetable["as_sent"]["tracks"]}
        return self._replace(known=self.known | (ids & set(self.data.get("tracks", ()))))

    def lifted(self, clock):
        return self._replace(end=min(self.end, clock))

    def is_on(self, leg, places):
        closed = {site["station"] for site in self.data.get("stations", ()) if "tracks" not in site}
        return leg["track"] in places.of(self.known) or bool(closed & {leg["from"], leg["to"]})

    def meets(self, times, margin=0):
        return self.start < self.end and overlap(times, (self.start - margin, self.end + margin))

    def bars(self, leg, timetable, places):
        margin = 60 * timetable.get("margin_minutes", 0)
        return period(leg)[0] >= self.since and self.meets(period(leg), margin) and self.is_on(leg, places)


def check_obeyed(network, date):
    """The day's last plan sends no train into a closure that has been accepted by now."""
    plan, timetable = network.plans[date], network.bases[date]["timetable"]
    for name, closure in network.latest.closures.items():
        for train, legs in journeys(plan).items():
            for leg in legs:
                assert not closure.bars(leg, timetable, network.places), (
                    f"{train} enters closure {name} on {date}: {leg}, {closure}"
                )
        for site in closure.data.get("stations", ()):
            _check_station(name, closure, site, plan, timetable)


def _check_station(name, closure, site, plan, timetable):
    """Only trains that were on their way may be in a station beyond the room that the closure leaves."""
    stays = [
        (period(before)[0], period(before)[1], period(leg)[0])
        for _, before, leg in stops_of(plan, timetable)
        if leg["from"] == site["station"] and closure.meets((period(before)[1], period(leg)[0]))
    ]
    capacity = next((one.get("capacity") for one in timetable["stations"] if one["id"] == site["station"]), 0)
    room = 0 if "tracks" not in site else (capacity or math.inf) - site["tracks"]
    for _, arrival, _ in stays:
        moment = max(arrival, closure.start + 0.5)
        set_out = [left for left, first, last in stays if first <= moment <= last]
        assert len(set_out) <= room or all(left < closure.since for left in set_out), (
            f"a train enters closure {name} at {site['station']}"
        )


def trains_caught(closure, plan, timetable, places, clock):
    """The trains that had left when the closure came, and that are in it at the clock or still to be."""
    closed = {site["station"] for site in closure.data.get("stations", ()) if "tracks" not in site}
    runs = [
        (train, period(leg)[0], period(leg)[1])
        for train, legs in journeys(plan).items()
        for leg in legs
        if closure.is_on(leg, places)
    ]
    stays = [
        (train, period(before)[0], period(leg)[0])
        for train, before, leg in stops_of(plan, timetable)
        if leg["from"] in closed
    ]
    return {
        train
        for train, left, until in runs + stays
        if left < closure.since and clock < until and closure.meets((clock, until))
    }


def check_warned(network, date, books):
    """The day's last plan names each train that is in a closure already."""
    plan, timetable = network.plans[date], network.bases[date]["timetable"]
    for name, closure in books.closures.items():
        clock = max(network.clocks[date], closure.since)
        warned = [warning["trains"] for warning in plan.get("warnings", ()) if name in warning["requests"]]
        unnamed = trains_caught(closure, plan, timetable, network.places, clock) - set(
            itertools.chain(*warned)
        )
        assert not unnamed, f"no warning says that {unnamed} is in closure {name}"


def check_reopened(network, date):
    """At rest, no plan keeps a coming slot closed for a closure that has been lifted or has shrunk."""
    for listed in network.plans[date].get("closures", ()):
        closure = network.latest.closures[listed["id"]]
        times = seconds(listed["start"]), seconds(listed["end"]) if listed.get("end") else math.inf
        for slot in network.bases[date]["timetable"]["slots"]:
            coming = period(slot)[0] >= network.last_command_at + LONGEST_LEAD
            if coming and slot["track"] in listed["tracks"] and overlap(period(slot), times):
                assert closure.meets(period(slot)), f"{date} still has closure {listed['id']} as it was"
