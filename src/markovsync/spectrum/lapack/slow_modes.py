"""The modes of a small network that are lost in rounding beside its fastest rates.

Looked at after random times of mean 1/s, the chain has the generator s²(s − W)⁻¹ − s. That has the
eigenvectors of W and the eigenvalues sλ/(s − λ): modes much slower than s stay as they are, and no rate
exceeds s. An elimination that subtracts nothing gives each of its entries to full relative accuracy.
"""

import numpy as np
from scipy import linalg

from ...arrays import Array


def slowed(rates: Array, limit: float) -> Array:
    """That generator in units of s = `limit`, from W. The diagonal of W is not used."""
    size = len(rates)
    factors = np.vstack([rates / limit, np.ones(size)])  # with a leak from every state, to a further one
    for k in range(size):
        below = factors[k + 1 :, k]
        factors[k, k] = -below.sum()
        below /= factors[k, k]
        rows = np.flatnonzero(below)
        factors[k + 1 + rows, k + 1 :] -= np.outer(below[rows], factors[k, k + 1 :])
    jumps = linalg.lu_solve((factors[:-1], np.arange(size)), -np.eye(size), check_finite=False)
    np.fill_diagonal(jumps, 0)
    return jumps - np.diag(jumps.sum(axis=0))


def original(values: Array | complex) -> Array:
    """The eigenvalues of W that belong to those of `slowed`, in the same unit."""
    values = np.asarray(values)
    return values / np.where(values == -1, 1e-100, 1 + values)
