"""Modes with their errors, and the order of their ratios."""

import math
from collections.abc import Iterable
from functools import cmp_to_key
from typing import NamedTuple

import numpy as np

from .. import guards
from ..arrays import Array
from .eigenpair import Eigenpair


class Mode(NamedTuple):
    pair: Eigenpair
    condition: float
    method: str
    presence: float | None = None
    """Once it is known."""
    corrected: bool = False
    """Whether its eigenvalue comes from both of its vectors."""
    mixing: float = 0.0
    """The relative error from a close neighbour's part in those, which no correction removes."""

    @property
    def value(self) -> complex:
        """The one of the conjugate pair with Im λ < 0."""
        return lower(self.pair.value)

    @property
    def lower(self) -> Eigenpair:
        """Its pair for that value."""
        return self.pair if self.pair.value.imag < 0 else self.pair.conjugate

    @property
    def error(self) -> float:
        """An estimate of the eigenvalue's relative error."""
        return self.condition * max(self.pair.residual, self.pair.rounding)

    @property
    def accuracy(self) -> float:
        """The same, after any correction."""
        return min(self.error, self.error**2 + guards.ROOT_BLUR) if self.corrected else self.error

    @property
    def ratio_error(self) -> float:
        """The relative one. It is large where either part of λ is small beside the other."""
        ratio = self.pair.ratio
        if self.error > ratio:  # It may be a real eigenvalue that rounding has split, which nothing corrects.
            return self.error / ratio
        second_order = (self.error**2 + self.mixing) * (ratio + 1 / ratio)
        return second_order if self.corrected else self.pair.ratio_error

    @property
    def reach(self) -> float:
        """Within this distance, another eigenvalue is the same one."""
        value, error = self.value, min(self.accuracy, guards.RATIO_REFUSED)
        return max(
            guards.MODE_DISC * error * abs(value), guards.SAME_EIGENVALUE * min(-value.real, -value.imag)
        )

    def disc(self, blur: float) -> float:
        """The radius that it accounts for. The evidence knows of no correction, and has this blur."""
        return max(
            self.reach, guards.MODE_DISC * (min(self.error, guards.RATIO_REFUSED) * abs(self.value) + blur)
        )

    @property
    def ill_conditioned(self) -> bool:
        """A large condition may mean a false eigenvalue, whose first-order error is far too hopeful."""
        noted = guards.EIGENVALUE_NOTED
        return self.error > np.clip(
            noted * guards.HUGE_CONDITION / self.condition, noted, guards.RATIO_REFUSED
        )


def by_ratio(modes: Iterable[Mode], count: int | None = None) -> list[Mode]:
    """The `count` largest, or all. Of two equal ratios, the slower mode's wins."""

    def order(first: Mode, second: Mode) -> float:
        lead = second.pair.ratio - first.pair.ratio
        tie = guards.RATIO_TIE + min(first.accuracy + second.accuracy, guards.SAME_EIGENVALUE)
        return abs(first.value) - abs(second.value) if abs(lead) <= tie * first.pair.ratio else lead

    ranked = sorted(modes, key=lambda mode: -mode.pair.ratio)
    least = min((mode.pair.ratio for mode in ranked[:count]), default=0) * (1 - 2 * guards.SAME_EIGENVALUE)
    rivals = (mode for mode in ranked if mode.pair.ratio >= least)
    return sorted(rivals, key=cmp_to_key(order))[:count]  # type: ignore[arg-type]


def lower(value: complex) -> complex:
    return complex(value.real, -abs(value.imag))


def ratios(values: Array | complex) -> Array:
    """|Im λ / Re λ|, and 0 for a point that cannot be an eigenvalue."""
    values = np.asarray(values)
    return abs(values.imag) / np.where(values.real < 0, -values.real, np.inf)


def largest_possible_ratio(states: int) -> float:
    """That of a one-way ring, which no chain of as many states exceeds (Dmitriev and Dynkin, 1946)."""
    return 1 / math.tan(math.pi / states)
