"""The number of commands to read or commit at once, which adapts to what Redis and the link can carry."""

from collections.abc import Collection

from trackwindow.consumer.store.store import Fields

MOST_ENTRIES = 100
MOST_BYTES = 2**20


class BatchLimit:
    """It falls to one entry after a failure, and doubles after a success while a batch stays small."""

    def __init__(self) -> None:
        self.entries = MOST_ENTRIES

    def shrink(self) -> None:
        self.entries = 1

    def adapt(self, committed: Collection[Fields | None]) -> None:
        """Expect the next commands to be about as large as these."""
        size = sum(len(value) for fields in committed for value in (fields or {}).values())
        fitting = MOST_BYTES * len(committed) // max(size, 1)
        self.entries = max(1, min(fitting, 2 * self.entries, MOST_ENTRIES))
