"""Measuring the error of each entry of a solution, by solving for it. Collective, on internal vectors.

A residual from W's rounded diagonal is blind to the error between two wells: it hides a leak of ε times the
exit rate, which may rival the flux across the barrier. The residuals here come from the rates alone, and
their rounding only amounts to other last digits of the rates, which change no answer by much.

A correction is applied, and its size counts as the error. That is on the safe side while each round at least
halves the error: Demmel et al., ACM Trans. Math. Softw. 32, 325 (2006).
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import guards
from ..arrays import EPS, Array
from ..engines import SparseRows
from ..errors import PrecisionError, SolverError
from ..network import Generator
from ..parallel import Gather, Ranks, gaussian_vector
from ..progress import note
from ..solve import CheckedSolver, Policy, Steady
from ..steady import zero_mode

_MOST_ROUNDS = 6


def rounding(generator: Generator) -> float:
    """The relative error of an elimination, whose roundings can add up along a path through all states."""
    return (generator.states + 10) * EPS


def backward_residual(generator: Generator, x: Array, reward: Array) -> Array:
    """Wᵀx + reward, from the differences of x."""
    return generator.sources.add(generator.rate * generator.difference(x)) + reward


def forward_residual(generator: Generator, p: Array) -> Array:
    """W p, with the leading bits of the fluxes summed exactly (Rump, Ogita and Oishi's ExtractVector)."""
    flux = generator.rate * generator.moves * generator.sources.take(p)
    grid = np.ldexp(4.0, np.frexp(generator.exit_rate * p)[1])
    sums = []
    for end in (generator.targets, generator.sources):
        leading = (flux + (unit := end.take(grid))) - unit
        sums.append(np.array([end.add(leading), end.add(flux - leading)]))
    return (sums[0] - sums[1]).sum(axis=0)


def note_if_rough(ranks: Ranks, error: float, task: str) -> bool:
    if rough := error > guards.EVOLUTION_NOTED:
        note(ranks, f"the chain is metastable: {task} is good to about {error:.0e}")
    return rough


def _hides_errors(solver: CheckedSolver, probe: Array) -> bool:
    """Whether a well holds the chain for nearly 1/ε jumps, so that wrong values in it balance too.

    The `probe` is what each state gains at a jump, and is about 1 in size.
    """
    root = solver.system.matrix.blocks.total**0.5
    try:
        gained = solver.solve(probe * solver.system.sizes, True, guards.PROBE_TOLERANCE / root)
    except SolverError:
        return True
    stalled = solver.last_residual > guards.PROBE_STALLED / root
    return stalled or not EPS * solver.ranks.largest(abs(gained)) < guards.STATIONARY_REFUSED


def corrected(x: Array, step: Callable[[Array], tuple[Array, float]]) -> tuple[Array, float]:
    """x and its relative error, by a `step` that gives a better x and the relative size of the change."""
    earlier = error = np.inf
    for _ in range(_MOST_ROUNDS):
        earlier, (x, error) = error, step(x)
        if error <= guards.CORRECTED:
            return x, guards.CORRECTED
        if not (error < earlier / 2 or error > 0.5):  # Noise shrinks at its own pace.
            break
    return x, error if error < min(earlier, 1) / 2 else np.inf


def require_accuracy(error: float, exacting: bool, task: str) -> None:
    """If `exacting`, there is a better way to try, so an error that would need a note is refused too."""
    if not error < (guards.STATIONARY_NOTED if exacting else guards.STATIONARY_REFUSED):
        raise PrecisionError(
            f"the chain is so metastable that iteration in double precision cannot give {task}. "
            "Lump its fast states, or use --method dense, which is exact if memory allows"
        )


def corrected_stationary(solver: CheckedSolver, p: Array) -> tuple[Array, float]:
    """p and the largest relative error of an entry. The `solver` is for W, and leaves its zero mode out."""
    generator, ranks = solver.policy.generator, solver.ranks
    # Noise finds a well however light it is. Among transient states, any gain adds up.
    if _hides_errors(
        solver, np.where(generator.recurrent, gaussian_vector(generator.blocks, 0, real=True), 1)
    ):
        return p, np.inf
    held = p > guards.UNDERFLOW

    def step(p: Array) -> tuple[Array, float]:
        flux = generator.exit_rate * p
        common = flux >= guards.RESOLVED_FLUX * ranks.largest(flux)
        change = solver.solve(-forward_residual(generator, p), tolerance=guards.CORRECTION_TOLERANCE)
        p, size = np.where(common, p + change, p), ranks.largest(abs(change[common] / p[common]))
        p, small = corrected_small(
            solver, generator.matrix.transposed, p, held & ~common, forward_residual(generator, p)
        )
        return p / ranks.total(p), size + small

    return corrected(p, step)


def each_probability(policy: Policy, task: str) -> tuple[Array, float]:
    """The same for a network. The `error` of its stationary state is a sum, in which rare states drown."""
    with CheckedSolver(policy, "stationary_") as solver:
        mode = zero_mode(policy, solver)
        if mode.eliminated or next(policy.stationary()) is Steady.DENSE_GTH:
            return mode.p, rounding(policy.generator)
        solver.system.stationary = mode.p
        try:
            p, error = corrected_stationary(solver, mode.p)
        except SolverError:
            p, error = mode.p, np.inf
    if not error < guards.STATIONARY_NOTED and policy.may_eliminate:
        with CheckedSolver(replace(policy, eliminating=True), "stationary_") as solver:
            return solver.null_vector(eliminate=True), rounding(policy.generator)
    require_accuracy(error, False, task)
    note_if_rough(solver.ranks, error, task)
    return p, error


def corrected_small(
    like: CheckedSolver, matrix: SparseRows, x: Array, small: Array, residual: Array
) -> tuple[Array, float]:
    """One step for the `small` entries of x, which leave this `residual` with the transpose of `matrix`.

    The relative errors solve the equations of another chain, with the rates w·x[target]/x[source]. There all
    entries count alike, however many decades they span.
    """
    ranks, policy = like.ranks, like.policy.forcing_lu() if like.direct else like.policy
    if not ranks.any(small.any()):
        return x, 0.0
    if ranks.any((x[small] <= 0).any()):
        return x, np.inf
    part, scale = matrix.among(small), np.where(small, x, 1.0)
    links = part.offdiagonal
    links.data *= np.repeat(scale, np.diff(links.indptr)) / Gather(part.blocks, links.indices).take(scale)
    with CheckedSolver(policy, "passage_", matrix=part) as solver:
        if _hides_errors(solver, 1.0 * small):
            return x, np.inf
        change = solver.solve(-residual * small / scale, True, guards.CORRECTION_TOLERANCE) * small
    # An entry that was mere noise may be too large by more decades than one solve can tell.
    return x + x * np.maximum(change, guards.CORRECTION_TOLERANCE - 1), ranks.largest(abs(change))
