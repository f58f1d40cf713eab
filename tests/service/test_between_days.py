"""Windows and trains that cross midnight. The audit checks the rule between days after every commit."""

import pytest

from testbed.service import kind_of
from tests.service.line import (
    DATE,
    NEXT,
    at,
    one_train,
    reasons,
    request,
    routes,
    slot,
    timetable,
    train,
    windows,
)

NIGHT = (at("23:00"), at("27:00"))


pytestmark = pytest.mark.usefixtures("audited")


def night_granted(client, net, **fields):
    client.submit(request(net, "night", "23:00", "27:00", **fields))
    client.publish(one_train(net))
    client.publish(one_train(net, date=NEXT))
    assert windows(client.plan(net, DATE)) == {"night": NIGHT}


def test_a_night_window_is_planned_whole_once_the_next_timetable_arrives(client, net):
    client.submit(request(net, "night", "23:00", "27:00"))
    client.publish(one_train(net))
    assert reasons(client.plan(net, DATE)) == {"night": "outside_timetable"}

    slots = [slot("AB", "01:00", "01:30", NEXT), slot("AB", "04:00", "04:40", NEXT)]
    client.publish(timetable(net, slots, [train("early", "AB", "01:00", 240, NEXT)], NEXT))

    assert windows(client.plan(net, DATE)) == {"night": NIGHT}
    assert routes(client.plan(net, NEXT)) == {"early": ["AB 04:00"]}
    assert not client.plan(net, NEXT)["windows"]


def test_a_later_timetables_train_displaces_an_unconfirmed_window(client, net):
    night_granted(client, net)
    client.publish(one_train(net, "01:00", "01:30", NEXT))

    assert reasons(client.plan(net, DATE)) == {"night": "traffic"}
    assert routes(client.plan(net, NEXT)) == {"t1": ["AB 01:00"]}
    last = [(kind_of(event), event["data"]["date"]) for event in client.events()[-4:]]
    assert last[0] == ("window.rejected", DATE), "the day that gives way goes first"

    client.publish(one_train(net, date=NEXT))
    assert windows(client.plan(net, DATE)) == {"night": NIGHT}


@pytest.mark.parametrize("why", ["cancellable", "emergency", "confirmed"])
def test_a_later_timetables_train_gives_way_where_the_order_says_so(client, net, why):
    night_granted(client, net, priority="emergency" if why == "emergency" else "normal")
    if why == "confirmed":
        client.accepted(client.confirm(net, "night", *NIGHT))
    revision = client.plan(net, DATE)["revision"]

    client.publish(one_train(net, "01:00", "01:30", NEXT, cancellable=why == "cancellable"))
    assert [entry["reason"] for entry in client.plan(net, NEXT)["cancelled"]] == ["window"]
    assert client.plan(net, DATE)["revision"] == revision, "a neighbour that does not change gets no revision"

    client.withdraw(net, "night")
    assert routes(client.plan(net, NEXT)) == {"t1": ["AB 01:00"]}


def test_a_window_is_lost_when_the_next_day_stops_covering_it(client, net):
    night_granted(client, net)
    client.publish(
        one_train(net, date=NEXT) | {"covers": {"start": at("05:00", NEXT), "end": at("24:00", NEXT)}}
    )
    assert reasons(client.plan(net, DATE)) == {"night": "outside_timetable"}


@pytest.mark.parametrize("way", ["AB", "BA"])
def test_two_days_trains_neither_meet_head_on_nor_share_a_slot(client, net, way):
    client.publish(one_train(net, "24:10", "24:40"))
    client.settle()
    slots = [slot(way, "00:10", "00:40", NEXT), slot(way, "02:00", "02:50", NEXT)]
    client.publish(timetable(net, slots, [train("t2", way, "00:10", 200, NEXT)], NEXT))

    assert routes(client.plan(net, NEXT)) == {"t2": [f"{way} 02:00"]}
    assert client.plan(net, DATE)["revision"] == 1


def test_the_next_days_closure_stops_a_train_of_the_day_before(client, net):
    client.publish(one_train(net, "24:10", "24:40"))
    client.settle()
    closure = {"tracks": ["AB"], "start": at("24:00"), "end": at("25:00")}
    client.publish(timetable(net, date=NEXT, closures=[closure]))
    assert [entry["reason"] for entry in client.plan(net, DATE)["cancelled"]] == ["closure"]


def test_days_further_away_are_fixed_and_respected(client, stage, net):
    third = "2031-03-05"
    slots = [
        slot("AB", "01:00", "01:30", NEXT),
        slot("AB", "24:30", "24:40", NEXT),
        slot("AB", "05:00", "06:00", NEXT),
    ]
    client.publish(timetable(net, slots, [train("t1", "AB", "01:00", 1440, NEXT)], NEXT))
    client.publish(timetable(net))
    client.publish(timetable(net, date=third))
    client.submit(request(net, "far", "00:00", "02:00", date=third))
    client.settle()

    client.submit(request(net, "night", "23:00", "27:00"))
    assert routes(client.plan(net, NEXT)) == {"t1": ["AB 05:00"]}
    assert stage.solves(net)[-1]["dates"] == [DATE, NEXT]


def test_days_that_cannot_touch_are_planned_apart(client, stage, net):
    client.publish(one_train(net))
    client.publish(one_train(net, date=NEXT))
    client.submit(request(net, "r1", "12:00", "13:00"))
    client.settle()
    assert all(len(solve["dates"]) == 1 for solve in stage.solves(net))


@pytest.mark.parametrize(
    ("date", "after", "start", "end", "minutes"),
    [
        ("2031-03-29", "2031-03-30", "2031-03-29T23:00:00+01:00", "2031-03-30T05:00:00+02:00", 300),
        ("2031-10-25", "2031-10-26", "2031-10-25T23:00:00+02:00", "2031-10-26T05:00:00+01:00", 420),
    ],
)
def test_the_nights_when_the_clocks_change(client, net, date, after, start, end, minutes):
    for day in (date, after):
        client.publish(one_train(net, date=day) | {"timezone": "Europe/Berlin"})
    span = {"earliest_start": start, "latest_end": end}
    client.submit(request(net, "night", "0:0", "0:0", minutes, date) | span)
    too_long = client.submit(request(net, "longer", "0:0", "0:0", minutes + 1, date) | span)

    plan = client.plan(net, date)
    assert (windows(plan), plan["totals"]["window_minutes"]) == ({"night": (start, end)}, minutes)
    assert f"is {minutes} minutes after" in client.refused(too_long)
