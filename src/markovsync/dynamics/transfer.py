"""A transfer function cᵀ(W + Λ)⁻¹b, and its values along a curve of Λ."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..engines import SparseRows
from .relaxation import Relaxation

Resolve = Callable[[Array, bool], Array]
"""R = (W + Λ)⁻¹ times a vector, or Rᵀ times it."""


@dataclass(frozen=True, eq=False)
class Curve:
    """For each Λ: cᵀx, its derivative in Λ, and the second stage's output. NaN where not yet known."""

    values: Array
    residuals: Array
    methods: list[str]

    @classmethod
    def unknown(cls, count: int) -> Curve:
        return cls(np.full((count, 3), np.nan, dtype=complex), np.full(count, np.inf), [])

    def missing(self) -> Array:
        return np.flatnonzero(np.isinf(self.residuals))

    def describe(self) -> str:
        return f"{len(self.values) - len(self.missing())} of {len(self.values)} frequencies"

    def record(self, where: Array | int, values: Array, residuals: Array | float, method: str) -> None:
        self.values[where], self.residuals[where] = values, residuals
        if method not in self.methods and np.size(where):
            self.methods.append(method)


class Transfer:
    """The output cᵀx of x = R b, for the `readout` c and a `push` b of zero sum. Collective.

    A subclass may add a second stage, y = R (b₂ − T x), with b₂ as a second push and T as the `tilt`.
    Its output is 2(cᵀy + c₂ᵀx), for a second readout c₂.
    """

    tilt: SparseRows | None = None

    def __init__(self, chain: Relaxation, push: Array, readout: Array) -> None:
        self.chain, self.pushes, self.readouts, self.readout = chain, [push], [readout], readout

    def moments(self, *stages: Array) -> Array:
        """The output of each stage."""
        return self.chain.ranks.sum(np.array([self.readout @ stages[0], 0]))

    def through(self, resolve: Resolve) -> Array:
        """A row of a Curve. Only a subclass has a use for the derivative."""
        return np.array([self.moments(resolve(self.pushes[0], False))[0], np.nan, 0])
