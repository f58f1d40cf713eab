"""What a long-lived solver keeps from one search to the next, so as not to build it again."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

T = TypeVar("T")


class Cache:
    """The last few things of each kind, each under the very objects and the values that it was made from.

    Those objects must never be changed. With a `size` of 0 nothing is kept.
    """

    def __init__(self, size: int = 0) -> None:
        self._size = size
        self._entries: dict[str, dict[Hashable, tuple[Sequence[object], Any]]] = defaultdict(dict)

    def get(self, kind: str, objects: Sequence[object], values: Hashable, make: Callable[[], T]) -> T:
        entries, key = self._entries[kind], (*map(id, objects), values)
        made: T = entries.pop(key)[1] if key in entries else make()
        self.put(kind, objects, values, made)
        return made

    def put(self, kind: str, objects: Sequence[object], values: Hashable, made: object) -> None:
        entries = self._entries[kind]
        # Holding the objects keeps others from getting their ids.
        entries[*map(id, objects), values] = objects, made
        while len(entries) > self._size:
            del entries[next(iter(entries))]
