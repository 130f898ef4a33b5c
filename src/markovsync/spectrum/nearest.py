"""The modes nearest a frequency by each strategy."""

import math
from typing import NamedTuple

from .. import guards
from ..errors import SolverError
from ..progress import Progress
from ..solve import Policy, Spectrum, first_success
from .biorthogonal import judge_error
from .eigenpair import Eigenpair, measure
from .lapack.matrix import restored
from .lapack.near import nearest_modes, rounding_error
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


def nearest(policy: Policy, omega: float, count: int, left: bool) -> Found:
    """Collective."""

    def attempt(strategy: Spectrum) -> Found:
        if strategy is Spectrum.LAPACK:
            return _from_lapack(policy, omega, count, left)
        if strategy is not Spectrum.STOCK:
            return _from_search(policy, omega, count, left, strategy is Spectrum.BRIEF_SEARCH)
        found = Found(*stock_modes(policy, omega, count, left))
        if not all(pair.within() for pair in (*found.rights, *(found.lefts or ()))):
            raise SolverError("SLEPc's modes kept too large a residual")
        return found

    def explain(failures: str) -> str:
        return (
            f"the modes near ω = {omega:g} are out of reach: {failures}. Ask for fewer modes or a "
            "frequency nearer the resonance, or try --method lu or dense if memory allows"
        )

    with policy.generator.assembled(policy.engine):
        return first_success(policy.spectrum(), attempt, Progress(policy.generator.ranks, _TASK), explain)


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
    try:
        Search(disc, _TASK, similarity, budget).settle()
        rights, lefts = disc.modes, None
        if similarity is not None:
            lefts = [mode.pair for mode in partners_of(Partners(disc, rights), _TASK, similarity)[:count]]
    finally:
        del findings(policy)[disc.name]
    if not left:
        # Beyond the solves' accuracy, a residual consists of fast modes, which hardly move λ.
        errors = (
            condition * max(min(pair.residual, guards.SOLVED_MODE), pair.rounding)
            for pair, condition, *_ in rights
        )
        judge_error(policy.generator, max(errors))
    return Found(
        [mode.pair for mode in rights], lefts, "; ".join(dict.fromkeys(mode.method for mode in rights))
    )
