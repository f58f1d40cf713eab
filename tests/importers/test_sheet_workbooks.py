"""Works lists and timetables in Excel and OpenDocument workbooks."""

import datetime as dt
import io
import os
import time
import zipfile

import pytest
import xlsxwriter

from tests.importers.test_sheet_requests import TIMETABLE
from trackwindow.importers import SheetMapping, read_requests, read_timetable
from trackwindow.importers.sheets import isolation
from trackwindow.importers.sheets.workbooks import markup, reader
from trackwindow_contracts import InputError

FORMATS = {dt.date: "dd.mm.yyyy", dt.datetime: "dd.mm.yyyy hh:mm", dt.time: "hh:mm", dt.timedelta: "[h]:mm"}
HEADER = ["ID", "From", "To", "Date", "Start", "End", "Duration (h)"]
DAY = dt.date(2031, 3, 4)


def excel(sheets, finish=None, **options):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, **options}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for down, row in enumerate(rows):
                for across, value in enumerate(row):
                    style = FORMATS.get(type(value))
                    sheet.write(down, across, value, style and book.add_format({"num_format": style}))
        if finish:
            finish(book, sheet)
    return file.getvalue()


def open_document(*rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    cells = (
        "".join(one if one.startswith("<") else cell("string", shown=one) for one in row) for row in rows
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces} xmlns:calcext="urn:calc"><office:body><office:spreadsheet>'
            '<table:table table:name="Works">'
            + "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
            + "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def cell(kind, value=None, shown="", more=""):
    more += f' office:{kind}-value="{value}"' if value else ""
    return f'<table:table-cell office:value-type="{kind}" {more}><text:p>{shown}</text:p></table:table-cell>'


def read(raw, **options):
    requests = read_requests(raw, TIMETABLE, source="works", **options)
    return {
        one.id: f"{one.earliest_start:%d %H:%M} {one.latest_end:%d %H:%M} {one.duration_minutes:g}"
        for one in requests
    }


@pytest.mark.parametrize("date_1904", [False, True])
def test_excel_cells_keep_their_meaning(date_1904, caplog):
    def finish(book, sheet):
        clock = book.add_format({"num_format": "hh:mm"})
        sheet.merge_range("A1:G1", "Works from March to May")
        sheet.merge_range("D4:D5", "")
        sheet.write("D4", dt.date(2031, 3, 5), book.add_format({"num_format": "d mmm"}))
        sheet.write("F5", 28.5 / 24, clock)
        sheet.write_formula("F7", "=E7+1/12", clock, 0.458333333)
        sheet.merge_range("A8:G8", "Week 11")
        sheet.write("A7", "sum", book.add_format({"font_strikeout": True}))

    rows = [
        *([], [], HEADER),
        [17, "a", "b", None, dt.time(22), dt.time(4, 30), dt.timedelta(hours=2, minutes=30)],
        ["late", "a", "b", None, 2330, None, 1.125],
        ["midnight", "a", "b", None, dt.datetime(2031, 3, 5, 22), dt.datetime(2031, 3, 6)],
        ["", "a", "b", DAY, dt.time(9)],
        [],
        ["days", "a", "b", None, DAY, dt.date(2031, 3, 6), dt.timedelta(hours=52)],
    ]
    raw = excel({"Stations": [["id", "station"], ["a", "A"]], "Works": rows}, finish, date_1904=date_1904)
    assert read(raw) == {
        "17": "05 22:00 06 04:30 150",
        "late": "05 23:30 06 04:30 67.5",
        "midnight": "05 22:00 06 00:00 120",
        "sum": "04 09:00 04 11:00 120",
        "days": "04 00:00 07 00:00 3120",
    }
    assert 'read "Works"; sheets left unread: "Stations"' in caplog.text
    assert 'sheet "Works", row 7: text is struck through' in caplog.text


def test_a_formula_without_a_sound_value_is_not_an_empty_cell():
    def finish(_, sheet):
        sheet.write_formula("D2", "=X1", None, "#REF!")
        sheet.write_formula("D3", "=X1", None, "")

    raw = excel({"Works": [HEADER, *([id_, "a", "b", None, "9:00", "10:00"] for id_ in "xy")]}, finish)
    with pytest.raises(
        InputError, match=r"row 2, date: .* #REF! here\n.*row 3, date: the formula has no saved"
    ):
        read(raw)


def test_open_document_cells_keep_their_meaning(caplog):
    nine, empty = cell("time", "PT09H00M00S"), "<table:table-cell/>"
    date = cell("date", "2031-03-05", "5.3.31", 'table:number-rows-spanned="2"')
    covered, midnight = "<table:covered-table-cell/>", cell("date", "2031-03-06", "6.3.31 00:00")
    raw = open_document(
        HEADER,
        ["long", "a", "b", date, nine, cell("time", "PT28H30M00S"), cell("time", "PT02H30M00S")],
        ["midnight", "a", "b", covered, nine, midnight],
        [
            "error",
            "a",
            "b",
            cell("string", None, "#NAME?", 'calcext:value-type="error" office:string-value=""'),
        ],
        [empty.replace("/", ' table:number-columns-repeated="16384"/')],
    )
    assert read(raw, skip_bad_rows=True) == {
        "long": "05 09:00 06 04:30 150",
        "midnight": "05 09:00 06 00:00 900",
    }
    assert "row 4, date: the spreadsheet left the error #NAME?" in caplog.text


def test_of_several_lists_none_is_chosen_unasked():
    sheets = {name: [HEADER, [name, "a", "b", DAY, "9:00", "10:00"]] for name in ("March", "April", "Old")}
    raw = excel(sheets, lambda _, last: last.hide())
    with pytest.raises(InputError, match='the sheets "March", "April" all fit; choose with --sheet'):
        read(raw)
    assert list(read(raw, mapping=SheetMapping(sheet="*"))) == ["March", "April"]
    assert list(read(raw, mapping=SheetMapping(sheet="old"))) == ["Old"]


def test_one_workbook_may_hold_slots_and_trains():
    raw = excel(
        {
            "Trains": [
                ["id", "from", "to", "ready", "max wait", "max travel"],
                [1, "A", "B", dt.time(8), 5, 90],
            ],
            "Slots": [["from", "to", "departure", "arrival"], ["A", "B", dt.time(8), dt.time(8, 45)]],
        }
    )
    timetable = read_timetable(raw, raw, network="n", date=DAY, timezone="UTC")
    assert (timetable.trains[0].id, f"{timetable.slots[0].arrival:%H:%M}") == ("1", "08:45")


def test_the_size_is_checked_before_a_sheet_is_built(monkeypatch):
    stray = excel({"Works": [HEADER]}, lambda _, sheet: sheet.write("XFD1048576", "x"))
    repeated = open_document([cell("string", None, "x", 'table:number-columns-repeated="999999999"')])
    for raw in (stray, repeated):
        with pytest.raises(InputError, match=r'sheet "Works" passes .* 2,000,000 cells'):
            markup.read_markup(raw)
    monkeypatch.setattr(markup, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="may unpack to"):
        markup.read_markup(stray)
    with pytest.raises(InputError, match="works: a workbook may have 16 MiB"):
        read(stray + bytes(reader.MAX_BYTES))


@pytest.mark.parametrize(
    "raw", [excel({"Works": [HEADER]})[:900], b"\xd0\xcf\x11\xe0" + bytes(600)], ids=["xlsx", "xls"]
)
def test_a_damaged_workbook_is_refused(raw):
    with pytest.raises(InputError, match=r"^works: .*damaged"):
        read(raw)


def test_a_reader_that_aborts_or_hangs_ends_in_a_refusal(monkeypatch):
    with pytest.raises(InputError, match="works: damaged, or not readable within 2 GiB"):
        isolation.isolated(os.abort, bytes, "works")
    monkeypatch.setattr(isolation, "MAX_SECONDS", 0.1)
    with pytest.raises(InputError, match="works: not read within the limit"):
        isolation.isolated(time.sleep, bytes, "works", 100)
