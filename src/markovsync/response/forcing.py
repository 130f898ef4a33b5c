"""One drive's second-order response, as three functionals of the resolvent R = (W + Λ)⁻¹.

    x = R H p                                   ν = −cᵀx,  Ω⁽²⁾ = 4π Re ν
    y = R (T₁[h] p + H p₁ − (T₁[w] − j) x)      D⁽²⁾ = −4π² Re(eᵀx + 2cᵀy)

Here c = T₁[h̄]ᵀ1 and e = M[h̄]ᵀφ₂ + T₂[h̄]ᵀ1. The part of y along p is known in closed form, so only
its part of zero sum is solved for.
"""

import numpy as np

from ..arrays import Array
from ..dynamics import Resolve, Transfer
from .drift import Drift


class Forcing(Transfer):
    """Collective."""

    def __init__(self, drift: Drift, drive: Array) -> None:
        super().__init__(drift, drift.push(drive), drift.readout(drive))
        self.drift, self.tilt = drift, drift.tilt
        generator, ranks = drift.generator, drift.ranks
        p1, phi2, self.residual = drift.second_order
        self.variance_readout = generator.sources.add(
            drive.conj() * (generator.difference(phi2) + drift.step**2)
        )
        self.readouts.append(self.variance_readout / 2)
        second = generator.targets.add(drive * drift.step * drift.occupied)
        self.first_order = complex(ranks.total(second))
        self.pushes.append(
            second - self.first_order * drift.p + generator.net_inflow(drive * generator.sources.take(p1))
        )

    def moments(self, *stages: Array) -> Array:
        """cᵀx and eᵀx + 2cᵀy."""
        x, y = stages
        return self.drift.ranks.sum(
            np.array([self.readout @ x, self.variance_readout @ x + 2 * self.readout @ y])
        )

    def through(self, resolve: Resolve) -> Array:
        """A row of a Curve from two solves."""
        x, z = resolve(self.pushes[0], False), resolve(self.readout, True)
        source = self.pushes[1] - self.drift.tilt.dot(x)
        return self.drift.ranks.sum(
            np.array([self.readout @ x, -z @ x, self.variance_readout @ x + 2 * z @ source])
        )

    def shifts(self, values: Array, exponents: Array) -> tuple[Array, Array, Array]:
        """Ω⁽²⁾, ∂Ω⁽²⁾/∂ω and D⁽²⁾ from the rows of a Curve."""
        # A noisy signal moves the frequency at first order, which adds to the diffusion.
        wander = 2 * abs(self.first_order) ** 2 * (1 / np.where(exponents == 0, 1j, exponents)).real
        return (
            -4 * np.pi * values[:, 0].real,
            4 * np.pi * values[:, 1].imag,
            -4 * np.pi**2 * (values[:, 2].real + wander),
        )
