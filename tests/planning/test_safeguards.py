"""A search that is cut short never costs a train for good, and never costs a grant."""

import pytest
from msgspec.structs import replace

from tests.checker.building import request, scenario, slot, train
from trackwindow.planning import Limits, plan
from trackwindow.planning.search.driver import Driver
from trackwindow_contracts import Track

# The clock stands still, so only the greedy passes, which have a grace, get any time.
NO_TIME = Limits(seconds=0, clock=lambda: 0.0)
STOPPED = Limits(should_stop=lambda: True, clock=lambda: 0.0)


def on_tracks(slots, trains, requests):
    """`slots` maps each further track between A and B to its slots."""
    day = scenario([slot("bc", "BC", 0, 10)], trains, requests)
    tracks = [*day.timetable.tracks, *(Track(id=name, between=("A", "B")) for name in slots)]
    placed = [replace(one, track=name) for name, own in slots.items() for one in own]
    return replace(
        day, timetable=replace(day.timetable, tracks=tracks, slots=[*day.timetable.slots, *placed])
    )


QUICK_AND_SLOW = {"quick": [slot("q", "AB", 60, 70)], "slow": [slot("s", "AB", 60, 400)]}
OVER_THE_SLOW = request("r", 60, 100, 200, ["slow"], priority="low")


def granted(made):
    return [window.request for window in made.windows]


@pytest.mark.parametrize("limits", [NO_TIME, STOPPED], ids=["no time", "stopped"])
def test_a_window_over_a_route_beyond_the_horizon_is_withheld(limits, caplog):
    made = plan(
        on_tracks(QUICK_AND_SLOW, [train("t", "AB"), train("u", "AB")], [OVER_THE_SLOW]), limits=limits
    )
    assert (granted(made), [one.reason for one in made.rejected]) == ([], ["time_limit"])
    assert [record.fields for record in caplog.records] == [{"incident": "window_withheld", "request": "r"}]


def test_a_window_over_the_route_to_which_another_train_would_give_way_is_withheld():
    trains = [train("any", "AB", wait=100), train("hurried", "AB", travel=20)]
    day = on_tracks(QUICK_AND_SLOW, trains, [OVER_THE_SLOW])
    made = plan(day, limits=NO_TIME)
    assert (granted(made), [one.train for one in made.cancelled]) == ([], ["hurried"])
    assert not plan(day).cancelled


def test_a_window_that_no_undecided_train_could_need_is_granted():
    elsewhere = request("far", 60, 0, 100, ["BC"], priority="low")
    day = on_tracks(QUICK_AND_SLOW, [train("t", "AB"), train("u", "AB")], [OVER_THE_SLOW, elsewhere])
    assert granted(plan(day, limits=NO_TIME)) == ["far"]


def test_a_train_that_a_restored_grant_displaces_is_spared_too(monkeypatch, caplog):
    """The search has given up an earlier grant without a proof, and has laid a new window over the detour."""
    old = request("old", 30, 50, 80, ["quick"])
    before = plan(on_tracks(QUICK_AND_SLOW, [train("t", "AB")], [old]))
    day = on_tracks(QUICK_AND_SLOW, [train("t", "AB")], [old, OVER_THE_SLOW])

    def unproven_loss(driver, _):
        driver.incumbent.solution = swapped[0]
        return driver.space

    swapped, run = [], Driver.run
    with monkeypatch.context() as patch:
        patch.setattr(Driver, "run", lambda self, tell: swapped.append(run(self, tell)) or swapped[0])
        urgent = replace(OVER_THE_SLOW, priority="emergency")
        assert granted(plan(replace(day, requests=[old, urgent]), before)) == ["r"]
    monkeypatch.setattr(Driver, "_search", unproven_loss)
    made = plan(day, before)
    assert granted(made) == ["old"]
    assert caplog.records[0].fields == {"incident": "grant_restored", "request": "old"}
