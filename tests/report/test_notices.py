"""Warnings, imposed closures, other days' windows and plans that are not final, in every output."""

import csv

import pytest

from tests.report.day import Parsed, with_text
from tests.report.disturbed_day import IN_CLOSURE, disturbed_day
from tests.report.works_week import date, programme_of
from trackwindow.cli.output.programme_text import programme_text
from trackwindow.cli.output.summary import summary
from trackwindow.importers import windows_csv
from trackwindow.report.programme_page import render_programme


def lines_of(text):
    return [" ".join(line.split()).replace("\N{EN DASH}", "-") for line in text.splitlines() if line]


def with_the_day_before():
    """The night's own plan, which the open-ended closure reaches too, under another name for its track."""
    before, day = disturbed_day(), disturbed_day()
    before.scenario = {"timetable": before.scenario["timetable"] | {"date": date(-1)}, "requests": []}
    before.plan |= {
        "date": date(-1),
        "windows": day.plan["other_windows"],
        "other_windows": [],
        "final": True,
    }
    before.plan |= {"routes": [], "cancelled": []}
    before.plan["closures"][0]["tracks"] = ["BC/1"]
    return before, day


def test_the_summary_begins_with_what_is_urgent():
    assert lines_of(summary(*disturbed_day().decoded()))[1:14] == [
        "Not final. The search goes on, and a later revision follows.",
        "Requests granted: 1 of 1. Trains running: 3 of 4. Time zone: Europe/Berlin.",
        "Retimed: 0. On the other track: 2. Turned short: 1. Cancelled: 0.",
        "Warnings",
        f"train_in_closure {IN_CLOSURE}",
        "Imposed closures",
        "rail from 08:00 until reopened closes Birch - Colne, track BC1; =Broken rail; "
        "trains: 1 turned short, 1 on the other track",
        "flood 10:00 - 11:00 closes Colne - Derwent, tracks CD1 and CD2; trains: 1 turned short",
        "Windows",
        "survey 07:00 - 08:45 1 h 45 min confirmed; amended; closes Derwent - Eyam, track DE2",
        "Windows of other days",
        "night Fri 7 Mar 23:00 - Sat 8 Mar 07:00 8 h confirmed; closes Ashby - Birch, track AB1; "
        "in the plan of Fri 7 Mar; "
        "trains: 1 on the other track",
        "Trains on the other track",
    ]


def test_a_range_tells_them_too():
    programme = programme_of(disturbed_day(), last=0)
    lines, page = lines_of(programme_text(programme)), Parsed(render_programme(programme))
    assert "Not final: Sat 8 Mar." in lines
    assert lines.index(f"train_in_closure {IN_CLOSURE}") < lines.index("Worksites")
    assert any(line.startswith("rail from Sat 8 Mar 08:00 until reopened") for line in lines)
    assert any(line.startswith("night Fri 7 Mar 23:00") for line in lines)
    assert IN_CLOSURE in page.text("warnings") and "not final" in page.text("status")
    assert "until reopened" in page.text("list-imposed") and "night" in page.text("list-other-day")


def test_the_page_lists_them():
    page = Parsed(disturbed_day().page())
    assert IN_CLOSURE in page.text("warnings") and "not final" in page.text("status")
    assert "rail from 08:00 until reopened =Broken rail" in page.text("list-imposed")
    assert "night confirmed" in page.text("list-other-day")
    assert "Plan of Fri 7 Mar" in page.text("list-other-day")
    assert "survey confirmed amended" in page.text("list-window")


def test_a_window_that_both_the_scenario_and_the_plan_name_is_listed_once():
    day = disturbed_day()
    day.scenario["other_days"] = {"windows": day.plan["other_windows"]}
    assert 'id="list-other-day"' in day.page() and 'id="list-closure"' not in day.page()


def test_their_text_stays_text():
    day = with_text(disturbed_day(), "<img src=x>\x1b[2J")
    day.scenario["timetable"]["criteria"] = ["delay"]
    assert not any(tag == "img" for tag, _ in Parsed(day.page()).tags)
    assert "\x1b" not in summary(*day.decoded())


def rows_of(*days):
    rows = csv.DictReader(windows_csv(*(day.decoded()[1] for day in days)).splitlines())
    return [(row["status"], row["request"], row["tracks"], row["minutes"], row["message"]) for row in rows]


def test_the_spreadsheet_has_rows_for_them():
    assert rows_of(disturbed_day()) == [
        (
            "warning",
            "",
            "",
            "",
            "The plan for 2031-03-08 is not final. The search goes on, and a later revision follows.",
        ),
        ("warning", "rail", "", "", IN_CLOSURE),
        ("imposed", "rail", "BC1", "", "'=Broken rail"),
        ("imposed", "flood", "CD1, CD2", "60", ""),
        ("granted", "survey", "DE2", "105", ""),
        ("other day", "night", "AB1", "480", "Granted in the plan for 2031-03-07."),
    ]


def test_several_days_tell_each_thing_once():
    assert [row[:3] for row in rows_of(*with_the_day_before())[1:]] == [
        ("warning", "rail", ""),
        ("imposed", "rail", "BC/1, BC1"),
        ("imposed", "flood", "CD1, CD2"),
        ("granted", "night", "AB1"),
        ("granted", "survey", "DE2"),
    ]


@pytest.mark.system
def test_the_chart_draws_them_where_they_are(visit):
    chart = visit(disturbed_day().page())
    chart.click("#fit")
    (rail,) = chart.shapes("#plot .box.imposed")
    assert chart.edges("#plot .box.imposed-all") == chart.area("10:00", "11:00", "Colne", "Derwent")
    assert rail["left"] == pytest.approx(chart.x("08:00"), abs=1.5) and rail["right"] >= chart.x("12:00")
    assert chart.edges("#plot .box.other-day")[1] == pytest.approx(chart.x("07:00"), abs=1.5)
    assert "Imposed closure" in chart.text("#legend") and "Another day's window" in chart.text("#legend")
    chart.click("#works-tab")
    assert "from 08:00 until reopened" in chart.text("#overview")
    assert "7 Mar 23:00-07:00" in chart.text("#overview")
    assert "Another day's window" in chart.text("#works-legend")
