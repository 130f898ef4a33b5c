"""The modes nearest a frequency by each strategy."""

import math
from typing import NamedTuple

from .. import guards
from ..errors import ConvergenceError, SolverError
from ..progress import Progress
from ..solve import Policy, Spectrum, first_success
from .biorthogonal import judge_error
from .eigenpair import Eigenpair, measure
from .lapack.matrix import restored
from .lapack.near import nearest_modes, rounding_error
from .ranking import Mode
from .search.disc import Disc, Partners
from .search.goal import findings
from .search.search import Search, partners_of
from .similarity import Similarity
from .stock.near import stock_modes

_TASK = "the search for modes"


class Found(NamedTuple):
    rights: list[Eigenpair]
    lefts: list[Eigenpair] | None
    method: str
    are_nearest: bool = True


def nearest(policy: Policy, omega: float, count: int, left: bool) -> Found:
    """A ConvergenceError has the modes that converged as its `partial`, if any did. Collective."""
    partial = None

    def attempt(strategy: Spectrum) -> Found:
        if strategy is Spectrum.LAPACK:
            return _from_lapack(policy, omega, count, left)
        if strategy is not Spectrum.STOCK:
            nonlocal partial
            try:
                return _from_search(policy, omega, count, left, strategy is Spectrum.BRIEF_SEARCH)
            except SolverError as error:
                partial = error.partial
                raise
        found = Found(*stock_modes(policy, omega, count, left))
        if not all(pair.within() for pair in (*found.rights, *(found.lefts or ()))):
            raise SolverError("SLEPc's modes kept too large a residual")
        return found

    def explain(failures: str) -> str:
        return (
            f"the modes near ω = {omega:g} are out of reach: {failures}. Ask for fewer modes or a "
            "frequency nearer the resonance, or try --method lu or dense if memory allows"
        )

    try:
        with policy.generator.assembled(policy.engine):
            return first_success(policy.spectrum(), attempt, Progress(policy.generator.ranks, _TASK), explain)
    except SolverError as error:
        error.partial = partial
        raise


def _from_lapack(policy: Policy, omega: float, count: int, left: bool) -> Found:
    generator, on_root, mine = policy.generator, policy.generator.ranks.on_root, policy.generator.blocks.mine
    similarity = Similarity(generator) if left else Similarity.by_probability(policy.forcing_dense())
    matrix = similarity.matrix.dense()
    values, rights, lefts = on_root(lambda: nearest_modes(matrix, -1j * omega, count))
    if not left:
        judge_error(generator, on_root(lambda: rounding_error(matrix, values, rights, lefts)))
    left_pairs = [measure(generator, row[mine], True) for row in lefts] if left else None
    right_pairs = [restored(similarity, *each) for each in zip(values, rights, strict=True)]
    return Found(right_pairs, left_pairs, "dense LAPACK")


def _from_search(policy: Policy, omega: float, count: int, left: bool, brief: bool) -> Found:
    """Left vectors would drown in the weights of balancing. They show by themselves if a mode is false."""
    disc = Disc(policy, -1j * omega, count, f"{count} near {omega!r}, {'both sides' if left else 'right'}")
    similarity, budget = (
        Similarity(policy.generator) if left else None,
        policy.lapack_work if brief else math.inf,
    )
    complete = False
    try:
        Search(disc, _TASK, similarity, budget).settle()
        rights, lefts, complete = disc.modes, None, True
        if similarity is not None:
            lefts = [mode.pair for mode in partners_of(Partners(disc, rights), _TASK, similarity)[:count]]
    except ConvergenceError as error:
        error.partial = _converged(disc, complete)
        raise
    finally:
        del findings(policy)[disc.name]
    if not left:
        judge_error(policy.generator, max(map(_error, rights)))
    return Found([mode.pair for mode in rights], lefts, _methods(rights))


def _converged(disc: Disc, complete: bool) -> Found | None:
    """The sound modes of an unfinished search; or else the nearest that other searches have found."""
    sound = [mode for mode in disc.modes if _error(mode) <= guards.EIGENVALUE_NOTED]
    complete &= len(sound) == disc.count
    if not sound:
        known = (mode for mode in findings(disc.policy)[""].modes if _error(mode) <= guards.EIGENVALUE_NOTED)
        both = [mode._replace(pair=pair) for mode in known for pair in (mode.pair, mode.pair.conjugate)]
        sound = sorted(both, key=lambda mode: abs(mode.pair.value - disc.origin))[:1]
    pairs = [mode.pair for mode in sound]
    return Found(pairs, None, _methods(sound), complete) if sound else None


def _error(mode: Mode) -> float:
    """Beyond the solves' accuracy, a residual consists of fast modes, which hardly move λ."""
    return mode.condition * max(min(mode.pair.residual, guards.SOLVED_MODE), mode.pair.rounding)


def _methods(modes: list[Mode]) -> str:
    return "; ".join(dict.fromkeys(mode.method for mode in modes))
