"""The files that a release wrote or read open whole, and mean the same."""

import csv
import io
import json

import pytest

from tests.release.compatibility import losses
from tests.release.running import as_json, load, read_sheets, trackwindow
from trackwindow.importers import routes_csv, windows_csv
from trackwindow_contracts import decode_plan, decode_scenario


@pytest.fixture
def files(release):
    return release / "files"


@pytest.mark.parametrize(("name", "decode"), [("scenario.json", decode_scenario), ("plan.json", decode_plan)])
def test_a_saved_file_opens_whole(files, name, decode):
    assert losses(load(files / name), as_json(decode((files / name).read_bytes()))) == []


def test_a_saved_plan_passes_check(files):
    assert b"valid" in trackwindow("check", files / "scenario.json", files / "plan.json")


def test_a_saved_plan_serves_as_the_previous_one(files):
    saved = load(files / "plan.json")
    plan = json.loads(
        trackwindow("solve", files / "scenario.json", "--previous", files / "plan.json", "--json")
    )
    assert (plan["revision"], plan["warm_start"]["source"]) == (saved["revision"] + 1, "same_day")
    assert plan["totals"]["changes"] == 0
    for part in ("windows", "routes"):
        assert losses(saved[part], plan[part]) == []


def test_spreadsheets_are_read_as_before(files):
    assert losses(load(files / "sheets.json"), read_sheets(files)) == []


@pytest.mark.parametrize(("name", "export"), [("windows.csv", windows_csv), ("routes.csv", routes_csv)])
def test_an_export_gains_columns_only_at_its_end(files, name, export):
    def rows(text):
        return list(csv.reader(io.StringIO(text.removeprefix("\ufeff"))))

    released = rows((files / name).read_text(encoding="utf-8"))
    today = rows(export(decode_plan((files / "plan.json").read_bytes())))
    assert [row[: len(released[0])] for row in today] == released
