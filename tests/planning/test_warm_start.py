"""A warm start survives new ids and offsets, and never changes the optimum."""

import datetime as dt
from zoneinfo import ZoneInfo

import pytest
from msgspec.structs import replace

from testbed.days import make_day, next_day
from tests.planning.article import article
from tests.planning.methods import plan_with
from trackwindow.planning import plan
from trackwindow.planning.tuning import Tuning
from trackwindow_contracts import WarmStart

BERLIN = ZoneInfo("Europe/Berlin")


def article_on(date, prefix):
    """The same local clock times in Berlin, under other ids."""
    day = article()

    def moved(moment):
        clock = moment.replace(tzinfo=BERLIN) + (date - day.timetable.date)
        return clock.astimezone(dt.UTC)

    # Slots at 02:00 have no such time in spring.
    slots = [one for one in day.timetable.slots if one.departure.hour != 2]
    timetable = replace(
        day.timetable,
        date=date,
        timezone=BERLIN.key,
        slots=[
            replace(z, id=prefix + z.id, departure=moved(z.departure), arrival=moved(z.arrival))
            for z in slots
        ],
        trains=[
            replace(t, id=prefix + t.id, ready=moved(t.ready), max_wait_minutes=560)
            for t in day.timetable.trains
        ],
    )
    return replace(day, timetable=timetable, requests=[])


def values(made):
    return [(stage.name, stage.value, stage.proven) for stage in made.stages]


@pytest.mark.parametrize("change", [dt.date(2031, 3, 30), dt.date(2031, 10, 26)])
def test_routes_carry_over_a_change_of_the_clocks_and_of_all_ids(change):
    yesterday = plan(article_on(change - dt.timedelta(days=1), "a"))
    today = article_on(change, "b")
    made = plan(today, yesterday)
    assert (made.warm_start.source, made.warm_start.offered, made.revision) == ("previous_day", 12, 1)
    assert made.warm_start.usable >= 11
    assert values(made) == values(plan(today))


def test_the_same_day_again_changes_nothing():
    first = plan(article())
    again = plan(article(), first)
    assert again.warm_start == WarmStart(source="same_day", offered=12, usable=12, kept=12)
    assert (again.routes, again.windows, again.totals.changes) == (first.routes, first.windows, 0)


def test_planned_routes_are_the_start_without_a_plan():
    day, booked = (
        article(),
        {route.train: [leg.slot for leg in route.legs] for route in plan(article(0)).routes},
    )
    trains = [replace(train, planned=booked[train.id]) for train in day.timetable.trains]
    made = plan(replace(day, timetable=replace(day.timetable, trains=trains)))
    assert made.warm_start == WarmStart(
        source="planned", offered=12, usable=12, kept=12 - made.totals.changes
    )
    assert made.totals.time_on_network_minutes == 2470
    assert made.totals.changes > 0


def test_a_plan_of_another_railway_is_harmless():
    made = plan(article(), plan(make_day("xs", 1)))
    assert (made.warm_start.usable, values(made)) == (0, values(plan(article())))


@pytest.mark.parametrize("tuning", [Tuning(), Tuning(neighbourhood=10)], ids=["whole", "as on a large day"])
def test_the_next_day_has_the_same_optimum_warm_as_cold(tuning):
    today = make_day("s", 2)
    tomorrow = next_day(today, 2)
    warm = plan_with(tuning, tomorrow, plan(today))
    assert values(warm) == values(plan(tomorrow))
    assert warm.warm_start.kept > warm.warm_start.offered / 2
