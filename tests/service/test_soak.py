"""The soak in small, and proof that its audit can fail."""

import copy
import json
from contextlib import nullcontext

import pytest

from testbed.service import kind_of
from tests.service.audit import Audit
from tests.service.audit_traffic import Traffic, check_apart
from tests.service.controller import HITS
from tests.service.line import DATE, at, one_train, request
from tests.service.passenger_line import booked, passenger_day
from tests.service.soak import Soak
from tests.service.soak_faults import KINDS
from tests.service.works import day, free, publish, series


def test_nothing_is_lost_or_published_twice_under_faults(tmp_path):
    soak = Soak(commands=300, faults=4, networks=4, per_round=100, rate=200).run(tmp_path)
    assert soak.sent == 300 and soak.caused == dict.fromkeys(KINDS, 1) and soak.seen["revisions"] >= 20
    for case in ("repeats", "sends refused by a full Redis", *HITS):
        assert soak.seen[case], f"no {case}"


def test_the_audit_notices_each_event_that_is_lost_or_repeated_and_a_wrong_plan(client, net):
    client.publish(one_train(net))
    client.settle()
    client.submit(request(net, "r1", "09:00", "13:00", 120))
    client.plan(net, DATE)
    events = client.events()

    def check(stream):
        audit = Audit(client.sent)
        audit.feed(stream)
        audit.finish()

    check(events)
    wrong = copy.deepcopy(events)
    next(event for event in wrong if kind_of(event) == "window.assigned")["data"]["start"] = at("10:00")
    wrong[-1]["data"]["windows"][0]["start"] = at("10:00")
    spoilt = [wrong]
    for index, event in enumerate(events):
        spoilt.append(events[:index] + events[index + 1 :])
        spoilt.append([*events[:index], event | {"id": "another"}, *events[index:]])
    for stream in spoilt:
        with pytest.raises((AssertionError, KeyError, ValueError)):
            check(stream)


def test_the_audit_notices_each_broken_rule_of_works(client, net):
    """The service plans works without rules. The audit is then told that they had one."""
    publish(client, free(net, 0), free(net, 1))
    commands = {
        "evening": client.submit(request(net, "evening", "22:00", "26:00", needs=["crew"])),
        "night": client.submit(request(net, "night", "01:00", "02:00", date=day(1))),
        "noon": client.submit(request(net, "noon", "12:00", "13:00", date=day(1), needs=["crew"])),
        "twice": client.submit(series(net, "twice", 7, times=("05:00", "07:00"), count=2)),
    }
    client.settle()

    def check(name, **fields):
        sent = dict(client.sent)
        command = json.loads(sent["tests", commands[name]])
        sent["tests", commands[name]] = json.dumps(command | {"data": command["data"] | fields})
        Audit(sent).feed(client.events())

    check("noon", transfer_minutes=600, after=["evening"])
    for name, fields, fault in [
        ("noon", {"transfer_minutes": 601}, "a crew cannot do both"),
        ("night", {"sole_use": True}, "sole use"),
        ("night", {"after": ["evening"]}, "starts before evening ends"),
        ("noon", {"after": ["another"]}, "published without another"),
        ("twice", {"series": {"from": "05:00", "until": "07:00", "count": 1}}, "too many windows"),
        ("twice", {"series": {"from": "05:00", "until": "07:00", "count": 3}}, "granted in part"),
    ]:
        with pytest.raises(AssertionError, match=fault):
            check(name, **fields)


def unmoved(day):
    """The day's traffic if each train runs as booked."""
    slots = {slot["id"]: slot | {"slot": slot["id"]} for slot in day["slots"]}
    routes = [{"train": one["id"], "legs": [slots[name] for name in one["planned"]]} for one in day["trains"]]
    return Traffic({"windows": [], "routes": routes, "cancelled": []}, day)


@pytest.mark.parametrize(
    ("train", "rules", "fault"),
    [
        (("AB", "10:04-10:14"), {"headway_minutes": 5}, "headway"),
        (("CB", "10:33-10:43"), {"headway_minutes": 5}, None),
        (("CBA", "10:10-10:20", "10:25-10:35"), {"capacity": 1}, "over capacity"),
        (("CBA", "10:11-10:21", "10:25-10:35"), {"capacity": 1}, None),
        (("AB", "10:04-10:14"), {"headway_minutes": 4}, None),
    ],
)
def test_the_audit_holds_two_days_to_the_stricter_ones_rules(train, rules, fault):
    ours = unmoved(passenger_day("n", booked("one", "ABC", "10:00-10:10", "10:20-10:30")))
    theirs = unmoved(passenger_day("n", booked("other", *train), **rules))
    # As if they had been moved there, since booked legs need no headway.
    theirs.booked.clear()
    with pytest.raises(AssertionError, match=fault) if fault else nullcontext():
        check_apart(ours, theirs, facts=set(), frozen_before=0)
