"""confirm, amend, withdraw, close and reopen against a real replica, and how the other commands show them."""

import json
import re
import shlex
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from testbed.service import AMENDED, IMPOSED, LIFTED, command_event, wait_until
from tests.service.line import DATE, at, one_train, request, slot, timetable, train, windows
from tests.service.staged_cli import StagedCli
from tests.service.works import day, free, publish, series
from trackwindow.cli.day_commands import sending
from trackwindow.cli.service_commands.connection import with_client
from trackwindow.consumer.client import Client
from trackwindow.consumer.settings import Connection


@pytest.fixture
def cli(shared, stage, monkeypatch):
    return StagedCli(shared.server, stage, monkeypatch)


@pytest.fixture
def works(client, stage, net):
    """A crew is on AB from 08:00 to 09:00, and it is 08:30. The train that must run there leaves at 10:00."""
    client.submit(request(net, "tamping", "08:00", "09:00"))
    client.publish(one_train(net))
    client.settle()
    stage.set_clock(at("08:30"))


def commands_sent(client):
    return client.redis.xinfo_stream("trackwindow:commands")["entries-added"]


def test_confirm_takes_the_assigned_window_in_the_networks_zone(cli, client, net):
    client.submit(request(net, "whole", "12:00", "13:00"))
    client.submit(request(net, "part", "20:00", "21:30", 60, track="BC"))
    client.publish(one_train(net) | {"timezone": "Europe/Berlin"})
    client.settle()

    assert "13:00 - 14:00 (Europe/Berlin); it closes AB. Confirmed." in cli("confirm", net, "whole").text
    assert "confirmed already" in cli("confirm", net, "whole").text
    assert "less than the 60" in cli("confirm", net, "part", "--end", "-45m", status=2).text
    told = json.loads(cli("confirm", net, "part", "--start", "21:10", "--end", "22:20", "--json").stdout)
    assert told["events"][0]["causationid"] == told["command"]["id"]
    plan = client.plan(net, DATE)
    assert windows(plan)["part"] == (f"{DATE}T21:10:00+01:00", f"{DATE}T22:20:00+01:00")
    assert [window["confirmed"] for window in plan["windows"]] == [True, True]
    assert re.match(r"13:00:00 CET ", cli("watch", "--network", net, "--after", 0, "--count", 1).stdout)


def test_slips_are_refused_before_anything_is_sent(cli, client, net, works):
    before = commands_sent(client)
    for arguments, message in (
        (["confirm", f"{net}x", "tamping"], f'did you mean "{net}"'),
        (["amend", net, "tampign", "+5m"], 'did you mean "tamping"'),
        (["amend", net, "tamping", "-1h"], "would end at 08:00 but start at 08:00"),
        (["amend", net, "tamping"], "Give the new END"),
        (["withdraw", net, "tamping", "--occurrence", DATE], "is not a series"),
        (["close", f"{net}x", "AB"], "add --force"),
        (["close", net, "ABB"], 'did you mean "AB"'),
        (["close", net, "--station", "BB"], 'did you mean "B"'),
        (["close", net], "Name the TRACKs"),
        (["close", net, "AB", "--for", "0m"], "not after now"),
        (["close", net, "AB", "--id", ""], "id:"),
        (["reopen", net, "rail"], "None is in force"),
    ):
        assert message in cli(*arguments, status=2).text
    assert commands_sent(client) == before


def test_more_time_is_granted_or_declined_and_less_is_granted(cli, client, net, works):
    granted = cli("amend", net, "tamping", "+45m").text
    assert "to 08:00 - 09:45 (UTC), 45 min more. Granted: 08:00 - 09:45" in granted
    assert "08:00 - 09:45 1 h 45 min confirmed; amended" in cli("show", net).text

    declined = cli("amend", net, "tamping", "10:15", status=1)
    assert "DECLINED (traffic). The window stays 08:00 - 09:45" in declined.text
    assert "Blocking trains: t1" in declined.text
    assert (
        "tamping does not get"
        in cli("watch", "--network", net, "--after", 0, "--count", len(client.events())).text
    )

    assert "Granted: 08:00 - 09:25" in cli("amend", net, "tamping", "-20m").text
    assert "these times already" in cli("amend", net, "tamping", "--end", "09:25").text
    assert "Granted: 08:00 - 08:30" in cli("amend", net, "tamping", "now").text
    assert windows(client.plan(net, DATE)) == {"tamping": (at("08:00"), at("08:30"))}

    advice = shlex.split(declined.stdout.partition("in time: trackwindow")[2])
    assert "from 09:45 until reopened" in cli(*advice).text
    assert client.plan(net, DATE)["cancelled"][0]["train"] == "t1"


def test_an_amendment_that_a_later_one_replaces_is_not_called_granted(cli, client, stage, net, works):
    before = commands_sent(client)
    with ThreadPoolExecutor() as pool:
        with stage.cue(net, "hold"):
            first = pool.submit(cli, "amend", net, "tamping", "+45m", status=1)
            wait_until(lambda: commands_sent(client) > before or first.done())
            client.accepted(client.amend(net, "tamping", at("09:10")))
        assert "a later command for this request has taken its place" in first.result().text
    assert "The window is 08:00 - 09:10" in first.result().text


def test_the_advice_after_a_no_works_for_a_renamed_track(cli, client, stage, net, works):
    cli("confirm", net, "tamping")
    client.accepted(client.publish(json.loads(json.dumps(one_train(net)).replace('"AB"', '"AB/1"'))))
    client.settle()
    declined = cli("amend", net, "tamping", "10:15", status=1).stdout
    assert "Cancelled (1): t1" in cli(*shlex.split(declined.partition("in time: trackwindow")[2])).text
    assert "track_followed" in cli("show", net).text


def test_close_tells_the_quick_plan_and_submit_waits_for_the_final_one(cli, stage, net, works, tmp_path):
    (event := tmp_path / "closure.json").write_bytes(
        command_event(IMPOSED, {"network": net, "id": "flood", "tracks": ["BC"]})
    )
    with stage.cue(net, "report"):
        assert ", not final: Cancelled (1): t1" in cli("close", net, "AB").text
        assert json.loads(cli("submit", event, "--wait", "--json").stdout)["final"]


def test_withdrawing_a_window_under_way_needs_a_yes(cli, client, net, works, monkeypatch):
    refused = cli("withdraw", net, "tamping", status=2, yes="1").text
    assert "is under way" in refused and "hands the track back to trains" in refused and "--yes" in refused
    monkeypatch.setattr(sending, "_is_terminal", lambda: True)
    assert "nothing was sent" in cli("withdraw", net, "tamping", typed="\n", status=2).text
    assert list(windows(client.plan(net, DATE))) == ["tamping"]
    assert "Withdrawn. Plan for" in cli("withdraw", net, "tamping", typed="y\n").text
    assert not client.plan(net, DATE)["windows"]
    assert "withdrawn already" in cli("withdraw", net, "tamping").text


def test_a_series_is_taken_night_by_night(cli, client, stage, net):
    client.submit(series(net, "nightly", 3))
    publish(client, *(free(net, number) for number in range(3)))
    assert f"which is meant: {day(0)}, {day(1)}, {day(2)}" in cli("confirm", net, "nightly", status=2).text
    assert f"nightly of {day(1)}" in cli("confirm", net, "nightly", "--occurrence", day(1)).text
    assert "all of it is withdrawn" in cli("withdraw", net, "nightly", status=2).text
    cli("withdraw", net, "nightly", "--occurrence", day(2))
    assert not client.plan(net, day(2))["windows"]
    stage.set_clock(at("02:00"))
    assert (
        f"nightly of {day(0)} from 01:00 - 03:00 to 01:00 - 06:00"
        in cli("amend", net, "nightly", "06:00").text
    )
    assert "01:00 - 06:00 5 h confirmed; amended" in cli("show", net, day(0)).text
    assert "01:00*" in cli("show", net, "--until", day(2)).text


def test_close_tells_the_first_plan_and_how_to_reopen(cli, client, stage, net):
    slots = [slot("AB", "09:50", "10:20"), slot("AB", "10:30", "10:50"), slot("BC", "10:55", "11:10")]
    slots += [slot("CB", "09:45", "10:10"), slot("BA", "10:22", "10:28")]
    trains = [train("inside", "AB", "09:50"), train("later", "AC", "10:30"), train("coming", "CA", "09:45")]
    client.publish(timetable(net, slots, trains))
    client.settle()
    stage.set_clock(at("10:00"))

    closed = cli("close", net, "a", "b", "--reason", "Broken rail\x1b[2J")
    assert "closes AB (A - B) from now until reopened (UTC)" in closed.text
    assert re.search(r"Warning: [^:]*inside", closed.text)
    assert "Stranded (1): coming Cancelled (1): later" in closed.text
    reopen = shlex.split(re.search("To reopen: trackwindow (.*)", closed.stdout)[1])
    assert re.fullmatch("ab-1000-[a-z]{3}", reopen[2])
    row = f"{reopen[2]} from 10:00 until reopened closes AB"
    for shown in (cli("show"), cli("show", net), cli("reopen", net, status=2)):
        assert row in shown.text and "Broken rail\\x1b[2J" in shown.text
    assert "not in this plan" not in cli("show", net).text
    watched = cli("watch", "--network", net, "--after", 0, "--count", len(client.events())).text
    assert "1 imposed closure" in watched and "Warning (train_in_closure)" in watched

    stage.set_clock(at("10:15"))
    assert "Reopened." in cli(*reopen).text
    assert "later" in [route["train"] for route in client.plan(net, DATE)["routes"]]
    assert reopen[2] not in cli("show").text
    assert "ended already" in cli(*reopen).text


def test_a_closure_gets_new_times_by_its_id_and_frees_no_track_unasked(cli, client, net, works):
    cli("close", net, "AB", "BC", "--id", "flood", "--for", "1h", "--reason", "Water")
    assert "Cancelled (1): t1" in cli("close", net, "--id", "flood", "--until", "11:00").text
    (closure,) = client.plan(net, DATE)["closures"]
    assert closure == {
        "id": "flood",
        "tracks": ["AB", "BC"],
        "start": at("08:30"),
        "end": at("11:00"),
        "description": "Water",
    }
    assert "hands AB back to trains" in cli("close", net, "BC", "--id", "flood", status=2).text
    assert "hands AB, BC back" in cli("close", net, "--id", "flood", "--from", "09:00", status=2).text
    cli("close", net, "--station", "c", "--id", "flood", "--yes")
    assert client.plan(net, DATE)["closures"][0]["stations"] == [{"station": "C"}]
    cli("close", net, "BC", "--id", "tree")
    assert "Other closures stay. In force (UTC): tree" in cli("reopen", net, "flood").text


def test_force_sends_unknown_names_and_the_services_doubt_is_printed(cli, client, net, works):
    forced = cli("close", net, "ab", "XY", "--force", "--id", "rail")
    assert "AB (A - B), XY (not known)" in forced.text and re.search('Warning: .*"XY"', forced.stderr)
    assert "Cancelled (1): t1" in forced.text
    assert "Warning:" in cli("close", f"{net}-new", "AB", "--force", "--id", "early").stderr
    assert f"Closures in force on {net}-new (UTC): early" in cli("show").text
    cli("reopen", f"{net}-new", "early")


def test_show_names_a_closure_that_its_plan_does_not_obey_yet(cli, client, stage, net, works):
    with stage.cue(net, "hold"):
        assert "no plan has come" in cli("close", net, "AB", "--id", "rail", "--timeout", 1, status=1).text
        assert "but not in this plan (UTC): rail" in cli("show", net, DATE).text


def test_without_a_replica_the_command_stays_in_the_stream(cli, own, net):
    server = own.server()
    close = ["close", net, "AB", "--force", "--redis-url", server.url]
    assert json.loads(cli(*close, "--no-wait", "--json").stdout)["events"] == []
    late = cli(*close, "--timeout", 1, status=1).text
    assert "To reopen" in late and "stays in the stream" in late
    assert server.connect().xlen("trackwindow:commands") == 2


def test_the_clock_is_that_of_redis(shared):
    before = time.time()
    assert before - 1 <= with_client(Connection(redis_url=shared.server.url), Client.clock) <= time.time() + 1


def test_submit_sends_a_scenarios_closures_and_the_new_commands(cli, client, net, tmp_path):
    def submit(content, status=0):
        (path := tmp_path / "input.json").write_bytes(
            content if isinstance(content, bytes) else json.dumps(content).encode()
        )
        return cli("submit", path, "--wait", "--json", status=status)

    rail = {"network": net, "id": "rail", "tracks": ["AB"], "start": at("09:30")}
    first = submit(
        {"timetable": one_train(net), "requests": [request(net, "r1", "08:00", "09:00")], "imposed": [rail]}
    )
    plan = json.loads(first.stdout)
    assert (plan["final"], plan["closures"][0]["start"], plan["routes"]) == (True, at("09:30"), [])
    assert "Warning" not in first.stderr and not client.events("plan.published")[0]["data"]["routes"]

    assert json.loads(submit(command_event(LIFTED, {"network": net, "id": "rail"})).stdout)["routes"]
    assert re.search('Warning: .*"XY"', submit(command_event(IMPOSED, rail | {"tracks": ["XY"]})).stderr)
    cli("confirm", net, "r1")
    longer = command_event(AMENDED, {"network": net, "id": "r1", "end": at("10:15")})
    assert "amendment.declined" in submit(longer, status=1).stderr
    past = submit(request(net, "old", "08:00", "09:00", date="2020-01-06"))
    assert "old (in_the_past)" in past.stderr and not past.stdout
