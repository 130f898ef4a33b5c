"""What each strategy for the largest ratio does, and how its answer is judged."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ... import guards
from ...errors import PrecisionError
from ...parallel import Ranks
from ...progress import Progress, note
from ...solve import Policy, Ratio
from ...steady import in_detailed_balance
from ..eigenpair import Eigenpair, measure
from ..similarity import Similarity
from .checkpoint import Checkpoint
from .dense import SLOWED, most_coherent
from .polynomial import search_polynomial
from .ranking import Ranked, largest_possible_ratio
from .stock import StockSearch
from .wedge import Wedge


class Search(NamedTuple):
    """What the strategies share. The wedge keeps the best mode and the cleared radii from one to the next."""

    policy: Policy
    wedge: Wedge
    tolerance: float | None
    progress: Progress
    checkpoint: Checkpoint


class Verdict(NamedTuple):
    pairs: list[Eigenpair]
    """By falling ratio; none if nothing oscillates."""
    upper_bound: float
    evidence: str
    method: str
    estimate: bool = False
    is_global: bool = True


def _kolmogorov(search: Search) -> Verdict | None:
    if not in_detailed_balance(search.policy.generator):
        return None
    evidence = "no cycle is driven (detailed balance), so every eigenvalue is real"
    return Verdict([], 0.0, evidence, "Kolmogorov's criterion")


def _lapack(search: Search) -> Verdict:
    generator, ranks = search.policy.generator, search.policy.generator.ranks
    similarity, wedge = Similarity.by_probability(search.policy.forcing_dense()), search.wedge
    logs = ranks.concatenate(similarity.logs) if similarity else np.zeros(generator.states)
    matrix = generator.matrix.dense()
    found = ranks.on_root(lambda: most_coherent(matrix, logs, wedge.count, wedge.max_decay))
    wedge.glimpsed = found.spectrum
    evidence = "all eigenvalues were computed"
    method = "; ".join(dict.fromkeys(mode.method for mode in found.modes)) or "dense LAPACK"
    if found.doubtful:
        evidence += f"; some with an apparent ratio up to {found.doubtful:.3g} may be made by rounding"
    if not found.modes and found.doubtful > guards.HIDES_A_CLOCK:
        raise PrecisionError(
            f"rounding hides whether anything oscillates: {evidence}. Remove transient or improbable states"
        )
    if not found.modes:
        return Verdict([], found.doubtful, f"{evidence}, and none is clearly complex", method)
    _check_errors(ranks, found.modes)
    if found.doubtful:
        note(ranks, evidence)
    if found.repeated:
        note(ranks, "the most coherent eigenvalue is repeated, so its phases are one choice of many")
    pairs = []
    for mode in found.modes:
        vector = mode.pair.vector[generator.blocks.mine]
        pair = measure(generator, similarity.restore(vector) if similarity else vector)
        # W itself cannot judge so slow a mode: its product with the vector is mostly rounding.
        pairs.append(replace(mode.pair, vector=pair.vector) if mode.method == SLOWED else pair)
    return Verdict(pairs, found.doubtful, evidence, method)


def _quick_polynomial(search: Search) -> Verdict | None:
    """LAPACK is at hand, so only an exact and well-conditioned answer will do."""
    wedge = Wedge(search.policy.generator, guards.RATIO_MARGIN, search.wedge.count, search.wedge.max_decay)
    search_polynomial(search.policy, wedge, None, Checkpoint(wedge, None), search.progress)
    search.wedge.glimpsed = wedge.glimpsed
    return (
        _from_wedge(wedge, None) if all(mode.error < guards.EIGEN_RESIDUAL for mode in wedge.modes) else None
    )


def _polynomial(search: Search) -> Verdict:
    return _settle(
        search, partial(search_polynomial, search.policy, search.wedge, search.tolerance, search.checkpoint)
    )


def _shift_invert(search: Search) -> Verdict:
    from .shift_invert import PoleSearch

    return _settle(search, lambda progress: PoleSearch(search.policy, search.wedge, progress).run())


def _stock(search: Search) -> Verdict:
    verdict = _settle(search, lambda progress: StockSearch(search.policy, search.wedge, progress).run())
    evidence = (
        f"SLEPc converged to no eigenvalue with a ratio above {verdict.upper_bound:.8g}, where it looked for "
        "the outermost ones; the chance that it missed one is not bounded"
    )
    return verdict._replace(evidence=evidence, method=verdict.method if verdict.pairs else "SLEPc")


SEARCHES: dict[Ratio, Callable[[Search], Verdict | None]] = {
    Ratio.KOLMOGOROV: _kolmogorov,
    Ratio.LAPACK: _lapack,
    Ratio.QUICK_POLYNOMIAL: _quick_polynomial,
    Ratio.POLYNOMIAL: _polynomial,
    Ratio.SHIFT_INVERT: _shift_invert,
    Ratio.STOCK: _stock,
}


def _settle(search: Search, clear: Callable[[Progress], None]) -> Verdict:
    """Clear what is left of the wedge. What rounding has denied one sparse search, it denies the next."""
    wedge = search.wedge
    if wedge.refusal is not None:
        raise PrecisionError(wedge.refusal)
    wedge.floor = 0.0
    try:
        clear(search.progress)
        verdict = _from_wedge(wedge, search.tolerance)
        return _without_the_slowest(search, verdict) if wedge.waived else verdict
    except PrecisionError as error:
        wedge.refusal = str(error)
        raise


def _without_the_slowest(search: Search, verdict: Verdict) -> Verdict:
    """The search has left out radii that rounding hides, so its bound does not hold for all modes."""
    generator = search.policy.generator
    lost = f"modes slower than {search.wedge.waived:.1e} are lost in rounding, and were not searched"
    if not verdict.pairs or search.policy.may_use_lapack:
        raise PrecisionError(f"{lost}. Lump the states that fast transitions join, or try --method dense")
    note(generator.ranks, lost)
    bound, evidence = (
        largest_possible_ratio(generator.states),
        f"{lost}; among the others, {verdict.evidence}",
    )
    return verdict._replace(upper_bound=bound, evidence=evidence, is_global=False)


def _from_wedge(wedge: Wedge, tolerance: float | None) -> Verdict:
    evidence = (
        f"Krylov iteration from random vectors excludes every ratio above {wedge.upper_bound:.8g}; "
        f"the chance that it misses a given eigenvalue is about {guards.MISS_PROBABILITY:g}"
    )
    # An estimate may be a blend of modes, whose residual says nothing.
    _check_errors(
        wedge.generator.ranks, [mode for mode in wedge.modes if not tolerance or mode.pair.within()]
    )
    if estimate := tolerance is not None and bool(wedge.modes):
        bound = evidence if wedge.upper_bound < np.inf else "no upper bound is established"
        evidence = f"an estimate, to about {100 * wedge.margin:g}%: {bound}"
    method = "; ".join(dict.fromkeys(mode.method for mode in wedge.modes)) or "shift-invert"
    return Verdict([mode.pair for mode in wedge.modes], wedge.upper_bound, evidence, method, estimate)


def _check_errors(ranks: Ranks, modes: list[Ranked]) -> None:
    if any(mode.ill_conditioned for mode in modes):
        raise PrecisionError(
            "the leading eigenvalue is too ill-conditioned for double precision: a small residual would not "
            "make it right. Remove states of negligible probability, search the slower modes with "
            "--max-decay, or try --method dense"
        )
    if (error := max((mode.error for mode in modes), default=0)) > guards.EIGENVALUE_NOTED:
        note(ranks, f"the eigenvalue is ill-conditioned: its relative error may reach {error:.0e}")
