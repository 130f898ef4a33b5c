"""Gauss–Seidel for many solves with one W + iω, on a graph that mixes quickly, in one process.

There the eigenvalues of a sweep fill a small disc, which no Krylov method can improve on, except for a few
slow ones. Arnoldi finds those once, and Newton's method removes their part of the error. Single precision
halves the memory traffic, and refinement restores the digits.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from ..arrays import Array
from ..engines import LinearSolver, Operator
from ..engines.kernels.coloured import ColouredSweeps
from ..engines.kernels.compiler import kernel
from ..engines.kernels.instructions import fetch_ahead
from ..errors import SolverError
from ..krylov import KrylovSchur
from ..parallel import gaussian_vector
from .system import System

_STEPS, _MOST_SLOW = 16, 6  # of Arnoldi; and the modes that it may set apart
_WIDEST_DISC, _OUTLYING = 0.75, 1.15  # the disc's radius, beyond which BiCGStab wins; and a multiple of it
_BETWEEN = 8  # sweeps from one projection to the next
_FINEST = 2e-7  # that single precision reaches


class DeflatedSweeps(LinearSolver):
    name = "deflated Gauss–Seidel"

    def __init__(self, system: System) -> None:
        self._system, self._sides = system, dict[bool, _Side]()

    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        with np.errstate(all="ignore"):
            if transpose not in self._sides:
                self._sides[transpose] = _Side(self._system, transpose)
            return self._sides[transpose].solve(rhs, max(tolerance, _FINEST), iterations)


class _Side:
    """The matrix or its transpose. Its columns are divided by the exit rates, to fit single precision."""

    def __init__(self, system: System, transpose: bool) -> None:
        links, generator = system.matrix.offdiagonal, system.profile.generator
        exits = np.where(generator.exit_rate > 0, generator.exit_rate, generator.fastest)

        def build() -> ColouredSweeps:
            shares = sparse.csr_matrix(
                (links.data / exits[links.indices], links.indices, links.indptr), links.shape
            )
            return ColouredSweeps(shares, generator.matrix.offdiagonal, transpose)

        self._sweeps = generator.remember(("sweeps", transpose), build) if system.of_generator else build()
        order, ones = self._sweeps.order, np.ones(len(exits))
        self._inverse = (exits / system.diagonal)[order].astype(np.complex64)
        self._before: Array = 1 / exits if transpose else ones
        self._after: Array = ones if transpose else 1 / exits
        self._position, self._transpose = np.empty(len(order), np.uint32), transpose
        self._position[order] = np.arange(len(order))
        self._find_slow_modes(system)

    def _find_slow_modes(self, system: System) -> None:
        blocks, nothing = system.matrix.blocks, np.zeros_like(self._inverse)

        def sweep(error: Array) -> Array:
            self._sweeps.sweep(self._inverse, nothing, image := error.copy(), 1)
            return image

        # The slowest mode is nearly positive.
        start = sweep((1 + gaussian_vector(blocks, 4)).astype(np.complex64))
        arnoldi = KrylovSchur(Operator(blocks, sweep), start, _STEPS)
        arnoldi.extend(_STEPS)
        if not np.isfinite(arnoldi.projection).all():
            raise SolverError("Gauss–Seidel overflowed")
        # The newest vectors lie in the disc, and shrink by its radius.
        radius = float(abs(arnoldi.projection.diagonal(-1)[: arnoldi.size][-4:]).mean())
        moduli = -np.sort(-abs(arnoldi.ritz.values))
        slow = min(int((moduli > _OUTLYING * radius).sum()), _MOST_SLOW)
        self._rate = max(0.01, radius, *moduli[slow : slow + 1].tolist())
        if self._rate > _WIDEST_DISC:
            raise SolverError("Gauss–Seidel converges too slowly")
        arnoldi.restart(abs, slow)
        self._slow, reduced = [arnoldi.basis[j].copy() for j in range(slow)], arnoldi.projection[:slow, :slow]
        self._newton = (reduced @ np.linalg.pinv(np.eye(slow) - reduced)).astype(np.complex64)

    def solve(self, rhs: Array, tolerance: float, most: int) -> Array:
        given, x, step = np.zeros((3, len(rhs)), np.complex64)
        size, error, done = np.linalg.norm(rhs * self._before if self._transpose else rhs) or 1.0, 1.0, 0
        _scatter(rhs, self._position, self._before, 1 / size, given)
        while tolerance < error and done < most:
            times = min(math.ceil(math.log(tolerance / error) / math.log(self._rate)), _BETWEEN)
            self._sweeps.sweep(self._inverse, given, x, times - 1)
            step[:] = x
            self._sweeps.sweep(self._inverse, given, x, 1)
            step -= x
            along = np.array([np.vdot(mode, step) for mode in self._slow], np.complex64)
            for mode, part, change in zip(self._slow, along, self._newton @ along, strict=True):
                blas.caxpy(mode, x, a=-change)
                blas.caxpy(mode, step, a=-part)
            error, last, done = self._rate * math.sqrt(np.vdot(step, step).real), error, done + times
            if error > last:
                break
        return _gather(x, self._position, self._after, size, np.empty(len(x), complex))


@kernel(fastmath=True)
def _scatter(vector: Array, position: Array, weights: Array, factor: float, out: Array) -> None:
    for k in range(len(vector)):
        fetch_ahead(out, position, k, 1)  # type: ignore[call-arg]
        out[position[k]] = vector[k] * (weights[k] * factor)


@kernel(fastmath=True)
def _gather(vector: Array, position: Array, weights: Array, factor: float, out: Array) -> Array:
    for k in range(len(out)):
        fetch_ahead(vector, position, k, 1)  # type: ignore[call-arg]
        out[k] = vector[position[k]] * (weights[k] * factor)
    return out
