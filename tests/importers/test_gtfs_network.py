"""Sections, ways and the layout file."""

import datetime as dt

import pytest

from tests.importers.feeds import (
    CALENDAR,
    LINE,
    booked,
    imported,
    stations_passed,
    times,
    write_feed,
    write_national_feed,
)
from trackwindow_contracts import InputError

LOCAL = {"local": "A 8:00, B 8:10, C 8:20, D 8:40, E 8:50"}
DIAMOND = {"A": (0, 0), "N": (10, 6), "S": (10, -7), "D": (20, 0)}
TWO_WAYS = {"north": "A 8:00, N 8:10, D 8:20", "south": "A 9:00, S 9:10, D 9:20", "fast": "A 10:00, D 10:15"}
NO_GUESS = "Links whose way is a guess: none."


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "feed"


def sections(timetable):
    return sorted({"".join(sorted(track.between)) for track in timetable.tracks})


def test_an_express_occupies_every_section_it_passes(folder):
    timetable, summary = imported(write_feed(folder, {**LOCAL, "fast": "D 9:00, A 9:20"}))
    assert sections(timetable) == ["AB", "BC", "CD", "DE"]
    assert [leg.track for leg in booked(timetable, "fast")] == ["C-D/2", "B-C/2", "A-B/2"]
    assert times(timetable, "fast") == ["09:00:00-09:10:00", "09:10:00-09:15:00", "09:15:00-09:20:00"]
    assert NO_GUESS in summary


@pytest.mark.parametrize("position", [",", "0,0", "50,10"])
def test_without_positions_running_times_show_the_way(folder, position):
    stops = "stop_id,stop_name,stop_lat,stop_lon\n" + "".join(f"{id_},{id_},{position}\n" for id_ in LINE)
    timetable, summary = imported(write_feed(folder, {**LOCAL, "fast": "A 9:00, D 9:24"}, stops=stops))
    assert times(timetable, "fast") == ["09:00:00-09:06:00", "09:06:00-09:12:00", "09:12:00-09:24:00"]
    assert "interpolated by running times" in summary


def test_a_way_is_pieced_together_from_two_lines_and_reported(folder):
    trips = {"west": "A 8:00, B 8:10, C 8:20", "east": "C 8:00, D 8:20, E 8:30", "fast": "A 9:00, E 9:30"}
    timetable, summary = imported(write_feed(folder, trips))
    assert stations_passed(timetable, "fast") == "A B C D E"
    assert "Alder - Elm: via Birch, Cedar, Dogwood; no train calls all along it" in summary


def test_trains_that_skip_different_stops_share_one_line(folder):
    trips = {"odd": "A 8:00, C 8:15, E 8:40", "even": "A 9:00, B 9:08, D 9:30, E 9:40"}
    timetable, summary = imported(write_feed(folder, trips))
    assert stations_passed(timetable, "odd") == stations_passed(timetable, "even") == "A B C D E"
    assert "Cedar - Elm: via Dogwood;" in summary


def test_branches_stay_apart_and_one_alongside_is_reported(folder):
    places = {"A": (0, 0), "B": (10, 0), "N": (20, 1), "S": (30, 0)}
    trips = {"north": "A 8:00, B 8:10, N 8:20", "south": "A 9:00, B 9:10, S 9:30"}
    timetable, summary = imported(write_feed(folder, trips, places))
    assert sections(timetable) == ["AB", "BN", "BS"]
    assert "Birch - S Halt: direct; it may share tracks with a branch alongside (via N Halt)" in summary


@pytest.mark.parametrize("corners", ["ABC", "ABCD"])
def test_a_ring_keeps_all_its_sections(folder, corners):
    places = dict(zip(corners, [(0, 0), (10, 0), (7, 9), (-2, 9)], strict=False))
    ring = ", ".join(f"{station} 8:{index}0" for index, station in enumerate(corners + "A"))
    timetable, _ = imported(write_feed(folder, {"ring": ring}, places))
    assert stations_passed(timetable, "ring") == " ".join(corners + "A")


def test_a_trip_may_pass_its_last_station_twice(folder):
    places = {"A": (0, 0), "B": (10, 0), "C": (18, 5), "D": (18, -5)}
    timetable, summary = imported(write_feed(folder, {"t": "A 8:00, B 8:10, C 8:20, D 8:30, B 8:40"}, places))
    assert stations_passed(timetable, "t") == "A B C D B"
    assert "come to a station twice" in summary


def test_an_express_does_not_follow_a_stopping_train_up_a_stub(folder):
    places = {**LINE, "X": (10, 2)}
    trips = {
        "stub": "A 8:00, B 8:10, X 8:13, B 8:16, C 8:26",
        "via": "A 9:00, X 9:12, C 9:24",
        "fast": "A 10:00, C 10:15",
    }
    timetable, _ = imported(write_feed(folder, trips, places))
    assert stations_passed(timetable, "via") == "A B X B C"
    assert stations_passed(timetable, "fast") == "A B C"


def test_a_choice_of_ways_is_reported_and_the_layout_settles_it(folder):
    feed = write_feed(folder, TWO_WAYS, DIAMOND)
    timetable, summary = imported(feed)
    assert stations_passed(timetable, "fast") == "A N D"
    assert "Alder - Dogwood: via N Halt; other trains go another way (via S Halt)" in summary
    for via, way in (("s halt", "A S D"), ("Direct", "A D")):
        timetable, summary = imported(feed, layout=f"From;To;Via\nDogwood;Alder;{via}\n")
        assert stations_passed(timetable, "fast") == way
        assert NO_GUESS in summary


def test_the_layout_sets_the_number_of_tracks_along_a_line(folder):
    feed = write_feed(folder, {**LOCAL, "back": "E 10:00, A 10:40"})
    timetable, _ = imported(feed, layout="from,to,tracks\nElm,Cedar,single\nA,B,4\n")
    assert [leg.track for leg in booked(timetable, "back")] == ["D-E/1", "C-D/1", "B-C/2", "A-B/2"]
    ways = {(slot.track, slot.from_) for slot in timetable.slots if slot.track.startswith("A-B")}
    assert ways == {("A-B/1", "A"), ("A-B/2", "B"), ("A-B/3", "A"), ("A-B/4", "B")}
    assert len(timetable.tracks) == 4 + 2 + 1 + 1


def test_trains_that_meet_on_a_single_track_get_a_loop_and_no_second_track(folder):
    feed = write_feed(folder, {"out": "A 8:00, B 8:10", "back": "B 8:04, A 8:14"})
    timetable, summary = imported(feed, layout="from,to,tracks\nA,B,1\n")
    assert [track.id for track in timetable.tracks] == ["A-A~B/1", "A~B-B/1"]
    assert times(timetable, "out") == ["08:00:00-08:07:00", "08:07:00-08:10:00"]
    assert times(timetable, "back") == ["08:04:00-08:07:00", "08:07:00-08:14:00"]
    assert "meet head-on on the single track between Alder and Birch" in summary


def test_stations_metres_apart_still_get_runs_that_a_loop_can_split(folder):
    places = {"A": (0, 0), "B": (0.001, 0), "C": (0.002, 0), "D": (40, 0)}
    trips = {"local": "A 6:00, B, C, D 6:30", "out": "A 8:00, D 8:10", "back": "C 8:00, A 8:00"}
    timetable, _ = imported(write_feed(folder, trips, places), layout="from,to,tracks\nA,D,1\n")
    assert stations_passed(timetable, "out") == "A B B~C C D"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Alder,Dogwod,,1", 'row 2, to: unknown station "Dogwod"; did you mean "Dogwood"'),
        ("A,D,,1", "row 2: two ways join"),
        ("A,N,,5", "row 2, tracks: unknown value"),
        ("A,N,,", "row 2: says nothing"),
        ("N,S,A,", "row 2: no trip runs between"),
        ("A,N,,1\nN,A,,2", "row 3: an earlier row gives another number"),
        ("A,D,N,\nA,D,S,", "row 3: row 2 gives another way"),
        ("A,D,N,\nA,N,D,", "contradicts another row"),
    ],
)
def test_a_faulty_layout_is_refused_with_its_row(folder, rows, message):
    with pytest.raises(InputError, match=message):
        imported(write_feed(folder, TWO_WAYS, DIAMOND), layout=f"from,to,via,tracks\n{rows}\n")


def test_all_stations_gives_every_day_the_same_tracks(folder):
    calendar = CALENDAR + "week,1,1,1,1,1,0,0,20310101,20311231\nend,0,0,0,0,0,1,1,20310101,20311231\n"
    feed = write_feed(
        folder, {"w/week": "C 8:00, A 8:15", "e/end": "A 8:00, B 8:10, C 8:20"}, calendar=calendar
    )
    weekday, summary = imported(feed, layout="from,to,tracks\nA,B,1\n")
    assert [track.id for track in weekday.tracks] == ["A-C/1"]
    assert "use --all-stations" in summary
    saturday, _ = imported(feed, dt.date(2031, 3, 8))
    assert imported(feed, all_stations=True)[0].tracks == saturday.tracks


def test_a_national_feed_gives_its_true_sections(folder):
    feed, true_sections = write_national_feed(folder)
    timetable, summary = imported(feed, retimings=0)
    assert (len(timetable.trains), len(timetable.stations)) == (2000, 900)
    assert {frozenset(track.between) for track in timetable.tracks} == true_sections
    assert NO_GUESS in summary
