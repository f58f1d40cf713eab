"""Plans as CSV."""

import csv
import datetime as dt
import io

import pytest

from tests.report.passenger_day import passenger_day
from tests.report.works_week import works_week
from trackwindow.importers import buses_csv, routes_csv, windows_csv
from trackwindow_contracts import Cancellation, Leg, Plan, Rejection, Route, Totals, Window

START = dt.datetime.fromisoformat("2031-03-30T01:00:00+01:00")
END = dt.datetime.fromisoformat("2031-03-30T03:40:00+02:00")


def plan_with(text):
    leg = Leg(slot=text, track=text, from_=text, to=text, departure=START, arrival=END)
    return Plan(
        network="n",
        date=START.date(),
        revision=1,
        status="optimal",
        windows=[Window(request=text, tracks=[text, "b"], start=START, end=END)],
        rejected=[Rejection(request=text, reason="traffic", message=text)],
        routes=[Route(train=text, legs=[leg])],
        cancelled=[Cancellation(train=text, reason="stranded", message=text, legs=[leg])],
        totals=Totals(
            time_on_network_minutes=0, running_time_minutes=0, window_minutes=0, delay_minutes=0, changes=0
        ),
        stages=[],
    )


def test_every_request_and_every_train_has_its_rows():
    times = "2031-03-30T01:00:00+01:00,2031-03-30T03:40:00+02:00"
    assert windows_csv(plan_with("a")).splitlines() == [
        "request,status,tracks,start,end,minutes,reason,message,occurrence,stations,station_tracks,holds,confirmed,"
        "track_names,station_names",
        f'a,granted,"a, b",{times},100,,,,,,,no,"a, b",',
        "a,rejected,,,,,traffic,a,,,,,,,",
    ]
    assert routes_csv(plan_with("a")).splitlines() == [
        "train,status,leg,slot,track,from,to,departure,arrival,reason,message,"
        "name,alteration,part,shift_minutes,booked_track,booked_departure,booked_arrival,gap_from,gap_to,"
        "track_name,from_name,to_name,booked_track_name,gap_from_name,gap_to_name",
        f"a,running,1,a,a,a,a,{times},,,,,1,0,,,,,,a,a,a,,,",
        f"a,already run,1,a,a,a,a,{times},,,,,1,0,,,,,,a,a,a,,,",
        "a,cancelled,,,,,,,,stranded,a,,stranded,,,,,,,,,,,,,",
    ]


def test_works_have_their_occurrence_stations_crews_and_mark():
    names = ("request", "status", "occurrence", "stations", "station_tracks", "holds", "confirmed")
    table = csv.DictReader(io.StringIO(windows_csv(works_week().decoded()[1])))
    assert {
        "grinding|granted|2031-03-08|||grinder|yes",
        "grinding|rejected|2031-03-10||||",
        "points|granted|2031-03-10|D|1|grinder|no",
        "footbridge|granted||C|all|gang|no",
    } <= {"|".join(row[name] for name in names) for row in table}


def columns(table, train, *names):
    rows = [
        row for row in csv.DictReader(io.StringIO(table)) if train in (row.get("train"), row.get("request"))
    ]
    return [
        " | ".join(row[name] for name in names).replace("2031-03-08T", "").replace(":00+01:00", "")
        for row in rows
    ]


def test_a_timetabled_leg_stands_beside_what_was_booked():
    scenario, plan, _ = passenger_day().decoded()
    table = routes_csv(plan, scenario.timetable)
    assert columns(table, "late", "name", "alteration", "shift_minutes", "departure", "booked_departure")[
        :2
    ] == [
        "Dalesman |  | 0 | 07:00 | 07:00",
        "Dalesman | retimed | 4 | 07:19 | 07:15",
    ]
    assert columns(table, "across", "alteration", "track", "booked_track")[1] == "other track | BC2 | BC1"
    assert columns(
        table, "turned", "status", "alteration", "part", "gap_from", "gap_to", "booked_arrival"
    ) == [
        "running in part |  | 1 |  |  | 09:10",
        "running in part |  | 2 |  |  | 09:55",
        "cancelled | turned short |  | B | D | 09:40",
    ]
    assert columns(table, "lost", "status", "alteration", "gap_from", "gap_to") == [
        "cancelled | cancelled | E | A"
    ]


def test_a_bus_has_a_row_for_each_stop_in_local_time():
    day = passenger_day()
    day.scenario["timetable"]["slots"][14]["departure"] = "2031-03-08T08:30:00Z"
    scenario, plan, _ = day.decoded()
    table = buses_csv(plan, scenario.timetable)
    assert columns(table, "turned", "from", "to", "stop", "station_name", "arrival", "departure") == [
        "B | D | 1 | Birch |  | 09:15",
        "B | D | 2 | Colne | 09:25 | 09:30",
        "B | D | 3 | Derwent | 09:40 | ",
    ]
    assert columns(table, "lost", "station") == list("EDCBA")


def test_without_the_timetable_a_bus_has_the_ends_of_its_gap():
    table = buses_csv(passenger_day().decoded()[1])
    assert columns(table, "turned", "station", "arrival", "departure") == ["B |  | 09:15", "D | 09:40 | "]
    assert columns(table, "lost", "station") == []


def test_no_name_acts_as_a_formula():
    day = passenger_day()
    for named in (*day.scenario["timetable"]["trains"], *day.scenario["timetable"]["stations"]):
        named["name"] = "=1"
    scenario, plan, _ = day.decoded()
    assert set(columns(routes_csv(plan, scenario.timetable), "turned", "name")) == {"'=1"}
    assert set(columns(buses_csv(plan, scenario.timetable), "turned", "name", "station_name")) == {
        f"'=1 | '=1 ({station})" for station in "BCD"
    }


def test_names_stand_beside_the_ids():
    scenario, plan, _ = works_week().decoded()
    windows = windows_csv(plan, timetables=[scenario.timetable])
    assert columns(windows, "points", "stations", "station_names") == ["D | Derwent"]
    assert columns(windows, "survey", "tracks", "track_names") == [
        "AB1, BC1 | Ashby - Birch, track AB1; Birch - Colne, track BC1"
    ]
    routes = routes_csv(plan, scenario.timetable)
    assert columns(routes, "across", "from_name", "to_name", "track_name", "booked_track_name")[1] == (
        "Birch | Colne | Birch - Colne, track BC2 | Birch - Colne, track BC1"
    )
    assert columns(routes, "turned", "gap_from_name", "gap_to_name")[-1] == "Birch | Derwent"
    assert set(columns(buses_csv(plan, scenario.timetable), "turned", "from_name", "to_name")) == {
        "Birch | Derwent"
    }


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    "text",
    ["=1+1", "+1", "-1", "@SUM(1)", " =1", "\t=1", "\r=1", "a;=1", "a\n=1", 'a",=1', "a,=1", "\uff1d1"],
)
def test_no_text_acts_as_a_formula_whatever_separator_the_spreadsheet_expects(text, separator):
    for table in (windows_csv(plan_with(text)), routes_csv(plan_with(text))):
        cells = [
            cell for row in csv.reader(io.StringIO(table, newline=""), delimiter=separator) for cell in row
        ]
        assert any("1" in cell for cell in cells)
        assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@\uff1d"))]
