"""The chart in headless Chromium."""

import pytest

from tests.report.day import ExampleDay, at, legs, make_day, request, run, span, with_text

pytestmark = pytest.mark.system

WIDE = 1900  # room to label every hour


def test_blocks_and_lines_lie_where_the_axes_say(visit):
    chart = visit(make_day().revised().page(), width=WIDE)
    assert chart.edges("#plot .box.partial") == chart.area("08:00", "12:00", "Birch", "Colne")
    assert chart.edges("#plot .box.span") == chart.area("07:00", "14:00", "Birch", "Colne")
    assert chart.edges("#plot .box.refused") == chart.area("15:00", "18:00", "Birch", "Colne")
    assert chart.edges("#plot .box.closure") == chart.area("19:00", "22:00", "Colne", "Derwent")
    half_hour = (chart.x("09:00") - chart.x("08:00")) / 2
    for line, start, end, top, bottom in (
        ("kept", "08:00", "10:00", "Ashby", "Colne"),
        ("changed", "10:00", "10:00", "Birch", "Colne"),
        ("baseline", "09:00", "09:00", "Birch", "Colne"),
        ("cancelled", "09:00", "11:00", "Birch", "Derwent"),
    ):
        expected = [chart.x(start), chart.x(end) + half_hour, chart.y(top), chart.y(bottom)]
        assert chart.edges(f"#plot .line.{line}") == pytest.approx(expected, abs=1.5)
    assert len(chart.shapes("#plot .box.was")) == len(chart.shapes("#plot .alternative")) == 2


def test_lanes_show_that_a_train_passes_the_window_on_the_other_track(visit):
    chart = visit(make_day().page())
    for selector, track in (("#lanes .box.partial", "BC1"), ("#lanes .bar.changed", "BC2")):
        _, _, top, bottom = chart.edges(selector)
        assert top < chart.y(track) < bottom


def test_a_window_on_every_track_looks_different(visit):
    day = make_day()
    day.plan["windows"][0]["tracks"] = ["BC1", "BC2"]
    chart = visit(day.page())
    assert (len(chart.shapes("#plot .box.total")), chart.shapes("#plot .box.partial")) == (1, [])
    assert "all tracks closed" in chart.text("#legend")
    assert "another track open" not in chart.text("#legend")


def test_the_hour_that_comes_twice_is_shown_twice(visit):
    chart = visit(make_day().page(), width=WIDE)
    assert chart.labels("hour")[:5] == ["00:00", "01:00", "02:00", "02:00", "03:00"]
    assert "Clocks go back: CEST to CET" in chart.labels("label")
    chart.tab.fill("#find", "EARLY")
    chart.tab.press("#find", "Enter")
    assert "Birch ↓ track BC1 01:30 02:30 CEST Colne ↓ track CD1 02:00 CET 02:30 CET" in chart.text("#chosen")


def test_several_days_are_dated_and_a_skipped_hour_is_left_out(visit):
    day = make_day()
    day.scenario["timetable"]["covers"] = span(0, 73)
    chart = visit(day.page())
    chart.click("#chart-tab")
    chart.click("#fit")
    assert sorted(chart.labels("date")) == ["Mon 27 Oct", "Sun 26 Oct", "Tue 28 Oct"]

    # Five months on, when the clocks go forward.
    day.scenario["requests"][0] = request("tamping", ["BC1"], 3696, 3702, 4)
    day.plan["windows"][0] |= span(3697, 3701)
    chart = visit(day.page(), width=1000)
    chart.click("#chart-tab")
    chart.click("#list-window .card")
    hours = chart.labels("hour")
    assert hours[hours.index("01:00") + 1] == "03:00"


def test_spare_slots_and_baselines_come_and_go(visit):
    chart = visit(make_day().page())
    assert chart.shapes("#plot .line.spare") == []
    chart.click("#show-spare")
    chart.tab.mouse.move(chart.edges("#plot .line.spare")[1], chart.y("Ashby"))
    assert (
        chart.text("#tooltip")
        == "Spare slot Leg Birch 13:00 → Ashby 13:30 Track Ashby - Birch, track AB1 Slot spare"
    )
    chart.click("#show-baseline")
    assert chart.shapes("#plot .line.baseline") == []


def test_pointing_gives_details_and_clicking_keeps_them(visit):
    chart = visit(make_day().page())
    chart.point_at("#lanes .bar.changed")
    assert chart.text("#tooltip").startswith("Train movedchanged Ashby 08:00 → Colne 10:30")
    assert chart.text("#tooltip").endswith("Track Birch - Colne, track BC2 Slot b3")
    chart.tab.mouse.down()
    chart.tab.mouse.up()
    chart.point_at("#plot .box.closure")
    assert chart.text("#tooltip") == "Closure 19:00 - 22:00 3 h Track Colne - Derwent, track CD1"
    assert "Baseline Arr. Dep. Ashby ↓ track AB1 08:00 Birch ↓ track BC1 08:30 09:00" in chart.text("#chosen")
    chart.tab.mouse.move(0, 0)
    assert not chart.tab.is_visible("#tooltip")


def test_zooming_and_moving(visit):
    chart = visit(make_day().page())
    whole = left, right, top, bottom = chart.edges("#plot .box.partial")
    mouse = chart.tab.mouse
    mouse.move(left, top)
    mouse.wheel(0, -240)
    chart.settle()
    zoomed = chart.edges("#plot .box.partial")
    assert zoomed[0] == pytest.approx(left, abs=1.5)
    assert zoomed[1] - zoomed[0] > 1.5 * (right - left)

    mouse.down()
    mouse.move(left - 100, top)
    mouse.up()
    chart.settle()
    assert chart.edges("#plot .box.partial")[0] == pytest.approx(zoomed[0] - 100, abs=1.5)

    chart.click("#distance-in")
    _, _, taller_top, taller_bottom = chart.edges("#plot .box.partial")
    assert taller_bottom - taller_top > 1.5 * (bottom - top)
    chart.tab.press("#frame", "0")
    chart.settle()
    assert chart.edges("#plot .box.partial") == pytest.approx(whole)


def test_the_lists_lead_to_the_chart(visit):
    chart = visit(make_day().page())
    chart.click("#list-rejected h3")
    assert len(chart.shapes("#highlight .blocking")) == 1
    chart.click("#list-rejected [data-train]")
    chart.click("text=Along route")
    assert sorted(chart.labels("station")) == ["Birch", "Colne", "Eyam"]
    chart.click("#list-closure .card")
    assert chart.edges("#plot .box.closure") == chart.area("19:00", "22:00", "Colne", "Derwent")
    assert chart.labels("track") == ["Colne - Derwent, track CD1"]


def test_a_stranded_train_ends_in_a_cross(visit):
    day = make_day()
    day.scenario["now"] = at(10.25)
    day.plan["cancelled"][0] |= {"reason": "stranded", "legs": legs("c1")}
    chart = visit(day.page())
    _, arrival, station, _ = chart.edges("#plot .line.stranded")
    assert chart.edges("#plot .cross") == pytest.approx(
        [arrival - 4, arrival + 4, station - 4, station + 4], abs=0.2
    )
    assert "Now 09:15" in chart.labels("label")


def test_no_two_kinds_differ_by_colour_alone(visit):
    chart = visit(make_day().page())
    looks = chart.tab.eval_on_selector_all(
        "#legend svg",
        """(keys) => keys.map((key) => [...key.children].map((node) => {
            const { strokeWidth, strokeDasharray, fill, stroke } = getComputedStyle(node);
            return [node.tagName, stroke !== "none", strokeWidth, strokeDasharray, fill.match(/^url.*/)];
        }).join())""",
    )
    assert len(set(looks)) == len(looks) > 10


def test_users_text_stays_text_and_in_its_place(visit):
    text = "</script><img src=x onerror=alert(1)>\"'&lt;Пост שלום" + "W" * 150
    chart = visit(with_text(make_day().revised(), text).page())
    chart.point_at("#lanes .bar.changed")
    assert f"moved{text}" in chart.text("#tooltip")
    chart.click("#list-changed .card")
    assert f"Ashby{text}" in chart.text("#chosen")
    assert chart.tab.locator("img").count() == 0
    assert min(shape["left"] for shape in chart.shapes("text.station")) >= 0
    overflow = "(nodes) => nodes.filter((node) => node.scrollWidth > node.clientWidth).length"
    assert chart.tab.eval_on_selector_all("html, aside", overflow) == 0


def test_a_phone_shows_the_chart_above_the_lists(visit):
    chart = visit(make_day().page(), width=390, height=800)
    assert chart.tab.evaluate("document.documentElement.scrollWidth") == 390
    assert chart.tab.locator("aside").bounding_box()["y"] > chart.edges("#plot .box.closure")[3]


@pytest.mark.parametrize("emptied", [["slots", "trains"], ["slots", "trains", "tracks", "closures"]])
def test_an_empty_day_opens(visit, emptied):
    day = make_day()
    timetable = day.scenario["timetable"] | {name: [] for name in emptied}
    plan = day.plan | {name: [] for name in ("windows", "rejected", "routes", "cancelled", "stages")}
    chart = visit(ExampleDay({"timetable": timetable, "requests": []}, plan).page())
    assert ("no tracks to draw" in chart.text("main")) == ("tracks" in emptied)


def test_a_crowded_day_draws_only_what_is_in_view_and_labels_never_overlap(visit):
    day = make_day()
    timetable = day.scenario["timetable"]
    for number in range(1000):
        name, times = f"extra{number}", {"departure": at(number / 50), "arrival": at(number / 50 + 0.5)}
        timetable["slots"].append({"id": name, **run("a1"), **times})
        timetable["trains"].append(
            timetable["trains"][0] | {"id": name, "destination": "B", "planned": [name]}
        )
        day.plan["routes"].append({"train": name, "legs": [{"slot": name, **run("a1"), **times}]})
    chart = visit(day.page())
    chart.click("#list-rejected h3")
    chart.click("#fit")
    assert set(chart.labels("train")) == {"moved", "dropped", "branch"}
    for _ in range(8):
        chart.tab.press("#frame", "+")
    chart.settle()
    assert 40 < len(chart.shapes("#plot .line.unchanged")) < 70
    boxes = chart.tab.eval_on_selector_all("text.train", "(all) => all.map((n) => n.getBoundingClientRect())")
    centres = [(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) for box in boxes]
    assert len(centres) > 10
    assert all(abs(a[0] - b[0]) > 11 or abs(a[1] - b[1]) > 11 for a in centres for b in centres if a is not b)
