"""The shift-invert transform of W, as eigenvalue searches use it; see SLEPc's STSINVERT."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..arrays import Array
from ..engines import Engine, Operator, SparseRows
from ..network import Generator
from ..parallel import gaussian_vector
from ..solve import CheckedSolver, Policy
from .similarity import Similarity


class Resolvent(ABC):
    """An operator whose eigenvalues are 1/(λ − pole), for the λ within `reach` of the pole. Collective."""

    pole: complex
    engine: Engine
    name: str
    setup_steps: int
    """About how many applications cost as much as making another of these."""
    products_per_step: float
    """About how many products with W cost as much as one application."""
    reach = math.inf
    keeps_zero_mode = False
    capacity = 32
    """Of a Krylov basis: Gram–Schmidt should not cost much more than the applications."""
    affordable_capacity = 0
    """To which it may grow on a network of any size."""

    @abstractmethod
    def operator(self, transpose: bool = False) -> Operator: ...

    @abstractmethod
    def start(self, seed: int) -> Array:
        """A Gaussian vector of the operator's space."""

    @abstractmethod
    def expand(self, vector: Array, eigenvalue: complex, transpose: bool = False) -> Array:
        """An eigenvector of the operator as one of W or Wᵀ."""

    def close(self) -> None:  # noqa: B027
        """Free the solver."""


class FullResolvent(Resolvent):
    """(W − pole)⁻¹ on the vectors of zero sum."""

    def __init__(
        self,
        policy: Policy,
        pole: complex,
        prefix: str,
        p: Array | None = None,
        matrix: SparseRows | None = None,
    ) -> None:
        self.pole, self.engine, self._generator = pole, policy.engine, policy.generator
        self._solver = CheckedSolver(policy, prefix, -pole, p, matrix=matrix, repeated=True)
        self._describe()

    def close(self) -> None:
        self._solver.close()

    def operator(self, transpose: bool = False) -> Operator:
        def apply(vector: Array) -> Array:
            image = self._centre(self._solver.solve(self._centre(vector), transpose))
            self._describe()
            return image

        return Operator(self._generator.blocks, apply)

    def _describe(self) -> None:
        """Any solve may change the solver in use."""
        self.name = f"shift-invert by {self._solver.name}"
        self.setup_steps, self.products_per_step = (40, 12) if self._solver.direct else (0, 80)
        self.affordable_capacity = 0 if self._solver.direct else 2 * self.capacity  # No LU takes the memory.

    def _centre(self, vector: Array) -> Array:
        return self._generator.centre(vector)

    def start(self, seed: int) -> Array:
        return self._centre(gaussian_vector(self._generator.blocks, 100 + seed))

    def expand(self, vector: Array, eigenvalue: complex, transpose: bool = False) -> Array:
        return restore_constant(self._generator, vector, eigenvalue) if transpose else vector


class BalancedResolvent(FullResolvent):
    """The same for D⁻¹WD and right modes, where zero sum means orthogonal to D's diagonal."""

    def __init__(self, policy: Policy, pole: complex, prefix: str, similarity: Similarity) -> None:
        super().__init__(policy, pole, prefix, matrix=similarity.matrix())
        self._similarity, self._weights = similarity, similarity.weights.astype(complex)

    def _centre(self, vector: Array) -> Array:
        weights = self._weights
        centred = weights * -self._generator.ranks.dot(weights, vector)
        return np.add(centred, vector, out=centred)

    def expand(self, vector: Array, eigenvalue: complex, transpose: bool = False) -> Array:
        return self._similarity.restore(vector)


def restore_constant(generator: Generator, vector: Array, eigenvalue: complex) -> Array:
    """An eigenvector of Wᵀ from its part of zero sum."""
    return vector + generator.ranks.total(generator.side(True).dot(vector)) / (generator.states * eigenvalue)
