"""The largest eigenpairs of a Hermitian map on the range of a projector.

SLEPc's thick-restart Lanczos finds the space from exact products, and a Rayleigh–Ritz step the pairs in it.
See the SLEPc Users Manual, "Projection Methods".
"""

from collections.abc import Callable

import numpy as np

from .. import guards
from ..arrays import Array
from ..engines import LargestPairs, Operator
from ..errors import SolverError
from ..progress import Progress
from .davidson import Leading
from .orthogonal import orthonormal, random_basis, random_unit, without

_LIFT, _LIFT_GROWTH = 2.0, 30
_FEW = 26  # dimensions beyond twice the count, with which SLEPc has too little room


class ProjectedLanczos:
    """For the `count` largest eigenpairs of `form` on the range of `project`. Collective."""

    def __init__(
        self,
        pairs: LargestPairs,
        form: Operator,
        project: Callable[[Array], Array],
        count: int,
        progress: Progress,
    ) -> None:
        self._pairs, self._ranks, self._blocks = pairs, form.blocks.ranks, form.blocks
        self._form, self._project, self._count, self._progress = form.apply, project, count, progress
        self._seed = self._steps = 0
        basis = random_basis(form.blocks, project, 2 * count + _FEW)
        self._whole = basis if len(basis) < 2 * count + _FEW else None

    def solve(self) -> Leading:
        count = self._count
        basis, scale = self._lanczos(count) if self._whole is None else (self._whole, 0.0)
        images = np.array([self._form(row) for row in basis])
        small = self._ranks.sum(basis.conj() @ images.T)
        values, weights = np.linalg.eigh((small + small.conj().T) / 2)
        scale = max(scale, abs(values).max()) or 1.0
        values, weights = values[::-1][:count], weights[:, ::-1][:, :count].T
        vectors = weights @ basis
        residual = max(self._ranks.norm(row) for row in weights @ images - values[:, None] * vectors) / scale
        method = "Lanczos (SLEPc)" if self._whole is None else "dense LAPACK"
        return Leading(values, vectors, float(residual), scale, method)

    def _random(self, known: Array) -> Array | None:
        self._seed += 1
        return random_unit(self._blocks, self._project, known, self._seed)

    def _lanczos(self, count: int) -> tuple[Array, float]:
        """Orthonormal rows that span the leading eigenvectors, and the size of the form."""
        basis = np.empty((0, self._blocks.size), dtype=complex)
        start = self._random(basis)
        assert start is not None
        image = self._form(start)
        if (first := self._ranks.norm(image)) == 0:
            while len(basis) < count and (vector := self._random(basis)) is not None:
                basis = np.vstack([basis, vector])
            return basis, 0.0
        scale = self._ranks.norm(self._form(image)) / first
        values, basis = self._top(basis, count, scale)
        # One Krylov space holds one copy of a repeated eigenvalue, so look for others.
        while count > 1:
            extra, larger = self._top(basis, 1, scale)
            if extra[0] <= np.sort(values)[-count] + guards.EIGEN_RESIDUAL * scale:
                break
            values, basis = np.append(values, extra), larger
        return basis, scale

    def _top(self, known: Array, count: int, scale: float) -> tuple[Array, Array]:
        """The next eigenvalues, and `known` extended by their vectors."""
        lift = _LIFT

        def apply(vector: Array) -> Array:
            self._steps += 1
            self._progress.update(f"{self._steps} Lanczos steps")
            vector = without(self._ranks, known, self._project(vector.copy()))
            return without(self._ranks, known, self._form(vector)) / scale + lift * vector

        # The lift puts the allowed eigenvalues above the zeros that the projection adds.
        for _ in range(4):
            start = self._random(known)
            assert start is not None
            values, vectors = self._pairs(Operator(self._blocks, apply), start, count)
            if values.real.min() > 0.1 * lift:
                vectors = np.array([self._project(vector) for vector in vectors])
                return (values.real - lift) * scale, orthonormal(self._ranks, vectors, known)
            lift *= _LIFT_GROWTH
        raise SolverError("the optimiser could not separate the allowed protocols; ask for fewer")
