"""A diagonal incomplete LU in Eisenstat's form, where a preconditioned product costs one plain one.

With pivots P, write A P⁻¹ = (1 + L) + (1 + U) + K + R for strict triangles L, U and a diagonal K. The
Krylov solver works on (1 + L)⁻¹ A P⁻¹ (1 + U)⁻¹, or on its transpose.

Ranks sweep their blocks side by side, in stages, and exchange entries before each stage. So R, which the
preconditioner misses, holds only the entries between different ranks' states of one stage.
For D-ILU and Eisenstat's trick, see Barrett and others, Templates for the Solution of Linear Systems.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..parallel import Gather
from .kernels.compiler import LENT, kernel
from .kernels.instructions import fetch_ahead
from .matrix import SparseRows

_MOST_STAGES, _STATES_PER_STAGE = 8, 10_000
# With a smaller share of the entries between ranks, stages save fewer iterations than they cost.
_STAGED_FROM = 0.03

Entries = tuple[Array, Array, Array]
"""Rows, columns and values."""


class IncompleteLU:
    """Making one, and every method, is collective."""

    def __init__(self, matrix: SparseRows, diagonal: Array) -> None:
        size, alone = len(diagonal), matrix.ranks.size == 1
        own = matrix.offdiagonal if alone else matrix.local[:, :size]
        own.sort_indices()
        pivots, lower, upper = _factor(own.indptr, own.indices, own.data, diagonal)
        self._pivots, self._rest = pivots, diagonal / pivots - 2
        self._missed: _Remote | None = None
        self._lower: list[_Stage] = [(None, lower)]
        self._upper: list[_Stage] = [(None, upper)]
        if not alone:
            self._divide(matrix, lower, upper)

    def _divide(self, matrix: SparseRows, lower: Entries, upper: Entries) -> None:
        """Cut both triangles into stages, and give each its entries in other ranks' columns."""
        ranks, blocks, size = matrix.ranks, matrix.blocks, matrix.blocks.size
        remote = matrix.local[:, size:].tocoo()
        count = int(np.clip(blocks.total // (ranks.size * _STATES_PER_STAGE), 1, _MOST_STAGES))
        if ranks.sum(remote.nnz) < _STAGED_FROM * ranks.sum(matrix.local.nnz):
            count = 1
        stage = np.arange(size) * count // max(size, 1)
        theirs, pivots = (matrix.halo.extend(values)[size:][remote.col] for values in (stage, self._pivots))
        ours, values = stage[remote.row], remote.data / pivots

        def between_ranks(chosen: Array, sign: int) -> _Remote:
            columns = Gather(blocks, matrix.halo.ghosts[remote.col[chosen]])
            return _Remote(remote.row[chosen], columns, sign * values[chosen])

        def stages(triangle: Entries, order: range, earlier: Array) -> list[_Stage]:
            ends = np.cumsum(np.bincount(stage[triangle[0]], minlength=count)[order])[:-1]
            parts = zip(*(np.split(array, ends) for array in triangle), strict=True)
            return [
                (None if number == order[0] else between_ranks(earlier & (ours == number), -1), part)
                for number, part in zip(order, parts, strict=True)
            ]

        self._lower = stages(lower, range(count), theirs < ours)
        self._upper = stages(upper, range(count)[::-1], theirs > ours)
        self._missed = between_ranks(theirs == ours, 1)

    def reduce(self, rhs: Array, transpose: bool) -> Array:
        scaled = rhs / self._pivots if transpose else rhs.astype(np.result_type(rhs, self._pivots))
        return _sweep(self._upper if transpose else self._lower, scaled, transpose)

    def apply(self, vector: Array, transpose: bool) -> Array:
        first, last = (self._upper, self._lower) if transpose else (self._lower, self._upper)
        # NumPy asks for huge pages, which matters to scattered reads; Numba's own arrays get none.
        inner = _sweep(last, vector.copy(), transpose)
        outer = _combine(self._rest, vector, inner, np.empty_like(vector))
        if self._missed is not None:
            self._missed.add(inner, outer, transpose)
        _sweep(first, outer, transpose)
        outer += inner
        return outer

    def recover(self, vector: Array, transpose: bool) -> Array:
        solution = _sweep(self._lower if transpose else self._upper, vector, transpose)
        return solution if transpose else solution / self._pivots


class _Remote:
    """Entries of local rows in other ranks' columns."""

    def __init__(self, rows: Array, columns: Gather, values: Array) -> None:
        self._rows, self._columns, self._values = rows.astype(np.uint32), columns, values
        self._ghosts = (columns.positions - columns.blocks.size).astype(np.uint32)

    def add(self, vector: Array, total: Array, transpose: bool) -> None:
        """Add their product with `vector` to `total`. Collective."""
        plan, exchange = self._columns, self._columns.blocks.ranks.exchange
        if transpose:
            sums = np.zeros(len(plan.ghosts), total.dtype)
            _accumulate(self._ghosts, self._rows, self._values, vector, sums)
            np.add.at(total, plan.exports, exchange(sums, plan.receive_counts, plan.send_counts))
        else:
            arrived = exchange(vector.take(plan.exports), plan.send_counts, plan.receive_counts)
            _accumulate(self._rows, self._ghosts, self._values, arrived, total)


_Stage = tuple[_Remote | None, Entries]


def _sweep(stages: list[_Stage], x: Array, transpose: bool) -> Array:
    """x ← (1 + triangle)⁻¹ x, in place. A transpose takes the same steps backwards."""
    for remote, (rows, columns, values) in reversed(stages) if transpose else stages:
        if transpose:
            _substitute(columns, rows, values, False, x)
        if remote is not None:
            remote.add(x, x, transpose)
        if not transpose:
            _substitute(rows, columns, values, True, x)
    return x


@kernel()
def _factor(indptr: Array, indices: Array, data: Array, diagonal: Array) -> tuple[Array, Entries, Entries]:
    """The pivots, and the entries of L and of U, each in the order of substitution."""
    pivots = diagonal.copy()
    rows = np.empty(len(data), np.uint32)
    columns = np.empty(len(data), np.uint32)
    values = np.empty(len(data), diagonal.dtype)
    reaches_up = np.zeros(len(diagonal), np.bool_)
    lower, upper = 0, len(data)
    for row in range(len(diagonal)):
        for entry in range(indptr[row], indptr[row + 1]):
            column = indices[entry]
            if column < row:
                slot, lower = lower, lower + 1
                if reaches_up[column]:
                    first, last = indptr[column], indptr[column + 1]
                    mirror = first + np.searchsorted(indices[first:last], row)
                    if mirror < last and indices[mirror] == row:
                        pivots[row] -= data[entry] * data[mirror] / pivots[column]
            else:
                slot = upper = upper - 1
                reaches_up[row] = True
            rows[slot], columns[slot], values[slot] = row, column, data[entry]
        # Where the factorisation is exact, a singular matrix ends in a zero pivot.
        if abs(pivots[row]) <= 1e-6 * abs(diagonal[row]):
            pivots[row] = diagonal[row] if diagonal[row] != 0 else 1.0
    inverses = 1 / pivots
    for slot in range(len(data)):
        values[slot] *= inverses[columns[slot]]
    return (
        pivots,
        (rows[:lower], columns[:lower], values[:lower]),
        (rows[lower:], columns[lower:], values[lower:]),
    )


@kernel(fastmath=True, nogil=True)
def _substitute(rows: Array, columns: Array, values: Array, forward: bool, x: Array) -> None:
    if forward:
        for entry in range(len(values)):
            fetch_ahead(x, columns, entry, 1)  # type: ignore[call-arg]
            x[rows[entry]] -= values[entry] * x[columns[entry]]
    else:
        for entry in range(len(values) - 1, -1, -1):
            slot = np.uint64(entry)
            fetch_ahead(x, rows, slot, -1)  # type: ignore[call-arg]
            x[rows[slot]] -= values[slot] * x[columns[slot]]


@kernel(f"c16[::1], {LENT}, c16[::1], c16[::1]", fastmath=True)
def _combine(rest: Array, vector: Array, inner: Array, outer: Array) -> Array:
    for k in range(len(vector)):
        outer[k] = vector[k] + rest[k] * inner[k]
    return outer


@kernel(*(f"u4[::1], u4[::1], {x}[::1], {x}[::1], {x}[::1]" for x in ("f8", "c16")), fastmath=True)
def _accumulate(rows: Array, columns: Array, values: Array, x: Array, total: Array) -> None:
    for entry in range(len(values)):
        total[rows[entry]] += values[entry] * x[columns[entry]]
