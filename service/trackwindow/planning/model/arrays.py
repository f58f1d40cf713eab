"""Array types, and small helpers for numbering things."""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


def ints(values: Sequence[int]) -> Ints:
    return np.array(values, dtype=np.int64)


class Numbering(dict[Hashable, int]):
    """A mapping that gives each new key the next number."""

    def __missing__(self, key: Hashable) -> int:
        self[key] = len(self)
        return self[key]
