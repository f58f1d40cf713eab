"""The generated works are what they claim, and their targets are judged in full."""

import datetime as dt
from collections import Counter

import msgspec
import pytest
from msgspec.structs import replace

from benchmarks import works_measurements
from benchmarks.measurements import Instance
from benchmarks.works_experiments import judge_week
from benchmarks.works_measurements import WorksMeasurement
from testbed.days import make_day
from testbed.works import KINDS, with_crews, works_week
from trackwindow_contracts import validate_scenario
from trackwindow_contracts.series import occurrences_of


def crews_of(requests):
    return {crew for request in requests for crew in (*request.needs, *request.needs_one_of)}


def test_crews_are_seeded_and_change_nothing_else():
    plain = make_day("busy", 1)
    day = with_crews(plain, 3, 1)
    validate_scenario(day)
    assert day == with_crews(plain, 3, 1) != with_crews(plain, 3, 2)
    assert len(crews_of(day.requests)) == 3
    assert all(bool(one.needs) != bool(one.needs_one_of) for one in day.requests)
    assert all(0 <= one.transfer_minutes <= 45 for one in day.requests)
    assert [replace(one, needs=[], needs_one_of=[], transfer_minutes=0) for one in day.requests] == (
        plain.requests
    )


def test_a_file_keeps_the_crews_that_it_names(tmp_path):
    plain, file = make_day("m", 1), tmp_path / "day.json"
    for day, crews in ((plain, 5), (with_crews(plain, 2, 1), 2)):
        file.write_bytes(msgspec.json.encode(day))
        assert len(crews_of(Instance("m", file=file, crews=5).load().requests)) == crews


def test_a_week_lists_each_work_on_its_own_days():
    days = works_week(1)
    works = {one.id: one for day in days for one in day.requests}
    assert Counter(work.description for work in works.values()) == KINDS
    assert len(crews_of(works.values())) == 8
    for day in days:
        validate_scenario(day)
        assert day.own_occurrences_only
        assert {one.date for one in day.requests} == {day.timetable.date}
    for work in works.values():
        listed = [day.timetable.date for day in days if work.id in {one.id for one in day.requests}]
        assert listed == (list(occurrences_of(work, dt.UTC)) if work.series else [work.date])
        assert all(works[name].priority == work.priority for name in work.after)


def test_a_day_of_works_is_decided():
    solved = works_measurements.solve(Instance("works-1d"), 20)
    assert (solved.works, solved.unanswered) == (9, 0)
    assert solved.granted > solved.works / 2
    assert solved.rejections.keys() <= {"traffic", "after", "time_limit"}


@pytest.mark.parametrize(
    ("change", "met"),
    [
        ({}, True),
        ({"unanswered": 1}, False),
        ({"rejections": {"time_limit": 1}}, False),
        ({"cancellations": {"time_limit": 1}}, False),
        ({"seconds": 60.1}, False),
        ({"peak_megabytes": 2001}, False),
    ],
)
def test_the_weeks_target_is_met_only_in_full(change, met):
    figures = {"trains": 1, "works": 3, "granted": 2, "unanswered": 0, "windows": 2, "unproven": ["delay"]}
    figures |= {"rejections": {"traffic": 1}, "cancellations": {"window": 1}}
    figures |= {"seconds": 60, "peak_megabytes": 1999}
    assert judge_week(WorksMeasurement(**figures | change)).met is met
