"""What the dense eigenvalue methods share. Their error bounds are of first order, as in LAPACK's ZTRSNA."""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from ...arrays import EPS, TINY, Array
from ...solve import Policy
from ..eigenpair import Eigenpair, clear_entries, measure
from ..similarity import Similarity


def dense_matrix(policy: Policy) -> Array:
    """The balanced W, whole on every rank. Collective."""
    return Similarity.by_probability(policy.forcing_dense()).matrix.dense()


def restored(similarity: Similarity, value: complex, vector: Array) -> Eigenpair:
    """The pair of W, from a whole eigenvector of the balanced matrix. Collective.

    If the mode lives in rare states, the weights magnify its errors in all others. A step of inverse
    iteration on W itself then fills those from its clear entries.
    """
    generator = similarity.generator
    ranks, mine = generator.ranks, generator.blocks.mine
    if (pair := measure(generator, similarity.restore(vector[mine]))).within() or not similarity:
        return pair
    start = ranks.concatenate(similarity.restore(vector[mine] * clear_entries(ranks, vector[mine])))
    matrix = generator.matrix.dense()
    solved = ranks.on_root(lambda: linalg.lu_solve(shifted_lu(matrix, value), start * abs(value)))
    pair = min(pair, measure(generator, solved[mine]), key=lambda each: each.residual)
    return pair if pair.within() else replace(pair, value=value)


def shifted_lu(matrix: Array, value: complex) -> tuple[Array, Array]:
    """For inverse iteration at this eigenvalue."""
    shifted = matrix.astype(complex)
    shifted[np.diag_indices_from(shifted)] -= value * (1 + 1e-13)
    factors, pivots, _ = linalg.lapack.zgetrf(shifted, overwrite_a=True)
    diagonal = factors.diagonal()
    np.fill_diagonal(factors, np.where(diagonal == 0, EPS * abs(value), diagonal))
    return factors, pivots


def nonzero(values: Array) -> Array:
    """The positions of all eigenvalues but the stationary one."""
    return np.delete(np.arange(len(values)), abs(values).argmin())


def eigenvalues_with_errors(matrix: Array) -> tuple[Array, Array, Array, Array]:
    """All eigenvalues, bounds on their errors, the reciprocals |v†u| of their conditions, and the v."""
    values, left, right = linalg.eig(matrix, left=True)
    slack = abs(sparse.csr_array(matrix) @ right - right * values) + EPS * (abs(matrix) @ abs(right))
    overlaps = abs((left.conj() * right).sum(axis=0))
    return values, (abs(left) * slack).sum(axis=0) / np.maximum(overlaps, TINY), overlaps, left
