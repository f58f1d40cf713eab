"""Repeats, untidy input, bad input and awkward ids on the commands stream."""

import base64
import codecs
import gzip
import json

import pytest

from testbed.service import PUBLISHED, SUBMITTED, Client, command_event, wait_until
from tests.service.audit import audit
from tests.service.line import DATE, NEXT, at, one_train, request, windows
from trackwindow.consumer.store.keys import Keys
from trackwindow_contracts.limits import MAX_BYTES, MAX_REQUESTS


def test_a_command_sent_twice_has_one_effect_and_one_answer(client, net):
    client.publish(one_train(net))
    works = request(net, "r1", "12:00", "13:00")
    with client.redis.pipeline() as together:
        for _ in range(2):
            together.xadd("trackwindow:commands", {"event": command_event(SUBMITTED, works, net)})
        together.execute()
    client.accepted(client.withdraw(net, "r1"))
    client.send(SUBMITTED, works, net)
    assert not client.plan(net, DATE)["windows"]

    client.send(SUBMITTED, works, net, source="another system")
    assert client.plan(net, DATE)["windows"]
    audit(client)


def test_a_refused_command_sent_twice_has_one_answer(client, net):
    for _ in range(2):
        client.refused(client.send(SUBMITTED, {"network": net}, net))
    audit(client)


@pytest.mark.parametrize(
    "save", [lambda raw: codecs.BOM_UTF8 + raw, lambda raw: raw.decode().encode("utf-16"), gzip.compress]
)
def test_untidy_commands_give_the_clean_result(client, net, save):
    day = one_train(net) | {"timezone": "Europe/Berlin", "max_legs": 5.0, "closures": None}
    untidy = request(net, 7, "12:00", "13:00", priority="HIGH", description=None)
    untidy |= {"earliest_start": f"{DATE} 13:00", "latest_end": f"{DATE}T13:00:00.000Z"}
    client.send_raw(save(command_event(PUBLISHED, day)))
    client.send_raw(save(command_event(SUBMITTED, untidy)))

    assert windows(client.plan(net, DATE)) == {"7": (f"{DATE}T13:00:00+01:00", f"{DATE}T14:00:00+01:00")}
    clean = request(net, "7", "12:00", "13:00", priority="high")
    assert client.accepted(client.submit(clean))["effect"] == "none"


def test_a_time_without_an_offset_is_read_in_the_zone_of_its_own_day(client, net):
    local = request(net, "r1", "12:00", "13:00") | {
        "earliest_start": f"{DATE} 12:00",
        "latest_end": f"{DATE} 13:00",
    }
    assert "no timetable's time zone is known" in client.refused(client.submit(local))

    client.publish(one_train(net) | {"timezone": "Europe/Berlin"})
    client.publish(one_train(net, date=NEXT) | {"timezone": "Asia/Tokyo"})
    client.submit(local)
    client.settle()
    client.accepted(client.confirm(net, "r1", f"{DATE} 12:00", f"{DATE} 13:00"))
    assert windows(client.plan(net, DATE))["r1"][0] == f"{DATE}T12:00:00+01:00"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"duration_minutes": 61}, "data.latest_end"),
        ({"max_duration_minute": 90}, "max_duration_minute"),
        ({"tracks": {}}, "data.tracks"),
        ({"id": "x" * 300}, "data.id"),
        ({"earliest_start": "0001-01-01T00:00:00Z"}, "data.earliest_start"),
    ],
)
def test_bad_data_is_refused_with_its_place(client, net, change, words):
    assert words in client.refused(client.submit(request(net, "r1", "12:00", "13:00") | change))
    assert not client.redis.keys(f"*:{net}:*")


def test_an_event_that_can_be_named_is_answered_however_broken_the_rest(client, net):
    assert "unknown command" in client.refused(client.send("trackwindow.request.submitted.v2", {}))
    client.send_raw(command_event(PUBLISHED, one_train(net), f"{net} cut")[:-30])
    assert "cut short" in client.refused(f"{net} cut")
    client.send_raw(command_event(PUBLISHED, 0, f"{net} deep")[:-2] + b"[" * 100_000)
    assert "nested" in client.refused(f"{net} deep")


def test_what_is_too_broken_to_answer_becomes_a_dead_letter_and_blocks_nothing(shared, client, net):
    before = len(client.dead_letters())
    bomb = gzip.compress(bytes(2**20)) * (MAX_BYTES // 2**20 + 1)
    payloads = [b"", b"\xff\xfe\xfd", b"[1]", b'{"id": "no source"}', bomb]
    entries = [client.send_raw(payload) for payload in payloads]
    entries.append(client.redis.xadd("trackwindow:commands", {b"\xffevnt": b"{}"}).decode())
    client.accepted(client.publish(one_train(net)))

    letters = [letter["data"] for letter in client.dead_letters()[before:]]
    assert [letter["entry"] for letter in letters] == entries
    assert [base64.b64decode(letter["payload"]) for letter in letters] == [*payloads, b"{}"]
    assert "source" in letters[3]["reason"] and "limit" in letters[4]["reason"]
    assert 'no field "event"' in letters[5]["reason"]
    wait_until(lambda: shared.replica.metric("dead_letters") == before + 6)


def test_an_event_over_the_size_limit_is_refused_by_name(own):
    server = own.server()
    client = Client(server)
    client.send_raw(command_event(SUBMITTED, "", "huge")[:-2] + b"x" * MAX_BYTES)
    # On a busy machine, so much can take longer to read than the usual timeout.
    own.replica(server, solvers=0, redis_url=f"{server.url}?socket_timeout=60")
    assert "limit of 256 MiB" in client.refused("huge")


def test_a_day_takes_no_more_requests_than_the_planner_does(client, net):
    client.accepted(client.submit(request(net, "r1", "12:00", "13:00")))
    client.redis.hincrby(Keys("trackwindow").of(net).counts, DATE, MAX_REQUESTS - 1)

    assert "limit of 10,000" in client.refused(client.submit(request(net, "r2", "12:00", "13:00")))
    client.accepted(client.submit(request(net, "r1", "12:00", "14:00")))
    client.withdraw(net, "r1")
    client.accepted(client.submit(request(net, "r2", "12:00", "13:00")))


def test_ids_stay_text_and_reach_no_other_networks_keys(shared, client, net):
    endings = [
        "",
        ":requests",
        f":plan:{DATE}",
        "%3Arequests",
        "{x}",
        "}{",
        "\"'",
        "\nSET a b\r\n",
        " Сеть",
        "*",
    ]
    names = [net + ending for ending in endings]
    for name in names:
        client.submit(request(name, name, "12:00", "13:00"))
        client.publish(one_train(name))

    for name in names:
        assert windows(client.plan(name, DATE)) == {name: (at("12:00"), at("13:00"))}
        wait_until(lambda name=name: shared.replica.logs("plan published", network=name))
    states = client.redis.keys(f"trackwindow:network:{net}*:state")
    stems = {key.decode().split(":")[2] for key in states} - {f"{net}{digit}" for digit in range(1000)}
    assert len(stems) == len(names)
    assert not any(character in stem for stem in stems for character in "{}\n *")
    assert net not in shared.replica.get("/metrics")[1]
    audit(client)


def test_a_command_that_meets_a_damaged_record_is_refused_and_the_stream_goes_on(client, net):
    client.redis.hset(Keys("trackwindow").of(net).requests, "r1", b"1j:" + json.dumps([]).encode())
    assert "record in Redis is damaged" in client.refused(client.withdraw(net, "r1"))

    client.accepted(client.publish(one_train(net)))
    assert "damaged" in client.wait_for("plan.failed", network=net)["data"]["message"]
    client.redis.delete(Keys("trackwindow").of(net).requests)
