"""Shrinking the pseudospectrum around one point by balancing.

Under a strong drift, (W − z)⁻¹ can be exponentially large far from any eigenvalue. Arnoldi then needs many
steps to exclude z, and rounding may make it an eigenvalue. A diagonal similarity mostly removes that: the
resolvent and its transpose are applied to random vectors, and each state is weighted to make their images
equally large. SLEPc balances from random vectors too, in EPSBuildBalance_Krylov.
"""

from contextlib import suppress

import numpy as np

from ...arrays import TINY, Array
from ...errors import SolverError
from ...network import Generator
from ...parallel import gaussian_vector
from ...solve import CheckedSolver, Policy
from ..similarity import Similarity

_ROUNDS, _SMOOTHING = 6, 8
_GAIN = 10  # in the resolvent's size; a smaller one may be chance


def rebalanced(policy: Policy, similarity: Similarity, point: complex) -> Similarity:
    """A better one for the modes around this point, or else the same. It needs an LU. Collective."""
    generator, change = policy.generator, np.zeros(policy.generator.blocks.size)
    solver = CheckedSolver(policy, "coherence_", -point, matrix=similarity.matrix, repeated=True)

    def image(logs: Array, seed: int, transpose: bool) -> Array:
        """An LU without pivoting commutes with scaling, so one serves all weights."""
        weights = np.exp(-logs if transpose else logs)
        return solver.propose(weights * gaussian_vector(generator.blocks, seed), transpose) / weights

    with suppress(SolverError), solver, np.errstate(all="ignore"):
        right, better, norm = image(change, 200, False), similarity, generator.ranks.norm
        if similarity and _GAIN * norm(plain := image(-similarity.logs, 200, False)) < norm(right):
            change, right, better = -similarity.logs, plain, Similarity(generator)  # Resets make √p mislead.
        for seed in range(201, 201 + 2 * _ROUNDS, 2):
            imbalance = np.log(abs(right) + TINY) - np.log(abs(image(change, seed, True)) + TINY)
            trial = change + _smoothed(generator, imbalance) / 2
            if not _GAIN * norm(following := image(trial, seed + 1, False)) < norm(right):
                break
            change, right, better = trial, following, Similarity(generator, similarity.logs + trial)
        return better
    return similarity


def _smoothed(generator: Generator, values: Array) -> Array:
    """Averages over neighbours, weighted by the rates, take out the noise of the random vectors."""

    def differences(x: Array) -> Array:
        return generator.matrix.dot(x) + generator.matrix.transposed.dot(x) - excess * x

    excess = generator.matrix.dot(np.ones(len(values)))
    step = 0.7 / np.maximum(2 * generator.exit_rate + excess, TINY)
    for _ in range(_SMOOTHING):
        values = values + step * differences(values)
    return values
