"""Prices: what each column costs once the rows' duals are added to the objective."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trackwindow.planning.model.arrays import Floats, Ints, ints
from trackwindow.planning.model.columns import Column, RouteColumn, cost_matrix


class RouteCharge(NamedTuple):
    """A price that one train pays once if its route uses any of `slots`."""

    slots: frozenset[int]
    price: float


class WindowCharge(NamedTuple):
    """A price on a request's windows that start before one time and end after another."""

    starts_before: int
    ends_after: int
    price: float


class Prices:
    """The Lagrangian cost of any column: its weighted cost components plus the charges of its rows.

    For any duals that are not negative, the sum of each owner's cheapest column less `dual_constant` is a
    lower bound on all plans. So no proof depends on the accuracy of the linear programme.
    """

    def __init__(self, weights: Floats, slots: int) -> None:
        self.weights = weights
        # The sum of each dual times its row's right-hand side.
        self.dual_constant = 0.0
        self.slot_price = np.zeros(slots)
        self.route_charges: dict[int, list[RouteCharge]] = defaultdict(list)
        self.window_charges: dict[int, list[WindowCharge]] = defaultdict(list)
        self._slot_price = self.slot_price.data

    def charge_slots(self, slots: Iterable[int], price: float) -> None:
        """Every use of each slot, by any train, costs `price` more."""
        for slot in slots:
            self._slot_price[slot] += price  # type: ignore[call-overload]

    def charge_route(self, train: int, slots: frozenset[int], price: float) -> None:
        self.route_charges[train].append(RouteCharge(slots, price))

    def charge_windows(self, owner: int, starts_before: int, ends_after: int, price: float) -> None:
        self.window_charges[owner].append(WindowCharge(starts_before, ends_after, price))

    @cached_property
    def route_charge_arrays(self) -> tuple[Ints, Ints, Ints, Floats]:
        """For each slot of each route charge: train, slot, the charge's place for that train, price."""
        charges = [
            (train, place, charge)
            for train, own in self.route_charges.items()
            for place, charge in enumerate(own)
        ]
        sizes = [len(charge.slots) for _, _, charge in charges]
        return (
            np.repeat(ints([train for train, _, _ in charges]), sizes),
            ints([slot for _, _, charge in charges for slot in charge.slots]),
            np.repeat(ints([place for _, place, _ in charges]), sizes),
            np.repeat([charge.price for _, _, charge in charges], sizes),
        )

    def of(self, column: Column) -> float:
        return self.of_each([column])[0]

    def of_each(self, columns: Sequence[Column]) -> list[float]:
        owners = [column.owner for column in columns]
        weighted = np.einsum("ij,ij->i", self.weights[owners], cost_matrix(columns)).tolist()
        return [cost + self._charges(column) for cost, column in zip(weighted, columns, strict=True)]

    def _charges(self, column: Column) -> float:
        if isinstance(column, RouteColumn):
            price: float = sum(map(self._slot_price.__getitem__, column.slots))
            for slots, charge in self.route_charges.get(column.owner, ()):
                price += 0.0 if slots.isdisjoint(column.slots) else charge
            return price
        if column.window is None:
            return 0.0
        start, end = column.window
        return sum(
            charge.price
            for charge in self.window_charges.get(column.owner, ())
            if start < charge.starts_before and end > charge.ends_after
        )
