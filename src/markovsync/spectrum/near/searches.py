"""What each strategy for the nearest modes does. One that turns out not to apply gives None."""

from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ... import guards
from ...errors import SolverError
from ...solve import Near, Policy
from ...steady import zero_mode
from ..dense import dense_matrix
from ..eigenpair import Eigenpair, measure
from ..resolvent import BalancedResolvent, FullResolvent
from ..similarity import Similarity
from .biorthogonal import judge_error
from .dense import nearest_modes, rounding_error
from .stock import stock_modes
from .transforms import Polynomial, ShiftInvert, Transform

_LEAST_POLE = 1e-12  # over the largest exit rate: the balanced matrix is singular at 0
_CLEAR_OF_ZERO = 1.2  # |ω| over the reach of compressed paths, which keep the zero mode


class Request(NamedTuple):
    policy: Policy
    omega: float
    number: int
    left: bool


class Found(NamedTuple):
    rights: list[Eigenpair]
    lefts: list[Eigenpair] | None
    method: str


def _lapack(request: Request) -> Found:
    policy, omega, count, left = request
    generator, on_root, mine = policy.generator, policy.generator.ranks.on_root, policy.generator.blocks.mine
    matrix, restore = dense_matrix(policy, balanced=not left)
    values, rights, lefts = on_root(lambda: nearest_modes(matrix, -1j * omega, count))
    if not left:
        judge_error(generator, on_root(lambda: rounding_error(matrix, values, rights, lefts)))
    left_pairs = [measure(generator, row[mine], True) for row in lefts] if left else None
    return Found([measure(generator, restore(row[mine])) for row in rights], left_pairs, "dense LAPACK")


def _balanced(request: Request) -> Found | None:
    policy, least = request.policy, _LEAST_POLE * request.policy.generator.fastest
    if (similarity := Similarity.by_probability(policy)) is None:
        return None
    pole = -1j * request.omega if abs(request.omega) > least else least
    with closing(BalancedResolvent(policy, pole, "modes_", similarity)) as resolvent:
        return _through(ShiftInvert(policy.generator, resolvent), request)


def _polynomial(request: Request) -> Found:
    policy = request.policy
    return _through(Polynomial(policy.generator, -1j * request.omega, policy.seeks_slow_clock), request)


def _compressed(request: Request) -> Found | None:
    from ..compression import CompressedResolvent, ShortPaths

    generator, short = request.policy.generator, ShortPaths.find(request.policy)
    if short is None or abs(request.omega) <= _CLEAR_OF_ZERO * short.reach:
        return None
    with closing(CompressedResolvent(generator, short, -1j * request.omega, "modes_")) as resolvent:
        transform = ShiftInvert(generator, resolvent)
        return _through(transform, request) if transform.sees_modes() else None


def _shift_invert(request: Request) -> Found:
    policy, omega = request.policy, request.omega
    # Close to zero, only the exact stationary vector separates the zero mode from the rest.
    p = zero_mode(policy).p if abs(omega) < guards.NEAR_ZERO_MODE * policy.generator.fastest else None
    with closing(FullResolvent(policy, -1j * omega, "modes_", p)) as resolvent:
        return _through(ShiftInvert(policy.generator, resolvent), request)


def _stock(request: Request) -> Found:
    rights, lefts, method = stock_modes(*request)
    return Found(_converged(rights), lefts and _converged(lefts), method)


SEARCHES: dict[Near, Callable[[Request], Found | None]] = {
    Near.LAPACK: _lapack,
    Near.BALANCED: _balanced,
    Near.POLYNOMIAL: _polynomial,
    Near.COMPRESSED: _compressed,
    Near.SHIFT_INVERT: _shift_invert,
    Near.STOCK: _stock,
}


def _through(transform: Transform, request: Request) -> Found:
    rights, lefts = _converged(transform.right_pairs(request.number)), None
    if request.left:
        lefts = _converged(transform.left_pairs(np.array([pair.value for pair in rights])))
    else:
        # Beyond the solves' accuracy, a residual consists of fast modes, which hardly move λ.
        backward = [max(min(pair.residual, guards.SOLVED_MODE), pair.rounding) for pair in rights]
        judge_error(transform.generator, (transform.conditions * backward).max())
    return Found(rights, lefts, f"{transform.generator.engine.eigensolver} on {transform.name}")


def _converged(pairs: list[Eigenpair]) -> list[Eigenpair]:
    if not all(pair.within() for pair in pairs):
        raise SolverError(f"a mode's residual stayed at {max(pair.residual for pair in pairs):.1e}")
    return pairs
