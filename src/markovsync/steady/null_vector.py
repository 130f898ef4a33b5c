"""The zero mode: W p = 0 with Σ p = 1."""

from dataclasses import dataclass, replace

import numpy as np

from .. import guards
from ..arrays import EPS, Array
from ..engines import Aim, stock_engine
from ..errors import PrecisionError, SolverError
from ..network import Generator
from ..parallel import gaussian_vector, one_blas_thread
from ..progress import Progress, note
from ..solve import CheckedSolver, Policy, Steady, first_success
from .edge import edge_record, weigh_edge
from .rare_states import resolve_rare_states

_TASK = "the stationary state"
_TARGET = 1e-9  # of the largest exit rate. Right of 0, W − target is regular and diagonally dominant.


@dataclass(frozen=True, eq=False)
class ZeroMode:
    """The stationary distribution as an internal vector."""

    p: Array
    residual: float
    error: float
    method: str
    eliminated: bool
    """Whether by the sparse GTH elimination."""
    trapping: bool = False
    """Whether a well holds the chain for longer than a float can count."""


@one_blas_thread()
def zero_mode(policy: Policy, solver: CheckedSolver | None = None, hub: Array | None = None) -> ZeroMode:
    """The network's cached zero mode. A caller that goes on to solve with W lends its `solver`.

    `hub` marks a state that stands for a whole set.
    """

    def attempt(strategy: Steady) -> ZeroMode | None:
        if strategy is Steady.RELAXATION:
            return _relaxed(policy.generator, progress)
        sparse = strategy is Steady.SPARSE_GTH
        find = {Steady.REFINEMENT: refined_zero_mode, Steady.STOCK: _by_slepc}.get(strategy, _eliminated)
        if solver is not None and not sparse:
            return find(solver)
        with CheckedSolver(replace(policy, eliminating=sparse), "stationary_") as own:
            return find(own)

    progress = Progress(policy.generator.ranks, _TASK)
    strategies = policy.stationary() if hub is None else policy.absorption(hub)
    mode = policy.remember("zero mode", lambda: _judged(policy, first_success(strategies, attempt, progress)))
    if policy.annotations.edge and edge_record(generator := policy.generator).probability is None:
        weigh_edge(generator, policy.annotations, generator.export(mode.p))
    return mode


def _eliminated(solver: CheckedSolver) -> ZeroMode:
    generator, p = solver.policy.generator, solver.null_vector(eliminate=True)
    error, name = generator.states**0.5 * EPS, solver.name
    return ZeroMode(p, np.nan, error, name, solver.policy.eliminating, solver.trapping())


def _relaxed(generator: Generator, progress: Progress) -> ZeroMode | None:
    from .relaxation import relaxed

    found = relaxed(generator, progress)
    return found and ZeroMode(found[0], np.nan, found[1], "Gauss–Seidel", False)


def _by_slepc(solver: CheckedSolver) -> ZeroMode:
    """The eigenvector of the rightmost eigenvalue. Solves then judge it, and mend what they find wanting."""
    generator, none = solver.policy.generator, np.empty((0, solver.policy.generator.blocks.size))
    aim = Aim(_TARGET * generator.fastest) if solver.policy.factorises else Aim()
    found = stock_engine(generator.engine).invariant_space(
        generator.matrix,
        aim,
        1,
        guards.STOCK_RESIDUAL,
        "stationary_",
        none,
        Progress(solver.ranks, _TASK).update,
    )
    mode = refined_zero_mode(solver, (found.rows[0] / solver.ranks.total(found.rows[0])).real)
    return replace(mode, method=f"{found.method}; checked by {solver.name}")


def refined_zero_mode(solver: CheckedSolver, guess: Array | None = None) -> ZeroMode:
    """By solves with W, and without its residual."""
    policy, generator = solver.policy, solver.policy.generator
    p, name = solver.null_vector(False, guess), solver.name
    error = _estimate_error(solver, p)
    if not error < guards.STATIONARY_REFUSED or (error > guards.STATIONARY_NOTED and policy.may_eliminate):
        raise PrecisionError(
            "the chain is so metastable that iteration in double precision cannot weigh its parts against "
            "each other. Lump its fast states, or use --method dense, which is exact if memory allows"
        )
    gain = error / (_residual(generator, p) + EPS)
    resolved = resolve_rare_states(policy.forcing_lu() if solver.direct else policy, p, gain)
    return ZeroMode(resolved, np.nan, float(error), name, False)


def _judged(policy: Policy, mode: ZeroMode) -> ZeroMode:
    """With its residual. The engine's copy of W is made only now, when the solver's memory is free."""
    if (error := mode.error) > guards.STATIONARY_NOTED:
        note(
            policy.generator.ranks,
            f"the chain is metastable: probabilities and fluxes are good to about {error:.0e}",
        )
    with policy.generator.assembled(policy.engine):
        return replace(mode, residual=_residual(policy.generator, mode.p))


def _residual(generator: Generator, p: Array) -> float:
    total = generator.ranks.total
    return float(total(abs(generator.image(p))) / (total(generator.exit_rate * p) or 1.0))


def _estimate_error(solver: CheckedSolver, p: Array) -> float:
    """How far p moves under its own residual and noise of that size, which finds every slow mode.

    Each has its own solve, since in one they might cancel along the slowest mode.
    This is statistical condition estimation: Kenney, Laub and Reese, SIAM J. Sci. Comput. 19, 566 (1998).
    """
    generator, ranks = solver.policy.generator, solver.ranks
    residual = generator.matrix.dot(p)
    level = (ranks.norm(residual) + EPS * ranks.norm(generator.exit_rate * p)) / generator.states**0.5
    moved, root = np.zeros_like(p), generator.states**0.5
    for probe in (level * gaussian_vector(generator.blocks, 0, real=True), residual):
        try:
            part = solver.solve(probe * generator.recurrent, tolerance=guards.PROBE_TOLERANCE / root)
        except SolverError:
            return np.inf
        if solver.last_residual > guards.PROBE_STALLED / root:
            return np.inf
        moved += part if ranks.dot(moved, part) >= 0 else -part
    # Fast states carry much flux with little probability.
    flux = ranks.sum(generator.exit_rate @ abs(moved)) / (ranks.sum(generator.exit_rate @ abs(p)) or 1.0)
    return float(max(ranks.total(abs(moved)), flux))
