"""What the pages say about works without running their script."""

from tests.report.day import Parsed
from tests.report.passenger_day import empty_day
from tests.report.test_page import said
from tests.report.works_week import DAY, NIGHT, ask, ask_nights, date, grant, programme_of, works_week
from trackwindow.report.programme_page import render_programme


def rows(html):
    sites = Parsed(html).data()["overview"]["sites"]
    return [
        (site["name"].replace("\N{EN DASH}", "-"), [lane["label"] for lane in site["lanes"]])
        for site in sites
    ]


def test_a_series_has_one_card_with_its_nights_and_equal_rejections_are_folded():
    windows, rejected = said(works_week(), "list-window"), said(works_week(), "list-rejected")
    assert windows.count("grinding") == rejected.count("grinding") == 1
    assert (
        "Needs grinder, 30 min to get there Sat 8 Mar 23:00 - Sun 9 Mar 02:00 confirmed Affects 2" in windows
    )
    assert "Station Derwent, 1 track Asked 5 h any night" in windows
    assert "Needs grinder or gang Tue 11 Mar 00:00 - 05:00 Holds grinder" in windows
    assert "Station Colne, closed" in windows and "After survey" in windows
    assert "Wed 12 Mar 2031 - Sat 6 Mar 2032 (361 nights)" in rejected and len(rejected) < 600


def test_each_night_is_compared_with_the_same_night_of_the_previous_plan():
    day, before = works_week(), works_week()
    before.plan["windows"][1]["holds"] = ["gang"]
    before.plan["windows"][3] |= {"occurrence": date(1), "start": before.plan["windows"][1]["start"]}
    day.previous = before.plan
    text = said(day, "list-window")
    assert text.count("changed") == 2 and "new" not in text
    assert text.count("Was") == 1 and "Holds grinder Was Sun 9 Mar 23:00" in text


def test_a_job_for_any_night_is_not_called_unplanned_on_the_days_that_it_does_not_take():
    day = empty_day()
    ask_nights(day, "any", ["AB1"], 60, 3, count=1)
    day.scenario["own_occurrences_only"] = True
    assert said(day, "list-elsewhere").startswith("Answered on other days 1 any")
    assert said(day, "list-waiting") == ""


def test_worksites_follow_the_line_and_parallel_tracks_share_one():
    day = works_week()
    stations = day.scenario["timetable"]["stations"]
    stations[2]["name"] = "Colne Station"
    stations[1:4] = stations[3:0:-1]
    ask(day, "drain", ["BC2"], 60, (0, 60))
    ask(day, "apart", ["AB1", "DE1", "nowhere"], 60, (0, 60))
    assert rows(day.page()) == [
        ("Ashby - Colne", ["survey"]),
        ("Ashby - Birch, Derwent - Eyam, nowhere", ["apart"]),
        ("Birch - Colne", ["grinding", "drain"]),
        ("Colne station", ["footbridge"]),
        ("Derwent station", ["points"]),
        ("Derwent - Eyam", ["drains"]),
    ]


def test_a_range_joins_the_nights_of_a_series_from_their_own_plans():
    days = [empty_day(), empty_day()]
    for number, day in enumerate(days):
        ask_nights(day, "s", ["AB1"], 60, 4)
        grant(day, "s", ["AB1"], number * DAY + NIGHT, 60, occurrence=date(number))
        for dated in (day.plan, day.scenario["timetable"], day.scenario["requests"][0]):
            dated["date"] = date(number)
    html = render_programme(programme_of(*days))
    assert rows(html) == [("Ashby - Birch", ["s"])]
    assert Parsed(html).text("list-window").startswith("Windows 2 s 2 nights")
    assert Parsed(html).text("status").startswith("2 of 4 days planned")
