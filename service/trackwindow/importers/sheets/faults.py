"""The bad rows of a works list, collected so that one run names them all."""

import logging
from collections.abc import Callable, Sequence
from typing import TypeVar

from trackwindow.importers.sheets.table import Row
from trackwindow_contracts import InputError

log = logging.getLogger(__name__)

Value = TypeVar("Value")


class Faults:
    """The errors of each bad row."""

    def __init__(self) -> None:
        self._errors: dict[tuple[str, int], dict[str, None]] = {}

    def __contains__(self, row: Row) -> bool:
        return (row.source, row.number) in self._errors

    def __len__(self) -> int:
        return len(self._errors)

    def add(self, row: Row, error: InputError) -> None:
        self._errors.setdefault((row.source, row.number), {})[str(error)] = None

    def attempt(self, row: Row, read: Callable[[Row], Value]) -> Value | None:
        """What `read` makes of the row, or None if it refuses."""
        try:
            return read(row)
        except InputError as error:
            self.add(row, error)
            return None

    def settle(self, source: str, rows: Sequence[Row], good: int, skip: bool) -> None:
        """Refuse the list or, with `skip` and some good rows, warn of each row that is left out."""
        if not self._errors:
            return
        places = dict.fromkeys((row.source, row.number) for row in rows)
        lines = [line for place in places for line in self._errors.get(place, ())]
        bad, noun = len(self._errors), rows[0].noun
        count = f"{bad} bad {noun}{'s' * (bad > 1)}"
        if skip and good:
            for line in lines:
                log.warning("%s", line)
            log.warning("%s: %s left out, and NOT planned; %d read", source, count, good)
        elif good:
            raise InputError(
                "\n".join([*lines, f"{source}: {count}; --skip-bad-rows plans the other {good}"])
            )
        else:
            raise InputError("\n".join([*lines, *[f"{source}: {count}, and none to plan"] * (bad > 1)]))
