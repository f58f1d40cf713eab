"""Works in the overview and in the chart, in headless Chromium."""

import json

import pytest

from tests.report.day import ExampleDay, make_day
from tests.report.works_week import programme_of, works_week
from trackwindow.report.programme_page import render_programme

pytestmark = pytest.mark.system

GRINDING = ".sites .mark.window[aria-label^=grinding]"


def boxes(page, selector):
    return [node.bounding_box() for node in page.tab.locator(selector).all()]


def hours(page, selector):
    """The start and end of each match, in hours after the first midnight as the axis has it."""
    first, second = (box["x"] for box in boxes(page, ".axis .day")[:2])
    edges = ((box["x"], box["x"] + box["width"]) for box in boxes(page, selector))
    return [tuple(round((edge - first) / (second - first) * 24, 1) for edge in pair) for pair in edges]


def row(name):
    return f".row:has(.names :text-is('{name}'))"


@pytest.fixture(params=["plan", "range"])
def render(request):
    return ExampleDay.page if request.param == "plan" else lambda day: render_programme(programme_of(day))


def test_marks_lie_in_their_rows_where_the_axis_says(visit, render):
    page = visit(render(works_week()))
    assert hours(page, f"{row('grinding')} .window.mark") == [(23, 26), (47, 50), (95, 98)]
    assert hours(page, f"{row('grinding')} .mark.rejected") == [(70, 77)]
    assert hours(page, f"{row('grinding')} .confirmed") == [(23, 26)]
    assert hours(page, f"{row('points')} .period") == [(22, 29), (46, 53), (70, 77), (94, 101)]
    assert hours(page, f"{row('drains')} .fits") == [(94, 100)]
    assert hours(page, f"{row('grinder')} .mark") == [(23, 26), (47, 50), (72, 77), (95, 98)]
    assert hours(page, f"{row('grinder')} .transfer")[0][0] == 22.5
    assert page.tab.locator(".sites .trains").all_inner_texts() == ["2", "1!"]
    assert "blocked by points" in page.text(row("grinding"))


def test_a_click_lists_the_windows_trains(visit, render):
    page = visit(render(works_week()))
    page.click(f"{GRINDING} >> nth=0")
    text = page.text("#chosen-mark")
    assert "Affects 2 trains: 2 on the other track, 1 retimed" in text
    assert "Owl Sat 22:48 Eyam On the other track from Eyam to Ashby. Leaves Colne 10 min late" in text
    assert ("Show in the chart" in text) == (render is ExampleDay.page)
    assert page.tab.locator(".crews .mark.current").count() == 1


def test_filters_narrow_the_rows_and_a_card_brings_its_row_back(visit, render):
    page = visit(render(works_week()))
    requests = page.tab.locator(".sites .request bdi")
    page.tab.fill("#works-find", "GRINDER")
    assert requests.all_inner_texts() == ["grinding", "points"]
    page.click("#works-rejected")
    assert requests.all_inner_texts() == ["grinding"]
    page.click("#list-window h3 :text-is('survey')")
    assert hours(page, ".mark.current") == [(10, 11)]


def test_zooming_keeps_the_chosen_window_in_view(visit):
    page = visit(works_week().page())
    page.click(f"{GRINDING} >> nth=2")
    (before,) = boxes(page, ".sites .mark.current")
    page.click("#works-in")
    page.click("#works-in")
    (after,), (area,) = boxes(page, ".sites .mark.current"), boxes(page, "#overview")
    assert after["width"] == pytest.approx(4 * before["width"], abs=0.5)
    assert 0 < after["x"] < area["width"] - after["width"]


def test_station_works_lead_to_their_station_in_the_chart(visit):
    chart = visit(works_week().page())
    chart.click(".sites .mark[aria-label^=points]")
    chart.click("text=Show in the chart")
    left, right, top, bottom = chart.edges("#plot .box.station-part")
    assert [left, right] == pytest.approx([chart.x("00:00"), chart.x("05:00")], abs=1.5)
    assert (top + bottom) / 2 == pytest.approx(chart.y("Derwent"), abs=1.5)
    assert "points Tue 11 Mar 00:00 \N{EN DASH} 05:00, grinder" in chart.labels("label")
    chart.click("#list-window h3 :text-is('footbridge')")
    _, _, top, bottom = chart.edges("#plot .box.station-whole")
    assert top < chart.y("Colne") < bottom


def test_an_affected_train_leads_to_the_chart_where_the_window_is_marked_confirmed(visit):
    chart = visit(works_week().page())
    chart.click(f"{GRINDING} >> nth=0")
    chart.click("#chosen-mark :text-is('Owl')")
    assert chart.text("#chosen").startswith("Train Owl")
    assert len(chart.shapes("#plot .box.confirmed")) == 1 and "Confirmed" in chart.text("#legend")


def test_one_day_opens_on_the_chart_and_has_the_overview_too(visit):
    page = visit(make_day().page())
    assert not page.tab.is_visible("#overview")
    page.click("#works-tab")
    assert page.tab.locator(".sites .request bdi").all_inner_texts() == ["bridge", "tamping", "Closure"]


@pytest.mark.parametrize("width", [390, 1400])
def test_users_text_stays_text_and_in_its_place(visit, render, width):
    text = "</script></template><img src=x onerror=alert(1)>'&lt;שלום" + "W" * 100
    documents = json.dumps([works_week().scenario, works_week().plan])
    for name in ("grinding", "grinder", "Birch", "Owl"):
        documents = documents.replace(name, name + text)
    page = visit(render(ExampleDay(*json.loads(documents))), width=width)
    page.click(f"{GRINDING} >> nth=0")
    assert all(name + text in page.text("#chosen-mark") for name in ("grinding", "grinder", "Birch", "Owl"))
    assert page.tab.locator("img").count() == 0
    overflow = "(nodes) => nodes.filter((node) => node.scrollWidth > node.clientWidth).length"
    assert page.tab.eval_on_selector_all("html, aside, #overview", overflow) == 0
