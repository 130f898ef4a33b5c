"""The GTH elimination with an exponent beside every number, so that no rate or probability underflows.

A number is m · 2^(512 e). Such steps are rare, and a product of two mantissas always fits a float.
"""

import numpy as np

from ...arrays import Array
from ..kernels.compiler import kernel
from .analysis import Analysis
from .elimination import room_needed
from .parts import Leaf
from .schedule import Fronts

_BITS = 512
_STEP, _LARGEST = 2.0**_BITS, 2.0 ** (_BITS // 2)
_NOTHING = -(2**29)  # the exponent of 0

Numbers = tuple[Array, Array]


def extended_null_vector(analysis: Analysis, rates: Array) -> Array:
    """For a gathered analysis with one last state, and its links' rates. The largest entry is about 1."""
    rates = analysis.leaf_entries(rates)
    with analysis.ranks.together():
        null = _null_vector(analysis.leaf, rates) if analysis.leaf.size else np.empty(0)
    return analysis.from_leaf(null)


def _null_vector(leaf: Leaf, rates: Array) -> Array:
    fronts, (*pattern, places) = leaf.fronts, leaf.arrows
    largest, waiting = room_needed(fronts, 0, len(fronts.children), 0)
    sizes = (largest, waiting, fronts.offsets[-1], leaf.size)
    work, stack, inflows, weights = ((np.empty(size), np.empty(size, np.int32)) for size in sizes)
    _eliminate(fronts, (*pattern, rates[places]), work, stack, inflows)
    _substitute(fronts, inflows, weights)
    mantissas, exponents = np.frexp(weights[0])
    exponents = exponents + _BITS * weights[1].astype(np.int64)
    return np.ldexp(mantissas, np.maximum(exponents - exponents.max(), -2000).astype(np.int32))


@kernel(inline="always")
def _normal(mantissa: float, exponent: int) -> tuple[float, int]:
    if mantissa == 0:
        return 0.0, _NOTHING
    while mantissa >= _LARGEST:
        mantissa, exponent = mantissa / _STEP, exponent + 1
    while mantissa < 1 / _LARGEST:
        mantissa, exponent = mantissa * _STEP, exponent - 1
    return mantissa, exponent


@kernel()
def _add(numbers: Numbers, slot: int, mantissa: float, exponent: int) -> None:
    mantissa, exponent = _normal(mantissa, exponent)
    other, gap = numbers[0][slot], exponent - numbers[1][slot]
    if gap < 0:
        mantissa, other, exponent, gap = other, mantissa, exponent - gap, -gap
    if gap < 2:
        mantissa += other / _STEP if gap else other
    numbers[0][slot], numbers[1][slot] = _normal(mantissa, exponent)


@kernel()
def _eliminate(
    fronts: Fronts, matrix: tuple[Array, Array, Array, Array], work: Numbers, stack: Numbers, inflows: Numbers
) -> None:
    """As `eliminate_run`. It keeps the rate into each state from the later ones, over its exit rate."""
    arrows, rows, columns, rates = matrix
    local, waiting, top, used = np.empty(fronts.pivots[-1] + 1, np.int64), np.empty_like(fronts.starts), 0, 0
    for front in range(len(fronts.children)):
        first, width = fronts.pivots[front], fronts.pivots[front + 1] - fronts.pivots[front]
        border = fronts.boundary[fronts.starts[front] : fronts.starts[front + 1]]
        size = width + len(border)
        for k in range(size):
            local[first + k if k < width else border[k - width]] = k
        for k in range(size * size):
            work[0][k], work[1][k] = 0.0, _NOTHING
        for entry in range(arrows[front], arrows[front + 1]):
            _add(work, local[columns[entry]] * size + local[rows[entry]], rates[entry], 0)
        for _ in range(fronts.children[front]):
            top -= 1
            passed = fronts.boundary[fronts.starts[waiting[top]] : fronts.starts[waiting[top] + 1]]
            slot = used = used - len(passed) ** 2
            for source in passed:
                for target in passed:
                    _add(work, local[source] * size + local[target], stack[0][slot], stack[1][slot])
                    slot += 1
        _eliminate_front(work, size, width, inflows, fronts.offsets[front])
        for j in range(width, size):
            for slot in range(j * size + width, (j + 1) * size):
                stack[0][used], stack[1][used], used = work[0][slot], work[1][slot], used + 1
        waiting[top], top = front, top + 1


@kernel(error_model="numpy")
def _eliminate_front(work: Numbers, size: int, width: int, inflows: Numbers, slot: int) -> None:
    """Entry j · size + i is the rate from j to i. The diagonal is only used for the exit rates."""
    mantissas, exponents = work
    for k in range(width):
        pivot = k * size + k
        mantissas[pivot], exponents[pivot] = 0.0, _NOTHING
        for i in range(1, size - k):
            _add(work, pivot, mantissas[pivot + i], exponents[pivot + i])
        for j in range(k + 1, size):
            into = j * size + k
            share, power = _normal(mantissas[into] / mantissas[pivot], exponents[into] - exponents[pivot])
            inflows[0][slot], inflows[1][slot], slot = share, power, slot + 1
            for i in range(1, size - k if share else 0):
                if mantissas[pivot + i]:
                    _add(work, into + i, share * mantissas[pivot + i], power + exponents[pivot + i])


@kernel()
def _substitute(fronts: Fronts, inflows: Numbers, weights: Numbers) -> None:
    weights[0][-1], weights[1][-1], slot = 1.0, 0, len(inflows[0])
    for front in range(len(fronts.children) - 1, -1, -1):
        end = fronts.pivots[front + 1]
        for state in range(end - 1, fronts.pivots[front] - 1, -1):
            weights[0][state], weights[1][state] = 0.0, _NOTHING
            for k in range(end + fronts.starts[front + 1] - fronts.starts[front] - 1, state, -1):
                later, slot = k if k < end else fronts.boundary[fronts.starts[front] + k - end], slot - 1
                flow = inflows[0][slot] * weights[0][later]
                _add(weights, state, flow, inflows[1][slot] + weights[1][later])
