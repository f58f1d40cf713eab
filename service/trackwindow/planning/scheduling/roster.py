"""A roster: windows for works that compete with each other, chosen together and where few trains run."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from trackwindow.planning.heuristics.disturbance import Disturbance
from trackwindow.planning.heuristics.subproblem import Subproblem
from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.model.columns import UNIT, WindowColumn
from trackwindow.planning.model.order import Level
from trackwindow.planning.model.times import Interval
from trackwindow.planning.rules.schedule import Linear
from trackwindow.planning.scheduling.programme import Programme
from trackwindow.planning.timer import Timer
from trackwindow.planning.tuning import Tuning

# CP-SAT's deterministic seconds for each level of grants, and for the disturbance.
GRANTS_EFFORT, QUIET_EFFORT = 0.3, 0.5
# Disturbances are rounded up to these, which keeps the programme small.
TIERS = (0, 1, 2, 4, 8, 16, 32, 64, 128, 256)
# A grant that ranks below the trains is worth a disturbance of up to this.
LOW_GRANT_WORTH = 24


def draw_up_roster(plan: WorkingPlan, tuning: Tuning, timer: Timer) -> list[WindowColumn]:
    """Takes the new windows out of the plan, and suggests some for all that have none beside the others."""
    problem = plan.space.problem
    owners = [owner for owner, _ in problem.numbered_requests()]
    plan.withdraw(
        [owner for owner in owners if not (problem.request(owner).previous or problem.request(owner).pinned)]
    )
    works = Subproblem(plan, owners, tuning)
    programme, roster = Programme(works.space, ()), works.current()
    penalties: list[Linear] = []
    for owner, column in zip(owners, roster.windows, strict=True):
        demand = problem.request(owner)
        if column.window:
            programme.windows[column.owner].fix(column)
        elif demand.intervals and not demand.count:
            timer.check()
            tiers = _tiers(Disturbance(problem, plan.occupancy, owner), demand.intervals, demand.duration)
            penalties.append(programme.windows[column.owner].penalty(list(tiers)))
    for level in _grant_levels(works.order):
        if level.name.startswith("low"):
            penalties.append(LOW_GRANT_WORTH * programme.value(level))
        else:
            roster = programme.minimise(level, roster, 0, timer, GRANTS_EFFORT).solution
            programme.hold(level, sum(roster[owner].costs[level.cost] for owner in level.owners.tolist()))
    roster = programme.minimise_expression(sum(penalties), roster, timer, QUIET_EFFORT)[0]
    return [one for one in works.outward(roster) if isinstance(one, WindowColumn) and one.window]


def _grant_levels(order: Sequence[Level]) -> Iterator[Level]:
    return (level for level in order if level.reports_served)


def _tiers(
    disturbance: Disturbance, intervals: Sequence[Interval], duration: int
) -> Iterator[tuple[int, list[Interval]]]:
    """For each tier, what it costs to exceed it, and the ranges of starts that do not."""
    firsts = [disturbance.changes(interval) for interval in intervals]
    lasts = [np.append(own[1:] - 1, end - duration) for own, (_, end) in zip(firsts, intervals, strict=True)]
    ranges = np.column_stack((np.concatenate(firsts), np.concatenate(lasts)))
    values = disturbance.at(ranges[:, 0])
    for tier, following in pairwise(TIERS):
        if tier < values.max():
            yield (
                UNIT * (following - tier),
                [(first, last) for first, last in ranges[values <= tier].tolist()],
            )
