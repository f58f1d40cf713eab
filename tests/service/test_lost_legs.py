"""Which published legs of timetabled trains a new timetable still has, on plain data without a server."""

import datetime as dt

import msgspec
import pytest

from tests.service.line import DATE, at
from tests.service.passenger_line import booked, passenger_day
from trackwindow.consumer.intake.publishing import decide_timetable
from trackwindow.consumer.intake.state import TimetableState
from trackwindow.consumer.solver.baseline import lost_legs, without_departed
from trackwindow.consumer.store.records import Footprint, dump, load
from trackwindow_contracts import InputError, Plan, Timetable

TIMES = ("10:00-10:10", "10:12-10:22", "10:24-10:34")


def seconds(clock):
    return int(dt.datetime.fromisoformat(at(clock)).timestamp())


def timetable(*times, without_track=None, **fields):
    day = passenger_day("n", booked("down", "ABCD", *times or TIMES), **fields)
    day["tracks"] = [track for track in day["tracks"] if track["id"] != without_track]
    return msgspec.convert(day, Timetable)


def short_turn():
    """The first part is 30 minutes late, so the second, which is on the other track, leaves before it."""
    legs = [
        {"slot": "down AB", "track": "AB", "from": "A", "to": "B", "shift_minutes": 30}
        | {"departure": at("10:30"), "arrival": at("10:40")},
        {"slot": "down CD", "track": "DC", "from": "C", "to": "D"}
        | {"departure": at("10:24"), "arrival": at("10:34")},
    ]
    totals = ("time_on_network_minutes", "running_time_minutes", "window_minutes", "delay_minutes", "changes")
    plan = {
        "network": "n",
        "date": DATE,
        "revision": 1,
        "status": "optimal",
        "totals": dict.fromkeys(totals, 0),
    }
    plan |= {name: [] for name in ("windows", "rejected", "routes", "stages")}
    plan["cancelled"] = [{"train": "down", "reason": "window", "message": "", "legs": legs}]
    return msgspec.convert(plan, Plan)


def republish(new, now):
    state = TimetableState(now=seconds(now), stored=timetable(), plan=short_turn())
    return decide_timetable(new, state, "1-0").answer.effect


def test_a_leg_is_past_by_its_own_departure_and_not_by_its_slots():
    rebooked = timetable("10:01-10:10", *TIMES[1:])
    assert republish(rebooked, "10:30") == "planning"
    with pytest.raises(InputError, match=r'slot "down AB" is altered .* at 2031-03-03T10:30'):
        republish(rebooked, "10:31")


def test_the_slots_in_a_gap_were_never_run():
    assert republish(timetable(TIMES[0], "10:13-10:20", TIMES[2]), "12:00") == "planning"


def test_the_track_that_a_leg_has_run_on_must_stay():
    assert republish(timetable(without_track="DC"), "10:24") == "planning"
    with pytest.raises(InputError, match=r'data\.tracks: track "DC" is altered or missing'):
        republish(timetable(without_track="DC"), "10:25")


def test_a_lost_second_part_that_has_left_is_cut_off_while_a_lost_first_part_still_waits():
    plan = short_turn()
    first, second = plan.cancelled[0].legs
    lost = lost_legs(plan, timetable("10:01-10:10", TIMES[1], "10:25-10:34"))
    start, orphans = without_departed(plan, lost, seconds("10:26"))
    assert (lost, start.cancelled[0].legs, orphans) == ({"down": [0, 1]}, [first], [second])


def test_a_day_reaches_over_parallel_tracks_as_far_as_its_trains_can_be_late():
    footprint = Footprint.of(timetable(capacity=2), "1-0")
    assert footprint.reach["DC"] == footprint.reach["CD"] == (seconds("10:24"), seconds("11:04"))
    assert footprint.retimed == (seconds("10:00"), seconds("11:04"))
    assert (footprint.headways["BA"], footprint.capacities) == (180, {"B": 2})
    assert load(dump(footprint), Footprint) == footprint
