"""The goal of the most coherent mode that the stationary chain shows."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from ... import guards
from ...arrays import Array
from ...errors import SolverError
from ...solve import Policy
from ...steady import zero_mode
from ..eigenpair import Eigenpair, is_transient, presence
from ..evidence import INNER, OUTER
from ..ranking import Mode
from .goal import Enough, LeftOf, Target
from .wedge import Wedge

_STRIKES, _BAND = 4, 2.0  # so many signs of unseen modes within this factor in modulus end the search there
_WIDE_MARGIN = 0.3  # of the trial line, once a few runs have not cleared the last of the wedge
_GOOD = 1.0  # a lesser ratio has rivals in any crowd
_PINHOLE = 1e-7  # the relative width of its radii
_FAINT_RATIO = 0.05  # beside a crowd of unseen modes, a lesser one is not sought


class Leader(Wedge):
    """The most coherent mode, shown or not, unless its ratio is too faint for a clock."""

    @property
    def line(self) -> float:
        return max(super().line, _FAINT_RATIO)


class Shown(Wedge):
    """Only modes of some presence draw the trial line. Parts of the wedge that resist clearing are given up.

    Attributes:
        abandoned: the moduli around which the spectrum's edge consists of modes that the chain does not show.
    """

    def __init__(self, policy: Policy, max_decay: float, observable: Callable[[Mode], Array]) -> None:
        """`observable` gives a left vector that is accurate where p is large, by a search of its own."""
        super().__init__(policy, 1, max_decay)
        self._observable = observable
        self._strikes: list[float] = []
        self._unseen: list[float] = []
        """The present run's. They are no strikes if it clears its place in spite of them."""
        self._effort = 0
        """The runs since the first mode that could only have served a proof."""
        self.abandoned: list[float] = []
        self._pinholes: list[float] = []

    @property
    def line(self) -> float:
        return max(super().line, _FAINT_RATIO * bool(self.abandoned))

    def counts(self, mode: Mode) -> bool:
        return super().counts(mode) and (mode.presence or 0) >= guards.LEAST_PRESENCE

    def clip(self, cells: Array) -> Array:
        for radius in self._pinholes:
            cells = cells[(abs(cells[:, [INNER, OUTER]] / radius - 1) > 2 * _PINHOLE).any(axis=1)]
        for radius in self.abandoned:
            below, above = cells.copy(), cells.copy()
            below[:, OUTER], above[:, INNER] = (
                cells[:, OUTER].clip(0, radius / _BAND),
                cells[:, INNER].clip(radius * _BAND),
            )
            cells = np.concatenate([below, above])
            cells = cells[cells[:, INNER] < cells[:, OUTER]]
        return super().clip(cells)

    def tighten(self, cells: Array, target: Target) -> bool:
        """A filter leaves a pinhole wherever it has a known mode's value. That is worth no iterative pole."""
        if self.ratio and target.proving and target.width < _PINHOLE and not self.policy.factorises:
            self._pinholes.append(abs(target.point))
            return True
        return super().tighten(cells, target)

    def wants(self, value: complex) -> bool:
        return super().wants(value) and not any(_near(abs(value), radius) for radius in self.abandoned)

    def insists(self, target: Target) -> bool:
        return False

    def accept(self, mode: Mode, given: list[complex], left_of: LeftOf) -> None:
        if self.copies(mode.value):
            return
        partner = cache(
            lambda: left_of(mode, lambda v: self._rough_presence(mode, v) < guards.LEAST_PRESENCE)
        )

        def exact(mode: Mode, enough: Enough | None = None) -> Eigenpair:
            return partner() if partner().within() else left_of(mode)

        def observable(mode: Mode) -> Array | None:
            left, ranks = partner().vector, self.generator.ranks
            if not partner().within():
                self.generator.remember(("unseen", mode.value), lambda: True)
                return None
            visible = ranks.norm(np.sqrt(zero_mode(self.policy).p) * left) / ranks.largest(abs(left))
            if visible < guards.EIGENVALUE_NOTED and self._presence(left) >= guards.LEAST_PRESENCE:
                return self._observable(mode)  # Unless the run was balanced, that presence is its error's.
            return left if mode.pair.value.imag < 0 else left.conj()

        super().accept(self._examined(mode, observable), given, exact)

    def _rough_presence(self, mode: Mode, left: Array) -> float:
        """An upper bound, from a left vector that has not converged.

        An error in a rare state would swamp Σ p|v|⁴. So each entry of √p v loses the whole vector's error.
        """
        ranks, p, value = self.generator.ranks, zero_mode(self.policy).p, mode.pair.value
        weights = np.sqrt(p) * abs(left)
        residual, size = ranks.norms(np.sqrt(p) * self.generator.matrix.transposed.dot(left, -value), weights)
        error = residual / abs(value) / (size or 1.0) * max(guards.LEFT_ERROR, 10 * mode.condition)
        sure = (weights / (size or 1.0) - error).clip(0) / (1 + error)
        fourth = float(ranks.total(sure**4 / np.maximum(p, guards.UNDERFLOW)))
        return 1 / max(fourth, 1.0)

    def examine_known(self) -> None:
        """The modes of earlier searches, as far as they could be the answer."""
        modes = self.found.modes
        for k in sorted(range(len(modes)), key=lambda k: -modes[k].pair.ratio):
            if modes[k].presence is None and self.wants(modes[k].value):
                modes[k] = self._examined(modes[k], self._observable)

    def ended(self, target: Target, stalled: bool, left_blend: Callable[[], Eigenpair] | None) -> None:
        share = self._presence(left_blend().vector) if left_blend else 1.0
        unseen = share < guards.LEAST_PRESENCE
        self._count_unseen(left_blend is not None)
        self._effort += bool(self.ratio) and (target.proving or unseen)
        if self._effort >= _STRIKES - 1:
            self.margin = _WIDE_MARGIN
        if unseen or (
            left_blend is not None and (target.proving or (stalled and (self._hurried or self.policy.sweeps)))
        ):
            # A better clock is likeliest beside the known one, so one blend does not settle that place.
            apart = self.ratio > 0 and not _near(abs(target.point), abs(self.modes[0].value))
            self._strike(abs(target.point), decisive=apart and share < guards.LEAST_PRESENCE**3)

    @property
    def _hurried(self) -> bool:
        """Without an LU, a crowd takes hundreds of steps for each mode. After one, only lone modes count."""
        return bool(self.abandoned) and not self.policy.factorises

    @property
    def patience(self) -> float:
        return _STRIKES if self._hurried else super().patience

    def _examined(self, mode: Mode, observable: Callable[[Mode], Array | None]) -> Mode:
        """`observable` gives None for an unseen mode. So is one that is too ill-conditioned for it."""
        share = 0.0
        if not (mode.ill_conditioned or is_transient(self.generator, mode.pair)):
            try:
                share = 0.0 if (left := observable(mode)) is None else self._presence(left)
            except SolverError:
                if mode.error < guards.EIGEN_RESIDUAL:
                    raise
        if share < guards.LEAST_PRESENCE:
            self._unseen.append(abs(mode.value))
            if len(self._unseen) >= _STRIKES**2 or not self.policy.factorises:
                self._count_unseen(True)
        else:
            self.generator.remember(("observable", mode.value), lambda: left)
        return mode._replace(presence=share or None)

    def _presence(self, left: Array) -> float:
        return presence(self.generator.ranks, zero_mode(self.policy).p, left)

    def _count_unseen(self, hindering: bool) -> None:
        for radius in self._unseen * hindering:
            self._strike(radius)
        self._unseen = []

    def hiding(self) -> list[float]:
        """The abandoned moduli where a clock may lie: all, or those that reach down to a good one."""
        return [r for r in self.abandoned if self.ratio < _GOOD or r / _BAND < abs(self.modes[0].value)]

    def _strike(self, radius: float, decisive: bool = False) -> None:
        self._strikes.append(radius)
        if decisive or self._hurried or sum(_near(radius, other) for other in self._strikes) >= _STRIKES:
            self.abandoned.append(radius)


def _near(radius: float, other: float) -> bool:
    return other / _BAND < radius < other * _BAND
