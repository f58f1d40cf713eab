"""The result of a search, as the explanations need it."""

from dataclasses import dataclass
from functools import cached_property

from trackwindow.naming import Naming
from trackwindow.planning.model.arrays import Mask
from trackwindow.planning.model.columns import Solution
from trackwindow.planning.model.order import rank
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.occupancy import Occupancy
from trackwindow.planning.tuning import Tuning


@dataclass(frozen=True)
class Solved:
    """The plan's solution, with a search space that the day's criteria have not shrunk."""

    space: SearchSpace
    solution: Solution
    tuning: Tuning
    # The owners for which it is proven that the order leaves no room, should they be dropped.
    decided: Mask
    # The first unproven stage's `unproven_reason`.
    unproven_reason: str

    @property
    def problem(self) -> Problem:
        return self.space.problem

    def train_name(self, train: int) -> str:
        """What messages call the train."""
        demand = self.problem.trains[train]
        return self._namings[demand.day].train(demand.train.id)

    @cached_property
    def _namings(self) -> list[Naming]:
        return [Naming(day.timetable) for day in self.problem.days]

    @cached_property
    def train_ranks(self) -> list[int]:
        return [rank(self.problem, train) for train in range(len(self.problem.trains))]

    @cached_property
    def traffic(self) -> Occupancy:
        """The plan's routes, without its windows."""
        return Occupancy(self.space.formulation, self.solution.routes)
