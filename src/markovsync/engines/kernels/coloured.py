"""The loops of multicolour Gauss–Seidel, which `engines/sweeps.py` describes."""

from typing import Any

import numba
import numpy as np

from ...arrays import Array
from .compiler import kernel
from .instructions import add_scaled

_ONE_WAY, _LONG_PATH = 0.75, 4  # a link's share of its source's exits; and the links of a path


@kernel()
def colour_walks(
    indptr: Array, sources: Array, rates: Array, exits: Array, count: int
) -> tuple[Array, Array]:
    """The states in walks along their fastest transitions, and the colour of each in that order."""
    size = len(exits)
    following, fastest, entered = np.arange(size).astype(np.uint32), np.zeros(size), np.zeros(size, np.bool_)
    for target in range(size):
        for entry in range(indptr[target], indptr[target + 1]):
            if sources[entry] < size and rates[entry] > fastest[sources[entry]]:
                following[sources[entry]], fastest[sources[entry]] = target, rates[entry]
    for state in range(size):
        entered[following[state]] = True
    walks, colour, free = np.empty(size, np.uint32), np.full(size, -1, np.int8), 0
    for number in range(2 * size):  # A walk that began in the middle of a path would tear it apart.
        state, first = number % size, free
        while colour[state] < 0 and (free > first or number >= size or not entered[state]):
            colour[state], walks[free], free = number % count, state, free + 1
            state = following[state]
        ahead, run = colour[state], 0
        for state in walks[first:free][::-1]:
            run = run + 1 if fastest[state] >= _ONE_WAY * exits[state] else 0
            colour[state] = ahead = (ahead - (run <= _LONG_PATH)) % count
    return walks, colour[walks]


@kernel()
def tile_entries(indptr: Array, indices: Array, data: Array, order: Array, tiles: Array, count: int) -> Any:
    """From CSC: where each tile's list starts, and the rows, columns and negated values in it.

    The rows and values of the links to the next state of the same colour follow.
    """
    size = tiles[-1]
    place, onward = np.empty((size, 2), np.int32), np.full(len(order), -1, np.int64)
    for tile in range(len(tiles) - 1):
        for row in range(tiles[tile], tiles[tile + 1]):
            place[order[row], 0], place[order[row], 1] = tile, row - tiles[tile]
            if row + 1 < tiles[tile - tile % count + count]:
                onward[order[row]] = order[row + 1]
    starts = np.zeros(len(tiles), np.int64)
    for state in range(len(order)):
        for entry in range(indptr[state], indptr[state + 1]):
            starts[place[indices[entry], 0] + 1] += indices[entry] != onward[state]
    starts = np.cumsum(starts)
    free, rows, columns = starts.copy(), np.empty(starts[-1], np.uint16), np.empty(starts[-1], np.uint32)
    values, path_values = np.empty_like(data[: starts[-1]]), np.empty_like(data[starts[-1] :])
    path_rows, on_paths = np.empty(len(path_values), np.uint32), 0
    for column, state in enumerate(order):
        for entry in range(indptr[state], indptr[state + 1]):
            if indices[entry] == onward[state]:
                path_rows[on_paths], path_values[on_paths], on_paths = column + 1, -data[entry], on_paths + 1
            else:
                tile, row = place[indices[entry], 0], place[indices[entry], 1]
                rows[free[tile]], columns[free[tile]], values[free[tile]] = row, column, -data[entry]
                free[tile] += 1
    return starts, rows, columns, values, path_rows, path_values


@kernel(fastmath=True)
def _gather(
    layout: Any, tile: Any, factors: Array, rhs: Array, x: Array, work: Array, residual: bool
) -> None:
    """A tile's new values, into the start of `work`; or its residuals, into their own place there."""
    count, tiles, starts, rows, columns, values = layout[:6]
    first, last, base = tiles[tile], tiles[tile + 1], 0 if residual else tiles[tile - tile % count]
    out, given, factors, own = work[first - base : last - base], rhs[first:], factors[first:], x[first:]
    for k in range(len(out)):
        out[k] = given[k]
    for entry in range(np.uint64(starts[tile]), np.uint64(starts[tile + 1])):
        add_scaled(out, rows[entry], values[entry], x, columns[entry])  # type: ignore[call-arg]
    if residual:
        for k in range(len(out)):
            out[k] -= factors[k] * own[k]
    else:
        for k in range(len(out)):
            out[k] *= factors[k]


@kernel(fastmath=True)
def _commit(layout: Any, tile: Any, x: Array, work: Array) -> None:
    count, tiles = layout[:2]
    own, new = x[tiles[tile] : tiles[tile + 1]], work[tiles[tile] - tiles[tile - tile % count] :]
    for k in range(len(own)):
        own[k] = new[k]


@kernel(fastmath=True)
def _follow_paths(layout: Any, colour: int, inverse: Array, x: Array, work: Array, residual: bool) -> None:
    rows, values, starts = layout[6:]
    for entry in range(np.uint64(starts[colour]), np.uint64(starts[colour + 1])):
        row = np.uint64(rows[entry])
        if residual:
            work[row] += values[entry] * x[row - np.uint64(1)]
        else:
            x[row] += (inverse[row] * values[entry]) * x[row - np.uint64(1)]


@kernel()
def sweep_serial(
    layout: Any, first: int, last: int, factors: Array, rhs: Array, x: Array, work: Array, residual: bool
) -> None:
    for colour in range(first, last):
        tiles = range(colour * layout[0], (colour + 1) * layout[0])
        for tile in tiles:
            _gather(layout, tile, factors, rhs, x, work, residual)
        for tile in tiles:
            if not residual:
                _commit(layout, tile, x, work)
        _follow_paths(layout, colour, factors, x, work, residual)


@kernel(parallel=True)
def sweep_threaded(
    layout: Any, first: int, last: int, factors: Array, rhs: Array, x: Array, work: Array, residual: bool
) -> None:
    count = layout[0]
    for colour in range(first, last):
        for tile in numba.prange(count):
            _gather(layout, colour * count + np.int64(tile), factors, rhs, x, work, residual)
        if not residual:
            for tile in numba.prange(count):
                _commit(layout, colour * count + np.int64(tile), x, work)
        _follow_paths(layout, colour, factors, x, work, residual)
