"""The dominant eigenpairs of an operator, none missing.

One Krylov space holds one copy of a repeated eigenvalue. So what the engine's eigensolver found is
deflated, and the rest is searched again from a new random vector. See Bai and others, Templates for
the Solution of Algebraic Eigenvalue Problems, "Arnoldi Method: Deflation".
"""

from collections.abc import Callable

import numpy as np

from .. import guards
from ..arrays import Array
from ..engines import Engine, Operator, krylov_dimension
from ..errors import SolverError
from ..progress import Progress
from .krylov_schur import KrylovSchur
from .orthogonal import orthonormal, without

_CHECK_STEPS, _CHECK_CAPACITY = 3000, 24
_FREE_STEPS, _STEPS_PER_PAIR = 200, 20  # allowed whatever they cost
_EMERGED = 1e-6  # the residual at which a further eigenvalue counts as found


class Dominant:
    """A growing set of the eigenpairs of largest modulus. All methods are collective.

    Attributes:
        values, vectors: by falling modulus; the vectors are rows.
        complete: whether these are all.
    """

    def __init__(
        self,
        engine: Engine,
        operator: Operator,
        start: Callable[[int], Array],
        affordable: Callable[[], float],
        progress: Progress,
    ) -> None:
        """`start` gives a random vector for a seed, and `affordable` the steps to allow."""
        self._affordable, self._asked = affordable, 0
        self._engine, self._operator, self._start = engine, operator, start
        self._ranks, self._progress = operator.blocks.ranks, progress
        self._seed = self._applications = 0
        self.values = np.empty(0, dtype=complex)
        self.vectors = self._basis = np.empty((0, operator.blocks.size), dtype=complex)
        self._projection = np.empty((0, 0), dtype=complex)
        self.complete = False

    def find(self, count: int) -> None:
        """Add the next `count` eigenpairs."""
        blocks, ranks = self._operator.blocks, self._ranks
        self._asked += count
        if krylov_dimension(len(self.values) + count, False) + 2 >= blocks.total:
            # The basis would span the whole space anyway.
            self.complete, self._basis = True, np.eye(blocks.total, dtype=complex)[:, blocks.mine]
            self._projection = self._projection[:0, :0]
            values, vectors = self._rayleigh_ritz()
        else:
            values, vectors = self._engine.eigenpairs(
                self._rest(), self._fresh(), count, guards.KRYLOV_RESIDUAL, False, "modes_"
            )
            first = not len(self.values)
            self._basis = orthonormal(ranks, vectors, self._basis)
            if not first:
                values, vectors = self._rayleigh_ritz()
        order = np.argsort(-abs(values), kind="stable")
        self.values, self.vectors = values[order], vectors[order]

    def none_left_above(self, level: float) -> bool:
        """Whether every eigenvalue of a modulus above `level` has been found."""
        if self.complete:
            return True
        removed: list[Array] = []
        arnoldi = KrylovSchur(self._rest(removed), self._fresh(), _CHECK_CAPACITY)
        while arnoldi.steps < _CHECK_STEPS:
            arnoldi.extend(4)
            if arnoldi.size == arnoldi.steps:
                self._probe = np.array(removed).T, arnoldi.projection[: arnoldi.size, : arnoldi.size].copy()
            ritz, roots = arnoldi.ritz, arnoldi.roots
            angles = np.concatenate(
                [np.linspace(0, 2 * np.pi, 128), np.angle(roots[abs(roots) > 0.8 * level])]
            )
            above = abs(ritz.values) >= level
            if not above.any() and arnoldi.polynomial.excludes(level * np.exp(1j * angles)).all():
                return True
            if arnoldi.exhausted or (abs(ritz.tails[above]) < _EMERGED * level).any():
                return not above.any()
            if arnoldi.size == arnoldi.capacity:
                arnoldi.restart(abs, _CHECK_CAPACITY // 2)
        raise SolverError("could not rule out further modes as near as those found")

    def conditions(self) -> Array:
        """Each eigenvalue's condition, roughly, from the run of `none_left_above`: no left vector is needed.

        That run gives F V = V H + B C for the known basis B and a random first column of V. So a left
        vector y† has y†V = y†B C (μ − H)⁻¹, and a random vector holds about 1/√n of its norm outside B.
        """
        duals = np.linalg.pinv(self._ranks.sum(self.vectors @ self._basis.conj().T).T, 1e-30)
        inside = np.linalg.norm(duals, axis=1)
        if self.complete:
            return inside
        coupling, rest = self._probe
        # A step aside keeps further copies of a repeated eigenvalue from counting as a coincidence.
        shifted = (1 + 1e-6) * self.values[:, None, None] * np.eye(len(rest)) - rest
        overlaps = abs(np.einsum("ij,ijk->ik", duals @ coupling, np.linalg.pinv(shifted, 1e-30)))
        outside = np.maximum(self._operator.blocks.total**0.5 * overlaps[:, 0], overlaps.max(axis=1))
        return np.hypot(inside, outside)

    def _apply(self, vector: Array) -> Array:
        self._applications += 1
        if self._applications > _FREE_STEPS + _STEPS_PER_PAIR * self._asked + self._affordable():
            raise SolverError(
                f"the modes lie too deep in a crowded spectrum to separate in {self._applications} steps"
            )
        self._progress.update(f"{self._applications} steps, {len(self.values)} modes")
        return self._operator.apply(vector)

    def _rest(self, removed: list[Array] | None = None) -> Operator:
        """The operator with the known vectors deflated. What that takes from each image joins `removed`."""

        def apply(vector: Array) -> Array:
            image = self._apply(vector)
            if not len(self._basis):
                return image
            overlaps = self._ranks.sum(self._basis @ image.conj()).conj()
            if removed is not None:
                removed.append(overlaps)
            return image - overlaps @ self._basis

        return Operator(self._operator.blocks, apply)

    def _fresh(self) -> Array:
        self._seed += 1
        return without(self._ranks, self._basis, self._start(self._seed))

    def _rayleigh_ritz(self) -> tuple[Array, Array]:
        """The earlier rows of the basis span an invariant space, so their images need not be taken again."""
        basis, known = self._basis, len(self._projection)
        self._projection = np.pad(self._projection, (0, len(basis) - known))
        for k in range(known, len(basis)):
            image = self._apply(np.ascontiguousarray(basis[k]))
            self._projection[:, k] = self._ranks.sum(basis @ image.conj()).conj()
        values, coefficients = np.linalg.eig(self._projection)
        return values, coefficients.T @ basis
