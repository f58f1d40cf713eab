"""A search that is told of added requests, and keeps what the last one built, still finds the best plan."""

import os
import random

import pytest
from msgspec.structs import replace

from testbed.days import make_day
from tests.checker.building import at, request
from tests.planning.exhaustive import best_score, score
from tests.planning.test_timetabled import CROSSING, ONE_TRACK, line
from tests.planning.timetabled_days import tiny_timetabled_day
from tests.planning.tiny_days import tiny_day
from tests.planning.works_days import tiny_works_day
from trackwindow.planning import check_plan, plan
from trackwindow.planning.cache import Cache
from trackwindow.planning.limits import Additions, ServiceLimits
from trackwindow.planning.scheduling import levels
from trackwindow.planning.search.level import LevelSearch
from trackwindow_contracts import Confirmation

DAYS = int(os.environ.get("TRACKWINDOW_TEST_DAYS", "15"))


class Service:
    """Plans one day again and again, as a replica's solver does."""

    def __init__(self, previous=None):
        self.last, self.cache, self.searches = previous, Cache(size=5), 0

    def plan(self, scenario, added=(), early_after=None):
        additions = Additions(frozenset(added), 0, self.searches) if self.searches else None
        self.searches += 1
        limits = ServiceLimits(
            early_after=early_after, additions=additions, cache=self.cache, search=self.searches
        )
        self.last = plan(scenario, self.last, limits)
        return self.last

    def compare(self, scenario, added=(), early_after=None):
        """Plans until the plan is final. An early one must have the best counts."""
        previous, made = self.last, self.plan(scenario, added, early_after)
        assert check_plan(scenario, made, previous) == []
        reached, best = score(scenario, previous, made), best_score(scenario, previous)
        if made.final:
            assert (made.status, reached) == ("optimal", best)
            return
        counts = len(best) - len(scenario.timetable.criteria)
        assert reached[:counts] == best[:counts]
        assert all(stage.proven for stage in made.stages if stage.name not in scenario.timetable.criteria)
        assert {stage.unproven_reason for stage in made.stages} <= {None, "early"}
        assert "time_limit" not in [entry.reason for entry in (*made.cancelled, *made.rejected)]
        self.compare(scenario)


def meanwhile(scenario, last, draw):
    """The day once some time may have passed, and some windows may have been confirmed as they are."""
    entries = (*last.routes, *last.cancelled)
    moments = [time for entry in entries for leg in entry.legs for time in (leg.departure, leg.arrival)]
    moments += [window.start for window in last.windows]
    later = sorted(moment for moment in moments if not scenario.now or moment >= scenario.now)
    if later and draw.random() < 0.5:
        scenario = replace(scenario, now=draw.choice(later[:5]))
    confirmed = [
        Confirmation(network=last.network, id=w.request, start=w.start, end=w.end, occurrence=w.occurrence)
        for w in last.windows
        if not w.confirmed and draw.random() < 0.25
    ]
    return replace(scenario, confirmed=[*scenario.confirmed, *confirmed])


def add_one_by_one(make, seed):
    (day, previous), draw = make(seed), random.Random(seed)
    known = {one.id for one in day.confirmed} | {w.request for w in (previous.windows if previous else ())}
    waiting = [one for one in day.requests if one.id not in known]
    draw.shuffle(waiting)
    service, day = Service(previous), replace(day, requests=[r for r in day.requests if r.id in known])
    service.compare(day)
    for added in (*([one] for one in waiting), []):
        day = replace(meanwhile(day, service.last, draw), requests=[*day.requests, *added])
        service.compare(day, [one.id for one in added], draw.choice([None, 0]))


@pytest.mark.parametrize("make", [tiny_day, tiny_timetabled_day, tiny_works_day])
def test_requests_added_one_by_one_give_the_best_plan(make):
    for seed in range(DAYS):
        try:
            add_one_by_one(make, seed)
        except Exception as error:
            error.add_note(f"on {make.__name__}({seed})")
            raise


def one_train(is_timetabled, *requests):
    """A day whose only train runs from A to B, from minute 60 to 70."""
    day = line({"t": ("AB", 60, 70)}, requests)
    trains = [replace(t, max_delay_minutes=20 if is_timetabled else None) for t in day.timetable.trains]
    return replace(day, timetable=replace(day.timetable, trains=[replace(t, may_turn=False) for t in trains]))


ACROSS_THE_TRAIN = request("first", 60, 40, 100, ["AB/1", "AB/2"], priority="low")


@pytest.mark.parametrize("is_timetabled", [False, True], ids=["catalogue", "timetabled"])
@pytest.mark.parametrize("before", [[], [ACROSS_THE_TRAIN]], ids=["new", "changed"])
def test_an_added_request_may_free_one_that_comes_after_it(is_timetabled, before):
    service, second = Service(), request("second", 60, 200, 300, ["BC/1"], after=["first"], priority="low")
    assert not service.plan(one_train(is_timetabled, second, *before)).windows
    first = request("first", 30, 100, 190, ["AB/1"], priority="low")
    service.compare(one_train(is_timetabled, second, first), ["first"])
    assert len(service.last.windows) == 2


def test_a_train_that_has_left_may_lose_fewer_minutes_than_it_could_before():
    trains = {"long": ("ABC", 30, 95, 100, 130), "short": ("CB", 95, 135)}
    day, service = line(trains, [request("r", 300, 0, 300, ["BC/1"])], may_turn=False), Service()
    assert [entry.train for entry in service.plan(day).cancelled] == ["short"]
    service.compare(replace(day, now=at(40)))
    assert [entry.train for entry in service.last.cancelled] == ["long"]


def test_a_part_that_the_new_request_does_not_touch_is_not_solved_again(monkeypatch):
    solved, schedule = [], levels.schedule

    def noting(space, *arguments):
        solved.append({demand.id for demand in space.problem.requests})
        return schedule(space, *arguments)

    monkeypatch.setattr(levels, "schedule", noting)
    later = {name + "2": (way, *(time + 300 for time in times)) for name, (way, *times) in CROSSING.items()}
    day, service = line(CROSSING | later, [ONE_TRACK]), Service()
    service.compare(day)
    assert {"r"} in solved
    solved.clear()
    service.compare(replace(day, requests=[ONE_TRACK, request("new", 120, 300, 420, ["AB/1"])]), ["new"])
    assert solved and all(names == {"new"} for names in solved)


def test_a_request_that_costs_nothing_is_proven_without_a_relaxation(monkeypatch):
    day, service = make_day("xs", 1), Service()
    day = replace(day, timetable=replace(day.timetable, criteria=("time_on_network", "running_time")))
    first = service.plan(day)
    midnight = replace(day.requests[0], id="new", duration_minutes=1, max_duration_minutes=1)
    midnight = replace(midnight, earliest_start=day.requests[0].earliest_start.replace(hour=0, minute=0))
    monkeypatch.setattr(LevelSearch, "__init__", None)
    made = service.plan(replace(day, requests=[*day.requests, midnight]), ["new"])
    assert (made.status, len(made.windows)) == ("optimal", len(first.windows) + 1)
