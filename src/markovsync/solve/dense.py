"""The dense LU. Every rank holds the matrix and repeats the work."""

import numpy as np
from scipy import linalg

from ..arrays import Array
from ..engines import LinearSolver
from .system import System


class DenseLU(LinearSolver):
    name = "dense LU"

    def __init__(self, system: System) -> None:
        self._blocks, whole = system.matrix.blocks, system.matrix.dense()
        self._factors = linalg.lu_factor(whole + system.shift * np.eye(len(whole)), check_finite=False)

    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        whole = self._blocks.ranks.concatenate(rhs)
        return linalg.lu_solve(self._factors, whole, int(transpose), check_finite=False)[self._blocks.mine]
