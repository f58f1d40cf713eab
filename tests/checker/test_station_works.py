"""Works in station B, where a train stops from minute 120 to 130."""

import pytest
from msgspec.structs import replace

from tests.checker.building import at, leg, request
from tests.checker.timetabled import line, running, slots_of, timetabled
from tests.checker.verdicts import broken, faults
from tests.checker.works import answer, elsewhere, granted, promised, refused
from trackwindow_contracts import OtherDays, StationWorks, Stop, Worksite

SECOND = 1 / 60
SLOTS = slots_of("s", "ABC", 100, 120, 130, 145)


def works(start, end, tracks=None, name="r"):
    closed = [] if tracks else ["AB", "BC"]
    return granted(name, start, end, tracks=closed, stations=[StationWorks(station="B", tracks=tracks)])


def asked_for(one):
    sites = [Worksite(station=site.station, tracks=site.tracks) for site in one.stations]
    return request(one.request, duration=SECOND, tracks=(), stations=sites)


def judged(*windows, capacity=2, confirmed=(), previous=None, **settings):
    day = line(
        SLOTS, [timetabled("t", SLOTS)], stations={"B": {"capacity": capacity}}, widths=(1, 1, 1), **settings
    )
    day = replace(day, requests=list(map(asked_for, windows)), confirmed=list(map(promised, confirmed)))
    routes = running(t=map(leg, SLOTS))
    earlier = previous and replace(routes, windows=[previous])
    return faults(day, replace(routes, windows=list(windows)), earlier)


@pytest.mark.parametrize(
    ("start", "end", "tracks", "fits"),
    [
        (0, 120, 2, True),
        (130, 200, 2, True),
        (0, 200, 1, True),
        (0, 120 + SECOND, 2, False),
        (130 - SECOND, 200, 2, False),
        (125, 125 + SECOND, 2, False),
    ],
)
def test_works_take_tracks_strictly_between_their_ends(start, end, tracks, fits):
    assert len(judged(works(start, end, tracks))) == (not fits)
    assert len(judged(other_days=elsewhere(works(start, end, tracks, "x")))) == (not fits)


def test_overlapping_works_add_up():
    assert (
        judged(works(0, 60, 2), works(60, 90, 1, "q")) == judged(works(0, 60, 1), works(0, 60, 1, "q")) == []
    )
    assert judged(works(0, 60, 2), works(60 - SECOND, 90, 1, "q")) == [
        'station works: at 2031-03-03T00:59:59+00:00, works take 3 and trains 0 of the tracks of "B", '
        "which has a capacity of 2"
    ]
    assert len(judged(works(0, 200, 1), works(0, 200, 1, "q"))) == 1


def test_no_train_waits_in_a_closed_station():
    assert judged(works(0, 100)) == judged(works(145, 200), capacity=None) == []
    assert judged(works(120, 130), capacity=None) == [
        'station works: train "t" is at "B", which is closed in the window of request "r", '
        "2031-03-03T02:00:00+00:00 to 2031-03-03T02:10:00+00:00"
    ]
    assert len(judged(other_days=elsewhere(works(120, 130, name="x")))) == 1


def test_a_closed_station_takes_nothing_from_the_capacity():
    assert judged(works(0, 60), works(0, 60, name="q"), works(0, 60, 2, "p")) == []


@pytest.mark.parametrize("tracks", [None, 2])
def test_fixed_stops_bind_new_works_and_growth_only(tracks):
    fixed = OtherDays(stops=[Stop(station="B", arrival=at(50), departure=at(50))])
    over, short = works(10, 50 + SECOND, tracks), works(10, 50, tracks)
    assert judged(short, other_days=fixed) == judged(over, other_days=fixed, confirmed=[over]) == []
    assert len(judged(over, other_days=fixed)) == 1
    assert len(judged(over, other_days=fixed, now=20, previous=works(10, 40, tracks))) == 1
    assert judged(works(10, 90, tracks), other_days=fixed, now=20, previous=over) == []


def test_a_window_lists_its_station_works_and_the_tracks_of_a_closed_station():
    whole = works(0, 60)
    day = replace(line([], [], widths=(1, 1, 1)), requests=[asked_for(whole)])
    assert broken(day, answer(whole)) == []
    assert broken(day, answer(replace(whole, tracks=["AB"]))) == ["span"]
    assert broken(day, answer(replace(whole, stations=[]))) == ["station works"]


@pytest.mark.parametrize(
    ("station", "tracks", "duration", "due"),
    [
        ("B", 2, 1, "traffic"),
        ("B", 3, 1, "invalid"),
        ("C", 1, 1, "invalid"),
        ("C", None, 1, "traffic"),
        ("C", None, 0, "invalid"),
        ("X", 1, 1, "unknown_station"),
    ],
)
def test_reasons(station, tracks, duration, due):
    asked = request(duration=duration, stations=[Worksite(station=station, tracks=tracks)])
    day = replace(line([], [], stations={"B": {"capacity": 2}}), requests=[asked])
    for given in ("traffic", "invalid", "unknown_station"):
        assert broken(day, answer(refused("r", given))) == ([] if given == due else ["reason"])
