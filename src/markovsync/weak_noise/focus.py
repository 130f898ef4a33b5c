"""Noise around a stable state of rest, in the linear-noise approximation. Not collective.

With the Jacobian J, and B holding √v_r·S_r for each reaction, the deviations have the covariance C with
J C + C Jᵀ + B Bᵀ = 0, and the spectrum S(ω) = ‖(J + iω)⁻¹B‖², row by row.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .. import guards
from ..arrays import Array
from ..reactions import Flow
from .search import NoCycleError, Rest


@dataclass(frozen=True)
class Focus:
    """Attributes:
    eigenvalue: that of the largest ratio, with Im λ < 0.
    readout: a row for each species, which gives its deviation from the independent ones.
    jumps, noise: as those of a `Reduction`.
    """

    eigenvalue: complex
    counts: Array
    variances: Array
    jacobian: Array
    forcing: Array
    readout: Array
    jumps: float
    noise: dict[str, float]

    def spectrum(self, species: int, omega: Array) -> Array:
        shifted = self.jacobian.T + 1j * omega[:, None, None] * np.eye(len(self.jacobian))
        rows = np.array([np.linalg.solve(matrix, self.readout[species]) for matrix in shifted])
        return (abs(rows @ self.forcing) ** 2).sum(axis=1)


def focus_of(flow: Flow, rest: Rest) -> Focus:
    values = np.linalg.eigvals(rest.jacobian) if rest.jacobian.size else np.zeros(0)
    values = values[-values.imag > guards.LEAST_FOCUS * abs(values.real) + 1e-12 * abs(values).max(initial=0)]
    if not len(values):
        raise NoCycleError("the rate equations come to rest without oscillating")
    if (values.real > -guards.NEUTRAL_RATE * abs(values)).any():
        raise NoCycleError("the rate equations rest at a centre, which neither attracts nor repels")
    value = complex(values[(values.imag / values.real).argmax()])
    rates, space = abs(flow.rates(rest.counts[None])[0]), rest.space
    jacobian, (scale, _) = linalg.matrix_balance(rest.jacobian, permute=False, separate=True)
    forcing = (space.reduced(flow.change) / scale).T * np.sqrt(rates)
    readout = space.link * space.unit[space.free] * scale
    # A shift keeps the equation regular where a species has died out.
    shift = 1e-9 * abs(value.real) + 1e-14 * abs(jacobian).max()
    covariance = linalg.solve_continuous_lyapunov(jacobian - shift * np.eye(len(scale)), -forcing @ forcing.T)
    variances = np.maximum((readout @ covariance * readout).sum(axis=1), 0)
    present = abs(rest.counts) > 1e-3 * space.unit
    spread = (variances[present] / rest.counts[present] ** 2).max(initial=0)
    noise = {
        "the counts vary, against their means and the damping": float(
            spread * max(value.imag / value.real, 1)
        )
    }
    return Focus(value, rest.counts, variances, jacobian, forcing, readout, float(rates.sum()), noise)
