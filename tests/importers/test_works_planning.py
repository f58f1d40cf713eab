"""From a feed and a sheet of works to plans, through the commands and the real planner."""

import json

import pytest

from testbed.service import Replica, Server, run_cli
from tests.importers.feeds import CALENDAR, DATE, regular_service, write_feed
from tests.importers.test_planning import ARTICLE, run

NIGHTS = "id,from,to,date,end date,start,end,duration,repeat,weekdays\n"


@pytest.fixture
def solved(tmp_path):
    def solve(works, *options, trips=None):
        day, sheet, layout = (tmp_path / name for name in ("day.json", "works.csv", "layout.csv"))
        sheet.write_text(works)
        layout.write_text("station,capacity\nDogwood,3\n")
        feed = write_feed(tmp_path / "feed", trips or regular_service(120))
        assert run("import", feed, "--date", DATE, "--layout", layout, "-o", day, *options).exit_code == 0
        result = run("solve", day, "--requests", sheet, "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return solve


def test_only_import_sets_a_step_and_the_summaries_tell_the_margin(tmp_path):
    feed = [write_feed(tmp_path, regular_service(120)), "--date", DATE]
    plain, wide = run("import", *feed), run("import", *feed, "--margin", 2.5)
    assert json.loads(plain.stdout)["window_step_minutes"] == 1
    assert "margin_minutes" not in run("import-csv", *ARTICLE).stdout
    assert "Windows start on whole minutes" in plain.stderr and "--margin" in plain.stderr
    for result in (wide, run("import-csv", *ARTICLE, "--margin", 2.5)):
        assert json.loads(result.stdout)["margin_minutes"] == 2.5
        assert "a margin of 2.5 min" in result.stderr
    assert "window_step_minutes" not in run("import-gtfs", *feed).stdout


@pytest.mark.parametrize("margin", ["-1", "nan", "inf"])
def test_a_margin_must_be_some_minutes(margin):
    result = run("import-csv", *ARTICLE, "--margin", margin)
    assert (result.exit_code, "--margin" in result.stderr) == (2, True)


def test_a_window_starts_on_the_first_whole_minute_past_the_margin(solved):
    trips = {"only": "A 9:00, B 9:10:20, D 9:30"}
    plan = solved(
        "id,from,to,start,end,duration,priority\nw,A,B,9:05,10:13,60,low\n", "--margin", 2, trips=trips
    )
    assert [window["start"][11:19] for window in plan["windows"]] == ["09:13:00"]


def test_a_nightly_row_gets_a_window_each_night_within_its_hours(solved):
    plan = solved(NIGHTS + "w,Alder,Birch,2031-03-05,2031-03-08,23:00,3:00,4 h,,Wed Fri\n", "--days", 4)
    assert [(one["start"][8:16], one["end"][8:16]) for one in plan["windows"]] == [
        ("05T23:00", "06T03:00"),
        ("07T23:00", "08T03:00"),
    ]


def test_any_night_gets_one_window_and_not_by_day(solved):
    plan = solved(NIGHTS + "w,Alder,Birch,2031-03-05,2031-03-08,22:00,6:00,6 h,any night,\n", "--days", 4)
    (window,) = plan["windows"]
    assert window["start"][11:16] >= "22:00" or window["start"][11:16] == "00:00"
    assert window["end"][11:16] <= "06:00"


def test_station_works_share_a_crew_and_keep_their_sequence(solved):
    plan = solved(
        "id,from,to,tracks taken,start,end,duration,crew,transfer,after\n"
        "paint,Dogwood,Dogwood,1,1:00,3:30,60,North,30,points\n"
        "points,Birch,Birch,,1:00,3:30,60,north,,\n"
    )
    paint, points = sorted(plan["windows"], key=lambda window: window["request"])
    assert (points["start"][11:16], paint["start"][11:16]) == ("01:00", "02:30")
    assert (paint["tracks"], paint["stations"]) == ([], [{"station": "D", "tracks": 1}])
    assert (len(points["tracks"]), points["holds"]) == (4, ["North"])


def test_submit_sends_a_sheet_of_works_and_each_night_goes_to_its_day(tmp_path):
    feed, sheet = write_feed(tmp_path / "feed", regular_service(120)), tmp_path / "works.txt"
    days = [tmp_path / f"{date}.json" for date in ("2131-03-13", "2131-03-14")]
    (feed / "calendar.txt").write_text(CALENDAR + "daily,1,1,1,1,1,1,1,21310101,21311231\n")
    for day in days:
        assert run("import", feed, "--date", day.stem, "--network", "wood", "-o", day).exit_code == 0
    sheet.write_text(
        "id;from;to;date;end date;start;end;duration;repeat;crew\n"
        "wire;Alder;Birch;13/03/2131;16/03/2131;23:00;4:00;60;nightly;Süd\n"
        "paint;Cedar;Cedar;13/03/2131;15/03/2131;23:00;4:00;60;any night;süd\n",
        encoding="cp1252",
    )
    flags = ["--network", "wood", "--date", days[0].stem, "--encoding", "cp1252", "--date-order", "dmy"]
    with Server(tmp_path) as server, Replica(server):
        result = run_cli(server, "submit", *days, "--requests", sheet, *flags, "--wait", "--json")
    assert result.returncode == 0, result.stderr
    windows = [one for line in result.stdout.splitlines() for one in json.loads(line)["windows"]]
    assert sorted(one["request"] for one in windows) == ["paint", "wire", "wire"]
    assert [one["occurrence"] for one in windows if one["request"] == "wire"] == [day.stem for day in days]
    assert all(one["holds"] == ["Süd"] for one in windows)
