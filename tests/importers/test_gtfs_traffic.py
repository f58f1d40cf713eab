"""Which trains a date gets: those of its nights, coupled portions, buses and faulty trips."""

import datetime as dt

import pytest

from tests.importers.feeds import (
    CALENDAR,
    DATE,
    LINE,
    add_trip_column,
    imported,
    stations_passed,
    timetabled,
    write_feed,
)
from tests.importers.test_gtfs_reading import edit
from tests.importers.test_gtfs_timetabled import covers
from trackwindow_contracts import InputError, own_trains_only

NIGHTS = {"early": "A 4:30, B 4:40", "day": "A 8:00, B 8:10, C 8:20", "sleeper": "C 19:00, D 20:00, E 33:20"}
FORK = {**LINE, "F": (28, 8)}
AGENCIES = "agency_id,agency_name,agency_timezone\ns,Shuttle,{}\nf,Forest Rail,Europe/Berlin\n"
ROUTES = "route_id,agency_id,route_type\nS,s,2\nR,f,2\n"
OPERATORS = {"s/daily/S": "A 7:00, B 7:10", "f1": "A 8:00, B 8:10", "f2": "B 9:00, A 9:10"}


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "feed"


def ids(timetable):
    return [train.id for train in timetable.trains]


def ways(timetable):
    return {train: stations_passed(timetable, train) for train in ids(timetable)}


def couplings(timetable):
    return [(one.arriving, one.station, one.departing) for one in timetable.couplings]


def test_a_date_borrows_the_trains_of_both_its_nights(folder):
    feed = write_feed(folder, NIGHTS)
    timetable, _ = timetabled(feed)
    assert ids(timetable) == ["sleeper@2031-03-04", "early", "day", "sleeper", "early@2031-03-06"]
    assert covers(timetable) == "05 00:00 to 06 07:57"
    assert ids(timetabled(feed, night_ends=dt.time(9))[0])[-1] == "day@2031-03-06"


def test_among_other_days_it_keeps_its_own_trains_and_claims_only_what_is_known(folder):
    timetable, _ = timetabled(write_feed(folder, NIGHTS))
    alone = own_trains_only(timetable)
    assert (ids(alone), len(alone.slots)) == (["early", "day", "sleeper"], 5)
    assert covers(alone) == "05 09:23 to 06 04:27"
    assert covers(own_trains_only(timetable, {DATE - dt.timedelta(days=1)})) == "05 00:00 to 06 04:27"


def test_a_trip_of_more_than_two_days_is_on_the_network_three_times(folder):
    timetable, _ = timetabled(write_feed(folder, {"far": "A 10:00, C 30:00, E 60:00"}))
    assert ids(timetable) == ["far@2031-03-03", "far@2031-03-04", "far"]
    assert covers(timetable) == "05 00:00 to 06 09:57"


def test_the_night_before_the_feed_is_assumed_and_doubted_only_where_trains_would_run(folder):
    timetable, _ = timetabled(write_feed(folder, NIGHTS), dt.date(2031, 1, 1))
    assert (ids(timetable)[0], covers(timetable)[:8]) == ("sleeper@2030-12-31", "01 00:00")
    assert [one.tracks for one in timetable.unknown_traffic] == [["D-E/1", "D-E/2"]]


def test_portions_are_one_train_until_they_part_and_after_they_join(folder):
    trips = {
        "main": "A 8:00, B 8:10, C 8:20-8:24, D 8:50",
        "wing": "A 8:00, C 8:20-8:27, F 8:40",
        "twin": "A 8:00, B 8:10, C 8:20-8:24, D 8:50",
        "back": "D 9:00, C 9:25-9:30, B 9:40, A 9:50",
        "join": "F 9:10, C 9:22-9:30, B 9:40, A 9:50",
    }
    feed = write_feed(folder, trips, FORK)
    add_trip_column(feed, "trip_short_name", {"main": "IC 1", "twin": "IC 1", "wing": "IC 51"})
    timetable, _ = timetabled(feed)
    assert ways(timetable) == {"main": "A B C D", "wing": "C F", "back": "D C B A", "join": "F C"}
    assert couplings(timetable) == [("join", "C", "back"), ("main", "C", "wing")]
    assert [train.name for train in timetable.trains[:2]] == ["IC 1 + IC 51", "IC 51"]
    assert len(imported(feed)[0].trains) == 5


def test_trains_side_by_side_on_a_busy_section_are_not_portions(folder):
    trips = {"main": "A 8:00, B 8:05, C 8:10, D 8:40", "other": "A 8:00, B 8:05, C 8:10, F 8:30"}
    assert ways(timetabled(write_feed(folder, trips, FORK))[0])["other"] == "C F"
    assert ways(timetabled(folder, layout="from,to,tracks\nA,C,4\n")[0])["other"] == "A B C F"
    trips |= {f"t{minute}": f"A 9:0{minute}, B 9:1{minute}" for minute in range(3)}
    assert ways(timetabled(write_feed(folder, trips, FORK))[0])["other"] == "A B C F"


def test_a_bus_on_a_rail_route_is_left_out_and_counted(folder):
    feed = write_feed(folder, {"train": "A 8:00, B 8:10", "bus": "A 9:00, B 9:30"})
    timetable, summary = timetabled(add_trip_column(feed, "trip_route_type", {"bus": 714}))
    assert ids(timetable) == ["train"]
    assert "left out: 1 of type 714" in summary


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("9:10:00,9:10:00", "8:55:00,8:55:00"),
        ("9:20:00,9:20:00", ","),
        ("9:10:00,9:10:00", "9h10,9h10"),
        ("9:10:00,B,10", "9:10:00,B,5"),
        ("9:10:00,B,10", "9:10:00,nowhere,10"),
        ("9:10:00,B,10", "9:10:00,B,second"),
    ],
)
def test_a_bad_trip_can_be_left_out_and_its_traffic_is_then_unknown(folder, old, new):
    feed = write_feed(
        folder, {"good": "A 8:00, B 8:10, C 8:20, D 8:40, E 8:50", "bad": "A 9:00, B 9:10, C 9:20"}
    )
    edit(feed, "stop_times", old, new)
    with pytest.raises(InputError, match="--skip-bad-trips"):
        timetabled(feed)
    timetable, summary = timetabled(feed, skip_bad_trips=True)
    assert ids(timetable) == ["good"]
    assert '"bad": stop_times.txt, line' in summary
    (unknown,) = (one for one in timetable.unknown_traffic if str(DATE) in one.description)
    assert {"A-B/1", "A-B/2", "B-C/1", "B-C/2"} <= set(unknown.tracks) and "D-E/1" not in unknown.tracks
    assert f"{unknown.start:%H:%M}" < "09:00" < "09:20" < f"{unknown.end:%H:%M}"


def test_the_hint_names_a_date_that_can_be_imported(folder):
    calendar = CALENDAR + "daily,1,1,1,1,1,1,1,20310301,20310331\nonce,1,1,1,1,1,1,1,20310320,20310320\n"
    with pytest.raises(InputError, match=r"the nearest service is on 2031-03-20$"):
        timetabled(write_feed(folder, {"t/once": "A 8:00, B 8:10", "stub": "A 9:00"}, calendar=calendar))


def test_the_network_is_named_after_its_main_operator_and_agreeing_zones_pass(folder):
    feed = write_feed(folder, OPERATORS, agency=AGENCIES.format("Europe/Vienna"), routes=ROUTES)
    timetable, summary = timetabled(feed)
    assert (timetable.network, timetable.timezone) == ("Forest Rail", "Europe/Berlin")
    assert "Those clocks agree" in summary
    assert imported(feed)[0].network == "Shuttle", "a catalogue's network keeps its id"


def test_zones_that_differ_need_an_option(folder):
    feed = write_feed(folder, OPERATORS, agency=AGENCIES.format("Europe/Kyiv"), routes=ROUTES)
    with pytest.raises(InputError, match=r"agency.txt, line 2: .* --timezone"):
        timetabled(feed)
    assert timetabled(feed, timezone="Europe/Kyiv")[0].timezone == "Europe/Kyiv"
