"""`solve` and `check` as a user runs them."""

import gzip
import json
import os
import pty
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import msgspec
import pytest
from click.testing import CliRunner

from testbed.days import make_day
from tests.contracts.documents import changed, encoded
from tests.service.incidents import FLOOD, flood_the_log, last_stage_unproven, log_progress_and_incidents
from trackwindow import planning
from trackwindow.cli import main
from trackwindow_contracts import decode_plan, limits

EXAMPLES = Path(__file__).parents[2] / "contracts/examples"
ARTICLE = json.loads((EXAMPLES / "article.json").read_bytes())
PROGRAM = [sys.executable, "-m", "trackwindow"]


@pytest.fixture(autouse=True)
def in_a_folder_with_the_article(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("day.json", ARTICLE)


def save(name, document):
    Path(name).write_bytes(encoded(document))


def run(*arguments, status=0, **options):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)
    assert result.exit_code == status, result.output
    return result


def solved(*arguments, **options):
    return json.loads(run("solve", *arguments, "--json", **options).stdout)


def test_the_summary_is_in_local_time():
    covers = {"start": "2031-03-03T00:00:00Z", "end": "2031-03-04T00:00:00Z"}
    timetable = ARTICLE["timetable"] | {"timezone": "Europe/Moscow", "covers": covers}
    save("day.json", ARTICLE | {"timetable": timetable})
    lines = [" ".join(line.split()) for line in run("solve", "day.json").stdout.splitlines()]
    assert lines[0] == "example, Mon 2031-03-03, revision 1: optimal (proven best)"
    assert "r1 09:30 \N{EN DASH} 21:40 12 h 10 min closes 4-5/1" in lines
    assert "Time on network 2470 min" in lines


def test_a_rejection_is_a_result_with_a_reason_and_alternatives():
    save("day.json", changed(ARTICLE, "requests.0.duration_minutes", 1440))
    text = run("solve", "day.json").stdout
    assert "r1  traffic" in text and "Blocking trains: " in text
    assert "Alternative: 00:00 \N{EN DASH} 22:30 (22 h 30 min)" in text


def test_a_long_day_lists_only_changed_trains_unless_asked():
    Path("day.json").write_bytes(msgspec.json.encode(day := make_day("s", 2)))
    assert f"Not listed: {len(day.timetable.trains)}." in run("solve", "day.json").stdout
    assert "\n  t17 " in run("solve", "day.json", "--all-routes").stdout


def test_the_memory_travels_in_the_json_alone_and_a_damaged_one_is_a_warning():
    first = solved("day.json")
    save("first.json", first)
    again = solved("day.json", "--previous", "first.json", "--html", "page.html")
    assert again["memory"] == first["memory"]
    assert first["memory"][:40] not in Path("page.html").read_text()
    quoted = run(
        "quote", "day.json", "4-5/1", "--from", "12:00", "--for", "1h", "--previous", "first.json", "--json"
    )
    assert "memory" not in quoted.stdout

    save("damaged.json", first | {"memory": first["memory"][:-40]})
    result = run("solve", "day.json", "--previous", "damaged.json", "--json")
    assert result.stderr.startswith("Warning: the previous plan's memory cannot be read")
    assert json.loads(result.stdout)["totals"] == again["totals"]


def test_a_pipe_gets_the_plan_and_nothing_else():
    done = subprocess.run(
        [*PROGRAM, "solve", "-", "--json"], input=gzip.compress(encoded(ARTICLE)), capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert decode_plan(done.stdout).totals.time_on_network_minutes == 2470


def test_users_text_cannot_steer_or_crash_the_terminal():
    save("day.json", changed(ARTICLE, "requests.0.id", "Окно\x1b[2J\nfake"))
    assert "Окно\\x1b[2J\\nfake" in run("solve", "day.json").stdout
    legacy = os.environ | {"PYTHONIOENCODING": "latin-1"}
    done = subprocess.run([*PROGRAM, "solve", "day.json"], env=legacy, capture_output=True)
    assert done.returncode == 0 and b"\\u041e" in done.stdout


def test_options_come_from_the_environment_and_reading_counts_against_the_limit(monkeypatch):
    given, real = [], planning.plan
    monkeypatch.setattr(planning, "plan", lambda *call: given.append(call[2].seconds) or real(*call))
    result = run("solve", "day.json", env={"TRACKWINDOW_JSON": "1", "TRACKWINDOW_TIME_LIMIT": "30"})
    assert json.loads(result.stdout)["status"] == "optimal"
    assert 0 < given[0] < 30


def test_the_planners_warnings_go_to_standard_error(monkeypatch):
    real = planning.plan
    monkeypatch.setattr(planning, "plan", lambda *call: log_progress_and_incidents() or real(*call))
    result = run("solve", "day.json", "--json")
    assert json.loads(result.stdout)["status"] == "optimal"
    assert result.stderr.splitlines() == [
        "Warning: LP solved again (incident: lp_retry, stage: delay, level: 3, bound: inf)",
        "Warning: something new (incident: new_kind, stage: delay, request: r\\n\\x1b[2J)",
    ]


def test_a_flood_of_warnings_is_cut_short(monkeypatch):
    real = planning.plan
    monkeypatch.setattr(planning, "plan", lambda *call: flood_the_log() or real(*call))
    lines = run("solve", "day.json").stderr.splitlines()
    assert lines[20:] == [f"Further warnings not shown: {FLOOD - 20}."]


@pytest.mark.parametrize(
    ("reason", "words"),
    [
        ("time_limit", "the time limit was reached"),
        ("lp_failure", "a linear program could not be solved"),
        ("new_reason", "new reason"),
    ],
)
def test_the_summary_says_why_a_stage_is_unproven(monkeypatch, reason, words):
    real = planning.plan
    monkeypatch.setattr(planning, "plan", lambda *call: last_stage_unproven(real(*call), reason))
    [line] = [line for line in run("solve", "day.json").stdout.splitlines() if "gap" in line]
    assert line.endswith(f" s  {words}")


def test_a_huge_time_limit_works():
    assert solved("day.json", "--time-limit", "1e300")["status"] == "optimal"


def test_no_time_at_all_still_gives_a_valid_plan():
    save("plan.json", solved("day.json", "--time-limit", 0))
    run("check", "day.json", "plan.json")


def test_the_summary_says_once_that_an_explanation_was_cut_short():
    save("day.json", changed(ARTICLE, "requests.0.duration_minutes", 1440))
    summary = run("solve", "day.json", "--time-limit", 0).stdout
    assert summary.count("cut short") == 1 and "while explaining" not in summary


def test_a_bare_timetable_with_a_spreadsheet_and_every_export():
    save("day.json", ARTICLE["timetable"])
    works = ["--requests", EXAMPLES / "article-requests.csv"]
    plan = solved("day.json", *works, "--html", "p.html", "--windows-csv", "w.csv", "--routes-csv", "r.csv")
    assert plan["totals"]["time_on_network_minutes"] == 2470
    assert "4-5/1" in Path("p.html").read_text("utf-8")
    assert Path("w.csv").read_bytes().startswith(b"\xef\xbb\xbf") and "06:30" in Path("w.csv").read_text(
        "utf-8"
    )
    assert len(Path("r.csv").read_text("utf-8").splitlines()) > 12
    save("plan.json", plan)
    run("check", "day.json", "plan.json", *works)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nothing.json"], "nothing.json: No such file or directory"),
        (["."], ".: Is a directory"),
        (["bad.json"], 'bad.json: timetable.slots[3].track (slot "4"): unknown track "x"'),
        (["huge.json"], "huge.json: holds more than the limit of 256 MiB"),
        (["feed.zip"], "feed.zip: the input is a zip archive or a workbook, not JSON; a GTFS feed needs"),
        ([EXAMPLES / "article-requests.csv"], "a spreadsheet is for --requests or `import-csv`"),
        (["day.json", "--previous", "day.json"], "expected a plan, but this looks like a scenario"),
        (["-", "--previous", "-"], "only one file can come from standard input"),
        (["day.json", "--time-limit", "nan"], "nan is not a number of seconds"),
        (["day.json", "--time-limit", "inf"], "the limit must be finite"),
        (["day.json", "--html", "no/p.html"], "no/p.html: cannot be written"),
        (["day.json", "--html", "./day.json"], "would overwrite another file"),
        (["day.json", "--html", "p.html", "--corridor", "1", "--corridor", "Rome"], "Rome"),
        (["day.json", "--requests", EXAMPLES / "article-requests.csv"], 'request "r1" is also in day.json'),
    ],
)
def test_bad_input_is_status_2_with_nothing_on_standard_output(arguments, cause):
    save("bad.json", changed(ARTICLE, "timetable.slots.3.track", "x"))
    with zipfile.ZipFile("feed.zip", "w") as feed:
        feed.writestr("stops.txt", "stop_id")
    with Path("huge.json").open("wb") as sparse:
        sparse.truncate(limits.MAX_BYTES + 1)
    result = run("solve", *arguments, status=2)
    assert cause in result.stderr and result.stdout == ""


def test_check_names_the_broken_rule():
    plan = solved("day.json")
    save("plan.json", plan)
    assert run("check", "day.json", "plan.json").stdout.startswith("The plan is valid.")
    save("plan.json", changed(plan, "windows.0.start", "2031-03-03T06:29:00Z"))
    faults = run("check", "day.json", "plan.json", status=1).stdout.splitlines()
    assert [fault.partition(":")[0] for fault in faults] == ["closure", "totals"]
    save("plan.json", changed(plan, "routes", 5))
    assert "plan.json: routes: expected a list" in run("check", "day.json", "plan.json", status=2).stderr


def test_a_later_revision_is_checked_with_or_without_its_previous_plan():
    first = solved("day.json")
    save("first.json", first)
    save("day.json", ARTICLE | {"now": "2031-03-03T12:00:00Z"})
    second = solved("day.json", "--previous", "first.json")
    assert (second["revision"], second["windows"]) == (2, first["windows"])
    save("second.json", second)
    assert run("check", "day.json", "second.json", "--previous", "first.json").stderr == ""
    assert "Not checked without --previous" in run("check", "day.json", "second.json").stderr
    # A first revision had no previous plan that could explain its past.
    assert "past:" in run("check", "day.json", "first.json", status=1).stdout


def test_a_terminal_shows_progress_and_ctrl_c_gives_the_best_plan_so_far():
    Path("day.json").write_bytes(msgspec.json.encode(make_day("busy", 1)))
    ours, theirs = pty.openpty()
    command = [*PROGRAM, "solve", "day.json", "--json", "--time-limit", "20"]
    with (
        Path("plan.json").open("wb") as output,
        subprocess.Popen(command, stdout=output, stderr=theirs) as child,
    ):
        os.close(theirs)
        shown = b""
        while b"gap" not in shown:
            shown += os.read(ours, 1000)
        child.send_signal(signal.SIGINT)
        assert child.wait() == 0
    os.close(ours)
    assert decode_plan(Path("plan.json").read_bytes()).status == "feasible"
    run("check", "day.json", "plan.json")


def test_help_and_refusals_load_no_planner():
    script = "import sys; from trackwindow.cli.file_commands import check, solve; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert {"numpy", "pyscipopt", "faststream", "jinja2"}.isdisjoint(loaded.split())
