"""Where no eigenvalue lies, shown for whole cells of the plane. docs/methods.md has the argument.

A run on the transform F leaves a polynomial ψ, and z is no eigenvalue if log |ψ(F(z))| exceeds a threshold.
A cell lies in a disc, F maps that into another, and the distances from there to the roots of ψ bound
|ψ| from below. So nothing can hide between samples, or at the origin.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .. import guards
from ..arrays import EPS, TINY, Array
from ..engines.kernels.compiler import kernel
from ..krylov import KrylovSchur
from ..network import Generator

INNER, OUTER, FIRST, LAST = range(4)
"""A cell is a row of two radii and two angles. Angles turn from −i toward −1, around some origin."""
_CLEARLY = 1.0  # log |ψ| above the threshold: a margin keeps cells from crowding the level line
_MOST_SPLITS = 5000  # at a time: where a filter's image winds through the roots, holes are everywhere
_COARSE = 1e-2  # of its radius: a smaller cell is halved only if its centre is excluded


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
        roots, conditions = polynomial.roots / size, arnoldi.root_conditions()
        # A resolvent magnifies the rounding of W, by the square of its value.
        rounding = EPS * generator.fastest * size * abs(roots) ** 2 * (function.power < 0)
        return cls(
            function._replace(log_scale=function.log_scale - math.log(size)),
            roots,
            conditions * (guards.ROOT_BLUR + rounding),
            float(polynomial.log_norms) - len(roots) * math.log(size),
            polynomial.threshold,
            rate_blur(generator),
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
        return _growths(self._flat(), np.ravel(points).astype(complex)).reshape(points.shape)

    def excludes(self, points: Array) -> Array:
        return self.growth(points) > self.threshold

    def prune(self, cells: Array, origin: complex, share: float = 1.0) -> Array:
        """What is left of these cells. With a `share` of the threshold below 1, what is likely to be."""
        return _prune(self._flat(), np.ascontiguousarray(cells), complex(origin), share * self.threshold)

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


@kernel(fastmath={"arcp", "contract", "reassoc"})
def _least_growth(flat: tuple[Any, ...], centre: complex, radius: float, caution: float) -> float:
    """A lower bound of log |ψ(F(z))| in this disc. `caution` widens the blurs, and shortens the reach."""
    nodes, roots, zeros, blurs, log_scale, power, reach, log_norms, rate_blur = flat
    radius += caution * rate_blur
    if abs(centre - nodes[0]) + radius > reach * (1 - (caution - 1) / 10):
        return -np.inf
    # With t = radius/|centre − node|, log(1 + h/(centre − node)) is within t²/2(1 − t) of its first term.
    product, slope, rest, swell, log_product = 1 + 0j, 0j, 0.0, 1.0, 0.0
    for node in nodes:
        offset = centre - node if centre != node else 1e-100 + 0j
        square = offset.real**2 + offset.imag**2
        t = radius / math.sqrt(square)
        product, slope, swell = product * offset, slope + offset.conjugate() * (1 / square), swell * (1 + t)
        rest += t * t / (2 - 2 * t) if t < 1 else np.inf
        if not 1e-100 < abs(product.real) + abs(product.imag) < 1e100:
            log_product, product = log_product + math.log(abs(product)), product / abs(product)
    log_size = log_scale + power * (log_product + math.log(abs(product)))
    spread, farthest = abs(power) * (radius * abs(slope) + rest), power * math.log(swell)
    # The image lies in a ring around 0, and in a disc around the centre's image. The roots have modulus ≲ 1.
    least = math.exp(min(log_size + (-spread if power > 0 else max(farthest, -spread)), 100))
    most = math.exp(min(log_size + (min(farthest, spread) if power > 0 else spread), 100))
    size, turn = math.exp(min(log_size, 100)), power * math.atan2(product.imag, product.real)
    image = size * complex(math.cos(turn), math.sin(turn))
    width = size * math.expm1(spread) if max(log_size, spread) < 100 and size > 0 else np.inf
    total, factors = -log_norms, 1.0
    for zero in zeros:
        total += math.log(max(abs(centre - zero) - radius, 1e-300))
    for k in range(len(roots)):
        root, away = roots[k], image - roots[k]
        modulus = math.sqrt(root.real**2 + root.imag**2)
        gap = max(math.sqrt(away.real**2 + away.imag**2) - width, least - modulus, modulus - most)
        if not (gap := gap - caution * blurs[k]) > 1e-100:
            return -np.inf
        factors *= gap
        if not 1e-100 < factors < 1e100:
            total, factors = total + math.log(factors), 1.0
    return total + math.log(factors)


@kernel()
def _growths(flat: tuple[Any, ...], points: Array) -> Array:
    return np.array([_least_growth(flat, z, 0.0, 1.0) for z in points])


@kernel()
def _prune(flat: tuple[Any, ...], cells: Array, origin: complex, threshold: float) -> Array:
    """Drop the cells that are excluded as a whole, and halve those in which some point clearly is."""
    waiting = [(cell[0], cell[1], cell[2], cell[3]) for cell in cells]
    left, splits = waiting[:0], 0
    while waiting:
        inner, outer, first, last = cell = waiting.pop()
        middle, turn = (inner + outer) / 2, (first + last) / 2
        direction = -complex(math.sin(turn), math.cos(turn))
        centre, radial, across = origin + middle * direction, outer - inner, outer * (last - first)
        best, half = _least_growth(flat, centre, 0.0, 2.0), math.hypot(radial, across) / 2
        if best > threshold and _least_growth(flat, centre, half, 1.0) > threshold:
            continue
        for radius, edge in ((middle, first), (middle, last), (inner, turn), (outer, turn)):
            if splits < _MOST_SPLITS and best <= threshold + _CLEARLY and half > _COARSE * middle:
                rim = origin - radius * complex(math.sin(edge), math.cos(edge))
                best = _least_growth(flat, rim, 0.0, 2.0)
        if best <= threshold + _CLEARLY or half < 1e-14 * abs(centre) + 1e-200 or splits == _MOST_SPLITS:
            left.append(cell)
            continue
        splits += 1
        if radial > across:
            waiting += [(inner, middle, first, last), (middle, outer, first, last)]
        else:
            waiting += [(inner, outer, first, turn), (inner, outer, turn, last)]
    found = np.empty((len(left), 4))
    for k, cell in enumerate(left):
        found[k] = cell
    return found
