"""Times as a controller types them, around midnight and when the clocks change."""

import datetime as dt

import pytest

from trackwindow.cli.day_commands.typed_times import TypedTimes
from trackwindow_contracts import InputError, Span
from trackwindow_contracts.times import parse_time

ZONE = "Europe/Berlin"
AFTERNOON = ("03-03 13:00", "03-03 14:00")
NIGHT = ("03-03 22:00", "03-04 05:30")
WEEKEND = ("03-07 22:00", "03-10 05:00")
# The clocks go forward at 02:00 on 30 March, and back at 03:00 on 26 October.
SPRING = ("03-29 22:00", "03-30 01:30")
AUTUMN = ("10-25 22:00", "10-26 02:30+02:00")


def at(text):
    return parse_time(f"2031-{text}", ZONE)


def times(now, zone=ZONE):
    return TypedTimes(zone, at(now).timestamp())


def new_end(window, now, text):
    return times(now).new_end("END", text, Span(start=at(window[0]), end=at(window[1])))


@pytest.mark.parametrize(
    ("window", "now", "text", "meant"),
    [
        *((AFTERNOON, "03-03 13:30", text, "03-03 14:45") for text in ("14:45", "1445", "14.45", "2:45 pm")),
        *((AFTERNOON, "03-03 13:30", text, "03-03 14:45") for text in ("+45m", "+45", "+0:45", "13:45Z")),
        (AFTERNOON, "03-03 13:30", "-20m", "03-03 13:40"),
        (AFTERNOON, "03-03 13:30", "+1h30m", "03-03 15:30"),
        (AFTERNOON, "03-03 13:30", "NOW", "03-03 13:30"),
        (AFTERNOON, "03-03 13:30", "tomorrow 0600", "03-04 06:00"),
        (AFTERNOON, "03-01 09:00", "14:45", "03-03 14:45"),
        (NIGHT, "03-03 23:00", "06:00", "03-04 06:00"),
        (NIGHT, "03-03 23:00", "24:00", "03-04 00:00"),
        (NIGHT, "03-04 00:10", "23:55", "03-03 23:55"),
        (WEEKEND, "03-10 04:00", "06:00", "03-10 06:00"),
        (SPRING, "03-30 01:00", "+1h", "03-30 03:30"),
        (AUTUMN, "10-26 01:00", "+1h", "10-26 02:30+01:00"),
        (AUTUMN, "10-26 01:00", "02:45+01:00", "10-26 02:45+01:00"),
    ],
)
def test_a_new_end(window, now, text, meant):
    assert new_end(window, now, text).isoformat() == at(meant).isoformat()


@pytest.mark.parametrize(
    ("window", "now", "text", "message"),
    [
        (AFTERNOON, "03-03 13:30", "12:45", "is not within 13:00 .* write its date too"),
        (WEEKEND, "03-08 12:00", "06:00", 'write "2031-03-09 06:00" or "2031-03-10 06:00"'),
        (SPRING, "03-30 01:00", "02:30", "does not exist on 2031-03-30"),
        (AUTUMN, "10-26 01:00", "02:45", r"comes twice .* 02:45\+02:00 or .* 02:45\+01:00"),
        *((AFTERNOON, "03-03 13:30", text, "is not a time") for text in ("45m", "45", "", "soon", "41:45")),
        (AFTERNOON, "03-03 13:30", "4.3.2031", "has no time of day"),
        (AFTERNOON, "03-03 13:30", "03/04/2031 10:00", "write 2031-04-03 or 2031-03-04$"),
        *((AFTERNOON, "03-03 13:30", text, "is not a duration") for text in ("+", "+soon", "+-5m")),
        (AFTERNOON, "03-03 13:30", "+999999999h", "more than a year"),
    ],
)
def test_an_end_that_is_not_guessed(window, now, text, message):
    with pytest.raises(InputError, match=f"^END: .*{message}"):
        new_end(window, now, text)


@pytest.mark.parametrize(
    ("now", "start", "until", "meant"),
    [
        ("03-03 14:05", "14:00", "16:00", ("03-03 14:00", "03-03 16:00")),
        ("03-03 14:05", "22:00", "05:00", ("03-03 22:00", "03-04 05:00")),
        ("03-03 23:50", "00:10", "+1h", ("03-04 00:10", "03-04 00:50")),
        ("03-04 00:10", "23:50", "00:05", ("03-03 23:50", "03-05 00:05")),
        ("03-03 08:00", "today 22:00", "23:00", ("03-03 22:00", "03-03 23:00")),
        ("03-29 14:00", "now", "14:30", ("03-29 14:00", "03-29 14:30")),
        ("10-25 14:00", "now", "13:30", ("10-25 14:00", "10-26 13:30")),
    ],
)
def test_a_closure(now, start, until, meant):
    reader = times(now)
    begins = reader.closure_start("--from", start)
    assert (begins, reader.closure_end("--until", until, begins)) == tuple(map(at, meant))


def test_a_closure_from_last_night_or_tonight_is_not_guessed():
    with pytest.raises(InputError, match='write "2031-03-03 22:00" or "2031-03-04 22:00"'):
        times("03-04 03:00").closure_start("--from", "22:00")


def test_without_a_zone_a_clock_time_needs_its_offset():
    reader = times("03-03 14:00", zone=None)
    assert reader.closure_start("--from", "+5m") == reader.now + dt.timedelta(minutes=5)
    assert reader.closure_start("--from", "2031-03-03 14:30+01:00") == at("03-03 14:30")
    with pytest.raises(InputError, match="has no offset"):
        reader.closure_start("--from", "2031-03-03 14:30")
