"""Series with a count, which choose among the days whose timetables are there."""

import pytest

from testbed.service import kind_of, wait_until
from tests.service.line import at, request
from tests.service.works import busy, day, free, last_plans, nights, publish, series, told

pytestmark = pytest.mark.usefixtures("audited")


def test_it_is_granted_as_soon_as_enough_nights_fit_and_rejected_once_until_then(client, net):
    publish(client, busy(net, 0), free(net, 1), busy(net, 2))
    client.submit(series(net, "s", 7, count=2))
    (rejection,) = told(client, "rejected", "s")
    assert rejection["occurrence"] is None and "still to come" in rejection["message"]
    assert not nights(client, net, "s")

    publish(client, free(net, 5))
    assert nights(client, net, "s") == [day(1), day(5)]
    assert not any(plan["rejected"] for plan in last_plans(client, net).values())
    assert len(told(client, "rejected", "s")) == 1


def test_a_rejection_says_that_days_are_to_come_only_while_they_are(client, net):
    publish(client, busy(net, 0), busy(net, 1))
    client.submit(series(net, "s", 3, count=1))
    (rejection,) = told(client, "rejected", "s")
    assert rejection["reason"] == "traffic" and "still to come" in rejection["message"]

    publish(client, busy(net, 2))
    _, rejection = told(client, "rejected", "s")
    assert rejection["reason"] == "traffic" and "still to come" not in rejection["message"]

    client.withdraw(net, "s")
    assert [one["occurrence"] for one in told(client, "released", "s")] == [None]


def test_a_displaced_window_moves_to_another_night_without_a_rejection(client, net):
    client.submit(series(net, "s", 7, count=1))
    publish(client, free(net, 3))
    publish(client, free(net, 0))
    assert client.plan(net, day(3))["revision"] == 1

    publish(client, busy(net, 3))
    changes = [(kind_of(e), e["data"]["occurrence"]) for e in client.events(request="s")]
    assert changes == [("window.assigned", day(3)), ("window.released", day(3)), ("window.assigned", day(0))]


def test_all_unpinned_windows_go_when_one_cannot_be_replaced(client, net):
    client.submit(series(net, "s", 7, count=3))
    publish(client, free(net, 0), free(net, 2), free(net, 4))
    client.accepted(client.confirm(net, "s", at("01:00"), at("03:00")))

    publish(client, busy(net, 4))
    assert nights(client, net, "s") == [day(0)]
    assert told(client, "rejected", "s")[-1]["revoked"]

    publish(client, free(net, 6))
    assert nights(client, net, "s") == [day(0), day(2), day(6)]


def test_a_begun_occurrence_counts_and_a_withdrawn_one_is_replaced(client, stage, net):
    client.submit(series(net, "s", 7, count=2))
    publish(client, free(net, 0), free(net, 1))
    stage.set_clock(at("12:00"))
    client.withdraw(net, "s", occurrence=day(1))
    assert nights(client, net, "s") == [day(0)]
    assert client.plan(net, day(0))["rejected"]

    publish(client, free(net, 2))
    publish(client, free(net, 3))
    assert nights(client, net, "s") == [day(0), day(2)]


def test_a_night_confirmed_during_a_solve_is_not_given_up(client, stage, net):
    client.submit(series(net, "s", 7, count=1))
    publish(client, free(net, 0))
    publish(client, free(net, 1))
    solves = len(stage.solves(net))
    with stage.cue(net, "hold"):
        client.submit(request(net, "urgent", "01:00", "03:00", priority="emergency", sole_use=True))
        wait_until(lambda: len(stage.solves(net)) > solves)
        client.accepted(client.confirm(net, "s", at("01:00"), at("03:00")))
    assert nights(client, net, "s") == [day(0)]


def test_a_day_that_lacks_the_capacity_does_not_fail_the_others(client, net):
    stations = [{"id": "A"}, {"id": "B", "capacity": 1}, {"id": "C"}]
    publish(client, free(net, 0), free(net, 1, stations=stations))
    client.submit(series(net, "s", 2, count=1, stations=[{"station": "B", "tracks": 1}]))
    assert nights(client, net, "s") == [day(1)]


def test_more_days_than_one_solve_takes_are_tried_in_turn(client, stage, net):
    publish(client, *(busy(net, number) for number in range(19)), free(net, 19))
    before = len(stage.solves(net))
    client.submit(series(net, "s", 20, count=1))

    assert nights(client, net, "s") == [day(19)]
    sizes = [len(solve["dates"]) for solve in stage.solves(net)[before:]]
    assert sizes[0] == 14 and max(sizes) <= 15 and len(sizes) == 2
    (rejection,) = told(client, "rejected", "s")
    assert "left out of this solve: 6" in rejection["message"]
    assert "still to come" not in rejection["message"]

    # Once it is revoked, the days far from its last window are tried too.
    publish(client, free(net, 1))
    publish(client, busy(net, 19))
    assert nights(client, net, "s") == [day(1)]
