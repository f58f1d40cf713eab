"""Checks the service's promises from its events and the commands sent. It shares no code with the service."""

import itertools
import json
from collections import defaultdict, deque
from functools import partial

from testbed.service import CONFIRMED, PUBLISHED, kind_of
from tests.service.audit_books import Books, count_of
from tests.service.audit_traffic import (
    LONGEST_LEAD,
    Traffic,
    booked_runs,
    check_apart,
    check_legs,
    journeys,
    offers,
    overlap,
    period,
    run_of,
    seconds,
)
from tests.service.audit_works import Works, admits, check_works_and_trains

RANKS = {"emergency": 0, "high": 1, "normal": 2, "low": 3}


def by_request(entries):
    return {entry["request"]: entry for entry in entries}


def position(entry_id):
    return tuple(map(int, entry_id.split("-")))


class Network:
    def __init__(self):
        self.latest, self.planned, self.unplanned = Books(), Books(), deque()
        self.plans, self.bases, self.failed = {}, {}, set()
        self.published_at, self.facts = {}, set()
        self.timetables_seen = self.clock = 0


class Audit:
    """Feed it all events in order, each time up to the stream's end. Commands must be clean JSON."""

    def __init__(self, sent):
        self.sent, self.answered = sent, set()
        self.networks = defaultdict(Network)
        self.revisions = self.lost_grants = 0
        self._event_ids, self._last_answered = set(), (0, 0)

    def feed(self, events):
        commit = []
        for event in events:
            assert event["id"] not in self._event_ids, "an event was published twice"
            self._event_ids.add(event["id"])
            is_revision = "revision" in event["data"]
            if commit and (not is_revision or event["commitid"] != commit[0]["commitid"]):
                self._commit(commit)
                commit = []
            if is_revision:
                commit.append(event)
            elif kind_of(event) == "plan.failed":
                self.networks[event["subject"]].failed.add(event["data"]["date"])
            else:
                self._answer(event)
        if commit:
            self._commit(commit)

    def finish(self):
        """Once the service is at rest: all is answered, and the last plans reflect every accepted command."""
        assert self.answered == self.sent.keys(), f"{len(self.sent.keys() - self.answered)} have no answer"
        for name, network in self.networks.items():
            for date in network.latest.timetables.keys() - network.failed:
                assert network.bases.get(date) == network.latest.day(date), f"{name} {date} is out of date"
            if not network.failed:
                Works(network).check_at_rest()

    def _answer(self, event):
        key = (event["causationsource"], event["causationid"])
        assert key not in self.answered, f"{key} was answered twice"
        assert position(event["asof"]) > self._last_answered, "commands took effect out of order"
        self.answered.add(key)
        self._last_answered = position(event["asof"])
        if kind_of(event) != "command.accepted":
            return
        command = json.loads(self.sent[key])
        data, network = command["data"], self.networks[event["subject"]]
        if command["type"] == CONFIRMED:
            command["fixes"] = _confirmed_windows(data, network)
        network.latest.apply(command)
        network.unplanned.append((position(event["asof"]), command))

    def _commit(self, events):
        network, asof = self.networks[events[0]["subject"]], position(events[0]["asof"])
        assert kind_of(events[-1]) == "plan.published", "a revision is incomplete"
        while network.unplanned and network.unplanned[0][0] <= asof:
            network.planned.apply(command := network.unplanned.popleft()[1])
            network.timetables_seen += command["type"] == PUBLISHED
        before = {date: (plan, network.bases[date]) for date, plan in network.plans.items()}
        dates = []
        for date, group in itertools.groupby(events, key=lambda event: event["data"]["date"]):
            *changes, last = group
            assert kind_of(last) == "plan.published", "plan.published is not its revision's last event"
            assert date not in dates and "plan.published" not in map(kind_of, changes), "a repeat"
            plan, basis = last["data"], network.planned.day(date)
            old, old_basis = before.get(date, (None, {"timetable": None, "requests": {}}))
            assert plan["revision"] == (old["revision"] + 1 if old else 1), "a gap or a repeat"
            assert {change["data"]["revision"] for change in changes} <= {plan["revision"]}
            assert basis["timetable"] == network.latest.timetables[date], "a plan for a replaced timetable"
            _check_plan(plan, basis, network, seconds(last["time"]))
            _check_changes(old, old_basis, plan, basis, changes)
            _check_past(old, old_basis, plan, basis, seconds(last["time"]))
            if not old:
                frozen_before = seconds(last["time"]) + LONGEST_LEAD
                network.facts |= {
                    run for run in booked_runs(plan, basis["timetable"]) if run[2][0] < frozen_before
                }
            network.plans[date], network.bases[date] = plan, basis
            network.failed.discard(date)
            dates.append(date)
            self.revisions += 1
        network.clock = seconds(events[-1]["time"])
        Works(network).check(dates)
        for date in dates:
            self._check_grants(network, before, dates, date)
            network.published_at[date] = network.timetables_seen
            for other in network.plans:
                check_works_and_trains(network, date, other)
            for other in network.plans.keys() - {date}:
                _check_between_days(network, date, other, seconds(events[-1]["time"]))

    def _check_grants(self, network, before, dates, date):
        """An unchanged request loses its window only to a new timetable, a higher request or a train."""
        if date not in before:
            return
        old, old_basis = before[date]
        for name, rejection in by_request(network.plans[date]["rejected"]).items():
            request = network.bases[date]["requests"][name]
            # These also fall with a predecessor, or with another of their own windows.
            if request["data"].get("after") or count_of(request["data"]):
                continue
            if name in by_request(old["windows"]) and old_basis["requests"][name] == request:
                self.lost_grants += 1
                assert rejection["reason"] != "time_limit" and rejection["revoked"], rejection
                rank = RANKS[request["data"].get("priority", "normal")]
                assert network.timetables_seen > network.published_at[date] or any(
                    day not in before
                    or _has_gained(before[day], network.plans[day], network.bases[day], rank)
                    for day in dates
                ), f"{name} lost its window to nothing earlier in the order"


def _confirmed_windows(data, network):
    """What an accepted confirmation fixes: by date, the times and what the window holds."""
    current = {}
    for date, plan in network.plans.items():
        request, window = (
            network.latest.day(date)["requests"].get(data["id"]),
            by_request(plan["windows"]).get(data["id"]),
        )
        if window and request and network.bases[date]["requests"][data["id"]]["born"] == request["born"]:
            current[date] = request.get("confirmed", (period(window), window.get("holds", [])))
    start, end = period(data)
    if "series" in network.latest.requests[data["id"]]["data"] and "occurrence" not in data:
        within = {date: one for date, one in current.items() if start <= one[0][0] and one[0][1] <= end}
        if within:
            return within
    parts = {
        date: ((start, end), holds)
        for date, ((first, last), holds) in current.items()
        if first <= start and end <= last and data.get("occurrence", date) == date
    }
    assert len(parts) == 1, "a wrong confirmation"
    return parts


def _has_gained(before, plan, basis, rank):
    old, old_basis = before
    for name in by_request(plan["windows"]):
        request = basis["requests"][name]
        is_new = name not in by_request(old["windows"]) or old_basis["requests"][name] != request
        if is_new and RANKS[request["data"].get("priority", "normal")] < rank:
            return True
    now = journeys(plan)
    reinstated = {entry["train"] for entry in old["cancelled"]} & {route["train"] for route in plan["routes"]}
    runs_further = any(
        _running_time(now.get(e["train"], ())) > _running_time(e["legs"]) for e in old["cancelled"]
    )
    return bool(reinstated) or (rank == RANKS["low"] and runs_further)


def _running_time(legs):
    return sum(arrival - departure for departure, arrival in map(period, legs))


def _check_plan(plan, basis, network, clock):
    timetable, requests, granted = basis["timetable"], basis["requests"], by_request(plan["windows"])
    answers = [entry["request"] for entry in plan["windows"] + plan["rejected"]]
    counted = {name for name, request in requests.items() if count_of(request["data"])}
    assert sorted(name for name in answers if name not in counted) == sorted(requests.keys() - counted)
    assert len(granted) == len(plan["windows"])
    for entry in plan["windows"] + plan["rejected"]:
        is_occurrence = requests[entry["request"]].get("period") and (
            "start" in entry or entry["request"] not in counted
        )
        assert entry.get("occurrence") == (plan["date"] if is_occurrence else None), entry
    latest_requests = network.latest.day(plan["date"])["requests"]
    assert sorted(journeys(plan)) == sorted(train["id"] for train in timetable["trains"])
    check_legs(plan, timetable, clock)
    legs = [leg for run in journeys(plan).values() for leg in run]
    assert len({leg["slot"] for leg in legs}) == len(legs), "a slot carries two trains"
    for name, request in requests.items():
        latest = latest_requests.get(name, {})
        if "confirmed" in latest and latest["born"] == request["born"]:
            kept = period(granted[name]), granted[name].get("holds", [])
            assert kept == latest["confirmed"], "a confirmed window moved"
        if window := granted.get(name):
            start, end = period(window)
            assert admits(request, window, timetable), f"{window} is not what was asked for"
            assert window.get("confirmed", False) == ("confirmed" in request)
            assert (
                "confirmed" in request or start < clock + LONGEST_LEAD or network.planned.covers((start, end))
            )
            on_tracks = (leg for leg in legs if leg["track"] in window["tracks"])
            assert not any(overlap(period(leg), (start, end)) for leg in on_tracks), (
                "a leg runs through a window"
            )


def _stayed(old_basis, basis):
    old, new = old_basis["requests"], basis["requests"]
    return {name for name in old if name in new and old[name]["born"] == new[name]["born"]}


def _as_instants(value, name=None):
    """A timetable with another zone spells the same times differently."""
    if isinstance(value, dict):
        return {name: _as_instants(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_as_instants, value))
    return seconds(value) if name in ("start", "end", "departure", "arrival") else value


def _check_changes(old, old_basis, plan, basis, changes):
    """The events lead from the old plan to the new one, and tell nothing else."""
    told, (old, plan, changes) = defaultdict(list), _as_instants([old, plan, changes])
    for change in changes:
        data = {
            name: value
            for name, value in change["data"].items()
            if name not in ("network", "date", "revision")
        }
        told[kind_of(change)].append(data)
    old = old or {"windows": [], "rejected": [], "routes": [], "cancelled": []}
    stayed = _stayed(old_basis, basis)
    # A day releases what it has answered and no longer lists, and a window that goes without a rejection.
    answered = by_request(old["rejected"] + old["windows"])
    gone = by_request(old["windows"]).keys() - by_request(plan["windows"] + plan["rejected"]).keys()
    assert sorted(entry["request"] for entry in told["window.released"]) == sorted(
        answered.keys() - stayed | gone
    )
    for entry in told["window.released"]:
        was = answered[entry["request"]]
        if "start" in was or not count_of(old_basis["requests"][entry["request"]]["data"]):
            assert entry["occurrence"] == was.get("occurrence")
    stood = [window | {"confirmed": None} for window in old["windows"] if window["request"] in stayed]
    assert told["window.assigned"] == [w for w in plan["windows"] if w | {"confirmed": None} not in stood]
    known = {entry["request"]: entry["reason"] for entry in old["rejected"] if entry["request"] in stayed}
    assert all(entry in plan["rejected"] for entry in told["window.rejected"])
    for entry in plan["rejected"]:
        assert entry in told["window.rejected"] or known.get(entry["request"]) == entry["reason"]
    (trains,) = told["routes.changed"] or [{"routes": [], "cancelled": [], "removed": []}]
    assert trains["routes"] == [route for route in plan["routes"] if route not in old["routes"]]
    gists = [entry | {"message": ""} for entry in old["cancelled"]]
    assert trains["cancelled"] == [e for e in plan["cancelled"] if e | {"message": ""} not in gists]
    assert set(trains["removed"]) == journeys(old).keys() - journeys(plan).keys()


def _check_past(old, old_basis, plan, basis, clock):
    """What lies before the clock at publication stays, unless an accepted command gave it up in time."""
    stayed, before = _stayed(old_basis, basis), by_request(old["windows"] if old else [])
    after = by_request(plan["windows"])
    for name, request in basis["requests"].items():
        was, now = before.get(name) if name in stayed else None, after.get(name)
        if "confirmed" in request:
            continue
        if was and period(was)[0] < clock and admits(request, was, basis["timetable"]):
            assert now and period(now)[0] == period(was)[0] and period(now)[1] >= period(was)[1], (
                "a begun window"
            )
        elif now:
            assert period(now)[0] >= clock, "a new window starts in the past"
    if old:
        ran = journeys(old)
        for train, legs in journeys(plan).items():
            departed = [leg for leg in ran.get(train, []) if period(leg)[0] < clock]
            past = list(
                map(run_of, itertools.takewhile(partial(offers, basis["timetable"], train), departed))
            )
            assert [run for run in map(run_of, legs) if run[2][0] < clock] == past, (
                f"the past of {train} changed"
            )


def _check_between_days(network, date, other, clock):
    ours, theirs = (Traffic(network.plans[day], network.bases[day]["timetable"]) for day in (date, other))
    # The other day may be waiting to be planned with a newer timetable, which says what is booked.
    theirs.booked |= booked_runs(network.plans[other], network.latest.timetables[other])
    check_apart(ours, theirs, network.facts, clock + LONGEST_LEAD)
    for name in by_request(ours.windows).keys() & by_request(theirs.windows).keys():
        assert all("occurrence" in by_request(day.windows)[name] for day in (ours, theirs)), (
            "a request has two windows"
        )


def audit(client):
    """Wait for the service to come to rest, and check all that this client has sent."""
    client.settle()
    checks = Audit(client.sent)
    checks.feed(client.events())
    checks.finish()
    return checks
