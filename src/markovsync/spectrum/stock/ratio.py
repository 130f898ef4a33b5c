"""The largest ratio from stock SLEPc, as a check that shares no eigensolver with the other searches.

It takes SLEPc's word that a converged eigenvalue is the outermost one, or the nearest to its target.
"""

import math

import numpy as np

from ... import guards
from ...arrays import Array
from ...engines import Aim
from ...errors import SolverError
from ...progress import Progress
from ..evidence import Evidence
from ..ranking import Mode, lower, ratios
from ..search.wedge import Wedge
from ..similarity import Similarity
from .space import StockSpace

_TURNS, _DISCS = 30, 1000
_COUNTS = (4, 8, 16, 32, 64)  # eigenvalues that are added at one target, in turn
_ROUGH, _TRUSTED = 1e-3, 0.9  # the tolerance of a first look, and the share of its distance that is empty
_BESIDE = 1e-4  # of an eigenvalue's damping: how far from it a target lies


class StockSearch:
    """Collective."""

    def __init__(self, wedge: Wedge, task: str) -> None:
        self._policy, self._wedge = policy, _ = wedge.policy, wedge
        self.open, progress = wedge.clip(wedge.cells()), Progress(wedge.generator.ranks, task)
        similarity = Similarity.by_probability(policy)
        self._right, self._left = (
            StockSpace(policy, "coherence_", progress, similarity, side) for side in (False, True)
        )
        self._inverts = (
            policy.factorises or policy.profile.stiff or wedge.count > 1 or wedge.max_decay < math.inf
        )

    def describe(self) -> str:
        return self._wedge.describe(self.open)

    def settle(self) -> None:
        if not self._inverts:
            self._turn_the_line()
        for _ in range(_DISCS):
            if not len(self.open):
                return
            target = self._wedge.target(self.open, bool(self._wedge.ratio), None)
            self._disc(self._wedge.pole(target, float(self._policy.factorises)), target.point)
        raise SolverError(f"{_DISCS} targets did not settle the search")

    def _turn_the_line(self) -> None:
        """Dinkelbach's iteration: the eigenvalue farthest beyond the line gives the next line."""
        wedge, space, line, tolerance = self._wedge, self._right, 0.0, _ROUGH
        for _ in range(_TURNS):
            space.forget()
            space.extend(Aim(turn=_upright(line)), 1, tolerance)
            values, vectors = space.eigenvectors()
            found = float(ratios(values).max())
            if tolerance == _ROUGH:
                tolerance = (
                    guards.STOCK_RESIDUAL if found < line * (1 + 10 * _ROUGH) + guards.LEAST_RATIO else _ROUGH
                )
                line = found
                continue
            self._accept(values, vectors)
            if wedge.modes and line <= wedge.line and (_upright(line) * values).real.max() <= 0:
                self.open = self.open[:0]
                return
            line = wedge.line if wedge.modes else line / 2
        raise SolverError(f"{_TURNS} runs of SLEPc did not settle the search")

    def _disc(self, target: complex, point: complex) -> None:
        """Find all eigenvalues around the target, until the disc reaches well past the point."""
        wedge, space, factorises = self._wedge, self._right, self._policy.factorises

        def covers(reach: float) -> bool:
            self.open = wedge.clip(
                Evidence.of_disc(target, min(reach, 1e150)).prune(wedge.clip(self.open), 0j)
            )
            on_line = abs(point) * _upright(wedge.line).conjugate() * -1j
            return not len(self.open) or _TRUSTED * reach > abs(on_line - target)

        space.forget()
        if (reach := space.extend(Aim(target, factorises), 1, _ROUGH)[0]) < np.inf and covers(
            _TRUSTED * reach
        ):
            return
        space.forget()
        for count in _COUNTS:
            reach = space.extend(Aim(target, factorises), count)[:count][-1]
            self._accept(*space.eigenvectors())
            if covers(reach):
                return
        if _TRUSTED * reach < abs(point - target):
            raise SolverError(f"too many modes crowd the trial line near |λ| = {abs(point):.3g}")

    def _accept(self, values: Array, vectors: Array) -> None:
        wedge = self._wedge
        for k in np.argsort(-ratios(values)):
            if wedge.wants(values[k]) and not any(wedge.copies(values[k])):
                if not (pair := self._right.eigenpair(vectors[k])).within():
                    raise SolverError(f"a mode's residual stayed at {pair.residual:.1e}")
                condition = self._condition(values[k], vectors[k])
                wedge.found.modes.append(Mode(pair, condition, self._right.method))

    def _condition(self, value: complex, vector: Array) -> float:
        """From the left vector. An eigenvalue that rounding has made does not turn up in Wᵀ."""
        space, ranks = self._left, self._wedge.generator.ranks
        space.forget()
        if self._policy.factorises:
            space.extend(Aim(value - _BESIDE * value.real), 1)
        elif self._inverts:  # No eigenvalue is nearer to this point, where the line's normal meets the axis.
            space.extend(Aim(1j * abs(value) ** 2 / value.imag, False), self._wedge.count + _COUNTS[0])
        else:
            space.extend(Aim(turn=_upright(float(ratios(value)))), 1)
            value, vector = lower(value), vector if value.imag < 0 else vector.conj()
        values, lefts = space.eigenvectors()
        same = abs(values - value) <= guards.EIGENVALUE_NOTED * abs(value)
        return 1 / max(float(np.linalg.norm(ranks.sum(lefts[same] @ vector))), guards.DEFECTIVE / 1e3)


def _upright(line: float) -> complex:
    """The factor that turns this trial line onto the imaginary axis, and the wedge to its right."""
    return complex(line, 1) / math.hypot(line, 1)
