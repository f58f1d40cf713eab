"""Which trains a window is said to affect."""

from tests.report.passenger_day import add_train, empty_day
from tests.report.works_week import date, grant
from trackwindow.report.impact import Impact
from trackwindow.report.works import Day


def affected(*examples):
    days = [Day(*example.decoded()) for example in examples]
    impact = Impact(days)
    return {
        window.request: [train.run.label + " (knock-on)" * train.knock_on for train in impact.of(window)]
        for day in days
        for window in day.plan.windows
    }


def test_each_train_goes_to_the_window_that_it_meets():
    day = empty_day()
    grant(day, "early", ["BC1"], 10, 30)
    grant(day, "late", ["BC1", "BC2"], 130, 30)
    grant(day, "quiet", ["DE2"], 0, 300)
    add_train(day, "across", 0, other=[1])
    add_train(day, "between", 60)
    add_train(day, "turned", 120, gap=[1])
    assert affected(day) == {"early": ["across"], "late": ["turned"], "quiet": []}


def test_a_train_that_is_late_already_is_not_affected_by_a_window_that_it_passes():
    day = empty_day()
    grant(day, "cause", ["AB1", "AB2"], 0, 8)
    grant(day, "passed", ["CD2"], 0, 120)
    add_train(day, "t", 0, shifts=[8] * 4)
    assert affected(day) == {"cause": ["t"], "passed": []}


def test_a_train_that_waits_behind_an_affected_one_is_a_knock_on():
    day = empty_day()
    grant(day, "w", ["AB1", "AB2"], 0, 8)
    add_train(day, "held", 0, shifts=[8] * 4)
    add_train(day, "behind", 37, line="CDE", shifts=[4, 4])
    add_train(day, "unrelated", 200, shifts=[2] * 4)
    assert affected(day) == {"w": ["held", "behind (knock-on)"]}


def test_the_margin_widens_a_window():
    day = empty_day()
    grant(day, "w", ["AB1"], 12, 30)
    add_train(day, "t", 0, other=[0])
    assert affected(day) == {"w": []}
    day.scenario["timetable"]["margin_minutes"] = 3
    assert affected(day) == {"w": ["t"]}


def test_station_works_affect_a_train_that_is_held_short_of_the_station():
    day = empty_day()
    grant(day, "w", [], 20, 12, stations=[{"station": "C", "tracks": 1}])
    add_train(day, "t", 0, shifts=[0, 7, 2, 0])
    assert affected(day) == {"w": ["t"]}


def test_a_window_affects_another_days_trains():
    first, second = empty_day(), empty_day()
    second.plan["date"] = second.scenario["timetable"]["date"] = date(1)
    grant(first, "w", ["AB1"], 0, 60)
    add_train(second, "t", 0, other=[0])
    assert affected(first, second) == {"w": ["t"]}
