"""A sweep with factorisations, each of which serves the frequencies around its own."""

import numpy as np

from .. import guards
from ..arrays import Array
from ..engines import Operator
from ..krylov import KrylovSchur
from ..parallel import Blocks
from ..progress import Progress
from ..solve import CheckedSolver
from .transfer import Curve, Transfer

_ARNOLDI_STEPS = 40


def shared_poles(transfer: Transfer, exponents: Array, curve: Curve, progress: Progress) -> None:
    """Until two poles in a row have not paid. The first is one whose factors exist, if any is near."""
    misses, known = 0, transfer.chain.policy.shelf.shifts
    while misses < 2 and len(missing := curve.missing()):
        progress.update(curve.describe())
        omega, before = exponents[missing].imag, len(missing)
        # A pole on a sharp resonance serves no other frequency, so a second try goes elsewhere.
        aim = omega.min() + 0.3 * np.ptp(omega) if misses else np.median(omega)
        shift = exponents[point := missing[abs(omega - aim).argmin()]]
        if known and abs((kept := known.pop()) - shift) < np.ptp(omega) / 10:
            shift = kept
        with transfer.chain.solver(shift, repeated=True) as solver:
            if shift == exponents[point]:
                curve.record(point, transfer.through(solver.solve), solver.residual, solver.name)
            if not solver.direct:
                return
            if len(missing) > 3:
                _around_pole(transfer, solver, exponents, curve)
                misses = 0 if before - len(curve.missing()) > 2 else misses + 1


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
