"""The fields of timetabled trains: what is accepted, and what is refused with its place and cause."""

import pytest

from tests.contracts.documents import GONE, SCENARIO, refusal, run, scenario_with, time
from trackwindow_contracts import decode_scenario

TRAIN = "timetable.trains.0"
FIELDS = {
    "timetable.headway_minutes": 3,
    "timetable.step_minutes": 0.5,
    "timetable.shortest_stop_minutes": 0,
    "timetable.tracks.0.headway_minutes": 2,
    "timetable.stations.1": {"id": "2", "capacity": 0, "crossover": False, "turnback": True},
    f"{TRAIN}.name": "Nachtzug",
    f"{TRAIN}.max_delay_minutes": 0,
    f"{TRAIN}.may_turn": True,
    "other_days.booked_legs": [{"slot": "y", **run("12", "2", "1", "00:40", "00:50")}],
    "other_days.stops": [{"station": "2", "arrival": time("00:30"), "departure": time("00:30")}],
}


def day(changes=None):
    return scenario_with(FIELDS, changes)


def test_the_fields_are_read():
    timetable = decode_scenario(day()).timetable
    station, train = timetable.stations[1], timetable.trains[0]
    assert (timetable.headway_minutes, timetable.step_minutes, timetable.shortest_stop_minutes) == (3, 0.5, 0)
    assert (station.capacity, station.crossover, station.turnback) == (0, False, True)
    assert (train.name, train.max_delay_minutes, train.may_turn) == ("Nachtzug", 0, True)


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("timetable.headway_minutes", -1, "must be from 0 to 10,000,000 minutes, not -1"),
        ("timetable.headway_minutes", GONE, 'track "23" has no headway of its own'),
        ("timetable.headway_minutes", 0.008, 'must be above 0, since train "9" has max_delay_minutes'),
        ("timetable.tracks.0.headway_minutes", 0, 'must be above 0, since train "9" has max_delay_minutes'),
        ("timetable.tracks.0.headway_minutes", -2, "must be from 0"),
        ("timetable.step_minutes", 0.008, "must be at least a second, not 0.008"),
        ("timetable.step_minutes", -1, "must be from 0"),
        ("timetable.shortest_stop_minutes", -1, "must be from 0"),
        ("timetable.stations.1.capacity", -1, "must be from 0 to 10,000; leave it out for no limit"),
        ("timetable.stations.1.capacity", 10_001, "must be from 0 to 10,000"),
        ("timetable.stations.1.capacity", 1.5, "expected a whole number"),
        ("timetable.stations.1.crossover", "perhaps", "expected true or false"),
        (f"{TRAIN}.name", "x" * 10_001, "the limit is 10,000"),
        (f"{TRAIN}.max_delay_minutes", -5, "must be from 0"),
        (f"{TRAIN}.planned", GONE, "is missing; a train with max_delay_minutes needs it"),
        (f"{TRAIN}.planned", [], "is missing; a train with max_delay_minutes needs it"),
        ("other_days.booked_legs.0.arrival", time("00:40"), "is not later than the departure"),
        ("other_days.booked_legs.0.shift_minutes", -1, "must be from 0"),
        ("other_days.stops.0.departure", time("00:29"), "is before the arrival"),
    ],
    ids=lambda value: ascii(value)[:40],
)
def test_a_bad_value(path, value, cause):
    place = "".join(f"[{step}]" if step.isdigit() else f".{step}" for step in path.split("."))[1:]
    message = refusal(decode_scenario, day({path: value}))
    assert message.startswith((f"{place}: ", f"{place} ("))
    assert cause in message


def test_only_a_timetabled_train_may_turn():
    assert refusal(decode_scenario, day({f"{TRAIN}.max_delay_minutes": GONE})) == (
        'timetable.trains[0].may_turn (train "9"): is only for a timetabled train; add max_delay_minutes'
    )


def test_the_timetable_needs_no_headway_if_each_track_has_one_or_no_train_is_timetabled():
    own = {"timetable.headway_minutes": GONE, "timetable.tracks.1.headway_minutes": 1}
    assert decode_scenario(day(own)).timetable.headway_minutes is None
    catalogue = {"timetable.headway_minutes": 0, TRAIN: SCENARIO["timetable"]["trains"][0]}
    assert decode_scenario(day(catalogue)).timetable.headway_minutes == 0


@pytest.mark.parametrize("delays", [(5, None), (None, 5), (0, 0)])
def test_a_timetabled_train_shares_no_planned_slot(delays):
    def with_two(*delays):
        model = SCENARIO["timetable"]["trains"][0]
        trains = [
            model | {"id": name, "max_delay_minutes": one} for name, one in zip("ab", delays, strict=True)
        ]
        return day({"timetable.trains": trains})

    assert len(decode_scenario(with_two(None, None)).timetable.trains) == 2
    assert refusal(decode_scenario, with_two(*delays)) == (
        'timetable.trains[1].planned[0] (train "b"): slot "101" is also planned for train "a", '
        "but a timetabled train's slots are its own"
    )


def test_the_number_of_shifts_is_limited_by_the_delay_or_by_the_coverage():
    def with_delay(minutes, step):
        return day({f"{TRAIN}.max_delay_minutes": minutes, "timetable.step_minutes": step})

    assert decode_scenario(with_delay(500, 0.05)).timetable.step_minutes == 0.05
    assert decode_scenario(with_delay(1_000_000, 0.1)).timetable.step_minutes == 0.1
    assert refusal(decode_scenario, with_delay(501, 0.05)) == (
        "timetable.step_minutes: gives a leg 10,020 possible shifts within max_delay_minutes; "
        "the limit is 10,000"
    )
