"""Gram–Schmidt on distributed rows. All functions are collective."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..parallel import Blocks, Ranks, gaussian_vector

_DEPENDENT = 1e-6  # a projected random vector with a smaller norm adds no dimension


def without(ranks: Ranks, basis: Array, vector: Array) -> Array:
    """The part of a vector orthogonal to orthonormal rows."""
    return vector - ranks.sum(basis @ vector.conj()).conj() @ basis if len(basis) else vector


def orthonormal(ranks: Ranks, vectors: Array, known: Array | None = None) -> Array:
    """Orthonormal rows that continue `known` and span `vectors` too."""
    basis = vectors.copy() if known is None else np.concatenate([known, vectors])
    for k in range(len(basis) - len(vectors), len(basis)):
        row = without(ranks, basis[:k], without(ranks, basis[:k], basis[k]))
        basis[k] = row / (ranks.norm(row) or 1)
    return basis


def random_unit(blocks: Blocks, project: Callable[[Array], Array], known: Array, seed: int) -> Array | None:
    """A unit vector in the range of `project` that is orthogonal to the known rows, if there is any."""
    vector = gaussian_vector(blocks, 40 + seed)
    for _ in range(2):
        vector = without(blocks.ranks, known, project(vector))
        if (norm := blocks.ranks.norm(vector)) < _DEPENDENT:
            return None
        vector /= norm
    return vector


def random_basis(blocks: Blocks, project: Callable[[Array], Array], count: int) -> Array:
    """So many orthonormal rows in that range, or fewer that span it."""
    basis = np.empty((0, blocks.size), dtype=complex)
    while (
        len(basis) < count and (vector := random_unit(blocks, project, basis, 100 + len(basis))) is not None
    ):
        basis = np.vstack([basis, vector])
    return basis
