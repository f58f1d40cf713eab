"""Works lists as people save them."""

import datetime as dt

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trackwindow.importers import read_requests
from trackwindow_contracts import InputError, Request, Slot, Station, Timetable, Track

NAMES = {"a": "Łódź Kaliska", "b": "Żakowice", "c": "Koluszki", "d": "Słotwiny", "e": "Rokiciny"}
ZONE = dt.timezone(dt.timedelta(hours=1))
MORNING = dt.datetime(2031, 3, 4, 8, tzinfo=ZONE)
TIMETABLE = Timetable(
    network="east",
    date=dt.date(2031, 3, 4),
    timezone="Europe/Warsaw",
    stations=[Station(id=id_, name=name) for id_, name in NAMES.items()],
    tracks=[
        Track(id=f"{a}-{b}/{n}", between=(a, b)) for a, b in ("ab", "bc", "bd", "ce", "de") for n in (1, 2)
    ],
    slots=[
        Slot(id="1", track="a-b/2", from_="b", to="a", departure=MORNING, arrival=MORNING.replace(hour=9))
    ],
    trains=[],
)
CLEAN = (
    "id,from,to,date,start,end,duration,priority,description\n"
    "w1,Łódź Kaliska,Żakowice,2031-03-04,22:00,04:30,90.5,high,Wymiana podkładów\n"
)
EXPECTED = Request(
    id="w1",
    network="east",
    date=dt.date(2031, 3, 4),
    tracks=["a-b/1", "a-b/2"],
    duration_minutes=90.5,
    earliest_start=dt.datetime(2031, 3, 4, 22, tzinfo=ZONE),
    latest_end=dt.datetime(2031, 3, 5, 4, 30, tzinfo=ZONE),
    priority="high",
    description="Wymiana podkładów",
)


def read(text, **options):
    return read_requests(text.encode(), TIMETABLE, source="works.csv", **options)


def one(**cells):
    """The request of a one-row sheet."""
    cells = {"id": "w", **({} if "from_" in cells else {"tracks": "a-b/1"}), "duration": "60", **cells}
    (request,) = read("\t".join(cells) + "\n" + "\t".join(cells.values()))
    return request


def span(**cells):
    request = one(**cells)
    return f"{request.earliest_start:%m-%d %H:%M%z} {request.latest_end:%m-%d %H:%M%z}".replace("+0100", "")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1250"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace("90.5", "90,5"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        "sep=;\n" + CLEAN.replace(",", " ; "),
        "Works, week 10,,\n\nIssued by the depot\n" + CLEAN.replace("\n", "\n,,,\n\n") + "Total,,,,,,90.5\n",
        CLEAN.replace("id,from", "ID,FROM").replace("high", "High").replace("Żakowice", "ŻAKOWICE"),
        CLEAN.replace("start,end,duration", "Earliest start,Latest end,Duration (min)").replace("Żak", "Zak"),
    ],
)
def test_a_sheet_reads_the_same_however_it_was_saved(text, encoding):
    assert read_requests(text.encode(encoding), TIMETABLE) == [EXPECTED]


def test_a_guessed_code_page_is_told_and_can_be_named(caplog):
    raw = "id;tracks;duration;description\nw;a-b/1;60;Замена рельсов\n".encode("cp1251")
    assert read_requests(raw, TIMETABLE)[0].description == "Замена рельсов"
    assert "read as Windows-1251" in caplog.text
    assert read_requests(raw, TIMETABLE, encoding="cp1252")[0].description.startswith("Çàìåíà")


def test_a_stray_byte_in_utf_8_is_not_taken_for_a_code_page():
    with pytest.raises(InputError, match="line 2: not utf-8 text"):
        read_requests(CLEAN.encode().replace(b"Wym", b"W\xffm"), TIMETABLE)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({}, "03-04 00:00 03-05 00:00"),
        ({"start": "9:05"}, "03-04 09:05 03-04 10:05"),
        ({"start": "10:30 PM", "end": "12 am"}, "03-04 22:30 03-05 00:00"),
        ({"start": "22.30", "end": "24:00"}, "03-04 22:30 03-05 00:00"),
        ({"start": "24:30", "end": "27:00"}, "03-05 00:30 03-05 03:00"),
        ({"start": "24:30", "end": "3:00"}, "03-05 00:30 03-05 03:00"),
        ({"start": "6:00", "end": "6:00"}, "03-04 06:00 03-05 06:00"),
        ({"start": "05.03.2031 22:00", "end": "02:00"}, "03-05 22:00 03-06 02:00"),
        ({"start": "2031-03-04T21:00:00.000Z", "end": "2031-03-05 04:00+02:00"}, "03-04 22:00 03-05 03:00"),
        ({"start": "3/24/2031 10:00 PM", "end": "4/1/2031 4:00 AM"}, "03-24 22:00 04-01 04:00+0200"),
        ({"start": "2031-03-04", "end": "2031-03-05"}, "03-04 00:00 03-06 00:00"),
        ({"start": "22:00", "end": "5:00", "end_date": "5 Mar 2031"}, "03-04 22:00 03-05 05:00"),
        ({"start": "9:00", "end": "16:00", "end_date": "6 Mar 2031"}, "03-04 09:00 03-06 16:00"),
        ({"date": "Wed, March 5, 2031"}, "03-05 00:00 03-06 00:00"),
        ({"date": "47912"}, "03-05 00:00 03-06 00:00"),
        ({"date": "2031-03-29", "start": "23:00", "end": "5:00"}, "03-29 23:00 03-30 05:00+0200"),
        ({"date": "2031-10-26", "start": "2:30+02:00", "end": "2:15+01:00"}, "10-26 02:30+0200 10-26 02:15"),
    ],
)
def test_times(cells, expected):
    assert span(**cells) == expected


def test_without_a_duration_the_window_fills_its_span_in_elapsed_time(caplog):
    assert one(date="2031-03-29", start="23:00", end="5:00", duration="").duration_minutes == 300
    assert "row 2: no duration" in caplog.text


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("2:30", 150),
        ("1,5 h", 90),
        ("2h30", 150),
        ("9,05E+01", 90.5),
        ("1 hour 5 min", 65),
        ("1 440", 1440),
        ("1.440,5", 1440.5),
    ],
)
def test_durations(text, minutes):
    assert one(duration=text).duration_minutes == minutes


def test_a_heading_may_count_in_hours():
    (request,) = read("id;track;Duration [h];Max duration (hours)\nw;a-b/1;1,5;3\n")
    assert (request.duration_minutes, request.max_duration_minutes) == (90, 180)


@pytest.mark.parametrize(
    ("cells", "tracks"),
    [
        ({"tracks": "A-B/1, b-c/2"}, ["a-b/1", "b-c/2"]),
        ({"tracks": "a-b/1 b-c/2"}, ["a-b/1", "b-c/2"]),
        ({"tracks": "Koluszki \u2013 Żakowice / 2"}, ["b-c/2"]),
        ({"from_": "a", "to": "Koluszki", "track": "2.0"}, ["a-b/2", "b-c/2"]),
        ({"from_": "b", "to": "e", "via": "Słotwiny", "track": "1"}, ["b-d/1", "d-e/1"]),
        ({"from_": "b", "to": "a", "direction": "One"}, ["a-b/2"]),
    ],
)
def test_tracks(cells, tracks):
    assert one(**cells).tracks == tracks


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"date": "03/04/2031"}, "date: .* may be 3 April or 4 March; write 2031-04-03 or 2031-03-04"),
        ({"date": "2031-02-30"}, "date: .* is not a day of the calendar"),
        ({"date": "2031-03-30", "start": "2:30"}, "earliest_start: 02:30 does not exist on 2031-03-30"),
        ({"date": "2031-10-26", "start": "2:30"}, r"comes twice .* 02:30\+02:00 or 2031-10-26 02:30\+01:00"),
        ({"start": "22:00-04:00"}, "is not one time"),
        ({"start": "0.25"}, "is not a date or a time"),
        ({"start": "22"}, "is not a date or a time"),
        ({"start": "2031-03-04 22:00", "end": "2031-03-04 04:00"}, "the end, 2031-03-04 04:00, is before"),
        ({"duration": "1,440"}, "is ambiguous; write 1440 or 1.44$"),
        ({"duration": "-5"}, "is not a duration"),
        ({"duration": ""}, "give a duration"),
        ({"max_duration": "#REF!"}, "the spreadsheet left the error"),
        ({"priority": "hihg"}, 'did you mean "high"'),
        ({"network": "west"}, 'the timetable is that of "east"'),
        ({"tracks": "a-b/3"}, 'unknown track "a-b/3"; did you mean "a-b/'),
        ({"from_": "Koluski", "to": "b"}, 'from: unknown station "Koluski"; did you mean "Koluszki"'),
        ({"from_": "b", "to": "e"}, 'two ways join .* via, with "Koluszki" or "Słotwiny"'),
        ({"from_": "a", "to": "b", "track": "1, 3"}, 'no track "3"'),
        ({"id": ""}, "id: the cell is empty"),
    ],
)
def test_a_doubtful_cell_is_refused_with_its_row(cells, message):
    with pytest.raises(InputError, match=f"works.csv, row 2.*{message}"):
        one(**cells)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("just some words\n", "no header row found"),
        ("PK\x03\x04", "save the sheet as CSV"),
        (CLEAN.replace("priority", "priorty"), 'row 1: unknown column "priorty"; did you mean priority'),
        (CLEAN.replace("duration", "duration (s)"), "did you mean duration"),
        (CLEAN.replace("90.5", "90,5"), "row 2: more cells than the header"),
        (CLEAN.replace("Wym", '"Wym') + "w2,a,b\n", "row 2: a quotation mark is never closed"),
        ("Title\n\n" + CLEAN + CLEAN.splitlines()[1], 'row 5, id: "w1" is already the id of row 4'),
    ],
)
def test_a_faulty_sheet_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_order_of_day_and_month_can_be_given():
    text = "id,tracks,duration,date\nw,a-b/1,60,03/04/2031\n"
    assert [read(text, date_order=order)[0].earliest_start.month for order in ("dmy", "mdy")] == [4, 3]


def test_other_columns_are_told_and_a_request_may_be_called_number_one(caplog):
    assert [each.id for each in read("#,id,tracks,duration,Status,Workers\n7,# 1,a-b/1,60,new,4\n")] == [
        "# 1"
    ]
    assert 'columns left unread: "#", "Workers"' in caplog.text


def test_with_own_dates_a_row_goes_to_the_timetable_of_its_day():
    later = CLEAN.replace("03-04", "03-09")
    assert read(later)[0].date == TIMETABLE.date
    assert read(later, own_dates=True)[0].date == dt.date(2031, 3, 9)


def test_two_stations_of_one_name_are_not_confused():
    twins = msgspec.structs.replace(
        TIMETABLE, stations=[*TIMETABLE.stations, Station(id="z", name="Żakowice")]
    )
    with pytest.raises(InputError, match='more than one station is called "Żakowice"; write "b" or "z"'):
        read_requests(CLEAN.encode(), twins)


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 8),
    st.binary(max_size=6) | st.text('0123456789:.-/+ ,"hTZ\n', max_size=12).map(str.encode),
)
def test_any_damage_gives_requests_or_a_refusal(place, length, damage):
    raw = CLEAN.encode()
    try:
        requests = read_requests(raw[:place] + damage + raw[place + length :], TIMETABLE)
    except InputError as error:
        assert str(error).startswith("requests")
    else:
        assert all(request.earliest_start <= request.latest_end for request in requests)
