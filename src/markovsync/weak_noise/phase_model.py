"""Closed forms of dθ = (Ω + Σ u_k(t) Z_k(θ)) dt + √(2D) dW, for the turns u_k = ε(c_k z + c̄_k z̄).

With a_m = Σ c_k Z_k,m and N_m = m²D + linewidth + i(mΩ − ω), summed over all whole m:

    Ω⁽²⁾ = 2 Σ m |a_m|² Im(1/N_m),        D⁽²⁾ = 2 Σ |a_m|² Re(1/N_m − 2m²D/N_m²).

At a finite ε near ω = mΩ, the lag mθ − ωt obeys Adler's equation, and locks within |ω − mΩ| < 2εm|a_m|.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..theory import adler

LOCKING = "locking"
_STEEP = 1e8  # of the pull over the noise, up to which the Adler integrals can be computed
_ROUNDED = 40  # widths of the tongue's rounded edge, beyond which noise changes the beat by under 10⁻⁵


@dataclass(frozen=True)
class PhaseModel:
    """`harmonics` has a row for each knob, with Z_k,m for m = 0, 1, …."""

    frequency: float
    diffusion: float
    harmonics: Array

    @cached_property
    def orders(self) -> Array:
        return np.arange(1 - self.harmonics.shape[1], self.harmonics.shape[1])

    @cached_property
    def two_sided(self) -> Array:
        return np.hstack([self.harmonics[:, :0:-1].conj(), self.harmonics])

    def resonance(self, omega: Array | float) -> Array:
        """The nearest m that is not 0."""
        nearest = np.clip(np.round(np.abs(omega) / self.frequency), 1, self.orders[-1])
        return np.copysign(nearest, omega).astype(int)

    def weights(self, exponents: Array) -> Array:
        """Of each |a_m|² in Ω⁽²⁾, its slope and D⁽²⁾, for each Λ = iω − linewidth."""
        m, damping = self.orders, self.orders**2 * self.diffusion
        poles = damping + 1j * m * self.frequency - exponents[:, None]
        inverse = 1 / np.where(poles == 0, np.inf, poles)
        return 2 * np.array(
            [m * inverse.imag, m * (inverse**2).real, (inverse - 2 * damping * inverse**2).real]
        )

    def shifts(self, settings: Array, exponents: Array) -> Array:
        return self.weights(exponents) @ abs(settings @ self.two_sided) ** 2

    def form(self, objective: str, exponent: complex) -> Array:
        """The objective is c†Fc; for the locking range, that is its square."""
        shift, slope, spread = self.weights(np.array([exponent]))[:, 0]
        m = self.resonance(exponent.imag)
        weights = {
            "shift": shift,
            "slope": slope,
            "diffusion": spread,
            "peclet": (shift - self.frequency / self.diffusion * spread) / self.diffusion,
            LOCKING: 4.0 * m**2 * (self.orders == m),
        }[objective]
        return (self.two_sided.conj() * weights) @ self.two_sided.T

    def locked(self, settings: Array, omega: Array, amplitude: Array) -> tuple[Array, Array, Array]:
        """Ω and D, and the share of their change that averaging over a period leaves out."""
        m = self.resonance(omega)
        sizes, noise = abs(settings @ self.two_sided), m**2 * self.diffusion
        detuning, reach = omega - m * self.frequency, 2 * abs(amplitude * m) * sizes[m + self.orders[-1]]
        beat = np.maximum(detuning**2 - reach**2, 0)
        pull = np.where(
            beat > 0, reach**2 / (abs(detuning) + np.sqrt(beat) + 1e-300), abs(detuning)
        ) * np.sign(detuning)
        gain = np.where(reach > 0, (detuning**2 + reach**2 / 2) / np.where(beat > 0, beat, np.inf), 1)
        near = abs(abs(detuning) - reach) < _ROUNDED * ((reach + noise) * noise**2) ** (1 / 3)
        if (noisy := near & (abs(detuning) + reach < _STEEP * noise)).any():
            exact = adler(
                1.0, 2 * np.pi + detuning[noisy] / noise[noisy], reach[noisy] / noise[noisy] / (2 * np.pi)
            )
            pull[noisy], gain[noisy] = exact.pull * noise[noisy], exact.diffusion
        neglected = (2 * abs(amplitude) * np.linalg.norm(sizes) + abs(detuning)) / self.frequency
        return self.frequency + pull / m, self.diffusion * gain, neglected
