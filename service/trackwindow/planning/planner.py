"""The planner from end to end: read the days, search, explain, and check the plans."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np
from msgspec import UNSET, UnsetType
from msgspec.structs import replace

from trackwindow.planning.cache import Cache
from trackwindow.planning.explain.solved import Solved
from trackwindow.planning.gate import pass_or_raise
from trackwindow.planning.heuristics.warm_start import start_columns
from trackwindow.planning.incidents import logger
from trackwindow.planning.limits import Limits, Progress, ServiceLimits
from trackwindow.planning.memory.reading import Reading, recollection_of
from trackwindow.planning.memory.writing import memories_of
from trackwindow.planning.model.arrays import Mask
from trackwindow.planning.model.days import PlanningDay
from trackwindow.planning.model.order import Level, Score, contract_order, score_of
from trackwindow.planning.model.problem import Problem, build_problem
from trackwindow.planning.output import PlanWriter
from trackwindow.planning.rules import formulate
from trackwindow.planning.search.bounds import Bounds
from trackwindow.planning.search.driver import Driver
from trackwindow.planning.search.lexicographic import OnProgress
from trackwindow.planning.surroundings import with_surroundings
from trackwindow.planning.timer import Timer
from trackwindow.planning.tuning import Tuning
from trackwindow_contracts import InputError, Plan, Request, Scenario, Stage, validate_timetable
from trackwindow_contracts.errors import quote
from trackwindow_contracts.fields import Place
from trackwindow_contracts.validation import validate_beside_timetable

_OBJECTS_PER_COLLECTION = 100_000


def plan(scenario: Scenario, previous: Plan | None = None, limits: Limits | None = None) -> Plan:
    """The best plan for a day.

    `previous` is the same day's last plan, which is the baseline, or another day's, which is only a
    warm start. A request that does not fit is a result; only unusable input raises `InputError`.
    """
    return plan_days([(scenario, previous)], limits)[0]


def plan_days(days: Sequence[tuple[Scenario, Plan | None]], limits: Limits | None = None) -> list[Plan]:
    """Plans days of one network together, so that the order decides between them. They share `stages`."""
    with _rare_collections():
        return plan_tuned([PlanningDay(*day) for day in days], limits or Limits(), Tuning())


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A search makes many objects and few cycles, so the garbage collector's usual pace wastes much time."""
    usual = gc.get_threshold()
    gc.set_threshold(max(usual[0], _OBJECTS_PER_COLLECTION) if usual[0] else 0, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def plan_tuned(days: Sequence[PlanningDay], limits: Limits, tuning: Tuning) -> list[Plan]:
    timer = Timer.start(limits)
    cache = ServiceLimits.of(limits).cache
    _validate(days, cache)
    formulation = formulate(build_problem(days, cache), cache)
    problem = formulation.problem
    order = contract_order(problem)
    starts = [start_columns(formulation, index) for index in range(len(days))]
    size = {"slots": len(problem.table), "trains": len(problem.trains), "requests": len(problem.requests)}
    logger.debug("the search begins", extra={"fields": size})
    # Writing and checking take about as long as reading did.
    timer = timer.shortened(timer.elapsed())

    recollection = None if problem.timetabled else recollection_of(formulation)
    driver = Driver(formulation, order, starts, tuning, timer, recollection)
    preparation = timer.elapsed()
    solution = driver.run(_progress_reporter(timer))
    stages = _stages(
        driver.bounds,
        score_of(order, solution),
        "early" if driver.early.reached else "stopped" if timer.stopped else None,
    )
    reason = next((stage.unproven_reason for stage in stages if stage.unproven_reason), "time_limit")
    writer = PlanWriter(
        Solved(driver.space, solution, tuning, _decided(problem.owners, order, stages), reason),
        timer,
        in_haste=driver.early.reached,
    )
    plans = [writer.plan(index, stages, start.report(solution)) for index, start in enumerate(starts)]
    plans = with_surroundings(days, plans)
    pass_or_raise(days, plans)
    memories = _memories(problem, driver, recollection)
    is_whole = all(
        made.status == "optimal" and not any(one.cut_short for one in made.rejected) for made in plans
    )
    stages = _with_all_seconds(stages, preparation, timer.elapsed())
    return [
        replace(made, stages=list(stages), memory=memory, final=is_whole or not driver.early.reached)
        for made, memory in zip(plans, memories, strict=True)
    ]


def _memories(problem: Problem, driver: Driver, recollection: Reading | None) -> Sequence[str | UnsetType]:
    """The search's notes. One that solved no relaxation, or that will go on, hands on those it was given."""
    if driver.notes.pool.columns and not (recollection and driver.early.reached):
        return memories_of(problem, driver.notes)
    return recollection.memories() if recollection else [UNSET] * len(problem.days)


def _validate(days: Sequence[PlanningDay], cache: Cache) -> None:
    for day in days:
        cache.get(
            "valid", [day.timetable], None, partial(validate_timetable, day.timetable, Place("timetable"))
        )
        validate_beside_timetable(day.scenario)
    timetables = [day.timetable for day in days]
    if len({t.network for t in timetables}) != 1 or len({t.date for t in timetables}) != len(days):
        raise InputError("days: expected different dates of one network")
    first: dict[str, tuple[PlanningDay, Request]] = {}
    for index, day in enumerate(days):
        for request in day.scenario.requests:
            other_day, other = first.setdefault(request.id, (day, request))
            own_occurrences = day.scenario.own_occurrences_only and other_day.scenario.own_occurrences_only
            same_series = request.series and own_occurrences and replace(request, date=other.date) == other
            if other_day is not day and not same_series:
                raise InputError(
                    f"days[{index}].requests: request {quote(request.id)} is also among those for "
                    f"{other.date}; a network's request ids must differ"
                )


def _progress_reporter(timer: Timer) -> OnProgress | None:
    if not (on_progress := timer.limits.on_progress):
        return None
    return lambda level, value, bound: on_progress(
        Progress(
            stage=level.name,
            value=level.reported(value),
            bound=level.reported(bound),
            seconds=timer.elapsed(),
        )
    )


def _stages(bounds: Bounds, score: Score, stopped: str | None) -> list[Stage]:
    """`stopped` says what ended the search, if it was not the time limit."""
    stages = []
    for index, (level, value, bound) in enumerate(
        zip(bounds.order, score, bounds.for_score(score), strict=True)
    ):
        reason = None if bound >= value else bounds.unproven_reason(index)
        stage = Stage(
            name=level.name,
            value=level.reported(value),
            bound=level.reported(bound),
            proven=reason is None,
            seconds=bounds.seconds(index),
            unproven_reason=stopped if reason == "time_limit" and stopped else reason,
        )
        fields = {
            "stage": stage.name,
            "value": stage.value,
            "bound": stage.bound,
            "reason": stage.unproven_reason,
        }
        if stage.proven:
            logger.debug("a stage is proven", extra={"fields": fields})
        elif stopped != "early":
            logger.info("a stage is not proven", extra={"fields": fields})
        stages.append(stage)
    return stages


def _with_all_seconds(stages: list[Stage], preparation: float, total: float) -> list[Stage]:
    """Adds the preparation to the first stage's seconds, and explaining and checking to the last one's."""
    seconds = [stage.seconds for stage in stages]
    if seconds:
        seconds[0] += preparation
        seconds[-1] = total - sum(seconds[:-1])
    return [replace(stage, seconds=own) for stage, own in zip(stages, seconds, strict=True)]


def _decided(owners: int, order: Sequence[Level], stages: Sequence[Stage]) -> Mask:
    """Marks the owners whose level, and every level before it, is proven; or the loss of whose grant is."""
    decided = np.zeros(owners, dtype=np.bool_)
    for index, level in enumerate(order):
        if level.counts_drops and not level.keeps_grants:
            decided[level.owners] = all(stage.proven for stage in stages[: index + 1])
    for level, stage in zip(order, stages, strict=True):
        if level.keeps_grants:
            decided[level.owners] |= stage.proven
    return decided
