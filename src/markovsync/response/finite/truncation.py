"""Frequency and diffusion at a finite amplitude, with as many harmonics as a tolerance needs.

In the gauge of the undriven clock, with cₙ = Σ h̄ₙ d over each state's exits and the distribution
p + δ(phase), the frequency moves by 4πε Re Σ cₙᵀδₙ over n ≥ 1, and by 2πε c₀ᵀ(p + δ₀) if the mean rates
change. The driven clock has its own gauge ψ(phase), from the backward equation with ε cₙ on its right sides,
in which the diffusion is a mean of squares:

    D = 2π² ⟨Σ w(phase) p[source] (d − ψ[target] + ψ[source])² + 2·linewidth·Σ p (∂ψ/∂phase)²⟩
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ... import guards
from ...arrays import EPS, Array
from ...errors import SolverError
from ..drift import Drift
from .harmonics import Harmonics

_MOST_HARMONICS = 2000


class Point(NamedTuple):
    changes: Array
    """Of Ω and D, against the undriven clock."""
    errors: Array
    harmonics: int
    residual: float


def converge(system: Harmonics, amplitude: float, tolerance: float, rate_error: float = 0.0) -> Point:
    """Add harmonics until the last one is weak, and Ω and D no longer change. Collective.

    It is no use to go below the relative `rate_error`.
    """
    drift, ranks = system.drift, system.drift.ranks
    if amplitude == 0:
        return Point(np.zeros(2), np.zeros(2), 0, 0.0)
    width, undriven, accuracy = system.width, undriven_values(drift), max(1e-2 * tolerance, 1e-13)
    delta = gauge = np.zeros((1, len(drift.p)), dtype=complex)
    tolerance, tail, previous = max(tolerance, rate_error), 1.0, np.full(2, np.inf)
    for harmonics in _counts(system.fewest, width):
        rhs = np.zeros((harmonics + 1, len(drift.p)), dtype=complex)
        for m, drive in system.drives(harmonics):
            rhs[m] = -amplitude * drift.push(drive)
        delta = _padded(delta, rhs)
        if tail > math.sqrt(tolerance):
            # While the last harmonic is strong, a rough solution shows that.
            delta = system.solve(rhs, delta, amplitude, False, 1e-2 * min(tail, 1))[0]
            if (tail := ranks.total(abs(delta[-width:]))) > math.sqrt(tolerance):
                continue
        delta, *forward = system.solve(rhs, delta, amplitude, False, accuracy)
        for m, drive in system.drives(harmonics):
            rhs[m] = amplitude * drift.readout(drive)
        gauge, *backward = system.solve(rhs, _padded(gauge, rhs), amplitude, True, accuracy)
        change = 2 * np.pi * ranks.sum(2 * (rhs[1:] * delta[1:]).sum() + rhs[0] @ (drift.p + delta[0])).real
        diffusion = _diffusion(system, amplitude, delta, gauge, rhs)
        changes = np.array([change, diffusion - undriven[1]])
        moved, previous = abs(changes - previous), changes
        # A locked clock's diffusion can be smaller than the rounding error of the distribution.
        sizes = np.array([abs(undriven[0] + change) + undriven[1], max(diffusion, 1e-3 * undriven[1])])
        if (moved <= tolerance * sizes).all():
            residual, slow = np.maximum(forward, backward)
            if slow > guards.HARMONICS_DOUBTFUL:
                raise SolverError("the chain is too metastable for harmonics; lump the fast states")
            floor = (residual + slow + 16 * EPS) * (abs(changes) + abs(undriven)) + rate_error * sizes
            return Point(changes, moved + floor, harmonics, max(residual, slow))
    raise SolverError(
        f"{_MOST_HARMONICS} harmonics are too few at ω = {system.omega:g}, ε = {amplitude:g}; "
        "use a smaller amplitude, a looser tolerance, or a simulation"
    )


def undriven_values(drift: Drift) -> Array:
    return np.array([2 * np.pi * drift.current, 2 * np.pi**2 * drift.variance_rate])


def _padded(x: Array, like: Array) -> Array:
    return np.concatenate([x, np.zeros_like(like[len(x) :])])


def _counts(harmonics: int, width: int) -> Iterator[int]:
    """A signal of `width` harmonics links those that are as far apart."""
    while harmonics <= _MOST_HARMONICS:
        yield harmonics
        harmonics += max(2 * width, harmonics // 3)


def _diffusion(system: Harmonics, amplitude: float, delta: Array, gauge: Array, rhs: Array) -> float:
    """D, as a mean over enough phases to be exact. `gauge` holds the harmonics of ψ, conjugated."""
    drift, generator = system.drift, system.drift.generator
    n = np.arange(len(delta))
    if system.linewidth:
        # Constants cancel in the jumps of ψ, but the phase's own noise feels them.
        constants = drift.ranks.sum((rhs - system.couple(gauge, amplitude, True)) @ drift.p)
        gauge = gauge + np.append(0, constants[1:] / system.shifts(len(n))[1:])[:, None]
    phases, total = 3 * len(n), 0.0
    for phase in 2 * np.pi * np.arange(phases) / phases:
        powers = np.where(n > 0, 2, 1) * np.exp(-1j * n * phase)
        p = drift.p + (powers @ delta).real
        rate = generator.rate + amplitude * system.change(phase, len(n) - 1)
        step = drift.step - generator.difference((powers.conj() @ gauge).real)
        total += (rate * generator.sources.take(p)) @ step**2
        if system.linewidth:
            total += 2 * system.linewidth * p @ ((n * powers.conj()) @ gauge).imag ** 2
    return float(2 * np.pi**2 * drift.ranks.sum(total) / phases)
