"""Imposed closures and amendments on random tiny days. TRACKWINDOW_TEST_DAYS=2000 tries that many."""

import datetime as dt
import os
import random
from collections import Counter

import pytest
from msgspec.structs import replace

from tests.checker import building
from tests.checker.verdicts import broken
from tests.planning.timetabled_days import tiny_timetabled_day
from tests.planning.tiny_days import tiny_day
from tests.planning.works_days import tiny_works_day
from trackwindow.planning import Limits, plan, plan_days
from trackwindow.planning.amendments import Wish, plan_with_amendments
from trackwindow_contracts import Closure, Confirmation, InputError, KnownClosure, Worksite

DAYS = int(os.environ.get("TRACKWINDOW_TEST_DAYS", "25"))
MAKERS = [tiny_day, tiny_timetabled_day, tiny_works_day]


def legs_of(made):
    return [(entry.train, leg) for entry in (*made.routes, *made.cancelled) for leg in entry.legs]


def planned_days(make):
    """Each day with its plan, the moments of its legs from `now` on, and a source of chance."""
    for seed in range(DAYS):
        scenario, previous = make(seed)
        first = plan(scenario, previous)
        moments = sorted(time for _, leg in legs_of(first) for time in (leg.departure, leg.arrival))
        if moments := [time for time in moments if scenario.now is None or time >= scenario.now]:
            yield seed, scenario, first, moments, random.Random(seed)


@pytest.mark.parametrize("make", MAKERS)
def test_no_further_leg_enters_a_closure_and_only_trains_in_its_way_lose_their_notice(make):
    displaced = 0
    for seed, scenario, first, moments, rng in planned_days(make):
        since, urgent_now, now = sorted(rng.choices(moments, k=3))
        _, used = rng.choice(legs_of(first))
        place = {"stations": [Worksite(station=used.to)]} if seed % 4 == 0 else {"tracks": [used.track]}
        closure = KnownClosure(network=first.network, id="rail", since=since, **place)
        day = replace(scenario, now=now, urgent_now=urgent_now, imposed=[closure])
        made = plan(day, first)

        if not made.closures:
            assert since == moments[-1], seed
            continue
        (listed,) = made.closures
        warned = {train for one in made.warnings if one.kind == "train_in_closure" for train in one.trains}
        inside = [
            (train, leg) for train, leg in legs_of(made) if leg.track in listed.tracks and leg.arrival > since
        ]
        assert all(leg.departure < since and train in warned for train, leg in inside), seed
        in_its_way = {t for t, leg in legs_of(first) if leg.track in listed.tracks and leg.departure >= since}
        changed = {train for train, leg in set(legs_of(first)) ^ set(legs_of(made)) if leg.departure < now}
        assert changed <= in_its_way, seed
        displaced += bool(changed)
        assert legs_of(plan(replace(day, urgent_now=None), made, Limits(seconds=0))) == legs_of(made), seed
    assert displaced


@pytest.mark.parametrize("make", MAKERS)
def test_a_closure_imposed_at_now_has_the_optimum_of_one_in_the_timetable(make):
    for seed, scenario, first, moments, rng in planned_days(make):
        now, start, end = sorted(rng.choices(moments, k=3))
        tracks, timetable = [rng.choice(legs_of(first))[1].track], scenario.timetable
        closure = KnownClosure(network=first.network, id="rail", tracks=tracks, start=start, end=end)
        listed = replace(
            timetable, closures=[*timetable.closures, Closure(tracks=tracks, start=start, end=end)]
        )
        days = replace(scenario, now=now, imposed=[closure]), replace(scenario, now=now, timetable=listed)
        one, other = ([stage.value for stage in plan(day, first).stages] for day in days)
        assert one == other, seed


@pytest.mark.parametrize("make", MAKERS)
def test_an_amendment_is_granted_whole_or_leaves_the_optimum_as_it_was(make):
    outcomes = Counter()
    for seed, scenario, first, moments, rng in planned_days(make):
        if not (windows := [one for one in first.windows if not one.confirmed and one.start < one.end]):
            continue
        old = rng.choice(windows)
        fields = {"start": old.start, "end": old.end, "occurrence": old.occurrence, "holds": old.holds}
        standing = Confirmation(network=first.network, id=old.request, **fields)
        day = replace(scenario, now=rng.choice(moments), confirmed=[*scenario.confirmed, standing])
        step = (old.end - old.start) * rng.choice([0.25, 0.5, 1, 2])
        step = dt.timedelta(seconds=max(1, round(step.total_seconds())))
        start, end = rng.choice(
            [(old.start, old.end + step), (old.start + step, old.end + step), (old.start - step, old.end)]
        )
        wished = replace(standing, start=start, end=end, amended=True)

        (made,), (decline,) = plan_with_amendments([(day, first)], [Wish(0, wished)], Limits(), plan_days)
        (window,) = [w for w in made.windows if (w.request, w.occurrence) == (old.request, old.occurrence)]
        without = plan(day, first)
        if decline:
            assert (window.start, window.end) == (old.start, old.end), seed
            assert [one.value for one in made.stages] == [one.value for one in without.stages], seed
            assert "cost more than it may" not in decline.message, seed
        else:
            assert (window.start, window.end) == (start, end), seed
        outcomes[decline and decline.reason] += 1
    assert outcomes[None]
    assert outcomes["traffic"]


def one_train_day(**fields):
    slots = [building.slot("s", "AB", 100, 130)]
    day = building.scenario(slots, [building.train("t", "AB", planned=["s"])], **fields)
    return day, plan(replace(day, now=None))


def test_the_checker_refuses_a_leg_into_a_closure_even_before_now_and_a_missing_warning():
    day, first = one_train_day(now=110)
    again = replace(first, revision=2)
    for since, rule in ((90, "closure"), (105, "warning")):
        closure = KnownClosure(network=first.network, id="rail", tracks=["AB"], since=building.at(since))
        assert rule in broken(replace(day, imposed=[closure]), again, first)


def test_the_checker_compares_an_amended_windows_growth_with_legs_already_run():
    day, first = one_train_day(requests=[building.request(latest=60)], now=110)
    times = {"start": building.at(0), "end": building.at(105)}
    day = replace(day, confirmed=[Confirmation(network=first.network, id="r", amended=True, **times)])
    assert "closure" in broken(day, replace(first, windows=[replace(first.windows[0], **times)]), first)


def test_a_pinned_window_on_a_track_that_has_gone_is_bad_input():
    asked = building.request(tracks=("old name",), latest=60)
    day = building.scenario(requests=[asked], confirmed=[building.confirmation(0, 60)])
    with pytest.raises(InputError, match='track "old name" is missing, but the window of request "r"'):
        plan(day)
