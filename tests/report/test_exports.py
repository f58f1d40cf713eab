"""The calendar and the workbook, read back by libraries that share no code with their writers."""

import datetime as dt
import io
import zipfile

import pytest
import vobject
from python_calamine import CalamineWorkbook

from tests.report.disturbed_day import IN_CLOSURE, disturbed_day
from tests.report.passenger_day import DATE, at, empty_day, passenger_day
from tests.report.works_week import ask, date, grant, programme_of, reject, span, works_week
from trackwindow.cli.output.plan_output import PlanOutput
from trackwindow.report.exports.ical import calendar_file
from trackwindow.report.exports.workbook import workbook_file
from trackwindow.report.programme import Programme
from trackwindow.report.works import Day

NOW = dt.datetime(2031, 3, 1, tzinfo=dt.UTC)
TEXTS = ["=1+1", "007", "https://example.org", "<r><t>x</t></r>", "_x0041_", "a;b,c\\New\\n", "Пост " * 40]


def time(minutes):
    return dt.datetime.fromisoformat(at(minutes))


def cell(minutes):
    return time(minutes).replace(tzinfo=None)


def events(raw):
    calendar = vobject.readOne(raw.decode(), validate=True)
    found = calendar.contents.get("vevent", [])
    return [{line.name.lower(): line.value for line in event.getChildren()} for event in found]


def sheets(raw):
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    tables = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    return {
        name: [dict(zip(head, row, strict=True)) for row in rows] for name, (head, *rows) in tables.items()
    }


def picked(rows, *columns):
    return [tuple(row[column] for column in columns) for row in rows]


def revision(number, start=None, name="tamp", **fields):
    """A day whose one request has a window at `start`, or without one is withdrawn."""
    day = empty_day()
    day.plan["revision"] = number
    if start is not None:
        ask(day, name, ["AB1"], 60, (0, 360), description=name)
        grant(day, name, ["AB1"], start, 60, **fields)
    return day


@pytest.fixture
def publish(tmp_path):
    """Writes a day's calendar as `--ics` does, always to one file unless another is named."""

    def write(day, previous=None, name="works.ics"):
        scenario, plan, _ = day.decoded()
        PlanOutput(ics=tmp_path / name).write(scenario, plan, previous and previous.decoded()[1])
        return events((tmp_path / name).read_bytes())

    return write


def test_each_window_and_each_night_is_an_event_and_no_rejection_is():
    found = events(calendar_file(programme_of(works_week()), NOW))
    assert len({event["uid"] for event in found}) == len(found) == 6
    assert picked(found[:2], "summary", "status", "dtstart", "dtend") == [
        ("survey: Ashby \N{EN DASH} Colne (not confirmed)", "TENTATIVE", time(240), time(300)),
        ("grinding: Birch \N{EN DASH} Colne", "CONFIRMED", time(1020), time(1200)),
    ]
    assert (found[1]["location"], found[1]["dtstamp"]) == ("Birch - Colne, track BC1", NOW)
    assert "Holds grinder.\nTrains: 2 on the other track, 1 retimed." in found[1]["description"]


def test_closures_and_last_nights_window_are_events_with_their_warnings():
    night, _, rail, flood = events(calendar_file(programme_of(disturbed_day()), NOW))
    assert rail["summary"].endswith(", until reopened") and f"Warning: {IN_CLOSURE}" in rail["description"]
    assert picked([rail, flood], "status", "dtend") == [("CONFIRMED", time(1560)), ("CONFIRMED", time(300))]
    eve = revision(4, -420, "night")
    eve.plan["date"] = eve.scenario["timetable"]["date"] = eve.scenario["requests"][0]["date"] = date(-1)
    eve_date = dt.date.fromisoformat(date(-1))
    (own,) = events(calendar_file(Programme(eve_date, eve_date, [Day(*eve.decoded())]), NOW))
    assert picked([night, own], "uid", "sequence") == [(own["uid"], "0"), (own["uid"], "4")]


def test_a_window_keeps_its_uid_as_it_moves_is_confirmed_and_is_revoked(publish):
    revoked = revision(4, 120)
    revoked.plan["windows"] = []
    reject(revoked, "tamp", "traffic", "A flood.", revoked=span(120, 60))
    days = [revision(1, 0), revision(2, 120), revision(3, 120, confirmed=True), revoked]
    found = [event for number, day in enumerate(days) for event in publish(day, name=f"{number}.ics")]
    # Subscribers hold this UID, so no later release may derive another.
    assert {event["uid"] for event in found} == {"dd62e0bb-85dd-56fd-aa45-fa88be07fc63"}
    assert picked(found, "sequence", "status", "dtstart") == [
        ("1", "TENTATIVE", time(0)),
        ("2", "TENTATIVE", time(120)),
        ("3", "CONFIRMED", time(120)),
        ("4", "CANCELLED", time(120)),
    ]
    assert found[3]["summary"].startswith("CANCELLED: tamp") and "A flood." in found[3]["description"]


def test_what_only_the_revision_before_had_is_cancelled(publish):
    before = revision(1, 60)
    before.plan["closures"] = [{"id": "flood", "tracks": ["CD1"], **span(240, 60)}]
    assert picked(publish(revision(2), before), "status", "sequence") == [("CANCELLED", "2")] * 2


def test_updating_a_file_keeps_a_lost_window_cancelled_and_its_sequence_rising(publish):
    days = [revision(1, 0), revision(1, 0), revision(1, 60), revision(1), revision(1), revision(1, 60)]
    found = [event for day in days for event in publish(day)]
    assert [event["sequence"] for event in found] == list("112334")
    assert [event["status"][0] for event in found] == list("TTTCCT")
    assert {event["summary"] for event in found[3:5]} == {"CANCELLED: tamp: Ashby \N{EN DASH} Birch"}


def test_updating_a_file_never_cancels_another_dates_window(publish):
    publish(revision(1, 0))
    tomorrow = revision(1)
    tomorrow.plan["date"] = tomorrow.scenario["timetable"]["date"] = date(1)
    assert publish(tomorrow) == []


@pytest.mark.parametrize(
    ("old", "new"), [(b"BEGIN", b"x"), (b"Birch", b"\xe4"), (b"NETWORK:", b"NETWORK:x"), (b"UID", b"X-ID")]
)
def test_any_other_file_is_replaced_with_a_warning(publish, tmp_path, capsys, old, new):
    raw = calendar_file(programme_of(revision(7, 0, "old")), NOW)
    (tmp_path / "works.ics").write_bytes(raw.replace(old, new))
    assert picked(publish(revision(1, 0)), "status", "sequence") == [("TENTATIVE", "1")]
    warning = capsys.readouterr().err
    assert "works.ics: it " in warning and "--requests" not in warning


def test_a_window_without_length_has_no_end():
    day = revision(1, 0)
    day.plan["windows"][0] |= span(0, 0)
    (event,) = events(calendar_file(programme_of(day), NOW))
    assert event["dtstart"] == time(0) and "dtend" not in event


def test_the_workbook_has_closures_windows_and_warnings_in_date_cells():
    book = sheets(workbook_file(programme_of(disturbed_day(), last=1)))
    assert picked(book["Windows"], "Request", "Status", "Tracks", "Start", "End", "Minutes", "Warnings") == [
        ("rail", "imposed", "Birch - Colne, track BC1", cell(120), "", "", IN_CLOSURE),
        ("flood", "imposed", "Colne - Derwent, tracks CD1 and CD2", cell(240), cell(300), 60, ""),
        ("survey", "granted", "Derwent - Eyam, track DE2", cell(60), cell(165), 105, ""),
        ("night", "other day", "Ashby - Birch, track AB1", cell(-420), cell(60), 480, ""),
    ]
    assert picked(book["Warnings"], "Kind") == [("not_final",), ("train_in_closure",)]
    assert picked(book["Plans"], "Status") == [("feasible, not final",), ("no plan",)]


def test_the_workbook_has_only_the_changed_trains_and_their_buses(tmp_path):
    day = passenger_day()
    ask(day, "drains", ["DE1"], 60, (0, 60))
    reject(day, "drains", "traffic", "No room.")
    PlanOutput(xlsx=tmp_path / "plan.xlsx").write(*day.decoded())
    book = sheets((tmp_path / "plan.xlsx").read_bytes())
    assert picked(book["Windows"], "Status", "Tracks", "Message") == [
        ("rejected", "Derwent - Eyam, track DE1", "No room.")
    ]
    assert picked(
        book["Changed trains"], "Train", "Change", "Booked arrival", "Arrival", "Most minutes late"
    ) == [
        ("Dalesman", "retimed", cell(115), cell(126), 15),
        ("across", "other track", cell(175), cell(175), ""),
        ("Rambler", "turned short", cell(235), cell(235), ""),
        ("lost", "cancelled", cell(295), "", ""),
    ]
    assert picked(book["Buses"][:1], "Date", "From", "Via", "To", "Departure", "For train") == [
        (dt.date.fromisoformat(DATE), "Birch", "Colne", "Derwent", cell(195), "Rambler")
    ]


def test_the_hour_that_comes_twice_keeps_its_length_and_shows_its_zone():
    day = revision(1, 0)
    day.plan["windows"][0] |= {"start": "2031-10-26T02:30:00+02:00", "end": "2031-10-26T02:15:00+01:00"}
    raw = workbook_file(programme_of(day))
    assert picked(sheets(raw)["Windows"], "End", "Minutes") == [(dt.datetime(2031, 10, 26, 2, 15), 45)]
    assert b"hh:mm &quot;CEST&quot;" in zipfile.ZipFile(io.BytesIO(raw)).read("xl/styles.xml")


@pytest.mark.parametrize("text", TEXTS)
def test_text_stays_text(publish, text):
    day = revision(1, 0, text)
    day.scenario["timetable"]["stations"][0]["name"] = text
    raw = workbook_file(programme_of(day))
    assert picked(sheets(raw)["Windows"], "Request", "Description") == [(text, text)]
    sheet = zipfile.ZipFile(io.BytesIO(raw)).read("xl/worksheets/sheet1.xml")
    assert b"<f>" not in sheet and b"hyperlink" not in sheet
    (event,) = publish(day)
    assert (event["description"].split("\n")[0], event["location"]) == (text, f"{text} - Birch, track AB1")
    assert publish(day)[0]["sequence"] == "1"
    assert publish(revision(1))[0]["location"] == event["location"]


def test_a_line_break_starts_no_property_and_a_long_text_is_cut_visibly(publish):
    day = revision(1, 0)
    day.scenario["requests"][0]["description"] = "a\r\nSTATUS:CONFIRMED\nEND:VEVENT"
    (event,) = publish(day)
    assert event["status"] == "TENTATIVE" and event["description"].startswith("a\nSTATUS:CONFIRMED\nEND:")
    day.plan["warnings"] = [{"kind": "long", "message": "\x1b" + "\N{STEAM LOCOMOTIVE}" * 20_000}]
    ((message,),) = picked(sheets(workbook_file(programme_of(day)))["Warnings"], "Message")
    assert message.startswith("\\x1b\N{STEAM LOCOMOTIVE}") and message.endswith(" [cut short]")
