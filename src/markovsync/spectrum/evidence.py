"""Where no eigenvalue lies, shown for whole cells of the plane. docs/methods.md has the argument.

A run on the transform F leaves a polynomial ψ, and z is no eigenvalue if log |ψ(F(z))| exceeds a threshold.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .. import guards
from ..arrays import EPS, TINY, Array
from ..krylov import KrylovSchur
from ..network import Generator

INNER, OUTER, FIRST, LAST = range(4)
"""A cell is a row of two radii and two angles. Angles turn from −i toward −1, around some origin."""


class Rational(NamedTuple):
    """F(z) = exp(log_scale) · Π (z − node)^power."""

    nodes: Array
    log_scale: float = 0.0
    power: int = 1
    reach: float = math.inf
    """From the first node, beyond which the operator is not F(W)."""

    def __call__(self, points: Array) -> Array:
        logs = self.log_scale + self.power * np.log(points[..., None] - self.nodes + TINY).sum(axis=-1)
        return np.exp(np.minimum(logs.real, 300) + 1j * logs.imag)


class Evidence(NamedTuple):
    """ψ(F) = Π (F − root) / exp(log_norms), where each root is uncertain by its blur."""

    function: Rational
    roots: Array
    blurs: Array
    log_norms: float
    threshold: float
    rate_blur: float = 0.0
    """The same for z itself."""
    zeros: Array = np.empty(0)
    """Each gives ψ a further factor z − zero."""

    @classmethod
    def of_run(cls, function: Rational, arnoldi: KrylovSchur, generator: Generator) -> Evidence:
        """In units of the transform's norm. Collective."""
        polynomial, size = arnoldi.polynomial, float(abs(arnoldi.projection).max()) or 1.0
        roots, conditions, blur = polynomial.roots / size, arnoldi.root_conditions(), rate_blur(generator)
        # A solve's residual grows with its solution, and each mode magnifies it once more.
        magnified = size * abs(roots) * (function.power < 0)
        # Long sums add to it. The blur of z covers that for the largest roots, and a share for the others.
        sums = blur * np.maximum(1 - abs(roots), 0)
        return cls(
            function._replace(log_scale=function.log_scale - math.log(size)),
            roots,
            conditions * guards.ROOT_BLUR + (conditions * EPS * generator.fastest + sums) * magnified,
            float(polynomial.log_norms) - len(roots) * math.log(size),
            polynomial.threshold,
            blur,
        )

    @classmethod
    def of_disc(cls, centre: complex, radius: float) -> Evidence:
        """For a disc that is accounted for in some other way: ψ is a large constant within its reach."""
        return cls(Rational(np.array([centre]), power=0, reach=radius), np.empty(0), np.empty(0), -9.0, 0.0)

    def of_residual(self, index: int, value: complex, weight: float) -> Evidence:
        """The same for the unit vector `weight`·(W − value)·F·ψ(F)/(F − θ) b, where θ is this root."""
        roots = np.where(np.arange(len(self.roots)) == index, 0, self.roots)
        return self._replace(
            roots=roots, log_norms=self.log_norms - math.log(weight), zeros=np.array([value])
        )

    def growth(self, points: Array) -> Array:
        """log |ψ| at these points, as far as the blurs leave it certain."""
        from .pruning import growths

        return growths(self._flat(), np.ravel(points).astype(complex)).reshape(points.shape)

    def excludes(self, points: Array) -> Array:
        return self.growth(points) > self.threshold

    def prune(self, cells: Array, origin: complex, share: float = 1.0) -> Array:
        """What is left of these cells. With a `share` of the threshold below 1, what is likely to be."""
        from .pruning import prune

        return prune(self._flat(), np.ascontiguousarray(cells), complex(origin), share * self.threshold)

    def _flat(self) -> tuple[Any, ...]:
        nodes, log_scale, power, reach = self.function
        arrays = (np.array(each, complex) for each in (nodes, self.roots, self.zeros))
        numbers = (float(each) for each in (log_scale, power, reach, self.log_norms, self.rate_blur))
        return (*arrays, np.array(self.blurs, float), *numbers)


def rate_blur(generator: Generator) -> float:
    """How far the rounding of W can move a well-conditioned eigenvalue. Long sums add to it. Collective."""

    def terms() -> float:
        matrix = generator.matrix
        return max(
            matrix.longest_row, generator.ranks.largest(matrix.halo.add(np.ones(matrix.offdiagonal.nnz)))
        )

    return (
        guards.RATE_BLUR + guards.TERM_BLUR * generator.remember("longest sum", terms)
    ) * generator.fastest


def point(radius: Any, angle: Any) -> Any:
    """The complex numbers of these moduli and angles."""
    return -radius * (np.sin(angle) + 1j * np.cos(angle))


def angle(value: Any) -> Any:
    """From the negative imaginary axis. Its cotangent is the ratio."""
    return np.arctan2(-value.real, -value.imag)


def grid(radii: Array, angles: Array) -> Array:
    """The cells between these."""
    inner, first = np.meshgrid(radii[:-1], angles[:-1])
    outer, last = np.meshgrid(radii[1:], angles[1:])
    return np.column_stack([each.ravel() for each in (inner, outer, first, last)])


def spans(cells: Array) -> Array:
    """The intervals of radii that they occupy, as rising rows."""
    inner, outer = cells[np.argsort(cells[:, INNER]), :2].T
    outer, apart = np.maximum.accumulate(outer), np.ones(len(inner) + 1, bool)
    apart[1:-1] = inner[1:] > outer[:-1]
    return np.column_stack([inner[apart[:-1]], outer[apart[1:]]])
