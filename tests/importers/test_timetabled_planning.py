"""From a feed to plans for timetabled trains, through the commands and the real planner."""

import json

import pytest

from tests.importers.feeds import DATE, LONG_STOP, LONG_STOP_WORKS, regular_service, write_feed
from tests.importers.test_planning import WORKS, run

THROUGH = {"through": "A 7:00, B 7:15, C 7:30, D 7:55, E 8:10"}
LAST_SECTION = "w,Dogwood,Elm,both,,7:40,9:10,90\n"


@pytest.fixture
def solved(tmp_path):
    def solve(trips, works="", layout="station,turnback\n"):
        day, sheet, layout_file = (tmp_path / name for name in ("day.json", "works.csv", "layout.csv"))
        sheet.write_text(WORKS + works)
        layout_file.write_text(layout)
        feed = write_feed(tmp_path / "feed", trips)
        assert run("import", feed, "--date", DATE, "--layout", layout_file, "-o", day).exit_code == 0
        result = run("solve", day, *(["--requests", sheet] if works else []), "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return solve


def departures(entry):
    return [f"{leg['from']} {leg['departure'][11:16]}" for leg in entry.get("legs", [])]


@pytest.mark.parametrize("layout", ["station,turnback\n", "from,to,tracks\nA,D,1\n"])
def test_an_undisturbed_day_is_as_published(solved, layout):
    trips = regular_service(60) | {"overtaking": "A 8:02, D 8:10"}
    plan = solved(trips, layout=layout)
    assert (len(plan["routes"]), plan["totals"]["changes"]) == (len(trips), 0)


@pytest.mark.parametrize(
    ("others", "layout"),
    [({}, "station,turnback\nDogwood,yes\n"), ({"short": "A 12:00, D 12:50"}, "station,turnback\n")],
)
def test_a_train_whose_last_section_is_closed_runs_to_the_turnback_before_it(solved, others, layout):
    plan = solved(THROUGH | others, LAST_SECTION, layout)
    (turned,) = plan["cancelled"]
    assert len(plan["windows"]) == 1
    assert departures(turned) == ["A 07:00", "B 07:15", "C 07:30"]
    assert (turned["gap"]["from"], turned["gap"]["to"]) == ("D", "E")


def test_a_main_line_station_is_a_turnback(solved):
    (turned,) = solved({"long": "A 5:00, B 6:00, C 7:00, D 7:55, E 9:00"}, LAST_SECTION)["cancelled"]
    assert departures(turned) == ["A 05:00", "B 06:00", "C 07:00"]


def test_without_a_turnback_the_whole_train_is_cancelled(solved):
    (cancelled,) = solved(THROUGH, LAST_SECTION)["cancelled"]
    assert departures(cancelled) == []


def test_a_train_does_not_leave_early_to_get_past_a_window(solved):
    plan = solved(LONG_STOP, LONG_STOP_WORKS, "station,turnback\nBirch,yes\n")
    assert (len(plan["windows"]), plan["routes"]) == (2, [])
    assert {entry["train"]: departures(entry) for entry in plan["cancelled"]} == {
        "slow": ["A 07:00"],
        "quick": ["B 07:22"],
    }
