"""The cheapest routes of timetabled trains, by dynamic programming over their shift tables."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trackwindow.planning.model.arrays import Floats, Ints
from trackwindow.planning.model.movements import Band
from trackwindow.planning.model.slots import Slots
from trackwindow.planning.model.stations import Stop
from trackwindow.planning.pricing.shift_tables import TableStack


class LegWeights(NamedTuple):
    """What a second costs each train of a stack: late at the end of a whole run or of a part, and lost."""

    late_whole: Floats
    late_part: Floats
    lost: Floats


class _Values(NamedTuple):
    """One backward sweep. For each leg, track and step: the least cost from that leg on, and after it."""

    from_leg: Floats
    after_leg: Floats
    # The cost of ending after each leg and step.
    ending: Floats


class RetimedRoutes:
    """One stack under one set of charges. Costs leave out what all routes of a train share.

    Charge first, then read. A whole run takes one backward sweep over the legs. A short turn takes two
    more: one for a second part, and one for a first part that may end in a gap.
    """

    def __init__(self, stack: TableStack, weights: LegWeights, tie_break: float) -> None:
        """`tie_break` is the most that the tables' preferences add to a route's cost."""
        self._stack, self._weights = stack, weights
        self._own = stack.preference * tie_break
        # Charges on stops, split between the leg before and the leg after.
        self._arriving: Floats | None = None
        self._leaving: Floats | None = None
        self._required = stack.is_run.copy()

    def charge_booked(self, slot_price: Floats) -> None:
        """Adds the price of each listed slot to its leg's unmoved cell."""
        self._own[:, 0, 0] += np.where(self._stack.is_run, 0.0, slot_price[self._stack.slot])

    def charge_bands(self, charges: Iterable[tuple[Band, float]]) -> None:
        row_of, own = self._stack.row_of, self._own
        for (slot, choice, least, most), price in charges:
            if slot in row_of:
                row, step = row_of[slot]
                own[row, choice, -(-least // step) : most // step + 1] += price

    def bar_bands(self, bands: Iterable[Band]) -> None:
        row_of, own = self._stack.row_of, self._own
        for slot, choice, least, most in bands:
            if slot in row_of:
                row, step = row_of[slot]
                own[row, choice, -(-least // step) : most // step + 1] = np.inf

    def require_legs(self, slots: Iterable[int]) -> None:
        row_of = self._stack.row_of
        self._required[[row_of[slot][0] for slot in slots if slot in row_of]] = True

    def charge_stops(self, charges: Iterable[tuple[Stop, float]]) -> None:
        """A stop overlaps a period if it ends from its start on, unless it also begins after its end."""
        stack = self._stack
        for (station, start, end), price in charges:
            if station in stack.stops_at:
                if self._arriving is None or self._leaving is None:
                    self._arriving, self._leaving = (
                        np.zeros_like(stack.lateness),
                        np.zeros_like(stack.lateness),
                    )
                before, after = stack.stops_at[station]
                self._leaving[after] += price * (
                    stack.departure[after, None] + stack.lateness[after] >= start
                )
                self._arriving[before] -= price * (stack.arrival[before, None] + stack.lateness[before] > end)

    @cached_property
    def whole_costs(self) -> Floats:
        """For each train, the cost of its cheapest whole run."""
        costs: Floats = self._whole.from_leg[: len(self._stack.tables)].min(axis=(1, 2))
        return costs

    @cached_property
    def short_costs(self) -> Floats:
        """For each train, the cost of its cheapest short turn; infinite if it has none."""
        trains = len(self._stack.tables)
        costs: Floats = np.minimum(
            self._first_part.from_leg[:trains].min(axis=(1, 2)), self._without_first_part
        )
        return costs

    def whole_route(self, index: int) -> Slots:
        return tuple(self._part(self._whole, index, 0)[0])

    def short_route(self, index: int) -> Slots:
        slots: list[int] = []
        position = 0
        if self._first_part.from_leg[index].min() < self._without_first_part[index]:
            slots, position = self._part(self._first_part, index, 0)
        rows, (from_gap, resuming) = self._stack.rows_of[index], self._gap_costs
        for after in range(position + 1, len(rows)):
            if resuming[rows[after]] <= from_gap[rows[after]]:
                return (*slots, *self._part(self._second_part, index, after)[0])
        return tuple(slots)

    @cached_property
    def _whole(self) -> _Values:
        return self._sweep(self._ending_at_destination(self._weights.late_whole))

    @cached_property
    def _second_part(self) -> _Values:
        if np.array_equal(self._weights.late_whole, self._weights.late_part):
            return self._whole
        return self._sweep(self._ending_at_destination(self._weights.late_part))

    @cached_property
    def _gap_costs(self) -> tuple[Floats, Floats]:
        """The least cost from each leg on: if it is in the gap, and if a second part begins there."""
        stack = self._stack
        resuming = np.where(stack.may_turn_before, self._second_part.from_leg.min(axis=(1, 2)), np.inf)
        lost = self._weights.lost[stack.train] * (stack.arrival - stack.departure)
        from_gap = np.where(self._required, np.inf, lost)
        for first, size, going_on in reversed(stack.blocks[:-1]):
            following = slice(first + size, first + size + going_on)
            from_gap[first : first + going_on] += np.minimum(from_gap[following], resuming[following])
        return from_gap, resuming

    @cached_property
    def _without_first_part(self) -> Floats:
        trains = len(self._stack.tables)
        return np.where(self._stack.may_turn_before[:trains], self._gap_costs[0][:trains], np.inf)

    @cached_property
    def _first_part(self) -> _Values:
        stack = self._stack
        gap = np.append(np.where(stack.may_turn_before, self._gap_costs[0], np.inf), np.inf)[stack.next_row]
        return self._sweep(self._weights.late_part[stack.train, None] * stack.lateness + gap[:, None])

    def _ending_at_destination(self, weight: Floats) -> Floats:
        ending = np.full(self._stack.lateness.shape, np.inf)
        ending[self._stack.last_rows] = weight[:, None] * self._stack.lateness[self._stack.last_rows]
        return ending

    def _sweep(self, ending: Floats) -> _Values:
        stack, own = self._stack, self._own
        from_leg = np.empty_like(own)
        after_leg = np.repeat(ending[:, None, :], stack.tracks if stack.links else 1, axis=1)
        for position in range(len(stack.blocks) - 1, -1, -1):
            first, size, going_on = stack.blocks[position]
            if going_on:
                rows = slice(first, first + going_on)
                onward = self._onward(from_leg, position, rows, slice(first + size, first + size + going_on))
                np.minimum(after_leg[rows], onward, out=after_leg[rows])
            np.add(
                own[first : first + size], after_leg[first : first + size], out=from_leg[first : first + size]
            )
        return _Values(from_leg, after_leg, ending)

    def _onward(self, from_leg: Floats, position: int, rows: slice, following: slice) -> Floats:
        """For each step of the legs in `rows`, the least cost of going on, after as long a stop as pays."""
        stack = self._stack
        if position in stack.links:
            entering = (stack.links[position][..., None] + from_leg[following, None]).min(axis=2)
            if self._leaving is not None:
                entering += self._leaving[following, None]
            later = np.minimum.accumulate(entering[..., ::-1], axis=2)
            onward: Floats = np.take_along_axis(later, stack.onward[rows, None], axis=2)
        else:
            entering = np.minimum.reduce(from_leg[following], axis=1)
            if self._leaving is not None:
                entering += self._leaving[following]
            onward = np.minimum.accumulate(entering[:, ::-1], axis=1).take(stack.flat_onward[rows])[:, None]
        if self._arriving is not None:
            onward += self._arriving[rows, None]
        return onward

    def _part(self, values: _Values, index: int, position: int) -> tuple[list[int], int]:
        """The new slots of the cheapest part that begins at `position`, and the position after its end."""
        table, rows = self._stack.tables[index], self._stack.rows_of[index]
        entering = values.from_leg[rows]
        if self._leaving is not None:
            entering[position + 1 :] += self._leaving[rows[position + 1 :], None]
        best_choice, best_step = _best_from_each_step(entering)
        after_leg, ending = values.after_leg[rows], values.ending[rows]
        number, planned = table.retiming.settings.movements.number, table.retiming.planned
        slots, choice, earliest, start = [], 0, 0, position
        while True:
            if position > start and (link := table.links.get(position - 1)) is not None:
                choices, steps = _best_from_each_step(
                    entering[None, position, : len(link)] + link[choice][:, None]
                )
                step = int(steps[0, earliest])
                choice = int(choices[0, step])
            else:
                step = best_step.item(position, earliest)
                choice = best_choice.item(position, step)
            if position not in table.retiming.run:
                slots.append(number(planned[position], choice, step * table.step))
            if ending.item(position, step) <= after_leg.item(position, choice % after_leg.shape[1], step):
                return slots, position + 1
            earliest, position = max(0, step - table.slack.item(position)), position + 1


def _best_from_each_step(costs: Floats) -> Sequence[Ints]:
    """For each leg and step: the cheapest track there, and the cheapest step from there on."""
    by_step, steps = costs.min(axis=1), costs.shape[2]
    is_best = by_step == np.minimum.accumulate(by_step[:, ::-1], axis=1)[:, ::-1]
    marked = np.where(is_best, np.arange(steps), steps)
    return costs.argmin(axis=1), np.minimum.accumulate(marked[:, ::-1], axis=1)[:, ::-1]
