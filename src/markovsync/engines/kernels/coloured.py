"""Multicolour Gauss–Seidel in single precision, on all cores. `gauss_seidel` has the plain method.

The states of one colour are updated together, from the others' latest values. Along each state's fastest
transition the colour rises by one, so one sweep carries the flow through all colours. As in `product`,
a tile of rows stays in the cache while its entries, sorted by column, stream by.
"""

from typing import Any

import numba
import numpy as np
from scipy import sparse

from ...arrays import Array
from ...parallel import Ranks, numba_pool
from .compiler import kernel
from .instructions import add_scaled

_COLOURS, _TILE = 32, 16_384


class ColouredSweeps:
    """For (diagonal + links) x = b, or the transpose. Its vectors list the states in `order`."""

    def __init__(self, links: sparse.csr_matrix, rates: sparse.csr_matrix, transpose: bool) -> None:
        """The colours follow the `rates`, since the sizes of balanced links say nothing of the flow."""
        by_source = rates.tocsc()
        colour = _colours(by_source.indptr, by_source.indices, by_source.data)
        colour = _COLOURS - 1 - colour if transpose else colour
        self.order = np.argsort(colour, kind="stable")
        ends = np.append(0, np.cumsum(np.bincount(colour, minlength=_COLOURS)))
        # An even number of equal tiles keeps two threads equally busy.
        count = 2 * (np.diff(ends).max() // (2 * _TILE) + 1)
        tiles = ends[:-1, None] + np.diff(ends)[:, None] * np.arange(count) // count
        tiles, columns = np.append(tiles, ends[-1]), links if transpose else links.tocsc()
        self._layout = (
            count,
            tiles,
            *_tile(columns.indptr, columns.indices, columns.data, self.order, tiles),
        )
        self._largest_colour = np.diff(ends).max()

    def sweep(self, inverse: Array, rhs: Array, x: Array, times: int) -> None:
        """In place. `inverse` is that of the diagonal."""
        work = np.empty(self._largest_colour, np.complex64)
        with numba_pool(Ranks()) as threaded:
            for _ in range(times):
                (_sweep_threaded if threaded else _sweep)(self._layout, inverse, rhs, x, work)


@kernel()
def _colours(indptr: Array, targets: Array, rates: Array) -> Array:
    colour = np.empty(len(indptr) - 1, np.int8)
    for state in range(len(colour) - 1, -1, -1):
        colour[state], fastest = state % _COLOURS, 0.0
        for entry in range(indptr[state], indptr[state + 1]):
            if targets[entry] > state and rates[entry] > fastest:
                colour[state], fastest = (colour[targets[entry]] - 1) % _COLOURS, rates[entry]
    return colour


@kernel()
def _tile(indptr: Array, indices: Array, data: Array, order: Array, tiles: Array) -> tuple[Array, ...]:
    """From CSC: where each tile's list starts, and the rows, columns and negated values in it."""
    place = np.empty((len(order), 2), np.int32)
    for tile in range(len(tiles) - 1):
        for row in range(tiles[tile], tiles[tile + 1]):
            place[order[row], 0], place[order[row], 1] = tile, row - tiles[tile]
    starts = np.zeros(len(tiles), np.int64)
    for state in indices:
        starts[place[state, 0] + 1] += 1
    starts = np.cumsum(starts)
    free, rows = starts.copy(), np.empty(len(data), np.uint16)
    columns, values = np.empty(len(data), np.uint32), np.empty(len(data), np.float32)
    for column, state in enumerate(order):
        for entry in range(indptr[state], indptr[state + 1]):
            tile, row = place[indices[entry], 0], place[indices[entry], 1]
            rows[free[tile]], columns[free[tile]], values[free[tile]] = row, column, -data[entry]
            free[tile] += 1
    return starts, rows, columns, values


@kernel(fastmath=True)
def _gather(layout: Any, tile: Any, inverse: Array, rhs: Array, x: Array, work: Array) -> None:
    """A tile's new values, into its part of `work`."""
    count, tiles, starts, rows, columns, values = layout
    first, last, base = tiles[tile], tiles[tile + 1], tiles[tile - tile % count]
    out, given, factors = work[first - base : last - base], rhs[first:last], inverse[first:last]
    for k in range(len(out)):
        out[k] = given[k]
    for entry in range(np.uint64(starts[tile]), np.uint64(starts[tile + 1])):
        add_scaled(out, rows[entry], values[entry], x, columns[entry])  # type: ignore[call-arg]
    for k in range(len(out)):
        out[k] *= factors[k]


@kernel(fastmath=True)
def _commit(layout: Any, tile: Any, x: Array, work: Array) -> None:
    count, tiles = layout[:2]
    own, new = x[tiles[tile] : tiles[tile + 1]], work[tiles[tile] - tiles[tile - tile % count] :]
    for k in range(len(own)):
        own[k] = new[k]


@kernel()
def _sweep(layout: Any, inverse: Array, rhs: Array, x: Array, work: Array) -> None:
    for first in range(0, _COLOURS * layout[0], layout[0]):
        for tile in range(first, first + layout[0]):
            _gather(layout, tile, inverse, rhs, x, work)
        for tile in range(first, first + layout[0]):
            _commit(layout, tile, x, work)


@kernel(parallel=True)
def _sweep_threaded(layout: Any, inverse: Array, rhs: Array, x: Array, work: Array) -> None:
    count = layout[0]
    for colour in range(_COLOURS):
        for tile in numba.prange(count):
            _gather(layout, colour * count + np.int64(tile), inverse, rhs, x, work)
        for tile in numba.prange(count):
            _commit(layout, colour * count + np.int64(tile), x, work)
