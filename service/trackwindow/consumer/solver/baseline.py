"""The repair of a day's last plan, so that the planner can take it as its baseline.

Intake refuses changes to what has begun, but time passes between a command and its solve. A leg or a window
that an accepted command gave up may have begun since, and the planner would refuse such a day for ever.
"""

from collections.abc import Iterator

from msgspec.structs import replace

from trackwindow.consumer.solver.task import DayTask
from trackwindow.consumer.store.records import Published, period_of
from trackwindow.consumer.validity import admits, first_missing_legs, legs_by_train
from trackwindow_contracts import Leg, Plan, Timetable


def lost_legs(plan: Plan, timetable: Timetable) -> dict[str, list[Leg]]:
    """Each train's legs from the first one that the timetable no longer has."""
    trains = dict(legs_by_train(plan))
    return {
        train: trains[train][position:] for train, position in first_missing_legs(timetable, trains).items()
    }


def without_departed(plan: Plan, lost: dict[str, list[Leg]], now: int) -> tuple[Plan, list[Leg]]:
    """The plan cut off where a lost leg has departed, and the departed legs that were cut off."""
    departed = {train: legs for train, legs in lost.items() if legs[0].departure.timestamp() < now}

    def kept(train: str, legs: list[Leg]) -> list[Leg]:
        return legs[: len(legs) - len(departed.get(train, ()))]

    routes = [replace(route, legs=kept(route.train, route.legs)) for route in plan.routes]
    cancelled = [replace(entry, legs=kept(entry.train, entry.legs)) for entry in plan.cancelled]
    orphans = [leg for legs in departed.values() for leg in legs if leg.departure.timestamp() < now]
    return replace(plan, routes=[route for route in routes if route.legs], cancelled=cancelled), orphans


def without_void_windows(plan: Plan, day: DayTask, published: Published, now: int) -> Plan:
    """The plan without the windows of resubmitted ids, and begun ones that their request no longer admits."""
    void = set(_void_windows(day, published, now))
    return replace(plan, windows=[window for window in plan.windows if window.request not in void])


def _void_windows(day: DayTask, published: Published, now: int) -> Iterator[str]:
    for stored in day.requests:
        window = published.window_of(stored)
        if window is None or (
            window.start.timestamp() < now and not admits(stored.request, window.tracks, period_of(window))
        ):
            yield stored.request.id
