"""Checks the service's promises from its events and the commands sent. It shares no code with the service."""

import datetime as dt
import itertools
import json
from collections import defaultdict, deque
from functools import partial
from zoneinfo import ZoneInfo

from testbed.service import CONFIRMED, PUBLISHED, SUBMITTED, kind_of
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

RANKS = {"emergency": 0, "high": 1, "normal": 2, "low": 3}


def by_request(entries):
    return {entry["request"]: entry for entry in entries}


def position(entry_id):
    return tuple(map(int, entry_id.split("-")))


class Books:
    """What a network's accepted commands add up to. A request's `born` tells it from an earlier namesake."""

    def __init__(self):
        self.timetables, self.requests = {}, {}

    def apply(self, command):
        data = command["data"]
        if command["type"] == PUBLISHED:
            self.timetables[data["date"]] = data
        elif command["type"] == SUBMITTED:
            old = self.requests.get(data["id"])
            kept = old if old and old["data"]["date"] == data["date"] else {"born": command["id"]}
            assert "confirmed" not in kept or kept["data"] == data, "a confirmed request was changed"
            self.requests[data["id"]] = kept | {"data": data}
        elif command["type"] == CONFIRMED:
            self.requests[data["id"]] = self.requests[data["id"]] | {"confirmed": period(data)}
        else:
            self.requests.pop(data["id"], None)

    def day(self, date):
        requests = {name: entry for name, entry in self.requests.items() if entry["data"]["date"] == date}
        return {"timetable": self.timetables.get(date), "requests": requests}

    def covers(self, wanted):
        reached = wanted[0]
        for start, end in sorted(map(_coverage, self.timetables.values())):
            if start <= reached:
                reached = max(reached, end)
        return reached >= wanted[1]


def _coverage(timetable):
    if "covers" in timetable:
        return period(timetable["covers"])
    midnight = dt.datetime.fromisoformat(timetable["date"]).replace(tzinfo=ZoneInfo(timetable["timezone"]))
    moments = [midnight.timestamp(), (midnight + dt.timedelta(days=1)).timestamp()]
    moments += [moment for slot in timetable["slots"] for moment in period(slot)]
    return min(moments), max(moments)


class Network:
    def __init__(self):
        self.latest, self.planned, self.unplanned = Books(), Books(), deque()
        self.plans, self.bases, self.failed = {}, {}, set()
        self.published_at, self.facts = {}, set()
        self.timetables_seen = 0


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
            if commit and (not is_revision or not self._continues(commit, event)):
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

    @staticmethod
    def _continues(commit, event):
        done = {e["data"]["date"] for e in commit if kind_of(e) == "plan.published"}
        same = all(event[name] == commit[0][name] for name in ("subject", "asof"))
        return same and event["data"]["date"] not in done

    def finish(self):
        """Once the service is at rest: all is answered, and the last plans reflect every accepted command."""
        assert self.answered == self.sent.keys(), f"{len(self.sent.keys() - self.answered)} have no answer"
        for name, network in self.networks.items():
            for date in network.latest.timetables.keys() - network.failed:
                assert network.bases.get(date) == network.latest.day(date), f"{name} {date} is out of date"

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
            request = network.latest.requests[data["id"]]
            date = request["data"]["date"]
            assigned = period(by_request(network.plans[date]["windows"])[data["id"]])
            assert network.bases[date]["requests"][data["id"]]["born"] == request["born"]
            assert assigned[0] <= period(data)[0] and period(data)[1] <= assigned[1], "a wrong confirmation"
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
        for date in dates:
            self._check_grants(network, before, dates, date)
            network.published_at[date] = network.timetables_seen
            for other in network.plans.keys() - {date}:
                _check_between_days(network, date, other, seconds(events[-1]["time"]))

    def _check_grants(self, network, before, dates, date):
        """An unchanged request loses its window only to a new timetable, a higher request or a train."""
        if date not in before:
            return
        old, old_basis = before[date]
        for name, rejection in by_request(network.plans[date]["rejected"]).items():
            request = network.bases[date]["requests"][name]
            if name in by_request(old["windows"]) and old_basis["requests"][name] == request:
                self.lost_grants += 1
                assert rejection["reason"] != "time_limit" and rejection["revoked"], rejection
                rank = RANKS[request["data"].get("priority", "normal")]
                assert network.timetables_seen > network.published_at[date] or any(
                    day not in before
                    or _has_gained(before[day], network.plans[day], network.bases[day], rank)
                    for day in dates
                ), f"{name} lost its window to nothing earlier in the order"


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
    assert sorted(entry["request"] for entry in plan["windows"] + plan["rejected"]) == sorted(requests)
    assert sorted(journeys(plan)) == sorted(train["id"] for train in timetable["trains"])
    check_legs(plan, timetable, clock)
    legs = [leg for run in journeys(plan).values() for leg in run]
    assert len({leg["slot"] for leg in legs}) == len(legs), "a slot carries two trains"
    for name, request in requests.items():
        latest = network.latest.requests.get(name, {})
        if "confirmed" in latest and latest["born"] == request["born"]:
            assert period(granted[name]) == latest["confirmed"], "a confirmed window moved"
        if window := granted.get(name):
            (start, end), data = period(window), request["data"]
            assert admits(data, window), f"{window} is not what was asked for"
            assert (
                "confirmed" in request or start < clock + LONGEST_LEAD or network.planned.covers((start, end))
            )
            on_tracks = (leg for leg in legs if leg["track"] in window["tracks"])
            assert not any(overlap(period(leg), (start, end)) for leg in on_tracks), (
                "a leg runs through a window"
            )


def admits(request, window):
    start, end = period(window)
    return (
        sorted(window["tracks"]) == sorted(request["tracks"])
        and seconds(request["earliest_start"]) <= start
        and end <= seconds(request["latest_end"])
        and request["duration_minutes"] <= (end - start) / 60 <= request.get("max_duration_minutes", 1e9)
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
    assert by_request(told["window.released"]).keys() == old_basis["requests"].keys() - stayed
    stood = [window for window in old["windows"] if window["request"] in stayed]
    assert told["window.assigned"] == [window for window in plan["windows"] if window not in stood]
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
        if was and period(was)[0] < clock and admits(request["data"], was):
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
    assert not by_request(ours.windows).keys() & by_request(theirs.windows).keys(), (
        "a request has two windows"
    )


def audit(client):
    """Wait for the service to come to rest, and check all that this client has sent."""
    client.settle()
    checks = Audit(client.sent)
    checks.feed(client.events())
    checks.finish()
    return checks
