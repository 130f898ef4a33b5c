"""Each objective as a Hermitian form h†F h of the drive.

With x and y as in `forcing`, and for each transition its step d and its source s:

    Ω⁽²⁾:  F = −2π (K + K†),     (K h)_e = d·x[s].  For the slope, R in x becomes −iR².
    D⁽²⁾:  F = −2π² (K + K†) − 8π² Re(1/Λ) u uᵀ,     (K h)_e = (Δφ₂ + d²)·x[s] + 2d·y[s],  u = d·p[s].

The Péclet number shifts by (Ω⁽²⁾ − D⁽²⁾ Ω/D)/D. K† runs through the same steps backward, with Rᵀ.
"""

import numpy as np

from ... import guards
from ...arrays import Array
from ...errors import InputError
from ...solve import CheckedSolver
from ..drift import Drift
from ..forcing import Forcing

OBJECTIVES = ("shift", "slope", "peclet", "diffusion")


class Form:
    """`sign` times F. A product takes two solves for the shift, and else four. Collective."""

    def __init__(self, drift: Drift, solver: CheckedSolver, objective: str, sign: int) -> None:
        self.drift, self._solver, self._objective, self._sign = drift, solver, objective, sign
        if objective == "peclet" and not drift.variance_rate:
            raise InputError("the clock's phase does not diffuse, so it has no Péclet number to change")

    def __call__(self, drive: Array, tolerance: float = guards.OPTIMUM_SOLVES) -> Array:
        drift, solve, objective = self.drift, self._solver.solve_both, self._objective
        x, z = solve(drift.push(drive), drift.readout(drive), tolerance)
        if objective == "shift":
            return self._frequency(x, z, self._sign)
        if objective == "slope":
            return self._frequency(*solve(x, z, tolerance), -1j * self._sign)
        spread = self._sign * self._diffusion(drive, x, z, tolerance)
        if objective == "diffusion":
            return spread
        diffusion = 2 * np.pi**2 * drift.variance_rate
        return (
            self._frequency(x, z, self._sign) - 2 * np.pi * drift.current / diffusion * spread
        ) / diffusion

    def _frequency(self, x: Array, z: Array, factor: complex) -> Array:
        drift, generator, factor = self.drift, self.drift.generator, -2 * np.pi * factor
        direct = drift.step * generator.sources.take(factor * x)
        return direct + drift.occupied * generator.difference((factor * z).conj())

    def _diffusion(self, drive: Array, x: Array, z: Array, tolerance: float) -> Array:
        drift, generator, exponent = self.drift, self.drift.generator, self._solver.system.shift
        forcing, (p1, phi2, _), step = Forcing(drift, drive), drift.second_order, drift.step
        y, v = self._solver.solve_both(
            forcing.pushes[1] - drift.tilt.dot(x),
            forcing.variance_readout - 2 * drift.tilt.transposed.dot(z),
            tolerance,
        )
        at_source, flow = generator.sources.take, step * drift.occupied
        direct = (generator.difference(phi2) + step**2) * at_source(x) + 2 * step * at_source(y)
        adjoint = drift.occupied * generator.difference(v) + 2 * flow * generator.targets.take(z)
        adjoint += 2 * at_source(p1) * generator.difference(z)
        wander = 4 * (1 / (exponent or 1j)).real * forcing.first_order * flow
        return -2 * np.pi**2 * (direct + adjoint.conj() + wander)
