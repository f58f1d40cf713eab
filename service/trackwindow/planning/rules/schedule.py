"""The disjunctive form of a problem of timetabled trains, as the rules see it."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, cast

from trackwindow.planning.model.movements import Movement
from trackwindow.planning.model.times import Interval

if TYPE_CHECKING:
    # OR-Tools takes a while to load, and days of catalogue trains never need it.
    from ortools.sat.python.cp_model import (
        BoundedLinearExpression,
        CpModel,
        IntVar,
        LinearExpr,
        NotBooleanVariable,
    )

Linear: TypeAlias = "LinearExpr | int"
Boolean: TypeAlias = "IntVar | NotBooleanVariable | bool"


class ScheduledLeg(NamedTuple):
    """A leg on one choice of track. It runs there, `shift` seconds after `movement`, if `taken` is true."""

    movement: Movement
    slot: int
    shift: Linear
    longest_shift: int
    taken: Boolean


class ScheduledStop(NamedTuple):
    """A stop that takes place if `made` is true, within the times of `hull`."""

    arrival: Linear
    departure: Linear
    hull: Interval
    made: Boolean


class ScheduledWindow(NamedTuple):
    """A request's window, which exists if `granted` is true."""

    start: Linear
    end: Linear
    granted: Boolean
    # For each choice of crew, and for None: whether it is granted with that.
    granted_with: Mapping[str | None, Boolean]


class ScheduledUse(NamedTuple):
    """`size` of something, taken from `start` until before `end` if `made` is true, within `hull`."""

    start: Linear
    end: Linear
    hull: Interval
    size: int
    made: Boolean


class Schedule:
    """The variables of a constraint programme, and the kinds of constraint that rules put on them.

    It holds only the legs and stops that are contested; leaving the others out relaxes the rules.
    """

    def __init__(self, model: "CpModel") -> None:
        self._model = model
        self.legs_on: dict[str, list[ScheduledLeg]] = defaultdict(list)
        self.stops_at: dict[str, list[ScheduledStop]] = defaultdict(list)
        self.windows: dict[int, ScheduledWindow] = {}
        # By booked slot: true only if the leg runs on its booked track without a shift.
        self.as_booked: dict[int, Boolean] = {}
        self._conditions: dict[Hashable, Boolean] = {}

    def condition(self, name: Hashable, holds: "BoundedLinearExpression | bool") -> Boolean:
        """A literal that is true only if the inequality holds. The same name, if any, gives the same one."""
        if isinstance(holds, bool):
            return holds
        if name is None or name not in self._conditions:
            literal = self._conditions[name] = self._model.new_bool_var("")
            self._model.add(holds).only_enforce_if(literal)
        return self._conditions[name]

    def granted(self, owner: int) -> Boolean:
        return owner in self.windows and self.windows[owner].granted

    def exactly(self, number: int, literals: Sequence[Boolean], or_none_unless: Boolean) -> None:
        terms: list[Linear] = [*literals, -number * or_none_unless]
        self._model.add(sum(terms) == 0)

    def either(self, options: Iterable[Boolean], when: Sequence[Boolean] = ()) -> None:
        """One of the options is true whenever all of `when` are."""
        self._model.add_bool_or([*options, *map(negated, when)])

    def at_most(
        self, capacity: int, uses: Sequence[ScheduledUse], taken: Iterable[tuple[Interval, int]]
    ) -> None:
        """At no instant do the uses exceed what `taken`, each from a start until before an end, leaves."""
        model, intervals, sizes = self._model, [], []
        for start, end, hull, size, made in uses:
            length = model.new_int_var(0, hull[1] - hull[0], "")
            intervals.append(model.new_optional_interval_var(start, length, end, made, ""))
            sizes.append(size)
        for (start, end), size in taken:
            intervals.append(model.new_fixed_size_interval_var(start, end - start, ""))
            sizes.append(size)
        model.add_cumulative(intervals, sizes, capacity)


def negated(literal: Boolean) -> Boolean:
    return not literal if isinstance(literal, bool) else cast("NotBooleanVariable", literal.negated())
