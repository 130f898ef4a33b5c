"""The goal of the most coherent mode that the stationary chain shows."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from functools import cache, partial

import numpy as np

from ... import guards
from ...arrays import Array
from ...errors import SolverError
from ...progress import Progress
from ...solve import Policy
from ...steady import zero_mode
from ..eigenpair import Eigenpair, is_transient, presence
from ..evidence import INNER, OUTER
from ..ranking import Mode
from ..similarity import Similarity
from ..transforms.resolvent import FullResolvent
from .goal import Enough, LeftOf, Target
from .run import Run
from .wedge import Wedge

_STRIKES, _BAND = 4, 2.0  # so many signs of unseen modes within this factor in modulus end the search there
_WIDE_MARGIN = 0.3  # of the trial line, once a few runs have not cleared the last of the wedge
_FAINT_RATIO = 0.05  # beside a crowd of unseen modes, a lesser one is not sought
_SLOW_POLES, _SLOW_STEPS, _SLOW_MODES = 6, 64, 8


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

    @property
    def line(self) -> float:
        return max(super().line, _FAINT_RATIO * bool(self.abandoned))

    def counts(self, mode: Mode) -> bool:
        return super().counts(mode) and (mode.presence or 0) >= guards.LEAST_PRESENCE

    def clip(self, cells: Array) -> Array:
        for radius in self.abandoned:
            below, above = cells.copy(), cells.copy()
            below[:, OUTER], above[:, INNER] = (
                cells[:, OUTER].clip(0, radius / _BAND),
                cells[:, INNER].clip(radius * _BAND),
            )
            cells = np.concatenate([below, above])
            cells = cells[cells[:, INNER] < cells[:, OUTER]]
        return super().clip(cells)

    def wants(self, value: complex) -> bool:
        return super().wants(value) and not any(_near(abs(value), radius) for radius in self.abandoned)

    def accept(self, mode: Mode, given: list[complex], left_of: LeftOf) -> None:
        if self.copies(mode.value):
            return
        partner = cache(lambda: left_of(mode, partial(self._is_plainly_unseen, mode.pair.value)))

        def exact(mode: Mode, enough: Enough | None = None) -> Eigenpair:
            return partner() if partner().within() else left_of(mode)

        def observable(mode: Mode) -> Array | None:
            left, ranks = partner().vector, self.generator.ranks
            if not partner().within():
                self.generator.remember(("rough presence", mode.value), lambda: self._presence(left))
                return None
            visible = ranks.norm(np.sqrt(zero_mode(self.policy).p) * left) / ranks.largest(abs(left))
            if visible < guards.EIGENVALUE_NOTED and self._presence(left) >= guards.LEAST_PRESENCE:
                return self._observable(mode)  # Unless the run was balanced, that presence is its error's.
            return left if mode.pair.value.imag < 0 else left.conj()

        super().accept(self._examined(mode, observable), given, exact)

    def _is_plainly_unseen(self, value: complex, left: Array) -> bool:
        """Its residual is weighed by p, as the presence is."""
        ranks, root = self.generator.ranks, np.sqrt(zero_mode(self.policy).p)
        error, size = ranks.norms(root * self.generator.side(True).dot(left, -value), value * root * left)
        if not error < guards.ROUGH_LEFT * size:
            return False
        return self._presence(left) * (1 + guards.PRESENCE_CONDITION * error / size) < guards.LEAST_PRESENCE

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
        if unseen or (left_blend is not None and (target.proving or (stalled and self._hurried))):
            self._strike(abs(target.point), decisive=self.ratio > 0 and share < guards.LEAST_PRESENCE**3)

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
        """The abandoned moduli where a clock may lie: all, or those that reach down to the one found."""
        return [r for r in self.abandoned if not self.modes or r / _BAND < abs(self.modes[0].value)]

    def _strike(self, radius: float, decisive: bool = False) -> None:
        self._strikes.append(radius)
        if decisive or self._hurried or sum(_near(radius, other) for other in self._strikes) >= _STRIKES:
            self.abandoned.append(radius)


def _near(radius: float, other: float) -> bool:
    return other / _BAND < radius < other * _BAND


def slow_modes(policy: Policy, frequency: float, task: str) -> list[Mode]:
    """The slowest oscillating modes below this frequency that short runs at falling poles converge."""
    goal, progress = Wedge(policy, policy.generator.states), Progress(policy.generator.ranks, task)
    similarity, found = Similarity.by_probability(policy), list[Mode]()
    for seed in range(_SLOW_POLES):
        pole = -1j * frequency / 4 ** (seed + 0.5)
        with (
            closing(FullResolvent(policy, pole, goal.prefix, similarity)) as transform,
            closing(Run(goal, transform, Target(pole, 1.0), seed)) as run,
        ):
            while run.steps < 2 * transform.setup or (
                run.steps < 2 * _SLOW_STEPS and run.awaited(Target(0j, 0.0))
            ):
                run.advance(lambda: progress.update(f"{len(found)} slower modes"))
                for mode in run.harvest():
                    if -mode.value.imag < frequency and all(
                        abs(mode.value / old.value - 1) > 1e-6 for old in found
                    ):
                        found.append(mode)
                if run.exhausted:
                    break
            if run.evidence.excludes(np.zeros(1))[0] and not any(
                abs(mode.value) < 4 * abs(pole) for mode in found
            ):
                break
    return sorted(found, key=lambda mode: -mode.value.real)[:_SLOW_MODES]
