"""From imported files to plans, through the commands and the real planner."""

import datetime as dt
import json
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from tests.importers.feeds import DATE, LONG_STOP, LONG_STOP_WORKS, imported, regular_service, write_feed
from trackwindow.cli import main
from trackwindow.importers import read_requests
from trackwindow.planning import plan
from trackwindow_contracts import Scenario, decode_scenario, decode_timetable

EXAMPLES = Path(__file__).parents[2] / "contracts" / "examples"
ARTICLE = [
    *(EXAMPLES / f"article-{table}.csv" for table in ("slots", "trains")),
    *("--network", "example", "--date", "2031-03-03", "--timezone", "UTC"),
    *("--max-dwell", "1440", "--max-legs", "5"),
]
FEED_COMMANDS = ("import", "import-gtfs")
WORKS = "id,from,to,direction,date,start,end,duration\n"


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "feed"


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def planned(timetable, works=""):
    return plan(Scenario(timetable=timetable, requests=read_requests((WORKS + works).encode(), timetable)))


def off_their_route(timetable, result):
    booked = {train.id: train.planned for train in timetable.trains}
    return [route for route in result.routes if [leg.slot for leg in route.legs] != booked[route.train]]


def test_the_article_s_tables_give_the_article_s_scenario():
    article = decode_scenario((EXAMPLES / "article.json").read_bytes())
    timetable = decode_timetable(run("import-csv", *ARTICLE).stdout_bytes)
    assert timetable == article.timetable
    assert read_requests((EXAMPLES / "article-requests.csv").read_bytes(), timetable) == article.requests


@pytest.mark.parametrize(
    ("duration", "window", "time_on_network"),
    [(0, ("06:30", "15:00"), 2090), (600, ("06:30", "18:40"), 2470), (1100, ("00:00", "18:40"), 2915)],
)
def test_the_article_s_tables_give_its_results(tmp_path, duration, window, time_on_network):
    timetable, works, windows = (tmp_path / name for name in ("day.json", "works.csv", "windows.csv"))
    works.write_text((EXAMPLES / "article-requests.csv").read_text().replace(",600", f",{duration}"))
    assert run("import-csv", *ARTICLE, "--output", timetable).exit_code == 0
    solved = run("solve", timetable, "--requests", works, "--json", "--windows-csv", windows)
    assert json.loads(solved.stdout)["totals"]["time_on_network_minutes"] == time_on_network
    start, end = (f"2031-03-03T{time}:00+00:00" for time in window)
    assert f"r1,granted,4-5/1,{start},{end}" in windows.read_text(encoding="utf-8-sig")


def test_import_gtfs_keeps_the_summary_off_standard_output(folder):
    result = run("import-gtfs", write_feed(folder, regular_service(60)), "--date", DATE, "--headway", 4)
    assert len(decode_timetable(result.stdout_bytes).trains) == 8
    assert "8 trains in 2 stopping patterns, 4 stations served" in result.stderr
    assert "a headway of 4 minutes" in result.stderr


def test_import_gtfs_points_to_import(folder):
    assert "`trackwindow import`" in run("import-gtfs", write_feed(folder, LONG_STOP), "--date", DATE).stderr
    assert "`trackwindow import`" in " ".join(run("import-gtfs", "--help").stdout.split())


def test_import_takes_every_flag_of_import_gtfs_and_warns_of_the_idle_one(folder):
    flags = [{flag for p in main.get_command(None, name).params for flag in p.opts} for name in FEED_COMMANDS]
    assert flags[0] == flags[1] | {"--margin", "--night-ends", "--write-layout"}
    arguments = ["import", write_feed(folder, LONG_STOP), "--date", DATE, "--headway", 4, "--max-delay", 12]
    plain, warned = run(*arguments), run(*arguments, "--retimings", 3)
    timetable = decode_timetable(plain.stdout_bytes)
    assert (timetable.headway_minutes, timetable.trains[0].max_delay_minutes) == (4, 12)
    assert timetable.criteria == ("window_moves", "off_plan", "delay", "changes")
    assert warned.stdout == plain.stdout
    assert "--retimings has no effect" in warned.stderr
    assert "--retimings" not in plain.stderr


def test_import_csv_sets_the_fields_of_timetabled_trains(tmp_path):
    sheets = {
        "slots": "from,to,departure,arrival\nA,B,8:00,8:10\n",
        "trains": "id,planned,max delay,may turn\nt,1,20,yes\n",
        "stations": "station,turnback\nB,yes\n",
    }
    for name, text in sheets.items():
        (tmp_path / name).write_text(text)
    arguments = ["import-csv", tmp_path / "slots", tmp_path / "trains", *ARTICLE[2:8], "--headway", 2]
    assert "no station is a turnback" in run(*arguments).stderr
    result = run(*arguments, "--step", 0.5, "--shortest-stop", 1, "--stations", tmp_path / "stations")
    timetable = decode_timetable(result.stdout_bytes)
    assert (timetable.headway_minutes, timetable.step_minutes, timetable.shortest_stop_minutes) == (2, 0.5, 1)
    assert [station.turnback for station in timetable.stations] == [False, True]
    assert "Warning" not in result.stderr
    assert "have no effect" in run("import-csv", *ARTICLE, "--step", 2).stderr


@pytest.mark.parametrize("command", FEED_COMMANDS)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--date", "2040-01-01"], "the feed covers 2031-01-01 to 2031-12-31"),
        (["--date", "9999-12-31"], "outside the years"),
        (["--date", DATE, "--headway", "nan"], "must be a number"),
        (["--date", DATE, "--criteria", "dealy"], 'did you mean "delay"'),
        (["--date", DATE, "--route-types", "rail"], "numbers and ranges"),
        (["--date", DATE, "--encoding", "klingon"], "unknown encoding"),
        (["--date", DATE, "--layout", "no-such-layout.csv"], "No such file"),
    ],
)
def test_bad_input_gives_status_2_and_no_timetable(folder, command, options, message):
    result = run(command, write_feed(folder, regular_service(60)), *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize("layout", [None, "from,to,tracks\nA,D,1\n"])
def test_an_undisturbed_day_is_as_published(folder, layout):
    awkward = {
        "overtaking": "A 8:02, D 8:10",
        "twin": "A 8:00, B 8:05, C 8:10, D 8:15",
        "there and back": "A 9:01, B 9:06, C 9:11, B 9:16",
        "round": "B 10:00, C 10:05, B 10:10",
    }
    timetable, _ = imported(write_feed(folder, regular_service(30) | awkward), layout=layout)
    result = planned(timetable)
    assert len(result.routes) == len(timetable.trains)
    assert off_their_route(timetable, result) == []


def test_a_window_is_won_by_single_line_working(folder):
    timetable, _ = imported(write_feed(folder, regular_service(30)))
    result = planned(timetable, "w,Birch,Cedar,one,,8:30,11:30,180\n")
    assert (len(result.windows), result.cancelled) == (1, [])
    diverted = off_their_route(timetable, result)
    assert [route.train for route in diverted] == [f"out{start}" for start in range(510, 690, 30)]
    # The oncoming train clears the section at 10 and 40 past, and the headway is 3 minutes.
    assert {(route.legs[1].track, route.legs[1].departure.minute % 30) for route in diverted} == {
        ("B-C/2", 13)
    }


def test_single_line_working_reaches_over_several_sections(folder):
    timetable, _ = imported(write_feed(folder, regular_service(30)))
    result = planned(timetable, "w,Alder,Dogwood,one,,8:30,11:30,180\n")
    assert (len(result.windows), result.cancelled, result.totals.changes) == (1, [], 6)


def test_trains_wait_out_a_short_closure_of_both_tracks(folder):
    timetable, _ = imported(write_feed(folder, regular_service(60)))
    result = planned(timetable, "w,Birch,Cedar,both,,9:00,9:20,20\n")
    assert (len(result.windows), result.cancelled, result.totals.changes) == (1, [], 2)


def test_a_long_closure_of_both_tracks_stops_an_express_too(folder):
    timetable, _ = imported(write_feed(folder, regular_service(120) | {"fast": "A 9:00, D 9:10"}))
    result = planned(timetable, "w,Birch,Cedar,both,,8:30,9:55,85\n")
    assert [(each.train, each.reason) for each in result.cancelled] == [("fast", "window")]


def test_a_train_does_not_leave_early_in_a_cancelled_train_s_slot(folder):
    timetable, _ = imported(write_feed(folder, LONG_STOP))
    result = planned(timetable, LONG_STOP_WORKS)
    assert (len(result.windows), result.routes) == (2, [])


def test_a_window_into_the_next_morning_s_traffic_needs_the_next_day(folder):
    feed = write_feed(folder, regular_service(120, hours=(5, 23)))
    works = f"w,Birch,Cedar,both,{DATE},22:00,6:30,480\n"
    assert [each.reason for each in planned(imported(feed)[0], works).rejected] == ["outside_timetable"]
    result = planned(imported(feed, days=2)[0], works)
    assert len(result.windows) == 1
    next_day = DATE + dt.timedelta(days=1)
    assert sorted(each.train for each in result.cancelled) == [f"back300@{next_day}", f"out300@{next_day}"]


def test_importing_the_readers_loads_nothing_heavy():
    heavy = "numpy pyscipopt chardet zipfile trackwindow.importers.gtfs"
    script = (
        f"import sys, trackwindow.importers; print([name for name in {heavy.split()} if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_a_diverted_train_leaves_its_own_track_only_where_it_must(folder):
    timetable, _ = imported(write_feed(folder, regular_service(60, back_after=30)))
    result = planned(timetable, "w,Birch,Cedar,one,,8:30,9:30,60\n")
    (route,) = off_their_route(timetable, result)
    assert [leg.track for leg in route.legs] == ["A-B/1", "B-C/2", "C-D/1"]
