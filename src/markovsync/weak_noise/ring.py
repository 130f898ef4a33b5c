"""The effective phase model as a network: a ring whose steps give the drift V and the diffusion G.

With the step δ = 2π/L, the rates G/δ² ± V/2δ go forward and back. So the ring needs L > π|V|/G, under any
drive too. A knob changes V and G at each phase, and has no other effect on them.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, whole_number
from ..engines import Engine
from ..errors import InputError
from ..network import Annotations, Network, internals
from ..parallel import Blocks
from ..progress import note
from ..reactions import parts_of
from ..response import Oscillator, resonances
from .cycle import LimitCycle, require_cycle

_FEWEST_STATES, _MOST_STATES = 1024, 2**18


class RingTooLargeError(InputError):
    """The clock is too precise for a ring."""


class _Phase(NamedTuple):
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


def phase_ring(clock: LimitCycle | Oscillator, states: int | None = None) -> Network:
    """The effective phase model of a limit cycle, or of an Oscillator, as a ring. Collective.

    It has the clock's frequency and diffusion, its knobs, and its response to them near resonance. State j
    has the phase 2πj/`states`. By default there are enough states for any drive that the model's rates allow.
    Transitions from a state to itself stand for those rates, so that a `depth` limits them.

    >>> round(ms.Oscillator(ms.phase_ring(ms.Oscillator(ms.models.ring(10)))).peclet, 6)
    3.183099
    """
    if not isinstance(clock, LimitCycle | Oscillator):
        raise InputError(
            f"phase_ring takes the result of limit_cycle or an Oscillator, not {type(clock).__name__}"
        )
    phase = _of_cycle(clock) if isinstance(clock, LimitCycle) else _of_oscillator(clock)
    size = _size(phase, states)
    step, ranks = 2 * np.pi / size, phase.engine.ranks
    labels, loops = (
        Blocks.even(ranks, size).indices(),
        phase.limits[: None if ranks.rank == ranks.size - 1 else 0],
    )
    way = np.tile([1, -1], len(labels))
    source, still = np.repeat(labels, 2), np.zeros(len(loops), labels.dtype)
    rate = phase.diffusion / step**2 + way * phase.frequency / (2 * step)

    def change(drift: Array, spread: Array) -> Array:
        return spread[source] / step**2 + way * drift[source] / (2 * step)

    def elasticity(number: int, harmonics: Array) -> Array:
        return np.append(change(*_curves(harmonics, size)) / rate, loops[:, number])

    columns: dict[str, Any] = {
        "rate": np.append(rate, still + abs(phase.frequency)),
        "winding": np.append((source + way) // size, still),
    }
    if phase.drive is not None:
        columns["drive"] = np.append(
            change(*np.outer(phase.drive, np.exp(1j * step * np.arange(size)))), still
        )
    ring = Network(
        phase.engine, labels, np.append(source, still), np.append((source + way) % size, still), **columns
    )
    internals(ring).annotations = Annotations(
        observables={
            name: partial(_at, labels, harmonics, size) for name, harmonics in phase.observables.items()
        },
        elasticities={name: partial(elasticity, k, own) for k, (name, own) in enumerate(phase.knobs.items())},
    )
    return ring


def _size(phase: _Phase, states: int | None) -> int:
    least, ample = (
        math.pi * (abs(phase.frequency) + push) / phase.diffusion for push in (0, 1.05 * phase.push)
    )
    if states is None and 2 * least > _MOST_STATES:
        raise RingTooLargeError(
            f"a clock of the Péclet number {least / math.pi:.3g} needs a ring of over {least:.2g} states. "
            "Take "
            "the closed forms, which are the limit cycle's own response, optimize and driven; or give states="
        )
    if states is None:
        size = int(np.clip(math.ceil(max(ample, 2 * least)), _FEWEST_STATES, _MOST_STATES))
    else:
        size = whole_number("states", states, max(math.floor(least) + 1, 3))
    if size < ample:
        note(
            phase.engine.ranks,
            f"on {size} states, a strong drive may meet the limit of the ring's own rates before that of the "
            f"model's; states={math.ceil(ample)} rules that out",
        )
    return size


def _curves(harmonics: Array, size: int) -> Array:
    return size * np.fft.irfft(harmonics[..., : (size + 1) // 2], size)


def _at(labels: Array, harmonics: Array, size: int) -> Array:
    return _curves(harmonics, size)[labels]


def _of_cycle(cycle: LimitCycle) -> _Phase:
    found, own = require_cycle(cycle), parts_of(cycle.model)
    if cycle.diffusion is None:
        raise InputError(f"a ring needs the diffusion, but {own.kinetics.noiseless}")
    knobs = {
        name: np.array([row, 0 * row]) for name, row in zip(cycle.model.knobs, found.harmonics, strict=True)
    }
    species = dict(zip(cycle.model.species, found.count_harmonics, strict=True))
    limits = np.vstack([found.elasticities.reshape(-1, len(knobs) or 1)[:, : len(knobs)], np.eye(len(knobs))])
    observables = {name: species[name] for name in cycle.counts}
    return _Phase(own.engine, cycle.frequency, cycle.diffusion, knobs, None, limits, found.push, observables)


def _of_oscillator(clock: Oscillator) -> _Phase:
    """Each drive gets the first harmonics that give its shift and its slope at ω = Ω.

    With P = V₁ − iG₁, the ring has ν = −iρ/2π(D + i(Ω − ω)) for ρ = V̄₁P, and for a real knob also the
    mirror image of that. The phases of the P are those with which the drives push the resonance.
    """
    network, omega, damping = clock.network, clock.frequency, clock.diffusion
    if not (abs(omega) > 1e-9 * damping > 0):
        raise InputError("this clock makes no net turns or has no diffusion, so it has no phase model")
    own, names = internals(network), list(network.knobs)
    patterns = [*network.knobs.values(), *([] if network.drive is None else [np.asarray(network.drive)])]
    values, phases = resonances(clock, patterns, omega)
    poles, harmonics = 1 / (damping + 1j * omega * np.array([0, -2])), []
    for k, (target, turn) in enumerate(zip(values, phases, strict=True)):
        mirror = k < len(names) and not own.ranks.any(np.imag(patterns[k]).any())
        terms = np.array([-1j * poles, poles**2]) * [1, -mirror]
        system = 2 * np.column_stack([terms.sum(axis=1).real, (terms[:, 1] - terms[:, 0]).imag])
        residue = complex(*np.linalg.solve(system, target))
        push = abs(residue) ** 0.5 * np.exp(1j * turn)
        drift = (residue / push).conjugate() if push else 0j
        harmonics.append(np.array([drift, 1j * (push - drift)]))
    gradient, rate = clock.frequency_gradient().values, np.where(network.rate > 0, network.rate, np.inf)
    knobs, limits = {}, list[list[float]]()
    for name, pattern, first in zip(names, patterns, harmonics, strict=False):
        knobs[name] = np.column_stack([[own.ranks.sum(gradient @ pattern).real, 0], first])
        # Of the model's rates, the one that this knob moves most.
        most = np.argsort(abs(pattern / rate))[-1:]
        row = [float((other[most] / rate[most]).real.sum()) for other in patterns[: len(names)]]
        limits.append(max(own.ranks.allgather(row), key=lambda row: abs(row[len(limits)])))
    rows = np.array(limits).reshape(len(names), len(names))
    reach = sum(abs(curves[0]) @ [1, 2] / (abs(rows[k, k]) or 1) for k, curves in enumerate(knobs.values()))
    drive = None if network.drive is None else harmonics[-1]
    return _Phase(own.engine, omega, damping, knobs, drive, rows, max(reach, 2 * abs(omega)), {})
