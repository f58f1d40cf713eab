"""The translation of a search's notes into the plans' `memory`."""

import datetime as dt
from zoneinfo import ZoneInfo

from trackwindow.planning.master.branching import Path
from trackwindow.planning.master.duals import Duals
from trackwindow.planning.memory.stored import Stored, StoredLeaf, StoredRow, as_memory, packed
from trackwindow.planning.model.arrays import Numbering
from trackwindow.planning.model.columns import RouteColumn, WindowColumn
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.times import instant
from trackwindow.planning.rules.rule import Row
from trackwindow.planning.search.proofs import Notes


def noon_of(date: dt.date, timezone: str) -> int:
    """Times count from noon, so that they are local clock times on the days when the clocks change too."""
    return instant(dt.datetime.combine(date, dt.time(12), ZoneInfo(timezone)))


def memories_of(problem: Problem, notes: Notes) -> list[str]:
    """One for each day."""
    writer = _Writer(problem)
    payload = packed(writer.stored(notes))
    return [as_memory(offset, payload) for offset in writer.offsets]


class _Writer:
    """Numbers the slots and rows as it meets them."""

    def __init__(self, problem: Problem) -> None:
        self._problem, first = problem, problem.days[0].timetable
        self.offsets = [(day.timetable.date - first.date).days for day in problem.days]
        self._noon = noon_of(first.date, first.timezone)
        self._slots, self._rows = Numbering(), Numbering()

    def stored(self, notes: Notes) -> Stored:
        problem, table, noon, offsets = self._problem, self._problem.table, self._noon, self.offsets
        for row in notes.pool.rows:
            self._rows[row]
        pooled, columns = len(self._rows), notes.pool.columns
        proofs = {
            name: (proof.value, [self._leaf(path, duals) for path, duals in proof.leaves.items()])
            for name, proof in notes.proofs.items()
        }
        slot_of = self._slots.__getitem__
        routes = [(c.owner, list(map(slot_of, c.slots))) for c in columns if isinstance(c, RouteColumn)]
        rows = [self._row(row) for row in self._rows if isinstance(row, Row)]
        slots = ((z, table.given[z]) for z in self._slots if isinstance(z, int))
        return Stored(
            slots=[
                (
                    offsets[table.days[z]],
                    one.track,
                    one.from_,
                    table.departures[z] - noon,
                    table.arrivals[z] - noon,
                    one.category,
                )
                for z, one in slots
            ],
            trains=[(offsets[demand.day], demand.train.id) for demand in problem.trains],
            requests=[(offsets[demand.day], demand.id, sorted(demand.tracks)) for demand in problem.requests],
            horizons=[] if notes.horizons is None else notes.horizons.tolist(),
            routes=routes,
            windows=[
                (c.owner, c.window[0] - noon, c.window[1] - noon)
                for c in columns
                if isinstance(c, WindowColumn) and c.window
            ],
            rows=rows,
            pooled=pooled,
            proofs=proofs,
        )

    def _row(self, row: Row) -> StoredRow:
        terms = [
            (one.owner, one.starts_before - self._noon, one.ends_after - self._noon) for one in row.windows
        ]
        train = min(row.owners) if row.is_cut else None
        return StoredRow([self._slots[slot] for slot in row.slots], terms, train)

    def _leaf(self, path: Path, duals: Duals) -> StoredLeaf:
        steps = [
            (owner, kind, [self._slots[one] if kind == "slot" else one - self._noon for one in values], side)
            for (owner, kind, values), side in path
        ]
        return StoredLeaf(
            steps, dict(duals.levels), list(map(self._rows.__getitem__, duals.rows)), list(duals.values)
        )
