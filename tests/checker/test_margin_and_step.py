"""The margin and the step, each at its bound and one second past it."""

from zoneinfo import ZoneInfo

import pytest
from msgspec.structs import replace

from tests.checker.building import closure, leg, plan, request, scenario, slot, train, window
from tests.checker.verdicts import broken, faults
from tests.checker.works import promised
from trackwindow_contracts import OtherDays

SECOND = 1 / 60
AB = slot("ab", "AB", 100, 120)


def beside_the_train(windows=(), **settings):
    requests = [request() for _ in windows]
    day = scenario([AB], [train("t", "AB", planned=["ab"])], requests, margin_minutes=5, **settings)
    return faults(day, plan({"t": [AB]}, windows))


@pytest.mark.parametrize(
    ("start", "end", "rules"),
    [
        (125, 200, []),
        (0, 95, []),
        (125 - SECOND, 200, ["margin"]),
        (0, 95 + SECOND, ["margin"]),
        (120, 200, ["margin"]),
        (120 - SECOND, 200, ["closure"]),
    ],
)
def test_margin(start, end, rules):
    for found in (
        beside_the_train([window(start, end)]),
        beside_the_train(closures=[closure(start, end)]),
        beside_the_train(other_days=OtherDays(closures=[closure(start, end)])),
        beside_the_train(other_days=OtherDays(windows=[window(start, end, "x")])),
    ):
        assert [fault.partition(":")[0] for fault in found] == rules


def test_the_margin_is_stated_with_what_is_left_of_it():
    assert beside_the_train([window(124, 200)]) + beside_the_train(closures=[closure(0, 98)]) == [
        'margin: slot "ab" of train "t" arrives 4 minutes before the window of request "r" on track "AB"; '
        "the margin is 5 minutes",
        'margin: slot "ab" of train "t" departs 2 minutes after a fixed closure on track "AB"; '
        "the margin is 5 minutes",
    ]


def test_a_run_leg_keeps_its_margin_from_new_windows_only():
    near = window(121, 200)
    assert len(beside_the_train([near], now=101)) == 1
    assert beside_the_train([near], now=101, confirmed=[promised(near)]) == []
    assert beside_the_train(now=101, closures=[closure(121, 200)]) == []


def test_a_begun_window_grows_up_to_the_margin():
    def rules(end, other=AB):
        day = scenario(
            requests=[request()], now=20, margin_minutes=5, other_days=OtherDays(legs=[leg(other)])
        )
        return broken(day, plan(windows=[window(10, end)]), plan(windows=[window(10, 70)]))

    assert rules(95) == rules(70, slot("x", "AB", 71, 80)) == rules(80, slot("x", "AB", 60, 65)) == []
    assert rules(95 + SECOND) == rules(80, slot("x", "AB", 60, 65 + SECOND)) == ["margin"]


@pytest.mark.parametrize(
    ("zone", "step", "good", "bad"),
    [
        ("UTC", 15, 45, 45 + SECOND),
        ("UTC", 0.5, 40.5, 40.25),
        ("Asia/Kolkata", 60, 30, 60),
        ("Asia/Kathmandu", 20, 35, 40),
    ],
)
def test_the_step_is_on_the_local_clock(zone, step, good, bad):
    def rules(start):
        utc = window(start, start + 60)
        local = replace(
            utc, start=utc.start.astimezone(ZoneInfo(zone)), end=utc.end.astimezone(ZoneInfo(zone))
        )
        return broken(
            scenario(requests=[request()], timezone=zone, window_step_minutes=step), plan(windows=[local])
        )

    assert (rules(good), rules(bad)) == ([], ["step"])


def test_the_step_does_not_apply_to_pinned_windows():
    off = window(7, 67)
    day, answer = scenario(requests=[request()], window_step_minutes=15), plan(windows=[off])
    assert faults(day, answer) == [
        'step: the window of request "r" starts at 2031-03-03T00:07:00+00:00, not at a multiple of 15 minutes'
    ]
    assert faults(replace(day, confirmed=[promised(off)]), answer) == []
    assert faults(replace(day, now=off.end), answer, answer) == []
