"""Arnoldi's iteration with Stewart's Krylov–Schur restart, which also tells where eigenvalues are not.

The newest basis vector is ψ(F) b for the start vector b and a polynomial ψ whose roots are all Ritz
values so far. A left eigenvector y with eigenvalue f therefore has |ψ(f)| |y†b| ≤ 1. For a Gaussian b
in n dimensions, |y†b|² falls below δ/n with probability δ. So wherever |ψ| exceeds √(n/δ) there is no
eigenvalue, except with that probability, however far F is from normal. ARPACK and SLEPc do not
expose ψ, which is why this solver exists beside them.

For the iteration, see the SLEPc Users Manual, "Projection Methods", and its page EPSKRYLOVSCHUR.
Van Dorsselaer, Hochstenbach and van der Vorst (CWI report, 1999) derive such bounds for Lanczos.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from .. import guards
from ..arrays import EPS, TINY, Array
from ..engines import Basis, Engine, Operator
from .polynomials import log_product


@dataclass(frozen=True, eq=False)
class Ritz:
    values: Array
    coefficients: Array
    """Unit columns: each Ritz vector in the basis."""
    tails: Array
    """F x − θ x is this multiple of the newest basis vector."""


class ArnoldiPolynomial(NamedTuple):
    """ψ, as evidence that needs no vectors. Its methods are rank-local."""

    roots: Array
    log_norms: float
    dimension: int

    @property
    def threshold(self) -> float:
        return 0.5 * math.log(self.dimension / guards.MISS_PROBABILITY)

    def log_growth(self, points: Array) -> Array:
        """log |ψ| at these values of F."""
        return log_product(points, self.roots) - self.log_norms

    def excludes(self, points: Array) -> Array:
        """Which of these values of F are no eigenvalue."""
        return self.log_growth(points) > self.threshold


class KrylovSchur:
    """F V = V H, where V has one more vector than it has steps. All methods are collective.

    Given an `engine`, V is that engine's kind of basis, and has to be closed.
    """

    def __init__(self, operator: Operator, start: Array, capacity: int, engine: Engine | None = None) -> None:
        self._operator = operator
        self._ranks = operator.blocks.ranks
        self.capacity = capacity
        self.basis = (engine.basis if engine else Basis)(operator.blocks, capacity + 1, start.dtype)
        self.basis[0] = start / self._ranks.norm(start)
        self.projection = np.zeros((capacity + 1, capacity), dtype=start.dtype)
        self.size = 0
        self.steps = 0
        self.exhausted = False
        self.discarded = np.empty(0, dtype=complex)
        self.log_norms = 0.0
        self._ritz: Ritz | None = None

    def extend(self, steps: int) -> None:
        """Take up to `steps` Arnoldi steps. The basis is `exhausted` once it spans an invariant space."""
        for j in range(self.size, min(self.size + steps, self.capacity)):
            if self.exhausted:
                break
            image = self._operator.apply(newest := self.basis[j])
            first = self._ranks.norm(image)
            norm = self._orthogonalize(image, newest, j)
            self.exhausted = norm <= guards.STALLED_ROUNDING * first
            self.projection[j + 1, j] = norm = max(norm, EPS * first, TINY)
            self.log_norms += np.log(norm)
            self.size, self.steps, self._ritz = j + 1, self.steps + 1, None

    def _orthogonalize(self, vector: Array, newest: Array, j: int) -> float:
        """Classical Gram–Schmidt into the basis and H, repeated while it cancels (the DGKS criterion)."""
        ranks, basis = self._ranks, self.basis
        # Most cancellation is along the newest vector. Without it, one full pass is usually enough.
        self.projection[j, j] = centre = ranks.dot(newest, vector)
        rest = np.multiply(newest, -centre, out=basis.room_for(j + 1))
        rest += vector
        norm = ranks.norm(rest)
        for _ in range(3):
            self.projection[: j + 1, j] += basis.remove_from(j + 1, rest)
            before, norm = norm, ranks.norm(rest)
            if norm > guards.GRAM_SCHMIDT_KEPT * before:
                break
        rest *= 1 / (norm or 1)
        basis[j + 1] = rest
        return norm

    def close(self) -> None:
        self.basis.close()

    def state(self) -> dict[str, Any]:
        """With the first `size` + 1 vectors of the basis, all that `resume` needs."""
        projection = self.projection[: self.size + 1, : self.size]
        return {
            "projection": projection,
            "steps": self.steps,
            "exhausted": self.exhausted,
            "discarded": self.discarded,
            "log_norms": self.log_norms,
        }

    def resume(self, state: dict[str, Any], vectors: Iterable[Array]) -> None:
        for j, vector in enumerate(vectors):
            self.basis[j], self.size = vector, j
        self.projection[: self.size + 1, : self.size] = state["projection"]
        self.steps, self.discarded, self.log_norms = state["steps"], state["discarded"], state["log_norms"]
        self.exhausted = state["exhausted"]

    @property
    def ritz(self) -> Ritz:
        if self._ritz is None:
            values, vectors = np.linalg.eig(self.projection[: self.size, : self.size])
            self._ritz = Ritz(
                values.astype(complex), vectors, self.projection[self.size, : self.size] @ vectors
            )
        return self._ritz

    @property
    def roots(self) -> Array:
        return np.concatenate([self.discarded, self.ritz.values])

    def vector(self, index: int) -> Array:
        """A Ritz vector, improved by one application of F, which costs nothing."""
        ritz = self.ritz
        return self.basis.combination(
            np.append(ritz.coefficients[:, index], ritz.tails[index] / ritz.values[index])
        )

    def power(self) -> Array:
        """A multiple of Fᵏb after k steps; after a restart, the dominant Ritz vector."""
        if len(self.discarded):
            return self.vector(int(abs(self.ritz.values).argmax()))
        weights = np.ones(1)
        for j in range(1, self.size + 1):
            weights = self.projection[: j + 1, :j] @ weights
            weights /= abs(weights).max()
        return self.basis.combination(weights)

    def restart(self, priority: Callable[[Array], Array], keep: int) -> None:
        """Shrink the basis to the `keep` Ritz values of the highest priority."""
        size = self.size
        triangle, rotation = linalg.schur(self.projection[:size, :size], output="complex")
        chosen = np.zeros(size, dtype=np.int32)
        chosen[np.argsort(-priority(triangle.diagonal()), kind="stable")[:keep]] = 1
        triangle, rotation = linalg.lapack.ztrsen(chosen, triangle, rotation, job="N")[:2]
        self.discarded = np.concatenate([self.discarded, triangle.diagonal()[keep:]])
        kept = np.ascontiguousarray(rotation[:, :keep].T)
        self.basis.rotate(kept)
        self.basis[keep] = self.basis[size]
        tail = kept @ self.projection[size, :size]
        self.projection[:] = 0
        self.projection[:keep, :keep], self.projection[keep, :keep] = triangle[:keep, :keep], tail
        self.size, self._ritz = keep, None

    def enlarge(self, capacity: int) -> None:
        extra = capacity - self.capacity
        self.basis.enlarge(capacity + 1)
        self.projection, self.capacity = np.pad(self.projection, (0, extra)), capacity

    @property
    def polynomial(self) -> ArnoldiPolynomial:
        return ArnoldiPolynomial(self.roots, self.log_norms, self._operator.blocks.total)

    def condition(self, index: int) -> float:
        """A low estimate of a converged eigenvalue's condition number, from how much of it b held."""
        ritz, size = self.ritz, self._operator.blocks.total**0.5
        left = np.linalg.lstsq(ritz.coefficients.T, np.eye(self.size)[index], rcond=1e-300)[0]
        if not len(self.discarded):
            return float(max(np.linalg.norm(left), size * abs(left[0])))
        others = np.delete(self.roots, len(self.discarded) + index)
        slope = float(log_product(ritz.values[index], others)) - self.log_norms
        tail = max(abs(ritz.tails[index]), EPS * abs(ritz.values).max())
        return float(max(np.linalg.norm(left), size * np.exp(min(-slope, 600)) / tail))
