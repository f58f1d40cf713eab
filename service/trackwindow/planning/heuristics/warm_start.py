"""The warm start: an earlier plan, or the planned routes, as columns of today's problem."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from trackwindow.planning.model.columns import (
    Cost,
    RouteColumn,
    Solution,
    WindowColumn,
    route_column,
    window_column,
)
from trackwindow.planning.model.days import published_legs
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.slots import Slots
from trackwindow.planning.model.times import Interval, instant, seconds
from trackwindow.planning.rules.formulation import Formulation
from trackwindow_contracts import Plan, Timetable, WarmStart


@dataclass(frozen=True)
class StartColumns:
    """One day's warm start: the offered routes that are valid today, and another day's windows."""

    source: str
    offered: int
    routes: list[RouteColumn]
    windows: list[WindowColumn]

    def report(self, solution: Solution) -> WarmStart:
        kept = sum(solution[column.owner] == column for column in self.routes)
        return WarmStart(source=self.source, offered=self.offered, usable=len(self.routes), kept=kept)


def previous_windows(problem: Problem) -> list[WindowColumn]:
    """A window for each earlier grant that can still have one: where it was, or as near as it can be."""
    # Those that stand go first, so that a changed request does not take their place.
    demands = sorted(problem.numbered_requests(), key=lambda entry: not entry[1].unchanged)
    return [
        _nearest(problem, owner, demand.previous)
        for owner, demand in demands
        if demand.previous and demand.intervals
    ]


def _nearest(problem: Problem, owner: int, previous: Interval) -> WindowColumn:
    demand, columns = problem.request(owner), []
    for choice in demand.choices:
        starts = [demand.nearest_start(previous[0], interval) for interval in demand.intervals_with(choice)]
        windows = [previous] * demand.allows(previous, choice) + [
            (start, start + demand.duration) for start in starts
        ]
        columns += [
            (abs(window[0] - previous[0]), window_column(problem, owner, window, choice))
            for window in windows
        ]
    return min(columns, key=lambda entry: (entry[0], entry[1].costs[Cost.CHANGED]))[1]


def start_columns(formulation: Formulation, index: int) -> StartColumns:
    problem = formulation.problem
    day = problem.days[index]
    trains = [train for train, demand in enumerate(problem.trains) if demand.day == index]
    routes = _baseline_routes(problem, trains)
    windows = []
    if day.baseline:
        source, offered = "same_day", len(day.baseline.routes)
    elif day.previous:
        source, offered = "previous_day", len(day.previous.routes)
        routes |= _carried_routes(
            problem, index, [t for t in trains if t not in problem.timetabled], day.previous
        )
        routes |= _carried_retimings(problem, index, day.previous)
        windows = list(_carried_windows(problem, index, day.previous))
    else:
        offered = sum(slots is not None for slots in routes.values())
        source = "planned" if offered else "none"
    columns = (route_column(problem, train, slots) for train, slots in routes.items() if slots is not None)
    usable = [c for c in columns if formulation.is_route(c) or (problem.trains[c.owner].arrived and c.empty)]
    return StartColumns(source, max(offered, len(usable)), usable, windows)


def _baseline_routes(problem: Problem, trains: list[int]) -> dict[int, Slots | None]:
    """Each train's unchanged route. Trains with a choice of twin slots take what the others leave."""

    def has_choice(train: int) -> bool:
        return any(len(twins) > 1 for twins in problem.trains[train].baseline or ())

    routes: dict[int, Slots | None] = {}
    taken: set[int] = set()
    for train in sorted(trains, key=has_choice):
        unchanged = problem.trains[train].unchanged_routes()
        routes[train] = min(unchanged, key=lambda slots: not taken.isdisjoint(slots), default=None)
        taken.update(routes[train] or ())
    return routes


def _on_date(moment: dt.datetime, plan: Plan, timetable: Timetable) -> int:
    """The same local clock time, as many days later as the timetable is after the plan."""
    zone = ZoneInfo(timetable.timezone)
    return instant(moment.astimezone(zone) + (timetable.date - plan.date))


def _carried_windows(problem: Problem, day: int, plan: Plan) -> Iterator[WindowColumn]:
    """Another day's windows, for today's requests on the same tracks: work often recurs under a new id."""
    timetable = problem.days[day].timetable
    starts = defaultdict(list)
    for window in plan.windows:
        starts[frozenset(window.tracks)].append(_on_date(window.start, plan, timetable))
    for owner, demand in problem.numbered_requests():
        windows = ((start, start + demand.duration) for start in starts[frozenset(demand.tracks)])
        fitting = (
            (window, choice)
            for window in windows
            for choice in demand.choices
            if demand.allows(window, choice)
        )
        if demand.day == day and not demand.optional and (found := next(fitting, None)):
            yield window_column(problem, owner, *found)


def _carried_routes(problem: Problem, day: int, trains: list[int], plan: Plan) -> dict[int, Slots]:
    """Another day's routes, given to the train with the same id or else to one with the same ends."""
    by_id = _on_todays_slots(problem, day, plan)
    routes = {}
    for train in trains:
        demand = problem.trains[train]
        if demand.allows(problem.table, by_id.get(demand.train.id, ())):
            routes[train] = by_id.pop(demand.train.id)
    unmatched = [train for train in trains if train not in routes]
    return routes | dict(_matched_by_ends(problem, unmatched, by_id.values()))


def _carried_retimings(problem: Problem, day: int, plan: Plan) -> dict[int, Slots]:
    """Another day's shifts and tracks, for the timetabled trains booked at the same clock times."""
    table, movements, timetable = problem.table, problem.movements, problem.days[day].timetable
    booked = {
        (table.given[slot].from_, table.given[slot].to, table.departures[slot]): (train, slot)
        for slot, train in problem.options_on.train_of.items()
        if table.days[slot] == day
    }
    routes = {}
    for legs in published_legs(plan).values() if booked else ():
        trains, numbers = set(), []
        for leg in legs:
            shift = seconds(leg.shift_minutes)
            if match := booked.get((leg.from_, leg.to, _on_date(leg.departure, plan, timetable) - shift)):
                train, choices = match[0], movements.choices(match[1])
                if leg.track in choices:
                    trains.add(train)
                    numbers.append(movements.number(match[1], choices.index(leg.track), shift))
        if len(trains) == 1 and problem.is_route(train, tuple(numbers)):
            routes[train] = tuple(numbers)
    return routes


def _on_todays_slots(problem: Problem, day: int, plan: Plan) -> dict[str, Slots]:
    """The routes whose legs all run today. Ids and offsets change, so legs match by local clock time."""
    timetable, table = problem.days[day].timetable, problem.table
    today = {
        (slot.track, slot.from_, table.departures[index]): index
        for index, slot in enumerate(table.given)
        if table.days[index] == day
    }
    routes = {}
    for route in plan.routes:
        keys = [(leg.track, leg.from_, _on_date(leg.departure, plan, timetable)) for leg in route.legs]
        if keys and all(key in today for key in keys):
            routes[route.train] = tuple(today[key] for key in keys)
    return routes


def _matched_by_ends(
    problem: Problem, trains: list[int], routes: Iterable[Slots]
) -> Iterator[tuple[int, Slots]]:
    table = problem.table
    by_ends: dict[tuple[int, int], list[Slots]] = defaultdict(list)
    for slots in sorted(routes, key=lambda slots: table.departures[slots[0]]):
        by_ends[int(table.source[slots[0]]), int(table.target[slots[-1]])].append(slots)
    for train in sorted(trains, key=lambda train: problem.trains[train].latest):
        demand = problem.trains[train]
        spare = by_ends[demand.origin, demand.destination]
        if fitting := next((slots for slots in spare if demand.allows(table, slots)), None):
            spare.remove(fitting)
            yield train, fitting
