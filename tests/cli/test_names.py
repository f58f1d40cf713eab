"""Names in what people read, and the lookup of the names that they type."""

import msgspec
import pytest

from tests.cli.test_timetabled_output import sections
from tests.report.passenger_day import add_train, empty_day
from tests.report.works_week import ask
from trackwindow.cli.day_commands.typed_places import TypedPlaces
from trackwindow.importers.names import Names
from trackwindow.naming import Naming
from trackwindow.planning import plan
from trackwindow.report.corridors import Corridors
from trackwindow_contracts import InputError


def line(**names):
    """The passenger line with tracks numbered as an importer does, and some stations renamed."""
    day = empty_day()
    timetable = day.scenario["timetable"]
    for track in timetable["tracks"]:
        track["id"] = "{}-{}/{}".format(*track["id"])
    for station in timetable["stations"]:
        station["name"] = names.get(station["id"], station["name"])
    return day.decoded()[0].timetable


@pytest.mark.parametrize(
    ("tracks", "shown"),
    [
        ("A-B/1", "Ashby - Birch, track 1"),
        ("A-B/2 A-B/1", "Ashby - Birch, tracks 1 and 2"),
        ("A-B/1 B-C/1 C-D/1", "Ashby - Birch - Colne - Derwent, track 1"),
        ("C-D/2 B-C/2 A-B/2", "Derwent - Colne - Birch - Ashby, track 2"),
        ("A-B/1 B-C/2", "Ashby - Birch, track 1; Birch - Colne, track 2"),
        ("A-B/1 C-D/1", "Ashby - Birch, track 1; Colne - Derwent, track 1"),
        ("A-B/1 A-B/2 B-C/1", "Ashby - Birch, tracks 1 and 2; Birch - Colne, track 1"),
        ("x/1 A-B/1 y", "Ashby - Birch, track 1; x/1, y"),
    ],
)
def test_tracks_are_named_by_their_stations_and_numbers(tracks, shown):
    assert Naming(line()).tracks(tracks.split()) == shown


def test_tracks_between_stations_without_names_keep_their_ids():
    naming = Naming(line(A=None, B=None))
    assert naming.tracks(["A-B/1", "A-B/2"]) == "A-B/1, A-B/2"
    assert naming.track("B-C/1") == "B - Colne, track 1"


def test_stations_and_tracks_with_one_name_are_told_apart():
    naming = Naming(line(A="Colne", D=None, E="D"))
    assert list(map(naming.station, "ABCDE")) == ["Colne (A)", "Birch", "Colne (C)", "D", "D (E)"]
    day = empty_day()
    up, down = day.scenario["timetable"]["tracks"][:2]
    up["id"], down["id"] = "up/1", "down/1"
    assert Naming(day.decoded()[0].timetable).track("up/1") == "Ashby - Birch, track up/1"


@pytest.mark.parametrize(
    ("start", "way", "shown"),
    [
        (0, "EDCBA", ["IC 7 (from Ashby)", "IC 7 (from Eyam)"]),
        (1440, "ABCDE", ["IC 7 (8 Mar)", "IC 7 (9 Mar)"]),
        (60, "ABCDE", ["IC 7 (06:00 from Ashby)", "IC 7 (07:00 from Ashby)"]),
        (0, "ABC", ["IC 7 (06:00 from Ashby to Eyam)", "IC 7 (06:00 from Ashby to Colne)"]),
        (0, "ABCDE", ["IC 7 (one)", "IC 7 (other)"]),
    ],
)
def test_trains_with_one_name_are_told_apart(start, way, shown):
    day = empty_day()
    del day.scenario["timetable"]["covers"]
    add_train(day, "one", 0, name="IC 7")
    add_train(day, "other", start, name="IC 7", line=way)
    assert list(map(Naming(day.decoded()[0].timetable).train, ["one", "other"])) == shown


def test_a_plans_messages_have_names_and_its_fields_ids():
    day = empty_day()
    add_train(day, "GX_0042", 0, name="IC 7")
    add_train(day, "GX_0043", 180, name="IC 7", line="EDCBA")
    ask(day, "spare", ["AB1", "AB2"], 120, (0, 120), priority="low")
    ask(day, "urgent", ["DE1", "DE2"], 120, (170, 290), priority="emergency")
    planned = plan(day.decoded()[0])
    (rejection,), (cancellation,) = planned.rejected, planned.cancelled
    assert "no room to close Ashby - Birch, tracks AB1 and AB2 for 2 h" in rejection.message
    assert "if train IC 7 (from Ashby) did not run" in rejection.message
    assert "request urgent (Derwent - Eyam, tracks DE1 and DE2, 08:50-10:50)" in cancellation.message
    assert (rejection.blocking_trains, cancellation.train) == (["GX_0042"], "GX_0043")
    day.plan = msgspec.json.decode(msgspec.json.encode(planned))
    said = sections(day, all_routes=True)
    assert "Blocking trains: IC 7 (from Ashby)" in said["Rejected requests"]
    assert "GX_" not in str(said)


STATIONS = {
    "1": "San Carlos Station",
    "2": "Wayne Junction",
    "3": "Newark",
    "4": "Newark Station",
    "5": "Alder Station",
    "6": "Alder Railway Station",
    "7": "Gare de Lyon",
    "8": "Birch",
    "9": "Birch",
    "san_bruno": "San Bruno Caltrain Station",
}
NAMES = Names("station", STATIONS, ((name, id_) for id_, name in STATIONS.items()))


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        ("san carlos", "1"),
        ("San Carlos Stn", "1"),
        ("Wayne Junction station", "2"),
        ("Newark", "3"),
        ("Newark Station", "4"),
        ("Lyon", "7"),
        ("Birch (9)", "9"),
        ("San Bruno", "san_bruno"),
    ],
)
def test_the_word_station_may_be_left_out_or_added(typed, found):
    assert NAMES.find(typed) == found


@pytest.mark.parametrize(
    ("typed", "error"),
    [
        ("Alder", 'more than one station is called "Alder"; write "Alder Station" or "Alder Railway'),
        ("Birch Station", 'more than one .* write "8" or "9"'),
        ("Wayne", 'unknown station "Wayne"; did you mean "Wayne Junction"'),
        ("San", "unknown station"),
        ("Station", "unknown station"),
    ],
)
def test_a_station_is_never_guessed(typed, error):
    with pytest.raises(InputError, match=error):
        NAMES.find(typed)


def test_tracks_and_corridors_are_found_by_short_names_and_as_shown():
    timetable = line(A="Ashby Station", B="Birch Station")
    places = TypedPlaces(timetable)
    assert places.tracks(["Ashby", "Birch"]) == ["A-B/1", "A-B/2"]
    assert places.tracks([Naming(timetable).track("A-B/2"), "Colne - Birch/1"]) == ["A-B/2", "B-C/1"]
    corridors = Corridors(timetable, [])
    corridors.add_named(["ashby", "Colne Station"])
    assert corridors.found == [["A", "B", "C"]]
