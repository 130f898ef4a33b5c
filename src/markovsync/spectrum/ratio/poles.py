"""Where the poles of shift-invert go.

On the imaginary axis, W − pole is diagonally dominant, so that iterative solves converge. An LU also works
nearer to the spectrum, where a pole clears more, and can resolve modes that are crowded. So do Gauss–Seidel
sweeps on a random graph, part of the way.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .ranking import angle, point, ratios
from .wedge import Interval, Wedge, extent, within, without

NARROW = 1.0  # of the extent of radii that one pole clears
_INWARD = 0.65  # of the way from the axis to the trial line, from where a pole clears most
_SWEPT = 0.55  # likewise for a long run with Gauss–Seidel, whose sweeps slow down farther in
LIKELY = 0.95  # of a tip's ratio
_OVERLAP = 0.1
_OUTSIDE = 1 - 1e-5  # of the angle of Gershgorin's circle, on which an eigenvalue may lie


@dataclass(eq=False)
class Place:
    """Radii that a scout could not clear, or only `explored`."""

    radii: Interval
    tip: complex = 0j
    """Where the spectrum seems to have its largest ratio there."""
    explored: bool = False
    lone: bool = False
    """Whether it was made for a single mode that has begun to converge."""
    failures: int = 0
    hidden_up_to: float = 0.0
    """The ratio up to which rounding seems to hide the spectrum here."""
    hidden_line: float = 0.0
    """A trial line that was found to run through what rounding hides."""

    @classmethod
    def of_mode(cls, value: complex) -> Place:
        return cls((0.9 * abs(value), 1.1 * abs(value)), value, explored=True, lone=True)

    def hidden(self, wedge: Wedge) -> bool:
        return LIKELY * wedge.line < self.hidden_up_to

    def urgent(self, wedge: Wedge) -> bool:
        """Whether it comes before the radii that no scout has seen."""
        return bool(self.failures or self.lone or self.hidden_line == wedge.line) and not self.hidden(wedge)

    def priority(self, wedge: Wedge) -> tuple[bool, bool, float]:
        return not self.hidden(wedge), self.hidden_line == wedge.line, self.expected(wedge)

    def open(self, gaps: list[Interval]) -> list[Interval]:
        return without(gaps, [(0, self.radii[0]), (self.radii[1], math.inf)])

    def expected(self, wedge: Wedge) -> float:
        """The ratio that a mode here is likely to reach, or 0 once the tip has proved empty."""
        ratio = LIKELY * float(ratios(self.tip))
        return ratio if ratio and within(wedge.gaps(ratio), abs(self.tip)) else 0.0

    def pole(self, wedge: Wedge, off_axis: bool) -> complex:
        """At the tip's radius, or if that is clear, in the widest gap."""
        gaps, radius, width = wedge.gaps(), abs(self.tip), 0.0
        if not within(gaps, radius):
            low, high = max(self.open(gaps), key=extent)
            radius, width = math.sqrt(low * high), extent((low, high))
        return point(radius, _nearest(wedge, radius, width) if off_axis else 0.0)


def _nearest(wedge: Wedge, radius: float, width: float) -> float:
    """The largest angle that is known to be free of eigenvalues, and from which a pole sees that extent."""
    outside = _OUTSIDE * math.asin(min(radius / (2 * wedge.generator.fastest), 1))
    free = max(outside, math.atan2(1, wedge.ceilings(np.array([radius]))[0]))
    return max(0, min(free, angle(wedge.on_line(radius)) - width / 2))


def turned_inward(wedge: Wedge, pole: complex, tip: complex) -> complex:
    """At the same radius, but nearer to the tip and the trial line."""
    return point(abs(pole), _SWEPT * min(angle(wedge.on_line(abs(pole))), angle(tip)))


def scouting_pole(wedge: Wedge, gap: Interval, off_axis: bool, stride: float) -> complex:
    """The middle of the gap. `stride` is the extent that the last pole cleared."""
    low, high = gap
    radius = math.sqrt(low * high) if low else high / 4
    if not (off_axis and low):
        return -1j * radius
    if stride < NARROW:  # Each pole follows on the last, so that no slivers are left between them.
        radius = max(radius, high * math.exp(-(1 - _OVERLAP) * stride / 2))
    return point(radius, max(_INWARD * angle(wedge.on_line(radius)), _nearest(wedge, radius, extent(gap))))
