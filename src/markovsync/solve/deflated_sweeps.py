"""Gauss–Seidel for many solves with one W + iω, on a graph that mixes quickly.

There the eigenvalues of a sweep fill a small disc, which no Krylov method can improve on, except for a few
slow ones. Arnoldi finds those once, and Newton's method removes their part of the error. Single precision
halves the memory traffic, and refinement restores the digits.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import blas

from ..arrays import Array
from ..engines import LinearSolver, Operator
from ..errors import SolverError
from ..krylov import KrylovSchur
from ..parallel import gaussian_vector
from .cycle import Cycle, first_level
from .system import System

_STEPS, _MOST_SLOW = 16, 6  # of Arnoldi; and the modes that it may set apart
_WIDEST_DISC, _OUTLYING = 0.75, 1.15  # the disc's radius, beyond which BiCGStab wins; and a multiple of it
_BETWEEN = 8  # sweeps from one projection to the next
_FINEST = 2e-7  # that single precision reaches


class DeflatedSweeps(LinearSolver):
    name = "deflated Gauss–Seidel"

    def __init__(self, system: System) -> None:
        self._system, self._level, self._sides = system, first_level(system), dict[bool, _Side]()

    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        with np.errstate(all="ignore"):
            if transpose not in self._sides:
                self._sides[transpose] = _Side(
                    Cycle(self._level, self._system, transpose, np.dtype(np.complex64), False), self._system
                )
            rhs = rhs * self._system.weights if transpose else rhs
            return self._sides[transpose].solve(rhs, max(tolerance, _FINEST), iterations)


class _Side:
    """The matrix or its transpose."""

    def __init__(self, cycle: Cycle, system: System) -> None:
        self._cycle, blocks = cycle, system.matrix.blocks
        self._ranks, nothing = blocks.ranks, np.zeros(blocks.size, np.complex64)

        def sweep(error: Array) -> Array:
            (image := cycle.zeros())[: blocks.size] = error
            cycle.refresh(image)
            cycle.sweep(nothing, image, 1)
            return image[: blocks.size]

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
        cycle, error, done = self._cycle, 1.0, 0
        (given, size), x = cycle.taken_in(rhs), cycle.zeros()
        own, step = x[: len(given)], np.empty_like(given)
        while tolerance < error and done < most:
            times = min(math.ceil(math.log(tolerance / error) / math.log(self._rate)), _BETWEEN)
            cycle.sweep(given, x, times - 1)
            step[:] = own
            cycle.sweep(given, x, 1)
            step -= own
            along = self._ranks.sum(np.array([np.vdot(mode, step) for mode in self._slow], np.complex64))
            for mode, part, change in zip(self._slow, along, self._newton @ along, strict=True):
                if len(own):
                    blas.caxpy(mode, own, a=-change)
                    blas.caxpy(mode, step, a=-part)
            cycle.refresh(x)
            error, last, done = self._rate * self._ranks.norm(step), error, done + times
            if error > last:
                break
        return cycle.given_out(x, size)
