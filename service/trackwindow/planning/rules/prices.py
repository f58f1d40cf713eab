"""Prices: what each column costs once the rows' duals are added to the objective."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trackwindow.planning.model.arrays import Floats, Ints, ints
from trackwindow.planning.model.columns import Column, RouteColumn, WindowColumn, cost_matrix
from trackwindow.planning.model.movements import Band
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.slots import Slots
from trackwindow.planning.model.stations import Stop
from trackwindow.planning.model.times import FOREVER


class RouteCharge(NamedTuple):
    """A price that one train pays once if its route uses any of `slots`."""

    slots: frozenset[int]
    price: float


class WindowTerm(NamedTuple):
    """A coefficient for the owner's windows that start before a time, end after one, and hold `choice`."""

    owner: int
    starts_before: int = FOREVER
    ends_after: int = -FOREVER
    coefficient: float = 1.0
    choice: str | None = None

    def of(self, column: WindowColumn) -> float:
        window = column.window
        if window is None or column.owner != self.owner or self.choice not in (None, column.choice):
            return 0.0
        return self.coefficient if window[0] < self.starts_before and window[1] > self.ends_after else 0.0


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
        # By owner. Each term's coefficient is its price.
        self.window_charges: dict[int, list[WindowTerm]] = defaultdict(list)
        # By booked slot, and by station.
        self.band_charges: dict[int, list[tuple[Band, float]]] = defaultdict(list)
        self.stop_charges: dict[str, list[tuple[Stop, float]]] = defaultdict(list)
        self._slot_price = self.slot_price.data
        self._has_retimed = bool(problem.timetabled)

    def charge_slots(self, slots: Iterable[int], price: float) -> None:
        """Every use of each slot, by any train, costs `price` more."""
        for slot in slots:
            self._slot_price[slot] += price  # type: ignore[call-overload]

    def charge_bands(self, bands: Iterable[Band], price: float) -> None:
        for band in bands:
            self.band_charges[band.slot].append((band, price))

    def charge_stops(self, period: Stop, price: float) -> None:
        """Charges every stop at the station that arrives by the period's end and leaves from its start."""
        self.stop_charges[period.station].append((period, price))

    def charge_route(self, train: int, slots: frozenset[int], price: float) -> None:
        self.route_charges[train].append(RouteCharge(slots, price))

    def charge_windows(self, term: WindowTerm, dual: float) -> None:
        owner, starts_before, ends_after, coefficient, choice = term
        self.window_charges[owner].append(
            WindowTerm(owner, starts_before, ends_after, coefficient * dual, choice)
        )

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
            starts, ends, prices = np.array(sorted((*period[1:], price) for period, price in charges)).T
            so_far = np.append(0.0, np.cumsum(prices))
            numbers = [table.stations.get((day, station), -1) for day in range(len(table.by_id))]
            before, after = np.isin(table.target, numbers), np.isin(table.source, numbers)
            arriving[before] = -so_far[np.searchsorted(ends, table.arrival[before])]
            leaving[after] = so_far[np.searchsorted(starts, table.departure[after], side="right")]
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
                charges = self.stop_charges.get(station, ())
                price += sum(
                    [due for (_, start, end), due in charges if arrival <= end and departure >= start]
                )
            for slots, charge in self.route_charges.get(column.owner, ()):
                price += 0.0 if slots.isdisjoint(column.slots) else charge
            return price
        return sum([charge.of(column) for charge in self.window_charges.get(column.owner, ())])
