"""The levels of the order, solved in turn on a constraint programme."""

from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from trackwindow.planning.incidents import OutOfTimeError
from trackwindow.planning.model.columns import Solution, cost_matrix
from trackwindow.planning.model.order import Level, repeated_level
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.scheduling.programme import Programme
from trackwindow.planning.timer import Timer


@dataclass
class Scheduled:
    """A solution that obeys the rules on the contested legs, and what is proven, level by level.

    Each bound holds for plans that are at the bounds before it.
    """

    solution: Solution
    bounds: list[int] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    complete: bool = True


def schedule(
    space: SearchSpace,
    order: Sequence[Level],
    start: Solution,
    known: Sequence[int],
    contested: Container[int],
    timer: Timer,
    effort: float,
) -> Scheduled:
    """Improves `start` level by level, up to the first without a proof.

    `known` is a lexicographic lower bound on the score."""
    space, result = space.copy(), Scheduled(start)
    programme: Programme | None = None
    held: list[tuple[Level, int]] = []
    values: list[int] = []
    with suppress(OutOfTimeError):
        for index, level in enumerate(order):
            began, value = timer.elapsed(), level.value(cost_matrix(result.solution))
            bound = space.trivial_bound(level)
            if values == list(known[:index]):
                bound = max(bound, known[index])
            if (earlier := repeated_level(space.problem, order, index)) is not None:
                bound = max(bound, values[earlier])
            if value > bound:
                if programme is None:
                    timer.check()
                    programme = Programme(space, contested)
                    for one in held:
                        programme.hold(*one)
                found = programme.minimise(level, result.solution, bound, timer, effort)
                result.solution, bound = found.solution, found.bound
                value = level.value(cost_matrix(result.solution))
            result.bounds.append(min(bound, value))
            result.seconds.append(timer.elapsed() - began)
            result.complete &= bound >= value
            if not result.complete:
                break
            values.append(value)
            if level.counts_drops and value <= space.unavoidable_drops(level):
                # Without gaps to choose, the programme is much smaller.
                space.forbid_avoidable_drops(level)
                programme = None
            else:
                held.append((level, value))
                if programme:
                    programme.hold(level, value)
    result.complete &= len(values) == len(order)
    return result


def improve_all_levels(
    space: SearchSpace,
    order: Sequence[Level],
    start: Solution,
    contested: Container[int],
    timer: Timer,
    effort: float,
) -> tuple[Solution, bool]:
    """One search on a weighted sum of the levels. It proves nothing, but says whether it finished."""
    space, costs = space.copy(), cost_matrix(start)
    held: list[Level] = []
    weighted: list[Level] = []
    for index, level in enumerate(order):
        if weighted or level.value(costs) > space.trivial_bound(level):
            if len(level.owners) and repeated_level(space.problem, order, index) is None:
                weighted.append(level)
        elif level.counts_drops and level.value(costs) <= space.unavoidable_drops(level):
            space.forbid_avoidable_drops(level)
        else:
            held.append(level)
    if not weighted:
        return start, True
    programme = Programme(space, contested)
    for level in held:
        programme.hold(level, level.value(costs))
    return programme.minimise_sum(weighted, start, timer, effort)
