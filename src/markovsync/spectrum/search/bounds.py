"""Bounds on the spectrum that need no iteration on it. Each says how far a ray can reach.

Write W = A − K, with K the exit rates.

- Gershgorin: |λ + q| ≤ q, for the largest exit rate q.
- With weights: if some positive x has Aᵀx < |K + λ| x, then W − λ is diagonally dominant once it is scaled
  by x, so λ is no eigenvalue. One real solve finds such an x for all of a wedge beyond some radius.
- Near detailed balance: (Im λ)² ≤ c |Re λ|, where c is small with the net fluxes.
"""

import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from ... import guards
from ...arrays import EPS, Array
from ...engines import SparseRows
from ...errors import SolverError
from ...solve import CheckedSolver, Policy
from ...steady import zero_mode

_RESOLUTION, _WORTH = 1.25, 0.6  # between the radii that are tried; and of the largest open radius


class Bounds:
    """What measures the network is collective."""

    def __init__(self, policy: Policy) -> None:
        self._policy, self._generator = policy, policy.generator
        self._sectors: list[tuple[float, float]] = []
        """Nothing that counts lies beyond such a radius, up to such an angle."""
        self._parabola: tuple[float, float] | None = None
        """c, and what the error of p adds to |Re λ|."""

    def least_angle(self, radii: Array) -> Array:
        least = np.arcsin(np.minimum(radii / (2 * self._generator.fastest), 1))
        for radius, turn in self._sectors:
            least = np.where(radii >= radius, np.maximum(least, turn), least)
        if self._parabola:
            width, slack = self._parabola
            least = np.maximum(
                least,
                np.arccos(np.minimum(np.sqrt(width * (radii + slack)) / np.maximum(radii, 1e-150), 1))
                * (radii > 0),
            )
        return least

    def largest_radius(self, angles: Array) -> Array:
        """Anywhere up to these angles."""
        largest = 2 * self._generator.fastest * np.sin(angles)
        for radius, turn in self._sectors:
            largest = np.where(angles <= turn, np.minimum(largest, radius), largest)
        if self._parabola:
            width, slack = self._parabola
            bare = width / np.cos(angles) ** 2
            largest = np.minimum(largest, bare + np.sqrt(bare * slack))
        return largest

    def use_fluxes(self) -> bool:
        """c is the largest Σ J²/(a·p) over a state's links, with J their net and a their gross flux."""
        if self._parabola or not self._policy.profile.irreducible:
            return False
        generator, ranks, links = self._generator, self._generator.ranks, self._generator.matrix.offdiagonal
        self._parabola = (4 * generator.fastest, 0.0)  # no more than Gershgorin's disc says
        with suppress(SolverError):
            if not ranks.any((p := zero_mode(self._policy).p).min(initial=1) < guards.UNDERFLOW):
                inward, outward = links.copy(), generator.matrix.transposed.offdiagonal
                inward.data *= generator.matrix.halo.take(p) / np.repeat(p, np.diff(links.indptr))
                squares = (inward - outward).power(2).multiply((inward + outward + links * 1e-200).power(-1))
                excess, rounding = inward.sum(axis=1) - generator.exit_rate, guards.STALLED_ROUNDING
                self._parabola = (
                    (1 + guards.RATIO_MARGIN) * ranks.largest(squares.sum(axis=1))
                    + rounding**2 * generator.fastest,
                    ranks.largest(excess / 2) + rounding * generator.fastest,
                )
        return True

    @cached_property
    def typical_frequency(self) -> float:
        """That of one turn through the network; on long paths, where their waits and delays damp alike."""
        generator, profile = self._generator, self._policy.profile
        typical = float(generator.ranks.total(self._occupied * generator.exit_rate))
        if profile.paths is not None:
            transit = (
                generator.ranks.total(1 / np.maximum(generator.exit_rate, EPS * typical))
                / profile.paths.blocks.total
            )
            return max(
                math.sqrt(generator.states / profile.paths.blocks.total) / transit / 1.5, 1e-3 * typical
            )
        return math.pi * typical / max(profile.depth, 4)

    @cached_property
    def _occupied(self) -> Array | float:
        """About p, where that is cheap."""
        policy = self._policy
        if policy.may_balance and policy.factorises:
            return zero_mode(policy).p
        return 1 / self._generator.states

    def use_weights(self, turn: float, max_decay: float, highest: float) -> None:
        """Find the weights that exclude most of the radii below `highest`, up to the angle `turn`."""
        generator, low = self._generator, highest

        def moduli(radius: float) -> Array:
            """For each state, the least |K + λ| in the wedge beyond this radius."""
            exit_rate, sine = generator.exit_rate, math.sin(turn)
            nearest, decay = np.maximum(radius, sine * exit_rate), min(max_decay, 2 * generator.fastest)
            by_ratio = exit_rate**2 + nearest * (nearest - 2 * sine * exit_rate)
            return np.sqrt(np.maximum(by_ratio, exit_rate * (exit_rate - 2 * decay) + radius**2))

        # On average over p, the moduli have to exceed the exit rates.
        while low > EPS * highest and (
            generator.ranks.total(self._occupied * (moduli(low / _RESOLUTION) - generator.exit_rate)) > 0
        ):
            low /= _RESOLUTION
        radius = low * _RESOLUTION
        while radius < _WORTH * highest:
            if self._dominates(moduli(radius)):
                self._sectors.append((radius, turn))
                return
            radius *= 2

    def _dominates(self, moduli: Array) -> bool:
        """The solver's answer is only a proposal for x. The inequality is checked state by state."""
        matrix = self._generator.matrix
        comparison = SparseRows(matrix.blocks, matrix.offdiagonal, -(1 - 1e-4) * moduli)
        comparison.same_pattern = matrix
        with CheckedSolver(self._policy, "coherence_", matrix=comparison, repeated=True) as solver:
            try:
                x = solver.propose(-moduli, transpose=True)
            except SolverError:
                return False
        with np.errstate(all="ignore"):
            inflow = matrix.transposed.local @ matrix.transposed.halo.extend(x)
            return not matrix.ranks.any(
                not ((x > 0) & (inflow < (1 - guards.STALLED_ROUNDING) * moduli * x)).all()
            )
