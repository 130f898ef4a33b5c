"""Multilevel aggregation for W + shift, on one rank.

A sweep of Gauss–Seidel removes the error that changes from state to state. What is left is smooth, and
is solved for on a coarser chain, by two steps of the same method: a W-cycle. It preconditions GCR.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..engines import LinearSolver, SparseRows
from ..engines.kernels.gauss_seidel import prolong_and_smooth, smooth_and_restrict, split
from ..krylov import gcr
from ..parallel import Blocks
from .aggregation import Level
from .system import System

_KEPT = 10  # directions of the outer iteration
_CHEAP = 0.45  # of a level's entries: a coarser one with more gets one step only
_LARGEST_LU = 5000
_LEAK = 1e-8  # makes the coarsest generator regular


class Multilevel(LinearSolver):
    name = "multilevel aggregation"

    def __init__(self, system: System) -> None:
        self._system = system
        self._finest = system.profile.generator.remember("levels", lambda: Level(system.matrix.offdiagonal))
        self._cycles: dict[bool, _Cycle] = {}

    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        if transpose not in self._cycles:
            self._cycles[transpose] = _Cycle(self._finest, self._system, transpose)
        rhs = rhs.astype(np.result_type(rhs, self._system.shift))
        with np.errstate(all="ignore"):
            return gcr(self._cycles[transpose].step, rhs, tolerance, iterations, _KEPT)


class _Cycle:
    """The preconditioner on one level. For the transpose, restriction and prolongation change places.

    The sweeps work on y = diagonal · x, for which the matrix is 1 + L + U.
    """

    def __init__(self, level: Level, system: System, transpose: bool) -> None:
        self._links = links = level.links.T.tocsr() if transpose else level.links
        self._diagonal, self._singular = system.shift - level.exit_rate, system.singular
        regular = np.where(self._diagonal == 0, -system.profile.generator.fastest, self._diagonal)
        self._transpose, self._inverse, self._lu, self._coarser = transpose, 1 / regular, None, None
        if level.coarser is None and level.states <= _LARGEST_LU:
            self._lu = system.engine.factorize(
                SparseRows(Blocks(system.ranks, [level.states]), links, regular),
                (1 + _LEAK) * regular,
                system.prefix,
            )
            return
        self._triangles = split(links.indptr, links.indices, links.data, self._inverse)
        self._lump, ones = np.zeros(level.states, np.uint32), np.ones(level.states)
        self._down, self._up, self._lumps = ones, ones, 1
        if level.coarser is not None:
            self._coarser, self._lumps = _Cycle(level.coarser, system, transpose), level.coarser.states
            self._lump = level.lump.astype(np.uint32)
            self._down, self._up = (level.share, regular) if transpose else (ones, level.share * regular)
            self._twice = level.coarser.links.nnz < _CHEAP * links.nnz and level.coarser.coarser is not None

    def solve(self, rhs: Array, twice: bool) -> Array:
        x, image = self.step(rhs)
        return x + self.step(rhs - image)[0] if twice else x

    def step(self, rhs: Array) -> tuple[Array, Array]:
        """An approximate solution, and its image."""
        if self._lu is not None:
            # The leak would magnify what rounding leaves along the zero mode.
            x = self._lu.solve(rhs - rhs.mean() if self._singular and not self._transpose else rhs, False)
            x = x - x.mean() if self._singular and self._transpose else x
            return x, self._links @ x + self._diagonal * x
        y, image, coarse = np.empty_like(rhs), np.empty_like(rhs), np.zeros(self._lumps, rhs.dtype)
        smooth_and_restrict(*self._triangles, rhs, self._lump, self._down, y, image, coarse)
        coarse = self._coarser.solve(coarse, self._twice) if self._coarser else 0 * coarse
        prolong_and_smooth(*self._triangles, rhs, self._lump, self._up, y, image, coarse)
        y *= self._inverse
        return y, image
