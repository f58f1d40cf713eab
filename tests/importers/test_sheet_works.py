"""The columns for series, stations, crews and sequence."""

import datetime as dt

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from tests.importers.test_sheet_requests import CLEAN, EXPECTED
from tests.importers.test_sheet_requests import TIMETABLE as PLAIN
from trackwindow.importers import read_requests
from trackwindow_contracts import InputError, Series, Worksite
from trackwindow_contracts.series import occurrences_of
from trackwindow_contracts.times import zone_named

TIMETABLE = replace(
    PLAIN, stations=[replace(one, capacity=3 if one.id in "bc" else None) for one in PLAIN.stations]
)
# From a Monday evening to the next Monday's morning.
WEEK = {"date": "2031-03-03", "end_date": "2031-03-10", "start": "22:00", "end": "5:00"}
MONDAY = WEEK | {"end_date": ""}
AT_STATION = {"tracks": "", "from_": "Koluszki", "to": "koluszki"}


def read(text, **options):
    return read_requests(text.encode(), TIMETABLE, source="works.csv", **options)


def one(cells):
    cells = {"id": "w", "tracks": "a-b/1", "duration": "60", **cells}
    (request,) = read("\t".join(cells) + "\n" + "\t".join(cells.values()))
    return request


def nights(request):
    return [date.day for date in occurrences_of(request, zone_named(TIMETABLE.timezone))]


@pytest.mark.parametrize(
    ("cells", "days", "count"),
    [
        ({"repeat": "Nightly"}, [3, 4, 5, 6, 7, 8, 9], None),
        ({"Nightly or continuous?": "every night"}, [3, 4, 5, 6, 7, 8, 9], None),
        ({"Nightly": "x"}, [3, 4, 5, 6, 7, 8, 9], None),
        ({"repeat": "any night"}, [3, 4, 5, 6, 7, 8, 9], 1),
        ({"repeat": "any 2 nights"}, [3, 4, 5, 6, 7, 8, 9], 2),
        ({"How many nights": "three", "weekdays": "weekdays"}, [3, 4, 5, 6, 7], 3),
        ({"nights": "2.0", "repeat": "nightly", "weekdays": "any"}, [3, 4, 5, 6, 7, 8, 9], 2),
        ({"nights": "Tue, Thurs."}, [4, 6], None),
        ({"weekdays": "Wed Thu"}, [5, 6], None),
        ({"weekdays": "Sat \u2013 Tue"}, [3, 4, 8, 9], None),
        ({"weekdays": "Mon/Wed/Fri"}, [3, 5, 7], None),
        ({"Days": "Tuesdays to Thursdays and Sunday nights"}, [4, 5, 6, 9], None),
        ({"weekdays": "Di-Do"}, [4, 5, 6], None),
        ({"weekdays": "Sat or Sun"}, [8, 9], 1),
        ({"weekdays": "Mon", "repeat": "nightly"}, [3], None),
    ],
)
def test_a_series_has_the_nights_that_the_row_names(cells, days, count):
    request = one(WEEK | cells)
    assert (request.series.from_, request.series.until, request.series.count) == ("22:00", "05:00", count)
    assert nights(request) == days


@pytest.mark.parametrize(
    ("cells", "hours", "days", "minutes"),
    [
        ({"duration": ""}, "22:00 05:00", [4, 5], 420),
        ({"end": ""}, "22:00 23:00", [4, 5], 60),
        ({"start": "24:30", "end": "4:00"}, "00:30 04:00", [5, 6], 60),
        ({"start": "", "end": ""}, "00:00 00:00", [4, 5], 60),
        ({"start": "9:00", "end": "16:00", "end_date": "2031-03-05"}, "09:00 16:00", [4, 5], 60),
        ({"start": "2031-03-03 21:00Z", "end": "2031-03-09 5:00", "end_date": ""}, "22:00 05:00", [4, 5], 60),
    ],
)
def test_the_hours_of_a_series(cells, hours, days, minutes):
    request = one(WEEK | {"weekdays": "Tue Wed"} | cells)
    assert f"{request.series.from_} {request.series.until}" == hours
    assert (nights(request), request.duration_minutes) == (days, minutes)


def test_a_series_may_begin_at_a_time_that_the_clocks_skip():
    spring = {"date": "2031-03-30", "end_date": "2031-03-31", "start": "2:30", "end": "5:00"}
    request = one(spring | {"repeat": "nightly"})
    assert (request.series, nights(request)) == (Series(from_="02:30", until="05:00"), [30, 31])


@pytest.mark.parametrize("cells", [{}, {"weekday": "Mon"}, {"start": "0:30"}, {"duration": ""}])
def test_night_hours_between_two_dates_must_say_what_they_mean(cells):
    with pytest.raises(InputError, match="row 2: is this nightly or continuous"):
        one(WEEK | cells)


def test_the_question_says_what_to_write_and_each_answer_is_taken():
    sheet = "id,tracks,date,end date,start,end,repeat\n" + "".join(
        f"{name},a-b/1,2031-03-04,2031-03-07,23:00,4:00,{{0}}\n" for name in "xyz"
    )
    with pytest.raises(InputError) as refusal:
        read(sheet.format(""))
    lines = str(refusal.value).splitlines()
    assert [line[:16] for line in lines[:3]] == [f"works.csv, row {number}" for number in (2, 3, 4)]
    assert lines[0] == (
        'works.csv, row 2: is this nightly or continuous? In a column headed repeat, write "nightly" for '
        '23:00 to 04:00 on each of 3 nights, "any night" for one of them, or "continuous" for one stretch '
        "from 2031-03-04 23:00 to 2031-03-07 04:00"
    )
    nightly, any_night, whole = (read(sheet.format(say))[0] for say in ("nightly", "any night", "continuous"))
    assert (nights(nightly), nightly.duration_minutes, any_night.series.count) == ([4, 5, 6], 300, 1)
    assert (whole.series, whole.duration_minutes) == (None, 53 * 60)


@pytest.mark.parametrize(
    "cells",
    [
        WEEK | {"duration": "30 h"},
        WEEK | {"end": "22:00"},
        WEEK | {"start": "", "end": ""},
        WEEK | {"continuous": "yes"},
        WEEK | {"nightly": "no"},
        WEEK | {"end_date": "2031-03-04"},
        MONDAY | {"weekday": "Monday"},
        MONDAY | {"nights": "1"},
    ],
)
def test_a_row_that_can_only_be_one_stretch_is_not_asked(cells, caplog):
    assert (one(cells).series, caplog.text) == (None, "")


@pytest.mark.parametrize(
    ("cells", "tracks", "stations"),
    [
        (AT_STATION, [], {"c": None}),
        (AT_STATION | {"tracks": "both", "direction": "both"}, [], {"c": None}),
        (AT_STATION | {"tracks": "4a", "Tracks taken": "1"}, [], {"c": 1}),
        (AT_STATION | {"station": "c", "How many tracks": "2 tracks"}, [], {"c": 2}),
        (
            {"tracks": "", "station": "Zakowice; Koluszki", "station_tracks": "2, all"},
            [],
            {"b": 2, "c": None},
        ),
        ({"station": "b, c", "station_tracks": "1"}, ["a-b/1"], {"b": 1, "c": 1}),
        (
            {"tracks": "2", "from_": "a", "to": "b", "station": "b", "station_tracks": "1"},
            ["a-b/2"],
            {"b": 1},
        ),
    ],
)
def test_station_work(cells, tracks, stations):
    request = one(cells)
    assert request.tracks == tracks
    assert request.stations == [Worksite(station=name, tracks=count) for name, count in stations.items()]


@pytest.mark.parametrize(
    ("cells", "needs", "one_of"),
    [
        ({"Crew": "North", "Machine": "Tamper 09-32/4S; Crane"}, ["North", "Tamper 09-32/4S", "Crane"], []),
        ({"Crew or machine": "Crane, North or South"}, ["Crane"], ["North", "South"]),
        ({"One of": "North/South"}, [], ["North", "South"]),
        ({"needs_one_of": "North, South", "crew": "none"}, [], ["North", "South"]),
        ({"gang": "1", "plant": "1", "transfer": "0"}, ["crew 1", "machine 1"], []),
    ],
)
def test_crews_and_machines(cells, needs, one_of):
    request = one(cells)
    assert (request.needs, request.needs_one_of) == (needs, one_of)


def test_rows_name_each_other_and_share_crews_in_any_letter_case():
    first, second, third = read(
        "ID;Track;Minutes;Crew;Transfer (h);Sole use;After\n"
        "Dig;a-b/1;60;North  gang;0,5;yes;W1\n"
        "Lay;a-b/1;60;NORTH GANG;;;none\n"
        "Tamp;a-b/1;60;south;;no;dig and lay\n",
        others=[replace(EXPECTED, needs=["South"])],
    )
    assert (first.needs, second.needs, third.needs) == (["North gang"], ["North gang"], ["South"])
    assert (first.after, second.after, third.after) == (["w1"], [], ["Dig", "Lay"])
    assert (first.transfer_minutes, first.sole_use, third.sole_use) == (30, True, False)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (WEEK | {"repeat": "nighlty"}, 'repeat: unknown value "nighlty"; did you mean "nightly"'),
        (WEEK | {"weekdays": "Mon, Wendesday"}, 'weekdays: unknown weekday "wendesday"; did you mean'),
        (WEEK | {"weekdays": "Sat/Sun"}, 'may be one night or two; name the evenings: "Sat" or "Sat Sun"'),
        (WEEK | {"repeat": "continuous", "nights": "2"}, '"continuous" contradicts "2" in the column nights'),
        (WEEK | {"repeat": "any night", "nights": "2"}, "contradicts"),
        (WEEK | {"repeat": "nightly", "nights": "0"}, "nights: .* is not a number of nights"),
        (WEEK | {"repeat": "any night", "start": "", "end": ""}, "say when the night begins and ends"),
        (WEEK | {"repeat": "nightly", "end_date": "2033-03-01"}, "a series may span 400 days"),
        (WEEK | {"repeat": "nightly", "end_date": "2031-03-01"}, "is before the start"),
        (MONDAY | {"nights": "3"}, "3 nights are asked for, but .* column end_date"),
        (MONDAY | {"weekdays": "Mon-Fri"}, "other weekdays are named, but the row runs only from Mon"),
        (AT_STATION | {"tracks": "2"}, "tracks: .* may name a station's track or count them"),
        (AT_STATION | {"direction": "one"}, "direction: a station has no track for one direction"),
        (AT_STATION | {"station_tracks": "1, 2"}, "2 numbers for 1 station;"),
        (AT_STATION | {"station_tracks": "0"}, "station_tracks: .* is not a number of tracks"),
        ({"tracks": "", "station": "Koluski"}, 'station: unknown station .* did you mean "Koluszki"'),
        ({"station_tracks": "1", "sole use": "no"}, "station_tracks: the row names no station"),
        ({"crew": "A or B", "machine": "C or D"}, "machine: a row can offer one choice"),
        ({"crew": "A", "one of": "A, B"}, "is both needed and one of a choice"),
        ({"machine": "yes", "transfer": "5"}, "machine: .* is no name"),
        ({"sole use": "perhaps"}, "sole_use: unknown value"),
        ({"after": "W"}, "after: a work cannot come after itself"),
    ],
)
def test_a_doubtful_cell_is_refused_with_its_row(cells, message):
    with pytest.raises(InputError, match=f"works.csv, row 2.*{message}"):
        one(cells)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (WEEK | {"start": "9:00", "end": "16:00"}, "or these hours on each day? Read as one stretch"),
        (MONDAY | {"end": "2031-03-07 5:00"}, "or these hours on each day? Read as one stretch"),
        (MONDAY | {"repeat": "any night"}, "no end date"),
        (WEEK | {"weekdays": "Sun Mon"}, "the night that begins on the end date is not included"),
        (WEEK | {"end_date": "2031-03-04", "repeat": "nightly"}, "begins on the end date is not included"),
        (WEEK | {"nights": "2", "duration": "12 h"}, "720 minutes do not fit between 22:00 and 05:00"),
        (WEEK | {"nights": "8"}, "8 nights are asked for, but the dates hold 7"),
        (WEEK | {"end_date": "2031-03-06", "weekdays": "Sat"}, "none of these weekdays"),
        (WEEK | {"end_date": "2031-04-01", "nightly": "y", "duration": ""}, "Sat 2031-03-29 is left out"),
        (AT_STATION, "the whole station is closed"),
        (AT_STATION | {"station_tracks": "4"}, '"Koluszki" has a capacity of 3'),
        ({"station": "e", "station_tracks": "1"}, 'does not say how many tracks "Rokiciny" has'),
        ({"crew": "TBD"}, "names no crew or machine"),
        ({"crew": "Gang A", "machine": "Gang-A"}, '"Gang-A" and "Gang A" count as two'),
        ({"after": "w7"}, 'no row has the id "w7"'),
    ],
)
def test_what_may_surprise_is_told(cells, message, caplog):
    one(cells)
    assert any(line.startswith("works.csv, row 2") and message in line for line in caplog.messages)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Crew", "4"),
        ("Machine", "yes"),
        ("Days", "1"),
        ("Station", "Koluszki"),
        ("Station", "km 12.4"),
        ("Number of tracks", "2"),
        ("After", "last train"),
        ("Transfer,Pattern", "by bus,B7"),
        ("Machines used,Weekdy", "2,Tue"),
        ("Team,Gang", "3,4"),
    ],
)
def test_a_column_that_means_something_else_is_left_unread(headings, cells, caplog):
    header, row = CLEAN.splitlines()
    assert read(f"{header},{headings}\n{row},{cells}\n") == [EXPECTED]
    assert "left unread" in caplog.text


def test_a_sheet_without_these_columns_sends_none_of_their_fields():
    assert msgspec.json.encode(read(CLEAN)) == msgspec.json.encode([EXPECTED])


def test_with_own_dates_a_series_goes_to_its_first_day():
    sheet = "id,tracks,date,end date,start,end,nights\nw,a-b/1,2031-03-10,2031-03-17,22:00,5:00,2\n"
    assert read(sheet, own_dates=True)[0].date == dt.date(2031, 3, 10)


FULL = (
    WEEK | AT_STATION | {"station_tracks": "1", "crew": "A or B", "one_of": "", "after": "x", "transfer": "5"}
)
FULL |= {"repeat": "nightly", "weekdays": "Mon-Fri", "nights": "2", "duration": "60", "station": ""}
WORDS = ["mon", "any", "night", "or", "all", "0", "1", "²", "9" * 30, "24:00", "-", "/", ",", " ", ".", "c"]


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(
    st.dictionaries(st.sampled_from(list(FULL)), st.lists(st.sampled_from(WORDS)).map("".join), max_size=2)
)
def test_any_cells_give_a_request_or_a_refusal(damage):
    try:
        request = one(FULL | damage)
    except InputError as error:
        assert str(error).startswith("works.csv, row 2")
    else:
        assert request.earliest_start <= request.latest_end
        assert all([*request.needs, *request.needs_one_of, *request.after])
