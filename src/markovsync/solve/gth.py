"""What the GTH eliminations share, and the dense one, which every rank repeats."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg

from .. import guards
from ..arrays import Array
from ..engines import LinearSolver
from .system import System

if TYPE_CHECKING:
    from ..engines.multifrontal import Analysis


class Elimination(LinearSolver):
    """The elimination of Grassmann, Taksar and Heyman, for W itself (see QuantEcon's `gth_solve`).

    Each pivot is the sum of the rates below it, so nothing is subtracted and even the smallest
    probability has full relative accuracy. Solutions vanish at the state that is eliminated `last`.

    Across a high barrier, though, a reduced rate or a weight underflows, and all probability would land in
    one well. The time to reach the last state shows whether that can have happened.
    """

    last: int
    extended = False
    """Whether the null vector has needed extended exponents."""
    _analysis: Analysis | None = None
    _cheap = True
    """Whether an elimination with extended exponents would take under a second."""

    def __init__(self, system: System) -> None:
        self._system, self._blocks = system, system.matrix.blocks
        self._factorize()

    def null_vector(self) -> Array:
        """This rank's block of a positive multiple of the stationary distribution. Collective."""
        system, blocks, links = self._system, self._blocks, self._system.matrix.offdiagonal
        if self.longest_wait() <= (guards.BRIEF_WAIT if self._cheap else guards.LONGEST_WAIT):
            return self._substituted()
        if not self._cheap:  # The last state may only be rare, far out in the tail of a single well.
            null = self._substituted()
            system.stationary, system.guessed = null, False
            self.close()
            self._factorize()
            if self.longest_wait() <= guards.LONGEST_WAIT:
                return self._substituted()
        from ..engines.multifrontal import Analysis, extended_null_vector

        self.name, self.extended = f"{self.name}, with extended exponents", True
        analysis = Analysis(blocks, links, blocks.indices() == self.last, self._analysis, gathered=True)
        return extended_null_vector(analysis, links.data)

    def longest_wait(self) -> float:
        """The longest mean time to reach the last state, times the largest exit rate. Collective."""
        generator = self._system.profile.generator
        with np.errstate(all="ignore"):
            times = self.solve(np.full(generator.blocks.size, -generator.fastest), True)
        return generator.ranks.largest(np.where(np.isnan(times), np.inf, times))

    @abstractmethod
    def _factorize(self) -> None: ...

    @abstractmethod
    def _substituted(self) -> Array:
        """The null vector by the factors."""


class DenseGTH(Elimination):
    name = "dense GTH elimination"

    def _factorize(self) -> None:
        self._unit = 2.0 ** -np.frexp(self._system.profile.generator.fastest)[1]
        generator, last = self._unit * self._system.matrix.dense(), self._system.pin()
        self._order, self.last = np.append(np.delete(np.arange(len(generator)), last), last), last
        self._factors = factors = generator[np.ix_(self._order, self._order)]
        for k in range(len(factors) - 1):
            below, right = factors[k + 1 :, k], factors[k, k + 1 :]
            factors[k, k] = -max(below.sum(), np.finfo(float).tiny)
            below /= factors[k, k]
            rows = np.flatnonzero(below)
            factors[k + 1 + rows, k + 1 :] -= np.outer(below[rows], right)

    def _substituted(self) -> Array:
        weights = np.zeros(len(self._factors))
        weights[-1] = 1
        for k in range(len(weights) - 2, -1, -1):
            inflow, exit_rate = self._factors[k, k + 1 :] @ weights[k + 1 :], -self._factors[k, k]
            if inflow > exit_rate:  # the largest weight stays 1, so none overflows
                weights *= exit_rate / inflow
            weights[k] = min(inflow, exit_rate) / exit_rate
        return self._unsorted(weights)

    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        whole = self._unit * self._blocks.ranks.concatenate(rhs)[self._order[:-1]]
        factors = (self._factors[:-1, :-1], np.arange(len(whole)))
        return self._unsorted(
            np.append(linalg.lu_solve(factors, whole, int(transpose), check_finite=False), 0)
        )

    def _unsorted(self, vector: Array) -> Array:
        return vector[np.argsort(self._order)][self._blocks.mine]
