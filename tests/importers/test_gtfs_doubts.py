"""The number of tracks, the warnings that doubts cause in a plan, and the layout file that settles them."""

import csv
import io

import pytest
from msgspec.structs import replace

from tests.importers.feeds import CALENDAR, DATE, LINE, clock, stations_passed, timetabled, write_feed
from tests.importers.test_gtfs_network import DIAMOND, TWO_WAYS
from tests.importers.test_planning import planned, run
from trackwindow.importers.gtfs import FeedOptions, import_feed
from trackwindow_contracts import InputError, UncertainWay, validate_timetable

APART = {"up": "A 10:00, B 10:06, C 10:12", "down": "C 10:30, B 10:36, A 10:42"}
ONE_TRACK = "w,Alder,Birch,one,,9:00,12:00,180\n"


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "feed"


def warnings(timetable, works):
    return [(one.kind, one.requests, one.trains) for one in planned(timetable, works).warnings]


def hourly(*patterns, hours=range(8, 14)):
    """Each pattern gives minutes past the hour, as in `A 0, B 10-13`."""
    return {
        f"t{number}at{hour}": ", ".join(
            f"{station} {'-'.join(clock(60 * hour + int(minute)) for minute in minutes.split('-'))}"
            for station, minutes in map(str.split, pattern.split(", "))
        )
        for hour in hours
        for number, pattern in enumerate(patterns)
    }


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def text_of(rows):
    text = io.StringIO()
    csv.writer(text).writerows([rows[0], *(row.values() for row in rows)])
    return text.getvalue()


def test_a_plan_warns_of_a_second_track_until_the_layout_or_a_meeting_confirms_it(folder):
    feed = write_feed(folder, APART)
    assert warnings(timetabled(feed)[0], ONE_TRACK) == [("assumed_track", ["w"], ["up", "down"])]
    assert warnings(timetabled(feed)[0], ONE_TRACK.replace("9:00,12:00", "12:00,15:00")) == []
    assert warnings(timetabled(feed, layout="from,to,tracks\nA,B,2\n")[0], ONE_TRACK) == []
    write_feed(folder, {**APART, "meets": "B 10:02, A 10:08"})
    assert [track.id for track in timetabled(feed)[0].tracks if track.assumed] == ["B-C/1", "B-C/2"]


@pytest.mark.parametrize(
    ("other", "confirmed"),
    [("x/sunday", True), ("x/never together", False)],
)
def test_a_meeting_on_any_day_counts_but_only_if_both_trains_run_that_day(folder, other, confirmed):
    services = ("daily,1,1,1,1,1,0,1", "sunday,0,0,0,0,0,0,1", "never together,0,0,0,0,0,1,0")
    calendar = CALENDAR + "".join(f"{service},20310101,20311231\n" for service in services)
    feed = write_feed(folder, {"t": "A 8:00, B 8:10", other: "B 8:02, A 8:12"}, calendar=calendar)
    assert timetabled(feed)[0].tracks[0].assumed != confirmed


def test_an_overlap_within_the_rounding_of_times_confirms_nothing(folder):
    assert timetabled(write_feed(folder, {"t": "A 8:00, B 8:10", "x": "B 8:09, A 8:19"}))[0].tracks[0].assumed


def test_a_line_whose_trains_wait_for_each_other_in_a_station_is_single(folder):
    feed = write_feed(folder, hourly("A 0, B 10-13, C 23", "C 1, B 11-14, A 24"))
    timetable, summary = timetabled(feed)
    assert [track.id for track in timetable.tracks] == ["A-B/1", "B-C/1"]
    assert "taken as single, since trains pass each other only in stations: Birch." in summary
    assert len(timetabled(feed, layout="from,to,tracks\nA,C,2\n")[0].tracks) == 4
    write_feed(folder, hourly("A 0, B 10, C 20", "C 0, B 10, A 20"))
    assert len(timetabled(feed)[0].tracks) == 4, "a regular service may pass at a station by chance"


def test_a_busy_branch_with_one_train_at_a_time_is_single(folder):
    trips = hourly("A 0, B 10, C 20", "B 0, N 8, M 16", "M 30, N 38, B 46", hours=range(7, 19))
    timetable, _ = timetabled(write_feed(folder, trips, {**LINE, "N": (10, 6), "M": (10, 12)}))
    assert sorted(track.id for track in timetable.tracks if "N" in track.id) == ["B-N/1", "N-M/1"]


def test_a_plan_warns_of_a_train_that_may_use_the_closed_line(folder):
    feed = write_feed(folder, TWO_WAYS, DIAMOND)
    closed = "w,Alder,S Halt,both,,9:30,11:30,120\n"
    assert warnings(timetabled(feed)[0], closed) == [("uncertain_way", ["w"], ["fast"])]
    assert warnings(timetabled(feed)[0], closed.replace("9:30,11:30", "10:30,12:30")) == []
    assert warnings(timetabled(feed, layout="from,to,via\nA,D,N\n")[0], closed) == []


def test_a_plan_warns_of_a_window_where_a_trip_was_left_out(folder):
    feed = write_feed(folder, {**APART, "bad": "A 15:00, B 14:50, C 15:12"})
    timetable, _ = timetabled(feed, skip_bad_trips=True)
    works = "in,Alder,Birch,both,,15:00,16:00,60\nlater,Alder,Birch,both,,18:00,19:00,60\n"
    assert warnings(timetable, works) == [("unknown_traffic", ["in"], [])]


def test_a_plan_warns_of_a_portion_that_leaves_before_its_train_has_come(folder):
    trips = {"main": "A 8:00, B 8:10, C 8:20, D 8:50", "wing": "A 8:00, B 8:10, C 8:20, F 8:30"}
    timetable, _ = timetabled(write_feed(folder, trips, {**LINE, "F": (28, 8)}))
    assert warnings(timetable, "") == []
    assert warnings(timetable, "w,Alder,Birch,both,,7:10,8:10,60\n") == [
        ("broken_coupling", [], ["main", "wing"])
    ]


def test_a_doubt_about_an_unknown_track_is_refused(folder):
    timetable, _ = timetabled(write_feed(folder, APART))
    with pytest.raises(InputError, match=r'uncertain_ways\[0\].may_use\[0\]: unknown track "B-C"'):
        validate_timetable(
            replace(timetable, uncertain_ways=[UncertainWay(tracks=["A-B/1"], may_use=["B-C"])])
        )


def test_the_written_layout_has_the_doubts_first_and_settles_only_what_is_edited(folder):
    feed = write_feed(folder, {**TWO_WAYS, "meets": "N 8:02, A 8:12"}, DIAMOND)
    first = import_feed(feed, DATE)
    rows = rows_of(first.layout)
    assert [row["via"] or row["why"][:12] for row in rows[:5]] == [
        "N Halt",
        *["no meeting o"] * 3,
        "trains meet ",
    ]
    assert timetabled(feed, layout=first.layout)[0] == first.timetable
    rows[0]["via"], rows[1]["assumed"], rows[2]["tracks"], rows[-1]["km"] = "S Halt", "", "1", "12.345"
    timetable, _ = timetabled(feed, layout=text_of(rows))
    assert (stations_passed(timetable, "fast"), timetable.uncertain_ways) == ("A S D", [])
    assert (len(timetable.tracks), sum(track.assumed for track in timetable.tracks)) == (7, 2)
    assert timetable.stations[-1].km[0].km == 12.345


def test_the_written_layout_keeps_what_an_earlier_one_settled(folder):
    feed, path = write_feed(folder, TWO_WAYS, DIAMOND), folder.parent / "given.csv"
    path.write_text("from,to,via,headway hours,station,crossover,km\nA,D,S,0.1,,,\n,,,,*,no,\n,,,,N,,-0.5\n")
    first = import_feed(feed, DATE, FeedOptions(layout=path))
    assert timetabled(feed, layout=first.layout)[0] == first.timetable


def test_names_in_the_written_layout_stay_text_and_are_found_again(folder):
    stops = 'stop_id,stop_name\nA,=1+1\nB,"Birch, North"\nC,@Cedar\n'
    feed = write_feed(folder, APART, stops=stops)
    rows = rows_of(import_feed(feed, DATE).layout)
    assert {row["station"] for row in rows} == {"", "'=1+1", "B", "'@Cedar"}
    confirmed, _ = timetabled(feed, layout=text_of([row | {"assumed": ""} for row in rows]))
    assert [track.assumed for track in confirmed.tracks] == [False] * 4


def test_the_command_writes_the_layout_but_not_over_the_one_that_it_reads(folder):
    path, command = folder.parent / "layout.csv", ["import", write_feed(folder, APART), "--date", DATE]
    assert run(*command, "--write-layout", path).stdout == run(*command, "--layout", path).stdout != ""
    assert "would overwrite" in run(*command, "--layout", path, "--write-layout", path).stderr
