"""Proof that the audit's rules on closures, amendments and other days' windows can fail.

Each test takes the events of a real day, and doctors them or the commands that the audit is told of.
"""

import copy
import json

import pytest

from testbed.service import kind_of
from tests.service.audit import Audit
from tests.service.line import DATE, NEXT, at, one_train, request, slot, timetable, train
from tests.service.passenger_line import booked, passenger_day


class Record:
    """Copies of a client's commands and events, which pass the audit until they are doctored."""

    def __init__(self, client):
        client.settle()
        self.sent, self.events = dict(client.sent), copy.deepcopy(client.events())
        self.audit()

    def audit(self):
        checks = Audit(self.sent)
        checks.feed(self.events)
        checks.finish()

    def fails(self, fault):
        with pytest.raises(AssertionError, match=fault):
            self.audit()

    def retell(self, command, **fields):
        event = json.loads(self.sent["tests", command])
        self.sent["tests", command] = json.dumps(event | {"data": event["data"] | fields})
        return self

    def last(self, kind, **data):
        return [e for e in self.events if kind_of(e) == kind and data.items() <= e["data"].items()][-1]

    def edit(self, kind, date=DATE, **fields):
        self.last(kind, date=date)["data"].update(fields)
        return self

    def cut_after(self, command):
        """As if the service had done nothing after it answered the command."""
        del self.events[[event.get("causationid") for event in self.events].index(command) + 1 :]
        return self


def planned(client, command):
    """The command's id, once it is accepted and the service is at rest."""
    client.accepted(command)
    client.settle()
    return command


def renamed(day):
    return json.loads(json.dumps(day).replace('"AB"', '"AB/1"'))


def test_a_leg_in_a_closure(client, net):
    day = passenger_day(net, booked("t1", "ABC", "10:00-10:10", "10:40-10:50"), margin_minutes=5, capacity=1)
    early = {"start": at("08:00"), "end": at("09:55")}
    planned(client, client.publish(day))
    closure = planned(client, client.impose(net, "rail", "AB", **early))

    Record(client).retell(closure, end=at("09:56")).fails("t1 enters closure rail")
    Record(client).retell(closure, end=None).cut_after(closure).fails("t1 enters closure rail")
    Record(client).retell(closure, end=None, tracks=[], stations=[{"station": "C"}]).fails("t1 enters")
    for site in ({"station": "B"}, {"station": "B", "tracks": 1}):
        during_the_stop = {"start": at("10:20"), "end": at("10:30"), "stations": [site]}
        Record(client).retell(closure, **during_the_stop).fails("a train enters closure rail at B")


def test_a_leg_in_a_closure_under_another_track_id(client, net):
    client.publish(timetable(net))
    closure = client.impose(net, "rail", "AB", end=at("09:00", NEXT))
    client.accepted(client.publish(renamed(one_train(net, date=NEXT))))

    Record(client).retell(closure, end=at("10:01", NEXT)).fails(f"t1 enters closure rail on {NEXT}")


def test_a_train_in_a_closure_without_a_warning_and_a_plan_that_is_never_final(client, stage, net):
    planned(client, client.publish(one_train(net)))
    stage.set_clock(at("10:15"))
    closure = planned(client, client.impose(net, "rail", "AB"))

    Record(client).edit("plan.published", warnings=[]).fails("no warning says that {'t1'} is in closure rail")
    Record(client).cut_after(closure).fails("no warning says")
    Record(client).edit("plan.published", final=False).fails("has no final revision")


def test_a_day_that_stays_closed_after_the_lifting(client, net):
    client.publish(one_train(net))
    planned(client, client.impose(net, "rail", "AB"))
    lifting = planned(client, client.lift(net, "rail"))

    Record(client).cut_after(lifting).fails("still has closure rail")


@pytest.fixture
def confirmed(client, net):
    """The window r1, from 08:00 to 09:00, before a train at 10:00. A low request has BC at noon."""
    client.publish(one_train(net))
    client.submit(request(net, "low", "12:00", "13:00", track="BC", priority="low"))
    planned(client, client.submit(request(net, "r1", "08:00", "09:00")))
    planned(client, client.confirm(net, "r1", at("08:00"), at("09:00")))


def test_a_declined_amendment_that_is_answered_wrongly_or_costs_a_window(client, net, confirmed):
    amendment = planned(client, client.amend(net, "r1", at("10:15")))

    Record(client).cut_after(amendment).fails("an amendment of r1 has no answer")
    Record(client).edit("amendment.declined", end=at("10:20")).fails("declined other times")
    Record(client).retell(amendment, end=at("09:00")).fails("no amendment of .* waits for an answer")

    record = Record(client)
    declined = record.last("amendment.declined")
    record.events.insert(record.events.index(declined), declined | {"id": "another"})
    record.fails("declined twice")

    record = Record(client)
    plan = record.last("plan.published")["data"]
    plan["windows"] = [window for window in plan["windows"] if window["request"] != "r1"]
    record.fails("a declined amendment cost r1 its window")

    record = Record(client)
    plan, declined = record.last("plan.published")["data"], record.last("amendment.declined")
    lost = {"request": "low", "reason": "traffic", "revoked": {"start": at("12:00"), "end": at("13:00")}}
    plan |= {"windows": [one for one in plan["windows"] if one["request"] != "low"], "rejected": [lost]}
    told = {"id": "another", "type": "trackwindow.window.rejected.v1"}
    told["data"] = lost | {"date": DATE, "revision": plan["revision"]}
    record.events.insert(record.events.index(declined), declined | told)
    record.fails("low lost its window to nothing")


def test_a_confirmed_window_that_moves_otherwise_than_its_amendment_asks(client, net, confirmed):
    longer = planned(client, client.amend(net, "r1", at("09:45")))
    shorter = planned(client, client.amend(net, "r1", at("08:30")))

    Record(client).retell(longer, end=at("09:50")).fails("a confirmed window moved")
    Record(client).retell(shorter, end=at("08:40")).fails("a confirmed window moved")
    Record(client).retell(longer, id="low").fails("for no one confirmed or begun window")

    # The grant of the first comes after the second has replaced it.
    record = Record(client)
    first, second = (
        next(event for event in record.events if event.get("causationid") == id) for id in (longer, shorter)
    )
    record.events.remove(second)
    record.events.insert(record.events.index(first) + 1, second)
    record.fails("a replaced amendment of r1 was answered")


def test_other_windows_that_differ_from_their_own_days(client, net):
    client.publish(timetable(net))
    client.publish(timetable(net, date=NEXT))
    client.submit(request(net, "night", "23:00", "30:00"))
    (window,) = client.plan(net, NEXT)["other_windows"]

    Record(client).edit("plan.published", NEXT, other_windows=[]).fails("omits")
    stale = [window | {"end": at("29:00")}]
    Record(client).edit("plan.published", NEXT, other_windows=stale).fails("its own day does not have")


def test_two_days_trains_do_not_meet_head_on_where_the_track_has_two_ids(client, net):
    planned(client, client.publish(one_train(net, "23:50", "24:20")))
    slots, trains = [slot("BA", "00:00", "00:30", NEXT)], [train("t2", "BA", "00:00", date=NEXT)]
    client.publish(renamed(timetable(net, slots, trains, NEXT)))
    record, (head_on,) = Record(client), slots
    leg = {name: head_on[name] for name in ("from", "to", "departure", "arrival")}
    route = {"train": "t2", "legs": [leg | {"slot": head_on["id"], "track": "AB/1"}]}
    for kind in ("routes.changed", "plan.published"):
        record.edit(kind, NEXT, routes=[route], cancelled=[])
    record.fails("head-on")


@pytest.mark.parametrize(
    ("change", "assignments"),
    [({"tracks": ["BC", "AB"]}, 1), ({"series": {"from": "12:00", "until": "13:00"}}, 2)],
)
def test_a_window_is_told_again_only_if_more_than_an_order_changes(client, net, change, assignments):
    asked = request(net, "r1", "12:00", "13:00") | {"tracks": ["AB", "BC"]}
    client.publish(one_train(net))
    for version in (asked, asked | change):
        client.submit(version)
        client.settle()
    assert len(client.events("window.assigned", network=net)) == assignments
    Record(client)
