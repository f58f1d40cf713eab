"""What the summary and the lines of `watch` say about timetabled trains."""

import datetime as dt

import msgspec

from tests.report.passenger_day import add_train, at, empty_day, passenger_day
from trackwindow.cli.output.event_lines import event_line
from trackwindow.cli.output.plan_output import PlanOutput
from trackwindow.cli.output.summary import summary
from trackwindow_contracts import Event

BUSES = "Replacement buses, at the trains' booked times"
RETIMED = "Retimed trains, the latest first"


def sections(day, all_routes=False):
    scenario, plan, previous = day.decoded()
    text = summary(scenario, plan, previous, all_routes).replace("\N{EN DASH}", "-")
    blocks = [[" ".join(line.split()) for line in block.splitlines()] for block in text.split("\n\n")]
    return {"heading": blocks[0]} | {title: lines for title, *lines in blocks[1:]}


def line(day, kind, with_timetable):
    scenario, plan, _ = day.decoded()
    fields = {"specversion": "1.0", "id": "1", "source": "test", "type": f"trackwindow.{kind}.v1"}
    fields |= {
        "time": dt.datetime.now(dt.UTC),
        "subject": "dale",
        "datacontenttype": "application/json",
        "data": plan,
    }
    event = msgspec.json.decode(msgspec.json.encode(fields), type=Event)
    return event_line(event, timetable=scenario.timetable if with_timetable else None).split(": ", 1)[1]


def test_each_way_of_altering_a_train_is_counted_and_listed():
    said = sections(passenger_day())
    assert said["heading"][2] == "Retimed: 1. On the other track: 1. Turned short: 1. Cancelled: 1."
    assert said[RETIMED] == [
        "Dalesman Leaves Birch 4 min late and Colne 15 min late; reaches Eyam 11 min late."
    ]
    assert said["Trains on the other track"] == ["Birch > Derwent 08:15 - 08:40 1 train across"]
    assert said["Trains turned short"] == [
        "Not run Birch > Derwent: 1 train (Rambler)",
        "Rambler window The line is closed.",
    ]
    assert said["Cancelled trains"] == ["lost window The line is closed."]
    assert said[BUSES] == [
        "Birch > Derwent: 1 bus",
        "09:15 - 09:40 for Rambler turned short",
        "Eyam > Ashby: 1 bus",
        "10:00 - 10:55 for lost cancelled",
    ]
    assert "Routes" not in said


def test_a_train_that_makes_up_its_time_says_where():
    day = empty_day()
    add_train(day, "t", 0, shifts=[4, 1, 0, 0])
    assert sections(day)[RETIMED] == ["t Leaves Ashby 4 min late; on time from Colne."]


def test_a_stranded_train_is_not_called_turned_short():
    day = empty_day()
    add_train(day, "t", 0, gap=[2, 3], reason="stranded")
    said = sections(day)
    assert said["heading"][2].endswith("Turned short: 0. Stranded: 1. Cancelled: 0.")
    assert said[BUSES] == ["Colne > Eyam: 1 bus", "06:30 - 06:55 for t stranded"]


def test_a_train_that_is_back_on_its_booked_run_is_listed_as_changed():
    day, before = empty_day(), empty_day()
    add_train(day, "t", 0)
    add_train(before, "t", 0, shifts=[0, 0, 0, 6])
    day.previous = before.plan
    assert sections(day)["Routes"][0].endswith("Arrives 6 min earlier.")


def test_a_plan_older_than_its_timetable_says_only_what_it_knows():
    day = passenger_day()
    timetable = day.scenario["timetable"]
    timetable["trains"] = [train for train in timetable["trains"] if train["id"] in ("across", "turned")]
    for slot in timetable["slots"]:
        if slot["id"] in ("across:0", "turned:1"):
            slot["departure"] = at(121 if slot["id"] == "across:0" else 196)
    said = sections(day)
    assert said["heading"][2] == "Retimed: 1. On the other track: 0. Turned short: 1. Cancelled: 1."
    assert said[BUSES] == ["Birch > Derwent: 1 bus", "09:15 - 09:40 for Rambler turned short"]


def test_hundreds_of_altered_trains_make_a_short_summary_unless_all_are_asked_for():
    day = empty_day()
    for number in range(200):
        add_train(day, f"late{number}", number, shifts=[number // 10 + 1] * 4, other=[0])
        add_train(day, f"turned{number}", number, gap=[1])
    said = sections(day)
    assert sum(map(len, said.values())) < 50
    assert said[RETIMED][0].startswith("late190 Leaves Ashby 20 min late")
    assert said[RETIMED][-1] == "Not listed: 188. See --all-routes."
    assert said[BUSES][0] == "Birch > Colne: 200 buses"
    assert "and 188 more, the last 09:34 - 09:44" in said[BUSES]
    whole = sections(day, all_routes=True)
    assert (len(whole[RETIMED]), len(whole["Trains turned short"]), len(whole[BUSES])) == (200, 200, 201)


def test_names_cannot_steer_the_terminal():
    day = passenger_day()
    day.scenario["timetable"]["trains"][1]["name"] = "Dales\u202eman"
    assert "\u202e" not in str(sections(day)[RETIMED][0]) + line(day, "routes.changed", True)


def test_the_buses_are_written_beside_the_summary(tmp_path):
    PlanOutput(buses_csv=tmp_path / "buses.csv").write(*passenger_day().decoded())
    assert (tmp_path / "buses.csv").read_text("utf-8-sig").count("Rambler") == 3


def test_an_events_line_says_where_trains_are_altered():
    assert line(passenger_day(), "routes.changed", with_timetable=True) == (
        "3 routed, 1 turned short, 1 cancelled; 1 retimed, by up to 15 min (Dalesman at Colne); "
        "1 on the other track (Birch > Derwent); "
        "1 bus Birch > Derwent from 09:15 to 09:40, 1 bus Eyam > Ashby from 10:00 to 10:55"
    )
    assert line(passenger_day(), "plan.published", with_timetable=True).endswith(
        "3 of 5 trains running; 1 retimed, 1 on the other track, 1 turned short, 1 cancelled"
    )


def test_without_the_timetable_a_line_says_what_the_event_does():
    assert line(passenger_day(), "routes.changed", with_timetable=False) == (
        "3 routed, 1 turned short, 1 cancelled; 1 retimed, by up to 15 min (late at C); "
        "1 bus B > D from 09:15 to 09:40"
    )
