"""Fits the solution of a relaxed problem into the working plan, and finds where that fails."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field

from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.model.columns import Column, RouteColumn, WindowColumn
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.timer import Timer


@dataclass
class Clash:
    """Owners that are in each other's way, and the booked slots of their legs at those places."""

    owners: set[int] = field(default_factory=set)
    slots: set[int] = field(default_factory=set)

    @classmethod
    def joined(cls, clashes: Iterable["Clash"]) -> "Clash":
        whole = cls()
        for clash in clashes:
            whole.owners |= clash.owners
            whole.slots |= clash.slots
        return whole


def contested_legs(problem: Problem, route: RouteColumn, contested: Container[int]) -> RouteColumn:
    """The route with only its contested legs, to hold their places."""
    listed = len(problem.table)
    return route._replace(slots=tuple(slot for slot in route.slots if slot % listed in contested), stops=())


def fit(plan: WorkingPlan, columns: Sequence[Column], contested: Container[int], timer: Timer) -> list[Clash]:
    """Puts the columns in place, with other routes for those that do not fit, unless the plan gets worse.

    The columns obey the rules together on `contested` legs. Gives the clashes of those that did not fit:
    first of those that cost more than wished in the end, then of all.
    """
    new = [column for column in columns if column != plan.columns[column.owner]]
    with plan.trial():
        plan.clear(column.owner for column in new)
        misfits = []
        for window in (column for column in new if isinstance(column, WindowColumn)):
            if plan.occupancy.fits(window):
                plan.put(window)
            else:
                misfits.append(clash_of(plan, window))
        if misfits:
            plan.undo()
            return [Clash.joined(misfits)]
        routes = [column for column in new if isinstance(column, RouteColumn)]
        clashes = _place_routes(plan, routes, contested)
        plan.insert(clashes, timer)
        # A relaxation is careless of whatever costs it nothing.
        plan.improve([route.owner for route in routes if route.owner in plan.space.problem.timetabled], timer)
        wished = dict(zip((route.owner for route in routes), plan.shares_of(routes).tolist(), strict=True))
        dearer = [clash for train, clash in clashes.items() if plan.shares[train].tolist() > wished[train]]
    return [Clash.joined(dearer), Clash.joined(clashes.values())]


def _place_routes(
    plan: WorkingPlan, routes: list[RouteColumn], contested: Container[int]
) -> dict[int, Clash]:
    """Places the routes that fit, and of the others their contested legs. Gives the others' clashes."""
    places = [contested_legs(plan.space.problem, route, contested) for route in routes]
    for place in places:
        if plan.occupancy.fits(place):
            plan.put(place)
    clashes = {}
    for route in sorted(routes, key=lambda route: sum(route.costs)):
        held = plan.columns[route.owner]
        plan.clear([route.owner])
        if plan.occupancy.fits(route):
            plan.put(route)
        else:
            clashes[route.owner] = clash_of(plan, route)
            plan.put(held)
    return clashes


def clash_of(plan: WorkingPlan, column: Column) -> Clash:
    """Where the column does not fit, with whatever else uses those sections and stations at that time."""
    problem, occupancy = plan.space.problem, plan.occupancy
    clash = Clash({column.owner, *occupancy.blockers(column)})
    if isinstance(column, WindowColumn) or column.owner not in problem.timetabled:
        return clash
    places: list[tuple[set[int], set[str]]] = []
    for number in column.slots:
        if not occupancy.fits(column._replace(slots=(number,), stops=())):
            slot = problem.table.given[number % len(problem.table)]
            places.append(({column.owner, *_trains_beside(plan, number)}, {slot.from_, slot.to}))
    for stop in column.stops:
        if not occupancy.fits(alone := column._replace(slots=(), stops=(stop,))):
            places.append(({column.owner, *occupancy.blockers(alone)}, {stop.station}))
    if not places and not occupancy.fits(column):
        # It is in its own way.
        clash.slots.update(problem.timetabled[column.owner].open_slots)
    for trains, stations in places:
        clash.owners |= trains
        for retiming in filter(None, map(problem.timetabled.get, trains)):
            given = problem.table.given
            clash.slots.update(z for z in retiming.open_slots if stations <= {given[z].from_, given[z].to})
    return clash


def _trains_beside(plan: WorkingPlan, number: int) -> list[int]:
    """The trains on any track of the leg's section, from its booked departure to its arrival."""
    movements, traffic = plan.space.problem.movements, plan.occupancy.placed.traffic_on
    slot = movements.decode(number)[0]
    start = movements.of(slot).departure - movements.longest_headway
    end = movements.of(number).arrival + movements.longest_headway
    around = (
        entry for track in movements.shared_choices(slot) for entry in traffic[track].around(start, end)
    )
    return [owner for leg, owner in around if leg.arrival > start]
