"""Products of a complex basis with one vector, on all cores. They are limited by memory traffic.

A stretch of the vector stays in the cache while the basis streams by, four rows at a time. All arrays are
viewed as real ones, so that the loops vectorise. The stretches do not depend on the number of threads, so
neither does the rounding.
"""

import numba
import numpy as np

from ...arrays import Array
from .compiler import kernel

_STRETCH, _ROWS = 2048, 4


def overlaps(rows: Array, vector: Array, threaded: bool) -> Array:
    """v† vector, for each row v."""
    sums = np.zeros((-(-2 * len(vector) // _STRETCH), 2 * (len(rows) + _ROWS)))
    (_threaded if threaded else _serial)(rows.view(float), vector.view(float), sums, False)
    return sums.sum(axis=0).view(complex)[: len(rows)]


def subtract(rows: Array, weights: Array, vector: Array, threaded: bool) -> None:
    """vector −= weights · rows."""
    padded = np.pad(weights.astype(complex), (0, _ROWS))[None]
    (_threaded if threaded else _serial)(rows.view(float), vector.view(float), padded.view(float), True)


@kernel(inline="always")
def _four(rows: Array, row: int, start: int, stop: int) -> tuple[Array, Array, Array, Array]:
    """The last row stands in for those beyond it."""
    second, third, fourth = (
        min(row + 1, len(rows) - 1),
        min(row + 2, len(rows) - 1),
        min(row + 3, len(rows) - 1),
    )
    return rows[row, start:stop], rows[second, start:stop], rows[third, start:stop], rows[fourth, start:stop]


@kernel(fastmath=True)
def _overlaps(rows: Array, start: int, x: Array, sums: Array) -> None:
    turned = np.empty(len(x))
    for k in range(len(x) // 2):
        turned[2 * k], turned[2 * k + 1] = x[2 * k + 1], -x[2 * k]
    for row in range(0, len(rows), _ROWS):
        a, b, c, d = _four(rows, row, start, start + len(x))
        ar = ai = br = bi = cr = ci = dr = di = 0.0
        for k in range(len(x)):
            ar, ai, br, bi = ar + a[k] * x[k], ai + a[k] * turned[k], br + b[k] * x[k], bi + b[k] * turned[k]
            cr, ci, dr, di = cr + c[k] * x[k], ci + c[k] * turned[k], dr + d[k] * x[k], di + d[k] * turned[k]
        for k, total in enumerate((ar, ai, br, bi, cr, ci, dr, di)):
            sums[2 * row + k] = total


@kernel(fastmath=True)
def _subtract(rows: Array, start: int, x: Array, weights: Array) -> None:
    turned = np.zeros(len(x))
    for row in range(0, len(rows), _ROWS):
        a, b, c, d = _four(rows, row, start, start + len(x))
        w = weights[2 * row :]
        ar, ai, br, bi, cr, ci, dr, di = w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7]
        for k in range(len(x)):
            along = ar * a[k] + br * b[k] + cr * c[k] + dr * d[k]
            turned[k] += ai * a[k] + bi * b[k] + ci * c[k] + di * d[k]
            x[k] -= along
    for k in range(len(x) // 2):
        x[2 * k] += turned[2 * k + 1]
        x[2 * k + 1] -= turned[2 * k]


@kernel()
def _stretch(number: int | np.int64, rows: Array, x: Array, small: Array, subtracting: bool) -> None:
    start = number * _STRETCH
    if subtracting:
        _subtract(rows, start, x[start : start + _STRETCH], small[0])
    else:
        _overlaps(rows, start, x[start : start + _STRETCH], small[number])


@kernel("f8[:, ::1], f8[::1], f8[:, ::1], b1")
def _serial(rows: Array, x: Array, small: Array, subtracting: bool) -> None:
    for number in range(-(-len(x) // _STRETCH)):
        _stretch(number, rows, x, small, subtracting)


@kernel(parallel=True)
def _threaded(rows: Array, x: Array, small: Array, subtracting: bool) -> None:
    for number in numba.prange(-(-len(x) // _STRETCH)):
        _stretch(np.int64(number), rows, x, small, subtracting)
