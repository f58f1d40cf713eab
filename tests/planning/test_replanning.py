"""The frozen past, kept grants, and days planned together."""

import datetime as dt

import pytest
from msgspec.structs import replace

from tests.checker.building import DATE, at, closure, covers, request, scenario, slot, train
from trackwindow.planning import plan, plan_days
from trackwindow_contracts import InputError, Track

THROUGH = [slot("ab", "AB", 60, 120), slot("bc", "BC", 130, 160), slot("bc2", "BC", 200, 230)]


def slots_of(made):
    return {route.train: [leg.slot for leg in route.legs] for route in made.routes}


def test_a_train_under_way_goes_on_from_its_next_station():
    before = plan(scenario(THROUGH, [train("t", "AC")]))
    after = plan(scenario(THROUGH, [train("t", "AC")], [request("r", 60, 120, 180, ["BC"])], now=90), before)
    assert (slots_of(before), slots_of(after)) == ({"t": ["ab", "bc"]}, {"t": ["ab", "bc2"]})
    assert (after.revision, after.totals.changes) == (2, 2)


def test_a_stranded_train_keeps_its_legs_and_no_window_covers_them():
    before = plan(scenario(THROUGH, [train("t", "AC")]))
    urgent = request("r", 200, 90, 320, ["AB", "BC"], priority="emergency")
    after = plan(scenario(THROUGH, [train("t", "AC")], [urgent], now=90), before)
    (stranded,) = after.cancelled
    assert (stranded.reason, [leg.slot for leg in stranded.legs]) == ("stranded", ["ab"])
    assert stranded.message.startswith("Stranded at B from 02:00.")
    assert after.windows[0].start == at(120)


def test_a_running_leg_turns_down_even_an_emergency():
    before = plan(scenario(THROUGH, [train("t", "AC")]))
    urgent = request("r", 30, 90, 130, priority="emergency")
    (rejection,) = plan(scenario(THROUGH, [train("t", "AC")], [urgent], now=90), before).rejected
    assert rejection.reason == "traffic"
    assert "train t, already on the track" in rejection.message


def test_altering_the_past_is_bad_input():
    before = plan(scenario(THROUGH, [train("t", "AC")], [request("r", 30, 0, 60)]))
    with pytest.raises(InputError, match="train 't' has already run slot 'ab'"):
        plan(scenario([slot("ab", "AB", 61, 120)], [train("t", "AC")], now=90), before)
    with pytest.raises(InputError, match="request 'r' has begun"):
        plan(scenario(THROUGH, [train("t", "AC")], [request("r", 30, 0, 60, ["BC"])], now=10), before)


@pytest.mark.parametrize("names", [("one", "three"), ("three", "one"), ("two", "three"), ("three", "four")])
@pytest.mark.parametrize("now", [None, 90])
def test_renamed_twin_slots_keep_one_train_each(names, now):
    def day(names, now):
        return scenario(
            [slot(name, "AB", 60, 120) for name in names], [train("t", "AB"), train("u", "AB")], now=now
        )

    after = plan(day(names, now), plan(day(("one", "two"), None)))
    assert sorted(slots_of(after).values()) == [[name] for name in sorted(names)]
    assert after.totals.changes == 0


def test_a_renamed_leg_is_unchanged_on_any_slot_with_its_run():
    before = plan(
        scenario([slot(name, "AB", 60, 120) for name in "ab"], [train("t", "AB"), train("u", "AB")])
    )
    kept = slots_of(before)["u"][0]
    day = scenario(
        [slot(kept, "AB", 60, 120), slot("quick", "AB", 0, 10)], [train("t", "AB")], criteria=("changes",)
    )
    after = plan(day, before)
    assert (slots_of(after), after.totals.changes) == ({"t": [kept]}, 0)


def test_a_grant_is_not_lost_to_two_newcomers_of_its_priority():
    ways, mine = [slot("early", "AB", 60, 120), slot("late", "AB", 180, 240)], request("mine", 120, 150, 270)
    newcomers = [request(name, 120, 30, 150) for name in ("new1", "new2")]
    before = plan(scenario(ways, [train("t", "AB")], [mine]))
    day = scenario(ways, [train("t", "AB")], [*newcomers, mine])
    assert [window.request for window in plan(day).windows] == ["new1", "new2"]
    assert plan(day, before).windows == before.windows


def test_a_diverted_train_takes_the_wrong_line_only_where_it_must():
    own = [slot("ab", "AB", 0, 10), slot("bc", "BC", 10, 20)]
    opposite = [replace(one, id=f"{one.id}'", track=f"{one.track}'") for one in own]
    day = scenario(
        own, [train("t", "AC", planned=["ab", "bc"])], closures=[closure(0, 60)], criteria=("changes",)
    )
    tracks = [
        *day.timetable.tracks,
        *(Track(id=f"{one.id}'", between=one.between) for one in day.timetable.tracks),
    ]
    for slots in ([*own, *opposite], [*opposite, *own]):
        made = plan(replace(day, timetable=replace(day.timetable, tracks=tracks, slots=slots)))
        assert slots_of(made) == {"t": ["ab'", "bc"]}


def tomorrow(slots, trains):
    return scenario(slots, trains, date=DATE + dt.timedelta(days=1), covers=covers(1440, 2880))


@pytest.mark.parametrize(
    ("priority", "cancellable", "granted"),
    [("normal", False, False), ("emergency", False, True), ("normal", True, True), ("low", True, False)],
)
def test_the_order_decides_between_a_night_window_and_the_next_day(priority, cancellable, granted):
    today = scenario(requests=[request("night", 180, 1380, 1560, priority=priority)])
    assert plan(today).rejected[0].reason == "outside_timetable"
    next_day = tomorrow([slot("dawn", "AB", 1500, 1530)], [train("t", "AB", 1440, cancellable=cancellable)])
    first, second = plan_days([(today, None), (next_day, None)])
    assert [(w.start, w.end) for w in first.windows] == [(at(1380), at(1560))] * granted
    assert [cancellation.reason for cancellation in second.cancelled] == ["window"] * granted


@pytest.mark.parametrize("clashing", [slot("x", "AB", 1430, 1460), slot("x", "BA", 1450, 1480)])
def test_two_days_share_no_slot_and_do_not_meet_head_on(clashing):
    today = scenario([slot("x", "AB", 1430, 1460)], [train("t", "AB", 1400)])
    way = clashing.from_ + clashing.to
    next_day = tomorrow([clashing, slot("y", way, 1500, 1560)], [train("u", way, 1400)])
    plans = plan_days([(today, None), (next_day, None)])
    assert [slots_of(made) for made in plans] == [{"t": ["x"]}, {"u": ["y"]}]


def test_one_day_twice_is_refused():
    with pytest.raises(InputError, match="different dates of one network"):
        plan_days([(scenario(), None), (scenario(), None)])


def test_one_request_on_two_days_is_refused():
    next_day = tomorrow([], [])
    again = replace(request("r", 60, 1500, 1600), date=next_day.timetable.date)
    with pytest.raises(
        InputError, match=r'days\[1\]\.requests: request "r" is also among those for 2031-03-03'
    ):
        plan_days([(scenario(requests=[request("r")]), None), (replace(next_day, requests=[again]), None)])
