"""The audit's rules on works, over all of a network's published days at once."""

import itertools
from collections import defaultdict
from typing import NamedTuple

from tests.service.audit_books import count_of, is_nightly
from tests.service.audit_traffic import LONGEST_LEAD, overlap, period, seconds


def admits(request, window, timetable, places, amended=False):
    """`request` is an entry of Books.day. An `amended` window is free of its span and duration."""
    data, (start, end) = request["data"], period(window)
    first, last = request.get("period") or (seconds(data["earliest_start"]), seconds(data["latest_end"]))
    closed = {site["station"] for site in data.get("stations", ()) if "tracks" not in site}
    tracks = {one["id"] for one in timetable["tracks"] if closed & set(one["between"])}
    tracks |= set(places.of(data["tracks"]))
    minutes = data["duration_minutes"], data.get("max_duration_minutes", 1e9)
    needs = set(data.get("needs", ()))
    return (
        tracks <= set(window["tracks"])
        and all(any(places.may_replace(more, one) for one in tracks) for more in {*window["tracks"]} - tracks)
        and window.get("stations", []) == data.get("stations", [])
        and set(window.get("holds", ()))
        in ([needs | {name} for name in data.get("needs_one_of", ())] or [needs])
        and (amended or (first <= start and end <= last and minutes[0] <= (end - start) / 60 <= minutes[1]))
    )


class Grant(NamedTuple):
    """A published window, with its request as it was then and as the last solve saw it, if it still did."""

    date: str
    window: dict
    asked: dict
    current: dict
    pinned: bool

    def least(self, field):
        """A rule that the requester has since dropped binds nobody."""
        return min(self.asked.get(field, 0), self.current.get(field, 0))


def grants_of(network, date):
    for window in network.plans[date]["windows"]:
        name, basis = window["request"], network.bases[date]["requests"][window["request"]]
        pinned = "confirmed" in basis or period(window)[0] < network.clock + LONGEST_LEAD
        pinned = pinned or date in network.planned.requests.get(name, {}).get("confirmed", ())
        yield Grant(
            date, window, basis["data"], network.planned.requests.get(name, {}).get("data", {}), pinned
        )


class Works:
    def __init__(self, network):
        self.network, self.grants, self.rejections = network, defaultdict(list), defaultdict(list)
        for date, plan in network.plans.items():
            for grant in grants_of(network, date):
                self.grants[grant.window["request"]].append(grant)
            for entry in plan["rejected"]:
                self.rejections[entry["request"]].append((date, entry))

    def check(self, revised, grown=()):
        """What must hold after every commit. `revised` are its dates, and `grown` its granted amendments."""
        grants = list(itertools.chain(*self.grants.values()))
        for one, other in itertools.combinations(grants, 2):
            is_coming = (
                max(period(one.window)[0], period(other.window)[0]) >= self.network.clock + LONGEST_LEAD
            )
            if is_coming or any((grant.date, grant.window["request"]) in grown for grant in (one, other)):
                _check_pair(one, other)
        for grant in grants:
            for name in set(grant.asked.get("after", ())) & set(grant.current.get("after", ())):
                self._check_sequence(grant, name, strictly=grant.date in revised)
        for name in self.grants.keys() | self.rejections.keys():
            self._check_count(name)

    def check_at_rest(self):
        """No answer is left waiting for a change that has happened on another day."""
        self.check(self.network.plans)
        books = self.network.latest
        for name, entry in books.requests.items():
            data = entry["data"]
            if count_of(data) and any(name in basis["requests"] for basis in self.network.bases.values()):
                granted = len(self.grants[name]) == count_of(data)
                assert granted != bool(self.rejections[name]), f"{name} needs its count or one rejection"
            for date, rejection in self.rejections[name]:
                request, after = self.network.bases[date]["requests"][name], data.get("after", ())
                end = request["period"][1] if "period" in request else seconds(data["latest_end"])
                # A day is not planned again only to reword a rejection that is past mending.
                if end - 60 * data["duration_minutes"] < self.network.clock + LONGEST_LEAD:
                    continue
                if rejection["reason"] == "unknown_request":
                    assert not set(after) <= books.requests.keys(), f"{name} follows only known requests"
                if rejection["reason"] == "after":
                    assert not all(self._is_whole(one, data, date) for one in after), f"{name} waits in vain"

    def _is_whole(self, name, successor, date):
        books, dates = self.network.planned, {grant.date for grant in self.grants.get(name, ())}
        if name not in books.requests:
            return False
        data = books.requests[name]["data"]
        if not is_nightly(data):
            return len(dates) >= (count_of(data) or 1)
        return date in dates if is_nightly(successor) else books.wanted(name) <= dates

    def _check_sequence(self, grant, name, strictly):
        before = [
            first
            for first in self.grants.get(name, ())
            if first.date == grant.date
            or not any(map(is_nightly, (first.asked, first.current)))
            or not any(map(is_nightly, (grant.asked, grant.current)))
        ]
        for first in before:
            in_order = period(first.window)[1] <= period(grant.window)[0]
            assert in_order or (first.pinned and grant.pinned), f"{grant.window} starts before {name} ends"
        if not grant.pinned:
            assert before, f"{grant.window} is published without {name}"
            assert not strictly or self._is_whole(name, grant.asked, grant.date), (
                f"{name} is not granted whole"
            )

    def _check_count(self, name):
        bases = self.network.bases
        grants = [grant for grant in self.grants.get(name, ()) if count_of(grant.asked)]
        rejected = [
            date
            for date, _ in self.rejections.get(name, ())
            if count_of(bases[date]["requests"][name]["data"])
        ]
        assert len(rejected) <= 1, f"{name} is rejected on several days"
        assert all(len(grants) <= count_of(grant.asked) for grant in grants), f"{name} has too many windows"
        for grant in grants:
            assert grant.pinned or (len(grants) == count_of(grant.asked) and not rejected), (
                f"{name} is granted in part"
            )


def _check_pair(one, other):
    (start, end), (other_start, other_end) = period(one.window), period(other.window)
    if set(one.window.get("holds", ())) & set(other.window.get("holds", ())):
        assert (
            start - 60 * one.least("transfer_minutes") >= other_end
            or other_start - 60 * other.least("transfer_minutes") >= end
        ), f"a crew cannot do both {one.window} and {other.window}"
    if (one.least("sole_use") or other.least("sole_use")) and set(one.window["tracks"]) & set(
        other.window["tracks"]
    ):
        assert not overlap((start, end), (other_start, other_end)), f"sole use: {one.window}, {other.window}"


def check_works_and_trains(network, date, other):
    """Margins and station works, between a day that has just been published and itself or another."""
    timetables = [network.bases[day]["timetable"] for day in {date, other}]
    traffic = [network.traffic[day] for day in {date, other}]
    grants = [grant for day in {date, other} for grant in grants_of(network, day)]
    frozen_before = network.clock + LONGEST_LEAD
    for day, timetable in zip(traffic, timetables, strict=True):
        for grant, (track, _, run) in itertools.product(grants, day.runs):
            stated = (timetable, network.bases[grant.date]["timetable"])
            margin = 60 * max(one.get("margin_minutes", 0) for one in stated)
            near = track in grant.window["tracks"] and overlap(
                (run[0] - margin, run[1] + margin), period(grant.window)
            )
            assert not near or (grant.pinned and run[0] < frozen_before), f"margin: {grant.window}, {run}"
    sites = [(site, grant) for grant in grants for site in grant.window.get("stations", ())]
    for site, grant in sites:
        station, (start, end) = site["station"], period(grant.window)
        stays = [
            stop[1:]
            for day in traffic
            for stop in day.stops
            if stop[0] == station and not (grant.pinned and stop[1] < frozen_before + LONGEST_LEAD)
        ]
        if "tracks" not in site:
            assert not any(overlap(stay, (start, end)) for stay in stays), f"a train is in closed {station}"
            continue
        # A day binds another only where they meet, so the capacity is that of the works' own day.
        room = network.traffic[grant.date].capacities.get(station)
        works = [(one["tracks"], its) for one, its in sites if one["station"] == station and "tracks" in one]
        for moment in [start + 0.5, *(stay[0] for stay in stays if start < stay[0] < end)]:
            trains = sum(arrival <= moment <= departure for arrival, departure in stays)
            busy = [
                (tracks, its)
                for tracks, its in works
                if period(its.window)[0] < moment < period(its.window)[1]
            ]
            facts = not trains and all(its.pinned for _, its in busy)
            assert facts or room is None or trains + sum(tracks for tracks, _ in busy) <= room, (
                f"{station} is overfull"
            )
