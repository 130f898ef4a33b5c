"""The phase model that a clock is equivalent to: its drift V and diffusion G, and how knobs change them."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..engines import Engine
from ..errors import InputError
from ..network import Network, internals
from ..reactions import parts_of
from ..response import Oscillator, resonances
from .cycle import LimitCycle, require_cycle
from .phase_model import PhaseModel

_MOST_HARMONICS = 16


class Equivalent(NamedTuple):
    """Attributes:
    knobs: for each, the harmonics m = 0, 1, … of its changes of V and of G, as two rows.
    drive: the first harmonics of V and G under the network's own drive, which have no mirror image.
    limits: rows of ∂ln w/∂ln k for the model's own rates, which a drive must not take below 0.
    push: the most that such a drive adds to V.
    observables: their harmonics.
    """

    engine: Engine
    frequency: float
    diffusion: float
    knobs: dict[str, Array]
    drive: Array | None
    limits: Array
    push: float
    observables: dict[str, Array]


def of_cycle(cycle: LimitCycle) -> Equivalent:
    found, own = require_cycle(cycle), parts_of(cycle.model)
    if cycle.diffusion is None:
        raise InputError(f"a ring needs the diffusion, but {own.kinetics.noiseless}")
    knobs = {name: np.array([row, 0 * row]) for name, row in zip(own.knobs, found.harmonics, strict=True)}
    species = dict(zip(cycle.model.species, found.count_harmonics, strict=True))
    limits = np.vstack([found.elasticities[:, : len(knobs)], np.eye(len(knobs))])
    observables = {name: species[name] for name in cycle.counts}
    return Equivalent(
        own.engine, cycle.frequency, cycle.diffusion, knobs, None, limits, found.push, observables
    )


def of_oscillator(clock: Oscillator) -> Equivalent:
    """A knob's V is the mean speed that it adds at each phase, but for the first harmonic.

    That is set so as to give the drive's exact shift and slope at ω = Ω. With P = V₁ − iG₁, it contributes
    2 Re(−iρ/N₁) to the shift, for ρ = V̄₁P; and for a knob also the mirror image of that. The phases of the P
    are those with which the drives push the resonance. Collective.
    """
    network, omega, damping = clock.network, clock.frequency, clock.diffusion
    if not (abs(omega) > 1e-9 * damping > 0):
        raise InputError("this clock makes no net turns or has no diffusion, so it has no phase model")
    own, named = internals(network), dict(network.knobs)
    named = {name: np.real(h) for name, h in named.items() if not own.ranks.any(np.imag(h).any())}
    patterns = [*named.values(), *([] if network.drive is None else [np.asarray(network.drive)])]
    values, phases, speeds = resonances(
        clock, patterns, int(np.clip(abs(omega) / damping, 1, _MOST_HARMONICS))
    )
    speeds[:, 1] = speeds[len(named) :] = 0
    others = PhaseModel(omega, damping, speeds)
    values -= abs(others.two_sided) ** 2 @ others.weights(np.array([1j * omega]))[:2, 0].T
    poles, curves = 1 / (damping + 1j * omega * np.array([0, -2])), np.stack([speeds, 0 * speeds], axis=1)
    for k, (target, turn) in enumerate(zip(values, phases, strict=True)):
        terms = np.array([-1j * poles, poles**2]) * [1, -(k < len(named))]
        system = 2 * np.column_stack([terms.sum(axis=1).real, (terms[:, 1] - terms[:, 0]).imag])
        residue = complex(*np.linalg.solve(system, target))
        push = abs(residue) ** 0.5 * np.exp(1j * turn)
        drift = (residue / push).conjugate() if push else 0j
        curves[k, :, 1] = drift, 1j * (push - drift)
    knobs, limits = dict(zip(named, curves, strict=False)), _limits(network, list(named.values()))
    reach = sum(2 * abs(curves[k, 0]).sum() / (abs(limits[k, k]) or 1) for k in range(len(knobs)))
    drive = None if network.drive is None else curves[-1, :, 1]
    return Equivalent(own.engine, omega, damping, knobs, drive, limits, max(reach, 2 * abs(omega)), {})


def _limits(network: Network, patterns: list[Array]) -> Array:
    """For each knob, the row of the rate that it moves most. Collective."""
    rate, rows = np.where(network.rate > 0, network.rate, np.inf), np.empty((len(patterns),) * 2)
    for k, pattern in enumerate(patterns):
        most = np.argsort(abs(pattern / rate))[-1:]
        offers = np.array(
            internals(network).ranks.allgather([(h[most] / rate[most]).sum() for h in patterns])
        )
        rows[k] = offers[abs(offers[:, k]).argmax()]
    return rows
