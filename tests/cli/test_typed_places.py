"""Tracks and stations as a controller types them."""

import pytest

from testbed.service import ROOT
from trackwindow.cli.day_commands.typed_places import TypedPlaces
from trackwindow_contracts import InputError, Station, Timetable, Track, decode_scenario

BAY_LINE = TypedPlaces(decode_scenario((ROOT / "contracts/examples/passenger.json").read_bytes()).timetable)


def network(**tracks):
    stations = [Station(id=name) for name in sorted({*"".join(tracks.values())})]
    tracks = [Track(id=name, between=tuple(ends)) for name, ends in tracks.items()]
    day = {"network": "n", "date": None, "timezone": "UTC", "slots": [], "trains": []}
    return TypedPlaces(Timetable(stations=stations, tracks=tracks, **day))


@pytest.mark.parametrize(
    ("words", "tracks"),
    [
        (["ml-oc/1", "ML-OC/1,OC-SB/2"], ["ML-OC/1", "OC-SB/2"]),
        (["Oak Cross - Mill Lane/2"], ["ML-OC/2"]),
        (["mill lane", "SB"], ["ML-OC/1", "ML-OC/2", "OC-SB/1", "OC-SB/2"]),
        ([], []),
    ],
)
def test_names_give_tracks(words, tracks):
    assert BAY_LINE.tracks(words) == tracks


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["ML-OC/3"], 'unknown track "ML-OC/3"; did you mean "ML-OC/'),
        (["ML-OC/1", "OC-SB/7"], 'unknown track "OC-SB/7"'),
        (["Mill Lane", "Oak Cros"], '^unknown station "Oak Cros"; did you mean "Oak Cross"'),
        (["Mil Lane", "Oak Cros"], 'unknown track or station "Mil Lane"; did you mean "Mill Lane"'),
        (["Riverside"], "is a station; name a second one"),
        (["Riverside", "ML-OC/1"], "only tracks or only stations"),
        (["Riverside", "RS"], "is named twice"),
    ],
)
def test_a_slip_is_named(words, message):
    with pytest.raises(InputError, match=message):
        BAY_LINE.tracks(words)


def test_of_two_ways_none_is_guessed(capsys):
    ring = network(p="AB", q="BC", r="CD", s="DA")
    with pytest.raises(InputError, match='name a station between them too: "B" or "D"'):
        ring.tracks(["A", "C"])
    assert ring.tracks(["A", "D", "C"]) == ["s", "r"]
    assert network(p="AB", q="BC", r="CD", s="DE", t="EA").tracks(["A", "C"]) == ["p", "q"]
    assert capsys.readouterr().err == 'Warning: of several ways, took the one via "B".\n'


def test_names_of_both_tracks_and_stations_are_not_guessed():
    line = network(A="BC", B="CD", x="AB")
    with pytest.raises(InputError, match=r'those tracks write "A,B", .* the stations "x"'):
        line.tracks(["A", "B"])
    assert line.tracks(["A,B"]) == ["A", "B"]
