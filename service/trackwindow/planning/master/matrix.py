"""The coefficients of the rules' rows, kept in step as columns and rows are added."""

from collections import defaultdict

from trackwindow.planning.model.columns import Column, RouteColumn
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.rules.rule import Row

# The non-zero coefficients of a column or a row, each after the number of its row or column.
Entries = list[tuple[int, float]]


class Matrix:
    """Columns and rows, indexed by slot and owner so that a new one's coefficients are found quickly.

    In entries, both are numbered from `offset` on, since the caller's own come first.
    """

    def __init__(self, problem: Problem, offset: int = 0) -> None:
        self._problem = problem
        self.columns: list[Column] = []
        self.rows: list[Row] = []
        self.columns_of: dict[int, list[int]] = defaultdict(list)
        self._offset = offset
        self._rows_of: dict[int, list[tuple[int, Row]]] = defaultdict(list)
        self._columns_on: dict[int, Entries] = defaultdict(list)
        self._rows_on: dict[int, Entries] = defaultdict(list)
        # By booked slot and choice of track: each column's shift, and each row's range of shifts.
        self._shifts_on: dict[tuple[int, int], list[tuple[int, tuple[int, float]]]] = defaultdict(list)
        self._bands_on: dict[tuple[int, int], list[tuple[int, int, tuple[int, float]]]] = defaultdict(list)

    def add_column(self, column: Column) -> Entries:
        own_entry = (self._offset + len(self.columns), 1.0)
        self.columns_of[column.owner].append(len(self.columns))
        self.columns.append(column)
        entries: Entries = []
        if isinstance(column, RouteColumn):
            columns_on, rows_on = self._columns_on, self._rows_on
            for slot in column.slots:
                columns_on[slot].append(own_entry)
                if slot in rows_on:
                    entries += rows_on[slot]
            if column.owner in self._problem.timetabled:
                for slot, choice, shift in map(self._problem.movements.decode, column.slots):
                    self._shifts_on[slot, choice].append((shift, own_entry))
                    if bands := self._bands_on.get((slot, choice)):
                        entries += [entry for least, most, entry in bands if least <= shift <= most]
        for number, row in self._rows_of.get(column.owner, ()):
            if term := row.owner_term(column):
                entries.append((number, float(term)))
        return _summed(entries)

    def add_row(self, row: Row) -> Entries:
        own_entry = (self._offset + len(self.rows), 1.0)
        self.rows.append(row)
        entries: Entries = []
        for slot in row.slots:
            self._rows_on[slot].append(own_entry)
            entries += self._columns_on.get(slot, ())
        for slot, choice, least, most in row.bands:
            self._bands_on[slot, choice].append((least, most, own_entry))
            entries += [
                entry for shift, entry in self._shifts_on.get((slot, choice), ()) if least <= shift <= most
            ]
        for owner in dict.fromkeys(row.owners):
            self._rows_of[owner].append((own_entry[0], row))
            for index in self.columns_of.get(owner, ()):
                if term := row.owner_term(self.columns[index]):
                    entries.append((self._offset + index, float(term)))
        return _summed(entries)


def _summed(entries: Entries) -> Entries:
    """The entries, with those of the same number added up."""
    if len(entries) < 2 or len(dict(entries)) == len(entries):
        return entries
    sums: dict[int, float] = defaultdict(float)
    for number, term in entries:
        sums[number] += term
    return list(sums.items())
