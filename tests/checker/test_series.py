"""Series: who is answered, where windows lie, how many there are, and the reasons."""

import datetime as dt
import random
from zoneinfo import ZoneInfo

import pytest
from msgspec.structs import replace

from tests.checker.building import covers, request
from tests.checker.verdicts import broken, faults
from tests.checker.works import DAY, answer, asking, elsewhere, granted, nightly, promised, refused
from trackwindow.planning.checker import check_plan
from trackwindow.planning.checker.occurrences import periods_of
from trackwindow_contracts import Series
from trackwindow_contracts.series import occurrences_of

SECOND = 1 / 60
NIGHTS = [granted("r", 60, 120, night) for night in range(3)]


def test_each_occurrence_is_answered_once():
    day = asking(nightly("r", weekdays=["mon", "tue"]))
    assert faults(day, answer(NIGHTS[0], refused("r", night=1))) == []
    assert faults(day, answer(NIGHTS[0], refused("r", night=0), NIGHTS[2], refused("r"))) == [
        'complete: request "r" on 2031-03-03 is granted or rejected 2 times, not once',
        'complete: request "r" on 2031-03-04 is granted or rejected 0 times, not once',
        'complete: request "r" on 2031-03-05 is granted, but the scenario asks for no such answer',
        'complete: request "r" is a series, but is rejected without an occurrence',
    ]


def test_a_day_may_answer_its_own_occurrence_only():
    assert broken(asking(nightly("r"), own_only=True), answer(NIGHTS[0])) == []
    assert broken(asking(nightly("r"), own_only=True), answer(*NIGHTS[:2])) == ["complete"]
    assert broken(asking(nightly("r", skip=[0]), own_only=True), answer()) == []


def test_a_series_without_occurrences_is_rejected_once():
    day = asking(nightly("r", weekdays=["sun"]))
    assert broken(day, answer(refused("r", "invalid"))) == []
    assert broken(day, answer(refused("r"))) == ["reason"]
    assert broken(day, answer()) == ["complete"]


@pytest.mark.parametrize(
    ("start", "end", "rules"), [(60, 300, []), (60 - SECOND, 300, ["series"]), (60, 300 + SECOND, ["series"])]
)
def test_a_window_lies_within_its_occurrence(start, end, rules):
    assert broken(asking(nightly("r", count=1)), answer(granted("r", start, end, 1))) == rules


def test_a_count_is_met_exactly_or_not_at_all():
    day = asking(nightly("r", count=2))
    assert faults(day, answer(*NIGHTS[1:])) == faults(day, answer(refused("r"))) == []
    assert faults(day, answer(*NIGHTS)) + faults(day, answer(NIGHTS[0], refused("r"))) == [
        'series: request "r" is granted with 3 of its occurrences, but its count is 2',
        'series: request "r" is rejected, but has a new window on 2031-03-03',
    ]
    assert broken(day, answer()) == broken(day, answer(NIGHTS[0])) == ["series"]
    assert (
        broken(day, answer(NIGHTS[0], NIGHTS[0]))
        == broken(day, answer(refused("r", night=0)))
        == ["complete"]
    )


def test_pinned_windows_count_and_stay():
    def rules(count, pinned, *entries):
        day = asking(nightly("r", count), confirmed=list(map(promised, NIGHTS[:pinned])))
        return broken(day, answer(*NIGHTS[:pinned], *entries))

    assert rules(2, 1, NIGHTS[2]) == rules(2, 1, refused("r")) == rules(1, 2) == []
    assert rules(2, 1) == rules(1, 2, NIGHTS[2]) == rules(2, 2, refused("r")) == ["series"]


def test_other_days_windows_count():
    def rules(count, others, *entries):
        return broken(
            asking(nightly("r", count), own_only=True, other_days=elsewhere(*others)), answer(*entries)
        )

    assert rules(2, NIGHTS[1:2], NIGHTS[0]) == rules(2, NIGHTS[1:]) == []
    assert rules(2, NIGHTS[1:], NIGHTS[0]) == rules(2, NIGHTS[1:2] * 2) == ["series"]
    assert rules(2, NIGHTS[:1], NIGHTS[0]) == ["series"]


@pytest.mark.parametrize(
    ("count", "settings", "allowed"),
    [
        (4, {}, ["invalid"]),
        (3, {"now": 240}, ["traffic"]),
        (3, {"now": 240 + SECOND}, ["in_the_past"]),
        (2, {"covers": covers(0, DAY + 120)}, ["traffic"]),
        (2, {"covers": covers(0, DAY + 120 - SECOND)}, ["outside_timetable"]),
        (1, {"own_only": True}, ["traffic"]),
        (2, {"own_only": True, "now": 300, "covers": covers(0, DAY)}, ["outside_timetable"]),
        (2, {"own_only": True}, ["outside_timetable", "traffic"]),
    ],
)
def test_the_reasons_of_a_count(count, settings, allowed):
    day = asking(nightly("r", count), **settings)
    reasons = ("invalid", "in_the_past", "outside_timetable", "traffic")
    assert [one for one in reasons if not broken(day, answer(refused("r", one)))] == allowed


def test_each_occurrence_has_its_own_reason():
    day = asking(nightly("r"), now=300, covers=covers(0, 2 * DAY))
    reasons = ["in_the_past", "traffic", "outside_timetable"]
    assert broken(day, answer(*(refused("r", one, night) for night, one in enumerate(reasons)))) == []
    assert broken(day, answer(*(refused("r", night=night) for night in range(3)))) == ["reason"] * 2


def test_a_begun_occurrence_stays_unless_it_is_skipped():
    before, moved = answer(*NIGHTS), granted("r", 90, 150, 1)
    assert broken(asking(nightly("r"), now=70), answer(NIGHTS[0], moved, NIGHTS[2]), before) == []
    assert broken(asking(nightly("r"), now=DAY + 70), answer(NIGHTS[0], moved, NIGHTS[2]), before) == [
        "begun"
    ]
    assert broken(asking(nightly("r", skip=[0]), now=70), answer(*NIGHTS[1:]), before) == []


def test_only_a_confirmed_occurrence_is_marked_so():
    day = asking(nightly("r", count=2), confirmed=[promised(NIGHTS[0])])
    marked = [replace(one, confirmed=True) for one in NIGHTS]
    assert faults(day, answer(marked[0], NIGHTS[1])) == faults(day, answer(*NIGHTS[:2])) == []
    assert faults(day, answer(*marked[:2])) == [
        'confirmed: the window of request "r" on 2031-03-04 is marked as confirmed, '
        "but the scenario does not confirm it"
    ]


def test_totals_count_each_occurrence_that_still_exists():
    day = asking(nightly("r", count=1, skip=[2]))
    assert check_plan(day, answer(NIGHTS[1]), answer(NIGHTS[0], NIGHTS[2])) == [
        "totals: window_minutes is 60, but is stated as 0",
        "totals: changes is 2, but is stated as 0",
    ]


@pytest.mark.parametrize(
    ("zone", "date"),
    [
        ("Europe/Berlin", "2031-03-30"),
        ("Europe/Berlin", "2031-10-26"),
        ("Australia/Lord_Howe", "2031-10-05"),
        ("America/Santiago", "2031-04-06"),
    ],
)
def test_the_checkers_occurrences_are_the_contracts_when_the_clocks_change(zone, date):
    draw, midnight = random.Random(1), dt.datetime.fromisoformat(f"{date}T00:00Z")
    clocks = ["0:00", "01:59:59", "02:00", "02:15", "03:00", "22:00", "23:30", "24:00"]
    for _ in range(200):
        first, last = sorted(midnight + dt.timedelta(minutes=15 * draw.randint(-200, 200)) for _ in "ab")
        series = Series(from_=draw.choice(clocks), until=draw.choice(clocks))
        asked = replace(
            request(duration=draw.choice([0, 45]), series=series), earliest_start=first, latest_end=last
        )
        assert periods_of(asked, ZoneInfo(zone)) == occurrences_of(asked, ZoneInfo(zone))
