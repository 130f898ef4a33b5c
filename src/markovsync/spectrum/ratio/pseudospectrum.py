"""Shrinking the pseudospectrum by balancing, and knowing when double precision cannot see past it.

Under a strong drift, (W − z)⁻¹ can be exponentially large far from any eigenvalue. Arnoldi then needs many
steps to exclude z, and rounding may make it an eigenvalue. A diagonal similarity mostly removes that: the
resolvent and its transpose are applied to random vectors, and each state is weighted to make their images
equally large. SLEPc balances from random vectors too, in EPSBuildBalance_Krylov.
"""

from contextlib import suppress

import numpy as np

from ... import guards
from ...arrays import EPS, TINY, Array
from ...errors import PrecisionError, SolverError
from ...network import Generator
from ...parallel import gaussian_vector
from ...solve import CheckedSolver, Policy
from ..similarity import Similarity
from .wedge import Wedge

_ROUNDS, _SMOOTHING = 6, 8
_SERVES = 3  # the factor in modulus over which a similarity is used
_GAIN = 10  # in the resolvent's size; a smaller one may be chance
_SAFER = 0.7  # of the decay up to which all is cleared, for the advice after a refusal


class Balancing:
    """The similarities of a search. Modes of another modulus live elsewhere, and need another. Collective."""

    def __init__(self, policy: Policy) -> None:
        self._policy, self.first = policy, Similarity.by_probability(policy)
        self._local: list[tuple[float, Similarity | None]] = []

    def near(self, point: complex) -> Similarity | None:
        """The latest one that was made for about this modulus, or else the `first`."""
        return [self.first, *self._made_for(point)][-1]

    def prepare(self, point: complex) -> None:
        """Improve it, unless that was tried near this point."""
        if not self._made_for(point):
            self.improve(point)

    def _made_for(self, point: complex) -> list[Similarity | None]:
        return [each for radius, each in self._local if 1 / _SERVES < abs(point) / radius < _SERVES]

    def improve(self, point: complex) -> bool:
        """False if even a random right side still has a solution whose residual is all rounding."""
        generator, similarity = self._policy.generator, self.near(point)
        with suppress(SolverError), self._solver(point) as solver, np.errstate(all="ignore"):
            change, image = _balanced(generator, solver)
            if change is not None:
                similarity = Similarity(generator.matrix, change + (similarity.logs if similarity else 0))
            self._local.append((abs(point), similarity))
            terms = generator.ranks.norm(generator.exit_rate * image)
            return guards.PSEUDO_EIGENVALUE * terms < generator.states**0.5
        return True

    def hides(self, point: complex) -> bool:
        """Whether a change within `lost_change` makes this point an eigenvalue, even after balancing.

        A step of the power method on R R† finds the right side that the resolvent R magnifies most.
        """
        generator, norm = self._policy.generator, self._policy.generator.ranks.norm
        with suppress(SolverError), self._solver(point) as solver, np.errstate(all="ignore"):
            change, image = _balanced(generator, solver)
            worst = _image(solver, change, image.conj() / norm(image), True).conj()
            largest = norm(generator.exit_rate * _image(solver, change, worst / norm(worst), False))
            return not lost_change(generator) * largest < 1
        return False

    def _solver(self, point: complex) -> CheckedSolver:
        matrix = similarity.matrix() if (similarity := self.near(point)) else self._policy.generator.matrix
        return CheckedSolver(self._policy, "coherence_", -point, matrix=matrix, repeated=True)


def lost_change(generator: Generator) -> float:
    """The relative change of W up to which the evidence cannot tell a point from an eigenvalue.

    The evidence counts on the start vector to hold √(δ/n) of a mode. A resolvent that magnifies rounding
    errors to that size can feign as much, or cancel it.
    """
    return max(guards.PSEUDO_EIGENVALUE, EPS * (generator.states / guards.MISS_PROBABILITY) ** 0.5)


def refusal(wedge: Wedge, radius: float) -> PrecisionError:
    """For a trial line that rounding hides at this radius. Its advice keeps the modes that were found."""
    decay = -_SAFER * wedge.on_line(min([radius, *(low for low, _ in wedge.gaps() if low)])).real
    decay = max([decay, *(-mode.pair.value.real / _SAFER for mode in wedge.modes)])
    return PrecisionError(
        f"the modes with |λ| near {radius:.3g} are too ill-conditioned for double precision: changing the "
        f"balanced generator by {lost_change(wedge.generator):.0e} gives eigenvalues of the ratio "
        f"{wedge.line:.3g} there ({wedge.describe()}). "
        f"Search the slower modes, as with --max-decay {decay:.2g} (in Python, max_decay=)"
    )


def _image(solver: CheckedSolver, change: Array | None, vector: Array, transpose: bool) -> Array:
    """Under the resolvent with changed weights. An LU without pivoting commutes with scaling."""
    weights = 1.0 if change is None else np.exp(-change if transpose else change)
    return solver.propose(weights * vector, transpose) / weights


def _balanced(generator: Generator, solver: CheckedSolver) -> tuple[Array | None, Array]:
    """The change of the weights' logarithms, if one helps, and the resolvent's image of a random vector."""
    norm, change = generator.ranks.norm, None

    def image(logs: Array | None, seed: int, transpose: bool) -> Array:
        return _image(solver, logs, gaussian_vector(generator.blocks, seed), transpose)

    right = image(None, 200, False)
    for seed in range(201, 201 + 2 * _ROUNDS, 2):
        imbalance = np.log(abs(right) + TINY) - np.log(abs(image(change, seed, True)) + TINY)
        trial = _smoothed(generator, imbalance) / 2 + (0 if change is None else change)
        if not _GAIN * norm(following := image(trial, seed + 1, False)) < norm(right):
            break
        change, right = trial, following
    return change, right


def _smoothed(generator: Generator, values: Array) -> Array:
    """Averages over neighbours, weighted by the rates, take out the noise of the random vectors."""

    def differences(x: Array) -> Array:
        return generator.matrix.dot(x) + generator.matrix.transposed.dot(x) - excess * x

    excess = generator.matrix.dot(np.ones(len(values)))
    step = 0.7 / np.maximum(2 * generator.exit_rate + excess, TINY)
    for _ in range(_SMOOTHING):
        values = values + step * differences(values)
    return values
