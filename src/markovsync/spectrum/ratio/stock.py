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
from ...solve import Policy
from ..similarity import Similarity
from ..stock import StockSpace
from .ranking import Ranked, angle, lower, point, ratios
from .wedge import FLOORS, Wedge, extent, within

_TURNS, _DISCS = 30, 1000
_COUNTS = (4, 8, 16, 32, 64)  # eigenvalues that are added at one target, in turn
_ROUGH, _TRUSTED = 1e-3, 0.9  # the tolerance of a first look, and the share of its distance that is empty
_BESIDE = 1e-4  # of an eigenvalue's damping: how far from it a target lies
_SAMPLES = np.linspace(-1, 1, 81)


class StockSearch:
    """Collective."""

    def __init__(self, policy: Policy, wedge: Wedge, progress: Progress) -> None:
        self._policy, self._wedge = policy, wedge
        similarity = Similarity.by_probability(policy)
        self._right, self._left = (
            StockSpace(policy, "coherence_", progress, similarity, side) for side in (False, True)
        )
        self._inverts = (
            policy.factorises or policy.profile.stiff or wedge.count > 1 or wedge.max_decay < math.inf
        )

    def run(self) -> None:
        if not self._inverts:
            self._turn_the_line()
            return
        wedge = self._wedge
        for wedge.floor in FLOORS:
            self._cover_with_discs()
            wedge.upper_bound = wedge.line
            if wedge.line > wedge.floor:
                return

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
                wedge.clear_beyond(0.0)
                wedge.upper_bound = wedge.line
                return
            line = wedge.line if wedge.modes else line / 2
        raise SolverError(f"{_TURNS} runs of SLEPc did not settle the search")

    def _cover_with_discs(self) -> None:
        wedge, generator = self._wedge, self._wedge.generator
        typical = generator.ranks.total(generator.exit_rate) / generator.states
        for _ in range(_DISCS):
            if not (gaps := wedge.gaps()):
                return
            low, high = max(gaps, key=lambda gap: (gap[0] == 0, extent(gap)))
            if high < guards.SLOWEST_MODE * generator.fastest:
                raise SolverError(f"modes slower than {high:.1e} are lost in rounding")
            turn = math.pi * typical / max(self._policy.profile.depth, 4)
            self._disc(math.sqrt(low * high) if low else min(high / 3, turn))
        raise SolverError(f"{_DISCS} targets did not settle the search")

    def _disc(self, radius: float) -> None:
        """Find all eigenvalues around the middle of this radius's arc, until the disc covers the arc."""
        wedge, space, factorises = self._wedge, self._right, self._policy.factorises
        ends = wedge.arcs(np.array([radius]))[0, [0, -1]]
        target = complex(point(radius, sum(map(angle, ends)) / 2 if factorises else 0.0))

        def covers(reach: float) -> bool:
            reach = min(reach, radius + wedge.outer_radius())
            radii = np.unique(np.maximum(radius + reach * _SAMPLES, 0))
            wedge.clear(radii, lambda points: abs(points - target) <= reach, np.empty(0, complex))
            return not within(wedge.gaps(), radius)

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
        raise SolverError(f"too many modes crowd the trial line near |λ| = {radius:.3g}")

    def _accept(self, values: Array, vectors: Array) -> None:
        wedge = self._wedge
        for k in np.argsort(-ratios(values)):
            if wedge.improves(values[k]):
                if not (pair := self._right.eigenpair(vectors[k])).within():
                    raise SolverError(f"a mode's residual stayed at {pair.residual:.1e}")
                condition = self._condition(values[k], vectors[k])
                wedge.accept(Ranked(pair, float(ratios(values[k])), condition, self._right.method))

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
