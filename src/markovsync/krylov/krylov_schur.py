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
from ..parallel import logged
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
        self.locked = 0
        """So many leading vectors span an invariant space that was there before the start vector."""
        self.discarded, self._discarded_conditions = np.empty(0, dtype=complex), np.empty(0)
        self._restarted = np.empty(0, dtype=complex), np.empty(0)
        """The Ritz values at the last restart, and their conditions."""
        self.log_norms = 0.0
        self._ritz: Ritz | None = None
        self._conditions: tuple[Ritz | None, Array] = None, np.empty(0)

    def extend(self, steps: int) -> None:
        """Take up to `steps` Arnoldi steps. The basis is `exhausted` once it spans an invariant space."""
        for j in range(self.size, min(self.size + steps, self.capacity)):
            if self.exhausted:
                break
            image = self._operator.apply(newest := self.basis[j])
            norm = self._orthogonalize(image, newest, j)
            first = math.hypot(norm, *abs(self.projection[: j + 1, j]))
            self.exhausted = norm <= guards.STALLED_ROUNDING * first
            self.projection[j + 1, j] = norm = max(norm, EPS * first, TINY)
            self.log_norms += np.log(norm)
            self.size, self.steps, self._ritz = j + 1, self.steps + 1, None

    @logged("GramSchmidt")
    def _orthogonalize(self, vector: Array, newest: Array, j: int) -> float:
        """Classical Gram–Schmidt into the basis and H, repeated while it cancels (the DGKS criterion)."""
        ranks, basis = self._ranks, self.basis
        # Most cancellation is along the newest vector. Without it, one full pass is usually enough.
        self.projection[j, j] = centre = ranks.dot(newest, vector)
        rest = np.multiply(newest, -centre, out=basis.room_for(j + 1))
        rest += vector
        for _ in range(3):
            self.projection[: j + 1, j] += (removed := basis.remove_from(j + 1, rest))
            norm = ranks.norm(rest)
            if norm > guards.GRAM_SCHMIDT_KEPT * math.hypot(norm, *abs(removed)):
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
            "locked": self.locked,
            "discarded": self.discarded,
            "conditions": self._discarded_conditions,
            "restarted": list(self._restarted),
            "log_norms": self.log_norms,
        }

    def resume(self, state: dict[str, Any], vectors: Iterable[Array]) -> None:
        for j, vector in enumerate(vectors):
            self.basis[j], self.size = vector, j
        self.projection[: self.size + 1, : self.size] = state["projection"]
        self.steps, self.discarded, self.log_norms = state["steps"], state["discarded"], state["log_norms"]
        self.exhausted, self.locked = state["exhausted"], state["locked"]
        self._discarded_conditions = state["conditions"]
        self._restarted = tuple(state.get("restarted", self._restarted))

    @property
    def ritz(self) -> Ritz:
        if self._ritz is None:
            active = slice(self.locked, self.size)
            values, vectors = np.linalg.eig(self.projection[active, active])
            self._ritz = Ritz(values.astype(complex), vectors, self.projection[self.size, active] @ vectors)
        return self._ritz

    @property
    def roots(self) -> Array:
        return np.concatenate([self.discarded, self.ritz.values])

    def vector(self, index: int) -> Array:
        """A Ritz vector, improved by one application of F, which costs nothing."""
        return self.basis.combination(
            np.append(self._coefficients(index), self.ritz.tails[index] / self.ritz.values[index])
        )

    def _coefficients(self, index: int) -> Array:
        """With those along the locked vectors. A repeated eigenvalue gets none along its own copies."""
        locked, value, own = self.locked, self.ritz.values[index], self.ritz.coefficients[:, index]
        if not locked:
            return own
        left, gaps, right = np.linalg.svd(value * np.eye(locked) - self.projection[:locked, :locked])
        inverses = 1 / np.where(gaps > guards.EIGEN_RESIDUAL * abs(value), gaps, np.inf)
        pushed = self.projection[:locked, locked : self.size] @ own
        return np.append(right.conj().T @ (inverses * (left.conj().T @ pushed)), own)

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
        """Shrink the basis to the locked vectors and the `keep` Ritz values of the highest priority."""
        locked, size, end = self.locked, self.size, self.locked + keep
        conditions, values = self.root_conditions()[len(self.discarded) :], self.ritz.values
        self._restarted = values, self.conditions()
        triangle, rotation = linalg.schur(self.projection[locked:size, locked:size], output="complex")
        chosen = np.zeros(size - locked, dtype=np.int32)
        chosen[np.argsort(-priority(triangle.diagonal()), kind="stable")[:keep]] = 1
        triangle, rotation = linalg.lapack.ztrsen(chosen, triangle, rotation, job="N")[:2]
        dropped = triangle.diagonal()[keep:]
        self.discarded = np.append(self.discarded, dropped)
        their_conditions = conditions[abs(dropped[:, None] - values).argmin(axis=1)]
        self._discarded_conditions = np.append(self._discarded_conditions, their_conditions)
        kept = linalg.block_diag(np.eye(locked, dtype=complex), rotation[:, :keep])
        self.basis.rotate(np.ascontiguousarray(kept.T))
        self.basis[end] = self.basis[size]
        turned = self.projection[: size + 1, :size] @ kept
        self.projection[:] = 0
        self.projection[:locked, :end], self.projection[end, :end] = turned[:locked], turned[size]
        self.projection[locked:end, locked:end] = triangle[:keep, :keep]
        self.size, self._ritz = end, None

    def deflate(self, eigenpairs: Iterable[tuple[complex, Array]], start: Array) -> None:
        """Lock these, and begin again from `start`. ψ then speaks of the other eigenvalues.

        One Krylov space holds one copy of a repeated eigenvalue, so only this finds or excludes more.
        """
        self.projection[:, self.locked :] = 0
        for value, vector in eigenpairs:
            k, (along, norm) = self.locked, self._append(vector)
            self.projection[:k, k] = (value * along - self.projection[:k, :k] @ along) / norm
            self.projection[k, k], self.locked = value, k + 1
        self._append(start)
        self.discarded, self._discarded_conditions = self.discarded[:0], self._discarded_conditions[:0]
        self.size, self.log_norms, self.exhausted, self._ritz = self.locked, 0.0, False, None

    def _append(self, vector: Array) -> tuple[Array, float]:
        """Put its new direction behind the locked vectors. Returns its parts along those, and along that."""
        rest, along = vector.copy(), np.zeros(self.locked, complex)
        for _ in range(2 if self.locked else 0):
            along += self.basis.remove_from(self.locked, rest)
        self.basis[self.locked] = rest / (norm := self._ranks.norm(rest) or 1.0)
        return along, norm

    def enlarge(self, capacity: int) -> None:
        extra = capacity - self.capacity
        self.basis.enlarge(capacity + 1)
        self.projection, self.capacity = np.pad(self.projection, (0, extra)), capacity

    @property
    def polynomial(self) -> ArnoldiPolynomial:
        return ArnoldiPolynomial(self.roots, self.log_norms, self._operator.blocks.total)

    def conditions(self) -> Array:
        """For each Ritz value, a low estimate of its condition number, from how much of it b held.

        b holds 1/|ψ′(θ)·tail| of a unit Ritz vector, and a random vector about 1/√n of a unit left vector.
        """
        ritz, discarded = self.ritz, self.discarded
        if self._conditions[0] is ritz:
            return self._conditions[1]
        lefts = np.linalg.pinv(ritz.coefficients, 1e-30)
        held = abs(lefts[:, 0])
        if len(discarded):
            gaps = abs(ritz.values[:, None] - ritz.values) + np.eye(len(ritz.values))
            slopes = log_product(ritz.values, discarded) + np.log(gaps + TINY).sum(axis=1) - self.log_norms
            tails = np.maximum(abs(ritz.tails), EPS * abs(ritz.values).max())
            held = np.exp(np.minimum(-slopes - np.log(tails + TINY), 200))
        found = np.maximum(np.linalg.norm(lefts, axis=1), self._operator.blocks.total**0.5 * held)
        if len(discarded) and len(earlier := self._restarted[0]):
            # Once a tail is down to rounding, ψ′ grows on without it, and the estimate would fade.
            known = self._restarted[1][abs(ritz.values[:, None] - earlier).argmin(axis=1)]
            found = np.maximum(found, known * (abs(ritz.tails) < guards.ROOT_BLUR * abs(ritz.values).max()))
        self._conditions = ritz, found
        return found

    def root_conditions(self) -> Array:
        """The same for the `roots`. One that is not yet near an eigenvalue stands for none, and gets 1."""
        settled = abs(self.ritz.tails) < guards.SETTLED_ROOT * abs(self.ritz.values)
        return np.append(self._discarded_conditions, np.where(settled, self.conditions(), 1.0))
