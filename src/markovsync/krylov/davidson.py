"""The largest eigenpairs of a Hermitian map whose products need solves, without exact solves.

This is Lanczos in Davidson's form: the basis grows by the residuals of the leading Ritz vectors, and
restarts keep the direction of the last step (GD+k; Stathopoulos, SIAM J. Sci. Comput. 29, 481, 2007). Each
vector carries its rough solutions along. Only those of the Ritz vectors are improved, in step with them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import guards
from ..arrays import TINY, Array
from ..engines import array_basis
from ..parallel import Blocks
from ..progress import Progress

_ROUGH = 0.3  # the residual of a new vector's solves; and of a Ritz vector's, over its own next one
_CAREFUL, _BOLD, _FASTEST = 0.5, 1.3, 0.03  # that changes after a bad and a good step; and a step's best gain
_CLOSE = 0.3  # the least share of that first residual
_ENTRIES, _FEWEST, _MOST = 1e6, 2, 40  # that a basis may take; and its vectors beyond three for each pair
_MOST_ROUNDS = 3000

Improve = Callable[[Array, Array, float], tuple[Array, Array, float]]
"""From a vector, its solutions so far and a tolerance for them: as `Form.image` in the optimiser."""


class Leading(NamedTuple):
    values: Array
    vectors: Array
    """As rows."""
    residual: float
    """Relative to `scale`, the size of the map."""
    scale: float
    method: str


class InexactLanczos:
    """On the range of `project`. `carried` is the local length of a vector's solutions. Collective."""

    def __init__(
        self, blocks: Blocks, carried: int, improve: Improve, project: Callable[[Array], Array], start: Array
    ) -> None:
        """`start` holds an orthonormal row for each pair that is wanted."""
        self._ranks, self._improve, self._project, self._count = blocks.ranks, improve, project, len(start)
        spare = int(np.clip(_ENTRIES // (blocks.total + self._ranks.sum(carried)), _FEWEST, _MOST))
        self._capacity, self._size, self._scale = 3 * len(start) + spare, 0, 0.0
        self._vectors = array_basis(blocks, self._capacity, np.dtype(complex))
        self._solutions = array_basis(
            Blocks.of_sizes(self._ranks, carried), self._capacity, np.dtype(complex)
        )
        self._form = np.zeros((self._capacity,) * 2, complex)
        for k, vector in enumerate(start):
            self._vectors[k] = vector

    def solve(self, progress: Progress) -> Leading:
        """It ends at `guards.OPTIMUM_RESIDUAL`, or where rounding has stopped all gain."""
        count, ranks, rough = self._count, self._ranks, _ROUGH
        errors, tolerances, values = np.ones(count), np.full(count, _ROUGH), np.empty(count)
        best, halved, stalled = 1.0, 0, False
        for _ in range(count):
            self._admit(_ROUGH)
        for number in range(1, _MOST_ROUNDS + 1):
            progress.update(f"{number} Lanczos steps, residual {errors.max():.1e}")
            self._turn_to_ritz_vectors()
            before, settled = errors.copy(), True
            for k in range(count):
                image, solved = self._measure(k, tolerances[k])
                values[k], self._scale = self._form[k, k].real, max(self._scale, ranks.norm(image))
                image -= values[k] * self._vectors[k]
                errors[k] = ranks.norm(image) / (self._scale or 1.0)
                settled &= min(solved, tolerances[k]) <= guards.OPTIMUM_SOLVES
                if errors[k] > guards.OPTIMUM_RESIDUAL and not stalled:
                    settled, new = False, self._new_direction(image)
                    del image  # before the solves, which set the peak of memory
                    if new:
                        self._admit(rough)
            if settled:
                break
            if (worst := errors.max()) < best / 2:
                best, halved = worst, number
            stalled = number >= _MOST_ROUNDS - 1 or (
                best < guards.OPTIMUM_REFUSED and number > 10 + 3 * halved
            )
            # Slow progress shows close rivals, which rougher solves could not tell apart.
            roughest = _ROUGH * max(1 - worst / before.max(), _CLOSE)
            rough = min(rough * (_BOLD if worst < before.max() else _CAREFUL), roughest)
            expected = errors * np.clip(errors / np.maximum(before, TINY), _FASTEST, 1)
            tolerances = rough * expected * (errors > guards.OPTIMUM_RESIDUAL) * (not stalled)
            tolerances[expected < guards.OPTIMUM_RESIDUAL] = 0
            tolerances = tolerances.clip(guards.OPTIMUM_SOLVES, _ROUGH)
        order = np.argsort(-values, kind="stable")
        vectors = np.array([self._vectors[k] for k in order])
        return Leading(values[order], vectors, float(errors.max()), self._scale or 1.0, "Lanczos")

    def _measure(self, k: int, tolerance: float) -> tuple[Array, float]:
        """A basis vector's image and its solves' residual. Renews its row and column of the small form."""
        size = self._size
        image, missing, solved = self._improve(self._vectors[k], self._solutions[k], tolerance)
        column = self._vectors.overlaps(size, image) + self._solutions.overlaps(size, missing)
        column[k] = column[k].real
        self._form[:size, k], self._form[k, :size] = column, column.conj()
        return image, solved

    def _admit(self, tolerance: float) -> None:
        """The vector behind the basis becomes its last."""
        self._solutions[self._size][:] = 0
        self._size += 1
        self._measure(self._size - 1, max(tolerance, guards.OPTIMUM_SOLVES))

    def _new_direction(self, residual: Array) -> bool:
        """Put it behind the basis, unless that spans it already."""
        norm = self._ranks.norm(residual)
        for _ in range(3):
            self._vectors.remove_from(self._size, residual)
            before, residual = norm, self._project(residual)
            if (norm := self._ranks.norm(residual)) > guards.GRAM_SCHMIDT_KEPT * before:
                np.divide(residual, norm, out=self._vectors[self._size])
                return True
        return False

    def _turn_to_ritz_vectors(self) -> None:
        count, size = self._count, self._size
        values, rows = self._ranks.broadcast(np.linalg.eigh(self._form[:size, :size]))
        self._scale, rows = float(abs(values).max()), rows.T[::-1]
        if size + count > self._capacity:
            kept = max(count, (self._capacity - count) // 2)
            rows = np.linalg.qr(np.vstack([rows[:kept], np.eye(count, size)]).T)[0].T
        self._vectors.rotate(rows)
        self._solutions.rotate(rows)
        self._size = len(rows)
        self._form[: len(rows), : len(rows)] = rows.conj() @ self._form[:size, :size] @ rows.T
