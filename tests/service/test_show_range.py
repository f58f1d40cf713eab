"""`show --until`: the works of several stored days."""

import csv
import json

from testbed.service import run_cli
from tests.report.day import Parsed
from tests.report.test_exports import events, sheets
from tests.service.line import at, request
from tests.service.works import busy, day, free, publish, series


def test_a_range_joins_its_days_and_names_what_still_waits(client, shared, net, tmp_path):
    client.submit(series(net, "nightly", 5, needs=["gang"]))
    client.submit(request(net, "later", "10:00", "12:00", 60) | _on(3))
    publish(client, free(net, 0), busy(net, 1), free(net, 2))
    page, sheet = tmp_path / "week.html", tmp_path / "week.csv"
    calendar, book = tmp_path / "week.ics", tmp_path / "week.xlsx"
    files = "--html", page, "--windows-csv", sheet, "--ics", calendar, "--xlsx", book

    shown = run_cli(shared.server, "show", net, day(0), "--until", day(3), *files)
    lines = [" ".join(line.split()) for line in shown.stdout.splitlines()]
    assert lines[1].startswith("Requests granted: 0 of 1, and 1 in part. Windows: 2.")
    assert any(line.endswith("nightly 2 h 01:00 x 01:00 ?") for line in lines), shown.stdout
    assert any(line.endswith("later 1 h ?") for line in lines)
    assert "gang 01:00 nightly 01:00 nightly" in lines
    assert Parsed(page.read_text()).text("list-waiting").startswith("Not planned yet 1 later")
    rows = csv.DictReader(sheet.read_text("utf-8-sig").splitlines())
    assert [(row["occurrence"], row["holds"]) for row in rows] == [
        (day(0), "gang"),
        (day(1), ""),
        (day(2), "gang"),
    ]
    assert [str(event["dtstart"].date()) for event in events(calendar.read_bytes())] == [day(0), day(2)]
    statuses = [row["Status"] for row in sheets(book.read_bytes())["Windows"]]
    assert statuses == ["granted", "granted", "rejected", "not answered"]

    plans = run_cli(shared.server, "show", net, "--until", day(1), "--json").stdout.splitlines()
    assert [json.loads(plan)["date"] for plan in plans] == [day(0), day(1)]


def _on(number):
    return {
        "date": day(number),
        "earliest_start": at("10:00", day(number)),
        "latest_end": at("12:00", day(number)),
    }


def test_a_bad_range_is_refused(client, shared, net):
    publish(client, free(net, 0))
    for arguments, message in (
        ([day(1), "--until", day(0)], "is before the first date"),
        ([day(1), "--until", day(2)], f"its days are {day(0)}"),
        ([day(0), "--until", "9999-12-31"], "are shown at once"),
        (["--until", day(0), "--routes-csv", "routes.csv"], "--routes-csv is for one day"),
    ):
        refused = run_cli(shared.server, "show", net, *arguments)
        assert refused.returncode == 2 and message in refused.stderr
