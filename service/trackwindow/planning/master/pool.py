"""The columns and rows that one master problem hands to the next."""

from collections.abc import Sequence
from dataclasses import dataclass

from trackwindow.planning.model.columns import Column
from trackwindow.planning.rules.rule import Row


@dataclass(frozen=True)
class Pool:
    """Generated columns and rows, and a simplex basis over them: the `basic` columns and `tight` rows.

    A number in the basis stands for a convexity or level row, or for that row's artificial variable.
    """

    columns: Sequence[Column] = ()
    rows: Sequence[Row] = ()
    basic: frozenset[Column | int] = frozenset()
    tight: frozenset[Row | int] = frozenset()

    def only(self, columns: Sequence[Column]) -> "Pool":
        """The pool with just these columns and the basic ones. If most go, so do the basis and slack rows."""
        if 2 * len(columns) < len(self.columns):
            return Pool(columns, [row for row in self.rows if row in self.tight])
        basic = [column for column in self.columns if column in self.basic]
        return Pool([*columns, *basic], self.rows, self.basic, self.tight)
