"""Gauss–Seidel sweeps (Barrett and others, Templates for the Solution of Linear Systems)."""

import numpy as np

from ...arrays import Array
from .compiler import kernel
from .instructions import fetch_ahead

Triangle = tuple[Array, Array, Array]
"""Rows, columns and values. One flat loop over them has no branch to mispredict."""


@kernel(fastmath={"contract"}, error_model="numpy")
def relax(indptr: Array, indices: Array, rates: Array, exit_rate: Array, states: Array, p: Array) -> None:
    """Set each of these states' probability to its inflow over its exit rate. Nothing is subtracted."""
    for state in states:
        row, inflow = np.uint64(state), 0.0
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[state + 1])):
            fetch_ahead(p, indices, entry, 1)  # type: ignore[call-arg]
            inflow += rates[entry] * p[np.uint64(indices[entry])]
        p[row] = inflow * (1 / exit_rate[row])  # The next state need not wait for the division.


@kernel(fastmath=True, inline="always")
def _subtract(triangle: Triangle, x: Array, total: Array) -> None:
    """total −= triangle · x, entry by entry. With x as `total`, that is a substitution."""
    rows, columns, values = triangle
    for entry in range(len(values)):
        fetch_ahead(x, columns, entry, 1)  # type: ignore[call-arg]
        total[rows[entry]] -= values[entry] * x[columns[entry]]


@kernel(fastmath=True, nogil=True)
def smooth_and_restrict(
    lower: Triangle,
    upper: Triangle,
    rhs: Array,
    lump: Array,
    weight: Array,
    y: Array,
    work: Array,
    coarse: Array,
) -> None:
    """A forward sweep for (1 + L + U) y = rhs from zero, and its residual summed over each lump."""
    for row in range(len(y)):
        y[row], work[row] = rhs[row], 0
    _subtract(lower, y, y)
    _subtract(upper, y, work)
    for row in range(len(y)):
        coarse[lump[row]] += weight[row] * work[row]


@kernel(fastmath=True, nogil=True)
def prolong_and_smooth(
    lower: Triangle,
    upper: Triangle,
    rhs: Array,
    lump: Array,
    weight: Array,
    y: Array,
    image: Array,
    coarse: Array,
) -> None:
    """Add the coarse correction to y, and sweep backwards. (1 + L + U) y goes into `image`."""
    for row in range(len(y)):
        y[row], image[row] = y[row] + weight[row] * coarse[lump[row]], rhs[row]
    _subtract(lower, y, image)
    for row in range(len(y)):
        y[row], image[row] = image[row], -image[row]
    _subtract(upper, y, y)
    _subtract(lower, y, image)
    for row in range(len(y)):
        image[row] = -image[row]


@kernel()
def split(indptr: Array, indices: Array, data: Array, inverse: Array) -> tuple[Triangle, Triangle]:
    """The strict triangles of a CSR matrix, with its columns scaled, in the orders of substitution."""
    rows, columns = np.empty(len(data), np.uint32), np.empty(len(data), np.uint32)
    values, lower, upper = np.empty(len(data), inverse.dtype), 0, len(data)
    for row in range(len(inverse)):
        for entry in range(indptr[row], indptr[row + 1]):
            if indices[entry] < row:
                slot, lower = lower, lower + 1
            else:
                slot = upper = upper - 1
            rows[slot], columns[slot], values[slot] = (
                row,
                indices[entry],
                data[entry] * inverse[indices[entry]],
            )
    return (rows[:lower], columns[:lower], values[:lower]), (rows[lower:], columns[lower:], values[lower:])
