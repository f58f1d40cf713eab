"""The benchmark measures what it says. Its figures are not judged here."""

import datetime as dt
import subprocess
import sys
from pathlib import Path

import msgspec
import pytest
from msgspec.structs import replace

from benchmarks import passenger_measurements
from benchmarks.article_model import solve_as_printed
from benchmarks.checkouts import THIS_CHECKOUT, Checkout
from benchmarks.experiments import EXPERIMENTS, BenchmarkRun, BestKnown, Verdict
from benchmarks.measurements import Instance, Measurement, solve_one_more_request
from benchmarks.tests.test_passenger import crossing
from benchmarks.warm_experiments import WARM_EXPERIMENTS
from testbed.days import make_day, next_day, one_more_request
from testbed.passenger import blockade_days
from trackwindow.planning import plan
from trackwindow_contracts import WarmStart, decode_scenario, validate_scenario

ROOT = Path(__file__).parents[2]


def part_of_the_article(duration):
    whole = decode_scenario((ROOT / "contracts/examples/article.json").read_bytes())
    trains = [train for train in whole.timetable.trains if train.id in ("3", "4", "5")]
    timetable = replace(whole.timetable, trains=trains, max_legs=3)
    return replace(
        whole, timetable=timetable, requests=[replace(whole.requests[0], duration_minutes=duration)]
    )


def bench(*arguments):
    command = [sys.executable, "-m", "benchmarks", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("duration", [0, 1100])
def test_the_printed_model_and_the_planner_agree(duration):
    scenario = part_of_the_article(duration)
    totals = plan(scenario).totals
    assert solve_as_printed(scenario, 60, legs=3).optima == [
        totals.time_on_network_minutes,
        totals.running_time_minutes,
        totals.window_minutes,
    ]


@pytest.mark.parametrize(("size", "slots", "trains"), [("xs", 160, 18), ("s", 520, 55), ("busy", 3400, 385)])
def test_generated_days_are_valid_seeded_and_of_their_size(size, slots, trains):
    day = make_day(size, 1)
    validate_scenario(day)
    assert day == make_day(size, 1) != make_day(size, 2)
    assert len(day.timetable.slots) == pytest.approx(slots, rel=0.25)
    assert len(day.timetable.trains) == pytest.approx(trains, rel=0.25)


def test_without_requests_every_generated_train_runs():
    assert plan(replace(make_day("s", 1), requests=[])).cancelled == []


def test_the_next_day_renames_every_slot_and_changes_a_tenth_of_the_trains():
    today = make_day("s", 1)
    tomorrow = next_day(today, 1)
    validate_scenario(tomorrow)
    assert {slot.id for slot in today.timetable.slots}.isdisjoint(
        slot.id for slot in tomorrow.timetable.slots
    )
    pairs = list(zip(today.timetable.trains, tomorrow.timetable.trains, strict=True))
    assert sum(new.ready - old.ready != dt.timedelta(days=1) for old, new in pairs) == len(pairs) // 10
    assert one_more_request(today, 1).requests[:-1] == today.requests


def test_warm_measurements_start_from_the_plan_they_claim():
    again = solve_one_more_request(Instance("xs"), 30, stop_at_gap=True)
    assert (again.warm_start.source, again.requests) == ("same_day", 2)
    assert again.seconds_to_gap <= again.seconds


@pytest.mark.parametrize(
    ("row", "change", "met"),
    [
        ("l", {}, True),
        ("l", {"bound": 998}, False),
        ("l", {"cancelled": 1}, False),
        ("l", {"granted": 9}, False),
        ("l", {"peak_megabytes": 1001}, False),
        ("l", {"seconds": 18}, False),
        ("busy", {"minutes": 1001}, True),
        ("busy", {"minutes": 1003}, False),
        ("busy", {"granted": 9}, False),
        ("m", {"unproven": [], "seconds": 1}, True),
        ("m", {"unproven": [], "seconds": 1.1}, False),
        ("m", {"seconds": 0.5}, False),
    ],
)
def test_a_target_is_met_only_in_full(row, change, met):
    figures = {"slots": 1, "trains": 1, "requests": 10, "granted": 10, "cancelled": 0, "optima": []}
    figures |= {"minutes": 1000, "bound": 999.5, "unproven": ["normal_granted"], "warm_start": WarmStart()}
    figures |= {"seconds": 15, "seconds_to_gap": 1, "peak_megabytes": 999}

    class Recorded(BenchmarkRun):
        def solve(self, day, seconds):
            return Measurement(**figures | change)

    assert (
        EXPERIMENTS[row].evaluate(Recorded(best_known={"l/1": BestKnown(10, 1000)}), Instance("l")).met is met
    )


def test_the_warm_experiments_measure_each_version_and_average_by_size():
    run, experiment = (
        BenchmarkRun(checkouts=[THIS_CHECKOUT, Checkout("other", ROOT)]),
        WARM_EXPERIMENTS["same-day"],
    )
    measured = experiment.evaluate(run, Instance("xs"))
    assert len(measured.by_version) == 2 and "other: cold" in measured.figures
    days = [("busy", [2, 1]), ("busy", [8, 1]), ("l", [3.5, 9])]
    verdicts = [Verdict(None, "", size=size, by_version=figures) for size, figures in days]
    mean = experiment.summarise(verdicts)
    assert mean.met and mean.figures.endswith("busy: 4.00 against 1.00; l: 3.50 against 9.00")
    assert experiment.summarise(verdicts[::2]).met is False


def test_the_runner_takes_scenario_files(tmp_path):
    (tmp_path / "article.json").write_bytes(msgspec.json.encode(part_of_the_article(0)))
    bench("--size", "xs", "--seed", "7", "--write-days", tmp_path)
    (tmp_path / "xs7.json").rename(tmp_path / "mine.json")
    report = bench(*tmp_path.iterdir(), "--time-scale", "0.25").splitlines()
    article, mine = [line for line in report if line.startswith("| ") and not line.startswith("| day")]
    assert article.startswith("| article |") and article.endswith("the same optima |")
    assert mine.startswith("| mine |") and "all proven" in mine


def test_a_file_with_timetabled_trains_goes_against_the_peer(tmp_path):
    (tmp_path / "mine.json").write_bytes(msgspec.json.encode(crossing()))
    report = bench(tmp_path / "mine.json").splitlines()
    mine, mean = [line for line in report if line.startswith("| ") and not line.startswith("| day")]
    assert mine.startswith("| mine | met |") and mine.count("0 cancelled, 1 moved, 13 min late") == 2
    assert "1 of 1 days that the peer proves" in mean


def test_a_blockades_short_turns_are_counted_on_each_side(tmp_path):
    first, *_ = blockade_days(1, "line")
    (request,) = first.requests
    short = replace(
        request, duration_minutes=90, latest_end=request.earliest_start + dt.timedelta(minutes=90)
    )
    (tmp_path / "day.json").write_bytes(msgspec.json.encode(replace(first, requests=[short])))
    solved = passenger_measurements.solve(Instance("timetabled", file=tmp_path / "day.json"), 20)
    assert solved.cancelled == solved.both_sides > 0
    assert sum(solved.turned_at.values()) == 2 * solved.cancelled
