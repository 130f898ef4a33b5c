"""The multifrontal elimination: assemble a front, eliminate its pivots, and pass the rest to its parent.

That rest is the Schur complement of the pivots (Wikipedia, "Schur complement"). It waits on a stack.
A factor's columns are stored from below the diagonal.
"""

import numpy as np

from ...arrays import Array
from ..kernels.compiler import kernel
from .blas import eliminate_block, scratch
from .schedule import Fronts

_PANEL = 4  # columns that are eliminated without BLAS
_SMALL_FRONT = 1500  # multiplications, below which calling BLAS costs more than it saves
LEAST_EXIT = 1e-300

Factors = tuple[Array, Array, Array]
"""L without its unit diagonal, the pivots, and Uᵀ without them."""


@kernel(nogil=True)
def room_needed(fronts: Fronts, start: int, stop: int, waiting: int) -> tuple[int, int]:
    """The entries of the largest front and of the stack, for a run that finds `waiting` ones there."""
    largest, peak, ends, top = 0, waiting, np.zeros(stop - start + 1, np.int64), 0
    for front in range(start, stop):
        border = fronts.starts[front + 1] - fronts.starts[front]
        largest = max(largest, (border + fronts.pivots[front + 1] - fronts.pivots[front]) ** 2)
        top = max(top - fronts.children[front], 0) + 1
        ends[top] = ends[top - 1] + border**2
        peak = max(peak, ends[top])
    return largest, peak


@kernel(nogil=True)
def eliminate_run(
    fronts: Fronts,
    matrix: tuple[Array, Array, Array, Array, Array],
    run: tuple[int, int],
    children: Array,
    stack: Array,
    work: Array,
    factors: Factors,
    gth: bool,
) -> tuple[Array, int]:
    """The `children`'s updates are on the stack. Returns the fronts whose updates remain, and their size."""
    arrows, rows, columns, values, diagonal = matrix
    waiting, top, used = np.empty(len(children) + run[1] - run[0], np.int64), len(children), 0
    for k, child in enumerate(children):
        waiting[k], used = child, used + (fronts.starts[child + 1] - fronts.starts[child]) ** 2
    local, places, memory = np.empty(len(diagonal), np.int32), np.empty(len(diagonal), np.uint32), scratch()
    for front in range(*run):
        first, width = fronts.pivots[front], fronts.pivots[front + 1] - fronts.pivots[front]
        size = width + fronts.starts[front + 1] - fronts.starts[front]
        for k in range(size * size):
            work[k] = 0
        for k in range(width):
            local[first + k], work[k * size + k] = k, diagonal[first + k]
        for k in range(width, size):
            local[fronts.boundary[fronts.starts[front] + k - width]] = k
        for entry in range(arrows[front], arrows[front + 1]):
            work[local[columns[entry]] * size + local[rows[entry]]] += values[entry]
        for _ in range(fronts.children[front]):
            top -= 1
            start, border = (
                fronts.starts[waiting[top]],
                fronts.starts[waiting[top] + 1] - fronts.starts[waiting[top]],
            )
            for k in range(border):
                places[k] = local[fronts.boundary[start + k]]
            used -= border**2
            _extend_add(work, size, stack, used, places, border)
        _factor_front(work, size, width, gth, memory)
        _store(work, size, width, factors, first, fronts.offsets[front])
        for j in range(width, size):
            source, target = np.uint64(j * size + width), np.uint64(used)
            for i in range(np.uint64(size - width)):
                stack[target + i] = work[source + i]
            used += size - width
        waiting[top], top = front, top + 1
    return waiting[:top], used


@kernel(*(f"{x}[:, ::1], i8[::1], i8[::1], {x}[::1]" for x in ("f8", "c16")))
def add_columns(front: Array, columns: Array, rows: Array, entries: Array) -> None:
    """Add a block to a front. Both are stored by columns."""
    for j in range(len(columns)):
        for i in range(len(rows)):
            front[columns[j], rows[i]] += entries[j * len(rows) + i]


@kernel(*(f"{x}[::1], i8, UniTuple({x}[::1], 3), b1" for x in ("f8", "c16")))
def eliminate_front(work: Array, size: int, factors: Factors, gth: bool) -> None:
    """The only front of these factors, which is assembled already. What remains of it stays in place."""
    _factor_front(work, size, len(factors[1]), gth, scratch())
    _store(work, size, len(factors[1]), factors, 0, 0)


@kernel(inline="always")
def _extend_add(work: Array, size: int, stack: Array, start: int, places: Array, border: int) -> None:
    for j in range(border):
        column, source = np.uint64(places[j] * size), np.uint64(start + j * border)
        for i in range(np.uint64(border)):
            work[column + places[i]] += stack[source + i]


@kernel(error_model="numpy", fastmath={"contract", "reassoc"})
def _factor_front(work: Array, size: int, width: int, gth: bool, memory: Array) -> None:
    """A recursive LU, unrolled: each finished block of 2ᵏ panels is applied to the next 2ᵏ."""
    small = width * size * size < _SMALL_FRONT
    for k in range(width):
        below, count = np.uint64(k * size + k + 1), np.uint64(size - k - 1)
        if gth:  # The pivot is minus the sum of the rates below it, so nothing is ever subtracted.
            exit_rate = 0.0
            for i in range(count):
                exit_rate += work[below + i].real
            work[k * size + k] = -max(exit_rate, LEAST_EXIT)
        inverse = 1 / work[k * size + k] if work[k * size + k] != 0 else np.nan * work[0]
        for i in range(count):
            work[below + i] *= inverse
        for j in range(k + 1, size if small else min((k // _PANEL + 1) * _PANEL, width)):
            factor, column = work[j * size + k], np.uint64(j * size + k + 1)
            for i in range(count):
                work[column + i] -= factor * work[below + i]
        done = k + 1
        if not small and done % _PANEL == 0 and done < width:
            block = done & -done
            eliminate_block(work, size, done - block, done, min(done + block, width), memory)
    if not small and width < size:
        eliminate_block(work, size, 0, width, size, memory)


@kernel(inline="always")
def _store(work: Array, size: int, width: int, factors: Factors, first: int, offset: int) -> None:
    (lower, pivots, upper), slot = factors, np.uint64(offset)
    for k in range(width):
        pivots[first + k], count = work[k * size + k], np.uint64(size - k - 1)
        below, right, stride = np.uint64(k * size + k + 1), np.uint64((k + 1) * size + k), np.uint64(size)
        for i in range(count):
            lower[slot + i], upper[slot + i] = work[below + i], work[right + i * stride]
        slot += count
