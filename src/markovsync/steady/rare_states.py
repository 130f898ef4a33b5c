"""Probabilities that drown in a solve's absolute error, recomputed instead of clipped."""

import numpy as np

from .. import guards
from ..arrays import Array
from ..errors import SolverError
from ..network import Generator
from ..progress import Progress
from ..solve import CheckedSolver, Policy

_NOISE = 1e-9  # of the largest outflow: a solve leaves too few digits in a smaller one to start from
_BEYOND = 1e-3  # of the balance that is required, since a slow relaxation errs by more than its last step
_SWEEPS_PER_CHECK, _MOST_SWEEPS = 10, 1000


def resolve_rare_states(policy: Policy, p: Array, gain: float) -> Array:
    """With the well-resolved states held fixed, the rest solve a regular system on their own, smaller scale.

    A rare well magnifies an imbalance, by about the `gain` from residual to error, so it must balance better.
    """
    generator = policy.generator
    ranks, matrix, free = generator.ranks, generator.matrix, generator.recurrent
    strict = max(guards.STATE_BALANCE / max(gain / 10, 1), 10 * guards.STATIONARY_RESIDUAL)
    negligible = guards.UNDERFLOW * generator.fastest
    p = _relaxed(generator, p, strict)
    while True:
        flux = generator.exit_rate * p
        largest = ranks.largest(flux[free])
        remaining = free & (flux < guards.RESOLVED_FLUX * largest)
        allowed = np.where(remaining, strict, guards.STATE_BALANCE) * flux + negligible
        if not ranks.any(((p < 0) | (abs(matrix.dot(p)) > allowed))[free].any()):
            return p / ranks.total(p)
        if largest <= 0 or not ranks.any(remaining.any()):
            raise SolverError("the rarest states' probabilities did not converge; try --method lu or dense")
        free = remaining
        inflow = matrix.dot(p * ~free) * free
        if (scale := ranks.largest(inflow)) < negligible:
            return p * ~free / ranks.total(p * ~free)
        with CheckedSolver(policy, "stationary_", matrix=matrix.among(free)) as solver:
            p = np.where(free, solver.solve(-inflow / scale, tolerance=guards.STATIONARY_RESIDUAL) * scale, p)


def _relaxed(generator: Generator, p: Array, strict: float) -> Array:
    """The rare states filled from the others by Gauss–Seidel; or p itself, if that is needless or too slow.

    Sweeps subtract nothing, so they keep the digits of any scale. They start from zero: a rare well then
    goes on filling, and cannot pass for balanced. Tails that drain quickly are done in a few hundred.
    """
    ranks, matrix, flux = generator.ranks, generator.matrix, generator.exit_rate * p
    largest, negligible = ranks.largest(flux), guards.UNDERFLOW * generator.fastest
    rare = generator.recurrent & (flux < guards.RESOLVED_FLUX * largest)
    if not ranks.any((abs(matrix.dot(p)) > strict * flux + negligible)[rare].any()):
        return p
    from ..engines.kernels.gauss_seidel import relax

    links, states, progress = matrix.local, np.flatnonzero(rare), Progress(ranks, "the rare states")
    orders, filled = (states, states[::-1].copy()), np.where(flux > _NOISE * largest, p, 0)
    goal = max(_BEYOND * strict, guards.STATIONARY_RESIDUAL)
    for done in range(1, _MOST_SWEEPS + 1):
        extended = matrix.halo.extend(filled)
        relax(links.indptr, links.indices, links.data, generator.exit_rate, orders[done % 2], extended)
        filled = extended[: len(p)]
        if done % _SWEEPS_PER_CHECK == 0:
            progress.update(f"{done} sweeps")
            if not ranks.any(
                (abs(matrix.dot(filled)) > goal * generator.exit_rate * filled + negligible)[rare].any()
            ):
                return filled
    return p
