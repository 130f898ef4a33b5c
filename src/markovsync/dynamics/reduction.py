"""A transfer function at any Λ, from a few rough solutions at some of them.

One basis holds the stages x and y, and another the adjoint ones, z = Rᵀc and v = Rᵀ(e/2 − Tᵀz). Each is
approximated with the least residual in its basis. An output is then corrected by the adjoint times that
residual, as cᵀx + zᵀ(b − (W + Λ) x), so that its error is the product of the two sides' errors.

Residuals are measured on sketches: sums of a vector's entries with random signs, which keep the norms in a
small space to some per cent (Woodruff, Sketching as a Tool for Numerical Linear Algebra, 2014).
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import TINY, Array
from ..engines import SparseRows
from ..parallel import random_block
from ..solve import CheckedSolver
from .transfer import Transfer

_CAPACITY = 64  # of each basis
_SUMS = (509, 521)  # in each of two sketches, so that no two states share both
_LAGGING = 30  # times the residual of a solution, that its derivative may have
_NEW = 1e-10  # of a correction: a smaller part outside the basis is rounding


class _Fit(NamedTuple):
    """A row of weights for each Λ."""

    first: Array
    second: Array
    squared: Array
    """R times the first stage."""
    residuals: Array
    """For each Λ, a relative one for each of these."""


class _Side:
    """The stages R b and R (b₂ − T R b), or the same with the transposes. Collective."""

    def __init__(self, transfer: Transfer, transpose: bool, given: list[Array]) -> None:
        chain, tilt = transfer.chain, transfer.tilt
        self._ranks, self._p, self._transpose = chain.ranks, chain.p, transpose
        self._matrix, self._blocks = chain.generator.matrix.side(transpose), chain.generator.blocks
        self._tilt: SparseRows | None = tilt and tilt.side(transpose)
        exits = chain.generator.exit_rate
        # As in a checked solve, the rows of the transpose count relative to their exit rates.
        weights = 1 / np.where(exits > 0, exits, chain.generator.fastest) if transpose else 1.0
        signs = random_block(
            [7], self._blocks.start, self._blocks.stop, lambda rng, n: rng.integers(2, size=n)
        )
        self._signs, self.given = (2 * signs - 1) * weights, [self._centred(vector) for vector in given]
        self._rows, self.size = np.empty((_CAPACITY, self._blocks.size), complex), 0
        self._given = np.array([self._sketch(vector) for vector in self.given])
        self._sketches: Array = np.zeros((2 + (tilt is not None), _CAPACITY, sum(_SUMS)), complex)
        self._compress()

    def _compress(self) -> None:
        """The same norms in as few rows as there are sketches."""
        self._small: Any = np.linalg.qr(np.vstack([*self._sketches[:, : self.size], self._given]).T, mode="r")

    @property
    def basis(self) -> Array:
        return self._rows[: self.size]

    def _centred(self, vector: Array) -> Array:
        if self._transpose:
            return vector - self._ranks.sum(self._p @ vector)
        return vector - self._ranks.total(vector) * self._p

    def _sketch(self, vector: Array) -> Array:
        signed, parts = vector * self._signs, []
        for count in _SUMS:
            whole = len(signed) - len(signed) % count
            sums = signed[:whole].reshape(-1, count).sum(axis=0, dtype=complex)
            sums[: len(signed) - whole] += signed[whole:]
            parts.append(np.roll(sums, self._blocks.start))
        return self._ranks.sum(np.concatenate(parts))

    def fit(self, shifts: Array) -> _Fit:
        """Not collective, but for its broadcast: all ranks have to take the same weights."""
        size, stages, small = self.size, len(self.given), self._small
        plain, images, tilted = (small[:, k * size : (k + 1) * size] for k in range(3))
        orthonormal, triangle = np.linalg.qr(images + shifts[:, None, None] * plain)

        def solved(rhs: Array) -> tuple[Array, Array]:
            along = np.einsum("fij,fi->fj", orthonormal.conj(), rhs)
            left = np.linalg.norm(rhs - np.einsum("fij,fj->fi", orthonormal, along), axis=1)
            weights = np.linalg.solve(triangle, along[..., None])[..., 0]
            return weights, left / np.maximum(np.linalg.norm(rhs, axis=1), TINY)

        first, residual = solved(np.tile(small[:, -stages], (len(shifts), 1)))
        if self._tilt is None:
            return self._ranks.broadcast(_Fit(first, first, first, residual[:, None]))
        (second, other), (squared, third) = solved(small[:, -1] - first @ tilted.T), solved(first @ plain.T)
        return self._ranks.broadcast(_Fit(first, second, squared, np.column_stack([residual, other, third])))

    def residual(self, shift: complex, stage: int, goal: float) -> Array | None:
        """None if it is as small as a product of `goal` needs. The third mostly falls with the first."""
        fit = self.fit(np.array([shift]))
        residuals, enough = fit.residuals[0], (goal / _LAGGING) ** 0.5
        if residuals[stage] <= (enough if stage < 2 else _LAGGING * max(enough, residuals[0])):
            return None
        rhs = self.given[stage] if stage < 2 else fit.first[0] @ self.basis
        if stage == 1 and self._tilt is not None:
            rhs = rhs - self._tilt.dot(fit.first[0] @ self.basis)
        return rhs - self._matrix.dot(fit[stage][0] @ self.basis, shift)

    def extend(self, vector: Array) -> list[Array]:
        """The new basis vector with its images under W and T; or nothing, if it adds no dimension."""
        known, sketch = self._sketches[0, : self.size], self._sketch(vector)
        along = known.conj() @ sketch
        along = self._ranks.broadcast(along + known.conj() @ (sketch - along @ known))
        if not (
            norm := self._ranks.broadcast(np.linalg.norm(sketch - along @ known))
        ) > _NEW * np.linalg.norm(sketch):
            return []
        self._rows[self.size] = vector = self._centred(vector - along @ self.basis) / norm
        images = [
            vector,
            self._matrix.dot(vector),
            *([self._centred(self._tilt.dot(vector))] if self._tilt else []),
        ]
        self._sketches[:, self.size], self.size = [self._sketch(image) for image in images], self.size + 1
        self._compress()
        return images


class Reduction:
    """Collective."""

    def __init__(self, transfer: Transfer) -> None:
        self._ranks, self._stages = transfer.chain.ranks, len(transfer.pushes)
        self._right = _Side(transfer, False, transfer.pushes)
        self._left = _Side(transfer, True, transfer.readouts)
        self._forms = np.zeros((1 + self._stages, _CAPACITY, _CAPACITY), complex)
        """Zᵀ X, Zᵀ W X and Zᵀ T X."""
        self._outputs, self._inputs = np.zeros((2, self._stages, _CAPACITY), complex)
        """What the readouts give for X, and Zᵀ for the pushes."""

    @property
    def size(self) -> int:
        return self._right.size + self._left.size

    @property
    def full(self) -> bool:
        return max(self._right.size, self._left.size) + 3 > _CAPACITY

    def improve(self, solver: CheckedSolver, tolerance: float, goal: float) -> bool:
        """Add the solution for each residual at the solver's shift that misses the `goal`; or say False."""
        shift, before = solver.system.shift, self.size
        for transpose, (side, other) in enumerate([(self._right, self._left), (self._left, self._right)]):
            forms, read = (
                (self._forms.transpose(0, 2, 1), self._inputs) if transpose else (self._forms, self._outputs)
            )
            for stage in range(2 * self._stages - 1):
                if (residual := side.residual(shift, stage, goal)) is None:
                    continue
                if images := side.extend(solver.solve(residual, bool(transpose), tolerance)):
                    forms[:, : other.size, side.size - 1] = self._ranks.sum(
                        np.array([other.basis @ v for v in images])
                    )
                    read[:, side.size - 1] = self._ranks.sum(
                        np.array([given @ images[0] for given in other.given])
                    )
        return self.size > before

    def at(self, shifts: Array) -> tuple[Array, Array]:
        """The rows of a Curve, and the products of both sides' residuals."""
        x, z = self._right.fit(shifts), self._left.fit(shifts)
        plain, image, *tilt = self._forms[:, : self._left.size, : self._right.size]
        outputs, inputs = self._outputs[:, : self._right.size], self._inputs[:, : self._left.size]

        def lacking(rhs: Array, stage: Array) -> Array:
            return rhs - stage @ image.T - shifts[:, None] * (stage @ plain.T)

        def times(adjoint: Array, residual: Array) -> Array:
            return (adjoint * residual).sum(axis=1)

        first, values = lacking(inputs[0], x.first), np.zeros((len(shifts), 3), complex)
        values[:, 0] = x.first @ outputs[0] + times(z.first, first)
        if tilt:
            squared, second = (
                lacking(x.first @ plain.T, x.squared),
                lacking(inputs[1] - x.first @ tilt[0].T, x.second),
            )
            values[:, 1] = -(x.squared @ outputs[0] + times(z.squared, first) + times(z.first, squared))
            values[:, 2] = 2 * (
                x.first @ outputs[1] + x.second @ outputs[0] + times(z.second, first) + times(z.first, second)
            )
        return values, np.maximum(x.residuals[:, :1] * z.residuals, z.residuals[:, :1] * x.residuals).max(
            axis=1
        )
