"""The tie-break among equally good plans: changed trains keep to the usual track and direction."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.incidents import OutOfTimeError
from trackwindow.planning.model.columns import UNIT, Cost, RouteColumn, Solution, route_column
from trackwindow.planning.model.order import CRITERIA, Level
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.pricing.labelling import COST_TOLERANCE
from trackwindow.planning.pricing.routes import Router
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.occupancy import Occupancy
from trackwindow.planning.rules.prices import Prices
from trackwindow.planning.timer import Timer

# In minutes, for each slot; all of a route's together stay below a second.
UNBOOKED_SLOT_PRICE, WRONG_LINE_PRICE = 1e-8, 1e-5
MOST_PASSES = 5


def break_ties(space: SearchSpace, order: Sequence[Level], solution: Solution, timer: Timer) -> Solution:
    """No criterion minds a train that runs on the wrong line for longer than it must, but a planner does."""
    return _retime_least(space, order, _keep_to_usual_slots(space, solution, timer), timer)


def _retime_least(space: SearchSpace, order: Sequence[Level], solution: Solution, timer: Timer) -> Solution:
    """Each leg of a timetabled train runs as early as it can, and on its booked track."""
    timetabled = space.problem.timetabled
    moved = [
        route.owner for route in solution.routes if route.owner in timetabled and route.costs[Cost.OFF_PLAN]
    ]
    if not moved or timer.left() <= 0:
        return solution
    plan = WorkingPlan(space, order, solution)
    with suppress(OutOfTimeError):
        for _ in range(MOST_PASSES):
            if not plan.reinsert_each(moved, timer):
                break
    return plan.solution


def _keep_to_usual_slots(space: SearchSpace, solution: Solution, timer: Timer) -> Solution:
    problem = space.problem
    changed = [
        route
        for route in solution.routes
        if route.slots
        and route.costs[Cost.CHANGED]
        and problem.trains[route.owner].train.planned
        and route.owner not in problem.timetabled
    ]
    if not changed or timer.left() <= 0:
        return solution
    prices = _tie_break_prices(problem)
    router, occupancy = Router(problem, space.graphs, prices), Occupancy(space.formulation, solution)
    kept = []
    with suppress(OutOfTimeError):
        for route in changed:
            timer.check()
            occupancy.remove(route)
            limit = prices.of(route) - COST_TOLERANCE
            slots = router.cheapest(route.owner, timer, limit, occupancy.excluded_slots)
            other = route_column(problem, route.owner, slots) if slots else route
            kept.append(other if _ties(problem, other, route) and occupancy.fits(other) else route)
            occupancy.add(kept[-1])
    return solution.replaced(kept)


def _criteria_of(problem: Problem, train: int) -> list[Cost]:
    return [CRITERIA[name] for name in problem.days[problem.trains[train].day].timetable.criteria]


def _ties(problem: Problem, one: RouteColumn, other: RouteColumn) -> bool:
    return all(one.costs[cost] == other.costs[cost] for cost in _criteria_of(problem, one.owner))


def _tie_break_prices(problem: Problem) -> Prices:
    table = problem.table
    weights = np.zeros((problem.owners, len(Cost)))
    for train in range(len(problem.trains)):
        weights[train, _criteria_of(problem, train)] = 1 / UNIT
    booked = [
        table.by_id[demand.day][slot] for demand in problem.trains for slot in demand.train.planned or ()
    ]
    usual = {(table.given[slot].track, table.given[slot].from_) for slot in booked}
    prices = Prices(problem, weights)
    prices.slot_price[:] = [
        UNBOOKED_SLOT_PRICE if (slot.track, slot.from_) in usual else WRONG_LINE_PRICE for slot in table.given
    ]
    prices.slot_price[booked] = 0.0
    return prices
