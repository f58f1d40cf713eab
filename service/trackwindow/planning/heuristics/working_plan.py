"""A valid plan that heuristics change in place."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from trackwindow.planning.heuristics.insertion import Inserter
from trackwindow.planning.model.arrays import Ints
from trackwindow.planning.model.columns import Column, Solution, cost_matrix
from trackwindow.planning.model.order import Level, Score
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.occupancy import Occupancy
from trackwindow.planning.timer import Timer


class WorkingPlan:
    """Each owner's column, with the plan's score. Changes are made in a `trial`."""

    def __init__(self, space: SearchSpace, order: Sequence[Level], start: Solution) -> None:
        self.space, self.order = space, order
        self.inserter = Inserter(space)
        self.columns = list(start)
        self.occupancy = Occupancy(space.formulation, self.columns)
        self._components = [level.cost for level in order]
        self._signs = np.zeros((len(self.columns), len(order)), dtype=np.int64)
        for index, level in enumerate(order):
            self._signs[level.owners, index] = level.sign
        self._targets = np.array([level.target for level in order], dtype=np.int64)
        # What each owner adds to each level.
        self.shares = self.shares_of(self.columns)
        self._sums = self.shares.sum(axis=0)
        self._before: dict[int, Column] = {}

    @property
    def score(self) -> Score:
        return tuple(np.maximum(self._sums, self._targets).tolist())

    @property
    def solution(self) -> Solution:
        return Solution.of(self.columns)

    def shares_of(self, columns: Sequence[Column]) -> Ints:
        return self._signs[[column.owner for column in columns]] * cost_matrix(columns)[:, self._components]

    def put(self, column: Column) -> None:
        """Replaces its owner's column. It must fit, or whatever is in its way must be cleared next."""
        owner = column.owner
        self._before.setdefault(owner, self.columns[owner])
        self.occupancy.remove(self.columns[owner])
        self.occupancy.add(column)
        self.columns[owner] = column
        share = self._signs[owner] * [column.costs[cost] for cost in self._components]
        self._sums += share - self.shares[owner]
        self.shares[owner] = share

    def clear(self, owners: Iterable[int]) -> None:
        for owner in owners:
            self.put(self.space.empty[owner])

    def withdraw(self, requests: Sequence[int]) -> None:
        """Takes their windows out for good, with those that depend on them."""
        self.clear(requests)
        self.clear(self.space.formulation.unsupported(self.columns[len(self.space.problem.trains) :]))
        self._before = {}

    def insert(self, trains: Iterable[int], timer: Timer) -> None:
        """Gives each train in turn its best route beside all others."""
        for train in trains:
            timer.check()
            self.clear([train])
            self.put(self.inserter.best_route(train, self.occupancy, timer))

    def improve(self, trains: Iterable[int], timer: Timer) -> None:
        """The same for trains whose routes fit, each of which keeps its route if that is better."""
        for train in trains:
            route, share = self.columns[train], self.shares[train].tolist()
            self.insert([train], timer)
            if self.shares[train].tolist() > share:
                self.put(route)

    def reinsert_each(self, trains: Iterable[int], timer: Timer) -> bool:
        """Inserts each train anew unless that is worse, and says whether any route has changed."""
        changed = False
        for train in trains:
            before = self.columns[train]
            with self.trial():
                self.insert([train], timer)
            changed |= self.columns[train] != before
        return changed

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Changes made within are undone if they worsen the score, strand a window, or are interrupted."""
        before = self.score
        try:
            yield
            if self.score <= before and not self._leaves_windows_unsupported():
                self._before = {}
        finally:
            self.undo()

    @contextmanager
    def without(self, owners: Sequence[int]) -> Iterator[list[Column]]:
        """Takes the owners out for a while, and gives the columns that they had."""
        columns = [self.columns[owner] for owner in owners]
        try:
            self.clear(owners)
            yield columns
        finally:
            self.undo()

    def undo(self) -> None:
        """Returns to the plan as the last trial left it."""
        before = [column for owner, column in self._before.items() if column != self.columns[owner]]
        self.clear(column.owner for column in before)
        for column in before:
            self.put(column)
        self._before = {}

    def _leaves_windows_unsupported(self) -> bool:
        trains = len(self.space.problem.trains)
        return max(self._before, default=-1) >= trains and bool(
            self.space.formulation.unsupported(self.columns[trains:])
        )
