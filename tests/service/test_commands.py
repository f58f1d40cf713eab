"""submit, show, watch, dead-letters, serve and demo, as processes."""

import codecs
import datetime as dt
import json
import os
import pty
import re
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

from testbed.service import ROOT, SUBMITTED, WITHDRAWN, command_event, environment, wait_until
from tests.service.line import DATE, NEXT, article, at, one_train, request, windows
from trackwindow.cli import main


@pytest.fixture
def cli(shared, stage):
    """Runs a command in this process, which saves loading FastStream again each time."""

    def run(*arguments, status=0):
        variables = {name: None for name in os.environ if name.startswith("TRACKWINDOW_")}
        variables["TRACKWINDOW_REDIS_URL"] = shared.server.url
        result = CliRunner().invoke(main, list(map(str, arguments)), env=variables, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def file(tmp_path):
    def write(content, name="input.json"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return tmp_path / name

    return write


def test_submit_a_scenario_and_show_its_plan(cli, file, tmp_path, net):
    timetable, works = article(net)
    scenario = file({"timetable": timetable, "requests": [works]})

    sent = cli("submit", scenario, "--wait")
    assert "revision 1: optimal" in sent.stdout and "06:30" in sent.stdout
    assert sent.stderr.count("command.accepted") == 2
    again = cli("submit", scenario, "--wait", "--json")
    assert "nothing changes" in again.stderr

    plan = json.loads(cli("show", net, DATE, "--json").stdout)
    assert plan == json.loads(again.stdout)
    assert (plan["revision"], windows(plan)) == (1, {"r1": (at("06:30"), at("18:40"))})
    assert cli("show", net, "--html", tmp_path / "page.html").stdout == sent.stdout
    assert "4-5/1" in (tmp_path / "page.html").read_text()
    assert re.search(rf"^{net} +{DATE}  revision 1; requests: 1$", cli("show").stdout, re.MULTILINE)
    assert f'did you mean "{net}"' in cli("show", net.upper(), status=2).stderr
    assert f"its days are {DATE}" in cli("show", net, NEXT, status=2).stderr


def test_submit_requests_from_a_spreadsheet(cli, client, file, net):
    sheet = file(
        b"id;tracks;earliest start;latest end;duration minutes\r\nr1;AB;23:00;02:00;180\r\n", "works.csv"
    )
    assert "no timetable" in cli("submit", sheet, "--network", net, status=2).stderr
    cli("submit", file(one_train(net)), file(one_train(net, date=NEXT), "next.json"))
    client.settle()

    assert "which day is meant" in cli("submit", sheet, "--network", net, status=2).stderr
    plan = json.loads(
        cli("submit", "--requests", sheet, "--network", net, "--date", DATE, "--wait", "--json").stdout
    )
    assert windows(plan) == {"r1": (at("23:00"), at("26:00"))}


def test_submit_a_bare_request_and_a_scenario_with_one_that_cannot_fit(cli, client, file, net):
    requests = [request(net, "short", "12:00", "13:00", 61), request(net, "fine", "12:00", "13:00")]
    sent = cli("submit", file({"timetable": one_train(net), "requests": requests}), status=2)
    assert 'will refuse request "short": latest_end' in sent.stderr
    client.settle()

    cli("submit", file(request(net, "bare", "14:00", "15:00") | {"latest_end": f"{DATE} 15:00"}))
    assert list(windows(client.plan(net, DATE))) == ["bare", "fine"]


@pytest.mark.parametrize("join", [b"\r\n".join, lambda events: codecs.BOM_UTF8 + b"[%b]" % b",".join(events)])
def test_submit_a_command_file(cli, client, file, net, join):
    works = request(net, "r1", "12:00", "13:00")
    events = [command_event(SUBMITTED, works), command_event(WITHDRAWN, {"network": net, "id": "r2"})]

    first = cli("submit", file(join(events)), "--wait", status=2)
    assert "waits for the timetable" in first.stderr and 'has no request "r2"' in first.stderr
    assert "repeats an earlier command" in cli("submit", file(events[0]), "--wait").stderr

    bad = [command_event(SUBMITTED, works), command_event(SUBMITTED, works | {"priority": "soon"})]
    assert "input.json: command 2: data.priority" in cli("submit", file(join(bad)), status=2).stderr
    not_a_number = join([event.replace(b"60.0", b"NaN") for event in bad])
    assert re.search("duration_minutes|byte", cli("submit", file(not_a_number), status=2).stderr)
    client.settle()
    assert len(client.events()) == 2, "nothing of a bad file is sent"


def test_submit_gives_up_waiting_and_says_when_redis_is_away(cli, file, own, net):
    server = own.server()
    day = file(one_train(net))
    assert (
        "stay in the stream"
        in cli("submit", day, "--wait", "--timeout", 1, "--redis-url", server.url, status=1).stderr
    )
    assert server.connect().xlen("trackwindow:commands") == 1
    server.stop()
    assert (
        f"Redis at 127.0.0.1:{server.port}" in cli("submit", day, "--redis-url", server.url, status=1).stderr
    )


def test_watch_prints_events_as_they_come(cli, shared, client, net):
    name = f"{net}\x1b[2J"
    command = [sys.executable, "-m", "trackwindow", "watch", "--network", name]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=environment(redis_url=shared.server.url), **pipes) as watch:
        try:
            assert watch.stderr.readline().startswith("Watching")
            client.publish(one_train(net))
            client.submit(request(name, "r1", "12:00", "13:00"))
            client.publish(one_train(name))
            lines = [watch.stdout.readline() for _ in range(5)]
        finally:
            watch.send_signal(signal.SIGINT)
        assert watch.wait(60) == 0
    assert f"revision 1: r1 closes AB from {at('12:00')} to {at('13:00')}" in lines[2]
    assert all(f"{net}\\x1b[2J" in line for line in lines)

    past = cli("watch", "--network", net, "--after", 0, "--count", 3, "--json").stdout
    assert [json.loads(line) for line in past.splitlines()] == [
        e for e in client.events() if e["subject"] == net
    ]


def test_dead_letters_are_listed_resent_and_deleted(cli, client, file, net):
    cli("dead-letters", "delete", "--all")
    event = command_event(SUBMITTED, request(net, "r1", "12:00", "13:00"), f"{net} misfiled")
    client.redis.xadd("trackwindow:commands", {"evnt": event})
    client.send_raw(b"\x1b[2Jnot JSON")
    client.send_raw(b"junk")
    wait_until(lambda: len(client.dead_letters()) == 3)
    listed = cli("dead-letters", "list").stdout
    assert 'no field "event"' in listed and "\x1b" not in listed
    first = dt.datetime.fromisoformat(client.dead_letters()[0]["time"]).astimezone()
    assert f"  {first:%Y-%m-%d %H:%M:%S} {first.tzname()}  " in listed
    _, broken, junk = (line.split()[0] for line in listed.splitlines())

    assert f"{broken} would come back" in cli("dead-letters", "resend", "--all", status=2).stderr
    client.accepted(f"{net} misfiled")
    mended = command_event(WITHDRAWN, {"network": net, "id": "r1"}, f"{net} mended")
    cli("dead-letters", "resend", broken, "--file", file(mended))
    client.accepted(f"{net} mended")
    assert "no dead letter" in cli("dead-letters", "resend", broken, status=2).stderr
    cli("dead-letters", "delete", junk)
    assert not client.dead_letters()


def test_serve_refuses_a_taken_port(shared):
    options = [
        "--http-host",
        "127.0.0.1",
        "--http-port",
        str(shared.replica.port),
        "--redis-url",
        shared.server.url,
    ]
    command = [sys.executable, "-m", "trackwindow", "serve", *options]
    result = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=60)
    assert result.returncode == 2 and "--http-port" in result.stderr and "Traceback" not in result.stderr


def test_logs_are_plain_text_on_a_terminal_and_ctrl_c_stops_the_service(own):
    server = own.server()
    server.connect().xadd(
        "trackwindow:commands", {"event": command_event(WITHDRAWN, {"network": "a\nb", "id": "r"}, "c 1")}
    )
    reader, terminal = pty.openpty()
    variables = environment(redis_url=server.url, http_host="127.0.0.1", http_port=0, solvers=0)
    with subprocess.Popen(
        [sys.executable, "-m", "trackwindow", "serve"], env=variables, stderr=terminal
    ) as serve:
        os.close(terminal)
        with os.fdopen(reader) as lines:
            try:
                line = next(line for line in lines if "command refused" in line)
            finally:
                serve.send_signal(signal.SIGINT)
            assert serve.wait() == 0
    assert re.match(r'\d\d:\d\d:\d\d INFO +command refused kind=withdrawal network=a\\nb command="c 1"', line)


def test_demo_plays_the_article_tomorrow_and_cleans_up(own, tmp_path):
    bystander, scratch = own.server(), tmp_path / "scratch"
    scratch.mkdir()
    command = [sys.executable, "-m", "trackwindow", "demo", "--html", "demo.html"]
    variables = environment(redis_url=bystander.url, prefix="mine") | {"TMPDIR": str(scratch)}
    with subprocess.Popen(
        command, env=variables, cwd=tmp_path, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as demo:
        output = demo.stdout.read()

    assert demo.returncode == 0
    (date,) = re.findall(r"r1 closes 4-5/1 from (\S+)T06:30:00Z to \1T18:40:00Z", output)
    assert abs(dt.date.fromisoformat(date) - dt.datetime.now(dt.UTC).date() - dt.timedelta(days=1)).days <= 1
    assert "revision 2: optimal" in output and "2470 min" in output
    assert "4-5/1" in (tmp_path / "demo.html").read_text()
    assert not list(scratch.iterdir()) and not bystander.connect().keys()
    with pytest.raises(ProcessLookupError):
        os.killpg(demo.pid, 0)


def test_the_demo_ships_the_article_unchanged():
    shipped = ROOT / "service/trackwindow/cli/service_commands/article.json"
    assert shipped.read_bytes() == (ROOT / "contracts/examples/article.json").read_bytes()
