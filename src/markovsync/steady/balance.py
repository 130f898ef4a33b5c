"""Kolmogorov's criterion: without a driven cycle, W is similar to a symmetric matrix.

A cycle is driven if the products of its rates differ between its two directions (Wikipedia,
"Kolmogorov's criterion"). The cycles that close a spanning forest speak for all others.
"""

import numpy as np

from .. import guards
from ..arrays import EPS, Array
from ..engines import SparseRows
from ..network import Generator, forest, strong_components
from ..parallel import Gather


def in_detailed_balance(generator: Generator) -> bool:
    """Whether no cycle is driven, which makes every eigenvalue real. Collective."""
    ranks, matrix, component = generator.ranks, generator.matrix, np.zeros(generator.blocks.size, int)
    if ranks.any(not generator.recurrent.all()):
        component = strong_components(matrix)
        inside = matrix.halo.take(component) == np.repeat(component, np.diff(matrix.offdiagonal.indptr))
        matrix = matrix.restricted(inside, matrix.diagonal)
    inward = matrix.offdiagonal
    if ranks.any((matrix.halo.add(np.ones(inward.nnz)) != np.diff(inward.indptr)).any()):
        return False
    outward = matrix.transposed.offdiagonal
    if ranks.any(not np.array_equal(inward.indices, outward.indices)):
        return False
    force = np.log(inward.data) - np.log(outward.data)
    potential = _potential(matrix, force, component == matrix.blocks.indices())
    affinity = force + matrix.halo.take(potential) - np.repeat(potential, np.diff(inward.indptr))
    return ranks.largest(abs(affinity)) <= guards.NO_AFFINITY + 64 * EPS * ranks.largest(abs(potential))


def _potential(matrix: SparseRows, force: Array, roots: Array) -> Array:
    """The sum of the forces along a spanning forest, by pointer doubling."""
    level, entry = forest(matrix, roots)
    parent, potential = matrix.blocks.indices(), np.zeros(len(roots))
    parent[~roots], potential[~roots] = matrix.offdiagonal.indices[entry[~roots]], force[entry[~roots]]
    for _ in range(int(matrix.ranks.largest(level)).bit_length()):
        above = Gather(matrix.blocks, parent)
        potential, parent = potential + above.take(potential), above.take(parent)
    return potential
