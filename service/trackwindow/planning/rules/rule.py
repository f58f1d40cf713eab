"""The interface of a rule, and of its rows in the master problem."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import ClassVar, Self

from trackwindow.planning.model.arrays import Ints, Mask, ints
from trackwindow.planning.model.columns import Column, WindowColumn
from trackwindow.planning.model.fixed import FixedClosure, FixedLeg
from trackwindow.planning.model.movements import Band
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.retiming import Retiming
from trackwindow.planning.model.stations import Stop
from trackwindow.planning.model.times import Interval
from trackwindow.planning.rules.placement import Placement
from trackwindow.planning.rules.prices import Prices, WindowTerm
from trackwindow.planning.rules.schedule import Schedule
from trackwindow.planning.rules.usage import Usage

# Anything that can keep a train from using a slot.
Obstacle = Column | FixedLeg | FixedClosure

# A row is violated when its left-hand side exceeds its right-hand side by more than this.
VIOLATION = 1e-6


@dataclass(frozen=True, slots=True)
class Row:
    """An inequality of the master problem: the sum of coefficient times column value is at most `rhs`.

    A route's coefficient is the number of its legs that are among the listed `slots`, or in the `bands` of
    retimed ones. A window's comes from the `windows`. A rule that needs more subclasses it.
    """

    slots: frozenset[int]
    _: KW_ONLY
    bands: tuple[Band, ...] = ()
    windows: tuple[WindowTerm, ...] = ()
    rhs: float = 1.0

    # A cut forbids no plan that the rule's other rows allow; it only tightens the relaxation.
    is_cut: ClassVar[bool] = False

    @property
    def owners(self) -> Collection[int]:
        """Those whose columns may have an `owner_term`."""
        return [term.owner for term in self.windows]

    @property
    def ties_grants(self) -> bool:
        """Whether it makes one window depend on another. All other rows only keep columns apart."""
        return any(term.coefficient < 0 for term in self.windows)

    def owner_term(self, column: Column) -> float:
        return sum([term.of(column) for term in self.windows]) if isinstance(column, WindowColumn) else 0.0

    def charge(self, prices: Prices, dual: float) -> None:
        """Adds `dual` times each column's coefficient to its price."""
        prices.charge_slots(self.slots, dual)
        if self.bands:
            prices.charge_bands(self.bands, dual)
        for term in self.windows:
            prices.charge_windows(term, dual)


class Rule(ABC):
    """A railway rule that ties several trains or windows together.

    The master problem asks it for rows; the heuristics and the explanations ask it what fits beside what.
    Whatever the constructor computes may depend on the slots and timetables, but not on the owners; what
    does goes in a `cached_property`.
    """

    # As in the checker and the documentation.
    name: ClassVar[str]

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        # What is in place around the problem, whatever its plan.
        self.fixed: Sequence[Placement] = ()

    @classmethod
    def applies_to(cls, problem: Problem) -> bool:
        """False if the timetables do not use the rule, which then costs no time."""
        return True

    def for_problem(self, problem: Problem, fixed: Sequence[Placement]) -> Self:
        """The same rule for other trains or requests on the same slots."""
        twin = copy.copy(self)
        twin.problem, twin.fixed = problem, fixed
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(twin, name)
        return twin

    @abstractmethod
    def violated_rows(self, usage: Usage) -> Iterable[Row]:
        """Separation. If `usage` is integral and breaks the rule, there must be at least one."""

    @abstractmethod
    def rows_over(self, usage: Usage) -> Iterable[Row]:
        """Enough rows to enforce the rule in a MILP over just the columns in `usage`."""

    @abstractmethod
    def constrain(self, schedule: Schedule) -> None:
        """States the rule as disjunctions, for a part with only timetabled trains."""

    @abstractmethod
    def conflicts(self, placed: Placement, column: Column) -> Iterable[int]:
        """The owners with whose placed columns this one breaks the rule; its own, if it does so by itself."""

    def slots_excluded_by(self, obstacle: Obstacle) -> Iterable[int]:
        """The listed slots that no other train may use beside the obstacle."""
        return ()

    def row_like(self, slots: Sequence[int], windows: Sequence[WindowTerm], train: int | None) -> Row | None:
        """The row of this rule that an earlier search's corresponds to, if one holds today."""
        return None

    def room_in_shared_slots(self) -> Mapping[int, int]:
        """For each slot that several routes may use, how many of them it takes to exclude it."""
        return {}

    def bands_barred_by(self, placed: Placement, retiming: Retiming) -> Iterable[Band]:
        """The retimed slots that a timetabled train may not use beside the placed columns."""
        return ()

    def stops_barred_by(self, placed: Placement, retiming: Retiming) -> Iterable[Stop]:
        """The times at stations that its stops may not overlap."""
        return ()

    def times_barred_by_fixed(self, demand: WindowDemand, choice: str | None) -> Iterable[Interval]:
        """The intervals that the request's window may not overlap with that crew, whatever the plan."""
        return ()

    def times_barred_by(self, placed: Placement, owner: int, choice: str | None) -> Iterable[Interval]:
        """The intervals that the request's window may not overlap beside the placed columns."""
        return ()

    def unsupported(self, granted: Container[int]) -> Iterable[int]:
        """The requests among those granted that must not be, because others are not."""
        return ()

    def companions(self, owner: int) -> Iterable[int]:
        """The requests whose grants depend on this one's, or on which it depends."""
        return ()

    def rivals(self, owner: int) -> Iterable[int]:
        """The requests whose windows could be in this one's way."""
        return ()

    def window_edges(self, demand: WindowDemand, in_play: Mask) -> tuple[Ints, Ints]:
        """The starts and the ends at which the rule can stop a window from moving or growing further.

        `in_play` marks the slots that some route may still use.
        """
        return ints([]), ints([])
