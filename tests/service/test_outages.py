"""Redis down, restarted, emptied, full, frozen and failed over, with three replicas."""

import signal

import pytest
import redis

from testbed.service import SUBMITTED, Client, command_event, wait_until
from tests.service.audit import audit
from tests.service.line import DATE, one_train, request, windows

DURABLE = ("appendonly yes", "appendfsync always")


def all_unready(replicas, reason):
    for replica in replicas:
        replica.wait_unready(reason)
        assert replica.get("/healthz")[0] == 200
        assert replica.metric("ready") == replica.metric("redis_up") == 0


def all_ready(replicas):
    for replica in replicas:
        replica.wait_ready()


def test_down_at_start_then_restarted_with_its_data_then_restarted_empty(own):
    server = own.server(*DURABLE)
    server.stop()
    replicas = [own.replica(server, staged=True, lease=2) for _ in range(3)]
    all_unready(replicas, "onnect")
    server.start()
    all_ready(replicas)

    client = Client(server)
    with own.stage.cue("n", "hold"):
        client.submit(request("n", "r1", "12:00", "13:00"))
        client.accepted(client.publish(one_train("n")))
        wait_until(lambda: own.stage.solves("n"))
        server.stop()
        all_unready(replicas, "Redis")
    server.start()
    all_ready(replicas)
    wait_until(client.redis.ping)
    client.submit(request("n", "r2", "14:00", "15:00"))
    assert list(windows(client.plan("n", DATE))) == ["r1", "r2"]
    audit(client)

    with own.stage.cue("n", "hold"):
        solves = len(own.stage.solves("n"))
        client.withdraw("n", "r1")
        wait_until(lambda: len(own.stage.solves("n")) > solves)
        server.stop()
        server.wipe()
        server.start()
        client = Client(server)
        client.publish(one_train("n"))
    plan = client.plan("n", DATE)
    assert (plan["revision"], plan["windows"]) == (1, []), "nothing of the solve that was in flight"
    audit(client)
    all_ready(replicas)


def test_out_of_memory_then_frozen_then_flushed_then_a_key_of_the_wrong_type(own):
    server = own.server()
    replicas, client = own.replicas(server, staged=True), Client(server)
    with own.stage.cue("n", "hold"):
        client.publish(one_train("n"))
        wait_until(lambda: own.stage.solves("n"))
        # The command and the limit arrive together, so intake meets a full Redis with a command in hand.
        event = client.sent["tests", "last"] = command_event(
            SUBMITTED, request("n", "r1", "12:00", "13:00"), "last"
        )
        client.redis.pipeline().xadd("trackwindow:commands", {"event": event}).config_set(
            "maxmemory", 1
        ).execute()
    all_unready(replicas, "memory")
    with pytest.raises(redis.OutOfMemoryError):
        client.send_raw(b"{}")
    assert len(client.events()) == 1
    wait_until(lambda: replicas[0].metric("redis_memory_used_ratio") > 1)
    client.redis.config_set("maxmemory", 0)
    assert list(windows(client.plan("n", DATE))) == ["r1"]
    all_ready(replicas)

    server.process.send_signal(signal.SIGSTOP)
    all_unready(replicas, "no answer")
    server.process.send_signal(signal.SIGCONT)
    all_ready(replicas)
    audit(client)

    client.redis.flushall()
    client = Client(server)
    assert client.accepted(client.publish(one_train("n"))) and client.plan("n", DATE)["revision"] == 1

    client.redis.rename("trackwindow:events", "aside")
    client.redis.set("trackwindow:events", "not a stream")
    client.submit(request("n", "r2", "12:00", "13:00"))
    all_unready(replicas, "WRONGTYPE")
    assert not client.redis.exists("trackwindow:network:n:requests"), "no half of a transaction"
    client.redis.rename("aside", "trackwindow:events")
    assert list(windows(client.plan("n", DATE))) == ["r2"]
    audit(client)


def test_a_sentinel_failover(own):
    secret = ("requirepass s3cret-of-redis", "masterauth s3cret-of-redis", "repl-diskless-sync-delay 0")
    master = own.server(*secret)
    standby = own.server(*secret, f"replicaof 127.0.0.1 {master.port}")
    first, second = (server.connect(password="s3cret-of-redis") for server in (master, standby))
    wait_until(lambda: second.info("replication")["master_link_status"] == "up")
    sentinel = own.server(
        "requirepass s3cret-of-sentinel",
        f"sentinel monitor main 127.0.0.1 {master.port} 1",
        "sentinel auth-pass main s3cret-of-redis",
        "sentinel down-after-milliseconds main 2000",
        "sentinel failover-timeout main 3000",
        sentinel=True,
    )
    replicas = own.replicas(
        sentinel,
        staged=True,
        lease=2,
        redis_sentinels=f"127.0.0.1:{sentinel.port}",
        redis_sentinel_master="main",
        redis_password="s3cret-of-redis",
        redis_sentinel_password="s3cret-of-sentinel",
    )
    client, watcher = Client(first), sentinel.connect(password="s3cret-of-sentinel")
    with own.stage.cue("n", "hold"):
        client.submit(request("n", "r1", "12:00", "13:00"))
        client.accepted(client.publish(one_train("n")))
        wait_until(lambda: own.stage.solves("n") and second.xlen("trackwindow:events") == 2)
        wait_until(lambda: watcher.sentinel_slaves("main"))
        master.stop()
        for replica in replicas:
            wait_until(lambda replica=replica: replica.logs("Redis is unavailable"))
    wait_until(lambda: second.info("replication")["role"] == "master", "the failover")
    all_ready(replicas)

    client.redis = second
    client.submit(request("n", "r2", "14:00", "15:00"))
    assert list(windows(client.plan("n", DATE))) == ["r1", "r2"]
    audit(client)
    assert not any("s3cret" in replica.log_file.read_text() for replica in replicas)
