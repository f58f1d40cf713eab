"""The duals of a master problem, apart from its linear programme."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from trackwindow.planning.model.arrays import Floats
from trackwindow.planning.model.columns import UNIT
from trackwindow.planning.model.order import Level
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.rules.prices import Prices
from trackwindow.planning.rules.rule import Row


class HeldLevel(NamedTuple):
    """An earlier level of the order, and the value that it must keep."""

    level: Level
    value: int


class Duals(NamedTuple):
    """Positive multipliers for held levels, by name, and for rows. Any such values give a valid bound."""

    levels: Mapping[str, float]
    rows: Sequence[Row]
    values: Sequence[float]

    def prices(self, problem: Problem, weights: Floats, held: Sequence[HeldLevel]) -> Prices:
        prices = Prices(problem, weights)
        for place, (level, value) in enumerate(held):
            if dual := self.levels.get(held_name(held, place)):
                prices.weights = prices.weights + dual * level.weights(problem.owners)
                prices.dual_constant += dual * value / UNIT
        slot_price, constant = prices.slot_price.data, 0.0
        for row, dual in zip(self.rows, self.values, strict=True):
            constant += dual * row.rhs
            if row.windows or row.bands or type(row) is not Row:
                row.charge(prices, dual)
            else:
                # Most rows are of this kind, and a call for each would cost more than the sum.
                for slot in row.slots:
                    slot_price[slot] += dual  # type: ignore[call-overload]
        prices.dual_constant += constant
        return prices


def held_name(held: Sequence[HeldLevel], place: int) -> str:
    """Days with different criteria can have two levels of one name."""
    name = held[place].level.name
    return name + "'" * sum(one.level.name == name for one in held[:place])
