"""Compiled kernels against NumPy and SciPy."""

import numpy as np
import pytest

import markovsync as ms
from markovsync.engines.kernels import gram_schmidt
from markovsync.network import internals


@pytest.mark.parametrize("threaded", [False, True])
@pytest.mark.parametrize(("count", "size"), [(1, 1), (3, 1024), (4, 1025), (9, 5000)])
def test_gram_schmidt_equals_numpy(count, size, threaded):
    *rows, vector = np.random.default_rng(0).standard_normal((count + 1, size, 2)) @ [1, 1j]
    rows, rest = np.array(rows), vector.copy()
    overlaps = gram_schmidt.overlaps(rows, vector, threaded)
    gram_schmidt.subtract(rows, overlaps, rest, threaded)
    assert overlaps == pytest.approx(rows.conj() @ vector, rel=1e-12)
    assert rest == pytest.approx(vector - overlaps @ rows, rel=1e-11)


def test_vectors_that_are_too_long_for_the_cache_give_the_same_products():
    """From this length on, the kernels look ahead in their lists of entries."""
    matrix = internals(ms.models.shortcuts(400_000, 1)).generator.matrix
    vector, whole = np.exp(1j * np.arange(400_000)), matrix.with_diagonal(matrix.diagonal + 1j)
    assert abs(matrix.dot(vector, 1j) - whole @ vector).max() < 1e-12 * abs(matrix.diagonal).max()
