"""The queue of quotes: it gives way to real work, is bounded, and answers each once whatever happens."""

import os
import signal

import pytest

from testbed.service import QUOTE, Client, wait_until
from tests.service.audit import audit
from tests.service.line import DATE, at, one_train, request, windows
from tests.service.works import publish


def is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


@pytest.fixture
def planned(own):
    """A server, a replica with one solver, and a client whose network "a" has a plan."""
    server = own.server()
    own.stage.set_clock(at("-12:00"))
    replica, client = own.replica(server, staged=True, max_quotes=3, lease=1).wait_ready(), Client(server)
    publish(client, one_train("a"))
    return server, replica, client


def begun(own, client):
    """A quote whose solve has begun, and that solve."""
    before = len(own.stage.solves("a"))
    command = client.ask(request("a", "quoted", "12:00", "13:00"))
    return command, wait_until(lambda: own.stage.solves("a")[before:])[0]


def check_damaged_and_deadly_quotes(client):
    """No solver may be free."""
    commands = [client.ask(request("a", name, "12:00", "13:00")) for name in ("damaged", "deadly")]
    damaged, deadly = (client.answer(command)["asof"] for command in commands)
    client.redis.hset("trackwindow:quotes", damaged, "1j:{")
    client.redis.hset("trackwindow:quote-tickets", damaged, "1j:{")
    client.redis.hset("trackwindow:quote-tickets", deadly, '1j:{"accepted":9e9,"holder":"dead","lapses":4}')
    assert client.quote(commands[1])["message"] == "5 replicas in a row fell silent on this quote."
    assert [letter["data"]["entry"] for letter in wait_until(client.dead_letters)] == [damaged]


def test_a_job_ends_a_quotes_solve_and_a_flood_is_refused_or_expires(own, planned):
    _, replica, client = planned
    with own.stage.cue("b", "hold"):
        with own.stage.cue("a", "dawdle"):
            command, solve = begun(own, client)
            assert not client.redis.xlen("trackwindow:planning")
            client.publish(one_train("b"))
            wait_until(lambda: own.stage.solves("b") and not is_running(solve["solver"]))
        wait_until(lambda: replica.metric("quotes_dropped_total", cause="job") == 1)
        assert (len(own.stage.solves("a")), client.events("quote.answered")) == (2, [])
    assert client.quote(command)["outcome"] == "quoted"
    assert len(replica.solver_pids()) == 1, "the real solver was left alone"
    assert len(replica.logs("plan published")) == replica.metric("revisions_total") == 2

    with own.stage.cue("b", "hold"):
        client.submit(request("b", "real", "12:00", "13:00"))
        wait_until(lambda: len(own.stage.solves("b")) == 2)
        flood = [client.ask(request("a", f"q{number}", "12:00", "13:00")) for number in range(50)]
        client.send(QUOTE, request("a", "repeat", "12:00", "13:00"), flood[0])
        client.accepted(client.submit(request("b", "behind", "14:00", "15:00")))
        assert all("limit of 3 waiting quotes" in client.refused(one) for one in flood[3:])
        wait_until(lambda: replica.metric("quotes_waiting") == 3)
        own.stage.set_clock(at("-12:11"))
        assert [client.quote(one)["outcome"] for one in flood[:3]] == ["expired"] * 3
    assert list(windows(client.plan("b", DATE))) == ["behind", "real"]
    assert len(client.events("quote.answered")) == replica.metric("quotes_total") == 4
    assert not client.redis.exists("trackwindow:quotes", "trackwindow:quote-tickets")
    audit(client)

    with own.stage.cue("b", "hold"):
        client.withdraw("b", "real")
        check_damaged_and_deadly_quotes(client)


def test_a_quote_is_answered_once_through_a_frozen_and_a_killed_replica(own, planned):
    server, frozen, client = planned
    with own.stage.cue("a", "hold"):
        command, _ = begun(own, client)
        frozen.signal(signal.SIGSTOP)
        killed = own.replica(server, staged=True, lease=1)
        wait_until(lambda: own.stage.solves("a")[-1]["replica"] == killed.process.pid)
        killed.kill()
    frozen.signal(signal.SIGCONT)

    assert len(client.quote(command)["windows"]) == 1
    with own.stage.cue("a", "hold"):
        begun(own, client)
        assert frozen.terminate() == 0
    (ticket,) = client.redis.hvals("trackwindow:quote-tickets")
    assert b"holder" not in ticket, "a replica that stops puts its quote back"
    assert len(client.events("quote.answered")) == 1
