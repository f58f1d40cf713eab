"""Tables of slots and trains."""

import datetime as dt

import pytest

from trackwindow.importers import read_timetable
from trackwindow_contracts import InputError, validate_timetable

SLOTS = """Slot;From;To;Track;Departure;Arrival;Category
s1;Ost;West;1;23:50;0:20;Goods
s2;WEST;ost;1;8:00;8:30;
"""
TRAINS = """Train;From;To;Ready;Max wait;Max travel (h);Category;Cancellable;Planned
7;ost;West;23:00;1:00;1,5;GOODS;Yes;S1
"""


def read(slots=SLOTS, trains=TRAINS, **options):
    day = {"network": "n", "date": dt.date(2031, 3, 4), "timezone": "Europe/Berlin"}
    timetable = read_timetable(slots.encode(), trains.encode(), **day, **options)
    validate_timetable(timetable)
    return timetable


def test_names_take_their_first_spelling_and_a_slot_may_cross_midnight():
    timetable = read()
    assert [station.id for station in timetable.stations] == ["Ost", "West"]
    assert [track.id for track in timetable.tracks] == ["Ost-West/1"]
    assert timetable.slots[0].arrival.isoformat() == "2031-03-05T00:20:00+01:00"
    (train,) = timetable.trains
    assert (train.origin, train.category, train.cancellable, train.planned) == ("Ost", "Goods", True, ["s1"])
    assert (train.max_wait_minutes, train.max_travel_minutes) == (60, 90)


def test_without_a_track_column_each_direction_has_a_track():
    timetable = read(
        "from,to,departure,arrival\nOst,West,8:00,8:30\nWest,Ost,8:00,8:30\n", TRAINS.replace("S1", "")
    )
    assert [(slot.id, slot.track) for slot in timetable.slots] == [("1", "Ost-West/1"), ("2", "Ost-West/2")]


@pytest.mark.parametrize(
    ("slots", "trains", "message"),
    [
        (SLOTS.replace("8:30", "7:30"), TRAINS, 'slots, row 3, arrival: "7:30" is not after the departure'),
        (SLOTS.replace("8:30", "8:00"), TRAINS, "slots, row 3, arrival"),
        (SLOTS.replace("8:00", "480"), TRAINS, "end the heading in 'minutes'"),
        (SLOTS.replace("WEST", "Ost"), TRAINS, "row 3: the slot begins and ends at"),
        (
            SLOTS.replace(";1;", ";T1;").replace("WEST", "Nord"),
            TRAINS,
            'row 3, track: in an earlier row, "T1"',
        ),
        (SLOTS, TRAINS.replace("West", "Wset"), 'trains, row 2, destination: .* did you mean "West"'),
        (SLOTS, TRAINS.replace("S1", "s9"), 'trains, row 2, planned: unknown slot "s9"'),
        (SLOTS, TRAINS.replace("Ready", "Crew"), "trains, row 1: no column for ready"),
    ],
)
def test_a_faulty_table_is_refused_with_its_row(slots, trains, message):
    with pytest.raises(InputError, match=message):
        read(slots, trains)


def test_a_timetabled_train_takes_the_rest_from_its_slots():
    trains = "Train;Name;Planned;Max delay (h);May turn\n7;Night\u00a0Owl;s1;0,5;x\n"
    timetable = read(trains=trains, headway_minutes=2, stations_raw=b"Station;Capacity\nwest;2\n")
    (train,) = timetable.trains
    assert (train.name, train.max_delay_minutes, train.may_turn) == ("Night Owl", 30, True)
    assert (train.origin, train.destination, train.ready) == ("Ost", "West", timetable.slots[0].departure)
    assert (train.max_travel_minutes, timetable.headway_minutes) == (60, 2)
    assert [station.capacity for station in timetable.stations] == [None, 2]


@pytest.mark.parametrize(("heading", "warning"), [("Max delay", "--headway"), ("Max delays", "Max delays")])
def test_without_a_headway_a_column_of_delays_is_left_unread(caplog, heading, warning):
    assert read(trains=TRAINS.replace("Planned", f"Planned;{heading}").replace("S1", "S1;soon")) == read()
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("row", "headway", "message"),
    [
        ("7,,s1,10,", None, "row 2, max_delay: a timetabled train needs a headway; give --headway"),
        ("7,,,10,", 3, "row 2, planned: a train with a max_delay needs its booked slots"),
        ("7,West,s1,10,", 3, 'row 2, origin: by the planned slots it is "Ost"'),
        ("7,Ost,s1,,yes", 3, "row 2, may_turn: is only for a timetabled train"),
        ("7,Ost,s1,,", 3, "row 2, destination: the cell is empty"),
    ],
)
def test_a_faulty_timetabled_train_is_refused_with_its_row(row, headway, message):
    with pytest.raises(InputError, match=message):
        read(trains=f"id,from,planned,max_delay,may_turn\n{row}\n", headway_minutes=headway)
