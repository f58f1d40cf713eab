"""What the chart shows first, and what it always names, in headless Chromium."""

from itertools import pairwise

import pytest

from tests.report.disturbed_day import disturbed_day
from tests.report.passenger_day import add_train, at, empty_day, passenger_day
from tests.report.works_week import ask, grant, reject
from trackwindow.report import render_page

pytestmark = pytest.mark.system


def day_of_works():
    day = passenger_day()
    for name, track, start in (("noon", "AB1", 240), ("dawn", "DE2", 30)):
        ask(day, name, [track], 30, (start, start + 60))
        grant(day, name, [track], start, 30)
    ask(day, "refused", ["BC1"], 60, (120, 180))
    reject(day, "refused", "traffic", "No room.")
    return day


def chosen(chart):
    return chart.text("aside [aria-current] h3 button")


def test_it_opens_on_the_first_window_that_is_not_over(visit):
    day = day_of_works()
    chart = visit(day.page(), as_opened=True)
    assert (chosen(chart), chart.labels("hour")[0], chart.labels("hour")[-1]) == ("dawn", "06:00", "08:00")
    assert chart.labels("track") == ["Derwent - Eyam, track DE1", "Derwent - Eyam, track DE2"]
    day.scenario["now"] = at(100)
    assert chosen(visit(day.page(), as_opened=True)) == "noon"


def test_an_imposed_closure_goes_before_a_window_and_a_rejection_after(visit):
    assert chosen(visit(disturbed_day().page(), as_opened=True)) == "rail"
    day = day_of_works()
    day.plan["windows"] = []
    assert chosen(visit(day.page(), as_opened=True)) == "refused"


def test_folding_the_warnings_gives_their_room_to_the_chart(visit):
    chart = visit(disturbed_day().page(), as_opened=True)
    top = chart.y("Ashby")
    chart.click("#warning-band summary")
    assert chart.text("#warning-band") == "1 warning" and chart.y("Ashby") < top


def test_a_named_corridor_opens_on_its_own_first_window(visit):
    chart = visit(render_page(*day_of_works().decoded(), ["Ashby", "Colne"]), as_opened=True)
    assert (chosen(chart), sorted(chart.labels("station"))) == ("noon", ["Ashby", "Birch", "Colne"])


def test_what_is_lost_stands_above_the_windows_and_every_list_has_a_link(visit):
    chart = visit(day_of_works().page(), height=500)
    lists = chart.tab.eval_on_selector_all("aside > details", "(all) => all.map((node) => node.id)")
    assert lists[:4] == ["list-rejected", "list-cancelled", "list-turned", "list-window"]
    chart.click("#contents >> text=Windows 2")
    assert chart.tab.locator("#list-window").bounding_box()["y"] < 250


@pytest.mark.parametrize("width", [1400, 390])
def test_junctions_and_termini_are_named_however_close_they_lie(visit, width):
    day = empty_day()
    timetable, line = day.scenario["timetable"], ["E", *(f"s{number}" for number in range(120))]
    sections = [*pairwise(line), *((f"s{number}", f"branch{number}") for number in (60, 61, 62))]
    timetable["stations"] += [{"id": end} for _, end in sections]
    timetable["tracks"] += [{"id": f"{one}-{other}", "between": [one, other]} for one, other in sections]
    add_train(day, "short", 0, line="BC")
    chart = visit(render_page(*day.decoded(), ["A", "s119"]), width=width)
    names = chart.shapes("text.station")
    assert {"Ashby", "Birch", "Colne", "s60", "s61", "s62", "s119"} <= {name["text"] for name in names}
    tops = sorted(name["top"] for name in names)
    assert len(tops) < 60 and all(lower - upper > 12 for upper, lower in pairwise(tops))
