"""What a run of shift-invert says about the spectrum. It is kept, since a higher trial line gains from it."""

import math
from typing import NamedTuple

import numpy as np

from ... import guards
from ...arrays import Array
from ...krylov import ArnoldiPolynomial
from .ranking import angle, point, ratios
from .wedge import Wedge

_OUTSIDE = 2.0  # log |ψ| from which on a point seems to lie outside the spectrum
_DIRECTIONS, _ISOLATED = 400, 3
_SIDEWAYS = np.array([0, -0.1, 0.1, -0.25, 0.25, -0.45, 0.45])  # in units of the distance from the pole
_STRIDES = 0.05  # their resolution
_RUNGS = 0.9 * 0.65 ** np.arange(8)  # of the way from the tip to the pole


def inverted(values: Array, pole: complex) -> Array:
    """The eigenvalues of W, from those of its resolvent."""
    return pole + 1 / np.where(abs(values) * abs(pole) < 1e-30, 1e-30 / abs(pole), values)


class PoleEvidence(NamedTuple):
    pole: complex
    reach: float
    keeps_zero_mode: bool
    polynomial: ArnoldiPolynomial
    emerged: complex
    """Of the modes that have begun to converge, the one of the largest ratio; or 0."""

    def log_growth(self, points: Array) -> Array:
        """log |ψ| at these points of W's plane, and −∞ beyond the resolvent's reach."""
        offsets = np.where(points == self.pole, 1e-9 * self.pole, points - self.pole)
        growth, seen = np.full(offsets.shape, -np.inf), abs(offsets) < self.reach
        growth[seen] = self.polynomial.log_growth(1 / offsets[seen])
        return growth

    def clear(self, wedge: Wedge, line: float | None = None) -> None:
        line, threshold = wedge.line if line is None else line, self.polynomial.threshold
        roots, radii = self._roots, self._radii(line)
        # Modes much slower than the pole all look alike from it, so 0 is claimed only if there are none.
        to_zero = abs(roots).min(initial=np.inf) > 10 * radii[0]
        suspects, stacked = roots[ratios(roots) > line / 2], bool(self.pole.real)
        wedge.clear(radii, lambda z: self.log_growth(z) > threshold, suspects, line, to_zero, stacked)

    def stride(self, wedge: Wedge) -> float:
        """About the extent of the radii around the pole that this clears by itself."""
        radii = abs(self.pole) * np.exp(_STRIDES * np.arange(-20, 21))
        return _STRIDES * max(
            1, int((self.log_growth(wedge.arcs(radii)[:, 0]) > self.polynomial.threshold).sum())
        )

    def likely_tip(self) -> complex:
        """Where the run saw the largest ratio: on the spectrum's outline, or in a lone mode."""
        return max(self._outline_tip(), self.emerged, key=lambda tip: float(ratios(tip)))

    def _outline_tip(self) -> complex:
        """The point of the largest ratio near the pole that seems to lie in the spectrum."""
        span = min(self._distance / abs(self.pole), 1)
        angles = np.minimum(
            angle(self.pole) + span * np.linspace(0, math.pi / 2, _DIRECTIONS)[1:], math.pi / 2
        )
        points = point(abs(self.pole) * np.exp(span * _SIDEWAYS), angles[:, None])
        inside = points[self.log_growth(points) < _OUTSIDE]
        return complex(inside[0] if len(inside) else points[-1, 0])

    def clear_above(self, wedge: Wedge, tip: complex) -> None:
        """Record what is excluded beyond some lines between the pole and a point that is not."""
        for share in _RUNGS if angle(tip) > angle(self.pole) else ():
            self.clear(wedge, 1 / math.tan(angle(tip) + share * (angle(self.pole) - angle(tip))))

    @property
    def _roots(self) -> Array:
        roots = inverted(self.polynomial.roots, self.pole)
        if self.keeps_zero_mode and abs(roots).min() < guards.NEAR_ZERO_MODE * abs(self.pole):
            return np.delete(roots, abs(roots).argmin())
        return roots

    @property
    def _distance(self) -> float:
        """From the pole to the spectrum, where an isolated mode does not count."""
        return float(np.sort(abs(self._roots - self.pole))[:_ISOLATED].max(initial=0))

    def _radii(self, line: float) -> Array:
        """Rising samples that crowd near the pole's radius, on the scale of its distance from the line."""
        radius, span = abs(self.pole), math.log(guards.POLE_RANGE)
        near = abs(self._roots - self.pole).min(initial=radius) if self.pole.real else self.reach
        finest = guards.POLE_SAMPLING * min(1.0, 1 / line, max(near / radius, guards.RATIO_MARGIN))
        offsets = np.geomspace(finest, span, 8 * math.ceil(math.log(span / finest)))
        return radius * np.exp(np.concatenate([-offsets[::-1], [0], offsets]))
