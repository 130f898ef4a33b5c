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

import numpy as np

from ..arrays import Array
from ..parallel import Gather, logged, numba_pool
from .compressed import csr
from .kernels.coloured import colour_walks, sweep_serial, sweep_threaded, tile_entries
from .matrix import SparseRows

_TILE, _THREADED_FROM = 16_384, 100_000  # states; entries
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
        side, blocks, self._ranks = matrix.side(transpose), matrix.blocks, matrix.ranks
        rates = flow.local
        walks, colour = colour_walks(rates.indptr, rates.indices, rates.data, -flow.diagonal, colours)
        order, counts = walks[np.argsort(colour, kind="stable")], np.bincount(colour, minlength=colours)
        self.order, counts = (order[::-1].copy(), counts[::-1]) if transpose else (order, counts)
        self.position = np.empty_like(order)
        self.position[self.order] = np.arange(blocks.size)
        ends = np.append(0, np.cumsum(counts))
        halo = Gather(blocks, side.halo.extend(self.position.astype(np.int64) + blocks.start)[blocks.size :])
        self.length, links = blocks.size + len(halo.ghosts), side.local
        divisors = np.repeat(sizes, np.diff(links.indptr)) if transpose else side.halo.take(sizes)
        shares = csr((links.data / divisors, links.indices, links.indptr), links.shape)
        # An even number of equal tiles keeps two threads equally busy.
        count = 2 * (int(counts.max()) // (2 * _TILE) + 1)
        tiles = np.append(ends[:-1, None] + counts[:, None] * np.arange(count) // count, ends[-1])
        columns, by_column = np.append(self.order, blocks.size + np.argsort(halo.positions)), shares.tocsc()
        entries = tile_entries(by_column.indptr, by_column.indices, by_column.data, columns, tiles, count)
        self._layout: Any = (count, tiles, *entries, np.searchsorted(entries[-2], ends))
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
            run, layout = sweep_threaded if threaded else sweep_serial, self._layout_for(x)
            for first, last, route in times * self._stages:
                run(layout, first, last, inverse, rhs, x, work, False)
                if route.sends or route.receives:
                    route.start(x, x[len(rhs) :])()

    def residual(self, diagonal: Array, rhs: Array, x: Array, out: Array) -> None:
        with numba_pool() if self._threaded else nullcontext() as threaded:
            (sweep_threaded if threaded else sweep_serial)(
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
