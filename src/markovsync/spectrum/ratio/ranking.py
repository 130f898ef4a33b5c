"""The modes of the largest ratios among those seen so far."""

import math
from typing import Any, NamedTuple

import numpy as np

from ... import guards
from ...arrays import Array
from ..eigenpair import Eigenpair


class Ranked(NamedTuple):
    pair: Eigenpair
    ratio: float
    """As its solver saw it, which on a slow mode differs from the pair's by rounding."""
    condition: float
    method: str

    @property
    def error(self) -> float:
        """An estimate of the eigenvalue's relative error."""
        return self.condition * max(self.pair.residual, self.pair.rounding)

    @property
    def ill_conditioned(self) -> bool:
        """A large condition may mean a false eigenvalue, whose first-order error is far too hopeful."""
        noted = guards.EIGENVALUE_NOTED
        return self.error > np.clip(
            noted * guards.HUGE_CONDITION / self.condition, noted, guards.RATIO_REFUSED
        )


class Ranking:
    """Up to `count` distinct eigenvalues with Re λ ≥ −max_decay, by falling ratio.

    Attributes:
        sound: the best mode seen that is converged and well conditioned, even if others have displaced it.
    """

    def __init__(self, count: int = 1, max_decay: float = math.inf) -> None:
        self.count, self.max_decay = count, max_decay * (1 + guards.RATIO_TIE)
        self.modes: list[Ranked] = []
        self.sound: Ranked | None = None

    @property
    def last(self) -> Ranked | None:
        """The mode that a new one has to beat, once there are `count`."""
        return self.modes[-1] if len(self.modes) == self.count else None

    @property
    def ratio(self) -> float:
        return self.last.ratio if self.last else 0.0

    def admits(self, values: Any) -> Any:
        return -values.real <= self.max_decay

    def improves(self, value: complex) -> bool:
        ratio, rival = float(ratios(value)), self._copy_of(value) or self.last
        return (
            self.admits(value) and ratio > guards.LEAST_RATIO and (not rival or _beats(value, ratio, rival))
        )

    def accept(self, mode: Ranked) -> None:
        """Take a mode that `improves` the ranking. Of two copies of one, the more accurate is kept."""
        if copy := self._copy_of(mode.pair.value):
            self.modes = [other for other in self.modes if other is not copy]
            better = min(copy, mode, key=lambda each: each.pair.residual)
            mode = better._replace(ratio=max(copy.ratio, mode.ratio))
        ahead = sum(not _beats(mode.pair.value, mode.ratio, other) for other in self.modes)
        self.modes = [*self.modes[:ahead], mode, *self.modes[ahead:]][: self.count]
        if mode.pair.within() and not mode.ill_conditioned and mode.ratio >= (self.sound or mode).ratio:
            self.sound = mode

    def _copy_of(self, value: complex) -> Ranked | None:
        near = guards.EIGENVALUE_NOTED * abs(value)
        return next((mode for mode in self.modes if abs(lower(mode.pair.value) - lower(value)) < near), None)


def _beats(value: complex, ratio: float, rival: Ranked) -> bool:
    """Of two equal ratios, the slower mode's wins."""
    if abs(ratio - rival.ratio) <= guards.RATIO_TIE * rival.ratio:
        return abs(value) < abs(rival.pair.value) * (1 - guards.EIGENVALUE_NOTED)
    return ratio > rival.ratio


def lower(value: complex) -> complex:
    """The one of a conjugate pair that the wedge is drawn for."""
    return complex(value.real, -abs(value.imag))


def angle(value: complex) -> float:
    """From the negative imaginary axis. Its cotangent is the ratio."""
    return math.atan2(-value.real, -value.imag)


def point(radius: Any, angle: Any) -> Any:
    """The complex numbers of these moduli and angles."""
    return -radius * (np.sin(angle) + 1j * np.cos(angle))


def ratios(values: Array | complex) -> Array:
    """|Im λ / Re λ|, and 0 for a point that cannot be an eigenvalue."""
    values = np.asarray(values)
    return abs(values.imag) / np.where(values.real < 0, -values.real, np.inf)


def largest_possible_ratio(states: int) -> float:
    """That of a one-way ring, which no chain of as many states exceeds (Dmitriev and Dynkin, 1946)."""
    return 1 / math.tan(math.pi / states)
