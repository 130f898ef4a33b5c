"""A convex enclosure of the spectrum, from a few dozen real products.

Ritz values lie far inside a random network's spectrum, but the Arnoldi polynomial ψ does not: it is
of order one along the spectrum's boundary and grows exponentially outside; see `krylov_schur`.
"""

import numpy as np

from ... import guards
from ...arrays import Array
from ...engines import Operator
from ...krylov import KrylovSchur, leja_order, log_product
from ...network import Generator
from ...parallel import gaussian_vector
from ..evidence import Evidence, Rational, rate_blur

_STEPS = 40
_DIRECTIONS = 96
_HIGH_DEGREE, _ELONGATED = 96, 10
_HULL_LEVEL = 0.7  # of log |ψ|


class Enclosure:
    """Making one is collective.

    Attributes:
        boundary: points along the estimated boundary of the nonzero spectrum.
        hull: points along a convex curve just outside it, counterclockwise.
        evidence: on where no eigenvalue lies.
        degree, repeats: of the filter to use. A larger network has more crowded modes, and affords more.
    """

    def __init__(self, generator: Generator) -> None:
        blocks, self._fastest = generator.blocks, generator.fastest
        # Centred on the spectrum, one pass of Gram–Schmidt is mostly enough.
        shift = generator.ranks.total(generator.exit_rate) / generator.states
        centre = generator.centre  # on both sides; see `Transform.operator`
        operator = Operator(blocks, lambda x: centre(generator.matrix.dot(centre(x), shift)))
        arnoldi = KrylovSchur(operator, centre(gaussian_vector(blocks, 1, real=True)), _STEPS)
        arnoldi.extend(min(_STEPS, max(generator.states // 3, 1)))
        self._roots = arnoldi.roots - shift
        self._offset = -arnoldi.log_norms
        self._generator = generator
        # A real start vector has one degree of freedom along a mode, not two: hence δ².
        first = Evidence.of_run(Rational(np.array([-shift])), arnoldi, generator)
        self.evidence = [first._replace(threshold=first.threshold - 0.5 * np.log(guards.MISS_PROBABILITY))]
        self.boundary = self._level_curve(0.0)
        outline = self._level_curve(_HULL_LEVEL)
        # The fastest modes are isolated, and would sit in a sharp corner, where polynomials swing most.
        self._outline = np.append(
            outline, outline.real.min() * (1 + 0.02 * np.exp(0.25j * np.pi * np.arange(8)))
        )
        self.degree, self.repeats = _degree_and_repeats(generator.states)
        self.hull = _convex_curve(self._outline, 8 * self.degree)

    def excludes(self, points: Array) -> Array:
        """Which points are so clearly no eigenvalue that their cells are cleared."""
        return np.any([each.growth(points) > each.threshold + 2 for each in self.evidence], axis=0)

    def hull_with(self, points: Array) -> Array:
        """The hull, widened to hold those of these points that lie in Gershgorin's disc."""
        points = points[abs(points + self._fastest) <= self._fastest]
        return _convex_curve(np.append(self._outline, points), 8 * self.degree)

    def elongated(self, tip: complex) -> bool:
        """Whether this is a large network, and the tip is slow beside the spectrum's length."""
        return self.degree >= _HIGH_DEGREE and bool(np.ptp(self.hull.real) > _ELONGATED * abs(tip))

    def suit(self, tip: complex) -> None:
        """On an elongated spectrum, a higher degree gains more than powers of the filter."""
        if self.elongated(tip) and self.degree == _HIGH_DEGREE:
            self.degree, self.repeats = 2 * self.degree, -(-self.repeats // 2)
            self.hull = _convex_curve(self._outline, 8 * self.degree)

    def cover_slow_tail(self, share: float) -> None:
        """A few steps miss the sparse modes that trail off toward zero. Reach this share of the decay."""
        self._outline = np.append(self._outline, share * self.boundary.real.max())
        self.hull = _convex_curve(self._outline, 8 * self.degree)

    def sharpen(self, degree: int, repeats: int) -> None:
        """Exclude points closer to the hull, with a polynomial of high degree. Collective."""
        generator, roots = self._generator, self.leja_points(degree)
        log_size = float(log_product(self.hull, roots).max())
        scales = np.full(degree, np.exp(-log_size / degree))
        vector, log_scale = gaussian_vector(generator.blocks, 2), 0.0
        for _ in range(repeats):
            vector = generator.centre(generator.matrix.product.apply(generator.centre(vector), roots, scales))
            norm = generator.ranks.norm(vector) or 1e-300
            if not np.isfinite(norm):  # the hull misses a part of the spectrum, or of its rounding
                return
            vector, log_scale = vector / norm, log_scale - log_size - np.log(norm)
        # Here ψ(F) = F, and the start vector has the norm √n. Rounding leaves F's own roots uncertain.
        threshold, blur = -0.5 * np.log(guards.MISS_PROBABILITY), rate_blur(generator)
        power = Rational(roots, log_scale, repeats)
        self.evidence.append(Evidence(power, np.zeros(1, complex), np.zeros(1), 0.0, threshold, blur))

    def leja_points(self, count: int) -> Array:
        """Points of the hull at which interpolation converges at the best rate."""
        return leja_order(_convex_curve(self._outline, 16 * count), count)

    def _level_curve(self, level: float) -> Array:
        """Where log |ψ| has this value, and the Ritz values, within Gershgorin's disc."""
        centre = float(np.median(self._roots.real))
        rays = np.exp(1j * np.pi * (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS)
        radius, step = np.full(_DIRECTIONS, self._fastest), self._fastest / 2
        for _ in range(14):
            outside = log_product(centre + radius * rays, self._roots) + self._offset > level
            radius, step = radius + np.where(outside, -step, step), step / 2
        curve = centre + radius * rays
        offsets = np.concatenate([curve, curve.conj(), self._roots]) + self._fastest
        return offsets / np.maximum(1, abs(offsets) / self._fastest) - self._fastest


def _degree_and_repeats(states: int) -> tuple[int, int]:
    degree = 24 if states < 10_000 else 48 if states < 50_000 else _HIGH_DEGREE
    return degree, min(max(round((states / 2.5e5) ** 0.5), 1), 4)


def _convex_curve(points: Array, count: int) -> Array:
    from scipy.spatial import ConvexHull

    scale = abs(points).max()
    hull = ConvexHull(np.column_stack([points.real, points.imag]) / scale, qhull_options="QJ")
    corners = points[np.append(hull.vertices, hull.vertices[0])]
    # Polynomials swing most near sharp corners, so turning counts as length.
    sides = np.diff(corners)
    turns = abs(np.angle(sides * np.roll(sides, 1).conj()))
    lengths = abs(sides) / abs(sides).sum() + (turns + np.roll(turns, -1)) / (8 * np.pi)
    stations = np.concatenate([[0], np.cumsum(lengths)])
    return np.interp(np.linspace(0, stations[-1], count, endpoint=False), stations, corners)
