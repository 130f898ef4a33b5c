"""The effective phase model as a network: a ring whose steps give the drift V and the diffusion G.

With the step δ = 2π/L, the rates G/δ² ± V/2δ go forward and back. So the ring needs L > π|V|/G, under any
drive too. A knob changes V and G at each phase, and has no other effect on them.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array, whole_number
from ..errors import InputError
from ..network import Annotations, Network, internals
from ..parallel import Blocks
from ..progress import note
from ..response import Oscillator
from .cycle import LimitCycle
from .equivalent import Equivalent, of_cycle, of_oscillator

_FEWEST_STATES, _MOST_STATES = 1024, 2**18


class RingTooLargeError(InputError):
    """The clock is too precise for a ring."""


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
    phase = of_cycle(clock) if isinstance(clock, LimitCycle) else of_oscillator(clock)
    size, ranks = _size(phase, states), phase.engine.ranks
    labels, last = Blocks.even(ranks, size).indices(), ranks.rank == ranks.size - 1
    steps = _Steps(phase, size, labels, phase.limits[: None if last else 0])
    still, ahead = np.zeros(len(steps.limits), labels.dtype), steps.source + steps.way
    columns: dict[str, Any] = {
        "rate": np.append(steps.rate, still + abs(phase.frequency)),
        "winding": np.append(ahead // size, still),
    }
    if phase.drive is not None:
        wave = np.exp(2j * np.pi * np.arange(size) / size)
        columns["drive"] = np.append(steps.rates(*np.outer(phase.drive, wave)), still)
    ring = Network(
        phase.engine, labels, np.append(steps.source, still), np.append(ahead % size, still), **columns
    )
    internals(ring).annotations = Annotations(
        observables={name: partial(_at, labels, own, size) for name, own in phase.observables.items()},
        elasticities={name: partial(steps.elasticity, name) for name in phase.knobs},
        rescaled=steps.rescaled,  # So a wave form goes to the knob, and not to each transition.
    )
    return ring


class _Steps:
    """This rank's steps forward and back, and after them its `limits`."""

    def __init__(self, phase: Equivalent, size: int, labels: Array, limits: Array) -> None:
        self._knobs, self._size, self.limits = phase.knobs, size, limits
        self.source, self.way = np.repeat(labels, 2), np.tile([1, -1], len(labels))
        self.rate = self.rates(np.full(size, phase.frequency), np.full(size, phase.diffusion))

    def rates(self, drift: Array, spread: Array) -> Array:
        step = 2 * np.pi / self._size
        return spread[self.source] / step**2 + self.way * drift[self.source] / (2 * step)

    def elasticity(self, name: str) -> Array:
        change = self.rates(*_curves(self._knobs[name], self._size))
        return np.append(change / self.rate, self.limits[:, list(self._knobs).index(name)])

    def rescaled(self, factors: Mapping[str, float]) -> Array:
        return np.sum([(factor - 1) * self.elasticity(name) for name, factor in factors.items()], axis=0) + 1


def _size(phase: Equivalent, states: int | None) -> int:
    least, ample = (
        math.pi * (abs(phase.frequency) + push) / phase.diffusion for push in (0, 1.05 * phase.push)
    )
    if states is None and 2 * least > _MOST_STATES:
        raise RingTooLargeError(
            f"a clock of the Péclet number {least / math.pi:.3g} needs a ring of over {least:.2g} states. "
            "Take the closed forms, which are the limit cycle's own response, optimize and driven; or give "
            "states="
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
