"""The engine's Krylov method, preconditioned by the cycle."""

from __future__ import annotations

import numpy as np

from ..arrays import TINY, Array
from ..engines import LinearSolver, Map
from .cycle import Cycle, first_level, working_type
from .system import System


class Multilevel(LinearSolver):
    """Unless it is `deep`, the cycle has a single level."""

    def __init__(self, system: System, deep: bool) -> None:
        self._system, self._level, self._deep = system, first_level(system), deep
        self._krylov = system.engine.krylov(system.matrix.blocks, system.prefix)
        self._cycles: dict[tuple[bool, np.dtype], Cycle] = {}
        self.name = self._krylov.name.format("multilevel aggregation" if deep else "Gauss–Seidel")

    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        system = self._system
        matrix, dtype = system.matrix.side(transpose), np.result_type(rhs, system.shift)
        own = working_type(system, dtype, self._deep)

        def apply(vector: Array) -> Array:
            self.products += 1
            image = matrix.dot(vector, system.shift)
            return np.multiply(image, weights, out=image) if transpose else image

        with np.errstate(all="ignore"):
            if (transpose, own) not in self._cycles:
                self._cycles[transpose, own] = Cycle(self._level, system, transpose, own, self._deep)
            weights = system.weights if transpose else 1.0
            rhs = (rhs * weights).astype(dtype, copy=False)
            return self._krylov.solve(
                apply, self._deflated(self._cycles[transpose, own], transpose), rhs, tolerance, iterations
            )

    def _deflated(self, cycle: Cycle, transpose: bool) -> Map:
        """Coarse chains blur a sharp resonance. So the solution is corrected along it as well."""
        system = self._system
        if system.resonant is None:
            return cycle
        own, other = system.resonant[::-1] if transpose else system.resonant
        image = system.matrix.side(not transpose).dot(other, system.shift)
        if not TINY < abs(overlap := system.ranks.sum(image @ own)) < np.inf:
            return cycle
        other = other * system.sizes if transpose else other

        def precondition(rhs: Array) -> Array:
            x = cycle(rhs)
            x += system.ranks.sum(other @ rhs - image @ x) / overlap * own
            return x

        return precondition

    def close(self) -> None:
        self._krylov.close()
