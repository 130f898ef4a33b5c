"""The left vectors of known modes from solves, which mostly spare a search on the transpose."""

import math
from contextlib import suppress

import numpy as np

from ... import guards
from ...arrays import Array
from ...errors import SolverError
from ...progress import Progress
from ...solve import CheckedSolver, System
from ..ranking import Mode
from ..similarity import Similarity
from .disc import Partners

_OFFSET, _INVERSE_STEPS = 1e-7, 8  # of the shift from the eigenvalue, relative to that


def by_inverse_iteration(goal: Partners, similarity: Similarity) -> None:
    """For a single mode, with an LU at its eigenvalue. Collective.

    An LU without pivoting commutes with any scaling of the states. So these powers converge even where W is
    so far from normal that a Krylov space would hold nothing but the huge transient of their first step.
    """
    (mode,), matrix, norm = goal.rights, similarity.matrix, goal.generator.ranks.norm
    shift, left = -mode.pair.value * (1 + 1j * _OFFSET), similarity.restore(mode.pair.vector, -1).conj()
    with (
        suppress(SolverError),
        CheckedSolver(goal.policy.forcing_lu(), goal.prefix, shift, matrix=matrix, repeated=True) as solver,
        np.errstate(all="ignore"),
    ):
        for step in range(_INVERSE_STEPS):
            left = solver.solve(left / norm(left), transpose=True)
            if step and _accepted(goal, similarity, mode, left, "inverse iteration", guards.KRYLOV_RESIDUAL):
                return


def by_correction(goal: Partners, similarity: Similarity, task: str) -> None:
    """One preconditioned solve for each mode, until one does not converge, as in a crowd. Collective."""
    from ...solve.partner import left_vector

    policy, progress = goal.policy, Progress(goal.generator.ranks, task)
    for mode in goal.rights:
        value, right = mode.pair.value, similarity.restore(mode.pair.vector, -1)
        shift = -1j * np.copysign(max(abs(value.imag), -value.real / 10), value.imag)
        system = System(
            policy.profile, policy.engine, similarity.matrix, shift, goal.prefix, None, similarity.conserved
        )
        left = left_vector(system, policy.has_levels, value, right, progress)
        if not _accepted(goal, similarity, mode, left, "a preconditioned solve", guards.SOLVED_PARTNER):
            return


def _accepted(
    goal: Partners, similarity: Similarity, mode: Mode, left: Array, method: str, tolerance: float
) -> bool:
    if not 0 < goal.generator.ranks.norm(left) < math.inf:
        return False
    pair = similarity.eigenpair(similarity.centre(left), True)
    if good := pair.within(tolerance) and goal.wants(pair.value):
        goal.found.modes.append(Mode(pair, mode.condition, method))
    return good
