"""The passenger days are what they claim, the peer finds known optima, and targets are judged in full."""

import datetime as dt
from itertools import pairwise

import msgspec
import pytest
from msgspec.structs import replace

from benchmarks.experiments import Verdict
from benchmarks.passenger_experiments import judge_against_peer, judge_blockade, mean_speedup
from benchmarks.passenger_measurements import PassengerMeasurement
from benchmarks.peer_result import PeerPlan, PeerResult
from benchmarks.retiming_peer import solve_by_retiming
from testbed.passenger import blockade_days, make_passenger_day
from trackwindow.planning import check_plan
from trackwindow_contracts import Leg, Plan, Route, Scenario, Totals, validate_scenario

HOUR = dt.timedelta(hours=1)


def as_published(timetable):
    slots = {slot.id: slot for slot in timetable.slots}

    def leg(name):
        fields = ("track", "from_", "to", "departure", "arrival")
        return Leg(slot=name, **{field: getattr(slots[name], field) for field in fields})

    routes = [Route(train=train.id, legs=list(map(leg, train.planned))) for train in timetable.trains]
    totals = Totals(
        time_on_network_minutes=sum((one.legs[-1].arrival - one.legs[0].departure).seconds for one in routes)
        / 60,
        running_time_minutes=sum((slot.arrival - slot.departure).seconds for slot in slots.values()) / 60,
        window_minutes=0,
        delay_minutes=0,
        changes=0,
    )
    day = {"network": timetable.network, "date": timetable.date, "revision": 1, "status": "feasible"}
    return Plan(**day, windows=[], rejected=[], routes=routes, cancelled=[], totals=totals, stages=[])


@pytest.mark.parametrize(
    ("shape", "seed", "trains"),
    [("line", 1, 110), ("suburban", 2, 600), ("metropolitan", 3, 1000), ("national", 4, 2000)],
)
def test_the_booked_trains_obey_every_rule(shape, seed, trains):
    day = make_passenger_day(shape, seed, restricted=True)
    timetable = day.timetable
    validate_scenario(day)
    assert check_plan(day, as_published(timetable)) == []
    assert len(timetable.trains) == pytest.approx(trains, rel=0.05)
    assert any(slot.departure.second for slot in timetable.slots) == (seed % 2 == 0)
    assert any(station.capacity for station in timetable.stations)
    assert not all(station.crossover for station in timetable.stations)


def test_closures_are_seeded_and_take_one_track_of_different_sections():
    day = make_passenger_day("line", 1, 6)
    validate_scenario(day)
    assert day == make_passenger_day("line", 1, 6) != make_passenger_day("line", 3, 6)
    assert day.requests[:2] == make_passenger_day("line", 1, 2).requests
    assert len({track.partition("/")[0] for (track,) in (one.tracks for one in day.requests)}) == 6
    for request in day.requests:
        assert request.duration_minutes in (180, 240)
        assert 4 * HOUR <= request.latest_end - request.earliest_start <= 8 * HOUR
    with pytest.raises(ValueError, match="too few double-track sections"):
        make_passenger_day("line", 1, 30)


def test_a_blockade_closes_both_tracks_across_three_days():
    days = blockade_days(1, "line")
    (request,) = (request for day in days for request in day.requests)
    assert [b.timetable.date - a.timetable.date for a, b in pairwise(days)] == [24 * HOUR] * 2
    assert (len(request.tracks), request.duration_minutes) == (2, 55 * 60)
    assert (request.earliest_start.date(), request.latest_end.date()) == (
        request.date,
        days[2].timetable.date,
    )


def crossing(tracks=("1",), delay=30, **fields):
    """Two trains that pass each other on a double line at 10:00, taking 10 minutes, during the works."""
    at = "2031-03-03T{}:00Z".format
    times = {"departure": at("10:00"), "arrival": at("10:10")}
    limits = {
        "ready": at("10:00"),
        "max_wait_minutes": 0,
        "max_travel_minutes": 60,
        "max_delay_minutes": delay,
    }
    ways = {"1": "AB", "2": "BA"}
    day = {"network": "n", "date": "2031-03-03"}
    timetable = day | {
        "timezone": "UTC",
        "headway_minutes": 3,
        "stations": [{"id": "A"}, {"id": "B"}],
        "tracks": [{"id": name, "between": ["A", "B"]} for name in ways],
        "slots": [{"id": name, "track": name, "from": a, "to": b, **times} for name, (a, b) in ways.items()],
        "trains": [
            {"id": name, "origin": a, "destination": b, "planned": [name], "cancellable": True, **limits}
            for name, (a, b) in ways.items()
        ],
    }
    span = {"duration_minutes": 180, "earliest_start": at("09:00"), "latest_end": at("12:00")}
    request = day | {"id": "r", "tracks": tracks} | span
    return msgspec.convert({"timetable": timetable | fields, "requests": [request]}, Scenario)


@pytest.mark.parametrize(
    ("changes", "best"),
    [
        ({}, (0, 1, 13)),
        ({"headway_minutes": 4.5}, (0, 1, 15)),
        ({"step_minutes": 4}, (0, 1, 16)),
        ({"delay": 13}, (0, 1, 13)),
        ({"delay": 12}, (1, 0, 0)),
        ({"tracks": ["1", "2"]}, (2, 0, 0)),
    ],
)
def test_the_peer_finds_the_best_single_line_working(changes, best):
    result = solve_by_retiming(crossing(**changes), 60)
    assert (result.status, result.plan, result.ignored) == ("optimal", best, [])


def test_the_peer_names_what_it_ignores():
    day = replace(make_passenger_day("line", 1, restricted=True), now=dt.datetime(2031, 3, 3, tzinfo=dt.UTC))
    assert solve_by_retiming(day, 60).ignored == ["crossovers", "station capacities", "the past"]


def measured(**changes):
    figures = {"trains": 9, "requests": 1, "granted": 1, "cancelled": 2, "both_sides": 2, "turned_at": {}}
    figures |= {"moved": 3, "delay_minutes": 9, "unproven": [], "seconds": 2, "peak_megabytes": 99}
    return PassengerMeasurement(**figures | changes)


@pytest.mark.parametrize(
    ("status", "changes", "met"),
    [
        ("optimal", {}, True),
        ("optimal", {"cancelled": 3}, False),
        ("optimal", {"granted": 0, "cancelled": 0}, False),
        ("optimal", {"unproven": ["delay"]}, False),
        ("feasible", {"unproven": ["delay"]}, True),
        ("feasible", {"seconds": 24}, False),
    ],
)
def test_the_target_against_the_peer_is_met_only_in_full(status, changes, met):
    peer = PeerResult(
        status=status, movable=5, plan=PeerPlan(2, 3, 9), seconds=4, solver_seconds=3, ignored=[]
    )
    verdict = judge_against_peer(measured(**changes), peer, 99)
    assert (verdict.met, verdict.speedups) == (met, (2, 1.5) if status == "optimal" else None)


def test_the_mean_is_geometric_and_over_the_days_that_the_peer_proves():
    mean = mean_speedup([Verdict(True, "", (8, 2)), Verdict(True, "", (0.5, 0.125)), Verdict(True, "")])
    assert mean.met and all(
        text in mean.figures for text in ("2 of 3 days", "is 2.00 times", "and 0.50 times")
    )
    assert mean_speedup([Verdict(True, "")]).met is None


@pytest.mark.parametrize(
    ("changes", "met"),
    [
        ({}, True),
        ({"both_sides": 1}, False),
        ({"both_sides": 0, "cancelled": 0}, False),
        ({"seconds": 31}, False),
    ],
)
def test_a_blockade_must_turn_every_train_on_both_sides(changes, met):
    assert judge_blockade(measured(**changes)).met is met
