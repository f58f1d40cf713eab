"""Work that Redis refuses although it answers: the replica says so, hands it back, and recovers by itself."""

import asyncio
from itertools import pairwise

import pytest
import redis

from testbed.service import PUBLISHED, SUBMITTED, Client, Proxy, command_event, wait_until
from tests.service.audit import audit
from tests.service.line import DATE, one_train, request, slot, timetable, train
from trackwindow.consumer.connection import make_broker
from trackwindow.consumer.intake.batch_limit import BatchLimit
from trackwindow.consumer.jobs.postponement import pause_seconds
from trackwindow.consumer.jobs.queue import Job, Lease
from trackwindow.consumer.metrics import Metrics
from trackwindow.consumer.settings import Settings
from trackwindow.consumer.stalls import Stalls
from trackwindow.consumer.store.records import dump
from trackwindow.consumer.store.store import Store

COMMANDS = "trackwindow:commands"
QUICK = {"stall_timeout": 0.2}


def wordy_day(network):
    """A day that is quickly solved, and whose commit takes about a megabyte."""
    times = [f"{minute // 60}:{minute % 60:02}" for minute in range(0, 1402, 2)]
    slots = [slot("AB", *span) | {"id": span[0].ljust(200, "s")} for span in pairwise(times)]
    return timetable(network, slots, [train(time.ljust(200, "t"), "AB", time) for time in times[:-1]])


def padded_timetable(network, kilobytes):
    return command_event(PUBLISHED, one_train(network)).replace(
        b'"data":{', b'"data":{' + b" " * 1000 * kilobytes
    )


def test_a_plan_that_does_not_fit_in_redis_is_postponed_while_other_networks_are_planned(own):
    server = own.server()
    client = Client(server)
    replica = own.replica(server, staged=True, **QUICK).wait_ready()
    with own.stage.cue("large", "hold"):
        client.publish(wordy_day("large"))
        wait_until(lambda: own.stage.solves("large"))
        client.redis.config_set("maxmemory", client.redis.info("memory")["used_memory"] + 300_000)
    replica.wait_unready("planning has stalled")
    assert "maxmemory" in replica.logs("work stalled", work="planning", network="large")[0]["reason"]
    assert replica.metric("stalled", work="planning") == replica.metric("redis_up") == 1
    assert replica.metric("redis_errors_total", step="commit") > 0

    client.publish(one_train("small"))
    client.wait_for("plan.published", network="small")
    wait_until(lambda: len(replica.logs("job postponed")) >= 2)
    assert [record["seconds"] for record in replica.logs("job postponed")[:2]] == [0.2, 0.4]
    assert replica.get("/readyz")[0] == 503 and not replica.logs("work resumed")

    client.redis.config_set("maxmemory", 0)
    assert client.plan("large", DATE)["revision"] == 1
    replica.wait_ready()
    assert replica.logs("work resumed", network="large") and replica.metric("stalled") == 0
    assert not client.dead_letters()


def test_what_one_replica_may_not_write_is_done_by_another_and_both_end_up_ready(own):
    server = own.server("user limited on >s3cret ~* +@all -copy")
    client = Client(server)
    limited = own.replica(server, redis_username="limited", redis_password="s3cret", **QUICK).wait_ready()
    client.publish(one_train("n"))
    limited.wait_unready("this user may not run COPY")
    client.redis.execute_command("ACL SETUSER limited -zadd")
    command = client.submit(request("n", "r1", "12:00", "13:00"))
    wait_until(lambda: limited.metric("stalled", work="intake"))
    assert "may not run ZADD" in limited.logs("work stalled", work="intake")[0]["reason"]

    # It cannot hand the job back either. A replica without a solver queues it again, for it alone to read.
    own.replica(server, solvers=0, **QUICK)
    client.accepted(command)
    earlier = len(limited.logs("job postponed"))
    wait_until(lambda: len(limited.logs("job postponed")) >= earlier + 3)
    assert {record["seconds"] for record in limited.logs("job postponed")[earlier + 1 :]} == {0.2}

    own.replica(server, **QUICK)
    assert client.plan("n", DATE)["windows"]
    limited.wait_ready()
    audit(client)


@pytest.mark.parametrize(
    ("limit", "bytes_per_second"),
    [("client-output-buffer-limit normal 1mb 0 0", None), ("maxmemory-clients 2mb", None), ("", 1.5e6)],
    ids=["output buffer", "clients' memory", "slow link"],
)
def test_a_backlog_too_large_for_one_read_is_taken_in_smaller_batches(own, limit, bytes_per_second):
    server = own.server(limit)
    client, networks = Client(server), [f"n{number}" for number in range(12)]
    for network in networks:
        client.send_raw(padded_timetable(network, 250))
    with Proxy(server, bytes_per_second=bytes_per_second) as link:
        url = f"{link.url}?socket_timeout=1.2" if bytes_per_second else server.url
        replica = own.replica(server, solvers=0, redis_url=url)
        wait_until(client.all_taken_in)
        replica.wait_ready()
        wait_until(lambda: replica.logs("Redis call failed", step="reading"))
    assert [event["subject"] for event in client.events("command.accepted")] == networks


def test_a_command_that_cannot_be_read_is_named_and_deleted_ones_get_a_letter_each(own):
    server = own.server("client-output-buffer-limit normal 1mb 0 0")
    client = Client(server)
    entries = [client.send_raw(padded_timetable("n", 1500))]
    entries += [
        client.send_raw(command_event(SUBMITTED, request("n", name, "12:00", "13:00"))) for name in "ab"
    ]
    last = client.publish(one_train("n"))
    replica = own.replica(server, solvers=0, **QUICK)
    replica.wait_unready(f"intake has stalled: entry {entries[0]}")
    client.redis.xdel(COMMANDS, *entries)

    client.accepted(last)
    replica.wait_ready()
    assert [letter["data"]["entry"] for letter in client.dead_letters()] == entries


def test_pending_commands_that_were_deleted_get_a_letter_each(own):
    server = own.server()
    client = Client(server)
    entries = [
        client.send_raw(command_event(SUBMITTED, request("n", name, "12:00", "13:00"))) for name in "abcd"
    ]
    client.redis.xgroup_create(COMMANDS, "intake", "0")
    client.redis.xreadgroup("intake", "dead replica", {COMMANDS: ">"})
    client.redis.xclaim(COMMANDS, "intake", "dead replica", 0, entries, idle=5000)
    deleted = [entries[0], entries[1], entries[3]]
    client.redis.xdel(COMMANDS, *deleted)
    own.replica(server, solvers=0)

    wait_until(client.all_taken_in)
    assert [letter["data"]["entry"] for letter in client.dead_letters()] == deleted
    assert [event["asof"] for event in client.events("command.accepted")] == [entries[2]]


def test_reads_that_keep_failing_are_a_stall_and_a_failing_sweep_is_logged(own):
    server = own.server()
    client = Client(server)
    replica = own.replica(server, solvers=0, stream_retention_hours=0, **QUICK).wait_ready()
    client.redis.set("trackwindow:seen", "not a sorted set")

    def break_reads():
        for reader in client.redis.client_list():
            if reader["cmd"] == "xreadgroup":
                client.redis.client_unblock(reader["id"], error=True)
        return "reading has stalled" in replica.get("/readyz")[1]

    wait_until(break_reads)
    assert "WRONGTYPE" in wait_until(lambda: replica.logs("Redis call failed", step="retention"))[0]["reason"]
    client.redis.delete("trackwindow:seen")
    client.accepted(client.publish(one_train("n")))
    replica.wait_ready()


@pytest.mark.parametrize(
    "fault",
    [("ACL", "SETUSER", "default", "-zrem"), ("SET", "trackwindow:deadlines", "not a sorted set")],
    ids=["permission", "type"],
)
def test_a_job_that_cannot_be_queued_again_is_not_ended(own, fault):
    server = own.server()
    admin = server.connect()

    async def hand_back():
        broker = make_broker(Settings(redis_url=server.url))
        store = Store(await broker.connect(), "trackwindow")
        await store.prepare()
        entry = admin.xadd(store.keys.planning, {"job": dump(job := Job(network="n"))})
        admin.xreadgroup("planners", "worker", {store.keys.planning: ">"})
        admin.execute_command(*fault)
        with pytest.raises(redis.ResponseError, match="trackwindow:deadlines"):
            await Lease(store, entry.decode(), "worker").hand_back(job)
        await broker.stop()

    asyncio.run(hand_back())
    assert (
        admin.xlen("trackwindow:planning")
        == admin.xpending("trackwindow:planning", "planners")["pending"]
        == 1
    )


def test_failures_are_a_stall_only_once_they_span_the_timeout_and_retries_then_end():
    now = [0.0]
    stalls = Stalls(Settings(stall_timeout=5), Metrics(), lambda: now[0])
    retries = stalls.retries("commit", "n")
    asyncio.run(retries.pause(OSError("first")))
    for now[0], why in [(0, None), (4.9, None), (5, "intake has stalled: full")]:
        stalls.failed("intake", "full")
        assert stalls.why_unready == why
    with pytest.raises(OSError, match="second"):
        asyncio.run(retries.pause(OSError("second")))
    stalls.end("intake")
    stalls.failed("intake", "full")
    assert stalls.why_unready is None


def test_the_pause_of_a_postponed_job_doubles_up_to_a_minute():
    assert [pause_seconds(5, count) for count in (0, 1, 2, 3, 4, 10_000)] == [5, 10, 20, 40, 60, 60]


def test_batches_grow_again_only_while_they_are_small():
    limit, sizes = BatchLimit(), []
    limit.shrink()
    for size in [700_000, 300_000, 300_000, *[300] * 6]:
        limit.adapt([{b"event": bytes(size)}] * limit.entries)
        sizes.append(limit.entries)
    assert sizes == [1, 2, 3, 6, 12, 24, 48, 96, 100]
