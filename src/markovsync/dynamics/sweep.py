"""A transfer function at many frequencies for the price of a few.

Its stages (x, y) solve (𝒲 + Λ)(x, y) = (b, b₂) with 𝒲 = [[W, 0], [T, W]], or with one stage 𝒲 = W. 𝒲 + Λ
has the same Krylov space for every Λ (see Soodhalter, arXiv:1403.4428, on shifted systems). What one
strategy leaves unconverged passes to the next.
"""

import numpy as np

from .. import guards
from ..arrays import EPS, Array
from ..engines import Operator
from ..krylov import KrylovSchur, log_product
from ..parallel import Blocks
from ..progress import Progress
from ..solve import CheckedSolver, Sweep, first_success
from ..spectrum import Enclosure
from .transfer import Curve, Transfer

_NODES = 64
_TERMS_PER_SOLVE = 25
_ARNOLDI_STEPS = 40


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


def _shared_poles(transfer: Transfer, exponents: Array, curve: Curve, progress: Progress) -> None:
    """Solve at one frequency and extend that to its neighbours, until two poles in a row have not paid."""
    misses = 0
    while misses < 2 and len(missing := curve.missing()):
        progress.update(curve.describe())
        omega = exponents[missing].imag
        # A pole on a sharp resonance serves no other frequency, so a second try goes elsewhere.
        aim = omega.min() + 0.3 * np.ptp(omega) if misses else np.median(omega)
        pole = missing[abs(omega - aim).argmin()]
        with transfer.chain.solver(exponents[pole], repeated=True) as solver:
            curve.record(pole, transfer.through(solver.solve), solver.residual, solver.name)
            if len(missing) > (3 if solver.direct else _ARNOLDI_STEPS):
                _around_pole(transfer, solver, exponents, curve)
                paid = len(missing) - len(curve.missing()) > (2 if solver.direct else _ARNOLDI_STEPS // 4)
                misses = 0 if paid else misses + 1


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
    terms = options[np.argmin(options + 2 * _TERMS_PER_SOLVE * np.arange(len(needed), -1, -1))]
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


def _around_pole(transfer: Transfer, solver: CheckedSolver, exponents: Array, curve: Curve) -> None:
    """Arnoldi on B = (𝒲 + Λ₀)⁻¹: then (𝒲 + Λ)⁻¹ = (1 + (Λ − Λ₀) B)⁻¹ B for every Λ nearby."""
    generator, ranks = transfer.chain.generator, transfer.chain.ranks
    count, tilt = len(transfer.pushes), transfer.tilt

    def solved(parts: list[Array], unit: float) -> list[Array]:
        first = solver.solve(parts[0])
        return [first] if tilt is None else [first, solver.solve(parts[1] - tilt.dot(first) / unit)]

    stages = solved(transfer.pushes, 1.0)
    unit = ranks.norm(stages[-1]) / ranks.norm(stages[0]) or 1.0
    units, blocks = (1.0, unit)[:count], Blocks(ranks, count * generator.blocks.counts)
    start = np.concatenate([stage / size for stage, size in zip(stages, units, strict=True)]).astype(complex)
    operator = Operator(blocks, lambda row: np.concatenate(solved(np.split(row, count), unit)))
    arnoldi = KrylovSchur(operator, start, _ARNOLDI_STEPS)
    moments: list[Array] = []
    while arnoldi.size < _ARNOLDI_STEPS and not arnoldi.exhausted and len(missing := curve.missing()):
        arnoldi.extend(4)
        size = arnoldi.size
        for j in range(len(moments), size):
            moments.append(transfer.moments(*map(np.multiply, np.split(arnoldi.basis[j], count), units)))
        projection, offsets = arnoldi.projection[:size, :size], exponents[missing] - solver.system.shift
        inverses = np.linalg.inv(np.eye(size) + offsets[:, None, None] * projection)
        weights = inverses[:, :, 0] * ranks.norm(start)
        slopes = -np.einsum("fij,fj->fi", inverses, weights @ projection.T)
        first, second = np.array(moments).T
        newest = np.split(arnoldi.basis[size], count)
        images = [generator.matrix.dot(part, solver.system.shift) for part in newest]
        if tilt is not None:
            images[1] += tilt.dot(newest[0]) / unit
        tails = abs(offsets * arnoldi.projection[size, size - 1] * weights[:, -1])
        residual = tails * ranks.norm(np.concatenate(images)) / ranks.norm(transfer.pushes[0])
        done = residual < guards.SWEEP_RESIDUAL
        values = np.column_stack([weights @ first, slopes @ first, weights @ second])
        curve.record(missing[done], values[done], residual[done] + solver.residual, solver.name)


_SWEEPS = {
    Sweep.NEWTON_SERIES: _newton_series,
    Sweep.SHARED_POLES: _shared_poles,
    Sweep.ONE_BY_ONE: _one_by_one,
}
