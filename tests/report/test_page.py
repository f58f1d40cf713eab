"""What the page says without running its script."""

import datetime as dt
from itertools import pairwise

import pytest

from tests.report.day import Parsed, at, legs, make_day, request, span, with_text
from trackwindow.report.clock import Clock, duration
from trackwindow_contracts import InputError

MARKUP = """</script><!--<script>"'><img src=x onerror=alert(1)>{{ 7 * 7 }}&amp;"""


def said(day, name):
    return Parsed(day.page()).text(name).replace("\N{EN DASH}", "-")


def states(day):
    return {train["id"]: train["state"] for train in Parsed(day.page()).data()["trains"]}


def corridors(day, named=None):
    data = Parsed(day.page(named)).data()
    return ["".join(data["stations"][station][0] for station in line) for line in data["corridors"]]


def test_a_window_is_listed_in_local_time_with_its_request():
    assert said(make_day(), "list-window") == (
        "Windows 1 tamping 08:00 - 12:00 4 h Tamp the down line "
        "Track Birch - Colne, track BC1 "
        "Asked 4 h within 07:00 - 14:00 Affects 2 trains: 1 cancelled, 1 rerouted"
    )


def test_a_rejection_has_its_reason_blockers_and_alternatives():
    text = said(make_day(), "list-rejected")
    assert "bridge traffic No gap of 2 h." in text
    assert text.endswith(
        "Blocking trains branch Blocking requests tamping "
        "Would fit 16:30 - 18:00 1 h 30 min 16:30 - 18:30 2 h"
    )


def test_an_explanation_that_was_cut_short_says_so():
    day = make_day()
    day.plan["rejected"][0]["cut_short"] = True
    assert "Time ran out while explaining" in said(day, "list-rejected")


def test_totals():
    assert said(make_day(), "totals") == (
        "Granted 1 of 2 Window time 4 h Trains running 3 of 4 Changes 2 Delay 1 h "
        "Time on network 7 h Running time 3 h 30 min"
    )


@pytest.mark.parametrize(
    ("status", "words"),
    [("optimal", "1 · proven best"), ("feasible", "not proven best"), ("unheard of", "not proven best")],
)
def test_only_an_optimal_plan_is_called_proven(status, words):
    day = make_day()
    day.plan["status"] = status
    assert words in said(day, "status")


@pytest.mark.parametrize(
    ("reason", "ending"),
    [
        ("stopped", "no Not proven: the search was stopped."),
        ("new_<b>reason", "no Not proven: new <b>reason."),
        (None, "600 no"),
    ],
)
def test_an_unproven_stage_says_why(reason, ending):
    day = make_day()
    day.plan["stages"][0] |= {"proven": False, "unproven_reason": reason}
    assert said(day, "list-stages").endswith(ending)


def test_without_a_previous_plan_the_baseline_is_the_planned_route():
    day = make_day()
    assert states(day) == {
        "early": "unchanged",
        "moved": "changed",
        "branch": "unchanged",
        "dropped": "cancelled",
    }
    assert "On another track for 1 leg, arrives 1 h later." in said(day, "list-changed")
    assert "Train dropped 09:00 Derwent → Birch Cancelled for the tamping." in said(day, "list-cancelled")


def test_the_same_days_previous_plan_is_the_baseline():
    day = make_day().revised()
    day.previous["routes"] = [{"train": "moved", "legs": legs("b1", "b3")}]
    day.previous["cancelled"] = [{"train": "early", "reason": "window", "message": ""}]
    assert states(day) == {"early": "changed", "moved": "unchanged", "branch": "new", "dropped": "cancelled"}
    assert "tamping changed 08:00 - 12:00" in said(day, "list-window")
    assert "Was 12:00 - 16:00" in said(day, "list-window")
    assert "bridge traffic revoked" in said(day, "list-rejected")


def test_another_days_plan_is_no_baseline():
    day = make_day().revised()
    day.previous["date"] = "2031-10-25"
    day.plan["revision"] = 1
    assert day.page() == make_day().page()


def test_a_renamed_slot_is_no_change():
    day = make_day().revised()
    day.previous["routes"][0]["legs"][0]["slot"] = "its old name"
    assert states(day)["early"] == "unchanged"


def test_a_stored_plan_may_be_older_than_its_scenario():
    day = make_day()
    timetable = day.scenario["timetable"]
    day.scenario["requests"] = [request("late", ["AB1", "nowhere"], 3, 6, 1)]
    timetable["trains"].pop()
    timetable["stations"].pop()
    timetable["tracks"].pop()
    timetable["slots"] = [slot for slot in timetable["slots"] if slot["track"] != "BE1"]
    assert said(day, "list-waiting").startswith("Not planned yet 1 late")
    assert "tamping 08:00 - 12:00" in said(day, "list-window")
    assert states(day)["branch"] == "unchanged"


def test_other_days_and_dropped_trains_still_occupy_their_tracks():
    day = make_day().revised()
    night = {"request": "night", "tracks": ["AB1", "gone"], **span(-2, 0.5)}
    day.scenario |= {"now": at(3), "other_days": {"windows": [night], "legs": legs("spare")}}
    del day.scenario["timetable"]["trains"][0], day.plan["routes"][0]
    data = Parsed(day.page()).data()
    assert [data["slots"][leg][0] for leg in data["otherLegs"]] == ["a1", "a2", "spare"]
    assert "night other day Sat 25 Oct 22:00 - Sun 26 Oct 00:30" in said(day, "list-closure")


def test_users_text_adds_no_markup():
    day = make_day().revised()
    plain, marked = Parsed(day.page()), Parsed(with_text(day, MARKUP).page())
    assert marked.tags == plain.tags
    assert f"Tamp the down line{MARKUP}" in marked.text("list-window")
    assert marked.data()["stations"][0] == f"Ashby{MARKUP}"


def test_the_page_names_no_other_file():
    html = make_day().page()
    assert not [tag for tag, attributes in Parsed(html).tags if {"src", "href"} & set(attributes)]
    assert "://" not in html


def test_the_first_corridor_runs_through_the_request_and_every_track_is_on_one():
    day = make_day()
    assert corridors(day) == ["ABCD", "DCBE"]
    day.scenario["requests"][1]["tracks"] = ["BE1"]
    assert corridors(day) == ["DCBE", "ABCD"]


def test_a_requests_adjoining_tracks_share_a_corridor_though_no_train_goes_that_way():
    day = make_day()
    day.scenario["requests"][1]["tracks"] = ["AB1", "BE1"]
    assert corridors(day)[0] == "ABE"


def test_a_ring_is_cut_open_and_wholly_shown():
    day = make_day()
    day.scenario["timetable"]["tracks"].append({"id": "DA1", "between": ["D", "A"]})
    found = corridors(day)
    assert all(len(set(line)) == len(line) for line in found)
    shown = {"".join(sorted(pair)) for line in found for pair in pairwise(line)}
    assert shown == {"AB", "BC", "CD", "BE", "AD"}


@pytest.mark.parametrize(
    ("named", "first"), [(["E", "A"], "EBA"), (["derwent", " Eyam"], "DCBE"), (["D", "B", "A"], "DCBA")]
)
def test_a_named_corridor_comes_first_with_the_stations_between(named, first):
    assert corridors(make_day(), named)[0] == first


@pytest.mark.parametrize(
    ("named", "message"),
    [
        (["A"], "at least two different stations"),
        (["A", "Ashby"], "at least two different stations"),
        (["A", "Derwnt"], 'no station "Derwnt"; did you mean "Derwent"'),
        (["A", "D", "E"], 'no line leads from "D" to "E"'),
    ],
)
def test_a_bad_corridor_is_refused(named, message):
    with pytest.raises(InputError, match=f"corridor: .*{message}"):
        make_day().page(named)


@pytest.mark.parametrize(
    ("start", "end", "text"),
    [
        ("2031-10-26T00:30Z", "2031-10-26T01:30Z", "02:30 CEST - 02:30 CET"),
        ("2031-10-26T01:10Z", "2031-10-26T03:00:30Z", "02:10 CET - 04:00:30"),
        ("2031-10-26T21:00Z", "2031-10-27T04:00Z", "22:00 - Mon 27 Oct 05:00"),
        ("2032-03-28T00:00Z", "2032-03-28T02:00Z", "Sun 28 Mar 2032 01:00 CET - 04:00 CEST"),
    ],
)
def test_times_are_unambiguous(start, end, text):
    clock = Clock("Europe/Berlin", dt.date(2031, 10, 26))
    written = clock.span(dt.datetime.fromisoformat(start), dt.datetime.fromisoformat(end))
    assert written.replace("\N{EN DASH}", "-") == text


def test_a_change_of_clocks_is_found_to_the_second():
    change = int(dt.datetime.fromisoformat("2031-10-04T15:30Z").timestamp())
    start = change - 200_001
    offsets = Clock("Australia/Lord_Howe", dt.date(2031, 10, 5)).offsets(start, change + 300_000)
    assert offsets == [(start, 37_800, "+1030"), (change, 39_600, "+11")]


@pytest.mark.parametrize(("minutes", "text"), [(0, "0 min"), (0.5, "30 s"), (137_682, "2,294 h 42 min")])
def test_durations(minutes, text):
    assert duration(minutes) == text
