"""Weighted copies of a vector's entries into another order, or onto another level."""

from contextlib import nullcontext

import numba
import numpy as np

from ...arrays import Array
from ...parallel import numba_pool
from .compiler import kernel
from .instructions import fetch_ahead

_STRETCH, _THREADED_FROM = 16_384, 60_000


def add_taken(out: Array, indices: Array, weights: Array, factor: float, vector: Array) -> None:
    """out += factor · weights · vector[indices]."""
    with numba_pool() if len(indices) >= _THREADED_FROM else nullcontext() as threaded:
        (_taken_threaded if threaded else _taken)(out, indices, weights, factor, vector)


@kernel(fastmath=True)
def _taken(out: Array, indices: Array, weights: Array, factor: float, vector: Array) -> None:
    for k in range(len(indices)):
        fetch_ahead(vector, indices, k, 1)  # type: ignore[call-arg]
        out[k] += vector[indices[k]] * (weights[k] * factor)


@kernel(parallel=True)
def _taken_threaded(out: Array, indices: Array, weights: Array, factor: float, vector: Array) -> None:
    for stretch in numba.prange(-(-len(indices) // _STRETCH)):
        first = np.int64(stretch) * _STRETCH
        _taken(out[first:], indices[first : first + _STRETCH], weights[first:], factor, vector)


@kernel(fastmath=True)
def add_put(out: Array, indices: Array, weights: Array, vector: Array) -> None:
    """out[indices] += weights · vector."""
    for k in range(len(indices)):
        out[indices[k]] += vector[k] * weights[k]
