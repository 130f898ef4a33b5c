"""The left eigenvector that belongs to a known right one, by one preconditioned solve.

With Π = 1 − ū uᵀ, it is v = ū + t for the t of Π (Aᵀ − λ) Π t = −Π (Aᵀ − λ) ū: the correction equation of
Jacobi and Davidson (Sleijpen and van der Vorst, SIAM Rev. 42, 267, 2000). The preconditioner is that of
the nearest point on the imaginary axis, where sweeps converge.
"""

from contextlib import closing

import numpy as np

from .. import guards
from ..arrays import Array
from ..progress import Progress
from .cycle import Cycle, first_level, working_type
from .system import System

_ITERATIONS, _ROUNDS, _GAIN = 30, 5, 1e-2  # A round that gains less has met a crowd of modes.


def left_vector(system: System, deep: bool, value: complex, right: Array, progress: Progress) -> Array:
    """As far as it converges; the caller measures it. `system` has the shift −i Im λ. Collective."""
    ranks, matrix, level = system.ranks, system.matrix.transposed, first_level(system)
    cycle, weights = (
        Cycle(level, system, True, working_type(system, np.dtype(complex), deep), deep),
        system.weights,
    )
    right = right / ranks.norm(right)
    start, left, before = right.conj(), right.conj(), np.inf

    def projected(vector: Array) -> Array:
        vector -= ranks.sum(right @ vector) * start
        return vector

    def apply(vector: Array) -> Array:
        progress.update("solving for a left vector")
        return projected(matrix.dot(vector, -value))

    with (
        closing(system.engine.krylov(matrix.blocks, system.prefix)) as krylov,
        np.errstate(all="ignore"),
    ):
        for _ in range(_ROUNDS):
            error = ranks.norm(residual := apply(left)) / (abs(value) * ranks.norm(left))
            if not guards.KRYLOV_RESIDUAL / 2 < error < _GAIN * before:
                break
            tolerance, before = guards.KRYLOV_RESIDUAL / 4 / error, error
            left -= krylov.solve(
                apply, lambda r: projected(cycle(r * weights)), residual, tolerance, _ITERATIONS
            )
    return left
