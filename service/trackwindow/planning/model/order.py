"""The strict order of criteria, as a list of levels to minimise in turn."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from trackwindow.planning.model.arrays import Floats, Ints, ints
from trackwindow.planning.model.columns import COUNTS, UNIT, Cost, Solution, cost_matrix
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.times import FOREVER
from trackwindow_contracts import Criterion

CRITERIA: dict[Criterion, Cost] = {
    "time_on_network": Cost.TIME_ON_NETWORK,  # (4.1)
    "running_time": Cost.RUNNING_TIME,  # (4.2), (4.3)
    "window_length": Cost.WINDOW_LENGTH,  # (4.5)
    "changes": Cost.CHANGED,
    "delay": Cost.DELAY,
    "off_plan": Cost.OFF_PLAN,
    "window_moves": Cost.WINDOW_MOVED,
}

# Who gives way to whom, highest first: the priorities of requests and the two kinds of train.
RANKS = ("emergency", "firm", "high", "normal", "cancellable", "low")
TRAIN_RANKS = ("firm", "cancellable")

# A solution's value on each level. Less is better, and tuples compare in the order's sense.
Score = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Level:
    """One objective of the order: the sum of one cost component over some owners."""

    name: str
    cost: Cost
    owners: Ints
    # The plan reports the owners that are served, where the search counts those dropped.
    reports_served: bool = False
    # Its owners had a window in the previous plan.
    keeps_grants: bool = False
    # A value at which the level is satisfied: less counts as no better.
    target: int = -FOREVER

    @property
    def sign(self) -> int:
        return -1 if self.cost is Cost.WINDOW_LENGTH else 1

    @property
    def counts_drops(self) -> bool:
        return self.cost is Cost.DROPPED

    @property
    def is_count(self) -> bool:
        """Whether its unit is a train or a window, not a minute."""
        return self.cost in COUNTS

    def value(self, costs: Ints) -> int:
        return max(self.target, self.sign * int(costs[self.owners, self.cost].sum()))

    def weights(self, owners: int) -> Floats:
        """The matrix that turns an owner's cost components into this level's minutes or count."""
        weights = np.zeros((owners, len(Cost)))
        weights[self.owners, self.cost] = self.sign / UNIT
        return weights

    def reported(self, value: int) -> float:
        """A value or bound as the plan states it."""
        # Adding zero turns -0.0 into 0.0.
        return len(self.owners) - value / UNIT if self.reports_served else self.sign * value / UNIT + 0.0


def score_of(order: Sequence[Level], solution: Solution) -> Score:
    costs = cost_matrix(solution)
    return tuple(level.value(costs) for level in order)


def no_worse(score: Sequence[int], than: Sequence[int]) -> bool:
    """Whether `score` is at least as good on every level that both have."""
    return all(value <= other for value, other in zip(score, than, strict=False))


def repeated_level(problem: Problem, order: Sequence[Level], index: int) -> int | None:
    """An earlier level with the same value in every plan: with no previous plan, changed is off plan."""
    level, twins = order[index], {Cost.CHANGED, Cost.OFF_PLAN}
    if level.cost in twins and not any(day.baseline for day in problem.days):
        for earlier, other in enumerate(order[:index]):
            if other.cost in twins and np.array_equal(other.owners, level.owners):
                return earlier
    return None


def fewest_dropped(name: str, owners: Iterable[int]) -> Level:
    return Level(name, Cost.DROPPED, ints(list(owners)))


def rank(problem: Problem, owner: int) -> int:
    """The owner's place in `RANKS`."""
    if owner < len(problem.trains):
        return RANKS.index("cancellable" if problem.trains[owner].train.cancellable else "firm")
    return RANKS.index(problem.request(owner).priority)


def contract_order(problem: Problem) -> list[Level]:
    counts = [level for level in _counts(problem) if len(level.owners)]
    return counts + list(_criteria(problem))


def _counts(problem: Problem) -> Iterator[Level]:
    ranks = [rank(problem, owner) for owner in range(problem.owners)]
    for place, name in enumerate(RANKS):
        owners = [owner for owner, its_rank in enumerate(ranks) if its_rank == place]
        if name in TRAIN_RANKS:
            yield fewest_dropped(f"{name}_cancelled", owners)
            if name == "cancellable":
                yield Level("lost_minutes", Cost.LOST_TIME, ints(list(problem.timetabled)))
            continue
        owners = [owner for owner in owners if not problem.request(owner).optional]
        granted_before = [owner for owner in owners if problem.request(owner).previous]
        unchanged = [owner for owner in granted_before if problem.request(owner).unchanged]
        yield _most_granted(f"{name}_kept", granted_before, keeps_grants=True)
        if unchanged != granted_before:
            yield _most_granted(f"{name}_unchanged", unchanged, keeps_grants=True)
        yield _most_granted(f"{name}_granted", owners, keeps_grants=False)


def _most_granted(name: str, owners: list[int], *, keeps_grants: bool) -> Level:
    return Level(name, Cost.DROPPED, ints(owners), reports_served=True, keeps_grants=keeps_grants)


def _criteria(problem: Problem) -> Iterator[Level]:
    """Days with the same criteria are summed; where the lists differ, the first day's come first."""
    criteria = [tuple(day.timetable.criteria) for day in problem.days]
    days = [demand.day for demand in problem.trains] + [demand.day for demand in problem.requests]
    for listed in dict.fromkeys(criteria):
        owners = ints([owner for owner, day in enumerate(days) if criteria[day] == listed])
        for name in listed:
            yield Level(name, CRITERIA[name], owners)
