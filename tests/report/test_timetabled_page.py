"""What the page says about timetabled trains without running its script."""

from tests.report.day import Parsed
from tests.report.passenger_day import passenger_day
from tests.report.test_page import MARKUP, said


def test_each_way_of_altering_a_train_has_its_count_and_its_list():
    day = passenger_day()
    assert "Retimed 1 Other track 1 Turned short 1 Cancelled 1" in said(day, "totals")
    assert "Train Dalesman 07:00 Ashby → Eyam Leaves Birch 4 min late" in said(day, "list-retimed")
    assert said(day, "list-other-track").endswith("On the other track from Birch to Derwent.")
    assert said(day, "list-turned").endswith("Runs from Ashby to Birch and from Derwent to Eyam.")
    assert said(day, "list-cancelled").startswith("Cancelled trains 1 Train lost 10:00")
    assert said(day, "list-changed") == ""


def test_the_buses_are_listed_by_stretch():
    assert said(passenger_day(), "list-buses") == (
        "Replacement buses 2 Birch → Derwent 09:15 - 09:40 for Rambler "
        "Eyam → Ashby 10:00 - 10:55 for lost cancelled"
    )


def test_names_add_no_markup():
    day = passenger_day()
    for named in (*day.scenario["timetable"]["trains"], *day.scenario["timetable"]["stations"]):
        named["name"] = MARKUP
    marked = Parsed(day.page())
    assert marked.tags == Parsed(passenger_day().page()).tags
    assert f"for {MARKUP}" in marked.text("list-buses")
