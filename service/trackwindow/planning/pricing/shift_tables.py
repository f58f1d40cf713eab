"""A timetabled train's choices as arrays: legs by tracks by shifts."""

import copy
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from functools import cached_property

import numpy as np

from trackwindow.planning.model.arrays import Floats, Ints, Mask, ints
from trackwindow.planning.model.movements import Band
from trackwindow.planning.model.retiming import Retiming
from trackwindow.planning.rules.formulation import Formulation

# Trains with up to this many steps are padded to one shape.
FEW_STEPS = 63


class ShiftTable:
    """What the rules on one train and the fixed traffic leave open to it.

    `preference[leg, choice, step]` is infinite where the leg cannot be run. Elsewhere it is small: a route's
    sum is below 1, and least with the fewest legs off their booked track, then with the earliest legs.
    A leg already run has the one cell [0, 0], whatever its track and shift were.
    """

    def __init__(self, formulation: Formulation, retiming: Retiming) -> None:
        self.retiming = retiming
        settings, planned = retiming.settings, list(retiming.planned)
        table, self.step = settings.table, settings.step
        self.departure, self.arrival = table.departure[planned], table.arrival[planned]
        longest = min(retiming.max_delay, max(0, settings.coverage[-1][1] - int(self.arrival[0])))
        self.choices = ints([len(settings.movements.choices(slot)) for slot in planned])
        self.shape = len(planned), int(self.choices.max()), longest // self.step + 1
        # For each leg and step: how many seconds late the leg is.
        self.lateness = np.tile(np.arange(self.shape[2]) * self.step, (len(planned), 1))
        # For each leg: by how many steps the next one may be less late.
        stops = self.departure[1:] - self.arrival[:-1]
        self.slack = np.append(np.maximum(0, stops - settings.shortest_stop) // self.step, 0)
        self.is_run = (
            np.isin(np.arange(len(planned)), list(retiming.run))
            if retiming.run
            else np.zeros(len(planned), np.bool_)
        )
        self.may_turn_before = np.array(
            [retiming.may_turn and retiming.may_turn_before(p) for p in range(len(planned))]
        )
        # For each leg before a station without a crossover: which choice may follow which.
        self.links = self._links()
        self.preference = self._open_cells()
        self.preference[~formulation.problem.usable[planned], 0, 0] = np.inf
        for fixed in formulation.fixed:
            self.bar(formulation.bands_barred_by(fixed, retiming))
        for position, number in retiming.run.items():
            self._freeze(position, number)

    def bar(self, bands: Iterable[Band]) -> None:
        position, step = self.retiming.position, self.step
        for slot, choice, least, most in bands:
            self.preference[position[slot], choice, -(-least // step) : most // step + 1] = np.inf

    def _open_cells(self) -> Floats:
        legs, tracks, steps = self.shape
        settings = self.retiming.settings
        departure, arrival = self.departure[:, None] + self.lateness, self.arrival[:, None] + self.lateness
        covered = np.zeros((legs, steps), dtype=np.bool_)
        for start, end in settings.coverage:
            covered |= (start <= departure) & (arrival <= end)
        is_open = covered[:, None, :] & (np.arange(tracks) < self.choices[:, None])[:, :, None]
        is_open[:, 0, 0] = True
        is_open &= (departure >= settings.now)[:, None, :]
        preference = (np.arange(tracks) > 0)[:, None] + np.arange(steps) / (steps * legs)
        return np.where(is_open, preference / (legs + 1), np.inf)

    def _links(self) -> dict[int, Floats]:
        retiming, tracks = self.retiming, self.shape[1]
        given, restricted = retiming.settings.table.given, retiming.settings.without_crossover
        links = {}
        for position, slot in enumerate(retiming.planned[:-1] if restricted else ()):
            if given[slot].to in restricted and not self.is_run[position : position + 2].any():
                links[position] = link = np.full((tracks, tracks), np.inf)
                for one, two in np.ndindex(*self.choices[position : position + 2].tolist()):
                    link[one, two] = 0.0 if retiming.may_follow(position, one, two) else np.inf
        return links

    def _freeze(self, position: int, number: int) -> None:
        """Fixes a leg already run, and leaves its neighbours only what can join it."""
        retiming, cells = self.retiming, self.preference
        _, choice, shift = retiming.settings.movements.decode(number)
        cells[position], self.lateness[position], self.slack[position] = np.inf, shift, 0
        cells[position, 0, 0] = 0.0
        if position and not self.is_run[position - 1]:
            cells[position - 1] = np.inf
        if (after := position + 1) < len(cells) and not self.is_run[after]:
            ready = self.arrival[position] + shift + retiming.shortest_stop(position)
            cells[after, :, self.departure[after] + self.lateness[after] < ready] = np.inf
            for next_choice in range(self.choices[after]):
                if not retiming.may_follow(position, choice, next_choice):
                    cells[after, next_choice] = np.inf


class TableStack:
    """Several trains' tables in one set of arrays, with a row for each leg.

    Rows are ordered by position in the route, and the longest trains come first. So each position is a
    block of rows, and the legs that have a successor are at the top of their block.
    """

    def __init__(self, tables: Sequence[ShiftTable]) -> None:
        """`tables` are in order of falling length."""
        self.tables = tables
        lengths = ints([table.shape[0] for table in tables])
        self.tracks, self.steps = (max(table.shape[axis] for table in tables) for axis in (1, 2))
        sizes = (lengths[:, None] > np.arange(lengths[0])).sum(axis=0)
        firsts = np.cumsum(sizes) - sizes
        # For each position: its first row, its number of rows, and how many of them have a successor.
        self.blocks = list(zip(firsts.tolist(), sizes.tolist(), [*sizes[1:].tolist(), 0], strict=True))
        self.rows_of = [firsts[:length] + index for index, length in enumerate(lengths.tolist())]
        self._order = np.argsort(np.concatenate(self.rows_of))
        self.last_rows = firsts[lengths - 1] + np.arange(len(tables))
        self.train = self._stacked([np.full(length, index) for index, length in enumerate(lengths.tolist())])
        self.slot = self._stacked([ints(table.retiming.planned) for table in tables])
        self.departure = self._stacked([table.departure for table in tables])
        self.arrival = self._stacked([table.arrival for table in tables])
        self.is_run = self._stacked([table.is_run for table in tables]).astype(np.bool_)
        self.may_turn_before = self._stacked([table.may_turn_before for table in tables]).astype(np.bool_)
        self.lateness = np.zeros((len(self.slot), self.steps))
        self.preference = np.full((len(self.slot), self.tracks, self.steps), np.inf)
        self.links: dict[int, Floats] = {}
        for index, (table, rows) in enumerate(zip(tables, self.rows_of, strict=True)):
            _, tracks, steps = table.shape
            self.lateness[rows, :steps], self.preference[rows, :tracks, :steps] = (
                table.lateness,
                table.preference,
            )
            for position, link in table.links.items():
                if position not in self.links:
                    self.links[position] = np.zeros((self.blocks[position][2], self.tracks, self.tracks))
                self.links[position][index, :tracks, :tracks] = link
        self.longest_lateness = np.array([table.lateness.max() for table in tables])
        # Where a leg finds the best of its successors' steps, in an array that has those steps reversed.
        slack = self._stacked([table.slack for table in tables])
        self.onward = self.steps - 1 - np.maximum(0, np.arange(self.steps) - slack[:, None])
        self.flat_onward = self.onward + self.train[:, None] * self.steps
        # For each open leg's booked slot: its row, and its table's step.
        self.row_of = {
            slot: (row, table.step)
            for table, rows in zip(tables, self.rows_of, strict=True)
            for slot, row, is_run in zip(
                table.retiming.planned, rows.tolist(), table.is_run.tolist(), strict=True
            )
            if not is_run
        }

    @cached_property
    def next_row(self) -> Ints:
        """The row of each leg's successor, or -1."""
        return self._stacked([np.append(rows[1:], -1) for rows in self.rows_of])

    @cached_property
    def stops_at(self) -> dict[str, tuple[Ints, Ints]]:
        """For each station, the rows before and after each stop there that is not over."""
        given, before = self.tables[0].retiming.settings.table.given, defaultdict(list)
        for row in np.flatnonzero((self.next_row >= 0) & ~self.is_run[self.next_row]).tolist():
            before[given[self.slot[row]].to].append(row)
        return {station: (ints(rows), self.next_row[rows]) for station, rows in before.items()}

    def _stacked(self, arrays: Sequence[Ints | Mask]) -> Ints:
        return np.concatenate(arrays).astype(np.int64)[self._order]


class ShiftTables:
    """The tables of a formulation's timetabled trains, built when they are first needed."""

    def __init__(self, formulation: Formulation) -> None:
        self._formulation = formulation
        self._known: dict[Retiming, ShiftTable] = {}
        self._single: dict[int, TableStack] = {}
        self._stacks: tuple[Sequence[int], list[tuple[list[int], TableStack]]] = ((), [])

    def for_formulation(self, other: Formulation, fixed_on: Container[int] | None = None) -> "ShiftTables":
        """The tables for some of the same trains, among the same fixed traffic.

        With `fixed_on`, the other formulation's last fixed placement is new, and binds those booked slots.
        """
        tables = ShiftTables(other)
        if fixed_on is None:
            tables._known = self._known
        for retiming in other.problem.timetabled.values() if fixed_on is not None else ():
            table = tables._known[retiming] = copy.copy(self._table(retiming))
            table.preference = table.preference.copy()
            table.bar(
                band
                for band in other.bands_barred_by(other.fixed[-1], retiming)
                if band.slot in (fixed_on or ())
            )
        return tables

    def of(self, train: int) -> ShiftTable:
        return self._table(self._formulation.problem.timetabled[train])

    def _table(self, retiming: Retiming) -> ShiftTable:
        if retiming not in self._known:
            self._known[retiming] = ShiftTable(self._formulation, retiming)
        return self._known[retiming]

    def single(self, train: int) -> TableStack:
        if train not in self._single:
            self._single[train] = TableStack([self.of(train)])
        return self._single[train]

    def stacks(self, trains: Sequence[int]) -> list[tuple[list[int], TableStack]]:
        """The trains in groups of like shape, each with its stack."""
        if self._stacks[0] != trains:
            groups: dict[tuple[bool, int], list[int]] = {}
            for train in sorted(trains, key=lambda train: -self.of(train).shape[0]):
                _, tracks, steps = self.of(train).shape
                groups.setdefault((tracks > 2, max(steps, FEW_STEPS).bit_length()), []).append(train)
            self._stacks = (
                trains,
                [(group, TableStack(list(map(self.of, group)))) for group in groups.values()],
            )
        return self._stacks[1]
