"""The occurrences of a series, in Berlin."""

import datetime as dt
from zoneinfo import ZoneInfo

import pytest

from trackwindow_contracts import InputError, Request, Series
from trackwindow_contracts.series import occurrences_of, parse_clock

BERLIN = ZoneInfo("Europe/Berlin")


def occurrences(opens, closes, first, last, minutes=60, **fields):
    """Each occurrence's day of the month, with its local times. The span is given without its year."""
    first, last = (dt.datetime.fromisoformat(f"2031-{time}").replace(tzinfo=BERLIN) for time in (first, last))
    request = Request(
        **{"id": "r", "network": "n", "date": first.date(), "tracks": ["t"], "duration_minutes": minutes},
        earliest_start=first,
        latest_end=last,
        series=Series(from_=opens, until=closes, **fields),
    )
    return {
        date.day: " to ".join(f"{dt.datetime.fromtimestamp(time, BERLIN):%d %H:%M %Z}" for time in period)
        for date, period in occurrences_of(request, BERLIN).items()
    }


def test_a_period_is_named_by_its_start_and_cut_to_the_span():
    assert occurrences("22:00", "05:00", "03-03T04:00", "03-04T23:00") == {
        2: "03 04:00 CET to 03 05:00 CET",
        3: "03 22:00 CET to 04 05:00 CET",
        4: "04 22:00 CET to 04 23:00 CET",
    }


def test_a_period_that_is_cut_too_short_is_no_occurrence():
    assert list(occurrences("22:00", "05:00", "03-03T04:00:01", "03-04T22:59:59")) == [3]


def test_an_until_that_is_not_later_is_on_the_next_day():
    span = "03-03T06:00", "03-04T06:00"
    assert occurrences("06:00", "06:00", *span) == {3: "03 06:00 CET to 04 06:00 CET"}
    assert occurrences("22:00", "24:00", *span) == {3: "03 22:00 CET to 04 00:00 CET"}
    assert occurrences("06:00", "07:00", *span) == {3: "03 06:00 CET to 03 07:00 CET"}


def test_weekdays_and_skip_name_the_day_on_which_a_period_starts():
    week = "22:00", "05:00", "03-03T00:00", "03-10T12:00"
    assert list(occurrences(*week, weekdays=["fri", "sun"])) == [2, 7, 9]
    assert list(occurrences(*week, weekdays=["fri", "sun"], skip=[dt.date(2031, 3, 7)])) == [2, 9]
    assert list(occurrences(*week, weekdays=["fri"], skip=[dt.date(2031, 3, 8)])) == [7]


def test_a_skipped_clock_time_moves_forward_by_the_jump():
    night = "03-29T12:00", "03-30T12:00"
    assert occurrences("02:30", "05:00", *night) == {30: "30 03:30 CEST to 30 05:00 CEST"}
    assert occurrences("23:00", "02:15", *night) == {29: "29 23:00 CET to 30 03:15 CEST"}
    assert occurrences("02:30", "03:15", *night, minutes=0) == {}
    assert list(occurrences("01:00", "04:00", *night, minutes=120)) == [30]
    assert occurrences("01:00", "04:00", *night, minutes=121) == {}


def test_a_clock_time_that_comes_twice_means_the_first():
    night = "10-25T12:00", "10-26T12:00"
    assert occurrences("02:30", "03:00", *night, minutes=90) == {26: "26 02:30 CEST to 26 03:00 CET"}
    assert occurrences("23:00", "02:30", *night) == {25: "25 23:00 CEST to 26 02:30 CEST"}


def test_clock_times():
    read = [parse_clock(text) for text in ("5:07", " 22:30:15 ", "24:00")]
    assert read == [dt.time(5, 7), dt.time(22, 30, 15), dt.time()]


@pytest.mark.parametrize("text", ["", "22", "22.30", "24:01", "12:60", "10:00+01:00", "10:00 pm"])
def test_what_is_no_clock_time(text):
    with pytest.raises(InputError, match="is not a clock time; write it as 22:30"):
        parse_clock(text)
