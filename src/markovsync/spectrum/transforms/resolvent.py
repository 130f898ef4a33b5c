"""The shift-invert transform (W − pole)⁻¹; see SLEPc's STSINVERT."""

from functools import cached_property

import numpy as np

from ...arrays import EPS, Array
from ...engines import Operator
from ...network import Generator
from ...solve import CheckedSolver, Policy
from ..evidence import Rational
from ..similarity import Similarity
from .base import Transform


class Resolvent(Transform):
    def eigenvalues(self, images: Array) -> Array:
        least = EPS / self.similarity.generator.fastest
        return self.aim + 1 / np.where(abs(images) < least, -least, images)


class FullResolvent(Resolvent):
    capacity = 32

    def __init__(self, policy: Policy, pole: complex, prefix: str, similarity: Similarity) -> None:
        self.similarity, self.aim, self.function = similarity, pole, Rational(np.array([pole]), power=-1)
        self._solver = CheckedSolver(
            policy, prefix, -pole, matrix=similarity.matrix, conserved=similarity.conserved, repeated=True
        )
        self._products = 0
        self._describe()

    def close(self) -> None:
        self._solver.close()

    def operator(self, transpose: bool) -> Operator:
        ranks, weights = self.similarity.generator.ranks, self.similarity.weights

        def apply(vector: Array) -> Array:
            if transpose:
                vector = vector - ranks.sum(self._slow @ vector) * weights
                image = self.similarity.centre(self._solver.solve(vector, True))
            else:
                image = self._solver.solve(self.similarity.centre(vector))
                image -= ranks.dot(weights, image) * self._slow
            self._describe()
            return image

        return Operator(self.similarity.generator.blocks, apply)

    @cached_property
    def _slow(self) -> Array:
        """Rounding leaks into the zero mode. Taken out along any other vector, that would add fast modes."""
        image = self._solver.solve(weights := self.similarity.weights)
        return image / self.similarity.generator.ranks.dot(weights, image)

    def _describe(self) -> None:
        """Any solve may change the solver in use."""
        self.name = f"shift-invert by {self._solver.name}"
        self.direct = self._solver.direct
        counted, self._products = self._solver.products - self._products, self._solver.products
        cost = max(iteration_cost(self.similarity.generator, self.aim), 2 * counted)
        self.setup, self.cost = (self._solves_for_lu, 12) if self.direct else (16, cost)

    @cached_property
    def _solves_for_lu(self) -> int:
        """A wide graph's LU has more operations for each entry that a solve reads."""
        profile = self._solver.policy.profile
        return 32 if profile.paths else 32 * min(1 + int(profile.width**3 / (3 * profile.lu_bytes)), 4)


def iteration_cost(generator: Generator, pole: complex) -> float:
    """About how many products an iterative solve takes. Slow modes around a slow pole prolong it."""
    return 80 * (1 + generator.fastest / abs(pole) / 100) ** 0.25
