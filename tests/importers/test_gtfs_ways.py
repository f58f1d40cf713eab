"""The ways of non-stop trains, with shapes and without, and the doubts that are left."""

import math

import pytest

from tests.importers.feeds import (
    CALENDAR,
    LINE,
    add_shapes,
    clock,
    may_use,
    stations_passed,
    timetabled,
    write_feed,
)

LOCAL = {"local": "A 8:00, B 8:10, C 8:20, D 8:40, E 8:50"}
STRAIGHT = [(east / 4, 0) for east in range(201)]
BYPASS = [(0, 0), (5, 3), (45, 3), (50, 0)]


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "feed"


def test_a_link_between_terminals_of_its_own_lies_on_the_line_beside_it(folder):
    places = {**LINE, "X": (0.2, 0.3), "Y": (49.8, -0.4)}
    timetable, _ = timetabled(write_feed(folder, {**LOCAL, "fast": "X 9:00, Y 9:30"}, places))
    assert stations_passed(timetable, "fast") == "X B C D Y"
    assert may_use(timetable, "fast") == {"AB", "DE"}, "it is not laid through the line's dead ends"


def test_such_a_link_follows_a_curved_line(folder):
    places = {f"h{n}": (30 * math.sin(n / 4), 30 * math.cos(n / 4)) for n in range(9)}
    local = ", ".join(f"h{n} {clock(480 + 8 * n)}" for n in range(9))
    places |= {"X": (places["h1"][0], places["h1"][1] + 0.3), "Y": (places["h7"][0] + 0.3, places["h7"][1])}
    timetable, _ = timetabled(write_feed(folder, {"local": local, "fast": "X 10:00, Y 10:30"}, places))
    assert stations_passed(timetable, "fast") == "X h1 h2 h3 h4 h5 h6 h7 Y"


@pytest.mark.parametrize("north", [8, 15])
def test_a_link_far_from_the_line_is_a_line_of_its_own(folder, north):
    places = {**LINE, "X": (0, north), "Y": (50, north)}
    timetable, _ = timetabled(write_feed(folder, {**LOCAL, "fast": "X 9:00, Y 9:30"}, places))
    assert (stations_passed(timetable, "fast"), may_use(timetable, "fast")) == ("X Y", set())


def test_a_link_too_fast_for_the_line_beside_it_is_only_doubted(folder):
    places = {**LINE, "X": (0.2, 0.3), "Y": (49.8, -0.4)}
    timetable, _ = timetabled(write_feed(folder, {**LOCAL, "fast": "X 9:00, Y 9:11"}, places))
    assert stations_passed(timetable, "fast") == "X Y"
    assert may_use(timetable, "fast") == {"AB", "BC", "CD", "DE"}


def test_a_slow_link_takes_the_long_way_that_fits_its_running_time(folder):
    places = {"A": (0, 0), "B": (0, 8), "C": (10, 9), "D": (20, 8), "E": (20, 0)}
    lines = {"west": "A 8:00, B 8:10, C 8:20", "east": "C 9:00, D 9:10, E 9:20"}
    slow, _ = timetabled(write_feed(folder, {**lines, "x": "A 10:00, E 10:34"}, places))
    quick, _ = timetabled(write_feed(folder, {**lines, "x": "A 10:00, E 10:14"}, places))
    assert (stations_passed(slow, "x"), stations_passed(quick, "x")) == ("A B C D E", "A E")
    assert may_use(quick, "x") == {"AB", "BC", "CD", "DE"}


def test_no_train_is_laid_through_a_dead_end(folder):
    places = {"C": (0, 0), "B": (8, 0), "A": (14, 0), "N": (20, 0.5), "S": (22, 0)}
    trips = {end: f"C 8:00, B 8:08, A 8:14, {end} 8:24" for end in "NS"}
    trips |= {f"from {end}": f"{end} 9:00, C 9:18" for end in "NS"}
    timetable, _ = timetabled(write_feed(folder, trips, places))
    assert [stations_passed(timetable, f"from {end}") for end in "NS"] == ["N A B C", "S A B C"]


def test_trains_that_skip_every_other_stop_share_a_long_line(folder):
    places = {f"h{n}": (4 * n + n % 3, 0.2 * (n % 4)) for n in range(13)}
    stops = {"odd": [0, *range(1, 12, 2), 12], "even": range(0, 13, 2)}
    trips = {
        name: ", ".join(f"h{n} {clock(480 + 60 * hour + 4 * n)}" for n in numbers)
        for hour, (name, numbers) in enumerate(stops.items())
    }
    timetable, _ = timetabled(write_feed(folder, trips, places))
    assert stations_passed(timetable, "odd") == stations_passed(timetable, "even") == " ".join(places)


def test_only_the_train_with_a_choice_of_ways_is_in_doubt(folder):
    places = {"A": (0, 0), "N": (10, 6), "S": (10, -7), "D": (20, 0)}
    trips = {"north": "A 8:00, N 8:10, D 8:20", "s1": "A 9:00, S 9:10", "s2": "S 9:30, D 9:40"}
    timetable, _ = timetabled(write_feed(folder, {**trips, "fast": "A 10:00, D 10:15"}, places))
    assert (may_use(timetable, "fast"), may_use(timetable, "north")) == ({"AS", "DS"}, set())


def test_each_trip_takes_the_way_of_its_own_shape(folder):
    trips = {**LOCAL, "old": "A 9:00, E 9:30", "back": "E 10:00, A 10:30", "new": "A 11:00, E 11:30"}
    feed = write_feed(folder, {**trips, "bare": "A 12:00, E 12:30"})
    add_shapes(feed, {"line": STRAIGHT, "bypass": BYPASS}, {"old": "line", "back": "line", "new": "bypass"})
    timetable, _ = timetabled(feed)
    ways = [stations_passed(timetable, train) for train in ("old", "back", "new")]
    assert ways == ["A B C D E", "E D C B A", "A E"]
    assert may_use(timetable, "new") == may_use(timetable, "old") == set()
    assert may_use(timetable, "bare") == {"AB", "BC", "CD", "DE"}
    settled, _ = timetabled(feed, layout="from,to,via\nA,E,direct\n")
    assert (stations_passed(settled, "old"), may_use(settled, "bare")) == ("A B C D E", set())


def test_a_shape_shows_a_way_too_long_to_guess(folder):
    places = {"A": (0, 0), "B": (0, 20), "C": (8, 20), "D": (8, 0)}
    trips = {
        "up": "A 8:00, B 8:20",
        "over": "B 9:00, C 9:10",
        "down": "C 10:00, D 10:20",
        "x": "A 11:00, D 11:20",
    }
    feed = write_feed(folder, trips, places)
    assert stations_passed(timetabled(feed)[0], "x") == "A D"
    add_shapes(feed, {"s": [(0, 0), (0, 10), (0, 20), (4, 20), (8, 20), (8, 10), (8, 0)]}, {"x": "s"})
    assert stations_passed(timetabled(feed)[0], "x") == "A B C D"


def test_a_shape_passes_no_station_of_a_crossing_line_and_no_terminus_beside_it(folder):
    places = {**LINE, "N": (30, 9), "X": (30, 0.02), "S": (30, -9), "T": (15, 0.08), "U": (5, 4)}
    trips = {**LOCAL, "cross": "N 8:00, X 8:10, S 8:20", "stub": "U 8:00, T 8:10", "fast": "A 9:00, E 9:30"}
    feed = add_shapes(write_feed(folder, trips, places), {"s": STRAIGHT}, {"fast": "s", "local": "s"})
    assert stations_passed(timetabled(feed)[0], "fast") == "A B C D E"


def test_a_shape_that_only_joins_the_stops_is_no_evidence(folder):
    feed = write_feed(folder, {**LOCAL, "fast": "A 9:00, E 9:30"}, {**LINE, "C": (20, 4)})
    add_shapes(feed, {"ruler": [(0, 0), (50, 0)]}, {"fast": "ruler"})
    assert stations_passed(timetabled(feed)[0], "fast") == "A B C D E"


def test_unusable_shapes_are_reported_and_the_ways_inferred(folder):
    feed = write_feed(folder, {**LOCAL, "fast": "A 9:00, E 9:30"})
    add_shapes(feed, {"elsewhere": [(0, 9), (20, 12), (50, 9)]}, {"fast": "elsewhere"})
    assert 'are not used for it (1): "elsewhere"' in timetabled(feed)[1]
    (feed / "shapes.txt").write_text((feed / "shapes.txt").read_text() + "elsewhere,north,10,4\n")
    timetable, summary = timetabled(feed)
    assert "the shapes are not used: shapes.txt, line 5" in summary
    assert stations_passed(timetable, "fast") == "A B C D E"


def test_a_junction_without_a_stop_that_day_is_kept(folder):
    calendar = CALENDAR + "daily,1,1,1,1,1,1,1,20310101,20311231\nend,0,0,0,0,0,0,1,20310101,20311231\n"
    trips = {"c": "A 8:00, C 8:15", "n": "A 9:00, N 9:15"}
    trips |= {"c7/end": "A 10:00, B 10:10, C 10:20", "n7/end": "A 11:00, B 11:10, N 11:20"}
    timetable, _ = timetabled(write_feed(folder, trips, {**LINE, "N": (18, 6)}, calendar=calendar))
    assert [stations_passed(timetable, train) for train in "cn"] == ["A B C", "A B N"]
