"""Spans in messages cannot be misread."""

import datetime as dt

import pytest

from tests.checker.building import scenario
from trackwindow.planning.model.wording import Wording


@pytest.mark.parametrize(
    ("start", "end", "text"),
    [
        ("25T09:00+02", "25T18:00:30+02", "09:00-18:00:30"),
        ("25T00:00+02", "26T00:00+02", "00:00-24:00"),
        ("25T01:28+02", "26T04:37+01", "01:28 on 2031-10-25 to 04:37 on 2031-10-26"),
        ("26T04:00+01", "26T05:00+01", "04:00-05:00 on 2031-10-26"),
        ("26T02:30+02", "26T02:10+01", "02:30 CEST to 02:10 CET on 2031-10-26"),
    ],
)
def test_hours(start, end, text):
    words = Wording(scenario(date=dt.date(2031, 10, 25), timezone="Europe/Berlin").timetable)
    interval = [int(dt.datetime.fromisoformat(f"2031-10-{moment}").timestamp()) for moment in (start, end)]
    assert words.hours(interval) == text
