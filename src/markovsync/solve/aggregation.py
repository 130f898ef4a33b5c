"""Coarser and coarser chains, each of which lumps the states of the one before by about four.

Each rank pairs its states twice along their largest fluxes. Within a lump, probability is shared as in a
rough local equilibrium. So each coarse matrix is a generator again, and serves every shift.
Pairwise aggregation is due to Notay; see MueLu's NotayAggregationFactory.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import TINY, Array, index_type
from ..engines import SparseRows, csr
from ..engines.kernels.compiler import kernel
from ..engines.kernels.gauss_seidel import relax
from ..engines.sweeps import ColouredSweeps
from ..parallel import Blocks, logged

_GOOD, _JOINS = 0.3, 0.6  # the shares of a state's flux from which on it forms a pair, or joins one
_LEAST_SHRINKING = 1.5
_SWEEPS = 16  # each way, for the local equilibrium
_SOURCE = 1e-5  # of the start, is added after each. Lumps that have drained dry make the cycle unstable.
_FLOOR = TINY ** (1 / 3)  # of the largest weight, so that no flux underflows
_ROUNDING = 1e-12  # of an exit rate: a smaller leak is none


class Lumping(NamedTuple):
    """A state adds `summed` of its residual to its `lump` on the coarser `level`, and takes its `share`."""

    level: Level
    lump: Array
    summed: Array
    share: Array


class Level:
    """A generator that may leak, or one that is balanced by the weights `conserved`. Collective."""

    def __init__(self, matrix: SparseRows, conserved: Array | None = None) -> None:
        self.matrix, self.states, self._conserved = matrix, matrix.blocks.total, conserved
        self.sizes = np.where(
            matrix.diagonal < 0, -matrix.diagonal, matrix.ranks.largest(-matrix.diagonal) or 1.0
        )
        self.entries = self.states + matrix.ranks.sum(matrix.offdiagonal.nnz)
        self._sweeps: dict[tuple[bool, int], ColouredSweeps] = {}

    def sweeps(self, transpose: bool, colours: int) -> ColouredSweeps:
        if (transpose, colours) not in self._sweeps:
            flow = self.matrix.same_pattern or self.matrix
            self._sweeps[transpose, colours] = ColouredSweeps(
                self.matrix, flow, self.sizes, transpose, colours
            )
        return self._sweeps[transpose, colours]

    @cached_property
    @logged("Levels")
    def lumping(self) -> Lumping | None:
        """None where too few links stand out."""
        matrix, ranks, size = self.matrix, self.matrix.ranks, self.matrix.blocks.size
        left = np.ones(size) if self._conserved is None else np.maximum(self._conserved, _FLOOR)
        links, right = matrix.local, self._local_equilibrium(left)
        onward = links.data * np.repeat(left, np.diff(links.indptr))
        leak = (-left * matrix.diagonal - matrix.halo.add(onward)) * right
        through = left * self.sizes * right
        leak *= leak > _ROUNDING * through
        flux = csr((onward * matrix.halo.take(right), links.indices, links.indptr), links.shape)
        lump, count = _fours(flux[:, :size] if ranks.size > 1 else flux, through)
        blocks = Blocks.of_sizes(ranks, count)
        if blocks.total * _LEAST_SHRINKING >= self.states:
            return None
        ghosts, slots = np.unique(
            matrix.halo.extend(lump + np.int64(blocks.start))[size:], return_inverse=True
        )
        extended = np.append(lump, count + slots).astype(lump.dtype)
        sums, columns, starts = _lumped(
            flux.indptr, flux.indices, flux.data, extended, count, count + len(ghosts)
        )
        numbers: Array = np.append(blocks.indices(), ghosts).astype(index_type(blocks.total))
        between = csr((sums, numbers[columns], starts), (count, blocks.total))
        coarse = SparseRows(blocks, between, np.empty(0))
        weight, coarse_left = np.bincount(lump, left * right, count), np.zeros(count)
        np.maximum.at(coarse_left, lump, left)
        coarse.diagonal = -(coarse.halo.add(between.data) + np.bincount(lump, leak, count)) / weight
        between.data /= coarse.halo.take(weight / coarse_left) * np.repeat(coarse_left, np.diff(starts))
        level = Level(coarse, None if self._conserved is None else coarse_left)
        return Lumping(level, lump, left / coarse_left[lump], right * (coarse_left / weight)[lump])

    def _local_equilibrium(self, left: Array) -> Array:
        matrix, links, states = self.matrix, self.matrix.local, np.arange(len(left))
        weight = left / self.sizes
        source = _SOURCE * weight
        for order in _SWEEPS * (states, states[::-1].copy()):
            extended = matrix.halo.extend(weight)
            relax(links.indptr, links.indices, links.data, self.sizes, order, extended)
            weight = extended[: len(left)] + source
        return np.maximum(weight / (matrix.ranks.largest(weight) or 1.0), _FLOOR)


def _fours(flux: sparse.csr_array, through: Array) -> tuple[Array, int]:
    """Each state's lump, and how many there are."""
    both = flux + flux.T
    pair, count = _pairs(both.indptr, both.indices, both.data, through)
    sums, columns, starts = _lumped(both.indptr, both.indices, both.data, pair, count, count)
    four, count = _pairs(starts, columns, sums, np.bincount(pair, through, count).astype(float))
    return four[pair], count


@kernel()
def _pairs(indptr: Array, indices: Array, flux: Array, through: Array) -> tuple[Array, int]:
    """Each state's pair. One with no good partner left joins a pair, or stays alone.

    A link is good if it carries a fair share of the flux `through` the smaller of its ends.
    """
    pair, count = np.full(len(through), -1, np.int32), 0
    for state in range(len(pair)):
        if pair[state] >= 0:
            continue
        partner, host, best, most = state, -1, _GOOD, _JOINS * through[state]
        for entry in range(indptr[state], indptr[state + 1]):
            other = indices[entry]
            if pair[other] >= 0:
                if flux[entry] > most:
                    host, most = other, flux[entry]
            elif flux[entry] * (1 / through[state] + 1 / through[other]) > best:
                partner, best = other, flux[entry] * (1 / through[state] + 1 / through[other])
        if partner == state and host >= 0:
            pair[state] = pair[host]
        else:
            pair[state] = pair[partner] = count
            count += 1
    return pair, count


@kernel()
def _lumped(
    indptr: Array, indices: Array, flux: Array, lump: Array, count: int, width: int
) -> tuple[Array, Array, Array]:
    """The fluxes into the `count` local lumps from all `width`, as the three arrays of a CSR matrix."""
    size = len(indptr) - 1
    first, following = np.full(count, -1), np.empty(size, np.int64)
    for state in range(size - 1, -1, -1):
        first[lump[state]], following[state] = state, first[lump[state]]
    starts, columns, sums = np.zeros(count + 1, indptr.dtype), np.empty_like(indices), np.empty_like(flux)
    slot, free = np.full(width, -1), 0
    for row in range(count):
        state = first[row]
        while state >= 0:
            for entry in range(indptr[state], indptr[state + 1]):
                column = lump[indices[entry]]
                if slot[column] >= starts[row]:
                    sums[slot[column]] += flux[entry]
                elif column != row:
                    slot[column], columns[free], sums[free] = free, column, flux[entry]
                    free += 1
            state = following[state]
        starts[row + 1] = free
    return sums[:free].copy(), columns[:free].copy(), starts
