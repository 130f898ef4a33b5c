"""The nearest modes from stock SLEPc: shift-invert on the assembled matrix."""

import numpy as np

from ... import guards
from ...arrays import Array
from ...engines import Aim
from ...errors import SolverError
from ...progress import Progress
from ...solve import Policy
from ..biorthogonal import judge_error
from ..eigenpair import Eigenpair
from ..similarity import Similarity
from .space import StockSpace

_ROUNDS = 30
_OFF_ZERO = 1e-4  # of the mean exit rate over √n: nearer to the zero mode, its deflation cancels too much


def stock_modes(
    policy: Policy, omega: float, count: int, left: bool
) -> tuple[list[Eigenpair], list[Eigenpair] | None, str]:
    """Wᵀ is solved too, as only its vectors show whether rounding has moved an eigenvalue. Collective."""
    generator, centre = policy.generator, -1j * omega
    progress = Progress(generator.ranks, "the search for modes")
    similarity = Similarity(generator) if left else Similarity.by_probability(policy)
    typical = generator.ranks.total(generator.exit_rate) / generator.states
    least = _OFF_ZERO * typical / generator.states**0.5
    aim = Aim(centre + least * (abs(omega) < least), policy.factorises)
    right, transposed = (StockSpace(policy, "modes_", progress, similarity, side) for side in (False, True))
    values, vectors = _nearest(right, aim, centre, count)
    chosen = np.argsort(abs(values - centre), kind="stable")[:count]
    left_values, left_vectors = _nearest(transposed, aim, centre, count, values[chosen])
    matches = _match(values[chosen], left_values)
    assert matches is not None
    rights = [right.eigenpair(vectors[k]) for k in chosen]
    if left:
        return rights, [transposed.eigenpair(left_vectors[k]) for k in matches], right.method
    overlaps = generator.ranks.sum(left_vectors[matches] @ vectors[chosen].T)
    condition = 1 / max(np.linalg.svd(overlaps, compute_uv=False)[-1], guards.DEFECTIVE)
    judge_error(
        generator,
        condition * max(max(min(pair.residual, guards.SOLVED_MODE), pair.rounding) for pair in rights),
    )
    return rights, None, right.method


def _nearest(
    space: StockSpace, aim: Aim, centre: complex, count: int, wanted: Array | None = None
) -> tuple[Array, Array]:
    """One run sees a repeated eigenvalue once, so runs go on until none finds a nearer one."""
    for number in range(_ROUNDS):
        nearest_new = space.extend(aim, 1 if number else count)[0] - abs((aim.target or 0) - centre)
        values, vectors = space.eigenvectors()
        if len(values) < count:
            continue
        reach = np.sort(abs(values - centre))[count - 1]
        complete = not space.room or (number and nearest_new > reach * (1 - guards.SAME_EIGENVALUE))
        if complete if wanted is None else _match(wanted, values):
            return values, vectors
        if not space.room or (number and nearest_new > 2 * reach):
            break
    raise SolverError("SLEPc could not isolate the nearest modes, or its left and right eigenvalues disagree")


def _match(wanted: Array, values: Array) -> list[int] | None:
    """A distinct position among `values` for each wanted eigenvalue, or None."""
    distances = abs(wanted[:, None] - values)
    positions = []
    for row, value in zip(distances, wanted, strict=True):
        positions.append(int(row.argmin()))
        if not row.min() <= guards.SAME_EIGENVALUE * abs(value):
            return None
        distances[:, positions[-1]] = np.inf
    return positions
