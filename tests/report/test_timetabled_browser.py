"""Timetabled trains in the chart, in headless Chromium."""

import re

import pytest

from tests.report.passenger_day import add_train, empty_day, passenger_day

pytestmark = pytest.mark.system


def across(chart, selector, start, end, top, bottom):
    """Whether the mark spans these minutes after 06:00 and these stations."""
    per_minute = (chart.x("08:00") - chart.x("07:00")) / 60
    left, right = (chart.x("07:00") + (minute - 60) * per_minute for minute in (start, end))
    return chart.edges(selector) == pytest.approx([left, right, chart.y(top), chart.y(bottom)], abs=1.5)


def test_each_alteration_lies_where_the_axes_say_and_is_in_the_legend(visit):
    chart = visit(passenger_day().page())
    assert across(chart, "#plot .line.retimed", 70, 126, "Birch", "Eyam")
    assert across(chart, "#plot .line.booked", 75, 115, "Birch", "Eyam")
    assert across(chart, "#plot .line.other-track", 135, 160, "Birch", "Derwent")
    assert across(chart, "#plot .line.gap", 195, 220, "Birch", "Derwent")
    assert across(chart, "#plot .line.cancelled", 240, 295, "Ashby", "Eyam")
    assert chart.text("#legend") == (
        "Train Retimed Its booked path On the other track Turned short here Gap, for a bus Cancelled train"
    )
    assert {"Dalesman", "+15", "Rambler", "bus"} <= set(chart.labels("label"))
    assert not chart.tab.is_visible("#show-spare")


@pytest.mark.parametrize(("line", "gap"), [("ABCDE", [1, 2]), ("ABCBA", [1, 2])])
def test_no_line_joins_the_parts_of_a_short_turn_even_at_one_station(visit, line, gap):
    day = empty_day()
    add_train(day, "t", 60, line=line, gap=gap)
    chart = visit(day.page())
    chart.click("#list-turned .card")
    solid = chart.tab.eval_on_selector_all(
        ".line.unchanged[d]:not(#legend *), .line.lit",
        "(all) => all.map((n) => n.getAttribute('d')).join('')",
    )
    assert re.findall("[LH]", solid) == ["L"] * 4
    assert len(chart.shapes("#plot .turn")) == 2


@pytest.mark.parametrize(("gap", "station"), [([0], "Birch"), ([3], "Derwent")])
def test_a_train_that_loses_an_end_turns_once(visit, gap, station):
    day = empty_day()
    add_train(day, "t", 60, gap=gap)
    chart = visit(day.page())
    _, _, top, bottom = chart.edges("#plot .turn")
    assert top < chart.y(station) < bottom


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("dalesman", "Colne ↓ track CD1 07:29 booked 07:25 07:45 booked 07:30"),
        ("across", "Birch ↓ track BC2, the other track 08:10 08:15"),
        ("Rambler", "Birch ↓ not run: bus 09:10 (09:15) Colne ↓ not run: bus (09:25) (09:30) Derwent"),
        ("lost", "Bus from Eyam to Ashby, 10:00 - 10:55."),
    ],
)
def test_a_train_is_found_by_name_and_its_details_give_what_was_booked(visit, name, words):
    chart = visit(passenger_day().page())
    chart.tab.fill("#find", name)
    chart.tab.press("#find", "Enter")
    assert words in chart.text("#chosen")


def test_a_bus_leads_to_its_train(visit):
    chart = visit(passenger_day().page())
    chart.click("#list-buses [data-train]")
    assert chart.text("#chosen").startswith("Train Rambler")


def test_a_plan_whose_trains_have_left_the_timetable_still_opens(visit):
    day = passenger_day()
    day.scenario["timetable"] |= {"trains": [], "slots": []}
    chart = visit(day.page())
    chart.click("#list-buses [data-train]")
    assert "Bus from Birch to Derwent" in chart.text("#chosen")
    assert len(chart.shapes("#plot .turn")) == 2
