"""Crews, sole use, sequences, margins and station works across days. The audit checks every commit."""

import pytest

from testbed.service import kind_of, wait_until
from tests.service.line import DATE, NEXT, at, one_train, reasons, request, routes, slot, train, windows
from tests.service.works import busy, day, free, nights, publish, series, told

pytestmark = pytest.mark.usefixtures("audited")


def on(net, id, number, start="01:00", end="03:00", **fields):
    return request(net, id, start, end, date=day(number), **fields)


@pytest.mark.parametrize(
    ("rule", "end", "fields"),
    [
        ({"needs": ["crew"]}, "23:00", {"needs": ["crew"], "transfer_minutes": 121, "track": "BC"}),
        ({"sole_use": True}, "26:00", {}),
        ({}, "26:00", {"sole_use": True}),
    ],
)
def test_the_order_decides_between_two_days_works(client, net, rule, end, fields):
    publish(client, free(net, 0), free(net, 1))
    client.submit(request(net, "evening", "22:00", end, **rule))
    client.settle()

    client.submit(on(net, "morning", 1, priority="high", **fields))
    assert told(client, "rejected", "evening")[-1]["blocking_requests"] == ["morning"]
    changes = [kind_of(event) for event in client.events() if "request" in event["data"]]
    assert changes[-2:] == ["window.rejected", "window.assigned"], "the day that gives way goes first"

    client.withdraw(net, "morning")
    assert nights(client, net, "evening") == [DATE]


def test_a_crew_is_respected_on_a_day_outside_the_group(client, stage, net):
    publish(client, *(free(net, number) for number in range(3)))
    client.submit(on(net, "last", 2, needs=["crew"], transfer_minutes=180))
    client.submit(on(net, "middle", 1, "00:00", "23:00", minutes=60, needs=["crew"]))
    client.settle()

    client.submit(request(net, "long", "23:00", "45:30", needs=["crew"], priority="high"))
    assert reasons(client.plan(net, NEXT)) == {"middle": "traffic"}
    assert stage.solves(net)[-1]["dates"] == [DATE, NEXT]


def test_a_change_of_crew_is_announced_and_confirming_fixes_it(client, net):
    client.submit(on(net, "any", 0, needs_one_of=["red", "blue"]))
    publish(client, free(net, 0))
    first = told(client, "assigned", "any")[-1]["holds"]
    client.submit(on(net, "rival", 0, needs=first))
    second = told(client, "assigned", "any")[-1]["holds"]
    assert {*first, *second} == {"red", "blue"}

    assert "data.holds" in client.refused(client.confirm(net, "any", at("01:00"), at("03:00"), holds=first))
    client.accepted(client.confirm(net, "any", at("01:00"), at("03:00")))
    client.submit(on(net, "rival", 0, needs=second, priority="emergency"))
    assert reasons(client.plan(net, DATE)) == {"rival": "traffic"}
    assert len(told(client, "assigned", "any")) == 2


def test_a_window_is_not_confirmed_under_rules_that_it_was_not_planned_for(client, stage, net):
    client.submit(on(net, "one", 0))
    client.submit(on(net, "other", 0, priority="high"))
    publish(client, free(net, 0))
    with stage.cue(net, "dawdle"):
        client.submit(on(net, "one", 0, sole_use=True))
        assert "has changed" in client.refused(client.confirm(net, "one", at("01:00"), at("03:00")))
    assert reasons(client.plan(net, DATE)) == {"one": "traffic"}


def test_successors_follow_their_predecessor_at_any_distance(client, net):
    client.submit(on(net, "second", 40, after=["first"]))
    client.submit(on(net, "third", 90, after=["second"]))
    publish(client, free(net, 40), free(net, 90))

    def outcome():
        return [reasons(client.plan(net, day(n))).get(name) for n, name in ((40, "second"), (90, "third"))]

    assert outcome() == ["unknown_request", "after"]
    client.submit(on(net, "first", 0))
    assert outcome() == ["after", "after"]
    publish(client, free(net, 0))
    assert outcome() == [None, None]
    publish(client, busy(net, 0))
    assert outcome() == ["after", "after"]
    assert [e["data"]["request"] for e in client.events("window.rejected")[-3:]] == [
        "third",
        "second",
        "first",
    ]
    publish(client, free(net, 0))
    client.withdraw(net, "first")
    assert outcome() == ["unknown_request", "after"]


def test_the_days_between_a_predecessor_and_its_successor_are_not_read(client, stage, net):
    client.submit(on(net, "first", 0))
    client.submit(on(net, "then", 9, after=["first"]))
    publish(client, free(net, 0), busy(net, 5), free(net, 9))
    client.redis.set(f"trackwindow:network:{net}:plan:{day(5)}", "unreadable")

    client.withdraw(net, "first")
    assert reasons(client.plan(net, day(9))) == {"then": "unknown_request"}
    assert stage.solves(net)[-1]["dates"] == [day(0), day(9)]


def test_a_predecessor_makes_room_for_a_successor_of_another_day(client, net):
    client.submit(request(net, "first", "20:00", "30:00", 60))
    publish(client, free(net, 0, criteria=["window_length"]), free(net, 1, criteria=["window_length"]))
    assert windows(client.plan(net, DATE)) == {"first": (at("20:00"), at("30:00"))}

    client.submit(on(net, "then", 1, after=["first"], track="BC"))
    assert windows(client.plan(net, DATE)) == {"first": (at("20:00"), at("25:00"))}


def test_a_confirmed_successor_keeps_its_predecessor_before_it(client, net):
    client.submit(on(net, "first", 0))
    client.submit(on(net, "then", 5, after=["first"]))
    publish(client, free(net, 0), free(net, 5), free(net, 9))
    client.accepted(client.confirm(net, "then", at("01:00", day(5)), at("03:00", day(5))))

    client.submit(on(net, "first", 9))
    assert (nights(client, net, "first"), nights(client, net, "then")) == ([], [day(5)])


@pytest.mark.parametrize("fields", [{"after": ["then"]}, {"priority": "low"}])
def test_a_cycle_or_a_lower_predecessor_is_invalid_even_without_its_timetable(client, net, fields):
    client.submit(on(net, "then", 5, after=["first"]))
    publish(client, free(net, 5))
    client.submit(on(net, "first", 0, **fields))
    assert reasons(client.plan(net, day(5))) == {"then": "invalid"}

    client.submit(on(net, "first", 0))
    assert reasons(client.plan(net, day(5))) == {"then": "after"}


def test_a_series_is_followed_date_by_date_or_whole(client, stage, net):
    client.submit(series(net, "first", 3))
    client.submit(series(net, "nightly", 3, times=("04:00", "06:00"), after=["first"]))
    publish(client, free(net, 0), busy(net, 1))
    assert nights(client, net, "nightly") == [day(0)]
    assert all(len(solve["dates"]) == 1 for solve in stage.solves(net))

    client.submit(on(net, "once", 9, after=["first"]))
    publish(client, free(net, 1), free(net, 9))
    assert not nights(client, net, "once")
    client.withdraw(net, "first", occurrence=day(2))
    assert nights(client, net, "once") == [day(9)]


def test_a_successor_sent_during_a_solve_does_not_rely_on_a_revoked_predecessor(client, stage, net):
    client.submit(on(net, "first", 0))
    publish(client, free(net, 0), free(net, 5))
    solves = len(stage.solves(net))
    with stage.cue(net, "hold"):
        client.submit(on(net, "then", 5, after=["first"]))
        wait_until(lambda: len(stage.solves(net)) > solves)
        client.accepted(client.publish(busy(net, 0)))
    assert reasons(client.plan(net, day(5))) == {"then": "after"}


@pytest.mark.parametrize("stated_on", [0, 1])
def test_either_days_margin_holds_between_them(client, net, stated_on):
    days = [free(net, 0), one_train(net, "00:05", "00:30", NEXT)]
    days[stated_on]["margin_minutes"] = 10
    publish(client, *days)

    client.submit(request(net, "evening", "22:00", "24:00"))
    assert reasons(client.plan(net, DATE)) == {"evening": "traffic"}


@pytest.mark.parametrize("site", [{"station": "B"}, {"station": "B", "tracks": 1}])
def test_station_works_keep_another_days_train_out(client, stage, net, site):
    stations = [{"id": "A"}, {"id": "B", "capacity": 1}, {"id": "C"}]
    works = request(net, "roof", "23:00", "26:00", stations=[site], tracks=[])
    client.submit(works)
    publish(client, free(net, 0, stations=stations), free(net, 1))

    times = [
        ("AB", "00:10", "00:20"),
        ("BC", "00:30", "00:40"),
        ("AB", "03:10", "03:20"),
        ("BC", "03:30", "03:50"),
    ]
    slots = [slot(*one, NEXT) for one in times]
    traffic = {
        "slots": slots,
        "trains": [train("t1", "AC", "00:10", 300, NEXT)],
        "criteria": ["time_on_network"],
    }
    publish(client, free(net, 1, **traffic))
    assert routes(client.plan(net, NEXT)) == {"t1": ["AB 03:10", "BC 03:30"]}

    stage.set_clock(at("23:30"))
    assert "has begun" in client.refused(client.submit(works | {"description": "late"}))
    client.accepted(client.confirm(net, "roof", at("23:00"), at("26:00")))
    assert nights(client, net, "roof") == [DATE]
