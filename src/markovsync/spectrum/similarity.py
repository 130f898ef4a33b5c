"""Balancing: a diagonal similarity D⁻¹WD that brings W closer to normal, and keeps its eigenvalues.

Where p spans many decades, as in the tails of a chemical master equation, W is exponentially far from
normal, and rounding creates eigenvalues that are not there. D = √p makes the reversible part of W
symmetric; for reversible chains, see S. Roch, Modern Discrete Probability, "Spectral Techniques".
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from .. import guards
from ..arrays import EPS, TINY, Array
from ..engines import SparseRows, csr
from ..errors import SolverError
from ..network import Generator
from ..solve import Policy
from ..steady import zero_mode
from .eigenpair import Eigenpair, clear_entries, measure


class Similarity:
    """D, by the `logs` of its entries, which may span more decades than a float. All collective.

    Without `logs` it is the identity, and false.
    """

    def __init__(self, generator: Generator, logs: Array | None = None) -> None:
        self.generator, self._ranks, self._trivial = generator, generator.ranks, logs is None
        self.logs = np.zeros(generator.blocks.size)
        if logs is not None:
            self.logs = logs - self._ranks.max(logs.max(initial=-np.inf))

    def __bool__(self) -> bool:
        return not self._trivial

    @classmethod
    def by_probability(cls, policy: Policy, suspected: bool = False) -> Similarity:
        """√p; or the identity where p is flat enough to need none, or is out of reach.

        A slow drift beside fast transitions escapes the policy's notice, until it is `suspected`.
        """
        generator, ranks = policy.generator, policy.generator.ranks
        if not (policy.may_balance or (suspected and policy.profile.irreducible)):
            return cls(generator)
        try:
            p = zero_mode(policy).p
        except SolverError:
            return cls(generator)
        flux = p * generator.exit_rate
        flat = -ranks.largest(-flux) > guards.WIDE_RANGE * ranks.largest(flux)
        return cls(generator, None if flat else np.log(np.maximum(p, 1e-280)) / 2)

    @cached_property
    def matrix(self) -> SparseRows:
        """D⁻¹WD."""
        original, links = self.generator.matrix, self.generator.matrix.offdiagonal
        if not self:
            return original
        steps = original.halo.take(self.logs) - np.repeat(self.logs, np.diff(links.indptr))
        scaled = csr((links.data * np.exp(steps), links.indices.copy(), links.indptr), links.shape)
        balanced = SparseRows(original.blocks, scaled, original.diagonal)
        balanced.same_pattern = original
        return balanced

    @cached_property
    def weights(self) -> Array:
        """D's diagonal as a unit vector. It is the left zero mode of `matrix`."""
        weights = np.exp(self.logs)
        return (weights / self._ranks.norm(weights)).astype(complex)

    @property
    def conserved(self) -> Array | None:
        """The weights as a solver takes them."""
        return self.weights.real if self else None

    def centre(self, vector: Array) -> Array:
        """The nearest vector in the span of all modes of `matrix` but the stationary one."""
        if not self:
            return self.generator.centre(vector)
        centred = self.weights * -self._ranks.dot(self.weights, vector)
        return np.add(centred, vector, out=centred)

    def restore(self, vector: Array, power: int = 1) -> Array:
        """A multiple of D^power vector: by default, a right eigenvector of `matrix` becomes one of W."""
        if not self:
            return vector
        sizes = np.maximum(abs(vector), TINY)
        logs = power * self.logs + np.log(sizes)
        return vector / sizes * np.exp(logs - self._ranks.max(logs.max(initial=-np.inf)))

    def eigenpair(self, vector: Array, transpose: bool) -> Eigenpair:
        """Of W or Wᵀ, from an eigenvector of `matrix`, or from the centred part of one of its transpose.

        Dividing by D would magnify a left vector's errors in the rare states. So its residual is that
        of the balanced one, and it is 0 where that one is faint.
        """
        generator, ranks = self.generator, self._ranks
        if not transpose:
            return measure(generator, self.restore(vector))
        matrix, vector = self.matrix.transposed, vector / ranks.norm(vector)
        image = matrix.dot(vector)
        value = complex(ranks.dot(vector, image)) or TINY
        vector = vector + ranks.dot(self.weights, image) / value * self.weights
        if not self:
            return measure(generator, vector, True)
        size = abs(value) * ranks.norm(vector)
        errors = ranks.norm(matrix.dot(vector, -value)), EPS * ranks.norm(generator.exit_rate * vector)
        pair = Eigenpair(value, vector, errors[0] / size, errors[1] / size)
        clear = clear_entries(ranks, vector)
        return replace(
            pair, vector=Similarity(generator, np.where(clear, -self.logs, 0)).restore(vector * clear)
        )
