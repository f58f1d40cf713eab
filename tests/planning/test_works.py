"""Works with exact numbers: what is granted, and what a rejection says is in the way."""

import datetime as dt

import pytest
from msgspec.structs import replace

from testbed.works import works_week
from tests.checker.building import at, confirmation, covers, request, scenario, slot, train
from tests.planning.methods import plan_with
from trackwindow.planning import plan, plan_days
from trackwindow.planning.scheduling import roster
from trackwindow.planning.tuning import Tuning
from trackwindow_contracts import Series

DAY = 24 * 60
FIRST = at(0).date()


def nights(name, count, duration=120, **fields):
    """From 01:00 to 04:00 on three days."""
    return request(
        name, duration, 0, 3 * DAY, series=Series(from_="01:00", until="04:00", count=count), **fields
    )


def three_days(requests, blocked=(), days=3, **settings):
    """A firm train runs from 02:00 to 03:00 on each `blocked` day."""
    starts = [day * DAY + 120 for day in blocked]
    slots = [slot(f"s{start}", "AB", start, start + 60) for start in starts]
    trains = [train(f"t{day}", "AB", start, wait=0) for day, start in zip(blocked, starts, strict=True)]
    return scenario(slots, trains, requests, covers=covers(0, days * DAY), **settings)


def test_a_rejection_names_the_crew_and_who_holds_it():
    first = request("first", 120, 60, 180, ["BC"], needs=["tamper"], priority="high")
    second = request("second", 120, 120, 300, needs=["tamper"], transfer_minutes=30)
    (rejection,) = plan(scenario([], [], [first, second], covers=covers(0, DAY))).rejected
    assert (rejection.reason, rejection.blocking_requests) == ("traffic", ["first"])
    assert rejection.message.startswith("Other works leave no room")
    assert "request first holds tamper (01:00-03:00, plus 30 min to come from there)" in rejection.message
    assert [(one.start, one.end) for one in rejection.alternatives] == [
        (at(210), at(300)),
        (at(210), at(330)),
    ]


def test_a_confirmed_window_that_holds_the_crew_is_named():
    wishes = [request("r", 120, 60, 180, ["BC"], needs=["gang"]), request("new", 60, 60, 180, needs=["gang"])]
    day = scenario([], [], wishes, covers=covers(0, DAY), confirmed=[confirmation(60, 180)])
    (rejection,) = plan(day).rejected
    assert rejection.blocking_requests == ["r"]
    assert "request r holds gang (01:00-03:00)" in rejection.message


def test_a_rejection_names_the_work_that_must_come_first():
    wishes = [request("dig", 120, 60, 180), request("fill", 60, 60, 200, after=["dig"])]
    (late,) = plan(scenario([], [], wishes, covers=covers(0, DAY))).rejected
    assert "request dig must come first and ends at 03:00" in late.message
    assert (late.alternatives[-1].start, late.alternatives[-1].end) == (at(180), at(240))
    wishes[0] = replace(wishes[0], tracks=["XY"])
    _, orphan = plan(scenario([], [], wishes, covers=covers(0, DAY))).rejected
    assert (orphan.reason, orphan.blocking_requests) == ("after", ["dig"])


def test_an_any_night_job_takes_the_night_that_is_free():
    (window,) = plan(three_days([nights("r", 1)], blocked=(0, 2))).windows
    assert (window.occurrence, window.start) == (FIRST + dt.timedelta(days=1), at(DAY + 60))


@pytest.mark.parametrize("tuning", [Tuning(), Tuning(neighbourhood=0)], ids=["usual", "no insertion"])
def test_a_night_has_room_if_its_train_can_wait(tuning):
    slots = [slot("early", "AB", DAY + 120, DAY + 180), slot("late", "AB", DAY + 300, DAY + 370)]
    first_night = request("first", 180, 60, 240, ["BC"], priority="high")
    wishes = [first_night, nights("r", 2, after=["first"])]
    day = scenario(slots, [train("patient", "AB", DAY + 120, wait=180)], wishes, covers=covers(0, 2 * DAY))
    (rejection,) = plan_with(tuning, day).rejected
    assert f"There is room only in the period of {FIRST + dt.timedelta(days=1)}." in rejection.message
    assert not rejection.cut_short


def test_a_series_names_the_nights_that_fail_and_those_with_room():
    (rejection,) = plan(three_days([nights("r", 2)], blocked=(0, 2))).rejected
    dates = [FIRST + dt.timedelta(days=days) for days in range(3)]
    assert f"There is room only in the period of {dates[1]}." in rejection.message
    assert f"On {dates[0]}: train t0 runs" in rejection.message
    assert f"On {dates[2]}: train t2 runs" in rejection.message
    assert not rejection.alternatives


def test_an_any_night_jobs_alternatives_are_granted_when_taken():
    day = three_days([nights("r", 1)], blocked=(0, 1, 2))
    made = plan(day)
    offers = made.rejected[0].alternatives
    assert [offer.end - offer.start for offer in offers] == [dt.timedelta(hours=1), dt.timedelta(hours=2)]
    for offer in offers:
        minutes = (offer.end - offer.start).total_seconds() / 60
        taken = replace(
            day.requests[0],
            series=None,
            earliest_start=offer.start,
            latest_end=offer.end,
            duration_minutes=minutes,
        )
        assert plan(replace(day, requests=[taken]), made).windows[0].start == offer.start


@pytest.mark.parametrize(("count", "reason"), [(1, "traffic"), (2, "outside_timetable")])
def test_a_series_says_when_days_are_still_to_come(count, reason):
    (rejection,) = plan(three_days([nights("r", count)], blocked=(0,), days=1)).rejected
    assert rejection.reason == reason
    assert "Days are still to come: 2 periods wait for a timetable" in rejection.message


def plans_of_a_day_without_bc_and_one_with(wish):
    days = []
    for number in range(2):
        day = three_days([], days=1)
        tracks = [track for track in day.timetable.tracks if number or track.id != "BC"]
        date = FIRST + dt.timedelta(days=number)
        timetable = replace(
            day.timetable, date=date, tracks=tracks, covers=covers(number * DAY, (number + 1) * DAY)
        )
        days.append(
            (
                replace(
                    day, timetable=timetable, requests=[replace(wish, date=date)], own_occurrences_only=True
                ),
                None,
            )
        )
    return plan_days(days)


def test_a_fault_in_one_days_timetable_costs_a_series_only_that_day():
    first, second = plans_of_a_day_without_bc_and_one_with(nights("r", 1, tracks=["BC"]))
    assert (first.windows, first.rejected, second.windows[0].start) == ([], [], at(DAY + 60))


@pytest.mark.parametrize(("days", "words"), [(3, "1 period waits"), (2, "have all that it asks for")])
def test_a_series_that_such_a_fault_leaves_too_few_periods_does_not_blame_the_traffic(days, words):
    wish = replace(nights("r", 2, tracks=["BC"]), latest_end=at(days * DAY))
    (first,), (second,) = (one.rejected for one in plans_of_a_day_without_bc_and_one_with(wish))
    assert (first.reason, second.reason) == ("unknown_track", "outside_timetable") and words in second.message


def test_the_roster_finds_room_that_placing_one_by_one_misses(monkeypatch):
    rosters, draw_up = [], roster.draw_up_roster

    def recording(*arguments):
        rosters.append(draw_up(*arguments))
        return rosters[-1]

    monkeypatch.setattr(roster, "draw_up_roster", recording)
    (day,) = works_week(1, 1)
    wish = replace(day.requests[0], stations=[], tracks=[day.timetable.tracks[0].id], series=None, after=[])
    wish = replace(
        wish, duration_minutes=60, needs=["gang"], needs_one_of=[], transfer_minutes=0, priority="normal"
    )
    night = dt.datetime.combine(day.timetable.date, dt.time(1, 30), dt.UTC)
    wishes = [
        replace(wish, id=f"r{hours}", earliest_start=night, latest_end=night + dt.timedelta(hours=hours))
        for hours in (3, 2, 1)
    ]
    made = plan(replace(day, requests=wishes))
    assert [window.start - night for window in made.windows] == [dt.timedelta(hours=h) for h in (2, 1, 0)]
    assert [len(windows) for windows in rosters] == [3]
