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
from .checkpoint import Checkpoint
from .filter_run import FilterRun, Stage
from .ranking import lower, ratios
from .wedge import Wedge

_PASSES = 8
_TAIL = 0.25  # of the slowest decay that is seen. Real modes outside the hull would draw the aim to them.
_FIT_ERROR = 1e-2
# A tip this close to an axis needs too many products: its damping over the largest exit rate, and its ratio.
_SLOWEST_TIP, _FLATTEST_TIP = 1e-3, 0.02
_STEEP = 8  # the ratio at which the search for a slow clock begins
_LARGEST_DIP = 0.05  # of the filter's logarithm within the wedge, below its value at the tip


def search_polynomial(
    policy: Policy, wedge: Wedge, estimate: float | None, checkpoint: Checkpoint, progress: Progress
) -> None:
    """Settle the wedge, or with `estimate` stop once the ratio is known about that closely."""
    enclosure = Enclosure(wedge.generator)
    stage, slowest = _first_stage(policy, enclosure)
    while True:
        if checkpoint.interrupted is not None:
            run, checkpoint.interrupted = (
                FilterRun.resumed(wedge, enclosure, estimate, *checkpoint.interrupted),
                None,
            )
        elif stage.otherwise is None and stage.number == _PASSES:
            raise SolverError(f"{_PASSES} polynomial filters did not settle the search")
        elif stage.otherwise is None and not _usable(stage.tip, slowest):
            raise SolverError("the spectrum's boundary is too close to an axis for a polynomial filter")
        elif not wedge.admits(stage.tip):
            raise SolverError("a polynomial filter would favour the modes beyond the largest decay")
        else:
            run = FilterRun(wedge, enclosure, _design(wedge, enclosure, stage.tip), estimate, stage)
        stage, checkpoint.running = run.stage, run
        try:
            tip = run.run(progress) if stage.otherwise is None else run.seek(progress, stage.otherwise)
        finally:
            checkpoint.running = None
            run.close()
        if tip is None:
            return
        if stage.otherwise is None and not _usable(tip, slowest):  # A blend of slow real modes has misled it.
            stage = stage._replace(otherwise=tip, seed=_PASSES + 1 + stage.number)
        else:
            number = stage.number + 1
            stage = Stage(tip, number, seed=number, may_turn=number < _PASSES // 2)


def _first_stage(policy: Policy, enclosure: Enclosure) -> tuple[Stage, float]:
    """Where to aim first, and the least damping of a tip. The enclosure is suited to that."""
    generator, slowest = policy.generator, _SLOWEST_TIP * policy.generator.fastest
    damped = enclosure.boundary[enclosure.boundary.real < -4 * slowest]
    tip = lower(damped[ratios(damped).argmax()]) if len(damped) else 0j
    if _usable(tip, slowest):
        enclosure.suit(tip)
        if enclosure.elongated(tip) and not policy.seeks_slow_clock:
            enclosure.cover_slow_tail(_TAIL)
    if not policy.seeks_slow_clock:
        return Stage(tip, 0, seed=0, may_turn=True), slowest
    # Waves that only drift across a lattice look like modes, and would draw the filter away from a clock.
    turn = math.pi * generator.ranks.total(generator.exit_rate) / generator.states / policy.profile.depth
    steep = turn * complex(-1 / max(_STEEP, 2 * float(ratios(tip))), -1)
    return Stage(steep, -1, seed=_PASSES, otherwise=tip), slowest / 10


def _usable(tip: complex, slowest: float) -> bool:
    return -tip.real >= slowest and bool(ratios(tip) >= _FLATTEST_TIP)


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
