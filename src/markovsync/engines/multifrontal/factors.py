"""The factors of one matrix, and solves with them."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np

from ...arrays import Array
from ...errors import SolverError
from ...parallel import Ranks, available_memory, kernel_threads, numba_pool, one_blas_thread
from ..operators import LinearSolver
from .analysis import Analysis
from .columns import MARGIN
from .elimination import eliminate_run, room_needed
from .schedule import Run
from .substitution import scaled_null_vector, substitute, substitute_threaded

_THREADED_FROM = 1_000_000  # entries


class MultifrontalLU(LinearSolver):
    """Of the links that `analysis` saw, with these `values` and a diagonal that dominates them.

    With `gth`, the matrix is a generator and each pivot is taken as the sum of the rates below it.
    """

    name = "LU (multifrontal)"

    def __init__(self, analysis: Analysis, values: Array, diagonal: Array, gth: bool = False) -> None:
        self.analysis, self._dtype = analysis, np.result_type(values, diagonal)
        if (needed := analysis.bytes(self._dtype.itemsize)) > available_memory():
            raise SolverError(
                f"the LU factors would take {needed / 1e9:.3g} GB, which is more than the memory"
            )
        fronts = analysis.fronts
        self._threads = kernel_threads(Ranks()) if analysis.entries >= _THREADED_FROM else 1
        self._widest = int((np.diff(fronts.pivots) + np.diff(fronts.starts)).max())
        self.lower, self.upper = np.empty((2, MARGIN + fronts.offsets[-1]), self._dtype)[:, MARGIN:]
        self.pivots = np.empty(len(diagonal), self._dtype)
        *pattern, places = analysis.arrows
        matrix = (*pattern, values[places].astype(self._dtype), diagonal[analysis.order].astype(self._dtype))
        updates: dict[int, tuple[Array, Array]] = {}

        def eliminate(run: Run) -> None:
            fed = [updates.pop(start) for start in analysis.schedule.feeds.get(run[0], ())]
            children = np.concatenate([np.empty(0, np.int64), *(left for left, _ in fed)])
            waiting = sum(len(entries) for _, entries in fed)
            work, stack = (np.empty(size, self._dtype) for size in room_needed(fronts, *run, waiting))
            if fed:
                np.concatenate([entries for _, entries in fed], out=stack[:waiting])
            factors = (self.lower, self.pivots, self.upper)
            left, used = eliminate_run(fronts, matrix, run, children, stack, work, factors, gth)
            updates[run[0]] = left, stack[:used].copy()

        with one_blas_thread(), ThreadPoolExecutor(self._threads) as pool:
            for wave in analysis.schedule.waves:
                list((pool.map if min(self._threads, len(wave)) > 1 else map)(eliminate, wave))
        if not np.isfinite(self.pivots).all() or not self.pivots.all():
            raise SolverError("the LU factorisation failed (a pivot is zero)")
        self.inverses = 1 / self.pivots
        if gth:  # W is singular, and its solutions are made to vanish at the last state.
            self.inverses[-1] = 0

    def null_vector(self) -> Array:
        """After `gth`: the stationary distribution, with 1 as about its largest entry."""
        mantissas, exponents = scaled_null_vector(
            self.analysis.fronts, self.upper, self.inverses, self._widest
        )
        null = np.empty_like(mantissas)
        null[self.analysis.order] = np.ldexp(mantissas, exponents - exponents.max())
        return null

    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        if np.iscomplexobj(rhs) and self._dtype.kind == "f":
            return self.solve(rhs.real, transpose) + 1j * self.solve(rhs.imag, transpose)
        fronts, schedule, order = self.analysis.fronts, self.analysis.schedule, self.analysis.order
        sides = [(self.lower, self.inverses[:0]), (self.upper, self.inverses)]
        first, second = sides[::-1] if transpose else sides
        x = rhs.take(order).astype(self._dtype, copy=False)
        with numba_pool(Ranks()) if self._threads > 1 else nullcontext() as threaded:
            threads = self._threads if threaded else 1

            def sweep(runs: Array, side: tuple[Array, Array], forwards: bool) -> Array:
                spills = np.zeros((len(runs), len(schedule.top) * forwards), x.dtype)
                task = (runs, *side, x, schedule.slots, spills, self._widest, forwards)
                if threaded:
                    substitute_threaded(fronts, task, threads)
                else:
                    substitute(fronts, task, 0)
                return spills

            for runs in schedule.shared_out(threads):
                spilt = sweep(runs, first, True).sum(axis=0)
                x[schedule.top] += spilt
            for runs in schedule.shared_out(threads)[::-1]:
                sweep(runs, second, False)
        return x.take(self.analysis.position)

    def close(self) -> None:
        self.lower = self.upper = np.empty(0)
