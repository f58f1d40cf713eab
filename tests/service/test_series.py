"""Series without a count: each occurrence belongs to its own date's timetable."""

import json

import pytest

from testbed.service import Client, run_cli, wait_until
from tests.service.line import at, reasons, request, windows
from tests.service.works import busy, day, free, last_plans, nights, publish, series, told

audited = pytest.mark.usefixtures("audited")


def confirm(client, net, number, start="01:00", end="03:00"):
    return client.confirm(net, "s", at(start, day(number)), at(end, day(number)), occurrence=day(number))


def three_nights(client, net, **fields):
    client.submit(works := series(net, "s", 365, **fields))
    publish(client, *(free(net, number) for number in range(3)))
    return works


@audited
def test_a_years_series_costs_nothing_until_a_timetable_comes(client, stage, net):
    assert client.accepted(client.submit(series(net, "s", 365)))["effect"] == "waiting"
    client.settle()
    keys = client.redis.keys(f"trackwindow:network:{net}:*")
    assert sum(client.redis.hlen(key) for key in keys) <= 4 and not stage.solves(net)

    publish(client, free(net, 200), busy(net, 201))
    assert [solve["dates"] for solve in stage.solves(net)] == [[day(200)], [day(201)]]
    (assigned,), (rejected,) = told(client, "assigned", "s"), told(client, "rejected", "s")
    assert (assigned["date"], assigned["occurrence"]) == (day(200), day(200))
    assert (rejected["date"], rejected["occurrence"], rejected["reason"]) == (day(201), day(201), "traffic")


@audited
def test_a_series_revises_only_the_days_of_its_occurrences(client, net):
    publish(client, *(free(net, number) for number in range(4)))
    works = series(net, "s", 7)
    works["series"]["weekdays"] = ["tue", "thu"]

    answer = client.accepted(client.submit(works))
    assert (answer["date"], answer["effect"]) == (day(1), "planning")
    assert [plan["revision"] for _, plan in sorted(last_plans(client, net).items())] == [1, 2, 1, 2]


@audited
def test_an_occurrence_over_midnight_also_waits_for_the_next_timetable(client, net):
    client.submit(series(net, "s", 2, 360, ("22:00", "05:00")))
    publish(client, free(net, 0))
    assert reasons(client.plan(net, day(0))) == {"s": "outside_timetable"}

    publish(client, free(net, 1))
    assert nights(client, net, "s") == [day(0)]


@audited
def test_a_series_without_any_occurrence_is_rejected_on_its_own_date(client, net):
    client.submit(series(net, "s", 7, 121))
    publish(client, free(net, 0), free(net, 1))
    assert [(one["date"], one["reason"]) for one in told(client, "rejected", "s")] == [(day(0), "invalid")]


@audited
def test_occurrences_are_confirmed_singly_or_by_period(client, net):
    three_nights(client, net)
    client.accepted(confirm(client, net, 0))
    assert "no assigned window" in client.refused(confirm(client, net, 3))
    assert "no assigned window" in client.refused(client.confirm(net, "s", at("04:00"), at("26:00")))
    assert client.accepted(client.confirm(net, "s", at("00:00"), at("50:00")))["date"] == day(1)
    assert client.accepted(client.confirm(net, "s", at("00:00"), at("50:00")))["effect"] == "none"

    publish(client, *(busy(net, number) for number in range(3)))
    assert nights(client, net, "s") == [day(0), day(1)]
    assert len(told(client, "assigned", "s")) == 3


@audited
def test_occurrences_are_withdrawn_singly_or_all_together(client, net):
    three_nights(client, net)
    client.accepted(confirm(client, net, 1))
    answers = [client.withdraw(net, "s", occurrence=day(number)) for number in (1, 1, 3)]
    assert [client.accepted(answer)["effect"] for answer in answers] == ["planning", "none", "waiting"]
    assert "no occurrence on" in client.refused(client.withdraw(net, "s", occurrence=day(380)))
    publish(client, free(net, 3))
    assert nights(client, net, "s") == [day(0), day(2)]

    client.withdraw(net, "s")
    released = [(one["date"], one["occurrence"]) for one in told(client, "released", "s")]
    assert released == [(day(number), day(number)) for number in (1, 0, 2)]


@audited
def test_only_a_series_has_occurrences(client, net):
    client.submit(request(net, "s", "01:00", "03:00"))
    publish(client, free(net, 0))
    for command in (confirm(client, net, 0), client.withdraw(net, "s", occurrence=day(0))):
        assert "data.occurrence" in client.refused(command)


@audited
def test_submitting_a_series_again_restores_its_withdrawn_occurrences(client, net):
    works = three_nights(client, net)
    client.accepted(confirm(client, net, 0))
    client.withdraw(net, "s", occurrence=day(1))
    assert nights(client, net, "s") == [day(0), day(2)]

    assert [client.accepted(client.submit(works))["effect"] for _ in range(2)] == ["planning", "none"]
    assert nights(client, net, "s") == [day(0), day(1), day(2)]


@audited
@pytest.mark.parametrize("why", ["is confirmed", "has begun"])
def test_a_series_with_a_pinned_occurrence_cannot_be_changed(client, stage, net, why):
    works = three_nights(client, net)
    if why == "is confirmed":
        client.accepted(confirm(client, net, 0))
    else:
        stage.set_clock(at("01:30"))
    message = client.refused(client.submit(works | {"duration_minutes": 60}))
    assert why in message and day(0) in message
    assert "data.timezone" in client.refused(client.publish(free(net, 0, timezone="Asia/Tokyo")))

    client.withdraw(net, "s", occurrence=day(0))
    client.accepted(client.submit(works | {"duration_minutes": 60}))


@audited
def test_a_request_becomes_a_series_and_back(client, net):
    publish(client, free(net, 0), free(net, 1))
    single = request(net, "s", "01:00", "03:00", date=day(1))
    for works, dates in ((single, [1]), (series(net, "s", 2), [0, 1]), (single, [1])):
        client.submit(works)
        assert nights(client, net, "s") == list(map(day, dates))
    assert [one["occurrence"] for one in told(client, "released", "s")] == [None, day(0), day(1)]


def test_submit_waits_for_the_days_that_are_there(shared, client, net):
    publish(client, free(net, 0), free(net, 1))
    done = run_cli(shared.server, "submit", "-", "--wait", "--json", stdin=json.dumps(series(net, "s", 30)))

    assert done.returncode == 0, done.stderr
    assert [list(windows(json.loads(line))) for line in done.stdout.splitlines()] == [["s"], ["s"]]
    assert f"no timetable yet for 28 days from {day(2)} to {day(29)}" in done.stderr
    shown = run_cli(shared.server, "show", net, day(1))
    assert shown.returncode == 0 and "01:00" in shown.stdout, shown.stderr

    client.events()
    start = client.last_entry
    client.withdraw(net, "s", occurrence=day(1))
    client.settle()
    watched = run_cli(shared.server, "watch", "--after", start, "--count", 2)
    assert "window.released" in watched.stdout and day(1) in watched.stdout.splitlines()[1]


def test_work_that_was_done_stays_done_after_its_day_is_dropped(own):
    server = own.server()
    client, net = Client(server), "n"
    own.stage.set_clock(at("-12:00"))
    replica = own.replica(server, staged=True, stream_retention_hours=0, day_retention_days=1)
    client.redis.xgroup_create("trackwindow:events", "reader", "0", mkstream=True)
    client.submit(request(net, "first", "10:00", "11:00", date=day(1)))
    client.submit(twice := series(net, "twice", 30, count=2))
    publish(client, free(net, 1), free(net, 2))
    client.accepted(client.confirm(net, "twice", at("25:00"), at("27:00")))
    client.withdraw(net, "twice", occurrence=day(2))
    client.settle()

    own.stage.set_clock(at("00:00", day(10)))
    wait_until(lambda: len(replica.logs("day forgotten")) == 2)
    assert "is confirmed" in client.refused(client.submit(twice | {"duration_minutes": 60}))
    client.submit(request(net, "then", "10:00", "11:00", date=day(11), after=["first", "twice"]))
    publish(client, free(net, 11), free(net, 12))
    assert list(windows(client.plan(net, day(11)))) == ["then", "twice"]
    assert not client.plan(net, day(12))["windows"]

    # By now the network has no day left.
    own.stage.set_clock(at("00:00", day(100)))
    wait_until(lambda: not client.redis.exists("trackwindow:network:n:state"))
    client.submit(request(net, "last", "10:00", "11:00", date=day(101), after=["first", "twice", "then"]))
    publish(client, free(net, 101))
    assert list(windows(client.plan(net, day(101)))) == ["last"]
