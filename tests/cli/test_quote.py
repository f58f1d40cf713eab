"""`trackwindow quote` on files."""

import json

import pytest
from click.testing import CliRunner

from testbed.service import ROOT
from tests.service.incidents import last_stage_unproven
from tests.service.line import at, request, slot, timetable, train
from trackwindow.cli import main
from trackwindow.cli.quote_command import on_files

PASSENGER = ROOT / "contracts/examples/passenger.json"


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    result.text = " ".join(result.output.split()).replace("\N{EN DASH}", "-")
    return result


@pytest.fixture
def write(tmp_path):
    def written(name, data):
        (tmp_path / name).write_text(json.dumps(data))
        return tmp_path / name

    return written


def line_day(*requests):
    """The goods train at 10:00 may be cancelled, and the two at 12:10 and 12:30 may not."""
    times = {"goods": ("10:00", "10:30"), "a": ("12:10", "12:20"), "b": ("12:30", "12:40")}
    slots = [slot("AB", *pair) for pair in times.values()]
    runs = [train(name, "AB", pair[0], cancellable=name == "goods") for name, pair in times.items()]
    return {"timetable": timetable("n", slots, runs), "requests": list(requests)}


def test_a_sweep_shows_what_is_free_what_costs_trains_and_what_is_in_the_way(write):
    day = write("day.json", line_day())
    text = run("quote", day, "A", "B", "--from", "10:00..11:00", "--for", "1h..2h").text
    assert "start 1 h 2 h 10:00 1 cancelled 1 cancelled 11:00 free no: 2 trains" in text
    assert "Cheapest starts 1 h 11:00 free 2 h 10:00 1 cancelled" in text
    assert "What it would take 2 h, 11:00 - 13:00 trains: a, b" in text

    words = ("--from", "23:00..00:00", "--every", "30m", "--until", "01:00", "--for", "90m", "--json")
    cells = json.loads(run("quote", day, "AB", *words).stdout)["cells"]
    assert [(one["earliest_start"], one["latest_end"], one["answer"]["outcome"]) for one in cells] == [
        (at("23:00"), at("25:00"), "quoted"),
        (at("23:30"), at("25:00"), "quoted"),
        (at("24:00"), at("25:00"), "refused"),
    ]


def test_a_quote_equals_a_solve_with_the_request_from_the_same_plan(write):
    scenario = json.loads(PASSENGER.read_text())
    before = json.loads(run("solve", PASSENGER, "--json").stdout)
    previous = write("plan.json", before)
    words = ("Oak Cross", "Stonebridge", "--from", "07:00", "--for", "1h", "--id", "new", "--json")
    answer = json.loads(run("quote", PASSENGER, *words, "--previous", previous).stdout)

    asked = request("Bay Line", "new", "07:00", "08:00", date="2031-03-08", tracks=["OC-SB/1", "OC-SB/2"])
    scenario["requests"].append(asked)
    after = json.loads(run("solve", write("day.json", scenario), "--previous", previous, "--json").stdout)
    impact = answer["impact"]
    assert answer["windows"] == [one for one in after["windows"] if one["request"] == "new"] != []
    assert [one["train"] for one in impact["turned_short"]] == ["103", "104", "105", "106"]
    old, new = ({one["train"]: one["legs"] for one in p["routes"] + p["cancelled"]} for p in (before, after))
    quoted = {one["train"] for one in impact["turned_short"] + impact["changed"]}
    assert quoted == {name for name in new if new[name] != old[name]}
    assert (
        impact["added_delay_minutes"] == after["totals"]["delay_minutes"] - before["totals"]["delay_minutes"]
    )
    assert (
        json.loads(run("quote", PASSENGER, "--request", write("new.json", asked), "--json").stdout)["windows"]
        == answer["windows"]
    )


def test_what_else_has_changed_since_the_previous_plan_is_not_charged(write):
    previous = write("plan.json", json.loads(run("solve", write("old.json", line_day()), "--json").stdout))
    day = write("day.json", line_day(request("n", "pending", "10:00", "11:00")))
    text = run("quote", day, "AB", "--from", "14:00", "--for", "1h", "--previous", previous).text
    assert "granted; costs nothing" in text
    assert "granted; 1 train restored" in run("quote", day, "--id", "pending", "--from", "14:00").text


def test_cells_that_time_leaves_unproven_or_unasked_are_marked(write, monkeypatch):
    def slow(*arguments, plan=on_files.plan):
        seconds.pop()
        return last_stage_unproven(plan(*arguments), "time_limit")

    seconds = [0, 60, 60]
    monkeypatch.setattr(on_files, "plan", slow)
    monkeypatch.setattr(on_files.Tally, "seconds_left", property(lambda _: seconds[-1]))
    text = run(
        "quote", write("day.json", line_day()), "AB", "--from", "14:00,15:00", "--for", "1h", status=1
    ).text
    assert "14:00 free ? 15:00 expired ? is not proven" in text
    assert "Not quoted 1 h, 15:00 - 16:00: No answer within --timeout" in text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("AB", "Say with --for"),
        ("--id nope --for 1h", 'There is no request "nope"'),
        ("XY --for 1h", "XY"),
        ("AB --for 3h..1h", '--for: "3h..1h" ends before it starts'),
        ("AB --for 1h..", "lacks a value"),
        ("AB --for 1h..2h --by 0m", '--by: "0m" must be more than 0'),
        ("AB --for 1h --from noon", '--from: "noon" is not a time'),
        ("AB --for 1h..9h --from 00:00..23:00 --every 10m", "more than the limit of 400 quotes"),
        ("AB --for 2h --from 10:00 --until 11:00", "less than the duration"),
        ("AB --for 1h --timeout nan", "is not a number of seconds"),
        ("--id fixed --for 30m", '"fixed" is confirmed or has begun'),
    ],
)
def test_bad_input_is_named(write, words, message):
    fixed = {"confirmed": [{"network": "n", "id": "fixed", "start": at("15:00"), "end": at("16:00")}]}
    day = write("day.json", line_day(request("n", "fixed", "15:00", "16:00")) | fixed)
    assert message in run("quote", day, *words.split(), status=2).text
