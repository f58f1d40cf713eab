"""The fields of works: what is accepted, and what is refused with its place and cause."""

import datetime as dt

import pytest

from tests.contracts.documents import (
    EVENT,
    GONE,
    REQUEST,
    SCENARIO,
    changed,
    command,
    encoded,
    refusal,
    scenario_with,
    time,
)
from trackwindow_contracts import Series, Worksite, decode_scenario

ASKED, PROMISE = "requests.0", "confirmed.0"
FIELDS = {
    "timetable.margin_minutes": 2.5,
    "timetable.window_step_minutes": 7.5,
    f"{ASKED}.latest_end": "2031-03-05T12:00:00+01:00",
    f"{ASKED}.stations": [{"station": "1", "tracks": 2}, {"station": "2"}],
    f"{ASKED}.needs": ["crane"],
    f"{ASKED}.needs_one_of": ["north", "south"],
    f"{ASKED}.transfer_minutes": 30,
    f"{ASKED}.sole_use": True,
    f"{ASKED}.after": ["4"],
    f"{ASKED}.series": {"from": "08:00", "until": "10:30", "weekdays": ["mon", "tue"], "count": 2},
    f"{PROMISE}.occurrence": "2031-03-03",
    f"{PROMISE}.holds": ["south", "crane"],
    "other_days.requests": [REQUEST | {"id": "4", "date": "2031-03-02"}],
}


def day(changes=None):
    return scenario_with(FIELDS, changes)


def test_the_fields_are_read():
    scenario = decode_scenario(day())
    request, timetable = scenario.requests[0], scenario.timetable
    assert (timetable.margin_minutes, timetable.window_step_minutes) == (2.5, 7.5)
    assert request.stations == [Worksite(station="1", tracks=2), Worksite(station="2")]
    assert request.series == Series(from_="08:00", until="10:30", weekdays=["mon", "tue"], count=2)
    assert (request.needs_one_of, request.transfer_minutes, request.after) == (["north", "south"], 30, ["4"])
    assert scenario.confirmed[0].occurrence == dt.date(2031, 3, 3)


def test_loose_forms_give_the_same_scenario():
    loose = {
        f"{ASKED}.after": [4],
        f"{ASKED}.sole_use": "TRUE",
        f"{ASKED}.stations": [{"station": 1, "tracks": "2"}, {"station": 2, "tracks": None}],
        f"{ASKED}.series.weekdays": ["Mon", "TUE"],
        f"{ASKED}.series.skip": None,
    }
    assert decode_scenario(day(loose)) == decode_scenario(day())


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("timetable.margin_minutes", -1, "must be from 0"),
        ("timetable.window_step_minutes", 7, "must divide 60, and 7 does not"),
        ("timetable.window_step_minutes", 120, "must divide 60, and 120 does not"),
        ("timetable.window_step_minutes", 0, "must divide 60, and 0 does not"),
        (f"{ASKED}.stations.0.tracks", 0, "must be from 1 to 10,000; leave it out to close the station"),
        (f"{ASKED}.stations.0.tracks", 10_001, "must be from 1 to 10,000"),
        (f"{ASKED}.stations.1.station", "1", '"1" repeats stations[0]'),
        (f"{ASKED}.needs", list(map(str, range(1001))), "has 1,001 entries; the limit is 1,000"),
        (f"{ASKED}.needs_one_of.1", "north", '"north" repeats needs_one_of[0]'),
        (f"{ASKED}.after.0", "", "is empty"),
        (f"{ASKED}.transfer_minutes", -1, "must be from 0"),
        (f"{ASKED}.series.from", "8 am", '"8 am" is not a clock time'),
        (f"{ASKED}.series.until", "24:30", '"24:30" is not a clock time'),
        (f"{ASKED}.series.weekdays.0", "monday", '"monday"'),
        (f"{ASKED}.series.count", 0, "must be from 1 to 400; leave it out for every occurrence"),
        (f"{ASKED}.series.count", 401, "must be from 1 to 400"),
        (f"{ASKED}.series.skip", ["2031-03-04"] * 401, "has 401 entries; the limit is 400"),
        (f"{ASKED}.latest_end", "2032-04-07T09:00:00+01:00", "is 401 days after earliest_start"),
        (f"{PROMISE}.holds", ["crane"], "must be all of the request's needs, and one of its needs_one_of"),
        (f"{PROMISE}.holds", ["crane", "north", "south"], "must be all of the request's needs"),
        (f"{PROMISE}.occurrence", GONE, "is missing; the request is a series"),
        (f"{PROMISE}.occurrence", "2031-03-05", 'request "5" has no occurrence on 2031-03-05'),
        ("other_days.requests.0.duration_minutes", -1, "must be from 0"),
    ],
    ids=lambda value: ascii(value)[:40],
)
def test_a_bad_value(path, value, cause):
    place = "".join(f"[{step}]" if step.isdigit() else f".{step}" for step in path.split("."))[1:]
    message = refusal(decode_scenario, day({path: value}))
    assert message.startswith((f"{place}: ", f"{place} ("))
    assert cause in message


def test_tracks_may_be_empty_only_beside_stations():
    assert decode_scenario(day({f"{ASKED}.tracks": []})).requests[0].tracks == []
    assert refusal(decode_scenario, day({f"{ASKED}.tracks": [], f"{ASKED}.stations": []})) == (
        'requests[0].tracks (request "5"): is empty; name at least one track'
    )


def test_a_confirmation_lies_within_an_occurrence_of_a_series():
    assert len(decode_scenario(day({f"{PROMISE}.end": time("10:30")})).confirmed) == 1
    assert refusal(decode_scenario, day({f"{PROMISE}.end": time("10:31")})).endswith(
        "the window does not lie within the occurrence of 2031-03-03"
    )
    assert refusal(decode_scenario, day({f"{ASKED}.series": GONE})) == (
        'confirmed[0].occurrence (request "5"): is only for a series'
    )


def test_each_occurrence_is_confirmed_once_and_by_a_day_that_answers_it():
    monday = SCENARIO["confirmed"][0] | {"occurrence": "2031-03-03"}
    tuesday = {name: value.replace("03-03", "03-04") for name, value in monday.items()}
    assert len(decode_scenario(day({"confirmed": [monday, tuesday]})).confirmed) == 2
    assert refusal(decode_scenario, day({"confirmed": [monday, tuesday, monday]})) == (
        'confirmed[2].id: "5" repeats confirmed[0]'
    )
    assert refusal(decode_scenario, day({"confirmed": [tuesday], "own_occurrences_only": True})).endswith(
        'request "5" has no occurrence on 2031-03-04 in this scenario'
    )


def test_commands_are_checked_alike():
    asked = changed(EVENT, "data.series", {"from": "22", "until": "05:00"})
    assert '"22" is not a clock time' in refusal(command, encoded(asked))
    promise = SCENARIO["confirmed"][0] | {"holds": ["crane", "crane"]}
    confirming = EVENT | {"type": "trackwindow.request.confirmed.v1", "data": promise}
    assert '"crane" repeats holds[0]' in refusal(command, encoded(confirming))
