"""What the summary, the text of a range of dates and the lines of `watch` say about works."""

import datetime as dt

import msgspec
import pytest

from tests.cli.test_timetabled_output import line, sections
from tests.report.passenger_day import DATE, at, empty_day
from tests.report.works_week import DAY, NIGHT, ask, ask_nights, date, grant, programme_of, reject, works_week
from trackwindow.cli.output.event_lines import event_line
from trackwindow.cli.output.programme_text import programme_text
from trackwindow_contracts import Event

GRINDING = "asked 3 h every night, within 22:00 - 05:00, Sat 8 Mar 2031 - Sat 6 Mar 2032"


def test_a_series_is_one_request_with_its_nights_beneath():
    said = sections(works_week())
    assert said["heading"][0].startswith("dale, Sat 2031-03-08 to Tue 2031-03-11,")
    assert said["heading"][1].startswith("Requests granted: 3 of 5, and 1 in part.")
    assert said["Windows"] == [
        "survey Sat 8 Mar 10:00 - 11:00 1 h closes Ashby - Birch, track AB1; Birch - Colne, track BC1",
        "footbridge Sun 9 Mar 08:00 - 10:00 2 h closes station Colne; holds gang; trains: 1 turned short",
        f"grinding 3 nights granted; closes Birch - Colne, track BC1; {GRINDING}",
        "Sat 8 Mar 23:00 - Sun 9 Mar 02:00 3 h confirmed; holds grinder; "
        "trains: 2 on the other track, 1 retimed",
        "Sun 9 Mar 23:00 - Mon 10 Mar 02:00 3 h holds grinder",
        "Tue 11 Mar 23:00 - Wed 12 Mar 02:00 3 h holds grinder",
        "points 1 night granted; takes 1 track at Derwent; "
        "asked 5 h any night, within 22:00 - 05:00, Sat 8 Mar - Tue 11 Mar",
        "Tue 11 Mar 00:00 - 05:00 5 h holds grinder",
    ]
    assert said["Crews and machines"] == [
        "gang 1 window 2 h footbridge",
        "grinder 4 windows 14 h grinding, points",
    ]


def test_a_years_equal_rejections_are_told_once_unless_all_are_asked_for():
    assert sections(works_week())["Rejected requests"][:4] == [
        f"grinding 362 nights rejected; {GRINDING}",
        "Mon 10 Mar traffic The grinder is taken.",
        "Blocking requests: points",
        "Wed 12 Mar 2031 - Sat 6 Mar 2032 (361 nights) outside_timetable "
        "The first: No timetable for 2031-03-12.",
    ]
    assert sum("outside_timetable" in one for one in sections(works_week(), True)["Rejected requests"]) == 361


def test_rejections_fold_if_only_their_dates_differ_and_never_hide_a_lost_window():
    day = empty_day()
    ask_nights(day, "s", ["AB1"], 60, 12)
    day.scenario["requests"][0]["series"]["weekdays"] = ["mon", "tue", "wed", "thu", "fri"]
    for night in (2, 3, 6, 9):
        reject(day, "s", "traffic", f"No room at 22:00 on {date(night)}.", occurrence=date(night))
    reject(day, "s", "traffic", "Train 7 is in the way.", occurrence=date(4))
    lost = {"start": at(5 * DAY + NIGHT), "end": at(5 * DAY + NIGHT + 60)}
    reject(day, "s", "traffic", f"No room at 22:00 on {date(5)}.", occurrence=date(5), revoked=lost)
    heading, *lines = sections(day)["Rejected requests"]
    assert heading.startswith("s 6 nights rejected; asked 1 h Mon to Fri nights,")
    assert [one.partition(" traffic")[0] for one in lines] == [
        "Mon 10 Mar - Tue 11 Mar, Fri 14 Mar - Mon 17 Mar (4 nights)",
        "Wed 12 Mar",
        "Thu 13 Mar",
        "Loses its window: Thu 13 Mar 22:00 - 23:00",
    ]


def test_a_message_that_goes_through_the_nights_has_a_line_for_each():
    day = empty_day()
    lines = [
        "No room.",
        f"On {date(0)}: train 1.",
        f"On {date(1)}: train 2.",
        "It would fit without 1. Try it.",
    ]
    reject(day, "s", "traffic", " ".join(lines))
    assert sections(day)["Rejected requests"] == ["s traffic No room.", *lines[1:]]
    assert [one.strip() for one in text_of(day)[-2:]] == ["s  traffic  No room.", lines[-1]]


def test_a_confirmation_marks_its_own_night_in_a_plan_from_before_it():
    day = works_week()
    night = {key: day.plan["windows"][1][key] for key in ("start", "end", "occurrence")}
    day.scenario["confirmed"] = [{"network": "dale", "id": "grinding", **night}]
    assert ["confirmed" in one for one in sections(day)["Windows"][3:6]] == [True, True, False]


def test_a_plan_whose_requests_are_withdrawn_is_still_told():
    day = works_week()
    day.scenario["requests"] = []
    assert "grinding 3 dates granted; closes Birch - Colne, track BC1" in sections(day)["Windows"]


def test_a_job_for_any_night_that_has_another_day_is_named():
    day = empty_day()
    ask_nights(day, "s", ["AB1"], 60, 3, count=1)
    assert sections(day)["Not answered in this plan"][0].startswith("s 1 h any night")


def text_of(*days, **options):
    return programme_text(programme_of(*days, **options)).replace("\N{EN DASH}", "-").splitlines()


def cell(lines, row, heading):
    """What stands under that heading in the first line that names the row."""
    number = next(number for number, one in enumerate(lines) if row in one)
    column = next(one for one in lines[number::-1] if heading in one).index(heading)
    return lines[number][column : column + len(heading)].strip()


def test_a_range_has_a_column_for_each_night():
    lines = text_of(works_week())
    nights = ("Sat 8 Mar", "Sun 9 Mar", "Mon 10 Mar", "Tue 11 Mar")
    assert {
        row: [cell(lines, row, night) for night in nights] for row in ("grinding", "points", "drains")
    } == {
        "grinding": ["23:00*!", "23:00", "x", "23:00"],
        "points": [".", ".", "00:00+1", "."],
        "drains": ["x", "x", "x", ""],
    }
    assert cell(lines, "gang", "Sun 9 Mar").startswith("08:00 foo")
    assert "footbridge Sun 9 Mar 08:00 - 10:00 1 turned short: Rambler" in [
        " ".join(one.split()) for one in lines
    ]


def test_a_long_range_is_told_week_by_week():
    lines = text_of(works_week(), last=9)
    assert [one for one in lines if one.startswith("Worksites")] == [
        "Worksites from Sat 8 Mar",
        "Worksites from Sat 15 Mar",
    ]


def test_no_name_in_a_range_can_steer_the_terminal():
    day = empty_day()
    ask(day, "a\u202eb", ["AB1"], 60, (0, 120), needs=["c\u202ed"])
    grant(day, "a\u202eb", ["AB1"], 0, 60, holds=["c\u202ed"])
    text = "".join(text_of(day))
    assert "\u202e" not in text and "06:00 a" in text


WINDOW = {"request": "s", "tracks": [], "start": "A", "end": "B", "occurrence": DATE}


@pytest.mark.parametrize(
    ("kind", "data", "text"),
    [
        (
            "assigned",
            WINDOW | {"stations": [{"station": "D", "tracks": 2}], "holds": ["gang"], "confirmed": True},
            f"s of {DATE} takes 2 tracks at D from A to B, holds gang, confirmed",
        ),
        (
            "assigned",
            WINDOW | {"stations": [{"station": "A"}], "tracks": ["AB1"]},
            f"s of {DATE} closes station A and closes AB1 from A to B",
        ),
        ("rejected", WINDOW | {"reason": "after", "message": "No."}, f"s of {DATE} (after): No."),
        ("released", {"request": "s", "occurrence": DATE}, f"s of {DATE}"),
        ("released", {"request": "s", "occurrence": None}, "s"),
    ],
)
def test_a_windows_event_names_its_occurrence_and_what_it_takes(kind, data, text):
    fields = {"specversion": "1.0", "id": "1", "source": "test", "type": f"trackwindow.window.{kind}.v1"}
    fields |= {"time": dt.datetime.now(dt.UTC), "datacontenttype": "application/json", "data": data}
    assert event_line(msgspec.json.decode(msgspec.json.encode(fields), type=Event)).endswith(f": {text}")


def test_a_published_plan_counts_requests_and_not_nights():
    assert line(works_week(), "plan.published", False).startswith(
        "optimal; 3 of 5 requests granted, and 1 in part"
    )
