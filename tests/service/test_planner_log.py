"""The planner's log records and unproven stages in the service's log and metrics."""

from contextlib import closing
from http.client import HTTPConnection

import pytest

from testbed.service import Client, free_port
from tests.service.incidents import FLOOD
from tests.service.line import DATE, at, one_train
from trackwindow.consumer.metrics import Metrics
from trackwindow.consumer.solver.planner_log import MOST_PROGRESS_RECORDS, MOST_WARNINGS


def test_records_reach_the_log_with_their_day_and_are_counted(shared, client, stage, net):
    replica = shared.replica

    def counts():
        return (
            replica.metric("planner_incidents_total", kind="lp_retry"),
            replica.metric("unproven_stages_total", reason="lp_failure"),
        )

    retries, unproven = counts()
    with stage.cue(net, "report"):
        client.publish(one_train(net))
        assert client.plan(net, DATE)["stages"][-1]["unproven_reason"] == "lp_failure"

    assert replica.logs("staged progress", level="info", network=net, date=DATE, value=1.5)
    [retry] = replica.logs("LP solved again", network=net)
    del retry["time"]
    assert retry == {
        "level": "warning",
        "message": "LP solved again",
        "network": net,
        "date": DATE,
        "incident": "lp_retry",
        "stage": "delay",
        "planner_level": 3,
        "bound": "inf",
    }
    assert replica.logs("something new", network=net, request="r\n\x1b[2J")
    assert counts() == (retries + 1, unproven + 1)
    assert replica.metric("planner_incidents_total", kind="new_kind") >= 1


@pytest.mark.parametrize(("log_level", "shown"), [("debug", 3), ("info", 2), ("error", 0)])
def test_the_log_level_filters_records_but_not_the_metrics(own, log_level, shown):
    server, port = own.server(), free_port()
    own.stage.set_clock(at("-12:00"))
    own.stage.give("n", "report")
    replica, client = own.replica(server, staged=True, log_level=log_level, http_port=port), Client(server)
    client.publish(one_train("n"))
    client.wait_for("plan.published")

    messages = ["LP solved again", "staged progress", "staged detail"]
    assert [message for message in messages if replica.logs(message)] == messages[:shown]
    # At the level `error` the port is not logged, so the replica cannot be asked for it.
    with closing(HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", "/metrics")
        assert b'planner_incidents_total{kind="lp_retry"} 1.0' in connection.getresponse().read()


def test_a_flood_is_bounded_in_the_log_and_whole_in_the_metrics(shared, client, stage, net):
    replica = shared.replica
    before = replica.metric("planner_incidents_total", kind="milp_failure")
    with stage.cue(net, "flood"):
        client.publish(one_train(net))
        client.plan(net, DATE)

    assert len(replica.logs("staged progress", network=net)) == MOST_PROGRESS_RECORDS
    assert len(replica.logs("MILP failed", network=net)) == MOST_WARNINGS
    [omitted] = replica.logs("planner records omitted", network=net, level="warning")
    # The real planner's own progress is omitted too.
    assert omitted["count"] >= 2 * FLOOD - MOST_PROGRESS_RECORDS - MOST_WARNINGS
    assert replica.metric("planner_incidents_total", kind="milp_failure") == before + FLOOD


def test_an_incident_before_a_crash_is_not_lost(own):
    server = own.server()
    own.stage.give("n", "warn and crash")
    replica, client = own.replica(server, staged=True, max_attempts=1), Client(server)
    client.publish(one_train("n"))
    client.wait_for("plan.failed")

    assert replica.logs("LP solved again", network="n", date=DATE)
    assert replica.metric("planner_incidents_total", kind="lp_retry") == 1


def test_new_kinds_of_incident_add_a_bounded_number_of_series():
    metrics = Metrics()
    for kind in ["Not a name", *(f"kind_{number}" for number in range(100)), "lp_retry"]:
        metrics.count_incidents(kind, 1)

    counts = {
        sample.labels["kind"]: sample.value
        for family in metrics.registry.collect()
        for sample in family.samples
        if sample.name == "trackwindow_planner_incidents_total"
    }
    assert "Not a name" not in counts and len(counts) == 33
    assert (counts["kind_0"], counts["lp_retry"], sum(counts.values())) == (1, 1, 102)
