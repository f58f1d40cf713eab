"""The repair of a day's last plan, so that the planner can take it as its baseline.

Intake refuses changes to what has begun, but time passes between a command and its solve. A leg or a window
that an accepted command gave up may have begun since, and the planner would refuse such a day for ever.
"""

from collections.abc import Iterator

from msgspec.structs import replace

from trackwindow.consumer.solver.task import DayTask
from trackwindow.consumer.store.periods import period_of
from trackwindow.consumer.store.records import Published
from trackwindow.consumer.validity import admits, legs_by_train, legs_that_stand, missing_legs
from trackwindow_contracts import Leg, Plan, Request, Timetable, Window


def lost_legs(plan: Plan, timetable: Timetable) -> dict[str, list[int]]:
    """The positions of each train's legs that the timetable no longer has."""
    return missing_legs(timetable, dict(legs_by_train(plan)))


def first_lost_departures(plan: Plan, lost: dict[str, list[int]]) -> Iterator[int]:
    """When each train would leave on a lost leg for the first time."""
    for train, legs in legs_by_train(plan):
        if train in lost:
            yield min(period_of(legs[position])[0] for position in lost[train])


def without_departed(plan: Plan, lost: dict[str, list[int]], now: int) -> tuple[Plan, list[Leg]]:
    """The plan cut off where a lost leg has departed, and the departed legs that were cut off."""
    if not lost:
        return plan, []
    trains = dict(legs_by_train(plan))
    cuts = {train: legs_that_stand(trains[train], positions, now) for train, positions in lost.items()}
    routes = [replace(route, legs=route.legs[: cuts.get(route.train)]) for route in plan.routes]
    cancelled = [replace(entry, legs=entry.legs[: cuts.get(entry.train)]) for entry in plan.cancelled]
    cut_off = (leg for train, cut in cuts.items() for leg in trains[train][cut:])
    orphans = [leg for leg in cut_off if leg.departure.timestamp() < now]
    return replace(plan, routes=[route for route in routes if route.legs], cancelled=cancelled), orphans


def without_void_windows(
    plan: Plan, day: DayTask, published: Published, timetable: Timetable, now: int
) -> Plan:
    """The plan without the windows of resubmitted ids, and begun ones that their request no longer admits."""
    requests, windows = {stored.request.id: stored for stored in day.requests}, []
    followed = {one.request: one.also_closed for one in day.followed}
    for window in plan.windows:
        if (stored := requests.get(window.request)) is None:
            # The planner takes it as withdrawn. But another day may still list the same series.
            windows += [] if window.occurrence else [window]
        elif published.window_of(stored) is None:
            continue
        elif window.start.timestamp() >= now:
            windows.append(window)
        elif stored.confirmed or admits(
            stored.request, window, published.asked.get(window.request), timetable.timezone
        ):
            also_closed = followed.get(window.request, [])
            windows.append(_with_todays_tracks(window, stored.request, also_closed, timetable))
    return replace(plan, windows=windows)


def _with_todays_tracks(
    window: Window, request: Request, also_closed: list[str], timetable: Timetable
) -> Window:
    """A begun window goes on even if a new timetable renames its tracks, or has others end at its station."""
    closed = {site.station for site in request.stations if site.tracks is None}
    ending = (track.id for track in timetable.tracks if not closed.isdisjoint(track.between))
    return replace(window, tracks=list(dict.fromkeys([*request.tracks, *also_closed, *ending])))
