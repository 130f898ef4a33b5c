"""Polynomials in W that lift one part of the spectrum's boundary above the rest.

This is polynomial filtering, as in SLEPc's STFILTER, but for a spectrum in the complex plane.
"""

from __future__ import annotations

import numpy as np

from ... import guards
from ...arrays import TINY, Array
from ...engines import Operator
from ...errors import SolverError
from ...krylov import fits, leja_order
from ..evidence import Rational
from ..similarity import Similarity
from .base import Transform
from .enclosure import Enclosure

_FIT_ERROR, _DEEP_FIT_ERROR = 1e-2, 5e-4  # modes behind the boundary must stay above the filter's ripples
_LARGEST_DIP = 0.05  # of the filter's logarithm within the wedge, below its value at the tip
_NEAREST_POLE = 0.01  # from the hull, over the largest exit rate
_OFF_AXIS, _STEEPEST = 8, 36  # a pole's real part over a slow clock's frequency; and steepness times |tip|


class Filter(Transform):
    """`steepness` is how fast its logarithm grows outward at its aim: the time t of exp(t z)."""

    name, setup, capacity = "a polynomial filter", 12, 42

    def __init__(self, similarity: Similarity, function: Rational, aim: complex, steepness: float) -> None:
        self.similarity, self.function, self.aim, self.steepness = similarity, function, aim, steepness
        self.cost = function.power * len(function.nodes)

    def operator(self, transpose: bool) -> Operator:
        (roots, log_scale, repeats, _), matrix = self.function, self.similarity.matrix
        product, scale = matrix.side(transpose).product, np.exp(log_scale / self.cost)
        # What rounding leaks into the zero mode is removed before it has grown much.
        growth = np.maximum.accumulate(np.cumsum(np.log(scale * abs(roots) + 1e-300)).clip(0))
        stages = np.split(roots, np.flatnonzero(np.diff(growth // np.log(guards.ZERO_MODE_GROWTH))) + 1)

        def apply(vector: Array) -> Array:
            vector = self.similarity.centre(vector)  # see `Transform.operator`
            for stage in stages * repeats:
                vector = self.similarity.centre(product.apply(vector, stage, np.full(len(stage), scale)))
            return vector

        return Operator(matrix.blocks, apply)


def along_line(
    similarity: Similarity, enclosure: Enclosure, tip: complex, zone: Array, degree: int, repeats: int
) -> Filter:
    """The steepest filter that is at least as large at the points `zone` as at the tip.

    Its level lines follow the ray through the tip, and bend slightly toward the spectrum.
    """
    outward = 1j * tip / abs(tip)
    offsets = (enclosure.hull - tip) / outward
    depth = offsets.real.max() - offsets.real - 0.05 * tip.real
    bend = min((depth / np.maximum(offsets.imag**2, 1e-9 * abs(tip) ** 2)).min() / 3, 0.5 / abs(tip))

    def exponent(points: Array) -> Array:
        offset = (points - tip) / outward
        return offset - bend * offset**2

    zone, mesh = zone[~enclosure.excludes(zone)], abs(tip) / 30
    for roots, steepness in fits(enclosure.hull, exponent, degree, _FIT_ERROR):
        # Mirroring a root from beyond the line keeps the modulus on the line, and lowers it behind.
        depths = ((roots - tip) / outward).real
        feet = roots - depths * outward
        roots = feet - abs(depths) * outward
        # A root close to the line would leave a hole there, narrower than the zone's mesh. It moves back.
        narrow = (abs(depths) < mesh) & ((feet / tip).real > 0) & ~enclosure.excludes(feet)
        heights = abs(_normalised(roots, tip, 1)(feet[narrow])).clip(TINY, 1)
        roots[narrow] = feet[narrow] - np.minimum(abs(depths[narrow]) / heights, 2 * mesh) * outward
        if abs(_normalised(roots, tip, 1)(zone)).min(initial=1) > 1 - _LARGEST_DIP:
            return Filter(similarity, _normalised(roots, tip, repeats), tip, repeats * steepness)
    raise SolverError("no polynomial filter fits the spectrum's outline")


def around_pole(similarity: Similarity, enclosure: Enclosure, centre: complex) -> Filter:
    """Close to a power of 1/(z − pole) on the spectrum: shift-invert without solves.

    No polynomial of modest degree singles out a centre that touches the hull, so the pole then moves away.
    """
    hull, fastest = enclosure.hull, similarity.generator.fastest
    inside = ((np.roll(hull, -1) - hull).conj() * (centre - hull)).imag.min() >= 0
    pole, steepest = centre, np.inf
    if inside or abs(hull - centre).min() < _NEAREST_POLE * fastest:
        if abs(centre) < _NEAREST_POLE * fastest / _OFF_AXIS or not enclosure.elongated(centre):
            raise SolverError("the frequency is too close to the spectrum for a polynomial filter")
        enclosure.suit(centre)
        pole, steepest = centre + _OFF_AXIS * abs(centre), 1.5 / abs(centre)
    elif enclosure.elongated(tip := hull[abs(hull - centre).argmin()]):
        enclosure.cover_slow_tail(0.8)
        steepest = _STEEPEST / abs(tip)
    tip, degree = enclosure.hull[abs(enclosure.hull - pole).argmin()], 2 * enclosure.degree
    # The filter has roots not far outside the curve of its fit, and cannot rule anything out near one.
    # So that curve takes in all places for an eigenvalue that are about as near as the wanted modes.
    enclosure.sharpen(128, 2 + degree // 32)
    radius, deep = 1.15 * abs(tip - pole), steepest < np.inf
    rim = pole + radius * np.exp(2j * np.pi * np.arange(1024) / 1024)
    curve = enclosure.hull_with(rim[~enclosure.excludes(rim)])

    def exponent(points: Array) -> Array:
        return -abs(tip - pole) * np.log((points - pole) / (tip - pole))

    while True:
        roots, steepness = next(fits(curve, exponent, degree, _DEEP_FIT_ERROR if deep else _FIT_ERROR / 3))
        if steepness <= steepest or (degree := 3 * degree // 4) < Filter.setup:
            break
    # A root among the wanted modes would hide them, so it is mirrored in a circle around those.
    hiding = (abs(roots - pole) < radius) & ~enclosure.excludes(roots)
    roots[hiding] = pole + radius**2 / (roots[hiding] - pole).conj()
    return Filter(similarity, _normalised(roots, tip, 1 if deep else enclosure.repeats), centre, steepness)


def _normalised(roots: Array, tip: complex, repeats: int) -> Rational:
    """With modulus 1 at the tip."""
    return Rational(leja_order(roots, len(roots)), -repeats * float(np.log(abs(tip - roots)).sum()), repeats)
