"""The inner loop: products of factors c (A − root) with a vector, for a real sparse A.

Rows of one or two entries make a CSR loop mispredict a branch in almost every row. Here the diagonal
and the entries just below it, which follow the flow, are dense arrays. The other entries are one flat
list for each tile of rows, sorted by column: the tile stays in the cache while the vector streams by.
Entries in other ranks' columns have lists of their own, so that the rest is done while the ghosts travel.
"""

from contextlib import nullcontext
from functools import partial
from typing import Any

import numba
import numpy as np
from scipy import sparse

from ...arrays import Array
from ...parallel import Gather, logged, numba_pool
from .compiler import kernel
from .instructions import add_scaled, fetch_ahead

_TILE = 8192
_THREADED_FROM = 30_000

Tiles = tuple[int, Array, Array, Array, Array, Array, Array]


class Product:
    def __init__(self, local: sparse.csr_array, diagonal: Array, halo: Gather) -> None:
        self._halo = halo
        self._size = local.shape[0]
        # An even number of equal tiles keeps two threads equally busy.
        height = max(1, -(-self._size // (2 * (self._size // (2 * _TILE) + 1))))
        columns = local.tocsc()
        self._tiles: Any = (
            height,
            diagonal,
            *_tile(columns.indptr, columns.indices, columns.data, self._size, height),
        )

    @property
    def bytes(self) -> int:
        """The memory that one step reads for the matrix."""
        return sum(array.nbytes for array in self._tiles[1:])

    @logged("Product")
    def apply(self, vector: Array, roots: Array, scales: Array) -> Array:
        """Π scales[k] (A − roots[k]) vector. Real where the vector and the roots are. Collective."""
        dtype = np.result_type(vector, roots, float)
        route, ghosts = self._halo.route, np.empty(len(self._halo.ghosts), dtype)
        current, spare = np.require(vector, dtype, ["C", "W"]), None
        with numba_pool() if self._size >= _THREADED_FROM else nullcontext() as threaded:
            for root, scale in zip(roots.tolist(), scales.tolist(), strict=True):
                wait = route.start(current, ghosts) if route.sends or route.receives else None
                following = np.empty(self._size, dtype) if spare is None else spare
                step = partial(_step_threaded if threaded else _step, self._tiles, complex(root), scale)
                step(current, following, False)
                if wait:
                    wait()
                    step(ghosts, following, True)
                current, spare = following, (None if np.may_share_memory(current, vector) else current)
        return current


@kernel()
def _tile(indptr: Array, indices: Array, data: Array, size: int, height: int) -> tuple[Array, ...]:
    """From CSC: the subdiagonal, where each tile's two lists start, and their rows, columns and values."""
    below, starts = np.zeros(size), np.zeros(2 * ((size + height - 1) // height) + 1, np.int64)
    for column in range(len(indptr) - 1):
        for entry in range(indptr[column], indptr[column + 1]):
            row = indices[entry]
            if row == column + 1 and row % height:
                below[row] += data[entry]
            else:
                starts[2 * (row // height) + (column >= size) + 1] += 1
    starts = np.cumsum(starts)
    free = starts.copy()
    rows, columns, values = np.empty(free[-1], np.uint16), np.empty(free[-1], np.uint32), np.empty(free[-1])
    for column in range(len(indptr) - 1):
        remote = column >= size
        for entry in range(indptr[column], indptr[column + 1]):
            tile, row = divmod(indices[entry], height)
            if indices[entry] != column + 1 or row == 0:
                slot = free[2 * tile + remote]
                rows[slot], columns[slot], values[slot] = row, column - size * remote, data[entry]
                free[2 * tile + remote] += 1
    return below, starts, rows, columns, values


@kernel(fastmath=True)
def _dense_part(first: int, tiles: Tiles, root: complex, scale: float, x: Array, out: Array) -> None:
    diagonal, below, last = tiles[1], tiles[2], first + len(out)
    out_parts, parts = out.view(np.float64), x[first:last].view(np.float64)
    own, before = diagonal[first + 1 : last], below[first + 1 : last]
    real, imaginary, leading = scale * root.real, scale * root.imag, scale * (diagonal[first] - root.real)
    if len(parts) == len(out):
        out_parts[0] = leading * parts[0]
        for k in range(len(own)):
            out_parts[k + 1] = (scale * own[k] - real) * parts[k + 1] + scale * before[k] * parts[k]
    else:
        out_parts[0] = leading * parts[0] + imaginary * parts[1]
        out_parts[1] = leading * parts[1] - imaginary * parts[0]
        for k in range(len(own)):
            stay, feed = scale * own[k] - real, scale * before[k]
            a, b, c, d = parts[2 * k], parts[2 * k + 1], parts[2 * k + 2], parts[2 * k + 3]
            out_parts[2 * k + 2] = stay * c + imaginary * d + feed * a
            out_parts[2 * k + 3] = stay * d - imaginary * c + feed * b


@kernel(fastmath=True)
def _step_tile(
    tile: Any, tiles: Tiles, root: complex, scale: float, x: Array, y: Array, remote: bool
) -> None:
    height, _, _, starts, rows, columns, values = tiles
    out = y[tile * height : (tile + 1) * height]
    if not remote:
        _dense_part(tile * height, tiles, root, scale, x, out)
    for entry in range(np.uint64(starts[2 * tile + remote]), np.uint64(starts[2 * tile + remote + 1])):
        fetch_ahead(x, columns, entry, 1)  # type: ignore[call-arg]
        add_scaled(out, rows[entry], scale * values[entry], x, columns[entry])  # type: ignore[call-arg]


@kernel()
def _step(tiles: Tiles, root: complex, scale: float, x: Array, y: Array, remote: bool) -> None:
    """With `remote`, x holds the ghosts, whose terms are added to y."""
    for tile in range(len(tiles[3]) // 2):
        _step_tile(tile, tiles, root, scale, x, y, remote)


@kernel(parallel=True)
def _step_threaded(tiles: Tiles, root: complex, scale: float, x: Array, y: Array, remote: bool) -> None:
    for tile in numba.prange(len(tiles[3]) // 2):
        _step_tile(np.int64(tile), tiles, root, scale, x, y, remote)
