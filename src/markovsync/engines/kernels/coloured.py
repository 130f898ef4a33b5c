"""Multicolour Gauss–Seidel on a rank's rows and its halo, on all of its cores.

The states of one colour are updated together, from the others' latest values. Along each state's fastest
transition the colour rises by one, so one sweep carries the flow through all colours. A long one-way path
keeps one colour instead, and is followed to its end. As in `product`, a tile of rows stays in the cache while
its entries, sorted by column, stream by. Where many links cross between ranks, these trade their new values
several times in a sweep, so that it hardly matters how many there are.
"""

from contextlib import nullcontext
from functools import cached_property
from typing import Any

import numba
import numpy as np
from scipy import sparse

from ...arrays import Array
from ...parallel import Gather, logged, numba_pool
from ..matrix import SparseRows
from .compiler import kernel
from .instructions import add_scaled

_TILE, _THREADED_FROM = 16_384, 100_000  # states; entries
_ONE_WAY, _LONG_PATH = 0.75, 4  # a link's share of its source's exits; and the links of a path
_STAGES, _CROSSING = 8, 0.05  # with a smaller share of the links between ranks, one exchange is as good


class ColouredSweeps:
    """For (diagonal + links) x = b. Making one, and every method, is collective.

    Attributes:
        order: the states as its vectors list them; `position` is the inverse.
        length: of x, which has the ghosts at its end.
    """

    @logged("Levels")
    def __init__(
        self, matrix: SparseRows, flow: SparseRows, sizes: Array, transpose: bool, colours: int
    ) -> None:
        """The links are those of `matrix`, each over the size of its source.

        The colours follow the rates of `flow`, since the sizes of balanced links say nothing of those.
        """
        side, blocks, self._ranks = matrix.transposed if transpose else matrix, matrix.blocks, matrix.ranks
        rates = flow.local
        walks, colour = _colours(rates.indptr, rates.indices, rates.data, -flow.diagonal, colours)
        order, counts = walks[np.argsort(colour, kind="stable")], np.bincount(colour, minlength=colours)
        self.order, counts = (order[::-1].copy(), counts[::-1]) if transpose else (order, counts)
        self.position = np.empty_like(order)
        self.position[self.order] = np.arange(blocks.size)
        ends = np.append(0, np.cumsum(counts))
        halo = Gather(blocks, side.halo.extend(self.position.astype(np.int64) + blocks.start)[blocks.size :])
        self.length, links = blocks.size + len(halo.ghosts), side.local
        divisors = np.repeat(sizes, np.diff(links.indptr)) if transpose else side.halo.take(sizes)
        shares = sparse.csr_matrix((links.data / divisors, links.indices, links.indptr), links.shape)
        # An even number of equal tiles keeps two threads equally busy.
        count = 2 * (int(counts.max()) // (2 * _TILE) + 1)
        tiles = np.append(ends[:-1, None] + counts[:, None] * np.arange(count) // count, ends[-1])
        columns, by_column = np.append(self.order, blocks.size + np.argsort(halo.positions)), shares.tocsc()
        entries = _tile(by_column.indptr, by_column.indices, by_column.data, columns, tiles, count)
        self._layout = (count, tiles, *entries, np.searchsorted(entries[-2], ends))
        self._threaded = links.nnz >= _THREADED_FROM
        crossing = self._ranks.sum(np.array([(links.indices >= blocks.size).sum(), links.nnz]))
        width, rows = (
            colours // (_STAGES if crossing[0] > _CROSSING * crossing[1] else 1),
            np.arange(blocks.size),
        )
        self._whole, self._colours = halo.route, colours
        self._stages = [
            (first, first + width, halo.route_of((ends[first] <= rows) & (rows < ends[first + width])))
            for first in range(0, colours, width)
        ]

    @logged("Sweeps")
    def sweep(self, inverse: Array, rhs: Array, x: Array, work: Array, times: int) -> None:
        """In place, with ghosts that are up to date before and after. `inverse` is that of the diagonal."""
        with numba_pool() if self._threaded else nullcontext() as threaded:
            run, layout = _sweep_threaded if threaded else _sweep, self._layout_for(x)
            for first, last, route in times * self._stages:
                run(layout, first, last, inverse, rhs, x, work, False)
                if route.sends or route.receives:
                    route.start(x, x[len(rhs) :])()

    def residual(self, diagonal: Array, rhs: Array, x: Array, out: Array) -> None:
        with numba_pool() if self._threaded else nullcontext() as threaded:
            (_sweep_threaded if threaded else _sweep)(
                self._layout_for(x), 0, self._colours, diagonal, rhs, x, out, True
            )

    def _layout_for(self, x: Array) -> Any:
        return self._single if x.dtype == np.complex64 else self._layout

    @cached_property
    def _single(self) -> Any:
        return tuple(
            part.astype(np.float32) if np.asarray(part).dtype == float else part for part in self._layout
        )

    def refresh(self, x: Array) -> None:
        """The ghosts, after a change to the rest."""
        if self._whole.sends or self._whole.receives:
            self._whole.start(x, x[len(self.order) :])()


@kernel()
def _colours(indptr: Array, sources: Array, rates: Array, exits: Array, count: int) -> tuple[Array, Array]:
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
def _tile(indptr: Array, indices: Array, data: Array, order: Array, tiles: Array, count: int) -> Any:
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
def _sweep(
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
def _sweep_threaded(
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
