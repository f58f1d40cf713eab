"""Operators' own exports: their headings, statuses, kinds, places and bad rows."""

import json

import msgspec
import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from tests.importers.test_sheet_requests import TIMETABLE as PLAIN
from trackwindow.cli import main
from trackwindow.importers import SheetMapping, read_mapping, read_requests
from trackwindow_contracts import InputError, Worksite
from trackwindow_contracts.scenario import Kilometre

# The main line runs a-b-c-e, and the branch b-d counts anew.
POSTS = {"a": {"1": 0}, "b": {"1": 10.5, "2": 0}, "c": {"1": 20}, "e": {"1": 31}, "d": {"2": 8}}
TIMETABLE = replace(
    PLAIN,
    stations=[
        replace(one, km=[Kilometre(km=km, line=line) for line, km in POSTS[one.id].items()])
        for one in PLAIN.stations
    ],
)
A_B, B_C = ["a-b/1", "a-b/2"], ["b-c/1", "b-c/2"]


def read(text, columns=(), values=(), **options):
    options.setdefault("mapping", SheetMapping().with_options(columns, values))
    return read_requests(text.encode(), TIMETABLE, source="works.csv", **options)


def sheet(cells):
    return "\t".join(cells) + "\n" + "\t".join(cells.values())


def at_nine(cells, **options):
    return read(sheet({"id": "w", "start": "9:00", "duration": "60"} | cells), **options)


def on_a_b(cells, **options):
    return at_nine({"from": "a", "to": "b"} | cells, **options)


def times(request):
    return f"{request.earliest_start:%d %H:%M} {request.latest_end:%d %H:%M}"


@pytest.mark.parametrize(
    "cells",
    [
        {"status": "Cancelled"},
        {"State": "CANCELED", "type": "closure"},
        {"status": "cancelled by the contractor", "from": "Nowhere", "start": "#REF!"},
        {"status": "approved", "state": "withdrawn"},
        {"status": "storniert"},
        {"status": "FINISHED"},
        {"cancelled": "x"},
        {"work": "CANCELLED: tamping"},
        {"type": "speed limit 40"},
        {"limitation": "TEMPORARY_SPEED_LIMIT"},
        {"limitation": "CLOSED_FROM_ELECTRIC_ROLLING_STOCK"},
        {"kind": "AxleWeightMax"},
        {"kind": "no closure"},
        {"type of work": "Tamping", "restriction": "TSR 20 mph"},
        {"total closure": "", "speed restrictions": "S"},
        {"work": "Speed restriction 40 km/h"},
    ],
)
def test_what_is_called_off_or_closes_nothing_is_passed_over_and_told(cells, caplog):
    assert on_a_b(cells) == []
    assert "works.csv, row 2: passed over, since " in caplog.text


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        ({"status": "IN_PROGRESS", "limitation": "CLOSED_FROM_TRAFFIC"}, ""),
        ({"status": "", "type": "Track renewal", "cancelled": "no"}, ""),
        ({"type": "Wizardry", "restriction": "Total closure"}, ""),
        ({"kind": "closure; speed limit"}, "only the closure is planned"),
        ({"total closure": "T", "speed restrictions": "S"}, "only the closure is planned"),
        ({"kind": ""}, "no kind is given"),
        ({"work": "Speed limit signs replacement"}, "taken for a closure, although"),
    ],
)
def test_a_closure_stays_one(cells, warning, caplog):
    assert [request.tracks for request in on_a_b(cells)] == [A_B]
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (
            {"status": "not approved"},
            'unknown status "not approved"; give --value "status:not approved=active"',
        ),
        ({"status": "not cancelled"}, "unknown status"),
        ({"status": "closed"}, "unknown status"),
        ({"type": "road closure"}, 'does "road closure" close tracks'),
        ({"type": "closure or speed limit"}, "close tracks"),
        ({"type": "single line working"}, "leaves a track open"),
        ({"speed limit": "40"}, "does this row close tracks"),
        ({"staus": "cancelled"}, 'row 1: unknown column "staus"; did you mean status'),
    ],
)
def test_a_doubtful_status_or_kind_is_not_guessed(cells, message):
    with pytest.raises(InputError, match=message):
        on_a_b(cells)


def test_any_other_value_does_not_revive_what_is_known_to_close_nothing():
    text = "id,tracks,duration,status,kind\n1,a-b/1,9,Z,Q\n2,a-b/1,9,cancelled,Q\n3,a-b/1,9,Z,speed limit\n"
    assert [one.id for one in read(text, values=["status:*=active", "kind:*=closure"])] == ["1"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"start": "2330", "end": "0430"}, "04 23:30 05 04:30"),
        ({"Time from": "2330", "Time to": "430"}, "04 23:30 05 04:30"),
        ({"start": "05.03.2031 2200", "end": "0"}, "05 22:00 06 00:00"),
        ({"time": "22:00 \u2013 04:00"}, "04 22:00 05 04:00"),
        ({"start": "47912.916667", "end": "47913,25"}, "05 22:00 06 06:00"),
        ({"time": "2200-0400"}, "04 22:00 05 04:00"),
        ({"startDate": "2031-03-05T09:00:00Z", "endDate": "2031-03-05T13:00:00Z"}, "05 10:00 05 14:00"),
        ({"Date From": "2031-03-05 22:00", "Date To": "2031-03-06 00:00"}, "05 22:00 06 00:00"),
        ({"Date From": "2031-03-05 00:00", "Date To": "2031-03-06 00:00"}, "05 00:00 07 00:00"),
        ({"start_minutes": "1030", "end_minutes": "1200"}, "04 17:10 04 20:00"),
    ],
)
def test_times_in_other_forms(cells, expected):
    assert list(map(times, read(sheet({"id": "w", "tracks": "a-b/1"} | cells)))) == [expected]


def test_digits_that_may_count_minutes_are_told_or_refused(caplog):
    assert times(on_a_b({"start": "1000", "end": "1400"})[0]) == "04 10:00 04 14:00"
    assert "is read as 10:30" in caplog.text
    with pytest.raises(InputError, match="end the heading in 'minutes'"):
        on_a_b({"start": "600", "end": "780"})


@pytest.mark.parametrize(
    ("cells", "tracks"),
    [
        ({"from": "a", "to": "b", "direction": "< >"}, A_B),
        ({"from": "b", "to": "a", "direction": ">"}, ["a-b/2"]),
        ({"from": "a", "to": "b", "direction": "<"}, ["a-b/2"]),
        ({"from": "a", "to": "b", "tracks": "Tracks 1 and 2"}, A_B),
        ({"tracks": "Żakowice - Koluszki, track 1"}, ["b-c/1"]),
        ({"tracks": "Koluszki \u2013 Żakowice, tracks 1 and 2; a - b, track 2"}, [*B_C, "a-b/2"]),
        ({"tracks": "a - b, track 1, b - c, track 2, c-e/1"}, ["a-b/1", "b-c/2", "c-e/1"]),
        ({"tracks": "Łódź Kaliska - Żakowice - Koluszki, tracks 1 and 2"}, A_B + B_C),
        ({"location": "b - Słotwiny - e, track 1"}, ["b-d/1", "d-e/1"]),
        ({"section": "Łódź Kaliska - Koluszki"}, A_B + B_C),
        ({"location": "between Żakowice and Koluszki", "track": "2"}, ["b-c/2"]),
        ({"section": "Żakowice - Koluszki", "station": "Koluszki"}, B_C),
        ({"from km": "12,345", "to km": "13+200"}, B_C),
        ({"km": "10.5 - 20"}, B_C),
        ({"km": "9-11", "track": "1"}, ["a-b/1", "b-c/1"]),
        ({"from": "km 7", "to": "km 2", "line": "1", "direction": "one"}, ["a-b/2"]),
        ({"km": "3", "line": "2"}, ["b-d/1", "b-d/2"]),
        ({"location": "km 12-13, track 2"}, ["b-c/2"]),
        ({"from": "a", "to": "c", "km": "12-13"}, A_B + B_C),
    ],
)
def test_places_in_other_forms(cells, tracks):
    (request,) = at_nine(cells)
    assert (request.tracks, request.stations) == (tracks, [])


@pytest.mark.parametrize(
    "cells", [{"location": "Koluszki"}, {"km": "20"}, {"station": "c", "km": "19.8-20.3"}]
)
def test_a_station_by_its_location_or_kilometre(cells):
    assert at_nine(cells)[0].stations == [Worksite(station="c")]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"km": "3-4"}, 'several lines have km 3 to 4; add a column line, with "1" or "2"'),
        ({"km": "30-35"}, "only a part of km 30 to 35"),
        ({"km": "50"}, "no section is known at km 50"),
        ({"km": "12", "line": "7"}, 'no kilometres for the line "7"'),
        ({"from": "a", "to": "b", "km": "9-14"}, "reaches beyond the place that is named, at km 0 to 10.5"),
        ({"station": "c", "km": "15"}, "reaches beyond"),
        ({"location": "Żakowice - Koluski"}, 'unknown station "Koluski"; did you mean "Koluszki"'),
        ({"tracks": "a - b, track 3"}, 'no track "3"'),
    ],
)
def test_a_doubtful_place_is_refused(cells, message):
    with pytest.raises(InputError, match=f"row 2.*{message}"):
        at_nine(cells)


def test_kilometres_need_the_stations_and_one_way_to_read_them():
    raw = b"id,km,duration\nw,3,60\n"
    with pytest.raises(InputError, match="the timetable has no kilometres"):
        read_requests(raw, PLAIN)
    unnamed = [replace(one, km=[Kilometre(km=one.km[0].km)]) for one in TIMETABLE.stations]
    with pytest.raises(InputError, match="km 9 lies on both"):
        read_requests(raw.replace(b"3", b"9"), replace(PLAIN, stations=unnamed))


def test_a_cell_that_reads_like_a_heading_does_not_make_a_header():
    with pytest.raises(InputError, match=r'row 2: no column for the place.*has "Area", "job".*--column'):
        read("Works\nArea;job;point_a;point_b\nNorth;Ballast;A;B\nNorth;Drainage;C;DAY\n")


def test_a_word_that_only_resembles_a_column_is_not_refused(caplog):
    assert len(on_a_b({"update": "yesterday", "truck": "7"}, columns=["ignore=truck"])) == 1
    assert 'columns left unread: "update"\n' in caplog.text


def test_a_header_may_take_two_rows_and_a_list_may_have_subheadings(caplog):
    text = "ID,Location,,Date,,Time,\n,From,To,From,To,From,To\nWeek 10\nw,a,b,5.3.2031,5.3.2031,9:00,11:00\n"
    assert [(one.tracks, times(one)) for one in read(text)] == [(A_B, "05 09:00 05 11:00")]
    assert 'row 3: passed over, since it holds only "Week 10"' in caplog.text


EXPORT = (
    "Nr;Teil;BP;BP;From;To;Dauer (h);Stand;Tage\n"
    "7;1;LK;ZAK;03.03.2031 22:00;10.03.2031 05:00;1,5;F;1, 3\n"
    "7;2;LK;ZAK;03.03.2031 22:00;10.03.2031 05:00;1,5;S;1\n"
)
MAPPING = b"""
[columns]
id = ["Nr", "Teil"]
from = "column C"
to = "column D"
start = "From"
end = "To"
duration = "Dauer (h)"
status = "Stand"
weekdays = "Tage"
[values]
station = { LK = "a", ZAK = "b" }
status = { F = "active", S = "cancelled" }
weekdays = { 1 = "Mon", 3 = "Wed" }
[defaults]
priority = "low"
"""


def test_a_mapping_reads_an_export_unedited():
    (request,) = read(EXPORT, mapping=read_mapping(MAPPING))
    assert (request.id, request.tracks, request.duration_minutes, request.priority) == ("7 1", A_B, 90, "low")
    assert (request.series.from_, request.series.weekdays) == ("22:00", ["mon", "wed"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"column C"', b'"BP"', 'several columns are headed "BP".*"column C"'),
        (b'"Stand"', b'"Zustand"', 'no column is headed "Zustand", which is mapped to status'),
        (b"priority", b"priorty", 'unknown column "priorty".*did you mean "priority"'),
        (b"[values]", b"[value]", "mapping: not a mapping in TOML.*`value`"),
        (b"[values]", b"[values", "mapping: not a mapping in TOML.*line 11"),
    ],
)
def test_a_faulty_mapping_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        read(EXPORT, mapping=read_mapping(MAPPING.replace(old, new)))


def test_without_ids_a_request_keeps_its_name_when_rows_are_added():
    header, row = "from,to,start,duration\n", "a,b,9:00,60\n"
    assert [one.id for one in read(header + row)] == ["a-b 9:00"]
    assert [one.id for one in read(header + "b,c,9:00,60\n" + row * 2)][1:] == ["a-b 9:00", "a-b 9:00 (2)"]


MIXED = (
    "id,from,to,start,duration,after\n"
    "good,a,b,9:00,60,\n"
    "two faults,a,Nowhere,noon,60,\n"
    "good,a,b,9:00,60,\n"
    "long,a,b,9:00,1,5,x\n"
    "formula,a,b,#REF!,60,\n"
    f"{'x' * 300},a,b,9:00,60,\n"
    "later,a,b,9:00,60,formula\n"
)


def test_all_bad_rows_are_reported_at_once():
    with pytest.raises(InputError) as refusal:
        read(MIXED)
    *lines, last = str(refusal.value).splitlines()
    assert [line.split(":")[0].removeprefix("works.csv, row ") for line in lines] == [
        *("3, to", "3, earliest_start", "4, id", "5", "6, earliest_start", "7")
    ]
    assert last == "works.csv: 5 bad rows; --skip-bad-rows plans the other 2"


def test_the_good_rows_can_be_planned_but_no_good_row_is_an_error(caplog):
    assert [one.id for one in read(MIXED, skip_bad_rows=True)] == ["good", "later"]
    assert "row 6, earliest_start: the spreadsheet left the error" in caplog.text
    assert 'row 8: after: no row has the id "formula"' in caplog.text
    assert "5 bad rows left out" in caplog.text
    with pytest.raises(InputError, match="unknown station"):
        on_a_b({"to": "Nowhere"}, skip_bad_rows=True)


def test_solve_takes_the_options_and_they_override_the_file(tmp_path):
    day, works, mapping = (tmp_path / name for name in ("day.json", "works.csv", "mapping.toml"))
    day.write_bytes(msgspec.json.encode(TIMETABLE))
    works.write_text("Nr,P,Q,duration,status\n1,a,b,60,X\n2,a,Nowhere,60,X\n3,a,b,60,Y\n")
    mapping.write_text('columns = { id = "Nr", from = "P", to = "R" }\nvalues.status.Y = "cancelled"\n')
    options = ["--mapping", str(mapping), "--column", "to=Q", "--value", "status:X=active"]
    command = ["solve", str(day), "--requests", str(works), "--json", *options]
    assert CliRunner().invoke(main, command).exit_code == 2
    plan = json.loads(CliRunner().invoke(main, [*command, "--skip-bad-rows"]).stdout)
    assert [window["request"] for window in plan["windows"]] == ["1"]


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ("", None),
        ("2,a,b,60,cancelled\n", "1 row passed over"),
        ("2,a,Nowhere,60,\n3,a,b,60,odd\n", "2 rows skipped as bad"),
        (
            "2,a,Nowhere,soon,\n3,a,b,60,cancelled\nTamping at noon\n",
            "1 row skipped as bad and 2 rows passed over",
        ),
    ],
)
def test_the_summary_counts_the_rows_that_are_not_planned(tmp_path, rows, told):
    day, works = tmp_path / "day.json", tmp_path / "works.csv"
    day.write_bytes(msgspec.json.encode(TIMETABLE))
    works.write_text("id,from,to,duration,status\n1,a,b,60,\n\n" + rows)
    result = CliRunner().invoke(main, ["solve", str(day), "--requests", str(works), "--skip-bad-rows"])
    heading = result.stdout.split("\n\n")[0].splitlines()
    assert heading[1].startswith("Requests granted: 1 of 1.")
    assert heading[2:] == (
        [f"NOT planned, of {works}: {told}. Standard error says which and why."] if told else []
    )
