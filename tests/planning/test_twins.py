"""Slots that differ only in their ids are searched as one, and the plan is still the best."""

import os

import pytest
from msgspec.structs import replace

from testbed.shapes import make_shaped_day
from tests.planning.exhaustive import best_plan, best_score, score
from tests.planning.methods import METHODS, plan_with
from tests.planning.timetabled_days import ALL_CRITERIA
from tests.planning.tiny_days import Maker, a_day_earlier
from trackwindow.planning import check_plan, plan
from trackwindow.planning.model.days import PlanningDay
from trackwindow.planning.model.problem import build_problem
from trackwindow.planning.tuning import Tuning
from trackwindow_contracts import Station

DAYS = int(os.environ.get("TRACKWINDOW_TEST_DAYS", "60"))
TUNINGS = [Tuning(), METHODS["tree"], METHODS["enumeration"], METHODS["dive"], METHODS["local"]]


class TwinMaker(Maker):
    """Draws a day on which most slots have twins, and trains come in batches that compete for them."""

    def scenario(self):
        self.models = []
        day = super().scenario()
        stations = [
            Station(id=one.id, capacity=self.between(1, 2)) if self.chance(0.15) else one
            for one in day.timetable.stations
        ]
        return replace(day, timetable=replace(day.timetable, stations=stations))

    def with_timetable_changed(self, scenario, previous):
        """No used slot is dropped: the planner takes any twin for it, exhaustive search the first."""
        changed = super().with_timetable_changed(scenario, previous)
        used = {leg.slot for entry in (*previous.routes, *previous.cancelled) for leg in entry.legs}
        return changed if used <= {slot.id for slot in changed.timetable.slots} else scenario

    def criteria(self):
        return tuple(self.random.sample(ALL_CRITERIA, self.between(1, 5)))

    def twin(self, slot):
        return replace(slot, id=f"s{next(self.numbers)}")

    def spare_slot(self):
        return self.twin(self.pick(self.slots)) if self.chance(0.6) else super().spare_slot()

    def train(self):
        if not self.models or self.chance(0.25):
            self.models.append(super().train())
            return self.models[-1]
        model, slots = self.pick(self.models), {slot.id: slot for slot in self.slots}
        is_booked = model.planned and set(model.planned) <= slots.keys() and self.chance(0.7)
        route = [self.twin(slots[name]) for name in model.planned] if is_booked else []
        self.slots += route
        planned = [slot.id for slot in route] or (model.planned if self.chance(0.2) else None)
        return replace(model, id=f"t{next(self.numbers)}", planned=planned, cancellable=self.chance(0.35))


def twin_day(seed):
    maker = TwinMaker(seed)
    day = maker.scenario()
    if maker.chance(0.6):
        return maker.later_in_the_day(day)
    if maker.chance(0.3):
        day = replace(day, now=maker.time(maker.between(1, 10)))
    return day, a_day_earlier(best_plan(day)) if maker.chance(0.2) else None


@pytest.fixture(scope="module")
def days():
    return list(map(twin_day, range(DAYS)))


def test_the_planner_finds_the_best_plan_among_twins(days):
    for seed, (day, previous) in enumerate(days):
        made = plan_with(TUNINGS[seed % len(TUNINGS)], day, previous)
        assert check_plan(day, made, previous) == [], seed
        assert (made.status, score(day, previous, made)) == ("optimal", best_score(day, previous)), seed


def test_the_days_have_twins_that_are_shared_in_every_setting(days):
    seen = set()
    for day, previous in days:
        (twins,), made = build_problem([PlanningDay(day, previous)]).twins, best_plan(day, previous)
        used = {leg.slot for route in made.routes for leg in route.legs}
        if any(len(used.intersection(names)) > 1 for names in twins.sets.values()):
            seen |= {*day.timetable.criteria, made.revision > 1 and "baseline", day.now and "past"}
    assert seen >= {"changes", "off_plan", "baseline", "past"}


def test_a_day_of_alike_trains_runs_them_all_and_keeps_their_slots():
    day = make_shaped_day("alike", 1)
    first = plan(day)
    assert (first.status, first.cancelled) == ("optimal", [])
    assert plan(day, first).routes == first.routes
