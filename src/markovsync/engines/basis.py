"""The vectors of a Krylov basis, and the few products with them that cost time."""

import numpy as np

from ..arrays import Array
from ..parallel import Blocks, numba_pool

_CHUNK = 4096
_COMPILED_FROM = 30_000  # entries of a complex vector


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

    def remove_from(self, count: int, vector: Array) -> Array:
        """One pass of Gram–Schmidt against the first `count` vectors, in place. Returns the overlaps."""
        vector -= self.combination(overlaps := self.overlaps(count, vector))
        return overlaps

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


class ThreadedBasis(Basis):
    """For long complex vectors, where Gram–Schmidt gains from all cores."""

    def overlaps(self, count: int, vector: Array) -> Array:
        from .kernels import gram_schmidt

        with numba_pool() as threaded:
            return self._ranks.sum(gram_schmidt.overlaps(self._rows[:count], vector, threaded))

    def remove_from(self, count: int, vector: Array) -> Array:
        from .kernels import gram_schmidt

        overlaps = self.overlaps(count, vector)
        with numba_pool() as threaded:
            gram_schmidt.subtract(self._rows[:count], overlaps, vector, threaded)
        return overlaps


def array_basis(blocks: Blocks, count: int, dtype: np.dtype) -> Basis:
    """One whose vectors can be changed where they are."""
    threaded = blocks.total >= _COMPILED_FROM and dtype.kind == "c"
    return (ThreadedBasis if threaded else Basis)(blocks, count, dtype)
