"""The soak in small, and proof that its audit can fail."""

import copy

import pytest

from testbed.service import kind_of
from tests.service.audit import Audit
from tests.service.line import DATE, at, one_train, request
from tests.service.soak import chaos


def test_nothing_is_lost_or_published_twice_under_kills(tmp_path):
    result = chaos(tmp_path, commands=400, networks=5, kills=4, lease=2)
    assert result.commands == 400 and result.repeats and result.revisions >= 20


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
