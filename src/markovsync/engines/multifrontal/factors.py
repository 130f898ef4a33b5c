"""The factors of one part of a matrix, and substitution with them. Nothing here is collective."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np

from ...arrays import Array
from ...errors import SolverError
from ...parallel import Ranks, kernel_threads, numba_pool, one_blas_thread
from .columns import MARGIN
from .elimination import eliminate_run, room_needed
from .parts import Leaf, Part
from .schedule import Run
from .substitution import scaled_null_vector, substitute, substitute_threaded

_THREADED_FROM = 1_000_000  # entries

_Matrix = tuple[Array, ...]
_Updates = list[tuple[Array, Array]]
"""Groups of fronts, each with what remains of them."""


class Factors:
    """Room for them, which `of_leaf` or `of_joint` fills. Both return the Schur complement, by columns.

    Vectors are in the part's order, and are changed in place.
    """

    def __init__(self, part: Part, dtype: np.dtype, gth: bool) -> None:
        self._part, self._dtype, self._gth, fronts = part, dtype, gth, part.fronts
        self._threads = kernel_threads() if part.entries >= _THREADED_FROM else 1
        self._widest = int((np.diff(fronts.pivots) + np.diff(fronts.starts)).max())
        self._lower, self._upper = np.empty((2, MARGIN + fronts.offsets[-1]), dtype)[:, MARGIN:]
        self.inverses = np.empty(part.width, dtype)
        """Of the pivots. Until the elimination ends, it holds those."""

    def of_leaf(self, leaf: Leaf, values: Array, diagonal: Array) -> Array:
        *pattern, places = leaf.arrows
        matrix, schedule = (*pattern, values[places], diagonal), leaf.schedule
        updates: dict[int, tuple[Array, Array]] = {}

        def eliminate(run: Run) -> None:
            fed = [updates.pop(start) for start in schedule.feeds.get(run[0], ())]
            updates[run[0]] = self._eliminate(matrix, run, fed)

        with one_blas_thread(), ThreadPoolExecutor(self._threads) as pool:
            for wave in schedule.waves:
                list((pool.map if min(self._threads, len(wave)) > 1 else map)(eliminate, wave))
        self._invert()
        ((_, complement),) = updates.values()
        complement[:: leaf.size - leaf.width + 1] += diagonal[leaf.width :]
        return complement

    def of_joint(self, complements: list[Array]) -> Array:
        """The list holds those of its children in one array. It is emptied, to free them early."""
        children, none = len(self._part.fronts.children) - 1, np.empty(0, np.int32)
        zeros = np.zeros(self._part.size, self._dtype)
        matrix = (np.zeros(children + 2, np.int64), none, none, zeros[:0], zeros)
        with one_blas_thread():
            run = (children, children + 1)
            _, complement = self._eliminate(matrix, run, [(np.arange(children), complements.pop())])
        self._invert()
        return complement

    def _eliminate(self, matrix: _Matrix, run: Run, fed: _Updates) -> tuple[Array, Array]:
        fronts, waiting = self._part.fronts, sum(len(entries) for _, entries in fed)
        children = np.concatenate([np.empty(0, np.int64), *(left for left, _ in fed)])
        work, stack = (np.empty(size, self._dtype) for size in room_needed(fronts, *run, waiting))
        if fed:
            np.concatenate([entries for _, entries in fed], out=stack[:waiting])
            fed.clear()
        factors = (self._lower, self.inverses, self._upper)
        left, used = eliminate_run(fronts, matrix, run, children, stack, work, factors, self._gth)
        del work
        return left, stack[:used].copy()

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
