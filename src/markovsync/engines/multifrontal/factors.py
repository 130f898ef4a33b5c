"""The factors of one part of a matrix, and substitution with them. Nothing here is collective."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np

from ...arrays import Array
from ...errors import SolverError
from ...parallel import kernel_threads, numba_pool, one_blas_thread
from .columns import MARGIN
from .elimination import eliminate_front, eliminate_run, room_needed
from .parts import Leaf, Part
from .schedule import Run
from .substitution import scaled_null_vector, substitute, substitute_threaded

_THREADED_FROM = 1_000_000  # entries


class Factors:
    """Room for them, which `of_leaf` or `of_joint` fills. Both return the Schur complement, by columns.

    Vectors are in the part's order, and are changed in place.
    """

    def __init__(self, part: Part, dtype: np.dtype, gth: bool) -> None:
        self._part, self._gth, fronts = part, gth, part.fronts
        self._threads = kernel_threads() if part.entries >= _THREADED_FROM else 1
        self._widest = int((np.diff(fronts.pivots) + np.diff(fronts.starts)).max())
        self._lower, self._upper = np.empty((2, MARGIN + fronts.offsets[-1]), dtype)[:, MARGIN:]
        self.inverses = np.empty(part.width, dtype)
        """Of the pivots. Until the elimination ends, it holds those."""

    def of_leaf(self, leaf: Leaf, values: Array, diagonal: Array) -> Array:
        *pattern, places = leaf.arrows
        matrix, schedule = (*pattern, values[places], diagonal), leaf.schedule
        factors = (self._lower, self.inverses, self._upper)
        updates: dict[int, tuple[Array, Array]] = {}

        def eliminate(run: Run) -> None:
            fed = [updates.pop(start) for start in schedule.feeds.get(run[0], ())]
            children = np.concatenate([np.empty(0, np.int64), *(left for left, _ in fed)])
            waiting = sum(len(entries) for _, entries in fed)
            work, stack = (np.empty(size, values.dtype) for size in room_needed(leaf.fronts, *run, waiting))
            if fed:
                np.concatenate([entries for _, entries in fed], out=stack[:waiting])
            del fed
            left, used = eliminate_run(leaf.fronts, matrix, run, children, stack, work, factors, self._gth)
            del work
            updates[run[0]] = left, stack[:used].copy()

        with one_blas_thread(), ThreadPoolExecutor(self._threads) as pool:
            for wave in schedule.waves:
                list((pool.map if min(self._threads, len(wave)) > 1 else map)(eliminate, wave))
        self._invert()
        ((_, complement),), kept = updates.values(), leaf.size - leaf.width
        complement[:: kept + 1] += diagonal[leaf.width :]
        return complement.reshape(kept, kept)

    def of_joint(self, front: Array) -> Array:
        with one_blas_thread():
            eliminate_front(front.ravel(), len(front), (self._lower, self.inverses, self._upper), self._gth)
        self._invert()
        return front[self._part.width :, self._part.width :]

    def _invert(self) -> None:
        if not np.isfinite(self.inverses).all() or not self.inverses.all():
            raise SolverError("the LU factorisation failed (a pivot is zero)")
        self.inverses = 1 / self.inverses

    def substitute(self, x: Array, transpose: bool, forwards: bool) -> None:
        """Forwards it adds to the entries of the kept states, and backwards it needs their solution."""
        fronts, schedule = self._part.fronts, self._part.schedule
        side = (self._upper, self.inverses) if transpose == forwards else (self._lower, self.inverses[:0])
        with numba_pool() if self._threads > 1 else nullcontext() as threaded:
            threads = self._threads if threaded else 1
            for runs in schedule.shared_out(threads)[:: 1 if forwards else -1]:
                spills = np.zeros((len(runs), len(schedule.top) * forwards), x.dtype)
                task = (runs, *side, x, schedule.slots, spills, self._widest, forwards)
                if threaded:
                    substitute_threaded(fronts, task, threads)
                else:
                    substitute(fronts, task, 0)
                if forwards:
                    x[schedule.top] += spills.sum(axis=0)

    def weigh(self, mantissas: Array, exponents: Array) -> None:
        """After GTH: the null vector, from that on the kept states."""
        scaled_null_vector(self._part.fronts, self._upper, self.inverses, self._widest, mantissas, exponents)
