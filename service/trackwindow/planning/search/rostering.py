"""What the works of a day settle among themselves, without the trains: a roster, and bounds on the grants."""

from collections.abc import Sequence
from contextlib import suppress

from trackwindow.planning.heuristics.subproblem import Subproblem
from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.incidents import OutOfTimeError, SearchAbortedError
from trackwindow.planning.model.columns import WindowColumn
from trackwindow.planning.model.order import Level, score_of
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.times import FOREVER
from trackwindow.planning.timer import Timer
from trackwindow.planning.tuning import Tuning

# Fewer new works that compete are placed one by one.
FEWEST_FOR_A_ROSTER = 3
TIME_SHARE = 0.4


def roster_for(plan: WorkingPlan, tuning: Tuning, timer: Timer) -> list[WindowColumn]:
    """Windows for the works if some that compete are rejected. The plan then loses its new windows."""
    problem, formulation = plan.space.problem, plan.space.formulation
    competing = [
        owner
        for owner, one in problem.numbered_requests()
        if not (one.optional or one.previous)
        and any(map(formulation.rivals, (owner, *problem.open_occurrences(owner))))
    ]
    needed = len(competing) >= FEWEST_FOR_A_ROSTER and any(plan.columns[owner].empty for owner in competing)
    if needed and tuning.schedules and any(level.reports_served for level in plan.order):
        # OR-Tools takes a while to load, and most plans never need it.
        from trackwindow.planning.scheduling.roster import draw_up_roster

        with suppress(OutOfTimeError, SearchAbortedError):
            return draw_up_roster(plan, tuning, timer.share(TIME_SHARE))
    return []


def counts_grants(problem: Problem, level: Level) -> bool:
    return level.counts_drops and bool((level.owners >= len(problem.trains)).any())


def bounds_without_trains(
    plan: WorkingPlan, requests: Sequence[int], given: int, tuning: Tuning, timer: Timer, effort: float
) -> list[int]:
    """A lexicographic bound on the requests' share of the levels, at most up to the last that counts grants.

    Works often exclude each other by themselves, which is far quicker to prove.
    """
    from trackwindow.planning.scheduling.levels import schedule

    works = Subproblem(plan, requests, tuning)
    counts = 1 + max(index for index, one in enumerate(plan.order) if counts_grants(plan.space.problem, one))
    order, start = works.order[:counts], works.current()
    known = [*score_of(order, start)[:given], *[-FOREVER] * counts]
    return schedule(works.space, order, start, known, (), timer, effort).bounds
