"""The import of timetabled trains, and the layout file's headways and stations."""

import datetime as dt

import pytest

from tests.importers.feeds import CALENDAR, DATE, LINE, booked, imported, timetabled, write_feed
from trackwindow.importers.gtfs import Options, import_feed
from trackwindow_contracts import InputError, own_trains_only

BOTH_WAYS = {"out": "A 8:00, B 8:10-8:12, C 8:20, D 8:40, E 8:50", "back": "E 10:00, A 10:40"}
HEADER = "from,to,tracks,headway,on track,station,turnback,crossover,capacity\n"


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "feed"


def turnbacks(timetable):
    return "".join(station.id for station in timetable.stations if station.turnback)


def headways(timetable):
    return {track.id: track.headway_minutes for track in timetable.tracks if track.headway_minutes}


def covers(timetable):
    return f"{timetable.covers.start:%d %H:%M} to {timetable.covers.end:%d %H:%M}"


def test_trains_are_timetabled_in_the_catalogue_s_booked_slots(folder):
    feed = write_feed(folder, BOTH_WAYS)
    timetable, summary = timetabled(feed, max_delay_minutes=20, headway_minutes=2.5)
    catalogue, _ = imported(feed)
    assert timetable.tracks == catalogue.tracks
    assert [(slot.id, slot.track, slot.departure, slot.arrival) for slot in timetable.slots] == [
        (slot.id, slot.track, slot.departure, slot.arrival)
        for train in BOTH_WAYS
        for slot in booked(catalogue, train)
    ]
    assert {(t.max_delay_minutes, t.may_turn, t.cancellable) for t in timetable.trains} == {(20, True, True)}
    assert [train.max_travel_minutes for train in timetable.trains] == [70, 60]
    assert (timetable.headway_minutes, timetable.shortest_stop_minutes) == (2.5, 1)
    for assumption in ("headway of 2.5 minutes", "up to 20 minutes late", "Turnbacks: Alder, Elm."):
        assert assumption in summary


def test_the_catalogue_s_options_are_refused(folder):
    with pytest.raises(TypeError, match="takes FeedOptions"):
        import_feed(write_feed(folder, BOTH_WAYS), DATE, Options())


def test_a_train_is_named_by_its_number_or_else_by_its_departure(folder):
    feed = write_feed(
        folder,
        {**BOTH_WAYS, "shuttle": "A 6:00, B 6:10"},
        frequencies="trip_id,start_time,end_time,headway_secs\nshuttle,6:00:00,7:00:00,1800\n",
    )
    (feed / "trips.txt").write_text(
        "route_id,service_id,trip_id,trip_short_name\nR,daily,out,4711\nR,daily,back,\nR,daily,shuttle,S\n"
    )
    names = [train.name for train in timetabled(feed)[0].trains if not train.service_day]
    assert names == ["S 06:00 Alder to Birch", "S 06:30 Alder to Birch", "4711", "10:00 Elm to Alder"]


def test_junctions_and_the_ends_of_any_day_s_trips_are_turnbacks(folder):
    calendar = CALENDAR + "daily,1,1,1,1,1,1,1,20310101,20311231\nend,0,0,0,0,0,1,1,20310101,20311231\n"
    trips = {**BOTH_WAYS, "branch": "A 9:00, B 9:10, N 9:20", "short/end": "D 9:00, E 9:10"}
    timetable, _ = timetabled(write_feed(folder, trips, {**LINE, "N": (12, 10)}, calendar=calendar))
    assert turnbacks(timetable) == "ABDEN"


def test_coverage_keeps_a_headway_from_other_days_only_where_a_moved_train_could_come_near(folder):
    feed = write_feed(folder, {"first": "A 1:00, B 1:10", "last": "B 24:10, A 24:20"})

    def among_others(**options):
        return covers(own_trains_only(timetabled(feed, **options)[0]))

    assert among_others() == "05 00:20 to 06 01:00"
    assert among_others(max_delay_minutes=38) == "05 00:20 to 06 00:57"
    assert among_others(layout="from,to,headway\nA,B,45\n") == "05 01:05 to 06 00:15"


def test_trains_outside_the_coverage_are_reported(folder):
    feed = write_feed(folder, {"day": "A 8:00, B 8:10", "night": "B 23:55, A 24:05"})
    assert "cannot be moved" not in timetabled(feed)[1]
    assert 'Some run there (1): "night"' in timetabled(feed, dt.date(2031, 12, 31))[1]


def test_the_layout_sets_stations_and_a_star_fills_in_the_rest(folder):
    layout = "Station;Turnback;Crossover;Capacity\ncedar;yes;yes;3\nElm;no;;\n*;;no;2\n"
    timetable, summary = timetabled(write_feed(folder, BOTH_WAYS), layout=layout)
    assert turnbacks(timetable) == "AC"
    assert [station.id for station in timetable.stations if station.crossover] == ["C"]
    assert [station.capacity for station in timetable.stations] == [2, 2, 3, 2, 2]
    assert "but these, by the layout file: Alder, Birch, Dogwood, Elm." in summary


def test_the_layout_sets_headways_along_a_line_and_on_single_tracks(folder):
    layout = HEADER + 'B,C,,90 min,"2, 3",,,,\nA,C,,"4,5",,,,,\nB,C,3,,,,,,\n'
    timetable, summary = timetabled(write_feed(folder, BOTH_WAYS), layout=layout)
    assert headways(timetable) == {"A-B/1": 4.5, "A-B/2": 4.5, "B-C/1": 4.5, "B-C/2": 90, "B-C/3": 90}
    assert "another on 5 tracks" in summary


def test_a_section_past_a_station_of_other_days_has_its_parts_longest_headway(folder):
    calendar = CALENDAR + "week,1,1,1,1,1,0,0,20310101,20311231\nend,0,0,0,0,0,1,1,20310101,20311231\n"
    trips = {"w/week": "A 8:00, C 8:15", "e/end": "A 8:00, B 8:10, C 8:20"}
    feed = write_feed(folder, trips, calendar=calendar)
    timetable, _ = timetabled(feed, layout="from,to,headway,on_track\nA,B,2,\nB,C,6,1\n")
    assert headways(timetable) == {"A-C/1": 6}


def test_a_meeting_on_a_single_track_is_reported_and_its_loop_keeps_the_headway(folder):
    feed = write_feed(folder, {"out": "A 8:00, B 8:10", "back": "B 8:04, A 8:14"})
    timetable, summary = timetabled(feed, layout="from,to,tracks,headway\nA,B,1,5\n")
    assert headways(timetable) == {"A-A~B/1": 5, "A~B-B/1": 5}
    assert turnbacks(timetable) == "AB"
    assert 'between Alder and Birch (meetings: 1, first "out" and "back" at 2031-03-05 08:07)' in summary


@pytest.mark.parametrize(
    ("other", "crowded"),
    [
        ("C 8:02, B 8:12-8:14, A 8:24", True),
        ("C 8:02, B 8:12:01-8:14, A 8:24", False),
        ("C 8:06, A 8:16", True),
        ("C 8:01, B 8:11", False),
        ("B 8:11, C 8:21", False),
    ],
)
def test_a_station_holds_trains_that_stop_or_pass_but_not_those_that_begin_or_end(folder, other, crowded):
    feed = write_feed(folder, {**BOTH_WAYS, "other": other})
    assert ("Capacity too low" in timetabled(feed, layout="station,capacity\nB,1\n")[1]) == crowded


def test_a_low_capacity_is_kept_and_reported_at_its_worst(folder):
    trips = {f"t{number}": f"A 8:0{number}, B 8:1{number}-8:20, C 8:3{number}" for number in range(3)}
    timetable, summary = timetabled(write_feed(folder, trips), layout="station,capacity\nBirch,1\n")
    assert timetable.stations[1].capacity == 1
    assert (
        "Birch holds 1 by the layout file, but the published trains need 3 at 2031-03-05 08:12:00 "
        '("t0", "t1", "t2"; arrivals that find it full: 2)'
    ) in summary


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (",,,,,Brich,yes,,", 'row 2, station: unknown station "Brich"; did you mean "Birch"'),
        (",,,,,B,maybe,,", "row 2, turnback: unknown value"),
        (",,,,,B,,,1.5", "row 2, capacity: .* is not a whole number"),
        (",,,,,B,,,0", "row 2, capacity: .* a train that passes counts too"),
        (",,,,,B,,,", "row 2: says nothing"),
        (",,,,,B,,yes,\n,,,,,Birch,,no,", "row 3, crossover: row 2 gives another value"),
        (",,2,,,B,,,", "row 2, tracks: .* a station's tracks are its capacity"),
        ("A,B,,,,B,yes,,", "row 2, from: is for a line"),
        ("A,B,1,,,,yes,,", "row 2, turnback: is for a station"),
        ("A,,,4,,,,,", "row 2, to: the cell is empty"),
        ("A,B,,0,,,,,", "row 2, headway: must be above 0"),
        ("A,B,,2:30,,,,,", "row 2, headway: .* not 150; write minutes"),
        ("A,B,,4,3,,,,", "row 2, on_track: no track 3 between"),
        ("A,B,2,,1,,,,", "row 2, on_track: picks the tracks for a headway"),
        ("A,C,,4,,,,,\nC,B,,5,,,,,", "row 3, headway: row 2 gives another headway"),
    ],
)
def test_a_faulty_layout_is_refused_with_its_row(folder, rows, message):
    with pytest.raises(InputError, match=message):
        timetabled(write_feed(folder, BOTH_WAYS), layout=f"{HEADER}{rows}\n")


def test_a_misspelt_column_is_refused(folder):
    with pytest.raises(InputError, match="did you mean capacity"):
        timetabled(write_feed(folder, BOTH_WAYS), layout="station,turnback,capcity\nB,yes,2\n")


def test_a_catalogue_takes_only_tracks_and_ways_from_the_layout(folder):
    feed = write_feed(folder, BOTH_WAYS)
    plain, _ = imported(feed, layout="from,to,tracks\nA,B,1\n")
    timetable, summary = imported(feed, layout=HEADER + "A,B,1,,,,,,high\nB,C,,9,,,,,\n,,,,,C,yes,,\n")
    assert timetable == plain
    assert "reads these columns of the layout: headway, station, turnback, capacity." in summary
    assert imported(feed, layout="from,to,tracks,stations\nA,B,1,two\n")[0] == plain


def test_the_layout_gives_a_station_its_kilometre_on_each_line(folder):
    layout = "station;line;km;turnback\nAlder;;-0,4;\nBirch;4010;12.345;yes\nBirch;4011;0+050;\n"
    feed = write_feed(folder, BOTH_WAYS)
    alder, birch, cedar, *_ = timetabled(feed, layout=layout)[0].stations
    assert [(post.line, post.km) for post in alder.km + birch.km + cedar.km] == [
        (None, -0.4),
        ("4010", 12.345),
        ("4011", 0.05),
    ]
    assert birch.turnback
    with pytest.raises(InputError, match="row 3, km: row 2 gives another kilometre"):
        timetabled(feed, layout="station,km\nB,1\nBirch,2\n")
