"""The stored format's version, and retention. The state of earlier releases is tested in tests/release."""

from testbed.service import PUBLISHED, SUBMITTED, Client, command_event, run_cli, wait_until
from tests.service.line import DATE, NEXT, at, one_train, request


def contents(redis):
    return {key: redis.dump(key) for key in redis.scan_iter()}


def test_a_format_from_the_future_is_refused_without_damage(own):
    server = own.server()
    client = Client(server)
    running = own.replica(server, solvers=0).wait_ready()
    client.accepted(client.publish(one_train("n")))
    event = command_event(PUBLISHED, one_train("n", date=NEXT))
    client.redis.pipeline().set("trackwindow:format", 3).xadd(
        "trackwindow:commands", {"event": event}
    ).execute()
    assert running.process.wait(60) == 2
    assert len(client.events()) == 1

    before = contents(client.redis)
    starting = own.replica(server, stream_retention_hours=0, repeat_retention_hours=0, day_retention_days=0)
    assert starting.process.wait(60) == 2
    assert (
        "has format 3, and this release reads formats up to 2"
        in starting.logs("stored state refused")[0]["reason"]
    )
    shown = run_cli(server, "show")
    assert shown.returncode == 2 and "format 3" in shown.stderr
    assert contents(client.redis) == before


def test_a_value_from_the_future_stops_the_replica_and_its_command_stays_pending(own):
    server = own.server()
    client = Client(server)
    client.redis.hset("trackwindow:network:n:requests", "r1", "3j:{}")
    client.withdraw("n", "r1")

    assert own.replica(server, solvers=0).process.wait(60) == 2
    assert not client.events()
    assert client.redis.xpending("trackwindow:commands", "intake")["pending"] == 1


def test_retention_drops_all_that_is_old_and_nothing_that_is_unacknowledged(own):
    server = own.server()
    client, redis = Client(server), server.connect()
    for stream in ("commands", "events"):
        redis.xgroup_create(f"trackwindow:{stream}", "slow reader", "0", mkstream=True)
    own.stage.set_clock(at("-12:00"))
    replica = own.replica(server, staged=True, stream_retention_hours=0, day_retention_days=2)
    later = "2031-03-20"
    client.submit(request("n", "r1", "12:00", "13:00"))
    client.submit(request("never planned", "r1", "12:00", "13:00"))
    client.withdraw("never planned", "r1")
    client.publish(one_train("n"))
    client.publish(one_train("n", date=later))
    client.wait_for("plan.published", date=later)
    client.wait_for("plan.published", date=DATE)
    ((_, taken),) = redis.xreadgroup("slow reader", "c", {"trackwindow:commands": ">"}, count=2)
    redis.xack("trackwindow:commands", "slow reader", taken[0][0])

    wait_until(lambda: redis.xlen("trackwindow:commands") == 4)
    own.stage.set_clock("2031-03-15T00:00:00Z")
    wait_until(lambda: len(replica.logs("day forgotten", date=DATE)) == 2)
    assert redis.xrange("trackwindow:commands")[0] == taken[1]
    assert redis.xlen("trackwindow:events") == len(client.events())
    assert not redis.keys(f"*{DATE}") and redis.keys(f"*{later}")
    wait_until(lambda: not redis.exists("trackwindow:network:n:requests", "trackwindow:seen"))

    for stream in ("commands", "events"):
        redis.xgroup_destroy(f"trackwindow:{stream}", "slow reader")
    # Retention is what frees a full Redis, so it must work on one.
    redis.config_set("maxmemory", 1)
    # The window of r1 is remembered as done for more than a year.
    own.stage.set_clock("2032-05-01T00:00:00Z")
    streams = [f"trackwindow:{name}".encode() for name in ("commands", "events", "planning")]
    wait_until(
        lambda: set(redis.keys()) == {*streams, b"trackwindow:format"} and not sum(map(redis.xlen, streams))
    )


def test_a_command_that_the_service_has_not_taken_in_outlives_any_retention(own):
    server = own.server()
    client = Client(server)
    # Entries from 1970, more than one batch of them, and a Redis too full to take them in.
    for number in range(1, 121):
        event = command_event(SUBMITTED, request("n", f"r{number}", "12:00", "13:00"))
        client.redis.xadd("trackwindow:commands", {"event": event}, id=f"{number}-0")
    client.redis.xgroup_create("trackwindow:commands", "intake", "0")
    client.redis.xreadgroup("intake", "dead replica", {"trackwindow:commands": ">"}, count=5)
    client.redis.set("trackwindow:format", 1)
    client.redis.xadd("trackwindow:events", {"event": "{}"}, id="1-0")
    client.redis.config_set("maxmemory", 1)
    own.replica(server, solvers=0)

    wait_until(lambda: not client.redis.xlen("trackwindow:events"), "a sweep")
    assert client.redis.xlen("trackwindow:commands") == 120
    client.redis.config_set("maxmemory", 0)
    wait_until(lambda: len(client.events("command.accepted")) == 120)
