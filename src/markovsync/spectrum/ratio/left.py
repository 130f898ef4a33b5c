"""The left eigenvectors that belong to the most coherent mode."""

from contextlib import closing

import numpy as np

from ... import guards
from ...errors import SolverError
from ...progress import Progress
from ...solve import LeftVector, Policy, first_success
from ..eigenpair import Eigenpair
from ..near.transforms import Polynomial, ShiftInvert, Transform
from ..resolvent import FullResolvent

_ROUNDS = 10


def left_pairs(policy: Policy, value: complex) -> tuple[list[Eigenpair], str]:
    """The spectrum lies behind its tangent at λ, so λ is the eigenvalue nearest any point of the normal."""
    generator, outward = policy.generator, 1j * value / abs(value)

    def attempt(strategy: LeftVector) -> tuple[list[Eigenpair], str]:
        if strategy is LeftVector.POLYNOMIAL:
            centre = value + outward * max(-value.real, 0.1 * generator.fastest)
            return _copies(Polynomial(generator, centre), value)
        beside = strategy is LeftVector.POLE_BESIDE_MODE
        pole = value - 0.01 * value.real * outward if beside else 1j * abs(value) ** 2 / value.imag
        with closing(FullResolvent(policy, pole, "modes_")) as resolvent:
            return _copies(ShiftInvert(generator, resolvent), value)

    return first_success(policy.left_vector(), attempt, Progress(generator.ranks, "the left vector"))


def _copies(transform: Transform, value: complex) -> tuple[list[Eigenpair], str]:
    """The eigenpairs of Wᵀ. The search goes one round past the last, where another copy would turn up."""
    found, seen = transform.dominant(True), 0
    for _ in range(_ROUNDS):
        found.find(1 if seen else 1 + len(found.values))
        same = np.flatnonzero(
            abs(transform.eigenvalues(found, True) - value) <= guards.SAME_EIGENVALUE * abs(value)
        )
        if len(same) and (len(same) == seen or found.complete):
            pairs = [transform.eigenpair(found.vectors[k], value, True) for k in same]
            if all(pair.within() for pair in pairs):
                return pairs, transform.name
            break
        seen = len(same)
    raise SolverError("the mode's left vector did not converge; try method='lu' or 'dense'")
