"""A transfer function at many frequencies for the price of a few.

Its stages (x, y) solve (𝒲 + Λ)(x, y) = (b, b₂) with 𝒲 = [[W, 0], [T, W]], or with one stage 𝒲 = W. 𝒲 + Λ
has the same Krylov space for every Λ (see Soodhalter, arXiv:1403.4428, on shifted systems). What one
strategy leaves unconverged passes to the next.
"""

import numpy as np

from .. import guards
from ..arrays import EPS, Array
from ..krylov import log_product
from ..progress import Progress
from ..solve import Sweep, first_success
from ..spectrum import Enclosure
from .poles import shared_poles
from .reduction import Reduction
from .transfer import Curve, Transfer

_NODES = 64
_TERMS_PER_SOLVE, _MOST_TERMS = 25, 600  # beyond which a projection is cheaper
_FEW_IN_A_BAND, _WATCHED = 2, 32  # frequencies
_ROUGH = 0.01  # the residual of its solves


def sweep(transfer: Transfer, exponents: Array, task: str) -> Curve:
    """Its exact values for each Λ. Collective."""
    curve, ranks = Curve.unknown(len(exponents)), transfer.chain.ranks
    progress = Progress(ranks, task)

    def attempt(strategy: Sweep) -> Curve | None:
        # A drive that moves no probability spans no Krylov space.
        if strategy is Sweep.ONE_BY_ONE or ranks.norm(transfer.pushes[0]) > 0:
            _SWEEPS[strategy](transfer, exponents, curve, progress)
        return None if len(curve.missing()) else curve

    return first_success(transfer.chain.policy.sweep(len(exponents)), attempt, progress)


def _one_by_one(transfer: Transfer, exponents: Array, curve: Curve, progress: Progress) -> None:
    for point in curve.missing():
        progress.update(curve.describe())
        with transfer.chain.solver(exponents[point]) as solver:
            curve.record(point, transfer.through(solver.solve), solver.residual, solver.name)


def _reduced(transfer: Transfer, exponents: Array, curve: Curve, progress: Progress) -> None:
    """A band of frequencies that is too much for one pair of bases is split."""
    missing = curve.missing()
    bands = [missing[np.argsort(exponents[missing].imag)]]
    while bands:
        if len(band := bands.pop()) > _FEW_IN_A_BAND:
            left = _reduce_band(transfer, exponents, band, curve, progress)
            if len(left) == len(band) <= _WATCHED:  # So few share nothing, and are cheaper one by one.
                return
            bands += np.array_split(left, 2)


def _reduce_band(
    transfer: Transfer, exponents: Array, band: Array, curve: Curve, progress: Progress
) -> Array:
    """Solve for the residuals where they are largest. Gives the frequencies that full bases have left."""
    reduction, goal, name = Reduction(transfer), guards.SWEEP_RESIDUAL, ""

    def residuals(points: Array) -> Array:
        values, found = reduction.at(exponents[points])
        curve.record(points[done := found <= goal], values[done], found[done], name)
        return found

    worst = band[len(band) // 2]
    while len(band) and not reduction.full:
        progress.update(f"{curve.describe()}, {reduction.size} rough solves")
        with transfer.chain.solver(exponents[worst]) as solver:
            if not reduction.improve(solver, _ROUGH, goal) or solver.direct:
                return band[:0]
        name, watched = f"projection on solves by {solver.name}", band[:: -(-len(band) // _WATCHED)]
        if (found := residuals(watched)).max() <= goal:
            found = residuals(watched := band)
        band, worst = band[np.isinf(curve.residuals[band])], watched[found.argmax()]
    return band[residuals(band) > goal] if len(band) else band


def _newton_series(transfer: Transfer, exponents: Array, curve: Curve, progress: Progress) -> None:
    """Interpolate 1/(z + Λ) at Leja points around the spectrum: no solves, and no basis to keep.

    With N_k(z) = Π_{i<k} (z − node_i), the sum −Σ_{k<K} N_k(𝒲) b / N_{k+1}(−Λ) has the residual
    N_K(𝒲) b / N_K(−Λ), so one norm gives the residual at every frequency.
    """
    generator, ranks = transfer.chain.generator, transfer.chain.ranks
    enclosure = Enclosure(generator)
    nodes = enclosure.leja_points(_NODES)
    log_size = float(log_product(enclosure.hull, nodes).max()) / _NODES
    growth = log_product(-exponents, nodes) / _NODES - log_size
    needed = -np.log(guards.SWEEP_RESIDUAL) / np.maximum(growth, 1e-9)
    # Stop where the remaining frequencies are cheaper to solve for one by one.
    options = np.append(0, np.sort(needed))
    costs = options + 2 * _TERMS_PER_SOLVE * np.arange(len(needed), -1, -1)
    terms = min(options[costs.argmin()], _MOST_TERMS)
    active = np.flatnonzero(needed <= terms)
    stages, tilt, scale = list(transfer.pushes), transfer.tilt, np.exp(-log_size)
    sizes = np.array([ranks.norm(stage) for stage in stages])
    if tilt is not None:
        sizes[1] = sizes[1] + scale * ranks.norm(tilt.dot(stages[0])) or 1.0
    weight, log_slope = np.ones(len(exponents), dtype=complex), np.zeros(len(exponents), dtype=complex)
    sums, peak = np.zeros((len(exponents), 3), dtype=complex), np.ones(len(exponents))
    for k in range(int(2 * terms) + _NODES if len(active) else 0):
        node = nodes[k % _NODES]
        weight[active] /= -exponents[active] - node
        log_slope[active] += 1 / (-exponents[active] - node)
        first, second = transfer.moments(*stages)
        sums[active] -= weight[active, None] * np.column_stack(
            np.broadcast_arrays(first, first * log_slope[active], second)
        )
        step = (np.array([node]), np.array([scale]))
        x, stages = stages[0], [generator.matrix.product.apply(stage, *step) for stage in stages]
        if tilt is not None:
            stages[1] += tilt.product.apply(x, np.zeros(1), step[1])
        weight[active] /= scale
        if k % 8 == 7:
            stages = [generator.centre(stage) for stage in stages]
            residual = abs(weight[active]) * (np.array([ranks.norm(stage) for stage in stages]) / sizes).max()
            peak[active] = np.maximum(peak[active], residual)
            residual += EPS * peak[active]
            done = residual < guards.SWEEP_RESIDUAL
            curve.record(
                active[done], sums[active[done]], residual[done], "one Newton series for all frequencies"
            )
            active = active[~done & (EPS * peak[active] < guards.SWEEP_RESIDUAL)]
            progress.update(f"{k + 1} terms, {len(active)} frequencies to go")
            if not len(active):
                return


_SWEEPS = {
    Sweep.NEWTON_SERIES: _newton_series,
    Sweep.PROJECTION: _reduced,
    Sweep.SHARED_POLES: shared_poles,
    Sweep.ONE_BY_ONE: _one_by_one,
}
