"""Exact solves by eliminating one-way paths: one sweep along them, a small LU, and a second sweep.

This is block Gaussian elimination (Wikipedia, "Schur complement"), with a bidiagonal block for each path.
"""

import numpy as np

from ..arrays import Array
from ..engines import Engine, LinearSolver, SparseRows, csr
from ..engines.kernels.compiler import kernel
from ..network import Paths
from .system import System


class PathSolver(LinearSolver):
    """With G the gain of each path and B their coupling, the inflows solve (1 − B G) I = B s."""

    def __init__(self, system: System) -> None:
        paths = system.profile.paths
        assert paths is not None
        self._paths, self._inverse = paths, -1 / system.regular_diagonal()
        gain = self._ends(self._sweep(None, np.ones(paths.blocks.size), False), False)
        self._lu = reduced_lu(system.engine, paths, gain, system.prefix)
        self.name = f"elimination of chains, and {self._lu.name}"

    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        coupling = self._paths.coupling
        ends = self._ends(self._sweep(rhs, np.zeros(self._paths.blocks.size), transpose), transpose)
        if transpose:
            return self._sweep(rhs, coupling.transposed.dot(self._lu.solve(ends, True)), True)
        return self._sweep(rhs, self._lu.solve(coupling.dot(ends), False), False)

    def close(self) -> None:
        self._lu.close()

    def _sweep(self, rhs: Array | None, inflow: Array, transpose: bool) -> Array:
        return sweep_paths(self._paths, self._inverse, inflow, transpose, rhs)

    def _ends(self, vector: Array, transpose: bool) -> Array:
        starts = self._paths.starts
        return vector[starts[:-1] if transpose else starts[1:] - 1]


def reduced_lu(engine: Engine, paths: Paths, gain: Array, prefix: str) -> LinearSolver:
    """The LU of 1 − B G, which has a row for each path, on the rank that holds the path. Collective."""
    coupling, links = paths.coupling, paths.coupling.offdiagonal
    scaled = csr((-links.data * coupling.halo.take(gain), links.indices, links.indptr), links.shape)
    reduced = SparseRows(paths.blocks, scaled, 1 - coupling.diagonal * gain)
    reduced.same_pattern = coupling
    return engine.factorize(reduced, reduced.diagonal, prefix)


def sweep_paths(
    paths: Paths, inverse: Array, inflow: Array, transpose: bool, rhs: Array | None = None
) -> Array:
    """x_i = inverse_i (feed_i x_{i−1} − rhs_i) along each path, or against it for the transpose."""
    dtype = np.result_type(inverse, inflow, float if rhs is None else rhs)
    vector = np.zeros(len(inverse), dtype) if rhs is None else rhs.astype(dtype)
    return _sweep(paths.starts, paths.feed, inverse, inflow.astype(dtype), transpose, vector)


@kernel(fastmath=True)
def _sweep(starts: Array, feed: Array, inverse: Array, inflow: Array, transpose: bool, x: Array) -> Array:
    for path in range(len(inflow)):
        first, last = starts[path], starts[path + 1] - 1
        entry, step = (last, -1) if transpose else (first, 1)
        value = x[entry] = inverse[entry] * (inflow[path] - x[entry])
        for k in range(1, last - first + 1):
            state = np.uint64(entry + step * k)
            rate = feed[np.uint64(entry - k + 1)] if transpose else feed[state]
            value = x[state] = (inverse[state] * rate) * value - inverse[state] * x[state]
    return x
