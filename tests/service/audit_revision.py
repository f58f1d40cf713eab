"""The audit's rules on one revision: its plan, its events, and the past that it must keep."""

import itertools
from collections import defaultdict

from testbed.service import kind_of
from tests.service.audit_books import count_of
from tests.service.audit_traffic import (
    LONGEST_LEAD,
    by_request,
    check_legs,
    journeys,
    offers,
    overlap,
    period,
    run_of,
    seconds,
)
from tests.service.audit_works import admits


def check_plan(plan, basis, network, clock):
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
    ids = {track["id"] for track in timetable["as_sent"]["tracks"]}
    assert {leg["track"] for run in journeys(plan["as_sent"]).values() for leg in run} <= ids
    assert len({leg["slot"] for leg in legs}) == len(legs), "a slot carries two trains"
    for name, request in requests.items():
        latest = latest_requests.get(name, {})
        fixed = latest.get("confirmed") if latest.get("born") == request["born"] else None
        if fixed := fixed or request.get("confirmed"):
            kept = name in granted and (period(granted[name]), granted[name].get("holds", []))
            assert kept == fixed, f"a confirmed window moved: {name}"
        if window := granted.get(name):
            start, end = period(window)
            amended = plan["date"] in network.planned.requests[name]["amended"]
            assert admits(request, window, timetable, network.places, amended), (
                f"{window} is not what was asked for"
            )
            assert window.get("confirmed", False) == ("confirmed" in request) or plan.get("by_release")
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


def _substance(window):
    """A window apart from whether it is confirmed, and from the order of its lists."""
    lists = {name: sorted(map(str, value)) for name, value in window.items() if isinstance(value, list)}
    return window | lists | {"confirmed": None}


def check_changes(old, old_basis, plan, basis, changes, reasons):
    """The events lead from the old plan to the new one, and tell nothing else.

    `reasons` are those of the rejections that readers have been told. Returns them as they are now.
    """
    lists, is_final = ("windows", "rejected", "routes", "cancelled"), plan.get("final", True)
    old, plan = ({kind: one["as_sent"][kind] if one else [] for kind in lists} for one in (old, plan))
    told, (old, plan, changes) = defaultdict(list), _as_instants([old, plan, changes])
    for change in changes:
        data = {
            name: value
            for name, value in change["data"].items()
            if name not in ("network", "date", "revision")
        }
        told[kind_of(change)].append(data)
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
    stood = [_substance(window) for window in old["windows"] if window["request"] in stayed]
    news = [window for window in plan["windows"] if _substance(window) not in stood]
    assert told["window.assigned"] == news, f"told {told['window.assigned']}, not {news}, after {stood}"
    known = {name: reasons[name] for name in reasons.keys() & stayed & by_request(plan["rejected"]).keys()}
    known |= {entry["request"]: entry["reason"] for entry in told["window.rejected"]}
    assert all(entry in plan["rejected"] for entry in told["window.rejected"])
    for entry in plan["rejected"]:
        is_undecided = not is_final and entry["reason"] in ("time_limit", "after") and not entry["revoked"]
        assert is_undecided or known.get(entry["request"]) == entry["reason"], f"nobody was told of {entry}"
    (trains,) = told["routes.changed"] or [{"routes": [], "cancelled": [], "removed": []}]
    assert trains["routes"] == [route for route in plan["routes"] if route not in old["routes"]]
    gists = [entry | {"message": ""} for entry in old["cancelled"]]
    assert trains["cancelled"] == [e for e in plan["cancelled"] if e | {"message": ""} not in gists]
    assert set(trains["removed"]) == journeys(old).keys() - journeys(plan).keys()
    return known


def check_past(old, old_basis, plan, basis, network, clock):
    """What lies before the clock at publication stays, unless an accepted command gave it up in time."""
    stayed, before = _stayed(old_basis, basis), by_request(old["windows"] if old else [])
    after = by_request(plan["windows"])
    for name, request in basis["requests"].items():
        was, now = before.get(name) if name in stayed else None, after.get(name)
        if "confirmed" in request:
            continue
        if was and period(was)[0] < clock and admits(request, was, basis["timetable"], network.places):
            assert now and period(now)[0] == period(was)[0] and period(now)[1] >= period(was)[1], (
                "a begun window"
            )
        elif now:
            assert period(now)[0] >= clock, "a new window starts in the past"
    if old:
        ran = journeys(old["as_sent"])
        for train, legs in journeys(plan).items():
            _check_legs_run(train, ran.get(train, []), legs, basis["timetable"], network, clock)


def _check_legs_run(train, old_legs, legs, timetable, network, clock):
    """A leg has not run if a closure came before it left. Nor need those after it have.

    `old_legs` have the ids that were published, since a slot on a renamed track counts as taken away.
    """
    departed = [leg for leg in old_legs if period(leg)[0] < clock]
    offered = [
        leg | {"track": network.places.place(leg["track"])}
        for leg in itertools.takewhile(lambda leg: offers(timetable["as_sent"], train, leg), departed)
    ]
    closures = [
        closure._replace(known=closure.data.get("tracks", ()))
        for books in (network.planned, network.latest)
        for closure in books.closures.values()
    ]
    kept = list(
        itertools.takewhile(
            lambda leg: not any(closure.bars(leg, timetable, network.places) for closure in closures), offered
        )
    )
    past = [run for run in map(run_of, legs) if run[2][0] < clock]
    assert past[: len(kept)] == list(map(run_of, kept)) and set(past) <= set(map(run_of, offered)), (
        f"the past of {train} changed"
    )
