"""Prices: what each column costs once the rows' duals are added to the objective."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trackwindow.planning.model.arrays import Floats, Ints, ints
from trackwindow.planning.model.columns import Column, RouteColumn, cost_matrix
from trackwindow.planning.model.movements import Band
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.slots import Slots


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

    def __init__(self, problem: Problem, weights: Floats) -> None:
        self._table, self._movements = problem.table, problem.movements
        self.weights = weights
        # The sum of each dual times its row's right-hand side.
        self.dual_constant = 0.0
        self.slot_price = np.zeros(len(problem.table))
        self.route_charges: dict[int, list[RouteCharge]] = defaultdict(list)
        self.window_charges: dict[int, list[WindowCharge]] = defaultdict(list)
        # By booked slot, and by station with the moment charged.
        self.band_charges: dict[int, list[tuple[Band, float]]] = defaultdict(list)
        self.stop_charges: dict[str, list[tuple[int, float]]] = defaultdict(list)
        self._slot_price = self.slot_price.data
        self._has_retimed = bool(problem.timetabled)

    def charge_slots(self, slots: Iterable[int], price: float) -> None:
        """Every use of each slot, by any train, costs `price` more."""
        for slot in slots:
            self._slot_price[slot] += price  # type: ignore[call-overload]

    def charge_bands(self, bands: Iterable[Band], price: float) -> None:
        for band in bands:
            self.band_charges[band.slot].append((band, price))

    def charge_stops(self, station: str, moment: int, price: float) -> None:
        """Every stop at the station that includes the moment costs `price` more."""
        self.stop_charges[station].append((moment, price))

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

    @cached_property
    def stop_prices(self) -> tuple[Floats, Floats]:
        """The stop charges, split onto the listed slots before and after each stop.

        A stop pays the charges up to its departure, less those before its arrival.
        """
        table = self._table
        arriving, leaving = np.zeros(len(table)), np.zeros(len(table))
        for station, charges in self.stop_charges.items():
            moments, prices = np.array(sorted(charges)).T
            so_far = np.append(0.0, np.cumsum(prices))
            numbers = [table.stations.get((day, station), -1) for day in range(len(table.by_id))]
            before, after = np.isin(table.target, numbers), np.isin(table.source, numbers)
            arriving[before] = -so_far[np.searchsorted(moments, table.arrival[before])]
            leaving[after] = so_far[np.searchsorted(moments, table.departure[after], side="right")]
        return arriving, leaving

    def of(self, column: Column) -> float:
        return self.of_each([column])[0]

    def of_each(self, columns: Sequence[Column]) -> list[float]:
        owners = [column.owner for column in columns]
        weighted = np.einsum("ij,ij->i", self.weights[owners], cost_matrix(columns)).tolist()
        return [cost + self._charges(column) for cost, column in zip(weighted, columns, strict=True)]

    def _on_legs(self, numbers: Slots) -> float:
        if not self._has_retimed:
            return sum(map(self._slot_price.__getitem__, numbers))
        price, listed, band_charges = 0.0, len(self.slot_price), self.band_charges
        for number in numbers:
            if number < listed:
                price += self._slot_price[number]
            if number % listed in band_charges:
                slot, choice, shift = self._movements.decode(number)
                for (_, its_choice, least, most), due in band_charges[slot]:
                    if least <= shift <= most and choice == its_choice:
                        price += due
        return price

    def _charges(self, column: Column) -> float:
        if isinstance(column, RouteColumn):
            price = self._on_legs(column.slots)
            for station, arrival, departure in column.stops:
                price += sum(
                    [due for at, due in self.stop_charges.get(station, ()) if arrival <= at <= departure]
                )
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
