"""Clearing the wedge with Arnoldi on a polynomial filter, for networks whose LU fills in.

The filter's level lines follow the trial line and bend slightly toward the spectrum, so whatever lies
beyond the line is amplified more than the tip is: the point where that line touches the spectrum.
"""

import math

import numpy as np

from ...arrays import Array
from ...errors import SolverError
from ...krylov import fits
from ...progress import Progress
from ...solve import Policy
from ..enclosure import Enclosure
from ..filters import Filter
from .filter_run import FilterRun
from .ranking import lower, ratios
from .wedge import Wedge

_PASSES = 8
_TAIL = 0.25  # of the slowest decay that is seen. Real modes outside the hull would draw the aim to them.
_FIT_ERROR = 1e-2
# A tip this close to an axis needs too many products: its damping over the largest exit rate, and its ratio.
_SLOWEST_TIP, _FLATTEST_TIP = 1e-3, 0.02
_STEEP = 8  # the ratio at which the search for a slow clock begins
_LARGEST_DIP = 0.05  # of the filter's logarithm within the wedge, below its value at the tip


def search_polynomial(policy: Policy, wedge: Wedge, estimate: float | None, progress: Progress) -> None:
    """Settle the wedge, or with `estimate` stop once the ratio is known about that closely."""
    generator, enclosure = wedge.generator, Enclosure(wedge.generator)
    damped = enclosure.boundary[enclosure.boundary.real < -4 * _SLOWEST_TIP * generator.fastest]
    tip: complex | None = lower(damped[ratios(damped).argmax()]) if len(damped) else 0j
    slowest = _SLOWEST_TIP * generator.fastest

    def usable(at: complex) -> bool:
        return -at.real >= slowest and bool(ratios(at) >= _FLATTEST_TIP)

    def aimed(at: complex, seed: int) -> FilterRun:
        if not wedge.admits(at):
            raise SolverError("a polynomial filter would favour the modes beyond the largest decay")
        return FilterRun(wedge, enclosure, _design(wedge, enclosure, at), estimate, seed)

    if tip is not None and usable(tip):
        enclosure.suit(tip)
        if enclosure.elongated(tip) and not policy.seeks_slow_clock:
            enclosure.cover_slow_tail(_TAIL)
    if policy.seeks_slow_clock and tip is not None:
        # Waves that only drift across a lattice look like modes, and would draw the filter away from a clock.
        turn = math.pi * generator.ranks.total(generator.exit_rate) / generator.states / policy.profile.depth
        steep, slowest = turn * complex(-1 / max(_STEEP, 2 * float(ratios(tip))), -1), slowest / 10
        tip = aimed(steep, _PASSES).seek(progress, tip)
    for number in range(_PASSES):
        if tip is None:
            return
        if not usable(tip):
            raise SolverError("the spectrum's boundary is too close to an axis for a polynomial filter")
        last, tip = tip, aimed(tip, number).run(progress, may_turn=number < _PASSES // 2)
        if tip is not None and not usable(tip):  # A blend of slow real modes has misled it.
            tip = aimed(last, _PASSES + 1 + number).seek(progress, tip)
    if tip is not None:
        raise SolverError(f"{_PASSES} polynomial filters did not settle the search")


def _design(wedge: Wedge, enclosure: Enclosure, tip: complex) -> Filter:
    """The steepest filter that is at least as large all over the wedge as at the tip."""
    outward = 1j * tip / abs(tip)
    offsets = (enclosure.hull - tip) / outward
    depth = offsets.real.max() - offsets.real - 0.05 * tip.real
    bend = min((depth / np.maximum(offsets.imag**2, 1e-9 * abs(tip) ** 2)).min() / 3, 0.5 / abs(tip))

    def exponent(points: Array) -> Array:
        offset = (points - tip) / outward
        return offset - bend * offset**2

    line = float(ratios(tip))
    zone = wedge.arcs(wedge.radii(tip, 120, line), line).ravel()
    zone = zone[~enclosure.excludes(zone)]
    for roots, steepness in fits(enclosure.hull, exponent, enclosure.degree, _FIT_ERROR):
        # Mirroring a root from beyond the line keeps the modulus on the line, and lowers it behind.
        beyond = np.maximum(((roots - tip) / outward).real, 0)
        candidate = Filter.through(roots - 2 * beyond * outward, tip, steepness)
        if candidate.log(zone).real.min(initial=0) > -_LARGEST_DIP:
            return candidate
    raise SolverError("no polynomial filter fits the spectrum's outline")
