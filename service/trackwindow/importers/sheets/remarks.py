"""The warnings about a sheet's rows."""

import logging
from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby

from trackwindow.importers.sheets.table import Row

log = logging.getLogger(__name__)


class Remarks:
    """A collection of warnings, in which rows that earn the same one share a line."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, str, str], set[int]] = defaultdict(set)

    def add(self, row: Row, message: str) -> None:
        self._numbers[row.source, row.noun, message].add(row.number)

    def forget(self, row: Row) -> None:
        """Drop the warnings about a row that is not going to be planned."""
        for (source, _, _), numbers in self._numbers.items():
            if source == row.source:
                numbers.discard(row.number)

    def log(self) -> None:
        for (source, noun, message), numbers in self._numbers.items():
            if numbers:
                log.warning("%s, %s %s: %s", source, noun, _ranges(numbers), message)


def _ranges(numbers: Iterable[int]) -> str:
    """Every number, as in `2, 3, 7-40`."""
    runs = [
        [one for _, one in run] for _, run in groupby(enumerate(sorted(numbers)), lambda at: at[1] - at[0])
    ]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 3 else ", ".join(map(str, run)) for run in runs)
