"""A catalogue states no headway, so its spare slots must be safe together. No train can leave early."""

import itertools
import random
from collections import defaultdict

import pytest

from tests.importers.feeds import LONG_STOP, booked, clock, imported, regular_service, write_feed


def random_trips(chance):
    """Stopping trains and expresses at odd times, which keep no headway among themselves."""
    trips = {"all": "A 6:00, B 6:10, C 6:20, D 6:40, E 6:50"}
    for number in range(chance.randint(4, 14)):
        stops = sorted(chance.sample("ABCDE", chance.randint(2, 5)), reverse=chance.random() < 0.5)
        time = chance.randrange(480, 600)
        calls = []
        for stop in stops:
            dwell = chance.choice((0, 0, 1, 6))
            calls.append(f"{stop} {clock(time)}-{clock(time + dwell)}")
            time += dwell + chance.randint(0, 14)
        trips[f"t{number}"] = ", ".join(calls)
    return trips


@pytest.mark.parametrize("seed", range(40))
def test_spare_slots_keep_the_headway_and_booked_ones_never_meet(tmp_path, seed):
    chance = random.Random(seed)
    headway = chance.choice((0.5, 2, 3, 7))
    layout = f"from,to,tracks\nB,D,{chance.randint(1, 4)}\n"
    timetable, _ = imported(
        write_feed(tmp_path / "feed", random_trips(chance)), layout=layout, headway_minutes=headway
    )
    planned = {slot for train in timetable.trains for slot in train.planned}
    assert len(timetable.slots) > 1.5 * len(planned)
    by_track = defaultdict(list)
    for slot in sorted(timetable.slots, key=lambda slot: slot.departure):
        by_track[slot.track].append(slot)
    for slots in by_track.values():
        for first, second in itertools.combinations(slots, 2):
            clear = (second.departure - first.arrival).total_seconds() / 60
            if {first.id, second.id} <= planned:
                assert first.from_ == second.from_ or clear >= 0
            elif first.from_ == second.from_:
                assert (second.departure - first.departure).total_seconds() >= headway * 60
                assert (second.arrival - first.arrival).total_seconds() >= headway * 60
            else:
                assert clear < 0 or clear >= headway


def test_spare_slots_are_never_early_or_later_than_the_greatest_delay(tmp_path):
    timetable, _ = imported(write_feed(tmp_path / "feed", regular_service(30)), max_delay_minutes=12)
    slots = {slot.id: slot for slot in timetable.slots}
    delays = {
        (slot.departure - slots[slot.id[:-2]].departure).total_seconds() / 60
        for slot in timetable.slots
        if slot.id[-2] in "rx"
    }
    assert min(delays) == 0
    assert 10 <= max(delays) <= 12


def test_no_spare_slot_lets_the_next_train_leave_a_stop_early(tmp_path):
    trips = {"first": "A 8:00, B 8:10-8:20, C 8:30", "second": "A 8:12, B 8:22-8:32, C 8:42"}
    timetable, _ = imported(write_feed(tmp_path / "feed", trips))
    leaving = {f"{slot.departure:%H:%M}" for slot in timetable.slots if slot.from_ == "B"}
    assert len(leaving) > 2
    assert not [time for time in leaving if "08:22" <= time < "08:32"]


def test_spare_slots_keep_clear_of_other_service_days(tmp_path):
    trips = {"first": "A 0:30, B 0:40", "last": "B 24:05, A 24:15", "evening": "B 23:00, A 23:10"}
    timetable, _ = imported(write_feed(tmp_path / "feed", trips))
    spare = [slot for slot in timetable.slots if slot.id.startswith("last:1") and slot.id != "last:1"]
    assert max(f"{slot.arrival:%H:%M}" for slot in spare) == "00:20"


def trips_of_few_patterns(chance):
    """Trips that share their stops, but neither their speed nor the length of their stops."""
    trips = {"all": "A 6:00, B 6:10, C 6:20, D 6:40, E 6:50"}
    patterns = chance.sample(["ABCDE", "ABC", "ACE", "EDCB", "DBA", "ABCBA", "BCB"], 2)
    for number in range(chance.randint(3, 10)):
        time = chance.randrange(480, 600)
        calls = []
        for stop in chance.choice(patterns):
            dwell = chance.choice((0, 0, 1, 6, 25))
            calls.append(f"{stop} {clock(time)}-{clock(time + dwell)}")
            time += dwell + chance.randint(2, 16)
        trips[f"t{number}"] = ", ".join(calls)
    return trips


def early_departures(timetable, train):
    """The slots, on any route that the train can begin, that leave before its booked leg that way."""
    due = {(leg.from_, leg.to): leg.departure for leg in reversed(booked(timetable, train.id))}
    reached = {train.origin: train.ready}
    for slot in sorted(timetable.slots, key=lambda slot: slot.departure):
        usable = slot.category in (None, train.category)
        if usable and slot.from_ in reached and reached[slot.from_] <= slot.departure:
            reached[slot.to] = min(slot.arrival, reached.get(slot.to, slot.arrival))
            if slot.departure < due[slot.from_, slot.to]:
                yield slot.id


@pytest.mark.parametrize("seed", range(60))
def test_no_route_leaves_any_station_early(tmp_path, seed):
    chance = random.Random(seed)
    feed = write_feed(tmp_path / "feed", trips_of_few_patterns(chance))
    timetable, _ = imported(feed, layout=f"from,to,tracks\nB,D,{chance.randint(1, 4)}\n")
    assert [
        (train.id, slot) for train in timetable.trains for slot in early_departures(timetable, train)
    ] == []


def test_only_a_train_that_could_leave_early_stops_sharing_slots(tmp_path):
    trips = LONG_STOP | {"later": "A 9:14, B 9:22, C 9:30"}
    timetable, summary = imported(write_feed(tmp_path / "feed", trips))
    categories = {train.id: train.category for train in timetable.trains}
    assert categories == {"slow": "R #1.1", "quick": "R #1", "later": "R #1"}
    assert "3 trains in 1 stopping patterns" in summary


def test_a_meeting_in_a_run_s_first_second_does_not_make_it_leave_early(tmp_path):
    feed = write_feed(tmp_path / "feed", {"out": "A 8:00, B 8:10", "back": "B 8:09:59, A 8:20"})
    timetable, _ = imported(feed, layout="from,to,tracks\nA,B,1\n")
    assert f"{booked(timetable, 'back')[0].departure:%H:%M:%S}" == "08:09:59"
