"""The bounds of the previous plan that still stand when requests have only been added.

Take any plan that keeps the earlier grants and does as well as the previous plan on the levels so far.
Without the added requests it was open to the previous search too, so it cannot beat that one's bound.

Two things open new plans all the same. An added request may free those that come after it. And a timetabled
train that has left may be stranded at any station, which can lose fewer minutes than it could before.
"""

from collections.abc import Collection, Sequence

from trackwindow.planning.limits import Additions
from trackwindow.planning.model.columns import UNIT, Cost
from trackwindow.planning.model.order import Level
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.pricing.space import SearchSpace

# A level that the added requests count towards, or that is measured from the previous plan itself.
NOT_CARRIED = (Cost.WINDOW_LENGTH, Cost.CHANGED)


def with_successors(problem: Problem, added: frozenset[str]) -> frozenset[str]:
    """The added requests, and all that come after one of them."""
    while later := {one.id for one in problem.requests if not added.isdisjoint(one.works.after)} - added:
        added |= later
    return added


def standing_bounds(space: SearchSpace, order: Sequence[Level], additions: Additions) -> dict[Level, int]:
    """Bounds on the first levels. Each holds for the plans that are at those before it."""
    problem, bounds = space.problem, dict[Level, int]()
    baseline, added = problem.days[additions.day].baseline, with_successors(problem, additions.requests)
    stages = {stage.name: stage for stage in (baseline.stages if baseline else ())}
    if baseline is None or len(stages) < len(baseline.stages):
        return {}
    for level in order:
        stage = stages.get(level.name)
        if level.cost in NOT_CARRIED or (stage is None and not level.counts_drops):
            break
        if level.cost is Cost.LOST_TIME and stage and stage.value and _has_trains_under_way(problem):
            break
        if level.keeps_grants or level.cost is Cost.WINDOW_MOVED:
            bounds[level] = 0
        elif level.reports_served:
            if stage and not stage.proven:
                break
            bounds[level] = UNIT * sum(
                _stays_rejected(space, owner, added) for owner in level.owners.tolist()
            )
        elif stage:
            bounds[level] = round(stage.bound * UNIT)
        if stage and not stage.proven:
            break
    return bounds


def _has_trains_under_way(problem: Problem) -> bool:
    return any(retiming.run and retiming.open_slots for retiming in problem.timetabled.values())


def _stays_rejected(space: SearchSpace, owner: int, added: Collection[str]) -> bool:
    demand = space.problem.request(owner)
    return bool(space.unservable[owner]) if demand.id in added else not (demand.previous or demand.pinned)
