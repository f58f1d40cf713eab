"""Checks the service's promises from its events and the commands sent. It shares no code with the service."""

import copy
import itertools
import json
from collections import Counter, defaultdict, deque

from testbed.service import AMENDED, CONFIRMED, IMPOSED, PUBLISHED, QUOTE, kind_of
from tests.service.audit_amendments import amended_window, check_all_answered, confirmed_windows, take_answers
from tests.service.audit_books import Books, count_of, coverage
from tests.service.audit_closures import check_obeyed, check_reopened, check_warned
from tests.service.audit_places import Places
from tests.service.audit_revision import check_changes, check_past, check_plan
from tests.service.audit_traffic import (
    LONGEST_LEAD,
    Traffic,
    booked_runs,
    by_request,
    check_apart,
    journeys,
    overlap,
    period,
    seconds,
)
from tests.service.audit_works import Works, check_works_and_trains

RANKS = {"emergency": 0, "high": 1, "normal": 2, "low": 3}


def position(entry_id):
    return tuple(map(int, entry_id.split("-")))


class Network:
    """`latest` has all accepted commands, and `planned` those that the last revision reflects.

    The dictionaries are by date, and about each day's last plan. An upset is a timetable or a closure.
    """

    def __init__(self):
        self.latest, self.planned, self.unplanned, self.places = Books(), Books(), deque(), Places()
        self.plans, self.bases, self.traffic, self.clocks, self.reasons = {}, {}, {}, {}, {}
        self.upsets_at, self.failed, self.facts = {}, set(), set()
        self.upsets = self.clock = self.last_command_at = 0


class Audit:
    """Feed it all events in order, each time up to the stream's end. Commands must be clean JSON.

    `seen` counts the cases that it has met, so that a test can tell whether its commands hit.
    """

    def __init__(self, sent):
        self.sent, self.answered = sent, set()
        self.open_quotes = set()
        self.networks, self.seen = defaultdict(Network), Counter()
        self.revisions = self.lost_grants = 0
        self._event_ids, self._last_answered = set(), (0, 0)

    def feed(self, events):
        commit = []
        for event in events:
            assert event["id"] not in self._event_ids, "an event was published twice"
            self._event_ids.add(event["id"])
            is_revision = bool(event["data"].get("revision"))
            if commit and (not is_revision or event["commitid"] != commit[0]["commitid"]):
                self._commit(commit)
                commit = []
            if is_revision:
                commit.append(event)
            elif kind_of(event) == "plan.failed":
                self.networks[event["subject"]].failed.add(event["data"]["date"])
            elif kind_of(event) == "window.rejected":
                timetables = self.networks[event["subject"]].latest.timetables
                assert event["data"]["reason"] == "in_the_past" and event["data"]["date"] not in timetables
            elif kind_of(event) == "quote.answered":
                command = event["data"]["command"]
                assert (command["source"], command["id"]) in self.open_quotes, "a quote was answered twice"
                self.open_quotes.remove((command["source"], command["id"]))
            else:
                self._answer(event)
        if commit:
            self._commit(commit)

    def finish(self):
        """Once the service is at rest: all is answered, and the last plans reflect every accepted command."""
        assert self.answered == self.sent.keys(), f"{len(self.sent.keys() - self.answered)} have no answer"
        assert not self.open_quotes, f"{len(self.open_quotes)} quotes have no answer"
        for name, network in self.networks.items():
            check_all_answered(network)
            for date in network.latest.timetables.keys() - network.failed:
                assert network.bases.get(date) == network.latest.day(date), f"{name} {date} is out of date"
                assert network.plans[date].get("final", True), f"{name} {date} has no final revision"
                check_obeyed(network, date)
                check_warned(network, date, network.latest)
                check_reopened(network, date)
                _check_other_windows(network, date)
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
        command = json.loads(self.sent[key]) | {"clock": seconds(event["time"])}
        if command["type"] == QUOTE:
            self.open_quotes.add(key)
            return
        data, network = command["data"], self.networks[event["subject"]]
        network.last_command_at = command["clock"]
        if command["type"] == PUBLISHED:
            network.places.learn(data)
            command["data"] = network.places.timetable(data)
        elif command["type"] == CONFIRMED:
            command["fixes"] = confirmed_windows(data, network)
        elif command["type"] == AMENDED:
            date, _, wanted = command["amends"] = amended_window(data, network, command["clock"])
            waiting = network.latest.requests[data["id"]]["waiting"].get(date)
            if waiting == wanted:
                return
            self.seen["amendments replaced"] += bool(waiting)
        network.latest.apply(command)
        network.unplanned.append((position(event["asof"]), command))
        if command["type"] == AMENDED:
            self.seen["windows shortened"] += date not in network.latest.requests[data["id"]]["waiting"]
        elif command["type"] == IMPOSED:
            self.seen["closures"] += 1
            self.seen["legs displaced by closures"] += _legs_barred(network, data["id"])

    def _commit(self, events):
        network, asof = self.networks[events[0]["subject"]], position(events[0]["asof"])
        assert kind_of(events[-1]) == "plan.published", "a revision is incomplete"
        while network.unplanned and network.unplanned[0][0] <= asof:
            network.planned.apply(command := network.unplanned.popleft()[1])
            network.upsets += command["type"] in (PUBLISHED, IMPOSED)
        before = {date: (plan, network.bases[date]) for date, plan in network.plans.items()}
        dates, grown, declined = [], set(), set()
        for date, group in itertools.groupby(events, key=lambda event: event["data"]["date"]):
            *changes, last = group
            assert kind_of(last) == "plan.published", "plan.published is not its revision's last event"
            assert date not in dates and "plan.published" not in map(kind_of, changes), "a repeat"
            declines = [change["data"] for change in changes if kind_of(change) == "amendment.declined"]
            granted = take_answers(network, last["data"], declines, seconds(last["time"]))
            grown |= {(date, name) for name in granted}
            declined |= {(date, entry["request"]) for entry in declines}
            self._revision(network, network.places.plan(last["data"]), changes, seconds(last["time"]))
            dates.append(date)
        self.seen.update({"amendments granted": len(grown), "amendments declined": len(declined)})
        network.clock = seconds(events[-1]["time"])
        Works(network).check(dates, grown)
        for date in dates:
            self._check_grants(network, before, dates, date, declined)
            network.upsets_at[date] = network.upsets
            for other in network.plans:
                check_works_and_trains(network, date, other)
            for other in network.plans.keys() - {date}:
                _check_between_days(network, date, other)

    def _revision(self, network, plan, changes, clock):
        date = plan["date"]
        old, old_basis = network.plans.get(date), network.bases.get(date, {"requests": {}})
        basis = network.planned.day(date)
        assert plan["revision"] == (old["revision"] + 1 if old else 1), "a gap or a repeat"
        assert {change["data"]["revision"] for change in changes} <= {plan["revision"]}
        assert basis["timetable"] == network.latest.timetables[date], "a plan for a replaced timetable"
        network.plans[date], network.bases[date], network.clocks[date] = plan, basis, clock
        check_obeyed(network, date)
        check_warned(network, date, network.planned)
        check_plan(plan, basis, network, clock)
        reasons = network.reasons.get(date, {})
        network.reasons[date] = check_changes(old, old_basis, plan, basis, changes, reasons)
        check_past(old, old_basis, plan, basis, network, clock)
        network.traffic[date] = Traffic(plan, basis["timetable"])
        if not old:
            network.facts |= {run for run in network.traffic[date].booked if run[2][0] < clock + LONGEST_LEAD}
        network.failed.discard(date)
        self.revisions += 1
        self.seen["quick plans"] += not plan.get("final", True)
        self.seen["other days' windows"] += len(plan.get("other_windows", ()))
        self.seen.update(f"{warning['kind']} warnings" for warning in plan.get("warnings", ()))

    def _check_grants(self, network, before, dates, date, declined):
        """An unchanged request loses its window only to an upset, a higher request's gain or a train."""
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
                rank = _rank(request)
                outranked = any(
                    _rank(gainer) < rank
                    for day in dates
                    for gainer in _gainers(network, before, day, declined)
                )
                # Without a proof, only a higher request's window may take its crew, track or station.
                assert rejection["revoked"] and (outranked or rejection["reason"] != "time_limit"), rejection
                assert (
                    outranked
                    or network.upsets > network.upsets_at[date]
                    or any(
                        day not in before or _trains_gain(before[day][0], network.plans[day], rank)
                        for day in dates
                    )
                ), f"{name} lost its window to nothing earlier in the order"


def _legs_barred(network, name):
    """How many published legs the closure is in the way of. The rules then see to it that they go."""
    return sum(
        network.latest.closures[name].bars(leg, network.bases[date]["timetable"], network.places)
        for date, plan in network.plans.items()
        for legs in journeys(plan).values()
        for leg in legs
    )


def _rank(request):
    return RANKS[request["data"].get("priority", "normal")]


def _gainers(network, before, date, declined):
    """The day's requests that have a window, and had none or have changed."""
    old, old_basis = before.get(date, ({"windows": []}, None))
    for name in by_request(network.plans[date]["windows"]):
        request = network.bases[date]["requests"][name]
        is_new = name not in by_request(old["windows"]) or old_basis["requests"][name] != request
        if is_new and (date, name) not in declined:
            yield request


def _trains_gain(old, plan, rank):
    now = journeys(plan)
    reinstated = {entry["train"] for entry in old["cancelled"]} & {route["train"] for route in plan["routes"]}
    runs_further = any(
        _running_time(now.get(e["train"], ())) > _running_time(e["legs"]) for e in old["cancelled"]
    )
    return bool(reinstated) or (rank == RANKS["low"] and runs_further)


def _running_time(legs):
    return sum(arrival - departure for departure, arrival in map(period, legs))


def _check_other_windows(network, date):
    """At rest, a day lists the other days' windows that reach into it, each as its own day has it."""
    plan, covered = network.plans[date], coverage(network.bases[date]["timetable"])
    if plan.get("by_release"):
        return
    theirs = [
        _gist(window | {"date": other})
        for other in network.plans.keys() - {date}
        for window in network.plans[other]["windows"]
    ]
    listed = list(map(_gist, plan["other_windows"]))
    for window in listed:
        assert window in theirs, f"{date} lists a window that its own day does not have: {window}"
    for window in theirs:
        assert listed.count(window) == 1 or not overlap(window["times"], covered), f"{date} omits {window}"


def _gist(window):
    names = ("request", "date", "occurrence", "tracks", "stations")
    return {name: window.get(name) for name in names} | {"times": period(window)}


def _check_between_days(network, date, other):
    ours, theirs = network.traffic[date], copy.copy(network.traffic[other])
    # The other day may be waiting to be planned with a newer timetable, which says what is booked.
    theirs.booked = theirs.booked | booked_runs(network.plans[other], network.latest.timetables[other])
    for name in by_request(ours.windows).keys() & by_request(theirs.windows).keys():
        assert all("occurrence" in by_request(day.windows)[name] for day in (ours, theirs)), (
            "a request has two windows"
        )
    check_apart(ours, theirs, network.facts, network.clock + LONGEST_LEAD)


def audit(client):
    """Wait for the service to come to rest, and check all that this client has sent."""
    client.settle()
    checks = Audit(client.sent)
    checks.feed(client.events())
    checks.finish()
    return checks
