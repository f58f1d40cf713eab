"""Works lists in iCalendar."""

import datetime as dt

import pytest

from tests.importers.test_sheet_requests import TIMETABLE
from trackwindow.importers import SheetMapping, read_requests
from trackwindow.importers.sheets.calendars import events, rows
from trackwindow_contracts import InputError, Worksite
from trackwindow_contracts.series import occurrences_of
from trackwindow_contracts.times import zone_named

ZONE = zone_named(TIMETABLE.timezone)
NIGHT = "DTSTART;TZID=Europe/Warsaw:20310303T220000 DTEND;TZID=Europe/Warsaw:20310304T040000"
OWN_ZONE = (
    "BEGIN:VTIMEZONE TZID:Depot BEGIN:STANDARD DTSTART:19700101T000000 TZOFFSETFROM:+0300 TZOFFSETTO:+0300 "
    "END:STANDARD END:VTIMEZONE"
)


def event(uid, lines, place="LOCATION:Żakowice_-_Koluszki"):
    """Spaces part the lines, and an underscore is a space."""
    return f"BEGIN:VEVENT UID:{uid} {place} {lines} END:VEVENT"


def calendar(*parts):
    lines = " ".join(["BEGIN:VCALENDAR VERSION:2.0", *parts, "END:VCALENDAR"]).split()
    return "\r\n".join(lines).replace("_", " ").encode()


def read(*parts, **options):
    return {one.id: one for one in read_requests(calendar(*parts), TIMETABLE, source="works.ics", **options)}


def periods(request):
    moments = (request.earliest_start.timestamp(), request.latest_end.timestamp())
    return [
        "{:%m-%d %H:%M} {:%d %H:%M}".format(*(dt.datetime.fromtimestamp(at, ZONE) for at in period))
        for period in list(occurrences_of(request, ZONE).values()) or [moments]
    ]


def all_periods(*parts, **options):
    return {id_: periods(request) for id_, request in read(*parts, **options).items()}


def test_single_events_in_every_form_of_time():
    assert all_periods(
        OWN_ZONE,
        event("utc", "DTSTART:20310304T090000Z DTEND:20310304T110000Z"),
        event("floating", "DTSTART:20310304T090000 DURATION:PT90M_"),
        event("windows", "DTSTART;TZID=GMT_Standard_Time:20310304T090000 DURATION:PT1H"),
        event("own", "DTSTART;TZID=Depot:20310304T090000 DURATION:PT1H"),
        event("day", "DTSTART;VALUE=DATE:20310304"),
        event("days", "DTSTART;VALUE=DATE:20310329 DTEND;VALUE=DATE:20310331"),
        event("nominal", "DTSTART:20310329T120000 DURATION:P1D"),
        event("exact", "DTSTART:20310329T120000 DURATION:PT24H"),
    ) == {
        "utc": ["03-04 10:00 04 12:00"],
        "floating": ["03-04 09:00 04 10:30"],
        "windows": ["03-04 10:00 04 11:00"],
        "own": ["03-04 07:00 04 08:00"],
        "day": ["03-04 00:00 05 00:00"],
        "days": ["03-29 00:00 31 00:00"],
        "nominal": ["03-29 12:00 30 12:00"],
        "exact": ["03-29 12:00 30 13:00"],
    }


def test_a_rule_is_a_series_and_what_departs_from_it_stands_alone(caplog):
    changed = "RECURRENCE-ID;TZID=Europe/Warsaw:203103{}T220000 DTSTART:203103{}T230000 DURATION:PT2H".format
    requests = read(
        event("w", changed("05", "06"), place=""),
        event(
            "w",
            f"{NIGHT} RRULE:FREQ=WEEKLY;BYDAY=MO,WE;UNTIL=20310324T210000Z EXDATE:20310310T210000Z "
            "RDATE;TZID=Europe/Warsaw:20310326T220000 RDATE;VALUE=PERIOD:20310308T090000Z/PT1H",
        ),
        event("w", changed("17", "17") + " STATUS:CANCELLED"),
    )
    assert {id_: periods(one) for id_, one in requests.items()} == {
        "w": [f"03-{day:02} 22:00 {day + 1:02} 04:00" for day in (3, 12, 19, 24, 26)],
        "w/2031-03-05": ["03-06 23:00 07 01:00"],
        "w/2031-03-08": ["03-08 10:00 08 11:00"],
    }
    assert (requests["w"].series.weekdays, requests["w"].duration_minutes) == (["mon", "wed"], 360)
    assert requests["w/2031-03-05"].tracks == ["b-c/1", "b-c/2"]
    assert 'event 3: passed over, since its status is "CANCELLED"' in caplog.text


def test_rules_that_fit_no_series_give_single_requests():
    assert all_periods(
        event("month", f"{NIGHT} RRULE:FREQ=MONTHLY;BYDAY=1MO;COUNT=2"),
        event("long", "DTSTART:20310307T220000 DTEND:20310310T050000 RRULE:FREQ=WEEKLY;COUNT=2"),
        event("spring", "DTSTART:20310328T230000 DURATION:PT5H RRULE:FREQ=DAILY;UNTIL=20310330"),
        event("twice", "DTSTART:20310304T090000 DURATION:PT1H RRULE:FREQ=DAILY;BYHOUR=9,15;COUNT=2"),
        event("never", f"{NIGHT} RRULE:FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30"),
    ) == {
        "month/2031-03-03": ["03-03 22:00 04 04:00"],
        "month/2031-04-07": ["04-07 22:00 08 04:00"],
        "long/2031-03-07": ["03-07 22:00 10 05:00"],
        "long/2031-03-14": ["03-14 22:00 17 05:00"],
        "spring": ["03-28 23:00 29 04:00", "03-30 23:00 31 04:00"],
        "spring/2031-03-29": ["03-29 23:00 30 05:00"],
        "twice/2031-03-04T09:00": ["03-04 09:00 04 10:00"],
        "twice/2031-03-04T15:00": ["03-04 15:00 04 16:00"],
        "never/2031-03-03": ["03-03 22:00 04 04:00"],
    }


def test_an_endless_rule_is_cut_and_that_is_told(caplog):
    endless = event("w", "DTSTART:20200101T090000 DURATION:PT1H RRULE:FREQ=DAILY")
    assert all_periods(endless) == {"w/2031-03-04": ["03-04 09:00 04 10:00"]}
    assert "only its occurrences from 2031-03-04 to 2031-03-04 are read" in caplog.text
    assert len(all_periods(endless, own_dates=True)["w"]) == 366


def test_places_properties_and_what_is_passed_over(caplog):
    requests = read(
        event("track", f"{NIGHT} PRIORITY:1 X-GANG:North", r"LOCATION:Żakowice_-_Koluszki\,_track_2"),
        event("station", f"{NIGHT} CATEGORIES:Blue", "LOCATION:Koluszki"),
        event("title", NIGHT, "SUMMARY:Tamping_Łódź_Kaliska_-_Żakowice_tonight"),
        event("slow", f"{NIGHT} CATEGORIES:Maintenance,Speed_restriction"),
        event("slow2", f"{NIGHT} SUMMARY:Speed_limit_40"),
        event("off", f"{NIGHT} SUMMARY:Canceled:_Tamping"),
        event("old", f"{NIGHT} SEQUENCE:1"),
        event("old", f"{NIGHT} SEQUENCE:2 STATUS:CANCELLED"),
        mapping=SheetMapping(columns={"crew": "X-GANG"}),
    )
    assert list(requests) == ["track", "station", "title"]
    track, station, title = requests.values()
    assert (track.tracks, track.priority, track.needs) == (["b-c/2"], "high", ["North"])
    assert (station.stations, title.tracks) == ([Worksite(station="c")], ["a-b/1", "a-b/2"])
    assert caplog.text.count("passed over") == 5
    assert 'the category "Blue" is taken for a closure' in caplog.text


def test_all_bad_events_are_named():
    bad = {
        "no place": event("1", NIGHT, "SUMMARY:Team_meeting"),
        "unknown time zone": event("2", "DTSTART;TZID=Atlantis:20310304T090000 DURATION:PT1H"),
        "neither DTEND nor DURATION": event("3", "DTSTART:20310304T090000"),
        "daily or less often": event("4", f"{NIGHT} RRULE:FREQ=SECONDLY"),
        "must be 1 or more": event("5", f"{NIGHT} RRULE:FREQ=DAILY;INTERVAL=0"),
        "EXDATE cannot be read": event("6", f"{NIGHT} RRULE:FREQ=DAILY;COUNT=3 EXDATE:tomorrow"),
        "DURATION cannot be read": event("x", "DTSTART:20310304T090000 DURATION:long"),
        "does not end after": event("7", "DTSTART:20310304T090000 DTEND:20310304T080000"),
        "from some date on": event("8", f"{NIGHT} RRULE:FREQ=DAILY;COUNT=3"),
        "all later occurrences": event("8", f"{NIGHT} RECURRENCE-ID;RANGE=THISANDFUTURE:20310304T210000Z"),
    }
    with pytest.raises(InputError) as refusal:
        read(*bad.values(), event("good", NIGHT))
    *lines, last = str(refusal.value).splitlines()
    for number, (line, cause) in enumerate(zip(lines, bad, strict=True), 1):
        assert line.startswith(f"works.ics, event {number}") and cause in line
    assert last == "works.ics: 10 bad events; --skip-bad-rows plans the other 1"


def test_limits_and_a_calendar_cut_short(monkeypatch):
    with pytest.raises(InputError, match="may have 10,000 events"):
        read(*["BEGIN:VEVENT"] * (rows.MAX_EVENTS + 1))
    with pytest.raises(InputError, match="may have 8 MiB"):
        read("X:" + "x" * rows.MAX_BYTES)
    text = calendar(event("w", f"{NIGHT} RRULE:FREQ=DAILY")).decode()
    with pytest.raises(InputError, match="cut short"):
        events.read_calendar(text.removesuffix("END:VCALENDAR"), "UTC", 2**31)
    monkeypatch.setattr(events, "MAX_STEPS", 100)
    with pytest.raises(InputError, match="more than 100 occurrences"):
        events.read_calendar(text, "UTC", 2**31)
