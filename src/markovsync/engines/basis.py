"""The vectors of a Krylov basis, and the few products with them that cost time."""

import numpy as np

from ..arrays import Array
from ..parallel import Blocks

_CHUNK = 4096


class Basis:
    """Distributed vectors as the rows of an array; compare SLEPc's BV. All methods are collective."""

    def __init__(self, blocks: Blocks, count: int, dtype: np.dtype) -> None:
        self._ranks, self._rows = blocks.ranks, np.empty((count, blocks.size), dtype)

    def __getitem__(self, index: int) -> Array:
        """Valid until the basis changes."""
        return self._rows[index]

    def __setitem__(self, index: int, vector: Array) -> None:
        if not np.may_share_memory(vector, self._rows[index]):
            self._rows[index] = vector

    def room_for(self, index: int) -> Array:
        """An array in which to build that vector, before it is set."""
        return self._rows[index]

    def overlaps(self, count: int, vector: Array) -> Array:
        """v† vector, for the first `count` vectors v."""
        return self._ranks.sum(self._rows[:count] @ vector.conj()).conj()

    def combination(self, weights: Array) -> Array:
        """Of the first vectors."""
        return weights @ self._rows[: len(weights)]

    def rotate(self, weights: Array) -> None:
        """Replace the first vectors by the combinations in the rows of `weights`."""
        for first in range(0, self._rows.shape[1], _CHUNK):  # in place, to need no second basis
            columns = self._rows[: weights.shape[1], first : first + _CHUNK]
            columns[: len(weights)] = weights @ columns

    def enlarge(self, count: int) -> None:
        extra = np.empty((count - len(self._rows), self._rows.shape[1]), self._rows.dtype)
        self._rows = np.concatenate([self._rows, extra])

    def close(self) -> None:
        self._rows = self._rows[:0].copy()
