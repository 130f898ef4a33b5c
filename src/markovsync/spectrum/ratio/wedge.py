"""The state of a search for the largest ratio: the best modes, and where a better one may still lie.

The trial line is the ray Im λ = r Re λ in the lower half-plane, with r just above the best ratio so far.
A better eigenvalue would lie in the wedge between that ray and the imaginary axis. It would also lie in
the disc |λ + q| ≤ q, with q the largest exit rate (MathWorld, "Gershgorin Circle Theorem"). The search
ends when every radius |λ| of that region has been cleared.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ... import guards
from ...arrays import TINY, Array
from ...network import Generator
from .ranking import Ranking, lower, point, ratios

Interval = tuple[float, float]
Excludes = Callable[[Array], Array]
"""Says which of some points are no eigenvalue."""
# A trial line close to the real axis is dear to clear, so it is lowered only while nothing is found.
FLOORS = (0.3, 0.08, 0.02, 5e-3, 1e-3, 1e-5, guards.LEAST_RATIO)
_ITS_SUSPECT = 1e-3  # the distance within which a suspect may stand for a ranked mode
# A hole is measured in these shares of its modulus. A still larger one shows in the arcs.
_HOLE_SIZES, _CIRCLE = (_ITS_SUSPECT, 4e-3, 0.015, 0.06), np.exp(0.25j * np.pi * np.arange(8))
_GLIMPSED, _MOST_GLIMPSED = 0.6, 5000  # of the trial line's ratio; and how many are kept
_ACROSS = np.array([1.0, 0.9, 0.65, 0.35, 0.0])  # the samples of an arc, from the trial line on


def extent(gap: Interval) -> float:
    """The logarithmic length of an interval of radii."""
    return math.log(gap[1] / gap[0]) if gap[0] else 3.0


def without(gaps: list[Interval], removed: list[Interval]) -> list[Interval]:
    for start, stop in removed:
        pieces = (piece for low, high in gaps for piece in ((low, min(high, start)), (max(low, stop), high)))
        gaps = [(low, high) for low, high in pieces if low < high]
    return gaps


def within(intervals: list[Interval], radii: Any) -> Any:
    """Which radii lie in one of these sorted intervals."""
    ends = np.ravel(intervals)
    return (np.searchsorted(ends, radii, "left") % 2 == 1) | (np.searchsorted(ends, radii, "right") % 2 == 1)


class Wedge(Ranking):
    """With several modes wanted, the trial line passes the last of them, and the others lie in the wedge.

    Attributes:
        floor: while no mode has a larger ratio, the trial line is drawn at this one.
        cleared: (low, high, line), where no eigenvalue with low < |λ| < high lies beyond that line.
        glimpsed: approximate eigenvalues close to the trial line, which the search has come across.
        refusal: why double precision cannot settle it, once a search has found that.
    """

    def __init__(
        self, generator: Generator, margin: float, count: int = 1, max_decay: float = math.inf
    ) -> None:
        super().__init__(count, max_decay)
        self.generator, self.margin = generator, margin
        self.floor, self.upper_bound = 0.0, math.inf
        self.refusal: str | None = None
        self.cleared: list[tuple[float, float, float]] = []
        self.glimpsed = np.empty(0, complex)

    @property
    def line(self) -> float:
        """The ratio from which on nothing may remain."""
        return max(self.ratio * (1 + self.margin), self.floor)

    def outer_radius(self, line: float | None = None) -> float:
        diameter = 2 * self.generator.fastest
        on_line = diameter / math.hypot(1, self.line if line is None else line)
        return min(on_line, math.sqrt(diameter * self.max_decay))

    def describe(self) -> str:
        best = (
            f"best ratio so far {self.modes[0].ratio:.6g}"
            if self.modes
            else "no oscillating mode found so far"
        )
        bound = (
            f", none above {self.upper_bound:.3g}" if self.upper_bound < math.inf and self.count == 1 else ""
        )
        return f"{best}{bound}, {self._share_cleared():.0%} of the wedge cleared"

    def _share_cleared(self) -> float:
        """On a logarithmic scale of radii, from a little below the slowest that matters so far."""
        gaps, outer = np.reshape(self.gaps(), (-1, 2)), self.outer_radius()
        if not len(gaps):
            return 1.0
        inner = min([gaps[gaps > 0].min(), *(abs(mode.pair.value) for mode in self.modes)]) / 10
        return max(0.0, min(0.99, 1 - np.diff(np.log(gaps.clip(inner))).sum() / math.log(outer / inner)))

    def holds(self, values: Array, line: float | None = None) -> Array:
        """Which of these points lie in the wedge."""
        beyond = -values.imag > -values.real * (self.line if line is None else line)
        return (values.imag < 0) & beyond & self.admits(values)

    def arcs(self, radii: Array, line: float | None = None, ceilings: Array | float = math.inf) -> Array:
        """For each radius, points from the trial line, or the largest decay, to Gershgorin's circle.

        They end earlier at the ratios `ceilings`.
        """
        slow_enough = np.arcsin(np.minimum(self.max_decay / np.maximum(radii, TINY), 1))
        widest = np.minimum(math.atan2(1, self.line if line is None else line), slow_enough)
        in_disc = np.arcsin(np.minimum(radii / (2 * self.generator.fastest), 1))
        narrowest = np.minimum(np.maximum(in_disc, np.arctan2(1, ceilings)), widest)
        angles = narrowest[:, None] + (widest - narrowest)[:, None] * _ACROSS
        return point(radii[:, None], angles)

    def radii(self, tip: complex, count: int, line: float) -> Array:
        """As many samples near the tip's modulus as over all the wedge, which may be far larger."""
        outer = self.outer_radius(line)
        return np.unique(np.linspace(0, [min(3 * abs(tip), outer), outer], count))

    def on_line(self, radius: float) -> complex:
        return complex(self.arcs(np.array([radius]))[0, 0])

    def ceilings(self, radii: Array) -> Array:
        """For each radius, the lowest line beyond which it is cleared, or ∞."""
        low, high, lines = np.reshape(self.cleared, (-1, 3)).T[..., None]
        return np.where((low < radii) & (radii < high), lines, np.inf).min(axis=0, initial=np.inf)

    def unexplained(self, suspects: Array, excludes: Excludes, line: float | None = None) -> Array:
        """The suspects in the wedge, less those of each ranked mode that the evidence encircles closely."""
        inside = suspects[self.holds(suspects, line)]
        for value in (lower(mode.pair.value) for mode in self.modes[: self.count - 1]):
            distances = abs(inside / value - 1)
            ring = value * (1 + guards.EIGENVALUE_NOTED * 1j ** np.arange(4))
            if distances.min(initial=1) < _ITS_SUSPECT and excludes(ring).all():
                inside = inside[distances > max(distances.min(), guards.EIGENVALUE_NOTED / 2)]
        return inside

    def clear(
        self,
        radii: Array,
        excludes: Excludes,
        suspects: Array,
        line: float | None = None,
        to_zero: bool = False,
        stacked: bool = False,
    ) -> None:
        """Record the intervals between `radii` in which every arc is excluded.

        `suspects` are approximate eigenvalues. The holes that they leave in the evidence can be narrower
        than the sampling, so each gets its own arc, and one inside the wedge blocks the radii of its hole.
        With `to_zero`, the smallest radius speaks for all below it. If `stacked`, an arc ends at its
        ceiling, so that evidence which sees only the line's surroundings builds on what others cleared.
        """
        line = self.line if line is None else line
        nearby = np.append(self.glimpsed, suspects[self.holds(suspects, _GLIMPSED * line)])
        self.glimpsed = nearby[-_MOST_GLIMPSED:]
        gaps, steps = self.gaps(line), np.reshape(self.cleared if stacked else [], (-1, 3))[:, :2]
        extra = np.concatenate([abs(suspects), np.ravel(gaps), steps.ravel()])
        radii = np.append(radii, extra[(extra > radii.min()) & (extra < radii.max())])
        radii = np.unique(np.minimum(radii, self.outer_radius(line)))
        free, asked = np.ones(len(radii), bool), within(gaps, radii)
        arcs = self.arcs(radii[asked], line, self.ceilings(radii[asked]) if stacked else math.inf)
        free[asked] = excludes(arcs).all(axis=1)
        spans = free[:-1] & free[1:] & within(gaps, (radii[:-1] + radii[1:]) / 2)
        if stacked:
            suspects = suspects[ratios(suspects) < self.ceilings(abs(suspects))]
        for low, high in self._holes(suspects, excludes, line) if spans.any() else ():
            spans &= (radii[1:] < low) | (radii[:-1] > high)
        changes = np.flatnonzero(np.diff(np.concatenate([[False], spans, [False]])))
        for first, last in zip(changes[0::2], changes[1::2], strict=True):
            self._record(0.0 if to_zero and not stacked and first == 0 else radii[first], radii[last], line)

    def _holes(self, suspects: Array, excludes: Excludes, line: float) -> list[Interval]:
        """For each suspect in the wedge, the radii of the least circle around it that the evidence closes."""
        holes, inside = [], self.unexplained(suspects, excludes, line)
        for size in _HOLE_SIZES:
            circles = inside[:, None] * (1 + size * _CIRCLE)
            closed = (excludes(circles) | ~self.holds(circles, line)).all(axis=1) | (size == _HOLE_SIZES[-1])
            holes += [((1 - size) * radius, (1 + size) * radius) for radius in abs(inside[closed])]
            if not len(inside := inside[~closed]):
                break
        return holes

    def clear_beyond(self, radius: float) -> None:
        self._record(radius, math.inf, self.line)

    def waive(self, low: float, high: float) -> None:
        self._record(low, high, 0.0)

    @property
    def waived(self) -> float:
        """The radius up to which the wedge was given up as too slow, or 0."""
        return max((high for low, high, line in self.cleared if low == line == 0), default=0.0)

    def _record(self, low: float, high: float, line: float) -> None:
        """Intervals that the new one makes needless are dropped."""
        kept = [old for old in self.cleared if old[0] < low or old[1] > high or old[2] < line]
        # Abutting intervals are joined, or their common end would seem open to `ceilings`.
        joined = [old for old in kept if old[2] == line and old[0] <= high and old[1] >= low]
        low, high = min([low, *(old[0] for old in joined)]), max([high, *(old[1] for old in joined)])
        self.cleared = [*(old for old in kept if old not in joined), (low, high, line)]

    def gaps(self, line: float | None = None) -> list[Interval]:
        """The radii at which an eigenvalue beyond the line is still possible."""
        line = self.line if line is None else line
        outer, reached, gaps = self.outer_radius(line), 0.0, []
        for low, high, cleared_line in sorted(self.cleared):
            if cleared_line <= line and reached < outer:
                if low > reached:
                    gaps.append((reached, min(low, outer)))
                reached = max(reached, high)
        return [*gaps, (reached, outer)] if reached < outer else gaps
