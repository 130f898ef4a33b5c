"""What the dense eigenvalue methods share. Their error bounds are of first order, as in LAPACK's ZTRSNA."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse

from ...arrays import EPS, TINY, Array
from ...solve import Policy
from ..similarity import Similarity


def dense_matrix(policy: Policy, balanced: bool = True) -> tuple[Array, Callable[[Array], Array]]:
    """W or its balanced form, whole on every rank, and what undoes the balancing in a vector. Collective."""
    similarity = (
        Similarity.by_probability(policy.forcing_dense()) if balanced else Similarity(policy.generator)
    )
    return similarity.matrix.dense(), similarity.restore


def nonzero(values: Array) -> Array:
    """The positions of all eigenvalues but the stationary one."""
    return np.delete(np.arange(len(values)), abs(values).argmin())


def eigenvalues_with_errors(matrix: Array) -> tuple[Array, Array, Array, Array]:
    """All eigenvalues, bounds on their errors, the reciprocals |v†u| of their conditions, and the v."""
    values, left, right = linalg.eig(matrix, left=True)
    slack = abs(sparse.csr_matrix(matrix) @ right - right * values) + EPS * (abs(matrix) @ abs(right))
    overlaps = abs((left.conj() * right).sum(axis=0))
    return values, (abs(left) * slack).sum(axis=0) / np.maximum(overlaps, TINY), overlaps, left
