"""Each objective as a Hermitian form h†F h of the drive, F = K + K†.

With x and y as in `forcing`, and for each transition its step d and its source s:

    Ω⁽²⁾:   (K h)_e = −2π d·x[s]
    slope:  (K h)_e = 2πi d·y[s], where here y = R x
    D⁽²⁾:   (K h)_e = −2π² ((Δφ₂ + d²)·x[s] + 2d·y[s]),  and F has −8π² Re(1/Λ) u uᵀ more, for u = d·p[s]

The Péclet number shifts by (Ω⁽²⁾ − D⁽²⁾ Ω/D)/D. So each is K = Cᵀ 𝒜⁻¹ B, for one or two stages
𝒜 = [[A, 0], [T, A]] with A = W + Λ. Take any U ≈ 𝒜⁻¹B h and V ≈ 𝒜⁻ᵀC ā. Then

    a†K h ≈ (C ā)ᵀU + Vᵀ(B h − 𝒜 U)

errs only by the product of their errors, which is why rough solves are enough.
"""

from typing import NamedTuple

import numpy as np

from ... import guards
from ...arrays import Array
from ...errors import InputError
from ...solve import CheckedSolver
from ..drift import Drift
from ..forcing import Forcing

OBJECTIVES = ("shift", "slope", "peclet", "diffusion")


class Image(NamedTuple):
    """F h, as far as a drive's answers give it."""

    drive: Array
    missing: Array
    """With the answers X of another drive a, X†·missing corrects a†F h."""
    error: float
    """The largest relative residual of the answers."""


class Form:
    """`sign` times F. Collective.

    A drive's *answers* are its U and V̄ in one vector of the length `size`, and are linear in the drive.
    `residual` is the largest that a solve has kept, of those that were meant to be exact.
    """

    def __init__(self, drift: Drift, solver: CheckedSolver, objective: str, sign: int) -> None:
        self.drift, self._solver, self.residual = drift, solver, 0.0
        if objective == "peclet" and not drift.variance_rate:
            raise InputError("the clock's phase does not diffuse, so it has no Péclet number to change")
        shift, self._spread = -2 * np.pi * sign, 0.0
        if objective == "diffusion":
            shift, self._spread = 0.0, -2 * np.pi**2 * sign
        elif objective == "peclet":
            shift /= 2 * np.pi**2 * drift.variance_rate
            self._spread = -shift * drift.current / drift.variance_rate
        stages = {"shift": [shift], "slope": [0, -1j * shift]}.get(objective, [shift, 2 * self._spread])
        self._weights, self._diffusive = np.array(stages), objective in ("peclet", "diffusion")
        """Of d in each stage's readout."""
        self.size = 2 * len(self._weights) * drift.generator.blocks.size

    def __call__(self, drive: Array, tolerance: float = guards.OPTIMUM_SOLVES) -> Array:
        return self.image(drive, np.zeros(self.size, complex), tolerance).drive

    def lasting(self) -> Array:
        """The derivative of the objective by each mean rate."""
        drift = self.drift
        if not self._diffusive:
            return -self._weights[0].real * drift.occupied * drift.step
        return (
            -np.array([self._weights[0] / (2 * np.pi), self._spread / (2 * np.pi**2)])
            @ drift.rate_gradients()
        )

    def image(self, drive: Array, answers: Array, tolerance: float) -> Image:
        """After improving the `answers`, in place, to this relative residual."""
        drift, count = self.drift, len(self._weights)
        forward, backward = answers.reshape(2, count, -1)
        forcing = Forcing(drift, drive) if self._diffusive else None
        *pushes, readout = (*forcing.pushes, forcing.readout) if forcing else drift.push_and_readout(drive)
        missing, error = np.empty((2, *forward.shape), complex), 0.0
        # The best drive so far excites the clock.
        if not self._solver.direct and drift.ranks.any(answers.any()):
            self._solver.system.resonant = forward[-1].copy(), backward[0].conj()
        for early, late in enumerate(reversed(range(count))):
            b, c = pushes[0], self._weights[late] * readout
            if early and forcing:
                b = pushes[1] - drift.tilt.dot(forward[0])
                c += self._spread * forcing.variance_readout - drift.tilt.transposed.dot(backward[1].conj())
            elif early:
                b, c = forward[0], backward[1].conj()
            error = max(error, self._improve(b, forward[early], missing[1, early], False, tolerance))
            error = max(error, self._improve(c, backward[late], missing[0, late], True, tolerance))
        if tolerance <= guards.OPTIMUM_SOLVES:
            self.residual = max(self.residual, error)
        return Image(self._gradient(forward, backward, forcing), missing.ravel(), error)

    def _improve(
        self, rhs: Array, answer: Array, residual: Array, transpose: bool, tolerance: float
    ) -> float:
        """In place. Those of the transpose are kept as conjugates."""
        flip = np.conj if transpose else np.asarray
        solved = self._solver.improve(rhs, flip(answer), transpose, tolerance)
        answer[:], residual[:] = flip(solved.best.solution), flip(solved.best.residual)
        return solved.relative_residual

    def _gradient(self, forward: Array, backward: Array, forcing: Forcing | None) -> Array:
        drift, generator = self.drift, self.drift.generator
        image = drift.gradient(self._weights @ forward, backward[0])
        if forcing:
            (p1, phi2, _), at_source = drift.second_order, generator.sources.take
            image += self._spread * (generator.difference(phi2) + drift.step**2) * at_source(forward[0])
            image += at_source(p1) * generator.difference(backward[1])
            wander = 4 * self._spread * (1 / (self._solver.system.shift or 1j)).real * forcing.first_order
            image += drift.step * drift.occupied * (generator.targets.take(backward[1]) + wander)
        return image
