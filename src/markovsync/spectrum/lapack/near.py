"""The nearest modes of a small network from LAPACK, on rank 0."""

import numpy as np
from scipy import linalg

from ...arrays import EPS, Array
from .matrix import nonzero

_SAFE = 1e-9  # a smaller bound on the relative error needs no second run


def nearest_modes(matrix: Array, centre: complex, count: int) -> tuple[Array, Array, Array]:
    """Eigenvalues nearest the centre, with eigenvectors of W and of Wᵀ as rows."""
    scale = abs(matrix).max() or 1.0
    values, left, right = linalg.eig(matrix / scale, left=True)
    kept = nonzero(values)
    kept = kept[np.argsort(abs(values[kept] * scale - centre), kind="stable")][:count]
    return values[kept] * scale, right.T[kept].astype(complex), left.T[kept].conj().astype(complex)


def rounding_error(matrix: Array, values: Array, rights: Array, lefts: Array) -> float:
    """The largest relative error of the eigenvalues from `nearest_modes`.

    Where their conditions allow a large one, a run with other rounding shows whether it has happened.
    """
    scale, sizes = abs(matrix).max() or 1.0, np.maximum(abs(values), 1e-300)
    overlaps = np.maximum(abs((lefts * rights).sum(axis=1)), 1e-100)
    if (EPS * scale <= _SAFE * sizes * overlaps).all():
        return 0.0
    others = scale * linalg.eigvals(matrix[::-1, ::-1] / scale)
    moves = abs(values[:, None] - others).min(axis=1)
    # Within a cluster of false eigenvalues, some member of the other run's is always near.
    bounds = EPS * (abs(lefts) * (abs(rights) @ abs(matrix).T)).sum(axis=1) / overlaps
    return float((np.clip(bounds, moves, 100 * moves) / sizes).max())
